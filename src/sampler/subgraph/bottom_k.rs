//! Streaming node sampling and edge sampling (Algorithms 1 and 2), which keep what has the least hashes.
//!
//! A full budget evicts the greatest hash, which leaves just the sample of a smaller size.
//!
//! Guarantee: `node` is the subgraph induced by a uniform sample of nodes, and `edge` a uniform sample of
//! edges, in whatever order the stream comes.
//!
//! Paper: Ahmed, Neville and Kompella, 2012, where they are rivals of PIES.
//!
//! Its edge sampling prunes at the end. This prunes as it goes, with the same result.

use std::collections::BinaryHeap;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Strategy, induce};
use crate::{
    graph::Edge,
    sampler::{arguments::Arguments, error::Error, hash::edge_key, sampled_graph::SampledGraph},
};

/// A heap's entry, and as much again to spare.
const HEAP_BYTES: usize = 16;

/// The nodes of least hash, and the edges between them.
pub(in crate::sampler) type NodeSampling = BottomK<false>;

/// As many edges of least hash as have at most `limit` ends between them.
pub(in crate::sampler) type EdgeSampling = BottomK<true>;

pub(in crate::sampler) struct BottomK<const OF_EDGES: bool> {
    limit: usize,
    /// The least hash that was evicted. Letting a greater one in would favour latecomers.
    threshold: u64,
    /// The hashes of what is held, gathered again after a restore.
    heap: BinaryHeap<u64>,
}

impl<const OF_EDGES: bool> BottomK<OF_EDGES> {
    fn held(graph: &SampledGraph) -> usize {
        if OF_EDGES { graph.edges() } else { graph.nodes() }
    }

    fn heap(&mut self, graph: &SampledGraph) -> &mut BinaryHeap<u64> {
        let held = Self::held(graph);
        if self.heap.len() != held || self.heap.capacity() > 2 * held + 4 {
            self.heap = BinaryHeap::with_capacity(held + held / 2);
            self.heap.extend((0..held as u32).map(|at| if OF_EDGES { graph.key(at) } else { graph.id(at) }));
        }
        &mut self.heap
    }

    fn evict(&mut self, graph: &mut SampledGraph) -> Option<()> {
        self.threshold = self.heap(graph).pop()?;
        if OF_EDGES {
            graph.remove_edge(graph.find_edge(self.threshold)?);
        } else {
            graph.remove_node(graph.find_node(self.threshold)?);
        }
        Some(())
    }
}

impl<const OF_EDGES: bool> Strategy for BottomK<OF_EDGES> {
    type Params = usize;

    const OWN_BYTES: usize = 224;

    fn params(arguments: &mut Arguments) -> Result<usize, Error> {
        arguments.size("nodes")
    }

    fn new(&limit: &usize, _: u64) -> Self {
        Self { limit, threshold: u64::MAX, heap: BinaryHeap::new() }
    }

    fn limit(&self) -> usize {
        self.limit
    }

    fn offer(&mut self, graph: &mut SampledGraph, edge: Edge, _: u64) {
        if OF_EDGES {
            let key = edge_key(edge.source.id, edge.target.id);
            if key < self.threshold {
                self.heap(graph).push(key);
                graph.add_edge(edge, ());
            }
        } else {
            for node in [edge.source, edge.target] {
                if node.id < self.threshold && graph.find_node(node.id).is_none() {
                    self.heap(graph).push(node.id);
                    graph.add_node(node);
                }
            }
        }
        while graph.nodes() > self.limit && self.evict(graph).is_some() {}
        if !OF_EDGES {
            induce(graph, edge);
        }
    }

    fn shrink(&mut self, graph: &mut SampledGraph, _: usize) -> bool {
        self.evict(graph).is_some()
    }

    fn bytes(&self, graph: &SampledGraph) -> usize {
        HEAP_BYTES * Self::held(graph)
    }
}

impl<const OF_EDGES: bool> Serialize for BottomK<OF_EDGES> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.limit, self.threshold).serialize(serializer)
    }
}

impl<'de, const OF_EDGES: bool> Deserialize<'de> for BottomK<OF_EDGES> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (limit, threshold) = <(usize, u64)>::deserialize(from)?;
        Ok(Self { limit, threshold, heap: BinaryHeap::new() })
    }
}
