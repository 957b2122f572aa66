//! Undoes a file's compression and its encoding.

use std::io::{self, Cursor, Read};

use anyhow::bail;
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{columnar, gzip::Gzip};
use crate::{limits::MAX_ZSTD_WINDOW_LOG, sampler::SAVED_SIGNATURE};

/// Files that hold edges in a way that is not read, by their first bytes.
const FOREIGN: [(&[u8], &str); 17] = [
    (
        SAVED_SIGNATURE,
        "a saved sampler, not edges; only `graphtap estimate` takes one, and not compressed or through a pipe",
    ),
    (b"PK\x03\x04", "a zip archive or a workbook; unpack it, or save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook; save the sheet as CSV"),
    (b"\xfd7zXZ\0", "compressed with xz; pipe it in through `xz -dc`"),
    (b"\x04\x22\x4d\x18", "compressed with lz4; pipe it in through `lz4 -dc`"),
    (b"7z\xbc\xaf", "a 7z archive; unpack it"),
    (columnar::PARQUET, "a Parquet file, which is read from its end, so not compressed or through a pipe"),
    (columnar::ARROW, "an Arrow file, which is read from its end, so not compressed or through a pipe"),
    (b"FEA1\0", "a Feather file of version 1; write it again as Arrow or Parquet"),
    (b"\x93NUMPY", "a NumPy array; write it with savetxt, an edge a row"),
    (b"\x89HDF\r\n", "an HDF5 file; export the edges as CSV"),
    (b"\x80\x04\x95", "a Python pickle; export the edges as CSV"),
    (b"\x80\x05\x95", "a Python pickle; export the edges as CSV"),
    (b"Obj\x01", "an Avro container; export it as JSON Lines"),
    (b"SQLite f", "a SQLite database; export the table as CSV"),
    (b"\xff\xfe\0\0", "in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "in UTF-32; save it as UTF-8"),
];

/// Browsers and build tools sometimes compress a compressed file.
const MAX_LAYERS: usize = 2;

pub(super) enum Content<'a> {
    /// Bytes that are meant to be UTF-8, though a stray one may not be.
    Text(Box<dyn Read + 'a>),
    ArrowStream(Box<dyn Read + 'a>),
}

pub(super) fn open<'a>(
    reader: impl Read + 'a,
    encoding: Option<&'static Encoding>,
) -> anyhow::Result<Content<'a>> {
    let (mut start, mut reader) = peek(Box::new(reader))?;
    for _ in 0..MAX_LAYERS {
        (start, reader) = match start[..] {
            [0x1f, 0x8b, ..] => peek(Box::new(Damage("gzip", Gzip::new(reader))))?,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                let mut decoder = zstd::Decoder::new(reader)?;
                decoder.window_log_max(MAX_ZSTD_WINDOW_LOG)?;
                peek(Box::new(Damage("zstd", decoder)))?
            }
            _ => break,
        };
    }
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| start.starts_with(magic)) {
        bail!("the file is {what}");
    }
    if start.starts_with(columnar::ARROW_STREAM) {
        return Ok(Content::ArrowStream(reader));
    }
    let marked = match start[..] {
        [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..] => {
            bail!("the file is compressed with bzip2; pipe it in through `bzip2 -dc`")
        }
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => Encoding::for_bom(&start).map(|(encoding, _)| encoding),
    };
    Ok(Content::Text(match encoding.or(marked) {
        None => reader,
        Some(encoding) if encoding == encoding_rs::UTF_8 => {
            let mark = if start.starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
            reader.read_exact(&mut [0; 3][..mark])?;
            reader
        }
        encoding => {
            Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).bom_override(true).build(reader))
        }
    }))
}

/// The first bytes, and a reader that still begins with them.
fn peek<'a>(mut reader: Box<dyn Read + 'a>) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let (mut start, mut pause) = (Vec::new(), Pause(false));
    // A short line of plain text is no signature, and the next may be long in coming.
    let is_line = |start: &[u8]| {
        start.len() > 3 && start.ends_with(b"\n") && start.iter().all(|byte| (b'\t'..=b'~').contains(byte))
    };
    while let Err(error) = reader.by_ref().take(8 - start.len() as u64).read_to_end(&mut start) {
        match error.kind() {
            io::ErrorKind::WouldBlock if is_line(&start) => {
                pause = Pause(true);
                break;
            }
            io::ErrorKind::WouldBlock => {}
            _ => return Err(error),
        }
    }

    Ok((start.clone(), Box::new(Cursor::new(start).chain(pause).chain(reader))))
}

/// Reports again the pause that ended a peek.
struct Pause(bool);

impl Read for Pause {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        if std::mem::take(&mut self.0) { Err(io::ErrorKind::WouldBlock.into()) } else { Ok(0) }
    }
}

/// Names the compression in a decoder's errors, which are terse.
struct Damage<R>(&'static str, R);

impl<R: Read> Read for Damage<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|error| {
            let state = if error.kind() == io::ErrorKind::UnexpectedEof {
                "is cut short"
            } else {
                "can't be unpacked"
            };
            io::Error::new(error.kind(), format!("the {} data {state} ({error})", self.0))
        })
    }
}
