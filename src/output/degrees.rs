//! Shortens a degree curve, so that a published record has a bounded size.

use crate::{
    graph::{DegreeCount, Estimate},
    limits::MAX_PUBLISHED_DEGREES,
};

pub(crate) fn thin_degrees(estimate: &mut Estimate) {
    estimate.degrees = estimate.degrees.take().map(thin);
    if let Some(subgraph) = &mut estimate.subgraph {
        subgraph.degrees = thin(std::mem::take(&mut subgraph.degrees));
    }
}

/// Keeps points that are evenly spread on a log scale, as the histogram is plotted, and both ends.
fn thin(points: Vec<DegreeCount>) -> Vec<DegreeCount> {
    let Some(spare) = points.len().checked_sub(MAX_PUBLISHED_DEGREES) else { return points };
    let top = points[points.len() - 1].degree as f64;
    let mut kept = vec![points[0]];
    let mut index = 0;
    for left in (1..MAX_PUBLISHED_DEGREES).rev() {
        let from = (points[index].degree as f64).max(1.0);
        let wanted = from * libm::pow(top / from, 1.0 / left as f64);
        let last_allowed = kept.len() + spare;
        let nearest = points.partition_point(|point| (point.degree as f64) < wanted.round());
        index = if left == 1 { last_allowed } else { nearest.clamp(index + 1, last_allowed) };
        kept.push(points[index]);
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_histogram_is_thinned_with_both_ends_kept() {
        for top in [128, 129, 5000] {
            let points = (1..=top).map(|degree| DegreeCount { degree, at_least: 1.0 }).collect();
            let degrees: Vec<u64> = thin(points).iter().map(|point| point.degree).collect();
            assert_eq!((degrees.len(), degrees[0], degrees[127]), (128, 1, top));
            assert!(degrees.is_sorted_by(|a, b| a < b));
            assert!(degrees.windows(2).all(|pair| pair[1] <= pair[0] + 1 + pair[0] / 10));
        }
    }
}
