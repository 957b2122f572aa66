//! The degree curve, from degrees that are each known roughly.

use crate::graph::{DegreeCount, Histogram, Total};

/// So many nodes near the top are as likely to have different degrees as to share one, and don't draw it back.
const FEW_RIVALS: f64 = 8.0;

/// One estimated degree, or several that are the same.
#[derive(Clone, Copy)]
pub(super) struct RoughDegree {
    pub degree: Total,
    /// What the degree surely is at least.
    pub least: f64,
    /// How many nodes were seen to have it, and how many they stand for.
    pub seen: f64,
    pub nodes: f64,
}

pub(super) fn degree_curve(degrees: impl Iterator<Item = RoughDegree> + Clone) -> Vec<DegreeCount> {
    let top = top(degrees.clone());
    let excess = degrees.clone().map(|it| it.degree.value - top).fold(0.0, f64::max);
    // The highest degrees are squeezed under the top in their order, since cutting them off would tie them.
    let room = (2.0 * excess).min(top / 4.0);
    let squeezed = |degree: f64| {
        let below_highest = top + excess - degree;
        if below_highest < excess + room && room > 0.0 {
            top - below_highest * room / (excess + room)
        } else {
            degree
        }
    };
    // A node is shared between the two nearest degrees, as rounding would leave steps in the curve.
    let shared = degrees.flat_map(|RoughDegree { degree: Total { value, .. }, least, nodes, seen }| {
        let degree = squeezed(value).max(least.min(value));
        let degree = if nodes == seen { degree.round() } else { degree }.min(top).max(1.0);
        [(degree as u64, nodes * (1.0 - degree.fract())), (degree.ceil() as u64, nodes * degree.fract())]
    });
    shared.collect::<Histogram>().at_least()
}

/// The highest of many estimates is too high, the more so the faster their number grows below it (Tweedie's formula).
/// But the true top may be another node's, so it is drawn back by one standard error at most.
fn top(degrees: impl Iterator<Item = RoughDegree> + Clone) -> f64 {
    let Some(highest) = degrees.clone().map(|it| it.degree).max_by(|a, b| a.value.total_cmp(&b.value)) else {
        return 0.0;
    };
    let reach = highest.low_at(2.0);
    let rivals: f64 = degrees.clone().filter(|it| it.degree.value >= reach).map(|it| it.seen).sum();
    let luck = (libm::log((rivals / FEW_RIVALS).max(1.0)) / 2.0).min(1.0);
    degrees.map(|it| it.least).fold(highest.low_at(luck).round(), f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn degrees(values: impl Iterator<Item = f64> + Clone) -> Vec<u64> {
        let rough = |value| RoughDegree {
            degree: Total { value, variance: 2500.0 },
            least: 1.0,
            seen: 1.0,
            nodes: 1.0,
        };
        degree_curve(values.map(rough)).iter().map(|count| count.degree).collect()
    }

    #[test]
    fn a_crowded_top_is_drawn_back_with_no_ties_and_lower_degrees_are_left_alone() {
        let curve = degrees((0..40).map(|at| 1000.0 - 2.0 * f64::from(at)).chain([700.0, 3.0]));
        assert!(curve.len() == 42 && matches!(curve[..], [3, 700, .., 930..960]), "{curve:?}");
    }

    #[test]
    fn a_top_of_a_few_nodes_stays_where_it_is() {
        assert_eq!(degrees([1000.0, 990.0, 980.0, 3.0].into_iter()), [3, 980, 990, 999]);
    }
}
