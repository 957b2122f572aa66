//! Streaming node sampling and edge sampling (Algorithms 1 and 2), which keep what has the least hashes.
//!
//! A full budget evicts the greatest hash, which leaves just the sample of a smaller size.

use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::{LEAST_NODES, Rule, induce};
use crate::{
    graph::Edge,
    sampler::{
        Error,
        parts::{Held, edge_key},
        spec::Arguments,
    },
};

/// A heap's entry, and as much again to spare.
const HEAP_BYTES: usize = 2 * size_of::<u64>();

/// The hashes of what is held. They are not stored, but gathered again after a restore.
#[derive(Default)]
struct Hashes(BinaryHeap<u64>);

impl Hashes {
    fn of(&mut self, held: usize, hash: impl Fn(u32) -> u64) -> &mut BinaryHeap<u64> {
        if self.0.len() != held || self.0.capacity() > 2 * held + 4 {
            self.0 = BinaryHeap::with_capacity(held + held / 2);
            self.0.extend((0..held as u32).map(hash));
        }
        &mut self.0
    }
}

/// The nodes of least hash, and the edges between them.
#[derive(Serialize, Deserialize)]
pub(in crate::sampler) struct NodeSampling {
    limit: usize,
    #[serde(skip)]
    hashes: Hashes,
}

impl NodeSampling {
    fn heap(&mut self, graph: &Held) -> &mut BinaryHeap<u64> {
        self.hashes.of(graph.nodes(), |node| graph.id(node))
    }

    fn evict(&mut self, graph: &mut Held) {
        if let Some(node) = self.heap(graph).pop().and_then(|id| graph.find_node(id)) {
            graph.remove_node(node);
        }
    }
}

impl Rule for NodeSampling {
    type Params = usize;

    fn params(arguments: &mut Arguments) -> Result<usize, Error> {
        arguments.size("nodes")
    }

    fn new(&limit: &usize, _: u64) -> Self {
        Self { limit, hashes: Hashes::default() }
    }

    fn limit(&self) -> usize {
        self.limit
    }

    fn offer(&mut self, graph: &mut Held, edge: Edge, _: u64) {
        for node in [edge.source, edge.target] {
            let is_full = graph.nodes() >= self.limit;
            let has_a_place = !is_full || self.heap(graph).peek().is_some_and(|&greatest| node.id < greatest);
            if has_a_place && graph.find_node(node.id).is_none() {
                if is_full {
                    self.evict(graph);
                }
                self.heap(graph).push(node.id);
                graph.add_node(node);
            }
        }
        induce(graph, edge);
    }

    fn shed(&mut self, graph: &mut Held, _: usize) -> bool {
        let can = graph.nodes() > LEAST_NODES;
        if can {
            self.evict(graph);
            self.limit = graph.nodes();
        }
        can
    }

    fn bytes(&self, graph: &Held) -> usize {
        HEAP_BYTES * graph.nodes()
    }
}

/// As many edges of least hash as have at most `limit` ends between them.
#[derive(Serialize, Deserialize)]
pub(in crate::sampler) struct EdgeSampling {
    limit: usize,
    /// The least hash that was evicted. Letting a greater one in would favour late edges.
    bar: u64,
    #[serde(skip)]
    hashes: Hashes,
}

impl EdgeSampling {
    fn heap(&mut self, graph: &Held) -> &mut BinaryHeap<u64> {
        self.hashes.of(graph.edges(), |edge| graph.key(edge))
    }

    fn evict(&mut self, graph: &mut Held) -> bool {
        let Some(edge) = self.heap(graph).pop().and_then(|key| graph.find_edge(key)) else { return false };
        self.bar = graph.key(edge);
        graph.remove_edge(edge);
        true
    }
}

impl Rule for EdgeSampling {
    type Params = usize;

    fn params(arguments: &mut Arguments) -> Result<usize, Error> {
        arguments.size("nodes")
    }

    fn new(&limit: &usize, _: u64) -> Self {
        Self { limit, bar: u64::MAX, hashes: Hashes::default() }
    }

    fn limit(&self) -> usize {
        self.limit
    }

    fn offer(&mut self, graph: &mut Held, edge: Edge, _: u64) {
        let key = edge_key(edge.source.id, edge.target.id);
        if key < self.bar {
            self.heap(graph).push(key);
            graph.add_edge(edge, ());
            while graph.nodes() > self.limit && self.evict(graph) {}
        }
    }

    fn shed(&mut self, graph: &mut Held, _: usize) -> bool {
        self.evict(graph)
    }

    fn bytes(&self, graph: &Held) -> usize {
        HEAP_BYTES * graph.edges()
    }
}
