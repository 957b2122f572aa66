//! The edges among the nodes of highest degree, as rows of bits. In a dense graph these give two nodes' common
//! neighbours many times faster than lists do.

/// Below this degree, lists are fast enough.
const LEAST_DEGREE: usize = 128;

/// A row has at most so many bits for each of its node's edges.
const BITS_PER_EDGE: usize = 16;
const MOST_ROWS: usize = 8192;

pub(super) struct BitMatrix {
    /// Each node's row from 1, or 0. It is empty if no node has one.
    rows: Vec<u16>,
    words: usize,
    bits: Vec<u64>,
}

impl BitMatrix {
    /// With no edges yet. Every node above some degree has a row, and no other.
    pub(super) fn new(degrees: impl Iterator<Item = usize> + Clone) -> Self {
        let mut high: Vec<_> = degrees.clone().filter(|&degree| degree >= LEAST_DEGREE).collect();
        high.sort_unstable_by(|a, b| b.cmp(a));
        let too_low = (1..).zip(&high).find(|&(rank, &degree)| rank > MOST_ROWS.min(BITS_PER_EDGE * degree));
        let least = too_low.map_or(LEAST_DEGREE, |(_, degree)| degree + 1);
        let mut count = 0;
        let row = |degree| {
            count += u16::from(degree >= least);
            count * u16::from(degree >= least)
        };
        let rows = if high.len() < LEAST_DEGREE { Vec::new() } else { degrees.map(row).collect() };
        let words = usize::from(count).div_ceil(64);
        Self { rows, words, bits: vec![0; words * usize::from(count)] }
    }

    #[inline]
    fn row(&self, node: u32) -> Option<usize> {
        usize::from(*self.rows.get(node as usize)?).checked_sub(1)
    }

    #[inline]
    pub(super) fn has(&self, node: u32) -> bool {
        self.row(node).is_some()
    }

    pub(super) fn words(&self) -> usize {
        self.words
    }

    /// Enters `v` in the row of `u`, if both have rows.
    #[inline]
    pub(super) fn add_arc(&mut self, u: u32, v: u32) {
        if let Some((u, v)) = self.row(u).zip(self.row(v)) {
            self.bits[u * self.words + v / 64] |= 1 << (v % 64);
        }
    }

    /// Their common neighbours that have rows; `None` unless both have rows themselves.
    #[inline]
    pub(super) fn common(&self, u: u32, v: u32) -> Option<u32> {
        let [u, v] = [self.row(u)?, self.row(v)?].map(|row| &self.bits[row * self.words..][..self.words]);
        Some(u.iter().zip(v).map(|(u, v)| u64::from((u & v).count_ones())).sum::<u64>() as u32)
    }
}
