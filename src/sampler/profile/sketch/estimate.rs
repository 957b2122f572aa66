//! What the sketch says about the graph.

use super::GraphSketch;
use crate::{
    graph::{
        DegreeCount, Estimate, Histogram, Hub, Interval, Node, NodeId, SampleSize, Total, TriangleHub,
        Warning,
    },
    limits::HUBS,
    sampler::{
        profile::{
            gate::NoveltyGate,
            ranking::{self, NodeEvidence, ObservationWeights},
        },
        top_k::top_k,
    },
};

/// A degree of this many times the weight of an edge at the gate is known to about a quarter.
const GATE_CLEARANCE: f32 = 12.0;

impl GraphSketch {
    /// `bytes` is the owner's whole size.
    pub(in crate::sampler::profile) fn estimate(&self, bytes: usize) -> Estimate {
        let (store, wedges) = (self.sample.store(), self.sample.wedges());
        let covariance = self.sample.triangles().covariance(&wedges);
        let (triangles, wedges) = (self.sample.triangles().total(), wedges.total());
        // About what one observation counts for: a wedge needs one edge held, and a triangle two.
        let per_edge = self.edges.value / store.edges().max(1) as f64;
        let per_wedge = per_edge * self.gate.as_ref().map_or(1.0, NoveltyGate::weight);
        let per_triangle = per_wedge * per_edge;

        let wedge_interval = widened(wedges.interval(per_wedge), per_wedge, f64::INFINITY);
        let triangle_interval =
            widened(triangles.interval(per_triangle), per_triangle, wedge_interval.high / 3.0);
        let transitivity = Interval::transitivity(triangles, wedges, covariance, per_triangle)
            .map(|share| widened(share, 3.0 * per_triangle / wedges.value, 1.0));
        let is_thin =
            |total: Total, interval: Interval| total.is_thin() || interval.high > 2.0 * interval.value;
        let thin = [is_thin(triangles, triangle_interval), is_thin(wedges, wedge_interval)];
        Estimate {
            sample: SampleSize {
                nodes: store.nodes() as u64,
                edges: store.edges() as u64,
                bytes: bytes as u64,
            },
            nodes: Some(self.head.count.interval(1.0)),
            edges: Some(self.edges.interval(1.0)),
            triangles: Some(triangle_interval),
            wedges: Some(wedge_interval),
            transitivity,
            degrees: Some(self.degrees()),
            hubs: Some(self.hubs()),
            triangle_hubs: Some(self.triangle_hubs(per_triangle)),
            warnings: thin_sample(thin).into_iter().collect(),
            ..Estimate::default()
        }
    }

    fn hubs(&self) -> Vec<Hub> {
        let degrees =
            self.candidates.nodes().filter_map(|node| Some((self.clear_degree(node.id)?, node.name)));
        leaders(degrees).map(|(node, degree)| Hub { node, degree }).collect()
    }

    fn triangle_hubs(&self, per_triangle: f64) -> Vec<TriangleHub> {
        let evidence = |node: Node<'_>| {
            let (triangles, weights) = self.sample.held_at(node.id).filter(|held| held.0 > 0.0)?;
            let (held, squares) = weights.fold((0.0, 0.0), |(sum, squares), w| (sum + w, squares + w * w));
            Some(NodeEvidence {
                triangles,
                degree: self.clear_degree(node.id),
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
        let ranked = leaders(ranking::shrink_to_prior(&nodes, &observations).into_iter().zip(names));
        ranked.map(|(node, triangles)| TriangleHub { node, triangles }).collect()
    }

    /// `None` unless it stands clear of the noise.
    fn clear_degree(&self, id: NodeId) -> Option<f64> {
        Some(self.tail.degree(id)).filter(|&degree| degree > self.tail.noise_floor()).map(f64::from)
    }

    /// The tail's nodes count once each, and the rest of the head stands for all other nodes.
    fn degrees(&self) -> Vec<DegreeCount> {
        // The tail counts only what passes the gate, so for low degrees the head's bitmaps know better.
        let gate_noise = GATE_CLEARANCE * (self.gate.as_ref().map_or(1.0, NoveltyGate::weight) as f32 - 1.0);
        let threshold =
            if self.head.has_every_node() { f32::INFINITY } else { self.tail.noise_floor().max(gate_noise) };
        let heavy = || self.tail.degrees().filter(|&degree| degree > threshold);
        let light = || self.head.nodes().filter(|node| self.tail.degree(node.id) <= threshold);
        let light_nodes = self.head.count.value - heavy().count() as f64;
        let scale = light_nodes / light().map(|node| node.inverse_probability).sum::<f64>();
        // A light node is shared between the two nearest degrees, as rounding would leave steps in the curve.
        let light = light().flat_map(|node| {
            let (degree, nodes) = (node.degree.max(1.0), scale * node.inverse_probability);
            [(degree as u64, nodes * (1.0 - degree.fract())), (degree.ceil() as u64, nodes * degree.fract())]
        });
        let heavy = heavy().map(|degree| ((degree.round() as u64).max(1), 1.0));
        heavy.chain(light).collect::<Histogram>().at_least()
    }
}

/// The names and scores of the highest scorers.
fn leaders<'a>(scores: impl Iterator<Item = (f64, &'a str)>) -> impl Iterator<Item = (String, u64)> {
    // Positive floats are in the order of their bits.
    let best = top_k(HUBS, 0, scores.map(|(score, name)| (score.to_bits(), name)));
    best.into_iter().map(|(score, name)| (name.to_owned(), f64::from_bits(score).round() as u64))
}

/// What was counted for certain, before sampling began, says nothing of what came later. So the upper
/// end is never closer than if nothing had been seen, though it stays under `most` if the value does.
fn widened(interval: Interval, unseen: f64, most: f64) -> Interval {
    let high = interval.high.max(interval.value + Total::default().interval(unseen).high);
    Interval { high: if most >= interval.value { high.min(most) } else { high }, ..interval }
}

fn thin_sample([triangles, wedges]: [bool; 2]) -> Option<Warning> {
    let what = match (triangles, wedges) {
        (false, false) => return None,
        (true, false) => "triangles",
        (false, true) => "wedges",
        (true, true) => "triangles and wedges",
    };
    let message = format!(
        "the sample saw too few {what} to trust their count or the transitivity; unless the graph has \
         almost none, give it more memory"
    );
    Some(Warning::new("thin_sample", message))
}
