//! The edges since the last merge, each chained to the one before it at either end.

use std::hint::select_unpredictable;

use super::{Held, Layout};

pub(super) struct Recent<L: Layout> {
    pub ends: [u32; 2],
    /// At each end, the chain as it was before this edge.
    pub older: [Chain; 2],
    /// At each end, a bit for each neighbour in a short chain; for a long one, its length.
    pub summary: [u32; 2],
    pub mark: L::Mark,
    pub arrival: L::Arrival,
}

impl<L: Layout> Recent<L> {
    pub(super) fn held(&self) -> Held<L> {
        Held { mark: self.mark, arrival: Some(self.arrival) }
    }
}

/// A node's recent edges: the newest, which of its sides the node is on, and how many they are, up
/// to `LONG`. A degree thus costs no second cache miss.
#[derive(Clone, Copy, Default)]
pub(super) struct Chain(u32);

const LONG: u32 = 31;
const LENGTH_BITS: u32 = LONG.count_ones();

impl Chain {
    pub(super) const MAX_EDGES: usize = 1 << (31 - LENGTH_BITS);

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(super) fn newest(self) -> usize {
        (self.0 >> (LENGTH_BITS + 1)) as usize
    }

    #[inline]
    pub(super) fn side(self) -> usize {
        (self.0 >> LENGTH_BITS & 1) as usize
    }

    #[inline]
    pub(super) fn len<L: Layout>(self, recent: &[Recent<L>]) -> usize {
        (if self.0 & LONG == LONG { self.summary(recent) } else { self.0 & LONG }) as usize
    }

    /// The [`bit`] of every neighbour in the chain, and maybe more.
    #[inline]
    pub(super) fn filter<L: Layout>(self, recent: &[Recent<L>]) -> u32 {
        // An empty chain points at the first edge, which costs less to read than a branch.
        let summary = recent.get(self.newest()).map_or(0, |edge| edge.summary[self.side()]);
        select_unpredictable(self.is_empty(), 0, summary) | u32::from(self.0 & LONG == LONG).wrapping_neg()
    }

    #[inline]
    fn summary<L: Layout>(self, recent: &[Recent<L>]) -> u32 {
        recent[self.newest()].summary[self.side()]
    }

    /// The chain with the next recent edge, which leads to `other`, and the summary for that edge.
    #[inline]
    pub(super) fn extended<L: Layout>(self, recent: &[Recent<L>], side: usize, other: u32) -> (Self, u32) {
        let len = self.len(recent) as u32 + 1;
        let summary = if len < LONG { self.filter(recent) | bit(other) } else { len };
        (Self(((2 * recent.len() + side) as u32) << LENGTH_BITS | len.min(LONG)), summary)
    }

    /// Newest first, each edge with its other end.
    #[inline]
    pub(super) fn edges<L: Layout>(
        mut self,
        recent: &[Recent<L>],
    ) -> impl Iterator<Item = (u32, &Recent<L>)> {
        std::iter::from_fn(move || {
            (!self.is_empty()).then(|| {
                let (edge, side) = (&recent[self.newest()], self.side());
                self = edge.older[side];
                (edge.ends[1 - side], edge)
            })
        })
    }
}

#[inline]
pub(super) fn bit(node: u32) -> u32 {
    1 << (node % u32::BITS)
}
