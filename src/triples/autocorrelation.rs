//! The variance of the mean of correlated series.

/// With fewer chains, the spread of their means is too noisy to use.
const CHAINS_TO_COMPARE: usize = 4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Variance {
    /// The variance of the mean of n values is this over n.
    pub long_run: f64,
    /// The degrees of freedom of that estimate.
    pub freedom: f64,
}

/// From independent chains of one length, by Geyer's initial positive sequence (1992).
///
/// Deviations are taken from the mean of all chains, so chains that disagree show as a correlation that never
/// dies out. A slow, faint drift can hide from that in the noise, but not from the spread of the chains' means.
pub(super) fn variance(chains: &[Vec<f64>]) -> Variance {
    let (count, len) = (chains.len() as f64, chains.first().map_or(0, Vec::len));
    let values = count * len as f64;
    if values < 2.0 {
        return Variance { long_run: 0.0, freedom: 1.0 };
    }
    let centre = chains.iter().map(|chain| mean(chain)).sum::<f64>() / count;
    let covariance = |lag: usize| {
        let pairs = chains.iter().flat_map(|chain| chain.iter().zip(chain.iter().skip(lag)));
        pairs.map(|(a, b)| (a - centre) * (b - centre)).sum::<f64>() / values
    };
    let overlap = |lag: usize| (len - lag.min(len)) as f64 / len as f64;
    let (mut sum, mut window) = (-covariance(0), -1.0);
    for lag in (0..len).step_by(2) {
        let pair = covariance(lag) + covariance(lag + 1);
        if pair <= 0.0 {
            break;
        }
        sum += 2.0 * pair;
        window += 2.0 * (overlap(lag) + overlap(lag + 1));
    }
    // The mean was fitted to the same values, which hides one window's worth of their variance.
    let freedom = (values / window.max(1.0) - 1.0).max(1.0);
    let long_run = sum.max(0.0) * (1.0 + 1.0 / freedom);

    let spread = chains.iter().map(|chain| (mean(chain) - centre).powi(2)).sum::<f64>() * len as f64;
    if chains.len() >= CHAINS_TO_COMPARE && spread / (count - 1.0) > long_run {
        return Variance { long_run: spread / (count - 1.0), freedom: count - 1.0 };
    }
    Variance { long_run, freedom }
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The 97.5% point of Student's t, by its Cornish-Fisher expansion.
pub(super) fn t_975(freedom: f64) -> f64 {
    [1.5895, 2.5558, 2.8225, 2.3723, 1.959_964].into_iter().fold(0.0, |sum, term| sum / freedom + term)
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    #[test]
    fn the_variance_of_an_autoregression_matches_its_formula() {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        for memory in [0.0, 0.9] {
            let next = |last: &f64| Some(memory * last + rng.random::<f64>() - 0.5);
            let series = std::iter::successors(Some(0.0), next).take(50_000).collect();
            let ratio = variance(&[series]).long_run * 12.0 * (1.0 - memory) * (1.0 - memory);
            assert!((0.85..1.15).contains(&ratio), "{memory}: {ratio}");
        }
    }

    #[test]
    fn chains_stuck_apart_count_as_one_value_each() {
        let found = variance(&[vec![0.0; 100], vec![1.0; 100], vec![2.0; 100]]);
        assert!((found.long_run - 100.0).abs() < 1e-6 && (found.freedom - 2.0).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn the_t_quantile_matches_the_tables() {
        for (freedom, table) in [(3.0, 3.182), (9.0, 2.262), (1e9, 1.960)] {
            assert!((t_975(freedom) - table).abs() < 0.005, "{freedom}");
        }
    }
}
