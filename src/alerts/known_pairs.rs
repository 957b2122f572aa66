//! The pairs of nodes that were joined before the span, as fingerprints. When it is full, the oldest are forgotten.

use serde::{Deserialize, Serialize};

use crate::graph::NodeId;

/// The newest comes first, and zeros fill the rest.
type Bucket = [u32; 8];
const BUCKET_BYTES: usize = 32;

/// It doubles at so many pairs for each bucket, when few buckets have yet overflowed.
const LOAD: usize = 3;

/// More would leave too few bits to tell the pairs of one bucket apart.
const MOST_BUCKETS: usize = 1 << 20;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct KnownPairs {
    buckets: Vec<Bucket>,
    /// It only decides when to grow, so the forgotten are not taken off.
    added: usize,
}

/// The same in both directions, and never 0.
#[inline]
pub(super) fn fingerprint([u, v]: [NodeId; 2]) -> u32 {
    ((u.wrapping_add(v) >> 32) as u32).max(1)
}

impl KnownPairs {
    #[inline]
    fn bucket(&self, pair: u32) -> usize {
        ((u64::from(pair) * self.buckets.len() as u64) >> 32) as usize
    }

    #[inline]
    pub(super) fn contains(&self, pair: u32) -> bool {
        self.buckets.get(self.bucket(pair)).is_some_and(|bucket| bucket.contains(&pair))
    }

    pub(super) fn extend(&mut self, mut pairs: Vec<u32>, budget: usize) {
        let wanted =
            self.added.saturating_add(pairs.len()).div_ceil(LOAD).min(MOST_BUCKETS).next_power_of_two();
        self.resize(wanted.min(budget / BUCKET_BYTES).max(1));
        // In order, what is forgotten doesn't depend on how the edges came.
        pairs.sort_unstable();
        for pair in pairs {
            self.added = self.added.saturating_add(self.insert(pair).into());
        }
    }

    /// Returns whether it is new.
    #[inline]
    fn insert(&mut self, pair: u32) -> bool {
        let at = self.bucket(pair);
        let bucket = &mut self.buckets[at];
        let found = bucket.iter().position(|&known| known == pair);
        bucket.copy_within(..found.unwrap_or(7), 1);
        bucket[0] = pair;
        found.is_none()
    }

    pub(super) fn fit(&mut self, budget: usize) {
        self.resize(self.buckets.len().min((budget / BUCKET_BYTES).max(1)));
    }

    fn resize(&mut self, buckets: usize) {
        if buckets != self.buckets.len() {
            let old = std::mem::replace(&mut self.buckets, vec![Bucket::default(); buckets]);
            let oldest_first = (0..8).rev().flat_map(|place| old.iter().map(move |bucket| bucket[place]));
            oldest_first.filter(|&pair| pair != 0).for_each(|pair| _ = self.insert(pair));
        }
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        BUCKET_BYTES * self.buckets.len()
    }
}
