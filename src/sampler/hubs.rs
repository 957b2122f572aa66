//! Chooses the nodes to list as hubs, and gives each an interval that holds although it was chosen.
//!
//! A node is at the top partly by luck, the more so the more rivals could have had that luck. So the lower end is drawn
//! at the level that controls the false coverage rate (Benjamini and Yekutieli, 2005): 2.5%, times the node's rank, over
//! the number of nodes that come within three standard errors of it.
//!
//! The level holds over runs, and not for each list: where a list is nearly always empty, the rare one that
//! isn't can be wrong.

use std::iter;

use super::top_k::top_k;
use crate::{
    graph::{DegreeCount, Histogram, Interval, Total, normal_score},
    limits::HUBS,
};

/// A node stands clear of the noise if its lower end is at least this part of its estimate. A count of a few heavily
/// weighted edges or triangles is less sure of its own error.
const CLEAR_OF_SKETCH: f64 = 0.1;
const CLEAR_OF_SAMPLE: f64 = 1.0 / 3.0;

/// A node of no more than this degree is not missed among the hubs.
const LEAST_MISSED: f64 = 32.0;

pub(super) type Listed = Vec<(String, Interval)>;

pub(super) struct Contender<'a> {
    name: &'a str,
    count: Total,
    /// What the upper end must allow for besides.
    unseen: f64,
    /// For a count of triangles, the node's degree.
    degree: Option<Total>,
}

impl<'a> Contender<'a> {
    pub(super) fn by_degree(name: &'a str, degree: Total) -> Self {
        Self { name, count: degree, unseen: 0.0, degree: None }
    }

    pub(super) fn by_triangles(name: &'a str, triangles: Total, unseen: f64, degree: Total) -> Self {
        Self { name, count: triangles, unseen, degree: Some(degree) }
    }

    /// The same `figure` of the count, but no more than that of the degree allows. A little luck can outweigh all the
    /// triangles that a node's edges could make.
    fn bounded(&self, figure: impl Fn(Total) -> f64) -> f64 {
        figure(self.count).min(self.most(figure))
    }

    fn most(&self, figure: impl Fn(Total) -> f64) -> f64 {
        self.degree.map(figure).map_or(f64::INFINITY, pairs)
    }
}

/// Of so many edges: the most triangles that a node of this degree can have.
pub(super) fn pairs(edges: f64) -> f64 {
    (edges * (edges - 1.0) / 2.0).max(0.0)
}

/// How many nodes have about each value, to an eighth of an octave.
#[derive(Default)]
pub(super) struct ValueCounts {
    bins: Vec<f64>,
    sum: f64,
}

impl ValueCounts {
    fn bin(value: f64) -> usize {
        ((value.max(1.0) as f32).to_bits() - 1f32.to_bits()) as usize >> 20
    }

    pub(super) fn add(&mut self, value: f64, nodes: f64) {
        let bin = Self::bin(value);
        self.bins.resize(self.bins.len().max(bin + 1), 0.0);
        self.bins[bin] += nodes;
        self.sum += value * nodes;
    }

    pub(super) fn at_least(&self, value: f64) -> f64 {
        self.bins.iter().skip(Self::bin(value)).sum()
    }
}

/// The estimates of all the graph's nodes.
pub(super) struct Population<'a> {
    pub counts: &'a ValueCounts,
    /// Any node could have an estimate this low by one lucky observation.
    pub least_known: f64,
    pub nodes: f64,
}

/// By degrees that a degree sketch has had a part in.
pub(super) fn degree_hubs(
    contenders: &[Contender],
    curve: &[DegreeCount],
    nodes: f64,
    least_known: f64,
) -> Listed {
    let mut counts = ValueCounts::default();
    Histogram::from_at_least(curve).iter().for_each(|(degree, nodes)| counts.add(degree as f64, nodes));
    choose(contenders, &Population { counts: &counts, least_known, nodes }, CLEAR_OF_SKETCH)
}

/// By degrees or triangles that rest on held edges alone.
pub(super) fn held_hubs(contenders: &[Contender], population: &Population) -> Listed {
    choose(contenders, population, CLEAR_OF_SAMPLE)
}

/// Whether, at some rank of the hubs, a held node's degree is clearly above that of the named one. `held` has each
/// degree with its number of nodes.
pub(super) fn lacks_names(held: &[(Total, f64)], named: impl Iterator<Item = f64>) -> bool {
    let falling = |mut degrees: Vec<f64>| {
        degrees.sort_unstable_by(|a, b| b.total_cmp(a));
        degrees.into_iter().chain(iter::repeat(0.0)).take(HUBS)
    };
    let held = held.iter().flat_map(|&(degree, nodes)| {
        iter::repeat_n(degree.value - 4.0 * degree.variance.sqrt(), (nodes as usize).min(HUBS))
    });
    falling(held.collect())
        .zip(falling(named.collect()))
        .any(|(held, named)| held > (1.25 * named).max(LEAST_MISSED))
}

/// Those of the top whose lower end is at least `clearance` times their estimate, and no less than the mean of all
/// nodes. The highest come first.
fn choose(contenders: &[Contender], population: &Population, clearance: f64) -> Listed {
    let mean = (population.counts.sum / population.nodes.max(1.0)).floor();
    // Positive floats are in the order of their bits.
    let value = |contender: &Contender| contender.bounded(|total| total.value).round();
    let top = top_k(HUBS, 0, contenders.iter().map(|contender| (value(contender).to_bits(), contender)));
    let listed = (1..).zip(top).filter_map(|(rank, (_, contender))| {
        let (Contender { name, count, unseen, .. }, value) = (contender, value(contender));
        let reach = count.low_at(3.0);
        let rivals = if reach <= population.least_known {
            population.nodes
        } else {
            population.counts.at_least(reach)
        };
        let score = normal_score(0.025 * f64::from(rank) / rivals.max(rank.into()));
        let low = contender.bounded(|total| total.low_at(score)).floor();
        let most = contender.most(|degree| degree.interval(0.0).high);
        let Interval { high, std_error, .. } = count.interval(0.0);
        let high = (count.value + (high - count.value).hypot(*unseen)).min(most).ceil();
        (low >= mean.max(clearance * count.value))
            .then(|| (name.to_string(), Interval { value, low, high: high.max(value), std_error }))
    });
    listed.collect()
}
