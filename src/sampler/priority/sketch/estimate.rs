//! What the sketch says about the graph.

use super::GraphSketch;
use crate::{
    graph::{Estimate, Hub, Interval, Node, SampleSize, Total, TriangleHub},
    limits::HUBS,
    sampler::{
        bounds::thin_shapes,
        priority::ranking::{self, NodeEvidence, ObservationWeights},
        top_k::top_k,
    },
};

impl GraphSketch {
    /// `bytes` is the owner's whole size.
    pub(in crate::sampler::priority) fn estimate(&self, bytes: usize) -> Estimate {
        let (store, wedges) = (self.sample.store(), self.sample.wedges());
        let covariance = self.sample.triangles().covariance(&wedges);
        let (triangles, wedges) = (self.sample.triangles().total(), wedges.total());
        // About what one observation counts for: a wedge needs one edge held, and a triangle two.
        let per_edge = self.degrees.edges().value / store.edges().max(1) as f64;
        let per_wedge = per_edge * self.degrees.gate_weight();
        let per_triangle = per_wedge * per_edge;

        let wedge_interval = wedges.interval(per_wedge).with_room(per_wedge, f64::INFINITY);
        let triangle_interval =
            triangles.interval(per_triangle).with_room(per_triangle, wedge_interval.high / 3.0);
        let transitivity = Interval::transitivity(triangles, wedges, covariance, per_triangle)
            .map(|share| share.with_room(3.0 * per_triangle / wedges.value, 1.0));
        let is_thin =
            |total: Total, interval: Interval| total.is_thin() || interval.high > 2.0 * interval.value;
        let thin = [is_thin(triangles, triangle_interval), is_thin(wedges, wedge_interval)];
        Estimate {
            sample: SampleSize {
                nodes: store.nodes() as u64,
                edges: store.edges() as u64,
                bytes: bytes as u64,
            },
            nodes: Some(self.degrees.nodes().interval(1.0)),
            edges: Some(self.degrees.edges().interval(1.0)),
            triangles: Some(triangle_interval),
            wedges: Some(wedge_interval),
            transitivity,
            degrees: Some(self.degrees.curve()),
            hubs: Some(self.hubs()),
            triangle_hubs: Some(self.triangle_hubs(per_triangle)),
            warnings: thin_shapes(thin).into_iter().collect(),
            ..Estimate::default()
        }
    }

    fn hubs(&self) -> Vec<Hub> {
        let degrees =
            self.candidates.nodes().filter_map(|node| Some((self.degrees.clear_degree(node.id)?, node.name)));
        leaders(degrees).map(|(node, degree)| Hub { node, degree }).collect()
    }

    fn triangle_hubs(&self, per_triangle: f64) -> Vec<TriangleHub> {
        let evidence = |node: Node<'_>| {
            let (triangles, weights) = self.sample.held_at(node.id).filter(|held| held.0 > 0.0)?;
            let (held, squares) = weights.fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
            Some(NodeEvidence {
                triangles,
                degree: self.degrees.clear_degree(node.id),
                held,
                held_variance: squares - held,
            })
        };
        let (nodes, names): (Vec<_>, Vec<_>) =
            self.candidates.nodes().filter_map(|node| Some((evidence(node)?, node.name))).unzip();
        let observations = ObservationWeights {
            typical: self.sample.triangles().observation_weight(),
            present: per_triangle - 1.0,
        };
        // One lucky observation can outweigh all that a node's edges could make.
        let possible = |node: &NodeEvidence| node.degree.map_or(0.0, |degree| degree * (degree - 1.0) / 2.0);
        let scores = ranking::shrink_to_prior(&nodes, &observations).into_iter().zip(&nodes);
        let ranked = leaders(scores.map(|(score, node)| score.min(possible(node))).zip(names));
        ranked.map(|(node, triangles)| TriangleHub { node, triangles }).collect()
    }
}

/// The names and scores of the highest scorers.
fn leaders<'a>(scores: impl Iterator<Item = (f64, &'a str)>) -> impl Iterator<Item = (String, u64)> {
    // Positive floats are in the order of their bits.
    let best = top_k(HUBS, 0, scores.map(|(score, name)| (score.to_bits(), name)));
    best.into_iter().map(|(score, name)| (name.to_owned(), f64::from_bits(score).round() as u64))
}
