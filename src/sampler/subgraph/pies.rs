//! Partially induced edge sampling (Algorithm 4).
//!
//! Random edges bring their ends into the sample, in place of random nodes, and every edge between two
//! held nodes is held. A full budget evicts a random node and leaves its place empty.
//!
//! Guarantee: once full, it has exactly its number of nodes, and each edge that came while both its ends
//! were held and has not lost one since.
//!
//! Paper: Ahmed, Neville and Kompella, 2012. The default rule is that of their journal version.
//!
//! As printed, an edge is chosen with the probability (edges held now) / `t`, so induced edges drive up the
//! turnover. Unlike the paper's, the two evicted nodes are never one node, nor ends of the new edge.

use super::{LEAST_NODES, Strategy, induce};
use crate::{
    graph::Edge,
    sampler::{
        arguments::Arguments, error::Error, rng::Rng, sampled_graph::SampledGraph, stored_form::stored_form,
    },
};

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sampler) struct Params {
    nodes: usize,
    /// An edge's chance follows the edges held now, as the paper prints it, and not those held when the
    /// sample first filled, as the authors' journal version has it.
    as_printed: bool,
}

pub(in crate::sampler) struct Pies {
    params: Params,
    edges_when_full: Option<f64>,
    rng: Rng,
}

impl Strategy for Pies {
    type Params = Params;

    const OWN_BYTES: usize = 224;

    fn params(arguments: &mut Arguments) -> Result<Params, Error> {
        let nodes = arguments.size("nodes")?;
        let known = |rule: &String| rule == "journal" || rule == "printed";
        let rule = arguments.optional("rule", "journal or printed", known)?;
        Ok(Params { nodes, as_printed: rule.is_some_and(|rule| rule == "printed") })
    }

    fn new(params: &Params, seed: u64) -> Self {
        Self { params: params.clone(), edges_when_full: None, rng: Rng::new(seed) }
    }

    fn limit(&self) -> usize {
        self.params.nodes
    }

    fn offer(&mut self, graph: &mut SampledGraph, edge: Edge, time: u64) {
        let chosen = self.edges_when_full.is_none_or(|when_full| {
            let edges = if self.params.as_printed { graph.edges() as f64 } else { when_full };
            self.rng.bernoulli(edges / time as f64)
        });
        if chosen {
            graph.add_node(edge.source);
            graph.add_node(edge.target);
            while graph.nodes() > self.limit() {
                let evicted = self.rng.below(graph.nodes()) as u32;
                if ![edge.source.id, edge.target.id].contains(&graph.id(evicted)) {
                    graph.remove_node(evicted);
                }
            }
        }
        induce(graph, edge);
        if graph.nodes() == self.limit() {
            self.edges_when_full.get_or_insert(graph.edges() as f64);
        }
    }

    fn shrink(&mut self, graph: &mut SampledGraph, _: usize) -> bool {
        let before = graph.nodes();
        if before <= LEAST_NODES {
            return false;
        }
        // A smaller sample would have filled on fewer edges.
        let when_full = self.edges_when_full.unwrap_or(graph.edges() as f64);
        self.edges_when_full = Some(when_full * (before - 1) as f64 / before as f64);
        self.params.nodes = before - 1;
        graph.remove_node(self.rng.below(before) as u32);
        true
    }

    fn bytes(&self, _: &SampledGraph) -> usize {
        0
    }
}

stored_form! {
    struct Params {
        nodes: usize,
        as_printed: bool,
    }

    struct Pies {
        params: Params,
        edges_when_full: Option<f64>,
        rng: Rng,
    }
}
