//! Seeded random choices.

use serde::{Deserialize, Serialize};

use super::hash::{GOLDEN, mix};

/// SplitMix64. Checkpoints hold its state, so its stream can't be left to another crate's next
/// release, and no damaged state can make it stick.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Dice(u64);

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self(mix(seed))
    }

    #[inline]
    pub(super) fn roll(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    /// Where a hash falls in [0, 1).
    #[inline]
    pub(super) fn fraction_of(hash: u64) -> f64 {
        (hash >> 11) as f64 / (1u64 << 53) as f64
    }

    #[inline]
    pub(super) fn chance(&mut self, probability: f64) -> bool {
        Self::fraction_of(self.roll()) < probability
    }

    #[inline]
    pub(super) fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.roll()) * count as u128) >> 64) as usize
    }

    /// How many tries fail before one succeeds.
    pub(super) fn failures(&mut self, probability: f64) -> u64 {
        (libm::log1p(-Self::fraction_of(self.roll())) / libm::log1p(-probability)) as u64
    }
}
