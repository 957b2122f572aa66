//! Builds a graph that has no budget and is read only once it is whole. Its nodes are numbered as they come, and its edges
//! wait to be sorted into the rows together.

use super::{TriangleCounter, counter::ExactNode};
use crate::{
    graph::{Edge, Node},
    sampler::{
        method::BATCH,
        store::{BatchLookup, MaybeNode, Query},
    },
};

/// A graph of fewer edges gains nothing by it.
pub(super) const LEAST_EDGES: usize = 1 << 16;

/// It is full with so many times the edges that are in the rows, or with the second if that is more.
const GROWTH: usize = 3;
const LEAST_ROOM: usize = 1 << 20;

/// The numbers of each edge's ends.
#[derive(Default)]
pub(super) struct Backlog(Vec<[u32; 2]>);

impl Backlog {
    /// Takes up to [`BATCH`] edges, unless the graph might then be too large to address.
    pub(super) fn add(&mut self, graph: &mut TriangleCounter, edges: &[Edge]) -> bool {
        if self.0.is_empty() {
            graph.stop_counting();
        }
        let (store, text) =
            (&mut graph.store, edges.iter().map(|it| it.source.name.len() + it.target.name.len()).sum());
        if !store.reserve_nodes(2 * edges.len(), text, self.0.len() + edges.len()) {
            return false;
        }
        let keys = |edge: &Edge| [edge.source.id, edge.target.id];
        let mut lookup = BatchLookup::<BATCH>::new(store, edges.iter().map(keys), Query::Numbers);
        for (at, edge) in edges.iter().enumerate() {
            let [source, target] = lookup.find(store, at, keys(edge));
            let mut number = |found: MaybeNode, end: Node| {
                found.number().unwrap_or_else(|| {
                    lookup.note_added(end.id);
                    store.add_node(ExactNode { id: end.id, triangles: 0 }, end.name)
                })
            };
            self.0.push([number(source, edge.source), number(target, edge.target)]);
        }
        if self.0.len() >= LEAST_ROOM.max(GROWTH * store.edges()) {
            store.absorb(&self.0);
            self.0.clear();
        }
        true
    }

    pub(super) fn bytes(&self) -> usize {
        8 * self.0.len()
    }

    /// Leaves the graph as any other.
    pub(super) fn finish(self, graph: &mut TriangleCounter) {
        if !self.0.is_empty() {
            graph.store.absorb(&self.0);
        }
        if graph.store.edges() >= LEAST_EDGES {
            graph.shrink_to_fit();
        }
    }
}
