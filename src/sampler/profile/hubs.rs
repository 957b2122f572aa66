//! Chooses the nodes to list as hubs, and gives each an interval that holds although it was chosen.
//!
//! A node is at the top partly by luck, the more so the more rivals could have had that luck. So the lower end is drawn
//! at the level that controls the false coverage rate (Benjamini and Yekutieli, 2005): 2.5%, times the node's rank, over
//! the number of nodes that come within three standard errors of it.

use super::colour::ValueCounts;
use crate::{
    graph::{Interval, Total, normal_score},
    limits::HUBS,
    sampler::top_k::top_k,
};

pub(super) struct Contender<'a> {
    pub name: &'a str,
    pub count: Total,
    /// What the upper end must allow for besides.
    pub unseen: f64,
    /// The count can't be more.
    pub most: f64,
}

/// The estimates of all the graph's nodes.
pub(super) struct Population<'a> {
    pub counts: &'a ValueCounts,
    /// Any node could have an estimate this low by one lucky observation.
    pub least_known: f64,
    pub nodes: f64,
}

/// Those of the top whose lower end is at least `clearance` times their estimate, the highest first.
pub(super) fn choose(contenders: &[Contender], population: &Population, clearance: f64) -> Vec<(String, Interval)> {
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
