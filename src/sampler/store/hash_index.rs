//! A hash index over the items of an array.
//!
//! A general hash table would do, but for its size: it comes in powers of two, and here one
//! doubling would be a fifth of the budget. This one fits any count, at under 7 bytes an item.

use std::hint::select_unpredictable;

/// A group is half a cache line: six one-byte tags, sixteen overflow bits, and six item numbers.
const GROUP_WORDS: usize = 8;
const WAYS: usize = 6;
const TAG_LOW_BITS: u64 = 0x0101_0101_0101;

#[derive(Default)]
pub(super) struct HashIndex {
    words: Vec<u32>,
    /// The words before the first group, which align the groups with cache lines.
    padding: u32,
    groups: u32,
}

impl HashIndex {
    /// What a guess gives in place of an item.
    pub(super) const ABSENT: u32 = u32::MAX;

    /// The memory of an index with room for `items`.
    pub(super) fn bytes(items: usize) -> usize {
        4 * Self::words(items)
    }

    /// Groups are four-fifths full at most, and only a large index is worth aligning.
    fn words(items: usize) -> usize {
        let groups = (items * 5).div_ceil(4 * WAYS).max(1);
        // Sizes come in steps of a few percent, so that an index that hardly grows needn't be rebuilt.
        let groups = groups.next_multiple_of(1 << groups.ilog2().saturating_sub(5));
        groups * GROUP_WORDS + if items < 1024 { 0 } else { GROUP_WORDS - 1 }
    }

    /// Whether it is intact, and of the size that `reset` would give it.
    pub(super) fn suits(&self, items: usize) -> bool {
        self.groups > 0 && self.words.len() == Self::words(items)
    }

    /// Empties the index, and makes room for `items`. It must never be given more.
    pub(super) fn reset(&mut self, items: usize) {
        let words = Self::words(items);
        self.words.clear();
        super::allocation::set_capacity(&mut self.words, words);
        self.words.resize(words, 0);
        self.padding = self.words.as_ptr().align_offset(4 * GROUP_WORDS).min(words % GROUP_WORDS) as u32;
        self.groups = (words / GROUP_WORDS) as u32;
    }

    /// Lends the memory, a word or more for each item of room. Only `reset` may follow.
    pub(super) fn scratch(&mut self) -> &mut [u32] {
        self.groups = 0;
        &mut self.words
    }

    /// Only the top 40 bits of a hash are used.
    #[inline]
    pub(super) fn insert(&mut self, hash: u64, item: u32) {
        let (mut at, tag) = (self.home(hash), tag(hash));
        loop {
            let start = self.padding as usize + at * GROUP_WORDS;
            let group = &mut self.words[start..start + GROUP_WORDS];
            let mut tags = tags(group);
            // Ways fill in order and no tag is zero, so the first zero tells how many are taken.
            let taken =
                (matching_bytes(tags, 0, TAG_LOW_BITS) | 1 << (8 * WAYS)).trailing_zeros() as usize / 8;
            tags |= if taken < WAYS { tag << (8 * taken) } else { overflow_bit(tag) };
            (group[0], group[1]) = (tags as u32, (tags >> 32) as u32);
            if taken < WAYS {
                group[2 + taken] = item;
                return;
            }
            at = self.after(at);
        }
    }

    #[inline(always)]
    pub(super) fn find(&self, hash: u64, is_it: impl Fn(u32) -> bool) -> Option<u32> {
        let (mut at, tag) = (self.home(hash), tag(hash));
        for _ in 0..self.groups {
            let group = self.group(at);
            let mut matches = matching_bytes(tags(group), tag, TAG_LOW_BITS);
            while matches != 0 {
                let item = group[2 + matches.trailing_zeros() as usize / 8];
                if is_it(item) {
                    return Some(item);
                }
                matches &= matches - 1;
            }
            if tags(group) & overflow_bit(tag) == 0 {
                break;
            }
            at = self.after(at);
        }
        None
    }

    #[inline]
    pub(super) fn prefetch(&self, hash: u64) {
        super::prefetch(&self.words, self.padding as usize + self.home(hash) * GROUP_WORDS);
    }

    /// The first item with this hash's tag, which most likely is the one. It seldom branches.
    #[inline(always)]
    pub(super) fn guess(&self, hash: u64) -> u32 {
        let group = self.group(self.home(hash));
        let matches = matching_bytes(tags(group), tag(hash), TAG_LOW_BITS);
        if select_unpredictable(matches == 0, tags(group) & overflow_bit(tag(hash)), 0) != 0 {
            return self.find(hash, |_| true).unwrap_or(Self::ABSENT);
        }
        let item = group[(2 + (matches | 1 << 63).trailing_zeros() as usize / 8) % GROUP_WORDS];
        select_unpredictable(matches == 0, Self::ABSENT, item)
    }

    #[inline]
    fn home(&self, hash: u64) -> usize {
        (((hash >> 32) * u64::from(self.groups)) >> 32) as usize
    }

    #[inline]
    fn after(&self, at: usize) -> usize {
        if at + 1 == self.groups as usize { 0 } else { at + 1 }
    }

    #[inline]
    fn group(&self, at: usize) -> &[u32] {
        let start = self.padding as usize + at * GROUP_WORDS;
        &self.words[start..start + GROUP_WORDS]
    }
}

#[inline]
fn tag(hash: u64) -> u64 {
    (hash >> 24 & 0xff).max(1)
}

#[inline]
fn tags(group: &[u32]) -> u64 {
    u64::from(group[0]) | u64::from(group[1]) << 32
}

/// Set in a full group that an item with this tag had to pass.
#[inline]
fn overflow_bit(tag: u64) -> u64 {
    1 << (8 * WAYS as u64 + tag % 16)
}

/// The high bit of each byte of `tags` that equals `tag`, among the bytes that are 1 in `among`.
#[inline]
pub(in crate::sampler) fn matching_bytes(tags: u64, tag: u64, among: u64) -> u64 {
    let (difference, low_seven) = (tags ^ (among * tag), among * 0x7f);
    !(((difference & low_seven) + low_seven) | difference) & among << 7
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_found_even_when_all_hashes_collide() {
        for multiplier in [0, 0x9e37_79b9_7f4a_7c15_u64] {
            let hash = |item: u32| u64::from(item).wrapping_mul(multiplier);
            let mut index = HashIndex::default();
            index.reset(1500);
            (0..1500).for_each(|item| index.insert(hash(item), item));
            for item in 0..3000 {
                assert_eq!(index.find(hash(item), |found| found == item), (item < 1500).then_some(item));
            }
        }
    }
}
