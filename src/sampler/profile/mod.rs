//! `profile`, the default: all the figures at once, in fixed memory, whether or not edges repeat.
//!
//! It keeps the whole graph while that fits, and then turns into a [`GraphSketch`] that goes on from the
//! exact figures. A novelty gate stops repeats, a head and a tail sketch the degrees, and a weighted edge
//! sample counts each triangle and wedge as its last edge arrives.
//!
//! Guarantee: exact while the graph fits. After that the counts of nodes, edges, wedges and triangles are
//! unbiased, with 95% intervals, however the budget changes. Degrees and hubs have neither property.
//!
//! Paper: none for the whole; `docs/profile.md` has the method and the proof. It builds on Horvitz and
//! Thompson, 1952, on UltraLogLog (Ertl, 2024), and on headtail (Simpson, Seshadhri and McGregor, 2015).

mod ages;
mod budget;
mod count;
mod gate;
mod head;
mod hub_candidates;
mod payload;
mod ranking;
mod sample;
mod sketch;
mod stored;
mod tail;
#[cfg(test)]
mod tests;
mod weights;

use serde::{Deserialize, Serialize};

use self::{
    budget::{Budget, PinnedSizes},
    sketch::GraphSketch,
};
use super::{
    arguments::Arguments,
    error::Error,
    exact_graph::ExactGraph,
    method::{Capabilities, Method, Retained},
    options::Options,
};
use crate::graph::{Edge, Estimate, Warning};

/// What the struct itself counts for.
const OWN_BYTES: usize = 360;

pub(super) struct Profile {
    budget: Budget,
    seed: u64,
    /// Edges that were seen to break the `distinct` promise.
    repeats_seen: u64,
    mode: Mode,
}

#[derive(Serialize, Deserialize)]
#[expect(
    clippy::large_enum_variant,
    reason = "small graphs are whole, and would pay for a second allocation"
)]
enum Mode {
    Exact(ExactGraph),
    Sampling(Box<GraphSketch>),
}

impl Method for Profile {
    type Params = PinnedSizes;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: true,
        gives_subgraph: false,
        tolerates_repeats: true,
        keeps_any_budget: true,
    };

    fn params(arguments: &mut Arguments) -> Result<PinnedSizes, Error> {
        PinnedSizes::read(arguments)
    }

    fn new(pins: &PinnedSizes, options: &Options) -> Result<Self, Error> {
        let budget = Budget::new(*pins, options)?;
        Ok(Self { budget, seed: options.seed, repeats_seen: 0, mode: Mode::Exact(ExactGraph::new()) })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        self.add_batch(&[edge])
    }

    fn add_batch(&mut self, edges: &[Edge]) -> Result<(), Error> {
        let (repeats, overflow) = match &mut self.mode {
            Mode::Exact(graph) => graph.add(edges, self.budget.exact_limit()),
            Mode::Sampling(sketch) => (sketch.add(edges), None),
        };
        if self.budget.distinct {
            self.repeats_seen = self.repeats_seen.saturating_add(repeats);
        }
        overflow.map_or(Ok(()), |overflow| {
            self.start_sampling();
            self.add_batch(&edges[overflow.at..])
        })
    }

    fn estimate(&self) -> Estimate {
        let mut estimate = match &self.mode {
            Mode::Exact(graph) => graph.estimate(self.bytes()),
            Mode::Sampling(sketch) => sketch.estimate(self.bytes()),
        };
        if self.repeats_seen > 0 {
            let effect =
                if estimate.exact { "will be too high once sampling starts" } else { "are too high" };
            let message = format!(
                "edges were promised to be distinct, but repeats were seen ({} or more), so the figures {effect}; \
                 turn `distinct` off",
                self.repeats_seen
            );
            estimate.warnings.insert(0, Warning::new("repeated_edges", message));
        }
        estimate
    }

    #[inline]
    fn bytes(&self) -> usize {
        OWN_BYTES
            + match &self.mode {
                Mode::Exact(graph) => graph.bytes(),
                Mode::Sampling(sketch) => sketch.bytes(),
            }
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.budget.set_memory(memory)?;
        let limit = self.budget.exact_limit().bytes;
        match &mut self.mode {
            Mode::Sampling(sketch) => sketch.resize(&self.budget),
            Mode::Exact(graph) if graph.bytes() <= limit => {}
            Mode::Exact(graph) if graph.least_bytes() <= limit => graph.shrink_to_fit(),
            Mode::Exact(_) => self.start_sampling(),
        }
        Ok(())
    }

    fn retained(&self) -> Option<Retained> {
        match &self.mode {
            _ if !self.budget.keep_names => None,
            Mode::Exact(graph) => graph.retained(),
            Mode::Sampling(sketch) => sketch.retained(),
        }
    }

    fn validate(&self) -> Result<(), String> {
        match &self.mode {
            _ if !self.budget.is_valid() => Err("the profile's budget is impossible".into()),
            Mode::Exact(_) => Ok(()),
            Mode::Sampling(sketch) => {
                sketch.validate().map_err(|part| format!("the profile's {part} is damaged"))
            }
        }
    }
}

impl Profile {
    #[cold]
    fn start_sampling(&mut self) {
        if let Mode::Exact(graph) = &mut self.mode {
            self.mode = Mode::Sampling(Box::new(GraphSketch::new(graph.take(), &self.budget, self.seed)));
        }
    }
}
