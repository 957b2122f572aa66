//! A shortcut for the usual line: two integers, and perhaps more columns that need no reading.

use crate::{
    graph::Edges,
    input::{cells::Separator, lines::line_end_len},
    limits::MAX_COLUMNS,
};

/// How far ahead of a line's start the shortcut may look. The last lines of a chunk go the long way.
const WINDOW: usize = 64;

/// Reads lines for as long as they are plain. Returns the bytes and the lines that it took.
#[inline]
pub(super) fn read(text: &str, separator: Separator, out: &mut Edges) -> (usize, u64) {
    let (mut at, mut lines) = (0, 0);
    while let Some(len) = text.get(at..).and_then(|rest| line(rest, separator, out)) {
        at += len;
        lines += 1;
    }
    (at, lines)
}

#[inline(always)]
fn line(text: &str, separator: Separator, out: &mut Edges) -> Option<usize> {
    let window: &[u8; WINDOW] = text.as_bytes().first_chunk()?;
    let gap = digits(window, 0)?;
    if !separator.matches(window[gap]) {
        return None;
    }
    let end = digits(window, gap + 1)?;
    let mut len = end + 1;
    if window[end] != b'\n' {
        // A quote in a later cell may hold a line break.
        let rest = &text.as_bytes()[end..];
        let stop = if rest[0] == b'\r' { 0 } else { memchr::memchr3(b'\n', b'\r', b'"', rest)? };
        if rest[stop] == b'"' || stop >= MAX_COLUMNS / 2 || (stop > 0 && !separator.matches(rest[0])) {
            return None;
        }
        len = end + stop + line_end_len(&rest[stop..]);
    }
    out.push_prefixes((text, gap), (text.get(gap + 1..)?, end - gap - 1));
    Some(len)
}

/// Where the run of 1 to 23 digits at `start` ends. Eight bytes are tested at once, with no branch for each.
#[inline(always)]
fn digits(window: &[u8; WINDOW], start: usize) -> Option<usize> {
    const ONES: u64 = u64::from_ne_bytes([1; 8]);
    for offset in [start, start + 8, start + 16] {
        // A digit becomes 0 to 9, and adding 118 sets the top bit of whatever is larger.
        let word = u64::from_le_bytes(*window.get(offset..)?.first_chunk()?) ^ (ONES * 0x30);
        let others = (((word & (ONES * 0x7f)) + ONES * 118) | word) & (ONES * 0x80);
        if others != 0 {
            return Some(offset + others.trailing_zeros() as usize / 8).filter(|&end| end > start);
        }
    }
    None
}
