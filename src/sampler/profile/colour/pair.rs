//! An edge that is not packed, in ten bytes, and the passes over a list of such.

use super::{distribute, floor::Floor};
use crate::prefetch::prefetch;

/// A pass takes so many pairs at a time.
pub(super) const STRETCH: usize = 64;

/// The fingerprints of its higher and its lower end, one behind the other.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C, packed(2))]
pub(super) struct Pair(u64, u16);

impl Pair {
    /// The longest fingerprints that fit.
    pub(super) const BITS: u8 = 40;

    #[inline]
    pub(super) fn new([high, low]: [u64; 2]) -> Self {
        Self(high | low >> Self::BITS, (low >> (64 - Self::BITS)) as u16)
    }

    #[inline]
    pub(super) fn ends(self) -> [u64; 2] {
        let high = self.0 & !(u64::MAX >> Self::BITS);
        [high, self.0 << Self::BITS | u64::from(self.1) << (64 - Self::BITS)]
    }

    /// Its first 64 bits, which are in the same order as the pairs.
    #[inline]
    pub(super) fn head(self) -> u64 {
        self.0
    }
}

/// Of a stretch of a list, copies those that `floor` holds. Returns how many they are.
#[inline]
pub(super) fn copy_held(pairs: &[Pair], floor: Floor, held: &mut [Pair; STRETCH]) -> usize {
    (0..STRETCH).step_by(4).for_each(|at| prefetch(pairs, 4 * STRETCH + at));
    // The tests are made first, so that no copy has to wait long for its place.
    let mut stays = [false; STRETCH];
    for (pair, stays) in pairs.iter().zip(&mut stays) {
        let [high, low] = pair.ends();
        *stays = floor.holds_unpredictably(high, low);
    }
    pairs.iter().zip(stays).fold(0, |len, (&pair, stays)| {
        held[len % STRETCH] = pair;
        len + usize::from(stays)
    })
}

pub(super) fn keep_held(pairs: &mut Vec<Pair>, floor: Floor) {
    let (mut held, mut kept) = ([Pair::default(); STRETCH], 0);
    for start in (0..pairs.len()).step_by(STRETCH) {
        let len = copy_held(&pairs[start..pairs.len().min(start + STRETCH)], floor, &mut held);
        pairs[kept..][..len].copy_from_slice(&held[..len]);
        kept += len;
    }
    pairs.truncate(kept);
}

/// Keeps one of each, and returns how many have gone. Those that share their first `depth` bits should fit in the cache.
pub(super) fn deduplicate(pairs: &mut Vec<Pair>, depth: u32) -> usize {
    let (before, mut sorter) = (pairs.len(), distribute::Sorter::default());
    for bounds in distribute::partition(pairs, depth, Pair::head).windows(2) {
        sorter.sort(&mut pairs[bounds[0]..bounds[1]], |pair| pair.head() << depth);
    }
    pairs.dedup();
    before - pairs.len()
}
