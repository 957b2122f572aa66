//! Seeded random choices.

use serde::{Deserialize, Serialize};

use crate::sampler::chance::{GOLDEN, mix};

/// SplitMix64. Checkpoints hold its state, so its stream can't be left to another crate's next
/// release, and no damaged state can make it stick.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::sampler) struct Dice(u64);

impl Dice {
    pub(in crate::sampler) fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    #[inline]
    pub(in crate::sampler) fn roll(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// Where a hash falls in [0, 1).
    #[inline]
    pub(in crate::sampler) fn fraction_of(hash: u64) -> f64 {
        (hash >> 11) as f64 / (1u64 << 53) as f64
    }

    #[inline]
    pub(in crate::sampler) fn chance(&mut self, probability: f64) -> bool {
        Self::fraction_of(self.roll()) < probability
    }

    #[inline]
    pub(in crate::sampler) fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.roll()) * count as u128) >> 64) as usize
    }

    /// How many tries fail before one succeeds.
    pub(in crate::sampler) fn failures(&mut self, probability: f64) -> u64 {
        (libm::log1p(-Self::fraction_of(self.roll())) / libm::log1p(-probability)) as u64
    }
}
