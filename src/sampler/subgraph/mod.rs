//! `pies`, `node`, `edge` and `bfs`: a subgraph of a given number of nodes that should look like the graph.
//!
//! They differ only in their [`Strategy`] for choosing nodes and edges.
//!
//! Guarantee: the sample is a subgraph of the input, within its number of nodes and its budget. They
//! estimate nothing, and how alike the two graphs are is measured, not proved.
//!
//! Paper: Ahmed, Neville and Kompella, "Space-Efficient Sampling from Social Activity Streams", 2012.

mod bfs;
mod bottom_k;
mod pies;
#[cfg(test)]
mod tests;

use serde::{Serialize, de::DeserializeOwned};

pub(super) use self::{
    bfs::Bfs,
    bottom_k::{EdgeSampling, NodeSampling},
    pies::Pies,
};
use super::{
    arguments::Arguments,
    error::Error,
    memory_limit::MemoryLimit,
    method::{Capabilities, Method, Retained},
    options::Options,
    repeats::RepeatDetector,
    sampled_graph::SampledGraph,
    stored_form::stored_form,
};
use crate::graph::{Adjacency, Edge, Estimate, Subgraph, Warning};

/// A sample must have room for the two ends of an edge.
const LEAST_NODES: usize = 2;

/// How a method chooses its nodes and edges.
pub(super) trait Strategy: Serialize + DeserializeOwned + Send {
    type Params;

    /// What the struct of its [`SubgraphSampler`] counts for.
    const OWN_BYTES: usize;

    fn params(arguments: &mut Arguments) -> Result<Self::Params, Error>;

    fn new(params: &Self::Params, seed: u64) -> Self;

    /// The most nodes that the sample may have.
    fn limit(&self) -> usize;

    /// Takes an edge that is not held. `time` counts such edges from 1.
    fn offer(&mut self, graph: &mut SampledGraph, edge: Edge, time: u64);

    /// Gives something up for good, to come nearer to `memory`. Says whether there was anything to give.
    fn shrink(&mut self, graph: &mut SampledGraph, memory: usize) -> bool;

    /// What it keeps on the heap, besides the graph.
    fn bytes(&self, graph: &SampledGraph) -> usize;

    fn warning(&self, _time: u64) -> Option<Warning> {
        None
    }
}

pub(super) struct SubgraphSampler<S> {
    strategy: S,
    graph: SampledGraph,
    /// Edges seen, but for repeats of held ones.
    offered: u64,
    repeats: RepeatDetector,
    budget: MemoryLimit,
}

impl<S: Strategy> Method for SubgraphSampler<S> {
    type Params = S::Params;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: true,
        gives_subgraph: true,
        tolerates_repeats: false,
        keeps_any_budget: true,
        removes: false,
        merges: false,
    };

    fn params(arguments: &mut Arguments) -> Result<S::Params, Error> {
        S::params(arguments)
    }

    fn new(params: &S::Params, options: &Options) -> Result<Self, Error> {
        let (strategy, graph) = (S::new(params, options.seed), SampledGraph::new(options.keep_names));
        Ok(Self {
            strategy,
            graph,
            offered: 0,
            repeats: RepeatDetector::default(),
            budget: MemoryLimit::new(options.memory)?,
        })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        if !self.repeats.is_held(edge, |key| self.graph.find_edge(key)) {
            self.offered += 1;
            self.strategy.offer(&mut self.graph, edge, self.offered);
            self.fit();
        }
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        let warnings = [
            self.repeats.warning(),
            self.budget.warning(|| format!("it was cut back, and has {} nodes", self.graph.nodes())),
            self.strategy.warning(self.offered),
        ];
        Estimate {
            exact: self.graph.edges() as u64 == self.offered,
            sample: self.graph.size(self.bytes()),
            subgraph: Some(Subgraph::of(&self.graph.adjacency())),
            warnings: warnings.into_iter().flatten().collect(),
            ..Estimate::default()
        }
    }

    fn bytes(&self) -> usize {
        S::OWN_BYTES + self.graph.bytes() + self.strategy.bytes(&self.graph) + self.repeats.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.budget.set(memory).map(|()| self.fit())
    }

    fn retained(&self) -> Option<Retained> {
        self.graph.retained()
    }

    fn subgraph(&self) -> Option<Adjacency> {
        Some(self.graph.adjacency())
    }

    fn validate(&self) -> Result<(), String> {
        if self.strategy.limit() < LEAST_NODES.max(self.graph.nodes()) || self.offered > u64::MAX / 2 {
            return Err("an impossible sample size".into());
        }
        self.budget.validate()
    }
}

impl<S: Strategy> SubgraphSampler<S> {
    #[inline]
    fn fit(&mut self) {
        while self.budget.is_exceeded_by(self.bytes())
            && self.strategy.shrink(&mut self.graph, self.budget.memory())
        {}
    }
}

/// Holds an edge if both its ends are held.
fn induce(graph: &mut SampledGraph, edge: Edge) {
    if let [Some(u), Some(v)] = graph.find_ends(edge) {
        graph.join([u, v], ());
    }
}

stored_form! {
    struct SubgraphSampler<S> {
        strategy: S,
        graph: SampledGraph,
        offered: u64,
        repeats: RepeatDetector,
        budget: MemoryLimit,
    }
}
