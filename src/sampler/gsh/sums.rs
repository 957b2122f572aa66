//! The estimators of section 3, in time that is linear in the held edges and triangles.
//!
//! Two held subgraphs that count for `x` and `y` add `x·y·(1 - P)` to a covariance, where `P` is the
//! product of the probabilities of the edges that they share (equation 7).

use super::Gsh;
use crate::graph::Total;

pub(super) struct Totals {
    pub edges: Total,
    pub triangles: Total,
    pub wedges: Total,
    /// Of `triangles` and `wedges`.
    pub covariance: f64,
}

/// Theorem 2, for subgraphs of which no two share more than one edge.
pub(super) struct SubgraphSum<'a> {
    gsh: &'a Gsh,
    pub total: Total,
    /// For each edge, what the subgraphs so far that include it count for.
    through: Vec<f64>,
}

impl<'a> SubgraphSum<'a> {
    pub(super) fn new(gsh: &'a Gsh) -> Self {
        Self { gsh, total: Total::default(), through: vec![0.0; gsh.graph.edges()] }
    }

    /// Returns what the subgraph counts for.
    pub(super) fn add(&mut self, edges: &[u32], value: f64) -> f64 {
        let weight: f64 = edges.iter().map(|&edge| self.gsh.weight(edge)).product();
        let x = value * weight;
        self.total.value += x;
        self.total.variance += x * (x - value);
        for &edge in edges {
            let earlier = &mut self.through[edge as usize];
            self.total.variance += 2.0 * x * *earlier * (1.0 - 1.0 / self.gsh.weight(edge));
            *earlier += x;
        }
        x
    }
}

impl Gsh {
    /// Visits each held triangle's corners and sides.
    pub(super) fn for_each_triangle(&self, mut visit: impl FnMut([u32; 3], [u32; 3])) {
        let side = |u, v| self.graph.edge_between(u, v);
        self.graph.adjacency().for_each_triangle(|[u, v, w]| {
            if let (Some(a), Some(b), Some(c)) = (side(u, v), side(v, w), side(w, u)) {
                visit([u, v, w], [a, b, c]);
            }
        });
    }

    pub(super) fn sums(&self) -> Totals {
        let (mut triangles, mut covariance) = (SubgraphSum::new(self), 0.0);
        self.for_each_triangle(|_, sides| {
            let x = triangles.add(&sides, 1.0);
            // A triangle shares two edges with each of its own wedges, which the sum by edges below overcounts.
            let [a, b, c] = sides.map(|edge| self.weight(edge) - 1.0);
            covariance -= x * (a * b + b * c + c * a);
        });
        // Each node's sum of weights, and of their squares.
        let mut around = vec![(0.0, 0.0); self.graph.nodes()];
        for (weight, ends) in self.weighted_edges() {
            for node in ends {
                around[node].0 += weight;
                around[node].1 += weight * weight;
            }
        }
        let (mut edges, mut wedges) = (Total::default(), Total::default());
        for ((weight, [u, v]), in_triangles) in self.weighted_edges().zip(&triangles.through) {
            edges.count(weight);
            let (square, missed) = (weight * weight, 1.0 - 1.0 / weight);
            let in_wedges = weight * ((around[u].0 - weight) + (around[v].0 - weight));
            let squares = square * ((around[u].1 - square) + (around[v].1 - square));
            wedges.value += in_wedges / 2.0;
            wedges.variance += (squares - in_wedges) / 2.0 + missed * (in_wedges * in_wedges - squares);
            covariance += missed * in_triangles * in_wedges;
        }
        Totals { edges, triangles: triangles.total, wedges, covariance }
    }

    /// Equation 23. The paper gives it no variance; this unbiased one follows from Theorem 1(iv), since
    /// only the two ends of one edge are correlated.
    pub(super) fn node_sum(&self) -> Total {
        let mut missing = vec![1.0; self.graph.nodes()];
        for (weight, ends) in self.weighted_edges() {
            ends.iter().for_each(|&node| missing[node] *= 1.0 - weight);
        }
        let mut nodes = Total::default();
        missing.iter().for_each(|missing| nodes.count(1.0 - missing));
        for (weight, [u, v]) in self.weighted_edges().filter(|&(weight, _)| weight > 1.0) {
            nodes.variance += 2.0 * missing[u] * missing[v] * weight / (weight - 1.0);
        }
        nodes
    }

    fn weighted_edges(&self) -> impl Iterator<Item = (f64, [usize; 2])> {
        let edges = 0..self.graph.edges() as u32;
        edges.map(|edge| (self.weight(edge), self.graph.ends(edge).map(|node| node as usize)))
    }
}
