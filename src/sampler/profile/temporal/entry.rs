//! One edge of a temporal graph, and its bytes.
//!
//! A first byte gives the lengths of the numbers that follow. The keys are written as differences from the entry
//! before, and the lifetime as distances from an origin.
//!
//! A row is 62 bits of a hash of the topic and the key. A row that isn't found had no held edge, so a
//! tombstone needs only its key. A pair that is joined both ways has two entries, and the sample holds both
//! or neither, so reciprocity is as easy to see as an edge.

use serde::{Deserialize, Serialize};

use crate::sampler::{cycles::Directions, lifetime::Lifetime};

/// An edge has an entry for each row that has it, for each direction, and for each stretch of windows that it is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Entry {
    /// They stand for the edge, and have at most 55 bits.
    pub keys: [u64; 2],
    /// 0 where there are no rows. Its lowest bit is no part of the row, but says that the edge is reversed.
    pub row: u64,
    pub lifetime: Lifetime,
}

/// What entries have besides their keys and their lifetime.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Layout {
    pub has_rows: bool,
    pub is_directed: bool,
}

impl Entry {
    /// Whether the edge leads to the end that comes first: the one of higher id, or the sampled node.
    #[inline]
    pub(super) fn is_reversed(&self) -> bool {
        self.row & 1 == 1
    }

    /// From the end that comes first.
    #[inline]
    pub(super) fn directions(&self) -> Directions {
        Directions::new([!self.is_reversed(), self.is_reversed()])
    }
}

pub(super) const MOST_KEY: u64 = (1 << 55) - 1;

/// In place of the length of a lifetime's end: a second byte has the lengths of its start and its end.
const LONG: u8 = 3;

#[derive(Clone, Copy)]
pub(super) struct Code {
    pub origin: i64,
    pub layout: Layout,
}

impl Code {
    /// 1 where there is no row to carry the direction, which then goes below the second key.
    #[inline(always)]
    fn folded(self) -> u64 {
        u64::from(self.layout.is_directed & !self.layout.has_rows)
    }

    /// `before` are the keys of the entry before, which are no higher.
    #[inline(always)]
    pub(super) fn write(self, entry: &Entry, before: [u64; 2], out: &mut Vec<u8>) {
        let ([first, second], Lifetime { from, until }) = (entry.keys, entry.lifetime);
        let second = second - if first == before[0] { before[1] } else { 0 };
        let keys = [first - before[0], second << self.folded() | entry.row & self.folded()];
        let until = self.distance(until, i64::MAX);
        let is_short = from == i64::MIN && until <= u16::MAX.into();
        out.push(length(keys[0]) | length(keys[1]) << 3 | if is_short { length(until) } else { LONG } << 6);
        put(keys[0], out);
        put(keys[1], out);
        if !is_short {
            let from = self.distance(from, i64::MIN);
            out.push(length(from) | length(until) << 4);
            put(from, out);
        }
        put(until, out);
        if self.layout.has_rows {
            out.extend_from_slice(&entry.row.to_le_bytes());
        }
    }

    /// `None` at the end, or where the bytes are cut short.
    #[inline(always)]
    pub(super) fn read(self, before: [u64; 2], rest: &mut &[u8]) -> Option<Entry> {
        let lengths = *rest.split_off_first()?;
        let [first, second] = [take(lengths & 7, rest)?, take(lengths >> 3 & 7, rest)?];
        let direction = second & self.folded();
        let second = (second >> self.folded()).wrapping_add(if first == 0 { before[1] } else { 0 });
        let [from, until] = match lengths >> 6 {
            LONG => {
                let lengths = *rest.split_off_first()?;
                [take((lengths & 15).min(8), rest)?, take((lengths >> 4).min(8), rest)?]
            }
            length => [0, take(length, rest)?],
        };
        Some(Entry {
            keys: [first.wrapping_add(before[0]), second],
            row: if self.layout.has_rows { take(8, rest)? } else { direction },
            lifetime: Lifetime { from: self.window(from, i64::MIN), until: self.window(until, i64::MAX) },
        })
    }

    /// 0 for `never`, and then the windows on either side of the origin in turns.
    #[inline(always)]
    fn distance(self, window: i64, never: i64) -> u64 {
        let distance = window.wrapping_sub(self.origin);
        if window == never { 0 } else { ((distance << 1 ^ distance >> 63) as u64).wrapping_add(1) }
    }

    #[inline(always)]
    fn window(self, distance: u64, never: i64) -> i64 {
        let zigzag = distance.wrapping_sub(1);
        let window = self.origin.wrapping_add((zigzag >> 1) as i64 ^ -(zigzag as i64 & 1));
        if distance == 0 { never } else { window }
    }
}

#[inline(always)]
fn length(number: u64) -> u8 {
    (71 - number.leading_zeros() as u8) / 8
}

/// A copy of fixed length that is cut back needs no call.
#[inline(always)]
fn put(number: u64, out: &mut Vec<u8>) {
    let end = out.len() + usize::from(length(number));
    out.extend_from_slice(&number.to_le_bytes());
    out.truncate(end);
}

#[inline(always)]
fn take(length: u8, rest: &mut &[u8]) -> Option<u64> {
    let word = rest.first_chunk().copied();
    let bytes = rest.split_off(..usize::from(length))?;
    Some(match word {
        Some(word) => u64::from_le_bytes(word) & !u64::MAX.unbounded_shl(8 * u32::from(length)),
        None => bytes.iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte)),
    })
}
