//! Streaming node sampling and edge sampling (Algorithms 1 and 2), which keep what has the least hashes.
//!
//! A full budget evicts the greatest hash, which leaves just the sample of a smaller size.

use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use super::{Rule, induce};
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

/// The hashes of what is held, and the bar that a new one must be under.
#[derive(Serialize, Deserialize)]
struct Hashes {
    /// The least hash that was evicted. Letting a greater one in would favour latecomers.
    bar: u64,
    /// Gathered again from the graph after a restore.
    #[serde(skip)]
    heap: BinaryHeap<u64>,
}

impl Hashes {
    fn new() -> Self {
        Self { bar: u64::MAX, heap: BinaryHeap::new() }
    }

    fn of(&mut self, held: usize, hash: impl Fn(u32) -> u64) -> &mut Self {
        if self.heap.len() != held || self.heap.capacity() > 2 * held + 4 {
            self.heap = BinaryHeap::with_capacity(held + held / 2);
            self.heap.extend((0..held as u32).map(hash));
        }
        self
    }

    fn evict(&mut self) -> Option<u64> {
        self.bar = self.heap.pop()?;
        Some(self.bar)
    }
}

/// The nodes of least hash, and the edges between them.
#[derive(Serialize, Deserialize)]
pub(in crate::sampler) struct NodeSampling {
    limit: usize,
    hashes: Hashes,
}

impl NodeSampling {
    fn hashes(&mut self, graph: &Held) -> &mut Hashes {
        self.hashes.of(graph.nodes(), |node| graph.id(node))
    }

    fn evict(&mut self, graph: &mut Held) -> bool {
        let node = self.hashes(graph).evict().and_then(|id| graph.find_node(id));
        node.map(|node| graph.remove_node(node)).is_some()
    }
}

impl Rule for NodeSampling {
    type Params = usize;

    fn params(arguments: &mut Arguments) -> Result<usize, Error> {
        arguments.size("nodes")
    }

    fn new(&limit: &usize, _: u64) -> Self {
        Self { limit, hashes: Hashes::new() }
    }

    fn limit(&self) -> usize {
        self.limit
    }

    fn offer(&mut self, graph: &mut Held, edge: Edge, _: u64) {
        for node in [edge.source, edge.target] {
            if node.id < self.hashes.bar && graph.find_node(node.id).is_none() {
                self.hashes(graph).heap.push(node.id);
                graph.add_node(node);
            }
        }
        while graph.nodes() > self.limit && self.evict(graph) {}
        induce(graph, edge);
    }

    fn shed(&mut self, graph: &mut Held, _: usize) -> bool {
        self.evict(graph)
    }

    fn bytes(&self, graph: &Held) -> usize {
        HEAP_BYTES * graph.nodes()
    }
}

/// As many edges of least hash as have at most `limit` ends between them.
#[derive(Serialize, Deserialize)]
pub(in crate::sampler) struct EdgeSampling {
    limit: usize,
    hashes: Hashes,
}

impl EdgeSampling {
    fn hashes(&mut self, graph: &Held) -> &mut Hashes {
        self.hashes.of(graph.edges(), |edge| graph.key(edge))
    }

    fn evict(&mut self, graph: &mut Held) -> bool {
        let edge = self.hashes(graph).evict().and_then(|key| graph.find_edge(key));
        edge.map(|edge| graph.remove_edge(edge)).is_some()
    }
}

impl Rule for EdgeSampling {
    type Params = usize;

    fn params(arguments: &mut Arguments) -> Result<usize, Error> {
        arguments.size("nodes")
    }

    fn new(&limit: &usize, _: u64) -> Self {
        Self { limit, hashes: Hashes::new() }
    }

    fn limit(&self) -> usize {
        self.limit
    }

    fn offer(&mut self, graph: &mut Held, edge: Edge, _: u64) {
        let key = edge_key(edge.source.id, edge.target.id);
        if key < self.hashes.bar {
            self.hashes(graph).heap.push(key);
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
