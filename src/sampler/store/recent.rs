//! The edges since the last merge, each linked to the one before it at either end.

use std::hint::select_unpredictable;

use super::{EdgeData, Payload};

pub(super) struct RecentEdge<P: Payload> {
    pub ends: [u32; 2],
    /// At each end, the list as it was before this edge.
    pub older: [RecentList; 2],
    /// At each end, a bit for each neighbour in a short list; for a long one, its length.
    pub summary: [u32; 2],
    pub label: P::Label,
    pub arrival: P::Arrival,
}

impl<P: Payload> RecentEdge<P> {
    pub(super) fn data(&self) -> EdgeData<P> {
        EdgeData { label: self.label, arrival: Some(self.arrival) }
    }
}

/// A node's recent edges: the newest, which of its sides the node is on, and how many they are, up
/// to `LONG`. A degree thus costs no second cache miss.
#[derive(Clone, Copy, Default)]
pub(super) struct RecentList(u32);

const LONG: u32 = 31;
const LENGTH_BITS: u32 = LONG.count_ones();

impl RecentList {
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
    pub(super) fn len<P: Payload>(self, recent: &[RecentEdge<P>]) -> usize {
        (if self.0 & LONG == LONG { self.summary(recent) } else { self.0 & LONG }) as usize
    }

    /// The [`bit`] of every neighbour in the list, and maybe more.
    #[inline]
    pub(super) fn filter<P: Payload>(self, recent: &[RecentEdge<P>]) -> u32 {
        // An empty list points at the first edge, which costs less to read than a branch.
        let summary = recent.get(self.newest()).map_or(0, |edge| edge.summary[self.side()]);
        select_unpredictable(self.is_empty(), 0, summary) | u32::from(self.0 & LONG == LONG).wrapping_neg()
    }

    #[inline]
    fn summary<P: Payload>(self, recent: &[RecentEdge<P>]) -> u32 {
        recent[self.newest()].summary[self.side()]
    }

    /// The list with the next recent edge, which leads to `other`, and the summary for that edge.
    #[inline]
    pub(super) fn extended<P: Payload>(
        self,
        recent: &[RecentEdge<P>],
        side: usize,
        other: u32,
    ) -> (Self, u32) {
        let len = self.len(recent) as u32 + 1;
        let summary = if len < LONG { self.filter(recent) | bit(other) } else { len };
        (Self(((2 * recent.len() + side) as u32) << LENGTH_BITS | len.min(LONG)), summary)
    }

    /// Newest first, each edge with its other end.
    #[inline]
    pub(super) fn edges<P: Payload>(
        mut self,
        recent: &[RecentEdge<P>],
    ) -> impl Iterator<Item = (u32, &RecentEdge<P>)> {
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
