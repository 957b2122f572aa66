//! Shortcuts for the usual line: two integers, and perhaps more columns.

use std::num::NonZero;

use super::table_format::TableFormat;
use crate::{
    graph::Edges,
    input::{
        Changes,
        cells::Separator,
        condition::Field,
        envelope::Action,
        lines::line_end_len,
        looks::{is_integer, is_missing},
        row_key,
        rules::{Rules, Verdicts},
        swar::non_digits,
        words::Words,
        writer::{Stamp, write_line},
    },
    limits::{MAX_COLUMNS, MAX_ID_BYTES},
};

/// How far ahead of a line's start the shortcut may look. The last lines of a chunk go the long way.
const WINDOW: usize = 64;
const _: () = assert!(2 * WINDOW <= MAX_ID_BYTES, "no id that the shortcut takes may be too long");

/// Multiplying by this brings the top bits of all eight bytes together in the top byte.
const GATHER: u64 = 0x0002_0408_1020_4081;

/// What may follow the two ids.
#[derive(Clone, Copy)]
pub(super) enum Rest {
    Anything,
    Nothing,
    /// A matrix's value, unless it is zero.
    Value,
}

impl Rest {
    #[inline(always)]
    fn allows(self, rest: &[u8]) -> bool {
        match self {
            Self::Anything => true,
            Self::Nothing => rest.iter().all(|&byte| byte == rest[0]),
            Self::Value => {
                let first = rest.iter().find(|byte| !matches!(byte, b'0' | b'.' | b'-' | b' ' | b'\t'));
                rest.is_empty() || matches!(first, Some(b'1'..=b'9'))
            }
        }
    }
}

/// Reads lines for as long as they are plain. Returns the bytes and the lines that it took.
#[inline(never)]
pub(super) fn read(text: &str, separator: Separator, allowed: Rest, out: &mut Edges) -> (usize, u64) {
    let before = out.len();
    let mut at = out.adopt(text, bare_lines(text.as_bytes(), separator));
    while let Some(len) = text.get(at..).and_then(|rest| line(rest, separator, allowed, out)) {
        at += len;
    }
    (at, (out.len() - before) as u64)
}

/// The same where other columns say what becomes of a line.
#[inline(never)]
pub(super) fn read_marked(
    text: &str,
    (layout, rules): (&TableFormat, &Rules),
    known: &mut Verdicts,
    out: &mut Changes,
) -> (usize, u64) {
    let marks = &layout.marks;
    let has_names = !layout.is_numeric && layout.entries.is_none() && layout.float_end.is_none();
    // No header that comes again, and nothing that the full reader has a note for.
    let is_name = |id: &str, end: usize| {
        id.as_bytes()[0].is_ascii_alphanumeric()
            && !id.contains('+')
            && !is_missing(id)
            && layout.names.as_ref().is_none_or(|names| !names[end].eq_ignore_ascii_case(id))
    };
    let mut line = |text| {
        let words = Words::of(text, layout.separator)?;
        let ends = (words.get(layout.ends[0])?, words.get(layout.ends[1])?);
        let is_sure = (is_integer(ends.0) && is_integer(ends.1))
            || (has_names && words.count <= layout.width && is_name(ends.0, 0) && is_name(ends.1, 1));
        if !is_sure || marks.key.iter().any(|&column| column >= words.count) {
            return None;
        }
        let verdict = match marks.action(|column| words.get(column)) {
            Action::Insert => words.judge(rules, &marks.fields, known)?,
            _ => rules.judge(true, |at| Field::Cell(words.get(marks.fields[at]).unwrap_or_default())).ok()?,
        };
        let key = marks.key.iter().filter_map(|&column| words.get(column));
        let row = rules.has_rows().then(|| row_key::of_cells(key));
        write_line(verdict, row, ends, Stamp::default(), out).map(|()| words.len)
    };
    let (mut at, mut lines) = (0, 0);
    while let Some(len) = line(&text[at..]) {
        (at, lines) = (at + len, lines + 1);
    }
    (at, lines)
}

/// The ends of the two ids in each line, until one holds anything more.
#[inline(always)]
fn bare_lines(bytes: &[u8], separator: Separator) -> impl Iterator<Item = [usize; 2]> {
    let (mut stops, mut start) = (Delimiters { blocks: bytes.as_chunks().0.iter(), end: 0, left: 0 }, 0);
    std::iter::from_fn(move || {
        let (gap, end) = (stops.next()?, stops.next()?);
        let has_ids = std::mem::replace(&mut start, end + 1) < gap && gap + 1 < end;
        (has_ids && separator.matches(bytes[gap]) && bytes[end] == b'\n').then_some([gap, end])
    })
}

/// The places of the bytes that are no digits, up to the first block of digits alone. They are found a
/// block at a time, so that none waits for the one before.
struct Delimiters<'a> {
    blocks: std::slice::Iter<'a, [u8; WINDOW]>,
    /// Where the block at hand ends, and a bit for each stop that is left in it.
    end: usize,
    left: u64,
}

impl Iterator for Delimiters<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.left == 0 {
            let words = self.blocks.next()?.as_chunks().0.iter().rev();
            self.left = words.fold(0, |left, &word| left << 8 | non_digits(word).wrapping_mul(GATHER) >> 56);
            self.end += WINDOW;
        }
        let at = self.end - WINDOW + NonZero::new(self.left)?.trailing_zeros() as usize;
        self.left &= self.left - 1;
        Some(at)
    }
}

#[inline(always)]
fn line(text: &str, separator: Separator, allowed: Rest, out: &mut Edges) -> Option<usize> {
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
        if !allowed.allows(&rest[..stop]) {
            return None;
        }
        len = end + stop + line_end_len(&rest[stop..]);
    }
    out.push_prefixes((text, gap), (text.get(gap + 1..)?, end - gap - 1));
    Some(len)
}

/// Where the run of 1 to 23 digits at `start` ends.
#[inline(always)]
fn digits(window: &[u8; WINDOW], start: usize) -> Option<usize> {
    for offset in [start, start + 8, start + 16] {
        let others = non_digits(*window.get(offset..)?.first_chunk()?);
        if others != 0 {
            return Some(offset + others.trailing_zeros() as usize / 8).filter(|&end| end > start);
        }
    }
    None
}
