//! Standard input for a command that passes edges on as they come.

use std::{
    io::{self, Cursor, Read},
    sync::mpsc::{self, Receiver, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

/// How long a silence must last to count as a pause.
const PAUSE: Duration = Duration::from_millis(500);

/// How long the first lines wait for a full sample, if they trickle in without a pause.
const PATIENCE: Duration = Duration::from_secs(3);

/// Reports each pause once, as `WouldBlock`, so that a file's first lines need not wait for a full sample.
pub(super) struct LivePipe {
    pieces: Receiver<io::Result<Vec<u8>>>,
    piece: Cursor<Vec<u8>>,
    is_paused: bool,
    /// When the first bytes came, or a pause was last reported for want of one.
    since: Option<Instant>,
}

impl LivePipe {
    pub(super) fn new(mut source: impl Read + Send + 'static) -> Self {
        let (sender, pieces) = mpsc::sync_channel(1);
        thread::spawn(move || {
            let mut buffer = vec![0; 64 << 10];
            loop {
                let piece = source.read(&mut buffer).map(|len| buffer[..len].to_vec());
                if piece.as_ref().is_ok_and(Vec::is_empty) || sender.send(piece).is_err() {
                    return;
                }
            }
        });
        Self { pieces, piece: Cursor::default(), is_paused: true, since: None }
    }
}

impl Read for LivePipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.piece.position() == self.piece.get_ref().len() as u64 {
            if self.since.take_if(|since| since.elapsed() > PATIENCE).is_some() {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            match self.pieces.recv_timeout(if self.is_paused { Duration::MAX } else { PAUSE }) {
                Ok(piece) => (self.piece, self.is_paused) = (Cursor::new(piece?), false),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
                Err(RecvTimeoutError::Timeout) => {
                    self.is_paused = true;
                    return Err(io::ErrorKind::WouldBlock.into());
                }
            }
        }
        self.since.get_or_insert_with(Instant::now);
        self.piece.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::input::{Changes, EdgeFile, FileOptions};

    #[test]
    fn the_first_edge_is_read_while_the_pipe_is_still_open() {
        let (reader, mut writer) = io::pipe().unwrap();
        writer.write_all(b"a b\n").unwrap();
        let mut file = EdgeFile::open(LivePipe::new(reader), "pipe", &FileOptions::default()).unwrap();
        let mut batch = Changes::default();
        assert!(file.read(&mut batch).unwrap());
        assert_eq!(batch.edges.iter().collect::<Vec<_>>(), [("a", "b")]);

        writer.write_all(b"b c\n").unwrap();
        assert!(file.read(&mut batch).unwrap());
        assert_eq!(batch.edges.iter().collect::<Vec<_>>(), [("b", "c")]);
    }
}
