//! A stream of bytes as text, in pieces that end where a line does.

use std::{
    io::{ErrorKind, Read},
    sync::LazyLock,
};

use anyhow::Context;

use super::Report;
use crate::{
    input::lines::{first_line, line_end_len},
    limits::MAX_RECORD_BYTES,
};

/// Small enough that a chunk and its edges stay in a core's own cache.
const READ_BYTES: usize = 64 << 10;

pub(super) struct Chunks<'a> {
    reader: Box<dyn Read + 'a>,
    /// `raw[..filled]` is the start of a line.
    raw: Vec<u8>,
    filled: usize,
    /// The line at hand is over the limit, and has been handed on cut short.
    is_discarding: bool,
    is_done: bool,
    text: String,
    /// Where the text that is still wanted begins.
    start: usize,
}

impl<'a> Chunks<'a> {
    pub(super) fn new(reader: Box<dyn Read + 'a>) -> Self {
        Self {
            reader,
            raw: Vec::new(),
            filled: 0,
            is_discarding: false,
            is_done: false,
            text: String::new(),
            start: 0,
        }
    }

    /// Whole lines, each with its line end.
    pub(super) fn text(&self) -> &str {
        &self.text[self.start..]
    }

    pub(super) fn is_done(&self) -> bool {
        self.is_done
    }

    pub(super) fn skip_lines(&mut self, mut count: usize, report: &mut Report) -> anyhow::Result<()> {
        while count > 0 && !(self.text().is_empty() && self.is_done) {
            if !self.text().is_empty() || self.advance(0, report)? {
                self.start += first_line(self.text()).1;
                count -= 1;
            }
        }
        Ok(())
    }

    /// Drops `used` bytes of the text, and adds more lines. Returns false if there are none, or none yet.
    pub(super) fn advance(&mut self, used: usize, report: &mut Report) -> anyhow::Result<bool> {
        self.text.drain(..std::mem::take(&mut self.start) + used);
        // What is kept is scanned again, so a long run of it must grow by half to keep the work linear.
        let kept = self.text.len();
        let wanted = if kept > READ_BYTES { kept + kept / 2 } else { kept + 1 };
        while self.text.len() < wanted && !self.is_done {
            match self.read(report) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                outcome => outcome.with_context(|| report.name.clone())?,
            }
        }
        Ok(self.text.len() > kept)
    }

    fn read(&mut self, report: &mut Report) -> std::io::Result<()> {
        let old = self.filled;
        if self.raw.len() < old + READ_BYTES {
            self.raw.resize(old + READ_BYTES, 0);
        }
        let count = self.reader.read(&mut self.raw[old..old + READ_BYTES])?;
        self.filled += count;
        self.is_done = count == 0;
        if self.is_discarding {
            let end = memchr::memchr2(b'\n', b'\r', &self.raw[..self.filled]);
            // A last carriage return is kept, since it may be half of a line end.
            let end = end.map(|end| end + line_end_len(&self.raw[end..self.filled]));
            let is_half = end == Some(self.filled) && self.raw[self.filled - 1] == b'\r' && !self.is_done;
            self.is_discarding = end.is_none() || is_half;
            self.consume(end.unwrap_or(self.filled) - usize::from(is_half));
        }
        let fresh = old.min(self.filled).saturating_sub(1);
        let settled = self.filled - usize::from(self.raw[..self.filled].ends_with(b"\r"));
        let last_end = memchr::memrchr2(b'\n', b'\r', &self.raw[fresh.min(settled)..settled]);
        let end = match last_end {
            _ if self.is_done => self.filled,
            Some(at) => fresh + at + 1,
            None if settled > MAX_RECORD_BYTES => settled,
            None => return Ok(()),
        };
        decode(&self.raw[..end], &mut self.text, report);
        if end > 0 && !matches!(self.raw[end - 1], b'\n' | b'\r') {
            self.text.push('\n');
            self.is_discarding = true;
        }
        self.consume(end);
        Ok(())
    }

    fn consume(&mut self, len: usize) {
        self.raw.copy_within(len..self.filled, 0);
        self.filled -= len;
    }
}

static WINDOWS_1252: LazyLock<Vec<char>> = LazyLock::new(|| {
    encoding_rs::WINDOWS_1252.decode_without_bom_handling(&Vec::from_iter(0..=255)).0.chars().collect()
});

/// Appends UTF-8 as it is, and any other byte as Windows-1252.
fn decode(bytes: &[u8], text: &mut String, report: &mut Report) {
    if let Ok(valid) = str::from_utf8(bytes) {
        return text.push_str(valid);
    }
    report.note("encoding", None, || {
        "what is not UTF-8 is read as Windows-1252; --encoding names another encoding".to_owned()
    });
    for piece in bytes.utf8_chunks() {
        text.push_str(piece.valid());
        text.extend(piece.invalid().iter().map(|&byte| WINDOWS_1252[usize::from(byte)]));
    }
}
