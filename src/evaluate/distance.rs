//! Distances between distributions.

use std::collections::BTreeSet;

use crate::graph::{DegreeCount, Histogram};

/// The sample's weight in the mixture of [`skew_divergence`].
const SKEW: f64 = 0.99;

/// The Relative Hausdorff distance (Simpson, Seshadhri and McGregor, 2015): the least ε such that each
/// point of either curve is within a share ε, in both degree and count, of some point of the other.
///
/// A curve's points are the whole degrees from 1 to its highest. Its count at an unlisted degree is
/// that of the next listed one, and 0 past the last.
pub(super) fn relative_hausdorff(f: &[DegreeCount], g: &[DegreeCount]) -> f64 {
    farthest(f, g).max(farthest(g, f))
}

/// A run of degrees with one count.
struct Step {
    first: u64,
    last: u64,
    count: f64,
}

fn steps(curve: &[DegreeCount]) -> Vec<Step> {
    let (mut steps, mut first) = (Vec::new(), 1);
    for point in curve.iter().filter(|point| point.degree > 0) {
        steps.push(Step { first, last: point.degree, count: point.at_least });
        first = point.degree + 1;
    }
    steps.push(Step { first, last: u64::MAX, count: 0.0 });
    steps
}

fn farthest(from: &[DegreeCount], to: &[DegreeCount]) -> f64 {
    let (to, mut worst) = (steps(to), 0.0f64);
    for Step { first, last, count } in steps(from).into_iter().filter(|step| step.count > 0.0) {
        for degree in first..=last {
            let (below, above) = to.split_at(to.partition_point(|step| step.last < degree));
            let mut nearest = f64::INFINITY;
            // Says whether a step still farther along could matter.
            let mut approach = |step: &Step| {
                let shift = degree.abs_diff(degree.clamp(step.first, step.last)) as f64 / degree as f64;
                nearest = nearest.min(shift.max((count - step.count).abs() / count));
                shift < nearest && nearest > worst
            };
            above.iter().all(&mut approach);
            below.iter().rev().all(&mut approach);
            worst = worst.max(nearest);
        }
    }
    worst
}

/// Each value's share of either histogram, by rising value. An empty histogram has no share anywhere.
fn shares(f: &Histogram, g: &Histogram) -> impl Iterator<Item = (f64, f64)> {
    let values: BTreeSet<_> = f.iter().chain(g.iter()).map(|(value, _)| value).collect();
    let (f_total, g_total) = (f.total().max(f64::MIN_POSITIVE), g.total().max(f64::MIN_POSITIVE));
    values.into_iter().map(move |value| (f.count(value) / f_total, g.count(value) / g_total))
}

/// The Kolmogorov-Smirnov statistic: the widest gap between the two cumulative distributions.
pub(super) fn kolmogorov_smirnov(truth: &Histogram, sample: &Histogram) -> f64 {
    let mut gap = 0.0;
    shares(truth, sample).fold(0.0, |widest: f64, (p, q)| {
        gap += p - q;
        widest.max(gap.abs()).min(1.0)
    })
}

/// Skew divergence (Lee, 2001), in nats: the Kullback-Leibler divergence of the truth from the sample,
/// with a little of the truth mixed into the sample to keep it finite.
pub(super) fn skew_divergence(truth: &Histogram, sample: &Histogram) -> f64 {
    let terms = shares(truth, sample).filter(|&(p, _)| p > 0.0);
    terms.map(|(p, q)| p * (p / (p + SKEW * (q - p))).ln()).sum::<f64>().max(0.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn histogram(counts: &[(u64, u64)]) -> Histogram {
        counts.iter().map(|&(degree, nodes)| (degree, nodes as f64)).collect()
    }

    fn hausdorff(f: &Histogram, g: &Histogram) -> f64 {
        relative_hausdorff(&f.at_least(), &g.at_least())
    }

    #[test]
    fn cliques_of_nearly_one_size_are_close_by_rh_and_far_by_ks() {
        for n in [10, 100, 1000] {
            let (larger, smaller) = (histogram(&[(n - 1, n)]), histogram(&[(n - 2, n - 1)]));
            assert_eq!(hausdorff(&larger, &smaller), 1.0 / (n - 1) as f64);
            assert_eq!(kolmogorov_smirnov(&larger, &smaller), 1.0);
        }
    }

    #[test]
    fn a_star_and_a_matching_are_far_by_rh_and_close_by_ks() {
        for n in [10, 100, 1000] {
            let (star, matching) = (histogram(&[(1, n - 1), (n - 1, 1)]), histogram(&[(1, n)]));
            assert_eq!(hausdorff(&star, &matching), 1.0);
            assert!((kolmogorov_smirnov(&star, &matching) - 1.0 / n as f64).abs() < 1e-12);
        }
    }

    #[test]
    fn skew_divergence_runs_from_zero_to_the_logarithm_of_a_hundred() {
        let (even, low) = (histogram(&[(1, 5), (2, 5)]), histogram(&[(1, 3)]));
        assert_eq!(skew_divergence(&even, &histogram(&[(1, 1), (2, 1)])), 0.0);
        let by_hand = 0.5 * (0.5f64 / 0.995).ln() + 0.5 * (0.5f64 / 0.005).ln();
        assert!((skew_divergence(&even, &low) - by_hand).abs() < 1e-9);
        assert!((skew_divergence(&even, &Histogram::default()) - 100f64.ln()).abs() < 1e-9);
        assert_eq!(kolmogorov_smirnov(&even, &Histogram::default()), 1.0);
    }

    /// Definition 3 of the paper, with no short cut.
    fn by_definition(f: &Histogram, g: &Histogram) -> f64 {
        let at_least = |of: &Histogram, d| of.iter().filter(|at| at.0 >= d).map(|at| at.1).sum::<f64>();
        let nearest = |d: u64| {
            let gap = |e| (at_least(f, d) - at_least(g, e)).abs() / at_least(f, d);
            (1..=41).map(|e| gap(e).max(d.abs_diff(e) as f64 / d as f64)).fold(f64::INFINITY, f64::min)
        };
        (1..=40).filter(|&d| at_least(f, d) > 0.0).map(nearest).fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 100,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn rh_is_what_its_definition_says(
            f in prop::collection::vec((1..=40u64, 1..9u64), 1..30),
            g in prop::collection::vec((1..=40u64, 1..9u64), 1..30),
        ) {
            let (f, g) = (histogram(&f), histogram(&g));
            prop_assert_eq!(hausdorff(&f, &g), by_definition(&f, &g).max(by_definition(&g, &f)));
        }
    }
}
