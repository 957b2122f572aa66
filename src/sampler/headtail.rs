//! `headtail`: the degree distribution at every scale.
//!
//! The *head* is a uniform sample of nodes, counted from their first edge. The *tail* takes a node
//! with a small probability at each of its edges and counts from there, so it catches the rare nodes of
//! high degree. Low degrees are read from the head, and high ones from the tail.
//!
//! When the budget is full, both probabilities fall, and both samples are cut to just what the lower
//! probabilities would have given from the start (Gibbons and Matias, 1998).
//!
//! Guarantee: if no edge repeats, the node count and the head's counts are unbiased. The tail's degrees are
//! corrected only by their mean loss, so the curve is close in Relative Hausdorff distance, and has no interval.
//!
//! Paper: Simpson, Seshadhri and McGregor, "Catching the head, tail, and everything in between: a streaming
//! algorithm for the degree distribution", 2015. Its algorithm 3 can count a node at several degrees; here
//! each count stands for one.
//!
//! Other departures: algorithm 3 corrects the head's counts, and this corrects the tail's, as the text says.
//! The loss is rounded up, as in section 2 and unlike section 3. The tail is capped at the head's last count.

use super::{
    arguments::Arguments,
    bounds::{bounds, show_probability, thin_sample},
    error::Error,
    hash::edge_key,
    index_map::IndexMap,
    memory_limit::MemoryLimit,
    method::{Capabilities, Method, Retained},
    options::Options,
    repeats::RepeatDetector,
    rng::Rng,
    stored_form::stored_form,
};
use crate::graph::{DegreeCount, Edge, Estimate, Histogram, SampleSize, Total};

/// What the struct itself counts for.
const OWN_BYTES: usize = 192;

/// The head is trusted up to the highest degree that so many of its nodes reach.
const TRUSTED_NODES: f64 = 50.0;

/// What one thinning leaves of each probability.
const KEPT: f64 = 0.9;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Params {
    head: f64,
    tail: f64,
}

pub(super) struct Headtail {
    params: Params,
    head: IndexMap<u64>,
    tail: IndexMap<u64>,
    distinct: bool,
    rng: Rng,
    repeats: RepeatDetector,
    budget: MemoryLimit,
}

impl Method for Headtail {
    type Params = Params;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: false,
        gives_subgraph: false,
        tolerates_repeats: false,
        keeps_any_budget: true,
        removes: false,
        merges: false,
    };

    fn params(arguments: &mut Arguments) -> Result<Params, Error> {
        Ok(Params { head: arguments.probability("ph")?, tail: arguments.probability("pt")? })
    }

    fn new(params: &Params, options: &Options) -> Result<Self, Error> {
        Ok(Self {
            params: params.clone(),
            head: IndexMap::default(),
            tail: IndexMap::default(),
            distinct: options.distinct,
            rng: Rng::new(options.seed),
            repeats: RepeatDetector::default(),
            budget: MemoryLimit::new(options.memory)?,
        })
    }

    /// Algorithm 2.
    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        self.repeats.watch(edge_key(edge.source.id, edge.target.id));
        for id in [edge.source.id, edge.target.id] {
            if Rng::unit_interval(id) < self.params.head {
                count(&mut self.head, id, || true);
            }
            count(&mut self.tail, id, || self.rng.bernoulli(self.params.tail));
        }
        self.fit();
        Ok(())
    }

    fn estimate(&self) -> Estimate {
        let Params { head, tail } = self.params;
        let (held, has_every_node) = (self.head.len() as f64, head == 1.0);
        let nodes = Total { value: held / head, variance: held / head * (1.0 - head) / head };
        let warnings = [
            self.repeats.warning(),
            self.budget.warning(|| {
                format!("ph fell to {} and pt to {}", show_probability(head), show_probability(tail))
            }),
            (!has_every_node && held < TRUSTED_NODES).then(|| thin_sample("nodes in its head", "raise ph")),
        ];
        Estimate {
            exact: has_every_node && self.repeats.are_ruled_out(self.distinct),
            sample: SampleSize {
                nodes: (self.head.len() + self.tail.len()) as u64,
                edges: 0,
                bytes: self.bytes() as u64,
            },
            nodes: Some(bounds(nodes, (!has_every_node).then(|| (1.0 / head).min(u64::MAX as f64)))),
            degrees: Some(self.degrees()),
            warnings: warnings.into_iter().flatten().collect(),
            ..Estimate::default()
        }
    }

    fn bytes(&self) -> usize {
        OWN_BYTES + self.head.bytes() + self.tail.bytes() + self.repeats.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.budget.set(memory).map(|()| self.fit())
    }

    fn retained(&self) -> Option<Retained> {
        None
    }

    fn validate(&self) -> Result<(), String> {
        if ![self.params.head, self.params.tail].iter().all(|&chance| chance > 0.0 && chance <= 1.0) {
            return Err("an impossible probability".into());
        }
        if !self.head.iter().chain(self.tail.iter()).all(|(_, count)| (1..1 << 60).contains(count)) {
            return Err("an impossible count".into());
        }
        self.budget.validate()
    }
}

#[inline]
fn count(sample: &mut IndexMap<u64>, id: u64, enters: impl FnOnce() -> bool) {
    match sample.find(id) {
        Some(place) => sample[place] += 1,
        None if enters() => _ = sample.push(id, 1),
        None => {}
    }
}

impl Headtail {
    #[inline]
    fn fit(&mut self) {
        // Damaged state may hold nodes that no probability would drop.
        while self.budget.is_exceeded_by(self.bytes()) && self.params.head.max(self.params.tail) > 1e-30 {
            self.thin();
        }
    }

    fn thin(&mut self) {
        let Params { head, tail } = &mut self.params;
        (*head, *tail) = (*head * KEPT, *tail * KEPT);
        self.head.retain(|id, _| Rng::unit_interval(id) < *head);
        // The edge that let a node in may now fail to. Each later one then gets its own try.
        self.tail.retain(|_, count| {
            if !self.rng.bernoulli(KEPT) {
                *count = (*count - 1).saturating_sub(self.rng.geometric(*tail));
            }
            *count > 0
        });
    }

    /// Algorithm 3.
    fn degrees(&self) -> Vec<DegreeCount> {
        let counts = |sample: &IndexMap<u64>| Histogram::counting(sample.iter().map(|(_, &count)| count));
        let mut curve = counts(&self.head).at_least();
        // A head of every node is the truth, and needs no tail.
        if self.params.head == 1.0 {
            return curve;
        }
        curve.retain(|point| point.at_least >= TRUSTED_NODES);
        curve.iter_mut().for_each(|point| point.at_least /= self.params.head);
        let (threshold, most) = curve.last().map_or((0, f64::INFINITY), |last| (last.degree, last.at_least));

        let chance = self.params.tail;
        let corrected = |(count, nodes)| {
            let degree = degree_behind(count, chance);
            (degree, nodes / inclusion_probability(degree, chance))
        };
        let tail: Histogram = counts(&self.tail).iter().map(corrected).collect();
        // The two estimates needn't agree where they meet, but a cumulative count can't rise.
        let beyond = tail.at_least().into_iter().filter(|point| point.degree > threshold);
        curve.extend(beyond.map(|point| DegreeCount { at_least: point.at_least.min(most), ..point }));
        curve
    }
}

/// The probability that the tail has a node of this degree.
fn inclusion_probability(degree: u64, chance: f64) -> f64 {
    -libm::expm1(degree as f64 * libm::log1p(-chance))
}

/// ℓ: how many edges of a node go by, on average, before the tail catches it; rounded up, as in section 2.
fn loss(degree: u64, chance: f64) -> u64 {
    let (edges, inclusion_probability) = (degree as f64, inclusion_probability(degree, chance));
    let mean = (1.0 - chance) / chance - edges * (1.0 - inclusion_probability) / inclusion_probability;
    // The two terms nearly cancel, and rounding must not tip a whole number over.
    ((mean - 1e-6).ceil() as u64).min(degree / 2)
}

/// The least degree that its loss reduces to `count`. Several may, and a node must count only once.
fn degree_behind(count: u64, chance: f64) -> u64 {
    let (mut low, mut high) = (count, 2 * count);
    while low < high {
        let degree = u64::midpoint(low, high);
        if degree - loss(degree, chance) < count { low = degree + 1 } else { high = degree }
    }
    low
}

stored_form! {
    struct Params {
        head: f64,
        tail: f64,
    }

    struct Headtail {
        params: Params,
        head: IndexMap<u64>,
        tail: IndexMap<u64>,
        distinct: bool,
        rng: Rng,
        repeats: RepeatDetector,
        budget: MemoryLimit,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Node;

    fn empty(head: f64, tail: f64) -> Headtail {
        Headtail::new(&Params { head, tail }, &Options::default()).unwrap()
    }

    #[test]
    fn the_loss_is_the_mean_of_a_truncated_geometric_variable_rounded_up() {
        for chance in [0.001, 0.03, 0.4, 1.0f64] {
            for degree in [1, 2, 7, 100, 5000] {
                let odds = || (0..degree).map(|missed| (missed, (1.0 - chance).powi(missed)));
                let sum: f64 = odds().map(|(missed, odds)| f64::from(missed) * odds).sum();
                let mean = sum / odds().map(|(_, odds)| odds).sum::<f64>();
                assert_eq!(loss(degree as u64, chance), (mean - 1e-6).ceil() as u64, "{chance} {degree}");
            }
        }
    }

    #[test]
    fn each_count_stands_for_one_degree_that_its_loss_reduces_to_it() {
        for count in 1..500 {
            let degree = degree_behind(count, 0.02);
            assert_eq!(degree - loss(degree, 0.02), count);
        }
        assert_eq!(degree_behind(1000, 0.02), 1049);
    }

    #[test]
    fn the_head_serves_up_to_the_last_degree_that_fifty_of_its_nodes_reach() {
        let mut sketch = empty(0.5, 1.0);
        (1..=60).for_each(|degree| _ = sketch.head.push(degree, degree));
        [5, 11, 12, 90].into_iter().for_each(|degree| _ = sketch.tail.push(degree, degree));
        let curve: Vec<_> = sketch.degrees().iter().map(|point| (point.degree, point.at_least)).collect();
        assert_eq!(curve[0], (1, 120.0));
        assert_eq!(curve[10..], [(11, 100.0), (12, 2.0), (90, 1.0)]);
    }

    #[test]
    fn a_thinned_tail_is_the_tail_of_the_lower_probability() {
        // 4,000 nodes of degree 20.
        let mut sketch = empty(0.5, 0.2);
        for (u, step) in (1..=10).flat_map(|step| (0..4000).map(move |u| (u, step))) {
            let [source, target] = [u, (u + step) % 4000].map(|id| Node { id, name: "" });
            sketch.add(Edge { source, target }).unwrap();
        }
        (0..13).for_each(|_| sketch.thin());
        let chance = sketch.params.tail;
        let share = sketch.tail.len() as f64 / 4000.0;
        assert!((share - inclusion_probability(20, chance)).abs() < 0.02, "{share}");
        let counted = sketch.tail.iter().map(|(_, &count)| count as f64).sum::<f64>() / 4000.0;
        let expected: f64 = (1..=20).map(|edges| inclusion_probability(edges, chance)).sum();
        assert!((counted - expected).abs() < 0.35, "{counted} {expected}");
    }
}
