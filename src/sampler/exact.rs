//! `exact`: keeps the whole graph, and counts on it.
//!
//! Guarantee: every figure is the true one, through repeats, removals and merges, as long as no two nodes share a
//! 64-bit hash. It can drop nothing, so it refuses an edge that would take it past its budget.
//!
//! Paper: none for the method. Triangles are counted in bulk as in Chiba and Nishizeki, 1985.

use super::{
    arguments::Arguments,
    error::Error,
    exact_graph::{DynamicGraph, ExactGraph, SizeLimit},
    method::{Capabilities, Method, Retained},
    options::Options,
    stored_form::stored_form,
};
use crate::graph::{Edge, Estimate};

/// What the struct itself counts for.
const OWN_BYTES: usize = 312;

pub(super) struct Exact {
    graph: DynamicGraph,
    memory: Option<usize>,
    keep_names: bool,
}

impl Method for Exact {
    type Params = ();

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: true,
        gives_subgraph: false,
        tolerates_repeats: true,
        keeps_any_budget: false,
        removes: true,
        merges: true,
    };

    fn params(_: &mut Arguments) -> Result<(), Error> {
        Ok(())
    }

    fn new((): &(), options: &Options) -> Result<Self, Error> {
        let mut exact =
            Self { graph: ExactGraph::new().into(), memory: None, keep_names: options.keep_names };
        options.memory.map_or(Ok(()), |memory| exact.resize(memory))?;
        Ok(exact)
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        self.add_batch(&[edge])
    }

    fn add_batch(&mut self, edges: &[Edge]) -> Result<(), Error> {
        let bytes = self.graph_bytes();
        let (_, Some(overflow)) = self.graph.add(edges, SizeLimit { bytes, edges: usize::MAX, reserve: 0 })
        else {
            return Ok(());
        };
        Err(Error::Memory {
            needed: OWN_BYTES + overflow.needed,
            budget: self.memory.unwrap_or(self.bytes()),
        })
    }

    fn remove(&mut self, edge: Edge) {
        self.graph.remove(&edge, self.graph_bytes());
    }

    fn clear(&mut self) {
        self.graph = ExactGraph::new().into();
    }

    fn merge(&mut self, other: &Self) -> Result<(), Error> {
        other.graph.try_for_each(|edges| self.add_batch(edges))
    }

    fn estimate(&self) -> Estimate {
        self.graph.estimate(self.bytes())
    }

    fn estimate_with_squares(&self) -> Estimate {
        Estimate { squares: Some(self.graph.squares()), ..self.estimate() }
    }

    fn bytes(&self) -> usize {
        OWN_BYTES + self.graph.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.graph.expect_reads();
        let fitted =
            memory.checked_sub(OWN_BYTES).map_or(Err(self.graph.bytes()), |bytes| self.graph.fit(bytes));
        fitted.map_err(|needed| Error::Memory { needed: OWN_BYTES + needed, budget: memory })?;
        self.memory = Some(memory);
        Ok(())
    }

    fn retained(&self) -> Option<Retained> {
        self.keep_names.then(|| self.graph.retained()).flatten()
    }

    fn validate(&self) -> Result<(), String> {
        // The store checks itself as it is read.
        Ok(())
    }
}

impl Exact {
    pub(super) fn graph(&self) -> &DynamicGraph {
        &self.graph
    }

    pub(super) fn expect_one_read(&mut self) {
        if self.memory.is_none() {
            self.graph.expect_one_read();
        }
    }

    fn graph_bytes(&self) -> usize {
        self.memory.map_or(usize::MAX, |memory| memory.saturating_sub(OWN_BYTES))
    }
}

stored_form! {
    struct Exact {
        #[serde(serialize_with = "DynamicGraph::serialize_left", deserialize_with = "DynamicGraph::deserialize_left")]
        graph: DynamicGraph,
        memory: Option<usize>,
        keep_names: bool,
    }
}
