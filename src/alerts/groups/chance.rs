//! Whether a group could be chance. Very busy nodes are often joined to each other, and share many neighbours.
//!
//! It estimates how many groups like it a random graph with the span's degrees would have (Chung and Lu, 2002).
//!
//! A group stands if that is under about one in 20,000. A block around a few busy nodes that were joined
//! before, or that often share a newcomer, does not: newcomers to a hub often join its old neighbours too.

use std::cell::OnceCell;

use super::core::LEAST_LINKS;
use crate::alerts::recent::RecentGraph;

/// A group stands if the logarithm of that number is below this.
const RARE: f64 = -10.0;

/// A node is taken for a member if fewer than so many strangers like it would be joined to the group as well.
const STRANGERS: f64 = 0.25;

/// A span with hardly anything but the group is judged as if it had so many edges.
const LEAST_EDGES: usize = 200;

/// Edges between two sides are up to twice as likely as the model has them.
const MARGIN: f64 = 1.5;

pub(super) struct Chance<'a> {
    graph: &'a RecentGraph,
    /// By octave of the degree, the nodes in it or above.
    at_least: OnceCell<[f64; 32]>,
}

impl<'a> Chance<'a> {
    pub(super) fn new(graph: &'a RecentGraph) -> Self {
        Self { graph, at_least: OnceCell::new() }
    }

    pub(super) fn degree(&self, node: u32) -> usize {
        self.graph.degrees()[node as usize] as usize
    }

    /// `edges` are among `members`, by their places there, and are so many out of `pairs`.
    pub(super) fn is_rare(&self, members: &[u32], edges: &[[u32; 2]], pairs: usize) -> bool {
        let mut links = vec![0; members.len()];
        edges.iter().flatten().for_each(|&end| links[end as usize] += 1);
        // A node's edges in the group say little of how busy it is otherwise.
        let degree =
            |at: usize| self.degree(members[at]).saturating_sub(links[at]) + links[at].clamp(1, LEAST_LINKS);
        let ends = self.ends();
        let chance = |&[u, v]: &[u32; 2]| {
            (MARGIN * degree(u as usize) as f64 * degree(v as usize) as f64 / ends).min(1.0)
        };
        let mut octaves = [0.0; 32];
        (0..members.len()).for_each(|at| octaves[degree(at).ilog2() as usize] += 1.0);
        let choices =
            octaves.iter().zip(self.at_least()).map(|(&chosen, &nodes)| ln_choose(nodes.max(chosen), chosen));
        let joined: f64 = edges.iter().map(|edge| libm::log(chance(edge))).sum();
        choices.sum::<f64>() + ln_choose(pairs as f64, edges.len() as f64) + joined < RARE
    }

    /// Whether a node is joined to a group by more `links` than a stranger would be. The group has so many edges to
    /// `outside` it.
    pub(super) fn is_rarely_joined(&self, node: u32, links: usize, outside: usize) -> bool {
        let degree = self.degree(node).max(1);
        let expected = MARGIN * degree as f64 * outside.saturating_sub(links) as f64 / self.ends();
        let tail = libm::exp(links as f64 * libm::log(expected) - libm::lgamma(links as f64 + 1.0));
        links >= 2 && tail * self.at_least()[degree.ilog2() as usize] < STRANGERS
    }

    fn ends(&self) -> f64 {
        2.0 * self.graph.edge_count().max(LEAST_EDGES) as f64
    }

    fn at_least(&self) -> &[f64; 32] {
        self.at_least.get_or_init(|| {
            let mut nodes = [0.0; 32];
            let degrees = self.graph.degrees().iter().filter(|&&degree| degree >= 2);
            degrees.for_each(|degree| nodes[degree.ilog2() as usize] += 1.0);
            (0..31).rev().for_each(|octave| nodes[octave] += nodes[octave + 1]);
            nodes
        })
    }
}

/// The same for a group of so many `nodes` within a `community` of so many more, whose pairs are each joined with this
/// chance. The span's degrees alone don't show such a community.
pub(super) fn is_rare_within(community: f64, chance: f64, nodes: usize, edges: usize, pairs: usize) -> bool {
    let (nodes, edges) = (nodes as f64, edges as f64);
    let choices = ln_choose(community + nodes, nodes) + nodes * std::f64::consts::LN_2;
    choices + ln_choose(pairs as f64, edges) + edges * libm::log((MARGIN * chance).min(1.0)) < RARE
}

/// Whether busy nodes share so many neighbours in pairs that these `members`, each joined to three of them, are no surprise.
/// Shops in one street do. So many strangers are joined to one of them, and so many to more.
pub(super) fn is_shared_often([once, more]: [f64; 2], members: usize) -> bool {
    let (members, expected) = (members as f64, more * more / once);
    once > 3.0 * members && members < 2.0 * expected + 4.0 * expected.sqrt()
}

fn ln_choose(all: f64, chosen: f64) -> f64 {
    if chosen == 0.0 {
        return 0.0;
    }
    libm::lgamma(all + 1.0) - libm::lgamma(chosen + 1.0) - libm::lgamma(all - chosen + 1.0)
}
