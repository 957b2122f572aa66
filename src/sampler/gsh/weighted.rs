//! The general subgraph sum, for the library's users.

use std::{collections::BTreeMap, fmt};

use super::{Gsh, sums::SubgraphSum};
use crate::{
    graph::{Interval, Node, Total},
    sampler::bounds::bounds,
};

/// The edges that a `gsh` or `gsh-t` sampler holds, each with the probability that it was held.
///
/// Its sums estimate, without bias, a total over the *whole* graph of any value that you give each
/// subgraph. To count those that meet a condition, give them 1 and the others 0.
///
/// ```
/// use graphtap::{Options, Sampler};
///
/// let mut options = Options::default();
/// options.keep_names = true;
/// let mut sampler = Sampler::new(&"gsh-t:p=0.5,q=0.5".parse()?, &options)?;
/// let name = |n: u32| if n < 10 { format!("shop{n}") } else { format!("user{n}") };
/// for (u, v) in (0..60).flat_map(|u| (0..u).map(move |v| (u, v))) {
///     sampler.add(&name(u), &name(v))?;
/// }
///
/// let sample = sampler.weighted_sample().expect("gsh-t, with names");
/// let with_a_shop = sample.sum_triangles(|corners| corners.iter().any(|n| n.starts_with("shop")).into());
/// assert!((with_a_shop.low..with_a_shop.high).contains(&14_620.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy)]
pub struct WeightedSample<'a> {
    pub(super) gsh: &'a Gsh,
    pub(super) seed: u64,
}

impl<'a> WeightedSample<'a> {
    /// `None` without names.
    pub(in crate::sampler) fn new(gsh: &'a Gsh, seed: u64) -> Option<Self> {
        gsh.graph.keeps_names().then_some(Self { gsh, seed })
    }

    /// Each held edge's source, target and probability.
    pub fn edges(self) -> impl Iterator<Item = (&'a str, &'a str, f64)> {
        (0..self.gsh.graph.edges() as u32).map(move |edge| {
            let [source, target] = self.names(self.gsh.graph.ends(edge));
            (source, target, 1.0 / self.gsh.weight(edge))
        })
    }

    /// The degree of any node, held or not.
    pub fn degree(self, node: &str) -> Interval {
        let around = self.find(node).into_iter().flat_map(|node| self.gsh.graph.around(node));
        let mut edges: Vec<_> = around.map(|(edge, _)| edge).collect();
        edges.sort_unstable();
        let mut total = Total::default();
        edges.into_iter().for_each(|edge| total.count(self.gsh.weight(edge)));
        self.interval(total, 1, false)
    }

    /// The sum over all edges of `value([source, target])`.
    pub fn sum_edges(self, mut value: impl FnMut([&'a str; 2]) -> f64) -> Interval {
        self.sum_visited(1, |add| {
            for edge in 0..self.gsh.graph.edges() as u32 {
                add(&[edge], value(self.names(self.gsh.graph.ends(edge))));
            }
        })
    }

    /// The sum over all wedges of `value([end, centre, end])`, which must not depend on the order of the ends.
    pub fn sum_wedges(self, mut value: impl FnMut([&'a str; 3]) -> f64) -> Interval {
        self.sum_visited(2, |add| {
            for centre in 0..self.gsh.graph.nodes() as u32 {
                let mut around: Vec<_> = self.gsh.graph.around(centre).collect();
                around.sort_unstable();
                for (at, &(a, u)) in around.iter().enumerate() {
                    around[..at].iter().for_each(|&(b, v)| add(&[a, b], value(self.names([u, centre, v]))));
                }
            }
        })
    }

    /// The sum over all triangles of `value(corners)`, which must not depend on the order of the corners.
    pub fn sum_triangles(self, mut value: impl FnMut([&'a str; 3]) -> f64) -> Interval {
        self.sum_visited(3, |add| {
            self.gsh.for_each_triangle(|corners, sides| add(&sides, value(self.names(corners))));
        })
    }

    /// The sum over subgraphs of any form, each given as its edges and its value.
    ///
    /// List every wanted subgraph that [`edges`](Self::edges) has in full, once. One with an edge that is
    /// not held adds nothing. The time grows with the number of pairs that share an edge.
    pub fn sum<'n, E>(self, subgraphs: impl IntoIterator<Item = (E, f64)>) -> Interval
    where
        E: IntoIterator<Item = (&'n str, &'n str)>,
    {
        let (mut total, mut counted, mut signed, mut largest) = (Total::default(), Vec::new(), false, 1);
        let mut including = vec![Vec::new(); self.gsh.graph.edges()];
        for (edges, value) in subgraphs {
            let find = |(u, v)| self.gsh.graph.edge_between(self.find(u)?, self.find(v)?);
            let Some(mut edges) = edges.into_iter().map(find).collect::<Option<Vec<_>>>() else { continue };
            edges.sort_unstable();
            edges.dedup();
            // For each earlier subgraph that overlaps this one, the probability of the overlap.
            let (mut shared, mut x) = (BTreeMap::<usize, f64>::new(), value);
            for &edge in &edges {
                let weight = self.gsh.weight(edge);
                x *= weight;
                including[edge as usize]
                    .iter()
                    .for_each(|&other| *shared.entry(other).or_insert(1.0) /= weight);
                including[edge as usize].push(counted.len());
            }
            let overlaps: f64 = shared.into_iter().map(|(other, both)| counted[other] * (1.0 - both)).sum();
            total.value += x;
            total.variance += x * (x - value) + 2.0 * x * overlaps;
            counted.push(x);
            (signed, largest) = (signed || value < 0.0, largest.max(edges.len()));
        }
        self.interval(total, largest, signed)
    }

    fn sum_visited(self, edges: usize, visit: impl FnOnce(&mut dyn FnMut(&[u32], f64))) -> Interval {
        let (mut sum, mut signed) = (SubgraphSum::new(self.gsh), false);
        visit(&mut |edges, value| signed |= sum.add(edges, value) < 0.0);
        self.interval(sum.total, edges, signed)
    }

    /// A sum with negative terms is no count, and gets the symmetric interval of equation 24.
    fn interval(self, total: Total, edges: usize, signed: bool) -> Interval {
        if !signed {
            return bounds(total, self.gsh.unseen(edges));
        }
        let (value, std_error) = (total.value, total.variance.max(0.0).sqrt());
        Interval { value, low: value - 1.96 * std_error, high: value + 1.96 * std_error, std_error }
    }

    fn find(self, name: &str) -> Option<u32> {
        self.gsh.graph.find_node(Node::new(name, self.seed).id)
    }

    fn names<const N: usize>(self, nodes: [u32; N]) -> [&'a str; N] {
        nodes.map(|node| self.gsh.graph.name(node))
    }
}

impl fmt::Debug for WeightedSample<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("WeightedSample").field("edges", &self.gsh.graph.edges()).finish_non_exhaustive()
    }
}
