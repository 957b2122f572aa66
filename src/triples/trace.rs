//! The history of the draws in bounded memory, and what it says about transitivity and mixing.
//!
//! A draw counts in inverse proportion to its weight, so weighted draws estimate transitivity too.

use super::autocorrelation::{Variance, mean, t_975, variance};
use crate::graph::Interval;

/// When each chain has this many batches, neighbouring ones merge.
const MAX_BATCHES: usize = 512;

/// Geweke's first tenth needs a few values.
const GEWEKE_BATCHES: usize = 20;

/// Sums over consecutive draws of one chain.
#[derive(Clone, Copy, Default)]
struct Batch {
    closed: f64,
    open: f64,
    /// Square roots of the centres' degrees: a second witness of mixing, which varies where closure doesn't.
    degrees: f64,
}

impl Batch {
    fn plus(self, other: Self) -> Self {
        Self {
            closed: self.closed + other.closed,
            open: self.open + other.open,
            degrees: self.degrees + other.degrees,
        }
    }

    fn squared(self) -> Self {
        Self { closed: self.closed.powi(2), open: self.open.powi(2), degrees: self.degrees.powi(2) }
    }
}

/// The chains must take strict turns.
pub(super) struct Trace {
    pub draws: u64,
    /// Each chain's whole batches, and the one that it is filling.
    chains: Vec<(Vec<Batch>, Batch)>,
    turn: usize,
    batch_len: u64,
    /// How many draws every chain has in the batch that it is filling.
    filled: u64,
    /// The first draw's weight. Only ratios matter, and these keep far from overflow.
    unit: f64,
    sums: Batch,
    squares: Batch,
}

pub(super) struct Diagnostics {
    pub transitivity: Interval,
    /// How many independent uniform draws would give as narrow an interval.
    pub effective_size: f64,
    /// How many independent draws the chains are worth, by the slower of the two witnesses.
    pub independent_draws: f64,
    /// For each chain; empty while they are too short.
    pub geweke_z: Vec<f64>,
}

impl Trace {
    pub(super) fn new(chains: usize) -> Self {
        let (sums, squares) = Default::default();
        let chains = vec![Default::default(); chains];
        Self { draws: 0, chains, turn: 0, batch_len: 1, filled: 0, unit: 1.0, sums, squares }
    }

    #[inline]
    pub(super) fn push(&mut self, closed: bool, weight: f64, degree: usize) {
        if self.draws == 0 {
            self.unit = weight;
        }
        let worth = (self.unit / weight).clamp(1e-100, 1e100);
        let closed = worth * f64::from(u8::from(closed));
        let draw = Batch { closed, open: worth - closed, degrees: (degree as f64).sqrt() };
        self.draws += 1;
        self.sums = self.sums.plus(draw);
        self.squares = self.squares.plus(draw.squared());
        let filling = &mut self.chains[self.turn].1;
        *filling = filling.plus(draw);
        self.turn += 1;
        if self.turn == self.chains.len() {
            self.end_round();
        }
    }

    fn end_round(&mut self) {
        self.turn = 0;
        self.filled += 1;
        if self.filled < self.batch_len {
            return;
        }
        self.filled = 0;
        self.chains.iter_mut().for_each(|(batches, filling)| batches.push(std::mem::take(filling)));
        if self.chains[0].0.len() == MAX_BATCHES {
            self.batch_len *= 2;
            for (batches, _) in &mut self.chains {
                *batches = batches.chunks(2).map(|pair| pair[0].plus(pair[1])).collect();
            }
        }
    }

    /// Each chain's batches as numbers, scaled to have the long-run variance of single draws.
    fn series(&self, value: impl Fn(&Batch) -> f64) -> Vec<Vec<f64>> {
        let scale = (self.batch_len as f64).sqrt();
        self.chains
            .iter()
            .map(|(batches, _)| batches.iter().map(|batch| value(batch) / scale).collect())
            .collect()
    }

    /// `None` before the first draw.
    pub(super) fn diagnose(&self, independent: bool) -> Option<Diagnostics> {
        let draws = (self.draws > 0).then_some(self.draws as f64)?;
        let total = self.sums.closed + self.sums.open;
        let share = self.sums.closed / total;
        // The error of the share is, to first order, the sum of these residuals over `total`.
        let residuals = self.series(|batch| batch.closed * (1.0 - share) - batch.open * share);
        let scatter =
            (self.squares.closed * (1.0 - share).powi(2) + self.squares.open * share.powi(2)) / draws;
        let degree_scatter = self.squares.degrees / draws - (self.sums.degrees / draws).powi(2);

        // How many draws it takes to learn as much as from one independent draw.
        let slowness = |series: &[Vec<f64>], scatter: f64, varies: bool| {
            if independent || !varies {
                return (1.0, f64::INFINITY);
            }
            let Variance { long_run, freedom } = variance(series);
            ((long_run / scatter).clamp(1.0, draws), freedom)
        };
        let varies = share > 0.0 && share < 1.0;
        let degrees_vary = degree_scatter > 1e-6 * self.squares.degrees / draws;
        let by_closure = slowness(&residuals, scatter, varies);
        let by_degree = slowness(&self.series(|batch| batch.degrees), degree_scatter, degrees_vary);

        let (size, (slow, freedom)) = if varies {
            (share * (1.0 - share) * total * total / (scatter * draws), by_closure)
        } else {
            (total * total / (self.squares.closed + self.squares.open), by_degree)
        };
        Some(Diagnostics {
            transitivity: wilson(share, size / slow, t_975(freedom)),
            effective_size: size / slow,
            independent_draws: draws / by_closure.0.max(by_degree.0),
            geweke_z: if independent { Vec::new() } else { geweke(&residuals, scatter) },
        })
    }
}

/// Wilson's score interval, which stays within 0 and 1 and has a width even when every draw was alike.
fn wilson(share: f64, size: f64, t: f64) -> Interval {
    let (variance, prior) = (share * (1.0 - share) / size, t * t / size);
    let centre = (share + prior / 2.0) / (1.0 + prior);
    let reach = t * (variance + prior / (4.0 * size)).sqrt() / (1.0 + prior);
    Interval {
        value: share,
        low: (centre - reach).clamp(0.0, share),
        high: (centre + reach).clamp(share, 1.0),
        std_error: if variance > 0.0 { variance.sqrt() } else { reach / t },
    }
}

/// Compares the first tenth of each chain with its last half. Under convergence the two have one long-run
/// variance. It is taken from the last halves, since a tenth is short and a drift would inflate its own yardstick.
fn geweke(chains: &[Vec<f64>], scatter: f64) -> Vec<f64> {
    let len = chains[0].len();
    if len < GEWEKE_BATCHES {
        return Vec::new();
    }
    let (early, late) = (len / 10, len / 2);
    let settled: Vec<_> =
        chains.iter().map(|chain| variance(&[chain[len - late..].to_vec()]).long_run).collect();
    let error = (mean(&settled).max(scatter) * (1.0 / early as f64 + 1.0 / late as f64)).sqrt();
    let z = |chain: &Vec<f64>| (mean(&chain[..early]) - mean(&chain[len - late..])) / error;
    chains.iter().map(|chain| if error > 0.0 { z(chain) } else { 0.0 }).collect()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    /// One chain of 100,000 draws, each closed with the chance given for its number and its forerunner.
    fn trace(chance: impl Fn(u32, bool) -> f64) -> Trace {
        let (mut rng, mut trace, mut closed) = (Xoshiro256PlusPlus::seed_from_u64(3), Trace::new(1), false);
        for draw in 0..100_000 {
            closed = rng.random::<f64>() < chance(draw, closed);
            trace.push(closed, 1.0, 2);
        }
        trace
    }

    #[test]
    fn a_sticky_chain_is_worth_fewer_draws_and_is_held_in_bounded_memory() {
        // A chain that stays with probability p takes p / (1 - p) steps for each independent draw.
        let trace = trace(|_, closed| if closed { 0.95 } else { 0.05 });
        let diagnostics = trace.diagnose(false).unwrap();
        assert!(
            (0.7..1.3).contains(&(diagnostics.effective_size * 19.0 / 1e5)),
            "{}",
            diagnostics.effective_size
        );
        assert!(diagnostics.geweke_z[0].abs() < 3.0);
        assert!(trace.chains[0].0.len() < MAX_BATCHES);
    }

    #[test]
    fn an_unsettled_beginning_shows_in_gewekes_z() {
        let diagnostics = trace(|draw, _| if draw < 5000 { 0.6 } else { 0.5 }).diagnose(false).unwrap();
        assert!(diagnostics.geweke_z[0] > 5.0, "{:?}", diagnostics.geweke_z);
    }

    #[test]
    fn the_interval_has_a_width_when_nothing_was_closed() {
        let interval = trace(|_, _| 0.0).diagnose(true).unwrap().transitivity;
        assert_eq!((interval.value, interval.low), (0.0, 0.0));
        assert!((interval.high * 1e5 - 3.84).abs() < 0.01);
    }
}
