//! A growing graph in a few flat arrays, which `exact` and `profile` share.
//!
//! Nodes are numbered as they arrive. Most edges lie in sorted rows, one after another with no gaps,
//! at 4 bytes for each end. The newest are linked to their ends in a small array of their own, and
//! merged into the rows when it fills. All arrays are allocated to a [`Capacity`], so memory is known
//! exactly and nothing is allocated between two merges.

mod allocation;
mod arc_block;
mod batch_lookup;
mod bulk;
mod capacity;
mod fence_pointers;
mod hash_index;
mod intersect;
mod merge;
mod names;
mod recent;
mod stored;
#[cfg(test)]
mod tests;
mod triangles;

use std::ops::Range;

use serde::{Serialize, de::DeserializeOwned};

#[cfg(test)]
pub(super) use self::merge::MERGES;
pub(super) use self::{
    batch_lookup::{BatchLookup, MaybeNode, Query},
    capacity::Capacity,
    hash_index::matching_bytes,
    names::NameColumn,
};
use self::{
    fence_pointers::FencePointers,
    hash_index::HashIndex,
    recent::{RecentEdge, RecentList},
};
use super::method::Retained;
use crate::prefetch::{prefetch, prefetch_whole};

/// How far a pass over the arrays prefetches.
const PREFETCH_DISTANCE: usize = 64;

/// What the owner of a store keeps beside the graph.
pub(super) trait Payload {
    /// For each node.
    type Node: Copy + Serialize + DeserializeOwned;
    /// For each edge, at both of its ends.
    type Label: Copy + Default + Serialize + DeserializeOwned;
    /// For each edge until its first merge.
    type Arrival: Copy + Serialize + DeserializeOwned;

    /// What a [`NodeRecord`], a label and a [`RecentEdge`] count for.
    const NODE_BYTES: usize;
    const LABEL_BYTES: usize;
    const RECENT_EDGE_BYTES: usize;

    /// The hash that a node is found by.
    fn key(node: &Self::Node) -> u64;
}

pub(super) struct GraphStore<P: Payload> {
    records: Vec<NodeRecord<P::Node>>,
    by_key: HashIndex,
    names: Option<NameColumn>,
    /// The rows: each node's merged neighbours, in rising order.
    arcs: Vec<u32>,
    labels: Vec<P::Label>,
    fences: FencePointers,
    recent: Vec<RecentEdge<P>>,
    /// All recent edges but the last, whose place in the index is still on its way to the cache.
    by_ends: HashIndex,
    capacity: Capacity,
}

/// `start` comes first, so that fetching the next record's first byte fetches the end of this row.
#[derive(Clone, Copy)]
#[repr(C)]
struct NodeRecord<N> {
    /// Where its row starts. The next node's row ends it.
    start: u32,
    recent: RecentList,
    node: N,
}

/// What the owner keeps about one edge.
pub(super) struct EdgeData<P: Payload> {
    pub label: P::Label,
    /// `None` once the edge is merged.
    pub arrival: Option<P::Arrival>,
}

impl<P: Payload> GraphStore<P> {
    /// An empty store that keeps names and has no room yet.
    pub(super) fn new() -> Self {
        Self {
            records: Vec::new(),
            by_key: HashIndex::default(),
            names: Some(NameColumn::default()),
            arcs: Vec::new(),
            labels: Vec::new(),
            fences: FencePointers::default(),
            recent: Vec::new(),
            by_ends: HashIndex::default(),
            capacity: Capacity::default(),
        }
    }

    pub(super) fn nodes(&self) -> usize {
        self.records.len()
    }

    pub(super) fn edges(&self) -> usize {
        self.arcs.len() / 2 + self.recent.len()
    }

    pub(super) fn numbers(&self) -> Range<u32> {
        0..self.records.len() as u32
    }

    #[inline(always)]
    pub(super) fn find(&self, key: u64) -> Option<u32> {
        self.by_key.find(key, |number| P::key(self.node(number)) == key)
    }

    #[inline]
    pub(super) fn node(&self, number: u32) -> &P::Node {
        &self.records[number as usize].node
    }

    #[inline]
    pub(super) fn node_mut(&mut self, number: u32) -> &mut P::Node {
        &mut self.records[number as usize].node
    }

    /// In the order of their numbers.
    pub(super) fn each_node(&self) -> impl Iterator<Item = &P::Node> {
        self.records.iter().map(|record| &record.node)
    }

    #[inline]
    pub(super) fn degree(&self, number: u32) -> usize {
        self.row(number).len() + self.records[number as usize].recent.len(&self.recent)
    }

    pub(super) fn names(&self) -> Option<&NameColumn> {
        self.names.as_ref()
    }

    pub(super) fn take_names(&mut self) -> Option<NameColumn> {
        self.names.take()
    }

    /// The node's merged edges: each one's other end, and its label.
    #[inline]
    pub(super) fn merged(&self, number: u32) -> (&[u32], &[P::Label]) {
        (&self.arcs[self.row(number)], &self.labels[self.row(number)])
    }

    /// Those of the node's neighbours whose numbers are at least `least`, in any order.
    #[inline]
    pub(super) fn neighbours_from(&self, number: u32, least: u32) -> impl Iterator<Item = u32> {
        let (row, recent) = (self.merged(number).0, self.records[number as usize].recent.edges(&self.recent));
        let recent = recent.map(|(other, _)| other).filter(move |&other| other >= least);
        row[row.partition_point(|&other| other < least)..].iter().copied().chain(recent)
    }

    /// The labels of all the node's edges.
    pub(super) fn labels_at(&self, number: u32) -> impl Iterator<Item = P::Label> {
        let recent = self.records[number as usize].recent.edges(&self.recent).map(|(_, edge)| edge.label);
        self.merged(number).1.iter().copied().chain(recent)
    }

    /// The edges since the last merge, oldest first.
    pub(super) fn unmerged(&self) -> impl ExactSizeIterator<Item = ([u32; 2], P::Label, P::Arrival)> {
        self.recent.iter().map(|edge| (edge.ends, edge.label, edge.arrival))
    }

    /// Visits the same edges with their nodes.
    #[inline]
    pub(super) fn for_each_unmerged(&self, mut visit: impl FnMut([&P::Node; 2], P::Label, P::Arrival)) {
        for (at, &RecentEdge { ends: [u, v], label, arrival, .. }) in self.recent.iter().enumerate() {
            for coming in self.recent.get(at + PREFETCH_DISTANCE / 4).into_iter().flat_map(|edge| edge.ends) {
                self.prefetch_record(coming);
            }
            visit([self.node(u), self.node(v)], label, arrival);
        }
    }

    /// The caller has checked [`has_capacity`](Self::has_capacity).
    #[inline]
    pub(super) fn add_node(&mut self, node: P::Node, name: &str) -> u32 {
        let number = self.records.len() as u32;
        self.by_key.insert(P::key(&node), number);
        self.records.push(NodeRecord { node, start: self.arcs.len() as u32, recent: RecentList::default() });
        if let Some(names) = &mut self.names {
            names.push(name);
        }
        number
    }

    /// The caller has checked [`has_capacity`](Self::has_capacity), and that the two ends differ and aren't joined.
    #[inline]
    pub(super) fn add_edge(&mut self, ends: [u32; 2], label: P::Label, arrival: P::Arrival) {
        let (mut older, mut summary) = ([RecentList::default(); 2], [0; 2]);
        for side in 0..2 {
            let list = &mut self.records[ends[side] as usize].recent;
            older[side] = *list;
            (*list, summary[side]) = list.extended(&self.recent, side, ends[1 - side]);
        }
        if let Some(&RecentEdge { ends: [u, v], .. }) = self.recent.last() {
            self.by_ends.insert(pair_hash(u, v), self.recent.len() as u32 - 1);
        }
        self.by_ends.prefetch(pair_hash(ends[0], ends[1]));
        self.recent.push(RecentEdge { ends, older, summary, label, arrival });
    }

    /// The ends of every edge, once.
    pub(super) fn pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        let merged = self.numbers().flat_map(|u| self.merged(u).0.iter().map(move |&v| [u, v]));
        merged.filter(|[u, v]| u < v).chain(self.recent.iter().map(|edge| edge.ends))
    }

    /// `None` without names.
    pub(super) fn retained(&self) -> Option<Retained> {
        let names = self.names.as_ref()?;
        let mut retained = Retained::default();
        self.pairs().for_each(|[u, v]| retained.edges.push(names.get(u), names.get(v)));
        Some(retained)
    }

    #[inline]
    fn row(&self, number: u32) -> Range<usize> {
        let end = self.records.get(number as usize + 1).map_or(self.arcs.len(), |next| next.start as usize);
        self.records[number as usize].start as usize..end
    }
}

/// The same for both orders.
#[inline]
fn pair_hash(u: u32, v: u32) -> u64 {
    super::hash::mix(u64::from(u.min(v)) << 32 | u64::from(u.max(v)))
}
