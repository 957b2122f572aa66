//! Sorts by distribution, for keys whose top bits are spread evenly, as those of hashes are. Other keys only take longer.

use crate::prefetch::prefetch;

/// A longer list is sorted by comparisons, which take no scratch memory.
const MOST_ITEMS: usize = 1 << 16;

/// A bucket with more items is too.
const MOST_INSERTED: u32 = 12;

/// The number that the top `bits` of a key make.
#[inline]
pub(super) fn top(key: u64, bits: u32) -> usize {
    (key >> 1 >> (63 - bits)) as usize
}

/// Where each bucket starts if they lie in order, and where the last one ends.
pub(super) fn starts(buckets: usize, of_items: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut starts = vec![0; buckets + 1];
    of_items.for_each(|bucket| starts[bucket + 1] += 1);
    (0..buckets).for_each(|bucket| starts[bucket + 1] += starts[bucket]);
    starts
}

/// Orders the items by the top `bits` of their keys, in place. Returns the [`starts`] of those buckets.
pub(super) fn partition<T: Copy>(items: &mut [T], bits: u32, key: impl Fn(T) -> u64) -> Vec<usize> {
    let starts = starts(1 << bits, items.iter().map(|&item| top(key(item), bits)));
    let (mut cursors, mut unfinished) = (starts.clone(), Vec::from_iter(0..1 << bits));
    // Each swap sends one item home. The one that it brings waits for the next round, so no swap waits for another.
    while !unfinished.is_empty() {
        unfinished.retain(|&bucket: &usize| {
            for at in cursors[bucket]..starts[bucket + 1] {
                let cursor = &mut cursors[top(key(items[at]), bits)];
                prefetch(items, *cursor + 8);
                items.swap(at, *cursor);
                *cursor += 1;
            }
            cursors[bucket] < starts[bucket + 1]
        });
    }
    starts
}

/// Keeps its scratch memory from one list to the next.
#[derive(Default)]
pub(super) struct Sorter<T> {
    copy: Vec<T>,
    cursors: Vec<u32>,
    crowded: Vec<[u32; 2]>,
}

impl<T: Copy + Ord> Sorter<T> {
    /// A greater item never has a lesser `key`.
    #[inline]
    pub(super) fn sort(&mut self, items: &mut [T], key: impl Fn(T) -> u64) {
        if !(2..=MOST_ITEMS).contains(&items.len()) {
            return items.sort_unstable();
        }
        let bits = items.len().ilog2() + 2;
        items.clone_into(&mut self.copy);
        self.cursors.clear();
        self.cursors.resize(1 << bits, 0);
        let (cursors, mut start) = (&mut self.cursors[..], 0);
        items.iter().for_each(|&item| cursors[top(key(item), bits)] += 1);
        for cursor in cursors.iter_mut() {
            let end = start + *cursor;
            if *cursor > MOST_INSERTED {
                self.crowded.push([start, end]);
            }
            (*cursor, start) = (start, end);
        }
        for &item in &self.copy {
            let cursor = &mut cursors[top(key(item), bits)];
            items[*cursor as usize] = item;
            *cursor += 1;
        }
        self.crowded.drain(..).for_each(|[start, end]| items[start as usize..end as usize].sort_unstable());
        // Most items that are out of order need only trade places, and this does that with no branch.
        let mut greatest = items[0];
        for at in 1..items.len() {
            let (item, mut place) = (greatest.min(items[at]), at - 1);
            greatest = greatest.max(items[at]);
            while place > 0 && items[place - 1] > item {
                items[place] = items[place - 1];
                place -= 1;
            }
            items[place] = item;
        }
        items[items.len() - 1] = greatest;
    }
}

#[cfg(test)]
mod tests {
    use proptest::{collection::vec, prelude::*};

    use super::*;

    proptest! {
        #![proptest_config(crate::sampler::tests::seeded(200))]

        #[test]
        fn any_keys_are_sorted_however_they_crowd(
            keys in vec(any::<u64>(), 0..600),
            mask in prop_oneof![Just(u64::MAX), any::<u64>(), (0..64u32).prop_map(|bits| u64::MAX >> bits)],
            bits in 0..5u32,
        ) {
            let (mut items, mut sorter) = (Vec::from_iter(keys.iter().map(|key| key & mask)), Sorter::default());
            let mut expected = items.clone();
            expected.sort_unstable();
            for bounds in partition(&mut items, bits, |item| item).windows(2) {
                sorter.sort(&mut items[bounds[0]..bounds[1]], |item| item << bits);
            }
            prop_assert_eq!(items, expected);
        }
    }
}
