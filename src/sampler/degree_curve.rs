//! The degree curve, from degrees that are each known roughly.

use crate::graph::{DegreeCount, Histogram, Total};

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

/// Its top is not drawn back below that of `hubs`, whose degrees may be known better.
pub(super) fn degree_curve(
    degrees: impl Iterator<Item = RoughDegree> + Clone,
    hubs: &[Total],
) -> Vec<DegreeCount> {
    let hubs = hubs.iter().map(|&degree| RoughDegree { degree, least: 1.0, seen: 1.0, nodes: 1.0 });
    let top = top(degrees.clone()).max(top(hubs));
    let excess = degrees.clone().map(|it| it.degree.value - top).fold(0.0, f64::max);
    // The highest degrees are squeezed under the top in their order, since cutting them off would tie them.
    let room = excess.min(top / 8.0);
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
fn top(degrees: impl Iterator<Item = RoughDegree> + Clone) -> f64 {
    let Some(highest) = degrees.clone().map(|it| it.degree).max_by(|a, b| a.value.total_cmp(&b.value)) else {
        return 0.0;
    };
    let reach = highest.low_at(2.0);
    let rivals: f64 = degrees.clone().filter(|it| it.degree.value >= reach).map(|it| it.seen).sum();
    degrees.map(|it| it.least).fold(highest.low_at(libm::log(rivals.max(1.0)) / 2.0).round(), f64::max)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drawing_the_top_back_ties_no_nodes_and_leaves_lower_degrees_alone() {
        let rough = |value| RoughDegree {
            degree: Total { value, variance: 2500.0 },
            least: 1.0,
            seen: 1.0,
            nodes: 1.0,
        };
        let curve = degree_curve([1000.0, 990.0, 980.0, 970.0, 800.0, 3.0].into_iter().map(rough), &[]);
        let degrees: Vec<_> = curve.iter().map(|count| count.degree).collect();
        assert!(matches!(degrees[..], [3, 800, _, _, _, 940..980]), "{degrees:?}");
    }
}
