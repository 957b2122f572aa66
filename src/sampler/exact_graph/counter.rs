//! A store whose nodes know their triangles, whenever they are asked.
//!
//! While it is read often, each edge is counted as it arrives. Once it has grown by half with no read, or that
//! has cost as much as a fresh count would, it stops, and the next read counts afresh. The figures are the same either way.

use super::{Overflow, SizeLimit};
use crate::{
    graph::{Edge, Node, NodeId},
    prefetch::prefetch,
    sampler::{
        store::{BatchLookup, Capacity, GraphStore, MaybeNode, Payload, Query},
        stored_form::stored_form,
    },
};

/// Each merge makes room for this fraction more edges, and gives up below the second.
const GROWTH: usize = 6;
const LEAST_GROWTH: usize = 64;

/// A graph of fewer edges always counts them as they arrive.
const LAZY_EDGES: usize = 4096;

/// In looks at a neighbour during a fresh count: what an edge costs it besides, and what a look costs as edges arrive.
const STEPS_PER_EDGE: usize = 32;
const STEPS_PER_LOOK: usize = 12;

pub(in crate::sampler) struct TriangleCounter {
    pub(super) store: GraphStore<Self>,
    /// The edges at the last read. `None` if the nodes' triangles have fallen behind since.
    read_at: Option<u32>,
    /// What counting has cost since, and what the last fresh count did.
    steps: usize,
    recount_steps: usize,
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(in crate::sampler) struct ExactNode {
    pub id: NodeId,
    pub triangles: u64,
}

impl ExactNode {
    #[inline]
    fn add_triangles(&mut self, triangles: u64) {
        self.triangles = self.triangles.wrapping_add(triangles);
    }
}

/// Third corners of triangles, which are credited once they have had time to reach the cache.
#[derive(Default)]
struct PendingTriangles {
    numbers: [u32; 32],
    len: usize,
}

impl Payload for TriangleCounter {
    type Node = ExactNode;
    type Label = ();
    type Arrival = ();

    const NODE_BYTES: usize = 24;
    const LABEL_BYTES: usize = 0;
    const RECENT_EDGE_BYTES: usize = 24;

    fn key(node: &ExactNode) -> u64 {
        node.id
    }
}

impl From<GraphStore<Self>> for TriangleCounter {
    fn from(store: GraphStore<Self>) -> Self {
        Self { read_at: Some(store.edges() as u32), steps: 0, recount_steps: 0, store }
    }
}

impl GraphStore<TriangleCounter> {
    /// The edge between two of its nodes, by their numbers.
    pub(in crate::sampler) fn edge(&self, ends: [u32; 2]) -> Edge<'_> {
        let [source, target] = ends.map(|u| self.named(u));
        Edge { source, target }
    }

    pub(in crate::sampler) fn named(&self, number: u32) -> Node<'_> {
        Node { id: self.node(number).id, name: self.names().map_or("", |names| names.get(number)) }
    }
}

impl Default for TriangleCounter {
    fn default() -> Self {
        let mut store = GraphStore::new();
        store.reallocate(Capacity::default());
        store.into()
    }
}

impl TriangleCounter {
    /// Adds up to `EDGES` edges, until one doesn't fit. Returns how many were repeats, and where it stopped.
    pub(super) fn add<const EDGES: usize>(
        &mut self,
        edges: &[Edge],
        limit: SizeLimit,
    ) -> (u64, Option<Overflow>) {
        let held = self.store.edges();
        let is_costly = |read: u32| {
            held > read as usize / 2 * 3 || self.steps > self.recount_steps + STEPS_PER_EDGE * held
        };
        self.read_at.take_if(|&mut read| held > LAZY_EDGES && is_costly(read));
        let keys = |edge: &Edge| [edge.source.id, edge.target.id];
        let query = if self.read_at.is_some() { Query::CommonNeighbours } else { Query::Adjacency };
        let mut lookup = BatchLookup::<EDGES>::new(&self.store, edges.iter().map(keys), query);
        let (mut repeats, mut overflow, mut pending) = (0, None, PendingTriangles::default());
        for (at, edge) in edges.iter().enumerate() {
            let known = lookup.find(&self.store, at, keys(edge));
            match self.add_one(edge, known, limit, &mut lookup, &mut pending) {
                Ok(is_new) => repeats += u64::from(!is_new),
                Err(needed) => {
                    overflow = Some(Overflow { at, needed });
                    break;
                }
            }
            if pending.len > pending.numbers.len() / 2 {
                self.credit(&mut pending);
            }
        }
        self.credit(&mut pending);
        (repeats, overflow)
    }

    /// Returns whether the edge is new.
    #[inline(always)]
    fn add_one<const EDGES: usize>(
        &mut self,
        edge: &Edge,
        [source, target]: [MaybeNode; 2],
        limit: SizeLimit,
        lookup: &mut BatchLookup<EDGES>,
        pending: &mut PendingTriangles,
    ) -> Result<bool, usize> {
        let pair = source.number().zip(target.number());
        if pair.is_some_and(|(u, v)| self.store.has_edge(u, v)) {
            return Ok(false);
        }
        if !self.store.has_capacity(edge) {
            self.grow(edge.source.name.len() + edge.target.name.len(), limit)?;
        }
        if let Some((u, v)) = pair.filter(|_| self.read_at.is_some()) {
            self.count_closed_triangles([u, v], pending);
        }
        let mut number = |found: MaybeNode, end: Node| {
            found.number().unwrap_or_else(|| {
                lookup.note_added(end.id);
                self.store.add_node(ExactNode { id: end.id, triangles: 0 }, end.name)
            })
        };
        let ends = [number(source, edge.source), number(target, edge.target)];
        self.store.add_edge(ends, (), ());
        Ok(true)
    }

    #[inline(never)]
    fn count_closed_triangles(&mut self, ends: [u32; 2], pending: &mut PendingTriangles) {
        self.steps += STEPS_PER_LOOK * self.store.degree(ends[0]).min(self.store.degree(ends[1]));
        let mut closed = 0;
        self.store.for_each_common_neighbour(ends, |number, shared, _| {
            if let Some(place) = pending.numbers.get_mut(pending.len) {
                prefetch(std::slice::from_ref(shared), 0);
                (*place, pending.len) = (number, pending.len + 1);
            } else {
                shared.add_triangles(1);
            }
            closed += 1;
        });
        ends.into_iter().for_each(|end| self.store.node_mut(end).add_triangles(closed));
    }

    fn credit(&mut self, pending: &mut PendingTriangles) {
        for &number in &pending.numbers[..std::mem::take(&mut pending.len)] {
            self.store.node_mut(number).add_triangles(1);
        }
    }

    #[cold]
    fn grow(&mut self, text: usize, limit: SizeLimit) -> Result<(), usize> {
        let nodes_per_edge = self.store.merge(|(), ()| ());
        let edges = self.store.edges();
        let allowed = limit.edges.saturating_sub(edges);
        let wanted = (edges / GROWTH).max(edges.clamp(4, 16));
        let capacity = self.store.fit(
            wanted.min(allowed),
            nodes_per_edge,
            text,
            limit.bytes.saturating_sub(limit.reserve * edges),
        );
        let least = (edges / LEAST_GROWTH).min(allowed).max(1);
        if capacity.recent < least {
            self.shrink_to_fit();
            return Err(self.store.cost(self.store.plan(least, nodes_per_edge, text)));
        }
        self.store.reallocate(capacity);
        Ok(())
    }

    /// Gives back all memory that holds nothing.
    pub(super) fn shrink_to_fit(&mut self) {
        self.store.merge(|(), ()| ());
        self.store.reallocate(self.store.tight_capacity());
    }

    /// Gives up room for new edges, until it takes at most `bytes` or has none.
    pub(super) fn shrink_to(&mut self, bytes: usize) {
        let (spare, nodes_per_edge) = (self.store.spare_edges(), self.store.merge(|(), ()| ()));
        let capacity = self.store.fit(spare, nodes_per_edge, 0, bytes);
        self.store.reallocate(if capacity.recent > 0 { capacity } else { self.store.tight_capacity() });
    }

    /// Leaves it merged, and its triangles to the next read.
    pub(super) fn stop_counting(&mut self) {
        if self.read_at.take().is_some() || self.store.unmerged().len() > 0 {
            self.shrink_to_fit();
        }
    }

    /// Drops the edges for whose ends `is_gone` holds, and the nodes that have none left.
    pub(super) fn drop_edges(&mut self, is_gone: impl Fn([u32; 2]) -> bool) {
        self.store.merge(|(), ()| ());
        self.store.retain(|_, _| 0, |ends, _, ()| ((), !is_gone(ends)));
        self.store.reallocate(self.store.tight_capacity());
        self.read_at = None;
    }

    /// Whether the nodes' triangles are.
    pub(super) fn is_up_to_date(&self) -> bool {
        self.read_at.is_some()
    }

    /// Brings the nodes' triangles up to date.
    pub(super) fn recount(&mut self) {
        self.steps = 0;
        if self.read_at.replace(self.store.edges() as u32).is_none() {
            self.store.numbers().for_each(|u| self.store.node_mut(u).triangles = 0);
            self.recount_steps = self.store.credit_triangles(ExactNode::add_triangles);
            self.store.numbers().for_each(|u| self.store.node_mut(u).triangles /= 2);
        }
    }

    pub(in crate::sampler) fn into_store(mut self) -> GraphStore<Self> {
        self.shrink_to_fit();
        self.store
    }
}

stored_form! {
    #[repr(C, packed(4))]
    struct ExactNode {
        id: NodeId,
        triangles: u64,
    }
}
