//! Ranks nodes by their triangles, with help from their degrees, which are known far better.
//!
//! Two things are done to a node's raw count. It is scaled back if the sample happens to hold more of
//! the node's edges than it should, as in a ratio estimator. Then it is drawn toward what its degree
//! predicts, the more the noisier it is and the better degrees predict on this graph (empirical Bayes).
//!
//! The variance of a node's triangles is modelled and not counted, so its interval is rougher than
//! `profile`'s.

use libm::{exp, expm1, log, log1p};

use crate::graph::Total;

/// Triangles are taken to grow as this power of the degree.
const DEGREE_POWER: f64 = 1.5;
/// The prediction is fitted to this many of the strongest nodes.
const FITTED_NODES: usize = 50;
/// However well it fits, the logarithm of a node's triangles may vary this much around it.
const LEAST_SPREAD: f64 = 0.08;

/// The part of a chance excess of held edges at a node that shows in its count.
const EXCESS_SHARE: f64 = 0.65;
/// A leader's observations weigh about this much of the graph's typical one.
const OBSERVATION_SHARE: f64 = 0.6;

/// The noise leaves out how a node's observations share edges. With so much more, its intervals held in trials.
const COVARIANCE_FACTOR: f64 = 3.5;

/// What is known of one node.
pub(super) struct NodeEvidence {
    pub triangles: f64,
    /// From the degree sketch, if that is sure of it.
    pub degree: Option<f64>,
    /// The degree that its held edges stand for, and the variance of that.
    pub held: f64,
    pub held_variance: f64,
}

/// How the triangles were counted.
pub(super) struct ObservationWeights {
    /// What one typically counted for, less one.
    pub typical: f64,
    /// The same for one that rests on two average edges of the present sample.
    pub present: f64,
}

/// Logarithms, and the variance of the first.
struct LogPoint {
    triangles: f64,
    predictor: f64,
    noise: f64,
}

/// The likeliest triangles of each node, with the variance of its raw count.
pub(super) fn shrink_to_prior(nodes: &[NodeEvidence], observations: &ObservationWeights) -> Vec<Total> {
    // Counts that were made from a fuller sample, or from edges long gone, owe little to this one.
    let reliance = (2.0 * observations.typical / observations.present.max(1e-9)).min(1.0);
    let point = |node: &NodeEvidence| {
        let held = node.held.max(1.0);
        let degree = node.degree.unwrap_or(held).max(2.0);
        let excess = EXCESS_SHARE * reliance * log(held / degree);
        let most = node.degree.map_or(f64::MAX, |_| degree * (degree - 1.0) / 2.0);
        let triangles = (node.triangles * exp(-excess)).min(most).max(1.0);
        let noise = OBSERVATION_SHARE * log1p(observations.typical / triangles)
            + reliance * node.held_variance / (held * held);
        LogPoint { triangles: log(triangles), predictor: DEGREE_POWER * log(degree), noise }
    };
    let points: Vec<_> = nodes.iter().map(point).collect();

    let mut fitted: Vec<_> = points.iter().collect();
    fitted.sort_by(|a, b| (b.triangles + b.predictor).total_cmp(&(a.triangles + a.predictor)));
    fitted.truncate(FITTED_NODES);
    let mean = |of: &dyn Fn(&LogPoint) -> f64| {
        fitted.iter().map(|point| of(point)).sum::<f64>() / fitted.len() as f64
    };
    let offset = mean(&|point| point.triangles - point.predictor);
    let residual = |point: &LogPoint| point.triangles - point.predictor - offset;
    let spread = LEAST_SPREAD + mean(&|point| residual(point) * residual(point) - point.noise).max(0.0);

    let refined = |point: &LogPoint| {
        let value = exp(point.triangles - residual(point) * point.noise / (point.noise + spread));
        Total { value, variance: value * value * expm1(COVARIANCE_FACTOR * point.noise) }
    };
    points.iter().map(refined).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `held` of its edges are in the sample, each standing for `weight`.
    fn node(triangles: f64, degree: f64, held: f64, weight: f64) -> NodeEvidence {
        let held_variance = held * weight * (weight - 1.0);
        NodeEvidence { triangles, degree: Some(degree), held: held * weight, held_variance }
    }

    #[test]
    fn counts_that_are_certain_are_left_alone() {
        let nodes = [node(4950.0, 100.0, 5.0, 20.0), node(7.0, 9000.0, 400.0, 20.0)];
        let refined = shrink_to_prior(&nodes, &ObservationWeights { typical: 0.0, present: 399.0 });
        assert_eq!(refined.iter().map(|count| count.value.round()).collect::<Vec<_>>(), [4950.0, 7.0]);
    }

    #[test]
    fn a_lucky_node_falls_below_one_with_more_edges_and_firmer_evidence() {
        let mut nodes: Vec<_> = (0..30).map(|at| node(3000.0 + f64::from(at), 300.0, 60.0, 5.0)).collect();
        nodes.push(node(4000.0, 100.0, 9.0, 20.0));
        let refined = shrink_to_prior(&nodes, &ObservationWeights { typical: 300.0, present: 399.0 });
        assert!(refined[30].value < 2000.0 && (2900.0..3200.0).contains(&refined[0].value), "{refined:?}");
    }

    #[test]
    fn a_well_counted_clique_outranks_hubs_that_are_in_few_triangles() {
        let hubs = (0..25).map(|_| node(2000.0, 50_000.0, 2500.0, 20.0));
        let nodes: Vec<_> = hubs.chain((0..25).map(|_| node(19_000.0, 200.0, 100.0, 2.0))).collect();
        let refined = shrink_to_prior(&nodes, &ObservationWeights { typical: 100.0, present: 399.0 });
        assert!(refined[0].value < 2200.0 && refined[49].value > 18_000.0, "{refined:?}");
    }
}
