//! `gsh` and `gsh-t`: Graph Sample and Hold.
//!
//! An edge is held with probability `q` if it touches the sample, and `p` if not; in gSH_T, an edge
//! that closes a held triangle always is. Each held subgraph counts for the inverse of its edges'
//! probabilities. When the budget is full, each held edge faces one more coin, and every probability,
//! past and future, is scaled to match.
//!
//! Guarantee: if no edge repeats, counts, variances and covariances are unbiased, thinned or not, since an
//! edge's weight always has a mean of 1. The node count is too, but is left out where its variance explodes.
//!
//! Paper: Ahmed, Duffield, Neville and Kompella, "Graph Sample and Hold: A Framework for Big-Graph
//! Analytics", 2014. Its equation 20 lacks the factor of 9 that the variance of transitivity needs.
//!
//! Other departures: the variance of transitivity is kept to at least a tenth of its triangle term. The
//! standard error is the paper's, but the bounds lean upward, as the error does when few triangles are held.
//! The node count gets an unbiased variance, which the paper lacks. Table 1 has misprints, so the tests
//! enumerate every outcome on small graphs.

mod hubs;
mod stored;
mod sums;
#[cfg(test)]
mod tests;
mod weighted;

use serde::{Deserialize, Serialize};

pub use self::weighted::WeightedSample;
use self::{hubs::Hubs, sums::Totals};
use super::{
    arguments::Arguments,
    bounds::{bounds, show_probability, thin_sample},
    error::Error,
    footprint::Footprint,
    memory_limit::MemoryLimit,
    method::{Capabilities, Method, Retained},
    options::Options,
    repeats::RepeatDetector,
    rng::Rng,
    sampled_graph::SampledGraph,
};
use crate::graph::{Edge, Estimate, Interval, Warning};

/// What the struct itself counts for.
const OWN_BYTES: usize = 272;

/// The share of edges that one thinning keeps.
const KEPT: f64 = 0.9;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Params {
    p: f64,
    q: f64,
    /// An edge touches the sample only head to tail.
    directed: bool,
    closes_triangles: bool,
}

/// How an edge stood to the sample when it arrived.
#[derive(Clone, Copy, Serialize, Deserialize)]
enum EdgeClass {
    Disjoint,
    Adjacent,
    Closing,
}

impl Footprint for EdgeClass {
    const BYTES: usize = 8;
}

/// What a node's held edges add up to.
#[derive(Default)]
struct NodeSums {
    /// The estimated degree, times the scale.
    weight: f64,
    is_source: bool,
    is_target: bool,
}

impl Footprint for NodeSums {
    const BYTES: usize = 16;
}

pub(super) struct Gsh {
    params: Params,
    graph: SampledGraph<NodeSums, EdgeClass>,
    /// What thinning has left of every probability.
    scale: f64,
    /// Edges seen, but for repeats of held ones.
    offered: u64,
    /// Some edge was left to chance.
    sampled: bool,
    hubs: Hubs,
    rng: Rng,
    repeats: RepeatDetector,
    budget: MemoryLimit,
}

impl Method for Gsh {
    type Params = Params;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: true,
        gives_subgraph: false,
        tolerates_repeats: false,
        keeps_any_budget: true,
        removes: false,
        merges: false,
    };

    fn params(arguments: &mut Arguments) -> Result<Params, Error> {
        Ok(Params {
            p: arguments.probability("p")?,
            q: arguments.probability("q")?,
            directed: arguments.optional("directed", "true or false", |_| true)?.unwrap_or(false),
            closes_triangles: arguments.method() == "gsh-t",
        })
    }

    fn new(params: &Params, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            params: params.clone(),
            graph: SampledGraph::new(options.keep_names),
            scale: 1.0,
            offered: 0,
            sampled: false,
            hubs: Hubs::default(),
            rng: Rng::new(options.seed),
            repeats: RepeatDetector::default(),
            budget: MemoryLimit::new(options.memory)?,
        })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        if self.repeats.is_held(edge, |key| self.graph.find_edge(key)) {
            return Ok(());
        }
        self.offered = self.offered.saturating_add(1);
        let class = self.classify(edge);
        let probability = self.probability(class);
        self.sampled |= probability < 1.0;
        if self.rng.bernoulli(probability) {
            self.hold(edge, class);
        }
        self.fit();
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        let Totals { edges, triangles, wedges, covariance } = self.sums();
        let (nodes, about_nodes) = self.node_figure();
        let transitivity =
            Interval::transitivity(triangles, wedges, covariance, self.unseen(3).unwrap_or(0.0));
        let warnings = [
            self.repeats.warning(),
            self.budget.warning(|| {
                format!("it was thinned to {} of what p and q would hold", show_probability(self.scale))
            }),
            (self.sampled && triangles.is_thin()).then(|| thin_sample("triangles", "raise p and q")),
            about_nodes,
        ];
        Estimate {
            exact: !self.sampled,
            sample: self.graph.size(self.bytes()),
            nodes,
            edges: Some(bounds(edges, self.unseen(1))),
            triangles: Some(bounds(triangles, self.unseen(3))),
            wedges: Some(bounds(wedges, self.unseen(2))),
            transitivity: transitivity.map(|share| match self.sampled {
                false => Interval::exactly(share.value),
                true if share.low == share.high => Interval { low: 0.0, high: 1.0, ..share },
                true => share,
            }),
            hubs: Some(self.hubs.list(&self.graph, self.scale)),
            warnings: warnings.into_iter().flatten().collect(),
            ..Estimate::default()
        }
    }

    fn bytes(&self) -> usize {
        OWN_BYTES + self.graph.bytes() + self.hubs.bytes() + self.repeats.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.budget.set(memory).map(|()| self.fit())
    }

    fn retained(&self) -> Option<Retained> {
        self.graph.retained()
    }

    fn validate(&self) -> Result<(), String> {
        if ![self.params.p, self.params.q, self.scale].iter().all(|&share| share > 0.0 && share <= 1.0) {
            return Err("an impossible probability".into());
        }
        self.budget.validate()
    }
}

impl Gsh {
    /// Algorithms 1 and 2.
    fn classify(&self, edge: Edge) -> EdgeClass {
        match self.graph.find_ends(edge) {
            [None, None] => EdgeClass::Disjoint,
            [Some(u), Some(v)]
                if self.params.closes_triangles && self.graph.closed_by(u, v).next().is_some() =>
            {
                EdgeClass::Closing
            }
            [source, target] => {
                let follows = source.is_some_and(|node| self.graph.node(node).is_target);
                let precedes = target.is_some_and(|node| self.graph.node(node).is_source);
                if follows || precedes || !self.params.directed {
                    EdgeClass::Adjacent
                } else {
                    EdgeClass::Disjoint
                }
            }
        }
    }

    fn base_probability(&self, class: EdgeClass) -> f64 {
        match class {
            EdgeClass::Disjoint => self.params.p,
            EdgeClass::Adjacent => self.params.q,
            EdgeClass::Closing => 1.0,
        }
    }

    fn probability(&self, class: EdgeClass) -> f64 {
        self.base_probability(class) * self.scale
    }

    /// The selection estimator of a held edge.
    fn weight(&self, edge: u32) -> f64 {
        1.0 / self.probability(*self.graph.edge(edge))
    }

    fn hold(&mut self, edge: Edge, class: EdgeClass) {
        let place = self.graph.add_edge(edge, class);
        self.count_at_ends(place);
        for node in [edge.source, edge.target] {
            self.hubs.consider(node, &self.graph);
        }
    }

    fn count_at_ends(&mut self, edge: u32) {
        let weight = 1.0 / self.base_probability(*self.graph.edge(edge));
        let [source, target] = self.graph.ends(edge);
        self.graph.node_mut(source).is_source = true;
        self.graph.node_mut(target).is_target = true;
        for node in [source, target] {
            self.graph.node_mut(node).weight += weight;
        }
    }

    #[inline]
    fn fit(&mut self) {
        while self.budget.is_exceeded_by(self.bytes()) && self.graph.edges() > 0 {
            let mut rng = self.rng.clone();
            self.thin(|| rng.bernoulli(KEPT));
            self.rng = rng;
        }
    }

    /// `keep` says yes with probability [`KEPT`].
    fn thin(&mut self, mut keep: impl FnMut() -> bool) {
        self.scale = (self.scale * KEPT).max(f64::MIN_POSITIVE);
        self.sampled = true;
        for edge in (0..self.graph.edges() as u32).rev() {
            if !keep() {
                self.graph.remove_edge(edge);
            }
        }
        (0..self.graph.nodes() as u32).for_each(|node| *self.graph.node_mut(node) = NodeSums::default());
        (0..self.graph.edges() as u32).for_each(|edge| self.count_at_ends(edge));
        self.hubs.forget_dropped(&self.graph);
    }

    /// The most that one held subgraph of so many edges counts for; `None` while all are sure to be held.
    fn unseen(&self, edges: usize) -> Option<f64> {
        let weight = 1.0 / (self.params.p.min(self.params.q) * self.scale);
        let weight = match edges {
            3 if self.params.closes_triangles => weight * weight / self.scale,
            _ => libm::pow(weight, edges as f64),
        };
        // No stream has more subgraphs than this, however small the probabilities.
        let most = libm::pow(self.offered as f64, edges as f64).min(f64::from(f32::MAX));
        self.sampled.then_some(weight.min(most))
    }

    /// Equation 23 multiplies a factor `1 - weight` for each edge of a node, so it explodes with weights over 2.
    ///
    /// Only the probabilities decide whether the count is given. To give it whenever it looks possible would
    /// keep the runs that came out high, and drop those that came out negative.
    fn node_figure(&self) -> (Option<Interval>, Option<Warning>) {
        let Params { p, q, directed, .. } = self.params;
        // A node then has at most one edge whose weight isn't 1, and counts for 1 or for 1/p.
        let holds_all_it_touches = q * self.scale == 1.0 && !directed;
        if self.sampled && p.min(q) * self.scale < 0.5 && !holds_all_it_touches {
            let message = "`nodes` is left out, since at probabilities under 0.5 its estimator can be far off, \
                           and even negative; the `profile` sampler counts nodes well";
            return (None, Some(Warning::new("nodes_unreliable", message)));
        }
        let nodes = self.node_sum();
        let mut interval = bounds(nodes, self.unseen(1));
        if nodes.variance <= 0.0 {
            interval.low = interval.low.min(self.graph.nodes() as f64);
        }
        (Some(interval), None)
    }
}
