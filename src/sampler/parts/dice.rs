//! Seeded random choices.

use serde::{Deserialize, Serialize};

use crate::sampler::chance::Coins;

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::sampler) struct Dice(Coins);

impl Dice {
    pub(in crate::sampler) fn new(seed: u64) -> Self {
        Self(Coins::new(seed))
    }

    /// Where a hash falls in [0, 1).
    #[inline]
    pub(in crate::sampler) fn fraction_of(hash: u64) -> f64 {
        (hash >> 11) as f64 / (1u64 << 53) as f64
    }

    #[inline]
    pub(in crate::sampler) fn chance(&mut self, probability: f64) -> bool {
        Self::fraction_of(self.0.toss()) < probability
    }

    #[inline]
    pub(in crate::sampler) fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.0.toss()) * count as u128) >> 64) as usize
    }

    /// How many tries fail before one succeeds.
    pub(in crate::sampler) fn failures(&mut self, probability: f64) -> u64 {
        (libm::log1p(-Self::fraction_of(self.0.toss())) / libm::log1p(-probability)) as u64
    }
}
