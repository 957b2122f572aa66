//! A growing graph in a few flat arrays, which `exact` and `profile` share.
//!
//! Nodes are numbered as they arrive. Most edges lie in sorted rows, one after another with no gaps,
//! at 4 bytes for each end. The newest are chained to their ends in a small array of their own, and
//! merged into the rows when it fills. All arrays are allocated to a [`Room`], so memory is known
//! exactly and nothing is allocated between two merges.

mod arc_block;
mod batch_lookup;
mod capacity;
mod fence_pointers;
mod hash_index;
mod intersect;
mod merge;
mod names;
mod prefetch;
mod recent;
mod stored;
mod support;
#[cfg(test)]
mod tests;

use std::ops::Range;

use serde::{Serialize, de::DeserializeOwned};

pub(super) use self::{
    batch_lookup::{Ahead, Found, Reach},
    capacity::Room,
    hash_index::matching_bytes,
    names::NameColumn,
    prefetch::prefetch,
};
use self::{
    fence_pointers::Fences,
    hash_index::Index,
    recent::{Chain, Recent},
};
use super::method::Retained;

/// How far a pass over the arrays prefetches.
const QUEUE: usize = 64;

/// What the owner of a store keeps beside the graph.
pub(super) trait Layout {
    /// For each node.
    type Node: Copy + Serialize + DeserializeOwned;
    /// For each edge, at both of its ends.
    type Mark: Copy + Default + Serialize + DeserializeOwned;
    /// For each edge until its first merge.
    type Arrival: Copy + Serialize + DeserializeOwned;

    /// The hash that a node is found by.
    fn key(node: &Self::Node) -> u64;
}

pub(super) struct Store<L: Layout> {
    slots: Vec<Slot<L::Node>>,
    by_key: Index,
    names: Option<NameColumn>,
    /// The rows: each node's merged neighbours, in rising order.
    arcs: Vec<u32>,
    marks: Vec<L::Mark>,
    fences: Fences,
    recent: Vec<Recent<L>>,
    /// All recent edges but the last, whose place in the index is still on its way to the cache.
    by_ends: Index,
    room: Room,
}

/// `start` comes first, so that fetching the next slot's first byte fetches the end of this row.
#[derive(Clone, Copy)]
#[repr(C)]
struct Slot<N> {
    /// Where its row starts. The next node's row ends it.
    start: u32,
    recent: Chain,
    node: N,
}

/// What the owner keeps about one edge.
pub(super) struct Held<L: Layout> {
    pub mark: L::Mark,
    /// `None` once the edge is merged.
    pub arrival: Option<L::Arrival>,
}

impl<L: Layout> Store<L> {
    /// An empty store that keeps names and has no room yet.
    pub(super) fn new() -> Self {
        Self {
            slots: Vec::new(),
            by_key: Index::default(),
            names: Some(NameColumn::default()),
            arcs: Vec::new(),
            marks: Vec::new(),
            fences: Fences::default(),
            recent: Vec::new(),
            by_ends: Index::default(),
            room: Room::default(),
        }
    }

    pub(super) fn nodes(&self) -> usize {
        self.slots.len()
    }

    pub(super) fn edges(&self) -> usize {
        self.arcs.len() / 2 + self.recent.len()
    }

    pub(super) fn numbers(&self) -> Range<u32> {
        0..self.slots.len() as u32
    }

    #[inline(always)]
    pub(super) fn find(&self, key: u64) -> Option<u32> {
        self.by_key.find(key, |number| L::key(self.node(number)) == key)
    }

    #[inline]
    pub(super) fn node(&self, number: u32) -> &L::Node {
        &self.slots[number as usize].node
    }

    #[inline]
    pub(super) fn node_mut(&mut self, number: u32) -> &mut L::Node {
        &mut self.slots[number as usize].node
    }

    /// In the order of their numbers.
    pub(super) fn each_node(&self) -> impl Iterator<Item = &L::Node> {
        self.slots.iter().map(|slot| &slot.node)
    }

    #[inline]
    pub(super) fn degree(&self, number: u32) -> usize {
        self.row(number).len() + self.slots[number as usize].recent.len(&self.recent)
    }

    pub(super) fn names(&self) -> Option<&NameColumn> {
        self.names.as_ref()
    }

    pub(super) fn take_names(&mut self) -> Option<NameColumn> {
        self.names.take()
    }

    /// The node's merged edges: each one's other end, and its mark.
    #[inline]
    pub(super) fn merged(&self, number: u32) -> (&[u32], &[L::Mark]) {
        (&self.arcs[self.row(number)], &self.marks[self.row(number)])
    }

    /// The marks of all the node's edges.
    pub(super) fn marks_at(&self, number: u32) -> impl Iterator<Item = L::Mark> {
        let recent = self.slots[number as usize].recent.edges(&self.recent).map(|(_, edge)| edge.mark);
        self.merged(number).1.iter().copied().chain(recent)
    }

    /// The edges since the last merge, oldest first.
    pub(super) fn unmerged(&self) -> impl ExactSizeIterator<Item = ([u32; 2], L::Mark, L::Arrival)> {
        self.recent.iter().map(|edge| (edge.ends, edge.mark, edge.arrival))
    }

    /// Visits the same edges with their nodes.
    #[inline]
    pub(super) fn for_each_unmerged(&self, mut visit: impl FnMut([&L::Node; 2], L::Mark, L::Arrival)) {
        for (at, &Recent { ends: [u, v], mark, arrival, .. }) in self.recent.iter().enumerate() {
            for coming in self.recent.get(at + QUEUE / 4).into_iter().flat_map(|edge| edge.ends) {
                self.prefetch_slot(coming);
            }
            visit([self.node(u), self.node(v)], mark, arrival);
        }
    }

    /// The caller has checked [`has_room`](Self::has_room).
    #[inline]
    pub(super) fn add_node(&mut self, node: L::Node, name: &str) -> u32 {
        let number = self.slots.len() as u32;
        self.by_key.insert(L::key(&node), number);
        self.slots.push(Slot { node, start: self.arcs.len() as u32, recent: Chain::default() });
        if let Some(names) = &mut self.names {
            names.push(name);
        }
        number
    }

    /// The caller has checked [`has_room`](Self::has_room), and that the two ends differ and aren't joined.
    #[inline]
    pub(super) fn add_edge(&mut self, ends: [u32; 2], mark: L::Mark, arrival: L::Arrival) {
        let (mut older, mut summary) = ([Chain::default(); 2], [0; 2]);
        for side in 0..2 {
            let chain = &mut self.slots[ends[side] as usize].recent;
            older[side] = *chain;
            (*chain, summary[side]) = chain.extended(&self.recent, side, ends[1 - side]);
        }
        if let Some(&Recent { ends: [u, v], .. }) = self.recent.last() {
            self.by_ends.insert(pair_hash(u, v), self.recent.len() as u32 - 1);
        }
        self.by_ends.prefetch(pair_hash(ends[0], ends[1]));
        self.recent.push(Recent { ends, older, summary, mark, arrival });
    }

    /// `None` without names.
    pub(super) fn retained(&self) -> Option<Retained> {
        let names = self.names.as_ref()?;
        let merged = self.numbers().flat_map(|u| self.merged(u).0.iter().map(move |&v| [u, v]));
        let mut retained = Retained::default();
        for [u, v] in merged.filter(|[u, v]| u < v).chain(self.recent.iter().map(|edge| edge.ends)) {
            retained.edges.push(names.get(u), names.get(v));
        }
        Some(retained)
    }

    #[inline]
    fn row(&self, number: u32) -> Range<usize> {
        let end = self.slots.get(number as usize + 1).map_or(self.arcs.len(), |next| next.start as usize);
        self.slots[number as usize].start as usize..end
    }
}

/// The same for both orders.
#[inline]
fn pair_hash(u: u32, v: u32) -> u64 {
    super::hash::mix(u64::from(u.min(v)) << 32 | u64::from(u.max(v)))
}
