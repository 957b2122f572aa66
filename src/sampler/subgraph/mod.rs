//! The four methods of Ahmed, Neville and Kompella (2012), which keep a subgraph of a given number of
//! nodes that should look like the whole graph. They estimate nothing: their result is the sample.

mod bfs;
mod bottom_k;
mod pies;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize, de::DeserializeOwned};

pub(super) use self::{
    bfs::Bfs,
    bottom_k::{EdgeSampling, NodeSampling},
    pies::Pies,
};
use super::{
    Error, Options,
    memory_limit::Budget,
    method::{Method, Retained},
    repeats::Repeats,
    sampled_graph::Held,
    spec::Arguments,
};
use crate::graph::{Adjacency, Edge, Estimate, Subgraph, Warning};

/// A sample must have room for the two ends of an edge.
const LEAST_NODES: usize = 2;

/// How a method chooses its nodes and edges.
pub(super) trait Rule: Serialize + DeserializeOwned + Send {
    type Params;

    fn params(arguments: &mut Arguments) -> Result<Self::Params, Error>;

    fn new(params: &Self::Params, seed: u64) -> Self;

    /// The most nodes that the sample may have.
    fn limit(&self) -> usize;

    /// Takes an edge that is not held. `time` counts such edges from 1.
    fn offer(&mut self, graph: &mut Held, edge: Edge, time: u64);

    /// Gives something up for good, to come nearer to `memory`. Says whether there was anything to give.
    fn shed(&mut self, graph: &mut Held, memory: usize) -> bool;

    /// What it keeps on the heap, besides the graph.
    fn bytes(&self, graph: &Held) -> usize;

    fn warning(&self, _time: u64) -> Option<Warning> {
        None
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Lookalike<R> {
    rule: R,
    graph: Held,
    /// Edges seen, but for repeats of held ones.
    offered: u64,
    repeats: Repeats,
    budget: Budget,
}

impl<R: Rule> Method for Lookalike<R> {
    type Params = R::Params;

    fn params(arguments: &mut Arguments) -> Result<R::Params, Error> {
        R::params(arguments)
    }

    fn new(params: &R::Params, options: &Options) -> Result<Self, Error> {
        let (rule, graph) = (R::new(params, options.seed), Held::new(options.keep_names));
        Ok(Self {
            rule,
            graph,
            offered: 0,
            repeats: Repeats::default(),
            budget: Budget::new(options.memory)?,
        })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        if !self.repeats.is_held(edge, |key| self.graph.find_edge(key)) {
            self.offered += 1;
            self.rule.offer(&mut self.graph, edge, self.offered);
            self.fit();
        }
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        let warnings = [
            self.repeats.warning(),
            self.budget.warning(|| format!("it was cut back, and has {} nodes", self.graph.nodes())),
            self.rule.warning(self.offered),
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
        size_of::<Self>() + self.graph.bytes() + self.rule.bytes(&self.graph) + self.repeats.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.budget.set(memory).map(|()| self.fit())
    }

    fn retained(&self) -> Option<Retained> {
        self.graph.retained()
    }

    fn lookalike(&self) -> Option<Adjacency> {
        Some(self.graph.adjacency())
    }

    fn validate(&self) -> Result<(), String> {
        if self.rule.limit() < LEAST_NODES.max(self.graph.nodes()) || self.offered > u64::MAX / 2 {
            return Err("an impossible sample size".into());
        }
        self.budget.validate()
    }
}

impl<R: Rule> Lookalike<R> {
    #[inline]
    fn fit(&mut self) {
        while self.budget.is_passed_by(self.bytes()) && self.rule.shed(&mut self.graph, self.budget.memory())
        {
        }
    }
}

/// Holds an edge if both its ends are held.
fn induce(graph: &mut Held, edge: Edge) {
    if let [Some(u), Some(v)] = graph.find_ends(edge) {
        graph.join([u, v], ());
    }
}
