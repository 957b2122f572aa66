//! Seeded random choices.

use serde::{Deserialize, Serialize};

use super::hash::{GOLDEN, mix};

/// SplitMix64. Checkpoints hold its state, so its stream can't be left to another crate's next
/// release, and no damaged state can make it stick.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Rng(u64);

impl Rng {
    pub(super) fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    #[inline]
    pub(super) fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// Where a hash falls in [0, 1).
    #[inline]
    pub(super) fn unit_interval(hash: u64) -> f64 {
        (hash >> 11) as f64 / (1u64 << 53) as f64
    }

    #[inline]
    pub(super) fn bernoulli(&mut self, probability: f64) -> bool {
        Self::unit_interval(self.next_u64()) < probability
    }

    #[inline]
    pub(super) fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.next_u64()) * count as u128) >> 64) as usize
    }

    /// How many tries fail before one succeeds.
    pub(super) fn geometric(&mut self, probability: f64) -> u64 {
        (libm::log1p(-Self::unit_interval(self.next_u64())) / libm::log1p(-probability)) as u64
    }
}
