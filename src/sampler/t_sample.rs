//! `t-sample`: two reservoirs, for a triangle count and a connected sample from one pass.
//!
//! A uniform *base* reservoir counts triangles, as in TRIÈST-IMPR. An edge that fails to enter it, but
//! closes a triangle with it, may enter an *incremental* reservoir for good. The two together are a
//! better connected sample than a uniform one. When the budget is full, a random held edge is evicted; if
//! it was in the base, the base stays that much smaller.
//!
//! Guarantee: if no edge repeats, the base is uniform and the triangle count unbiased, in any budget. The
//! variance is approximate, and the degrees are the sample's own, not the graph's.
//!
//! Paper: Zhang, Jiang, Wang, Feng and Xie, "T-Sample: A Dual Reservoir-based Sampling Method for
//! Characterizing Large Graph Streams", 2019. In its equation 2, `1 - p_in` is the failure to enter the
//! base, and no second coin.
//!
//! The paper gives the count no interval; here its variance is estimated in the same pass.

use super::{
    arguments::Arguments,
    bounds::{bounds, thin_sample},
    error::Error,
    memory_limit::MemoryLimit,
    method::{Capabilities, Method, Retained},
    options::Options,
    repeats::RepeatDetector,
    rng::Rng,
    sampled_graph::SampledGraph,
    stored_form::stored_form,
};
use crate::graph::{Adjacency, Edge, Estimate, SampleSize, Subgraph, Total};

/// What the struct itself counts for.
const OWN_BYTES: usize = 368;

/// It takes two held edges to see a triangle.
const LEAST_CAPACITY: usize = 2;

pub(super) struct TSample {
    capacity: usize,
    /// Each edge carries its share of the covariance between past triangles and future ones.
    base: SampledGraph<(), f64>,
    incremental: SampledGraph,
    /// Edges seen, but for repeats of held ones.
    offered: u64,
    /// Edges that closed a triangle with the base: the paper's `num`.
    closing: u64,
    /// Its variance is that of each triangle alone.
    triangles: Total,
    covariance: f64,
    /// Edges compete for a fixed number of places, so triangles with no edge in common are slightly
    /// anticorrelated. This runs up that term, and an edge starts from its value on entry.
    competition: f64,
    rng: Rng,
    repeats: RepeatDetector,
    budget: MemoryLimit,
}

impl Method for TSample {
    type Params = usize;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: true,
        gives_subgraph: true,
        tolerates_repeats: false,
        keeps_any_budget: true,
        removes: false,
        merges: false,
    };

    fn params(arguments: &mut Arguments) -> Result<usize, Error> {
        arguments.size("base")
    }

    fn new(&capacity: &usize, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            capacity,
            base: SampledGraph::new(options.keep_names),
            incremental: SampledGraph::new(options.keep_names),
            offered: 0,
            closing: 0,
            triangles: Total::default(),
            covariance: 0.0,
            competition: 0.0,
            rng: Rng::new(options.seed),
            repeats: RepeatDetector::default(),
            budget: MemoryLimit::new(options.memory)?,
        })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        if self.repeats.is_held(edge, |key| self.base.find_edge(key).or(self.incremental.find_edge(key))) {
            return Ok(());
        }
        let closes = self.count_triangles(edge);
        self.offered = self.offered.saturating_add(1);
        let capacity = self.capacity as f64;
        if self.rng.bernoulli(capacity / self.offered as f64) {
            if self.base.edges() >= self.capacity {
                self.base.remove_edge(self.rng.below(self.base.edges()) as u32);
            }
            self.base.add_edge(edge, self.competition);
        } else if closes && self.rng.bernoulli(capacity / (capacity + self.closing as f64)) {
            self.incremental.add_edge(edge, ());
        }
        self.closing = self.closing.saturating_add(closes.into());
        self.fit();
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        let exact = self.offered <= self.capacity as u64;
        // The competition term is an approximation, so it may cancel covariance but nothing more.
        let triangles =
            Total { variance: self.triangles.variance + self.covariance.max(0.0), ..self.triangles };
        let subgraph = Subgraph::of(&self.union());
        let warnings = [
            self.repeats.warning(),
            self.budget
                .warning(|| format!("random edges were evicted, and the base now holds {}", self.capacity)),
            (!exact && triangles.is_thin()).then(|| thin_sample("triangles", "raise base")),
        ];
        Estimate {
            exact,
            sample: SampleSize { nodes: subgraph.nodes, edges: subgraph.edges, bytes: self.bytes() as u64 },
            triangles: Some(bounds(triangles, (!exact).then(|| self.pair_weight()))),
            subgraph: Some(subgraph),
            warnings: warnings.into_iter().flatten().collect(),
            ..Estimate::default()
        }
    }

    fn bytes(&self) -> usize {
        OWN_BYTES + self.base.bytes() + self.incremental.bytes() + self.repeats.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.budget.set(memory).map(|()| self.fit())
    }

    fn retained(&self) -> Option<Retained> {
        let mut retained = self.base.retained()?;
        self.incremental.retained()?.edges.iter().for_each(|(u, v)| retained.edges.push(u, v));
        Some(retained)
    }

    fn subgraph(&self) -> Option<Adjacency> {
        Some(self.union())
    }

    fn validate(&self) -> Result<(), String> {
        if self.capacity < LEAST_CAPACITY.max(self.base.edges()) {
            return Err("an impossible base reservoir".into());
        }
        self.budget.validate()
    }
}

impl TSample {
    /// The inverse of the probability that the base holds two given edges.
    fn pair_weight(&self) -> f64 {
        let (seen, held) = (self.offered as f64, self.capacity as f64);
        (seen * (seen - 1.0) / (held * (held - 1.0))).max(1.0)
    }

    /// Says whether there were any.
    fn count_triangles(&mut self, edge: Edge) -> bool {
        let [Some(u), Some(v)] = self.base.find_ends(edge) else { return false };
        let mut pairs: Vec<_> = self.base.closed_by(u, v).collect();
        // Rounding depends on the order, and a restore changes the order of a node's edges.
        pairs.sort_unstable();
        let (weight, held) = (self.pair_weight(), self.capacity as f64);
        let share = weight * (1.0 - held / self.offered as f64).max(0.0);
        for &pair in &pairs {
            self.triangles.count(weight);
            for side in pair {
                self.covariance += 2.0 * weight * (self.base.edge(side) - self.competition);
                *self.base.edge_mut(side) += share;
            }
            self.competition += 2.0 * share / held;
        }
        !pairs.is_empty()
    }

    #[inline]
    fn fit(&mut self) {
        while self.budget.is_exceeded_by(self.bytes()) {
            let base = if self.base.edges() > LEAST_CAPACITY { self.base.edges() } else { 0 };
            if base + self.incremental.edges() == 0 {
                return;
            }
            let evicted = self.rng.below(base + self.incremental.edges());
            if evicted < base {
                self.base.remove_edge(evicted as u32);
                self.capacity = self.base.edges();
            } else {
                self.incremental.remove_edge((evicted - base) as u32);
            }
        }
    }

    /// The two reservoirs as one graph.
    fn union(&self) -> Adjacency {
        let mut nodes = self.base.nodes() as u32;
        let place = |node| {
            self.base.find_node(self.incremental.id(node)).unwrap_or_else(|| {
                nodes += 1;
                nodes - 1
            })
        };
        let places: Vec<_> = (0..self.incremental.nodes() as u32).map(place).collect();
        let base = (0..self.base.edges() as u32).map(|edge| self.base.ends(edge));
        let incremental = (0..self.incremental.edges() as u32)
            .map(|edge| self.incremental.ends(edge).map(|node| places[node as usize]));
        Adjacency::new(nodes as usize, &base.chain(incremental).map(Into::into).collect::<Vec<_>>())
    }
}

stored_form! {
    struct TSample {
        capacity: usize,
        base: SampledGraph<(), f64>,
        incremental: SampledGraph,
        offered: u64,
        closing: u64,
        triangles: Total,
        covariance: f64,
        competition: f64,
        rng: Rng,
        repeats: RepeatDetector,
        budget: MemoryLimit,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Node;

    fn run(capacity: usize, edges: impl Iterator<Item = (u64, u64)>) -> TSample {
        let mut sample = TSample::new(&capacity, &Options::default()).unwrap();
        for (u, v) in edges {
            sample.add(Edge { source: Node { id: u, name: "" }, target: Node { id: v, name: "" } }).unwrap();
        }
        sample
    }

    #[test]
    fn without_triangles_only_the_base_fills() {
        let sample = run(300, (0..60).flat_map(|u| (60..120).map(move |v| (u, v))));
        assert_eq!((sample.base.edges(), sample.incremental.edges(), sample.closing), (300, 0, 0));
    }

    #[test]
    fn the_incremental_reservoir_grows_as_equation_2_says() {
        // In a clique that grows node by node, edge `t` has failed to enter the base with probability 1 - c/t.
        let clique = || (0..120).flat_map(|u| (0..u).map(move |v| (u, v)));
        let (mut sample, mut expected) = (run(1000, clique().take(0)), 0.0);
        for (u, v) in clique() {
            let before = sample.closing;
            sample.add(Edge { source: Node { id: u, name: "" }, target: Node { id: v, name: "" } }).unwrap();
            let fails = (1.0 - 1000.0 / sample.offered as f64).max(0.0);
            expected += (sample.closing - before) as f64 * fails * 1000.0 / (1000.0 + before as f64);
        }
        let held = sample.incremental.edges() as f64;
        assert!(expected > 500.0 && (held - expected).abs() < 3.0 * expected.sqrt(), "{held} {expected}");
        assert_eq!(sample.union().edges(), 1000 + sample.incremental.edges());
    }
}
