//! The wrapping of every stored record: a mark, the format's version, and a checksum.
//!
//! That is `GTAP`, the byte 1, and 8 little-endian bytes of the payload's XXH3, seeded with that of the key.
//! The payload follows.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::{printable::printable, stored::Unreadable};

const MARK: &[u8; 4] = b"GTAP";
const VERSION: u8 = 1;
const HEADER: usize = MARK.len() + 1 + 8;

/// The checksum covers the key, so a value is good under no other.
pub(in crate::engine) fn seal(key: &[u8], parts: &[&[u8]]) -> Vec<u8> {
    let mut record = Vec::with_capacity(HEADER + parts.iter().map(|part| part.len()).sum::<usize>());
    record.extend_from_slice(MARK);
    record.push(VERSION);
    record.resize(HEADER, 0);
    parts.iter().for_each(|part| record.extend_from_slice(part));
    let sum = checksum(key, &record[HEADER..]);
    record[HEADER - 8..HEADER].copy_from_slice(&sum);
    record
}

pub(in crate::engine) fn open<'a>(key: &[u8], record: &'a [u8]) -> Result<&'a [u8], Unreadable> {
    let problem = match record.strip_prefix(MARK) {
        None => "it was not written by graphtap".to_owned(),
        Some([version, ..]) if *version > VERSION => format!(
            "it has format version {version}, and this graphtap reads up to version {VERSION}; \
             run the newer graphtap that wrote it"
        ),
        Some(_) if record.len() < HEADER => "it is cut short".to_owned(),
        Some([VERSION, rest @ ..]) if rest[..8] == checksum(key, &rest[8..]) => return Ok(&rest[8..]),
        Some(_) => "its checksum is wrong, so it is corrupt or cut short".to_owned(),
    };
    Err(Unreadable(problem))
}

/// For a record whose checksum is right, but which holds something that this release doesn't know.
pub(in crate::engine) fn perhaps_newer(problem: Unreadable) -> Unreadable {
    Unreadable(format!("{problem}; if a newer graphtap wrote it, run that one"))
}

/// Says which record has a problem.
pub(super) fn at(key: &[u8]) -> impl Fn(Unreadable) -> Unreadable {
    move |problem| Unreadable(format!("record {}: {problem}", printable(&String::from_utf8_lossy(key))))
}

fn checksum(key: &[u8], payload: &[u8]) -> [u8; 8] {
    xxh3_64_with_seed(payload, xxh3_64(key)).to_le_bytes()
}
