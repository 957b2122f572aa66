//! `exact`: keeps the whole graph, and counts on it.
//!
//! Guarantee: every figure is the true one, whether or not edges repeat, as long as no two nodes share a
//! 64-bit hash. It can drop nothing, so it refuses an edge that would take it past its budget.
//!
//! Paper: none for the method. Triangles are counted in bulk as in Chiba and Nishizeki, 1985.

use super::{
    arguments::Arguments,
    error::Error,
    exact_graph::{ExactGraph, SizeLimit},
    method::{Capabilities, Method, Retained},
    options::Options,
    stored_form::stored_form,
};
use crate::graph::{Edge, Estimate};

/// What the struct itself counts for.
const OWN_BYTES: usize = 312;

pub(super) struct Exact {
    graph: ExactGraph,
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
    };

    fn params(_: &mut Arguments) -> Result<(), Error> {
        Ok(())
    }

    fn new((): &(), options: &Options) -> Result<Self, Error> {
        let mut exact = Self { graph: ExactGraph::new(), memory: None, keep_names: options.keep_names };
        options.memory.map_or(Ok(()), |memory| exact.resize(memory))?;
        Ok(exact)
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        self.add_batch(&[edge])
    }

    fn add_batch(&mut self, edges: &[Edge]) -> Result<(), Error> {
        let bytes = self.memory.map_or(usize::MAX, |memory| memory.saturating_sub(OWN_BYTES));
        let (_, Some(overflow)) = self.graph.add(edges, SizeLimit { bytes, edges: usize::MAX, reserve: 0 })
        else {
            return Ok(());
        };
        Err(Error::Memory {
            needed: OWN_BYTES + overflow.needed,
            budget: self.memory.unwrap_or(self.bytes()),
        })
    }

    fn estimate(&self) -> Estimate {
        self.graph.estimate(self.bytes())
    }

    fn bytes(&self) -> usize {
        OWN_BYTES + self.graph.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        if self.bytes() > memory {
            let needed = OWN_BYTES + self.graph.least_bytes();
            if needed > memory {
                return Err(Error::Memory { needed, budget: memory });
            }
            self.graph.shrink_to_fit();
        }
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

stored_form! {
    struct Exact {
        graph: ExactGraph,
        memory: Option<usize>,
        keep_names: bool,
    }
}
