//! `profile`, the default: all the figures at once, in fixed memory, through repeats, removals and merges.
//!
//! It keeps the whole graph while that fits. Then each node gets a colour by its hash, and an edge is held only if its
//! ends have the same colour. With a share τ of the edges held, so is τ² of the triangles. A sample of nodes sees what
//! the colours can't, and while the graph only grows a degree sketch sharpens the rest.
//!
//! Guarantee: exact while the graph fits. After that the counts of nodes, edges, wedges, triangles, squares and
//! cycles are unbiased, but for the choice of which sample counts the shapes among hubs. They and the hubs have 95% intervals,
//! however the budget changes.
//!
//! Paper: the colours are those of Pagh and Tsourakakis, 2012. `docs/internals/profile.md` has an overview.

mod colour;
mod core;
mod core_triangles;
mod directed;
mod estimate;
mod filter;
mod node;
mod node_sample;
mod pending;
mod shares;
mod sketch;
mod squares;
mod temporal;
mod thirds;

use serde::{Deserialize, Serialize};

pub(crate) use self::filter::{EdgeFilter, Floors};
pub(super) use self::temporal::{Plain, Temporal};
use self::{
    colour::ColourSample,
    shares::{OWN_BYTES, exact_limit},
    sketch::Sketch,
};
use super::{
    arguments::Arguments,
    budget::{Budget, PinnedSizes},
    error::Error,
    exact_graph::{DynamicGraph, ExactGraph},
    method::{Capabilities, Method, Retained},
    options::Options,
    repeats::broken_promise,
    stored_form::stored_form,
};
use crate::graph::{Edge, Estimate, Node, NodeEstimate};

pub(super) struct Profile {
    budget: Budget,
    seed: u64,
    /// Edges that were seen to come again while the graph was exact.
    repeats_seen: u64,
    mode: Mode,
    /// Once it samples, its edges may wait in scratch memory until it is first read.
    may_wait: bool,
}

#[derive(Serialize, Deserialize)]
#[expect(
    clippy::large_enum_variant,
    reason = "small graphs are exact, and would pay for a second allocation"
)]
enum Mode {
    Exact(DynamicGraph),
    Sampling(Box<Sketch>),
}

impl Method for Profile {
    type Params = PinnedSizes;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: true,
        gives_subgraph: false,
        tolerates_repeats: true,
        keeps_any_budget: true,
        removes: true,
        merges: true,
    };

    fn params(arguments: &mut Arguments) -> Result<PinnedSizes, Error> {
        PinnedSizes::read(arguments)
    }

    fn new(pins: &PinnedSizes, options: &Options) -> Result<Self, Error> {
        let mode = Mode::Exact(ExactGraph::new().into());
        Ok(Self {
            budget: Budget::new(*pins, options)?,
            seed: options.seed,
            repeats_seen: 0,
            mode,
            may_wait: false,
        })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        self.add_batch(&[edge])
    }

    fn add_batch(&mut self, mut edges: &[Edge]) -> Result<(), Error> {
        if let Mode::Exact(graph) = &mut self.mode {
            let (repeats, overflow) = graph.add(edges, exact_limit(&self.budget));
            self.repeats_seen = self.repeats_seen.saturating_add(repeats * u64::from(self.budget.distinct));
            let Some(overflow) = overflow else { return Ok(()) };
            edges = &edges[overflow.at..];
        }
        let budget = self.budget;
        self.sketch().add(edges, &budget);
        Ok(())
    }

    fn remove(&mut self, edge: Edge) {
        match &mut self.mode {
            Mode::Exact(graph) => graph.remove(&edge, exact_limit(&self.budget).bytes),
            Mode::Sampling(sketch) => sketch.remove(&edge, &self.budget),
        }
    }

    fn clear(&mut self) {
        self.mode = Mode::Exact(ExactGraph::new().into());
    }

    fn merge(&mut self, other: &Self) -> Result<(), Error> {
        match &other.mode {
            Mode::Exact(graph) => graph.try_for_each(|edges| self.add_batch(edges)),
            Mode::Sampling(_) if self.budget.keep_names && !other.budget.keep_names => Err(Error::Mismatch(
                "a sampler that keeps names can't merge with one that has dropped them".into(),
            )),
            Mode::Sampling(sketch) => {
                let budget = self.budget;
                self.sketch().merge(sketch, &budget);
                Ok(())
            }
        }
    }

    fn estimate(&self) -> Estimate {
        self.figures(false)
    }

    fn estimate_with_squares(&self) -> Estimate {
        self.figures(true)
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
        match &mut self.mode {
            Mode::Sampling(sketch) => sketch.resize(&self.budget),
            Mode::Exact(graph) => {
                if graph.fit(exact_limit(&self.budget).bytes).is_err() {
                    self.sketch();
                }
            }
        }
        Ok(())
    }

    fn retained(&self) -> Option<Retained> {
        match &self.mode {
            _ if !self.budget.keep_names => None,
            Mode::Exact(graph) => graph.retained(),
            Mode::Sampling(sketch) => Some(sketch.retained()),
        }
    }

    fn validate(&self) -> Result<(), String> {
        match &self.mode {
            _ if !self.budget.is_valid() => Err("the profile's budget is impossible".into()),
            Mode::Exact(graph) if graph.is_valid() => Ok(()),
            Mode::Exact(_) => Err("the profile's list of removed edges is damaged".into()),
            Mode::Sampling(sketch) => {
                sketch.validate(&self.budget).map_err(|part| format!("the profile's {part} is damaged"))
            }
        }
    }
}

impl Profile {
    /// Goes on from the exact graph of another method.
    pub(super) fn from_exact((budget, repeats_seen, graph): (Budget, u64, ExactGraph), seed: u64) -> Self {
        Self { budget, seed, repeats_seen, mode: Mode::Exact(graph.into()), may_wait: false }
    }

    /// `None` once it samples.
    pub(super) fn exact_graph(&self) -> Option<&DynamicGraph> {
        if let Mode::Exact(graph) = &self.mode { Some(graph) } else { None }
    }

    pub(super) fn node(&self, node: Node, is_bipartite: bool) -> NodeEstimate {
        match &self.mode {
            Mode::Exact(graph) => NodeEstimate::exactly(node.name, graph.node(node.id)),
            Mode::Sampling(sketch) => sketch.node(node, is_bipartite),
        }
    }

    pub(super) fn expects_removals(&self) -> bool {
        self.budget.expects_removals
    }

    /// `None` unless it surely stays exact.
    pub(super) fn most_bytes_after(&self, edges: usize, text: usize) -> Option<usize> {
        let Mode::Exact(graph) = &self.mode else { return None };
        Some(OWN_BYTES + graph.most_bytes_after(edges, text, exact_limit(&self.budget))?)
    }

    pub(super) fn allow_backlog(&mut self) {
        self.may_wait = true;
    }

    pub(super) fn set_filtered(&mut self, is_filtered: bool) {
        self.budget.is_filtered = is_filtered;
    }

    /// `None` until a filter pays.
    pub(super) fn floors(&self) -> Option<Floors> {
        if let Mode::Sampling(sketch) = &self.mode { sketch.floors() } else { None }
    }

    /// Makes it what it would be with any changes that these floors drop.
    pub(super) fn raise(&mut self, floors: &Floors) {
        let budget = self.budget;
        self.sketch().raise(floors, &budget);
    }

    fn figures(&self, is_bipartite: bool) -> Estimate {
        let (estimate, repeats) = match &self.mode {
            Mode::Exact(graph) => (
                Estimate { squares: is_bipartite.then(|| graph.squares()), ..graph.estimate(self.bytes()) },
                0,
            ),
            Mode::Sampling(sketch) => sketch.estimate(sketch.reported_bytes(OWN_BYTES), is_bipartite, None),
        };
        self.warn_of_repeats()(estimate, repeats)
    }

    /// `None` unless its colour sample has at least so many bytes.
    pub(super) fn figures_later(
        &self,
        least_bytes: usize,
        is_bipartite: bool,
    ) -> Option<impl FnOnce() -> Estimate + use<>> {
        let Mode::Sampling(sketch) = &self.mode else { return None };
        let mut snapshot = (ColourSample::bytes(&sketch.edges) >= least_bytes).then(|| sketch.snapshot())?;
        let (bytes, warn_of_repeats) = (sketch.reported_bytes(OWN_BYTES), self.warn_of_repeats());
        Some(move || {
            snapshot.edges.flush();
            snapshot.nodes.flush();
            let (estimate, repeats) = snapshot.estimate(bytes, is_bipartite, None);
            warn_of_repeats(estimate, repeats)
        })
    }

    /// It takes an estimate, and the repeats that were seen while sampling.
    fn warn_of_repeats(&self) -> impl Fn(Estimate, u64) -> Estimate + use<> {
        let is_promised = self.budget.distinct && !self.budget.expects_removals;
        let seen_before = self.repeats_seen;
        move |mut estimate, repeats| {
            let repeats = if is_promised { seen_before.saturating_add(repeats) } else { 0 };
            let effect = if estimate.exact {
                "will be rougher once sampling starts"
            } else {
                "are rougher than they need be"
            };
            estimate.warnings.splice(..0, broken_promise(repeats, effect));
            estimate
        }
    }

    /// Starts sampling, if it hasn't yet.
    #[inline]
    fn sketch(&mut self) -> &mut Sketch {
        if let Mode::Exact(graph) = &mut self.mode {
            let sketch = Sketch::new(&graph.take(), &self.budget, self.seed, self.may_wait);
            self.mode = Mode::Sampling(Box::new(sketch));
        }
        let Mode::Sampling(sketch) = &mut self.mode else { unreachable!("it has just begun to sample") };
        sketch
    }
}

stored_form! {
    struct Profile {
        #[serde(serialize_with = "Budget::serialize_whole", deserialize_with = "Budget::deserialize_whole")]
        budget: Budget,
        seed: u64,
        repeats_seen: u64,
        mode: Mode,
        #[serde(skip)]
        may_wait: bool,
    }
}
