//! An exact graph that edges can leave.
//!
//! The store's arrays have no gaps, so a removed edge stays in them, marked, until enough have gone to pay for a pass.
//! Reading makes no such pass, since that would change when the graph outgrows its budget.

use std::collections::BTreeSet;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{ExactGraph, Overflow, SizeLimit, TriangleCounter, estimate::Losses};
use crate::{
    graph::{Edge, Estimate, Interval, Node, NodeCounts, NodeId},
    sampler::{
        cycles::count_squares,
        method::{BATCH, Retained},
        store::GraphStore,
        stored_form::stored_form,
    },
};

/// The marks are cleared once they are this part of the edges.
const MOST_REMOVED: usize = 16;
const MARK_BYTES: usize = 16;

/// An estimate takes the marked edges' triangles off, unless that needs more looks than this for each edge. Then it is
/// cheaper to count a copy without them.
const MOST_LOOKS: usize = 4;

pub(in crate::sampler) struct DynamicGraph {
    graph: ExactGraph,
    /// By the numbers of their ends, the lower first.
    removed: BTreeSet<[u32; 2]>,
}

impl From<ExactGraph> for DynamicGraph {
    fn from(graph: ExactGraph) -> Self {
        Self { graph, removed: BTreeSet::new() }
    }
}

impl DynamicGraph {
    /// Adds edges until one doesn't fit. Returns how many of them were repeats, and where it stopped.
    pub(in crate::sampler) fn add(&mut self, edges: &[Edge], limit: SizeLimit) -> (u64, Option<Overflow>) {
        let (mut repeats, mut at) = (0, 0);
        while at < edges.len() && !self.removed.is_empty() {
            if !self.find(&edges[at]).is_some_and(|ends| self.removed.remove(&ends)) {
                let bytes = limit.bytes.saturating_sub(self.mark_bytes());
                let (more, overflow) = self.graph.add(&edges[at..=at], SizeLimit { bytes, ..limit });
                repeats += more;
                if overflow.is_some() {
                    self.purge();
                    break;
                }
            }
            at += 1;
        }
        let (more, overflow) = self.graph.add(&edges[at..], limit);
        (repeats + more, overflow.map(|overflow| Overflow { at: at + overflow.at, ..overflow }))
    }

    pub(in crate::sampler) fn expect_one_read(&mut self) {
        self.graph.expect_one_read();
    }

    pub(in crate::sampler) fn expect_reads(&mut self) {
        self.graph.change(|_| ());
    }

    /// `budget` is the most bytes that it may take.
    pub(in crate::sampler) fn remove(&mut self, edge: &Edge, budget: usize) {
        let ends = self.find(edge);
        self.removed.extend(ends);
        if self.removed.len() > self.graph.change(|graph| graph.store.edges()) / MOST_REMOVED {
            self.purge();
        } else if self.bytes() > budget {
            self.make_room_for_marks(budget);
        }
    }

    /// Near its budget the store keeps all free memory for new edges, and would take it again right after a purge. So
    /// marks get half of that memory, and are purged only once they have had their share.
    #[cold]
    fn make_room_for_marks(&mut self, budget: usize) {
        let least = self.graph.least_bytes();
        let free = budget.saturating_sub(least + self.mark_bytes());
        if free > self.mark_bytes() {
            self.graph.change(|graph| graph.shrink_to(least + free / 2));
        } else {
            self.purge();
        }
    }

    fn find(&mut self, edge: &Edge) -> Option<[u32; 2]> {
        self.graph.change(|TriangleCounter { store, .. }| {
            let (u, v) = (store.find(edge.source.id)?, store.find(edge.target.id)?);
            store.has_edge(u, v).then_some([u.min(v), u.max(v)])
        })
    }

    fn purge(&mut self) {
        let removed = std::mem::take(&mut self.removed);
        if !removed.is_empty() {
            self.graph.change(|graph| graph.drop_edges(|[u, v]| removed.contains(&[u.min(v), u.max(v)])));
        }
    }

    /// Hands over every edge in batches, until `take` fails.
    pub(in crate::sampler) fn try_for_each<E>(
        &self,
        mut take: impl FnMut(&[Edge]) -> Result<(), E>,
    ) -> Result<(), E> {
        let store = &self.graph.locked().store;
        let (mut edges, mut batch) = (self.edges_left(store).peekable(), Vec::with_capacity(BATCH));
        while edges.peek().is_some() {
            batch.clear();
            batch.extend(edges.by_ref().take(BATCH));
            take(&batch)?;
        }
        Ok(())
    }

    /// Reads the graph that is left.
    fn read<T>(&self, read: impl FnOnce(&ExactGraph) -> T) -> T {
        if self.removed.is_empty() {
            return read(&self.graph);
        }
        let store = &self.graph.locked().store;
        read(&ExactGraph::of(|add| self.edges_left(store).for_each(add)))
    }

    fn edges_left<'a>(&self, store: &'a GraphStore<TriangleCounter>) -> impl Iterator<Item = Edge<'a>> {
        self.pairs_left(store).map(|ends| store.edge(ends))
    }

    fn pairs_left(&self, store: &GraphStore<TriangleCounter>) -> impl Iterator<Item = [u32; 2]> {
        store.pairs().filter(|&[u, v]| !self.removed.contains(&[u.min(v), u.max(v)]))
    }

    /// Gives back all memory that holds nothing, if that brings it within `budget`. Otherwise returns what it needs.
    pub(in crate::sampler) fn fit(&mut self, budget: usize) -> Result<(), usize> {
        if self.bytes() <= budget {
            return Ok(());
        }
        let needed = self.read(ExactGraph::least_bytes);
        if needed > budget {
            return Err(needed);
        }
        self.purge();
        self.graph.shrink_to_fit();
        Ok(())
    }

    /// Leaves it empty. The nodes' triangles may be out of date.
    pub(in crate::sampler) fn take(&mut self) -> GraphStore<TriangleCounter> {
        self.purge();
        self.graph.change(std::mem::take).into_store()
    }

    /// The most that it can take on the way through so many more edges with so many bytes of names. `None` if one might
    /// not fit.
    pub(in crate::sampler) fn most_bytes_after(
        &self,
        edges: usize,
        text: usize,
        limit: SizeLimit,
    ) -> Option<usize> {
        let store = &self.graph.locked().store;
        let most = store.most_bytes_after(edges, text)? + self.mark_bytes();
        (most <= limit.bytes && store.edges() + edges <= limit.edges).then_some(most)
    }

    #[inline]
    pub(in crate::sampler) fn bytes(&self) -> usize {
        self.graph.bytes() + self.mark_bytes()
    }

    #[inline]
    fn mark_bytes(&self) -> usize {
        MARK_BYTES * self.removed.len()
    }

    /// `bytes` is the owner's whole size.
    pub(in crate::sampler) fn estimate(&self, bytes: usize) -> Estimate {
        self.read_counted(|graph, lost| graph.estimate(bytes, lost))
    }

    pub(in crate::sampler) fn node(&self, id: NodeId) -> NodeCounts {
        self.graph.locked().node(id, &self.removed)
    }

    pub(in crate::sampler) fn for_each_node(&self, visit: &mut dyn FnMut(Node, NodeCounts)) {
        self.read_counted(|graph, lost| graph.for_each_node(lost, visit));
    }

    /// Reads a graph whose triangles are up to date, and what must be taken off it.
    fn read_counted<T>(&self, read: impl FnOnce(&TriangleCounter, &Losses) -> T) -> T {
        let is_cheap = |TriangleCounter { store, .. }: &TriangleCounter| {
            let looks = self.removed.iter().map(|&[u, v]| store.degree(u).min(store.degree(v)));
            looks.sum::<usize>() <= MOST_LOOKS * store.edges()
        };
        if self.removed.is_empty() || !is_cheap(&self.graph.locked()) {
            return self.read(|graph| read(&graph.recounted(), &Losses::default()));
        }
        let mut graph = self.graph.recounted();
        let lost = graph.losses(&self.removed);
        read(&graph, &lost)
    }

    pub(in crate::sampler) fn squares(&self) -> Interval {
        let store = &self.graph.locked().store;
        Interval::exactly(count_squares(store.nodes(), self.pairs_left(store).map(Into::into).collect()))
    }

    pub(in crate::sampler) fn retained(&self) -> Option<Retained> {
        self.read(ExactGraph::retained)
    }

    /// Whether every mark is on an edge of the graph.
    pub(in crate::sampler) fn is_valid(&self) -> bool {
        let store = &self.graph.locked().store;
        self.removed.iter().all(|&[u, v]| u < v && store.numbers().contains(&v) && store.has_edge(u, v))
    }

    /// Stores only the graph that is left, for an owner whose stored form has no place for marks.
    pub(in crate::sampler) fn serialize_left<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.read(|graph| graph.serialize(to))
    }

    pub(in crate::sampler) fn deserialize_left<'de, D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        ExactGraph::deserialize(from).map(Self::from)
    }
}

stored_form! {
    struct DynamicGraph {
        graph: ExactGraph,
        removed: BTreeSet<[u32; 2]>,
    }
}
