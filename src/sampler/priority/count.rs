//! A count of triangles or wedges, with the covariance of observations that share a held edge.
//!
//! That covariance needs a running sum for each edge. The edges share a small array of signed sums
//! instead, as in CountSketch (Charikar, Chen and Farach-Colton, 2002): an edge's own terms add up,
//! and those of others cancel on average.
//!
//! An observation that counts for `X` adds `X(X - 1)` to the variance. The same array gives the covariance of
//! triangles and wedges, for transitivity by the delta method.

use crate::{graph::Total, sampler::hash::bucket_of};

const SUM_BYTES: usize = 4;

#[derive(Clone)]
pub(super) struct SubgraphCount {
    /// The value, and the variance without what `sums` finds.
    pub own: Total,
    pub(super) shared_variance: f64,
    pub(super) sums: Vec<f32>,
}

impl SubgraphCount {
    pub(super) fn new(value: f64, bytes: usize) -> Self {
        Self { own: Total { value, variance: 0.0 }, shared_variance: 0.0, sums: vec![0.0; width(bytes)] }
    }

    pub(super) fn bytes(&self) -> usize {
        SUM_BYTES * self.sums.len()
    }

    /// Notes that `amount` was counted thanks to an edge that might have been missed, with chance `miss`.
    #[inline]
    pub(super) fn add_covariance(&mut self, edge_key: u64, amount: f64, miss: f64) {
        if miss > 0.0 {
            self.shared_variance += 2.0 * signed(amount, edge_key) * f64::from(*self.sum(edge_key));
            self.add_to_sum(edge_key, amount * miss);
        }
    }

    /// Adds to an edge's running sum.
    #[inline]
    pub(super) fn add_to_sum(&mut self, edge_key: u64, amount: f64) {
        *self.sum(edge_key) += signed(amount, edge_key) as f32;
    }

    #[inline]
    fn sum(&mut self, edge_key: u64) -> &mut f32 {
        let at = bucket_of(edge_key, self.sums.len());
        &mut self.sums[at]
    }

    pub(super) fn total(&self) -> Total {
        Total { variance: self.own.variance + self.shared_variance.max(0.0), ..self.own }
    }

    /// What an observation typically counts for, less one.
    pub(super) fn observation_weight(&self) -> f64 {
        self.own.variance / self.own.value.max(1.0)
    }

    /// With a count from the same edges. It errs low, which widens the interval of their ratio.
    pub(super) fn covariance(&self, other: &Self) -> f64 {
        let products = self.sums.iter().zip(&other.sums).map(|(&a, &b)| f64::from(a) * f64::from(b));
        products.sum::<f64>().max(0.0)
    }

    pub(super) fn resize(&mut self, bytes: usize) {
        while self.sums.len() > width(bytes) {
            self.sums = self.sums.chunks(2).map(|pair| pair.iter().sum()).collect();
        }
        while self.sums.len() < width(bytes) {
            self.sums = self.sums.iter().flat_map(|&sum| [sum; 2]).collect();
        }
    }

    pub(super) fn is_valid(&self) -> bool {
        self.sums.len().is_power_of_two()
            && self.sums.iter().all(|sum| sum.is_finite())
            && [self.own.value, self.own.variance, self.shared_variance]
                .iter()
                .all(|figure| figure.is_finite())
    }
}

fn width(bytes: usize) -> usize {
    1 << (bytes / SUM_BYTES).max(1).ilog2()
}

#[inline]
fn signed(amount: f64, edge_key: u64) -> f64 {
    f64::from_bits(amount.to_bits() ^ edge_key >> 32 << 63)
}
