//! Chooses the nodes to list as hubs, and gives each an interval that holds although it was chosen.
//!
//! A node is at the top partly by luck, the more so the more rivals could have had that luck. So the lower end is drawn
//! at the level that controls the false coverage rate (Benjamini and Yekutieli, 2005): 2.5%, times the node's rank, over
//! the number of nodes that come within three standard errors of it.

use super::top_k::top_k;
use crate::{
    graph::{DegreeCount, Histogram, Interval, Total, normal_score},
    limits::HUBS,
};

/// A node stands clear of the noise if its lower end is at least this part of its estimate. A count of a few heavily
/// weighted edges or triangles is less sure of its own error.
const CLEAR_OF_SKETCH: f64 = 0.2;
const CLEAR_OF_SAMPLE: f64 = 1.0 / 3.0;

pub(super) type Listed = Vec<(String, Interval)>;

pub(super) struct Contender<'a> {
    name: &'a str,
    count: Total,
    /// What the upper end must allow for besides.
    unseen: f64,
    /// The count can't be more.
    most: f64,
}

impl<'a> Contender<'a> {
    pub(super) fn by_degree(name: &'a str, degree: Total) -> Self {
        Self { name, count: degree, unseen: 0.0, most: f64::INFINITY }
    }

    /// One lucky observation can outweigh all the triangles that a node's edges could make.
    pub(super) fn by_triangles(name: &'a str, triangles: Total, unseen: f64, degree: Total) -> Self {
        let edges = degree.interval(0.0).high;
        Self { name, count: triangles, unseen, most: (edges * (edges - 1.0) / 2.0).max(0.0) }
    }
}

/// How many nodes have about each value, to an eighth of an octave.
#[derive(Default)]
pub(super) struct ValueCounts(Vec<f64>);

impl ValueCounts {
    fn bin(value: f64) -> usize {
        ((value.max(1.0) as f32).to_bits() - 1f32.to_bits()) as usize >> 20
    }

    pub(super) fn add(&mut self, value: f64, nodes: f64) {
        let bin = Self::bin(value);
        self.0.resize(self.0.len().max(bin + 1), 0.0);
        self.0[bin] += nodes;
    }

    pub(super) fn at_least(&self, value: f64) -> f64 {
        self.0.iter().skip(Self::bin(value)).sum()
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

/// Those of the top whose lower end is at least `clearance` times their estimate, the highest first.
fn choose(contenders: &[Contender], population: &Population, clearance: f64) -> Listed {
    // Positive floats are in the order of their bits.
    let value = |contender: &Contender| contender.count.value.min(contender.most).round();
    let top = top_k(HUBS, 0, contenders.iter().map(|contender| (value(contender).to_bits(), contender)));
    let listed = (1..).zip(top).filter_map(|(rank, (_, contender))| {
        let (Contender { name, count, unseen, most }, value) = (contender, value(contender));
        let reach = count.low_at(3.0);
        let rivals = if reach <= population.least_known {
            population.nodes
        } else {
            population.counts.at_least(reach)
        };
        let low = count.low_at(normal_score(0.025 * f64::from(rank) / rivals.max(rank.into()))).floor();
        let Interval { high, std_error, .. } = count.interval(0.0);
        let high = (count.value + (high - count.value).hypot(*unseen)).min(*most).ceil();
        (low >= clearance * count.value && low <= value)
            .then(|| (name.to_string(), Interval { value, low, high: high.max(value), std_error }))
    });
    listed.collect()
}
