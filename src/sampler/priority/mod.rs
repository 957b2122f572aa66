//! `priority`: the figures of `profile` from a weighted sample, which release 0.1 ran under that name.
//!
//! It keeps the whole graph while that fits, and then turns into a [`GraphSketch`] that goes on from the
//! exact figures. A novelty gate stops repeats, a head and a tail sketch the degrees, and a weighted edge
//! sample counts each triangle and wedge as its last edge arrives.
//!
//! With repeats allowed it sees a triangle only if all three edges pass the gate, so its count is poor on a
//! graph of many times its budget. It can neither remove nor merge.
//!
//! Guarantee: exact while the graph fits. After that the counts of nodes, edges, wedges and triangles are
//! unbiased, with 95% intervals, however the budget changes. Hubs have intervals too.
//!
//! Paper: none for the whole; `sample/` has the method and the proof. It builds on Horvitz and Thompson,
//! 1952, on UltraLogLog (Ertl, 2024), and on headtail (Simpson, Seshadhri and McGregor, 2015).

mod ages;
mod count;
mod payload;
mod ranking;
mod sample;
mod shares;
mod sketch;
mod stored;
mod weights;

use serde::{Deserialize, Serialize};

use self::sketch::GraphSketch;
use super::{
    arguments::Arguments,
    budget::{Budget, PinnedSizes},
    error::Error,
    exact_graph::ExactGraph,
    method::{Capabilities, Method, Retained},
    options::Options,
    repeats::broken_promise,
};
use crate::graph::{Edge, Estimate};

/// What the struct itself counts for.
const OWN_BYTES: usize = 360;

pub(super) struct Priority {
    budget: Budget,
    seed: u64,
    /// Edges that were seen to break the `distinct` promise.
    repeats_seen: u64,
    mode: Mode,
}

#[derive(Serialize, Deserialize)]
#[expect(
    clippy::large_enum_variant,
    reason = "small graphs are exact, and would pay for a second allocation"
)]
enum Mode {
    Exact(ExactGraph),
    Sampling(Box<GraphSketch>),
}

impl Method for Priority {
    type Params = PinnedSizes;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: true,
        gives_subgraph: false,
        tolerates_repeats: true,
        keeps_any_budget: true,
        removes: false,
        merges: false,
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
            Mode::Exact(graph) => graph.add(edges, shares::exact_limit(&self.budget)),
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
        let effect = if estimate.exact { "will be too high once sampling starts" } else { "are too high" };
        estimate.warnings.splice(..0, broken_promise(self.repeats_seen, effect));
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
        let limit = shares::exact_limit(&self.budget).bytes;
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
            _ if !self.budget.is_valid() => Err("the sampler's budget is impossible".into()),
            Mode::Exact(_) => Ok(()),
            Mode::Sampling(sketch) => {
                sketch.validate().map_err(|part| format!("the sampler's {part} is damaged"))
            }
        }
    }
}

impl Priority {
    /// `None` once it samples.
    pub(super) fn exact_graph(&self) -> Option<&ExactGraph> {
        if let Mode::Exact(graph) = &self.mode { Some(graph) } else { None }
    }

    /// Its graph and all that it was made with, if it has dropped nothing yet. That leaves it empty.
    pub(super) fn take_exact(&mut self) -> Option<(Budget, u64, ExactGraph)> {
        let Mode::Exact(graph) = &mut self.mode else { return None };
        Some((self.budget, self.repeats_seen, std::mem::replace(graph, ExactGraph::new())))
    }

    #[cold]
    fn start_sampling(&mut self) {
        if let Mode::Exact(graph) = &mut self.mode {
            self.mode = Mode::Sampling(Box::new(GraphSketch::new(graph.take(), &self.budget, self.seed)));
        }
    }
}
