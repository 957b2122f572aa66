//! One run, at one point of the stream, beside the truth.
//!
//! Path lengths are measured from up to 1,024 nodes of each component. Clustering is that of nodes of degree
//! 2 or more, in whole percent. Each component's size counts once, so on a connected graph any sample that
//! lacks a node has a KS of 1 there. A sample with nothing to measure gets the worst score. For the Relative
//! Hausdorff distance, a subgraph's counts are first scaled up to the graph's number of nodes.

use super::{
    distance::{kolmogorov_smirnov, relative_hausdorff, skew_divergence},
    truth::{Ranking, Truth},
};
use crate::{
    graph::{
        Adjacency, DegreeCount, Estimate, Histogram, Hub, Interval, Numbering, SampleSize, Shape, Warning,
    },
    limits::EVALUATED_PATH_SOURCES,
};

#[derive(Default)]
pub(super) struct Score {
    pub exact: bool,
    pub sample: SampleSize,
    pub seconds: f64,
    /// In the order of a row's, each with its true value.
    pub figures: [Option<(Interval, f64)>; 9],
    /// The degree curve, on the scale of the whole graph.
    pub degree_curve: Option<Vec<DegreeCount>>,
    pub hausdorff: Option<f64>,
    /// KS and skew divergence of degree, path length, clustering and component size.
    pub divergences: [Option<(f64, f64)>; 4],
    /// By degree, by triangles, by out-degree and by in-degree.
    pub hubs: [Option<HubScore>; 4],
    pub warnings: Vec<Warning>,
}

pub(super) struct HubScore {
    pub recall: Option<f64>,
    pub listed: usize,
    /// For each listed node that has an interval, whether that holds its true figure.
    pub covered: Vec<bool>,
}

impl HubScore {
    fn new(nodes: Vec<Option<u32>>, intervals: Option<Vec<Interval>>, truth: &Ranking) -> Self {
        let holds =
            |(interval, &node): (Interval, _)| (interval.low..=interval.high).contains(&truth.score(node));
        let covered = intervals.into_iter().flatten().zip(&nodes).map(holds).collect();
        Self { listed: nodes.len(), recall: truth.recall(nodes.into_iter()), covered }
    }
}

impl Score {
    pub(super) fn of_estimate(estimate: Estimate, truth: &Truth, names: &Numbering) -> Self {
        let (counts, directed) = (&truth.counts, estimate.directed.as_ref());
        let numbers = |hubs: &[Hub]| hubs.iter().map(|hub| names.find(&hub.node)).collect();
        let [senders, receivers] = &truth.by_direction;
        let mut score = Self {
            exact: estimate.exact,
            sample: estimate.sample,
            figures: [
                estimate.nodes.zip(Some(counts.nodes as f64)),
                estimate.edges.zip(Some(counts.edges as f64)),
                estimate.triangles.zip(Some(counts.triangles as f64)),
                estimate.wedges.zip(Some(counts.wedges as f64)),
                estimate.transitivity.zip(counts.transitivity),
                estimate.squares.zip(counts.squares.map(|squares| squares as f64)),
                directed.map(|it| it.edges).zip(counts.directed_edges.map(|edges| edges as f64)),
                directed.and_then(|it| it.reciprocity).zip(counts.reciprocity),
                directed.map(|it| it.cycles).zip(counts.cycles.map(|cycles| cycles as f64)),
            ],
            hubs: [
                estimate
                    .hubs
                    .map(|hubs| HubScore::new(numbers(&hubs), estimate.hub_intervals, &truth.by_degree)),
                estimate.triangle_hubs.map(|hubs| {
                    let nodes = hubs.iter().map(|hub| names.find(&hub.node)).collect();
                    HubScore::new(nodes, estimate.triangle_hub_intervals, &truth.by_triangles)
                }),
                directed.map(|it| {
                    HubScore::new(numbers(&it.senders), Some(it.sender_intervals.clone()), senders)
                }),
                directed.map(|it| {
                    HubScore::new(numbers(&it.receivers), Some(it.receiver_intervals.clone()), receivers)
                }),
            ],
            warnings: estimate.warnings,
            ..Self::default()
        };
        if let Some(curve) = estimate.degrees {
            score.divergences[0] = divergence(&truth.degrees, &Histogram::from_at_least(&curve));
            score.set_degree_curve(curve, truth);
        }
        score
    }

    /// Scores a sample that is meant to look like the graph.
    pub(super) fn compare_subgraph(&mut self, sample: &Adjacency, truth: &Truth) {
        let (shape, full) = (Shape::of(sample, EVALUATED_PATH_SOURCES), truth.shape());
        self.divergences = [
            divergence(&full.degrees, &shape.degrees),
            divergence(&full.path_lengths, &shape.path_lengths),
            divergence(&full.clustering, &shape.clustering),
            divergence(&full.component_sizes, &shape.component_sizes),
        ];
        let scale = truth.counts.nodes as f64 / sample.nodes() as f64;
        let mut curve = shape.degrees.at_least();
        curve.retain(|point| point.degree > 0);
        curve.iter_mut().for_each(|point| point.at_least *= scale);
        self.set_degree_curve(curve, truth);
    }

    fn set_degree_curve(&mut self, curve: Vec<DegreeCount>, truth: &Truth) {
        self.hausdorff = Some(relative_hausdorff(&truth.degree_curve, &curve));
        self.degree_curve = Some(curve);
    }
}

fn divergence(truth: &Histogram, sample: &Histogram) -> Option<(f64, f64)> {
    (truth.total() > 0.0).then(|| (kolmogorov_smirnov(truth, sample), skew_divergence(truth, sample)))
}
