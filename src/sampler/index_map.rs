//! A map from hashes to values, in an order that depends only on the calls made.

use std::ops::{Index, IndexMut};

use hashbrown::HashTable;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{footprint::Footprint, hash::GOLDEN};

/// Entries have the places `0..len`. Spare capacity stays under a quarter, so that the memory in use
/// follows from the length alone.
pub(super) struct IndexMap<T> {
    entries: Vec<(u64, T)>,
    places: HashTable<u32>,
}

/// Samples often keep the least hashes, whose high bits the table could not tell apart.
#[inline]
fn spread(key: u64) -> u64 {
    key.wrapping_mul(GOLDEN)
}

impl<T: Footprint> IndexMap<T> {
    /// A key and its value.
    const ENTRY_BYTES: usize = 8 + T::BYTES;
    /// The most that the table spends on an entry: 5 bytes a bucket, with up to three buckets each.
    const TABLE_BYTES: usize = 15;

    pub(super) fn bytes(&self) -> usize {
        const { assert!(size_of::<(u64, T)>() <= Self::ENTRY_BYTES) };
        self.len() * (Self::ENTRY_BYTES * 5 / 4 + Self::TABLE_BYTES)
    }
}

impl<T> IndexMap<T> {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(super) fn find(&self, key: u64) -> Option<u32> {
        self.places.find(spread(key), |&place| self.key(place) == key).copied()
    }

    #[inline]
    pub(super) fn key(&self, place: u32) -> u64 {
        self.entries[place as usize].0
    }

    pub(super) fn iter(&self) -> impl ExactSizeIterator<Item = (u64, &T)> {
        self.entries.iter().map(|(key, value)| (*key, value))
    }

    /// `key` must be new.
    pub(super) fn push(&mut self, key: u64, value: T) -> u32 {
        if self.entries.len() == self.entries.capacity() {
            self.entries.reserve_exact(self.len() / 8 + 2);
        }
        // Left to itself, a table that is full of deleted entries would double.
        if self.places.len() == self.places.capacity() {
            self.rebuild_table();
        }
        let place = self.len() as u32;
        self.entries.push((key, value));
        self.places.insert_unique(spread(key), place, |&place| spread(self.entries[place as usize].0));
        place
    }

    /// The last entry takes the place of the removed one.
    pub(super) fn swap_remove(&mut self, place: u32) -> T {
        let last = self.len() as u32 - 1;
        if let Ok(entry) = self.places.find_entry(spread(self.key(place)), |&other| other == place) {
            entry.remove();
        }
        if let Some(moved) = self.places.find_mut(spread(self.key(last)), |&other| other == last) {
            *moved = place;
        }
        let (_, value) = self.entries.swap_remove(place as usize);
        if self.entries.capacity() > self.len() * 5 / 4 + 4 {
            self.entries.shrink_to(self.len() * 9 / 8 + 2);
            self.rebuild_table();
        }
        value
    }

    pub(super) fn retain(&mut self, mut keep: impl FnMut(u64, &mut T) -> bool) {
        for place in (0..self.len() as u32).rev() {
            if !keep(self.key(place), &mut self[place]) {
                self.swap_remove(place);
            }
        }
    }

    fn rebuild_table(&mut self) {
        // The old table goes first, so that the two are never held at once.
        self.places = HashTable::new();
        self.places = HashTable::with_capacity(self.len() * 9 / 8 + 1);
        let hash = |&place: &u32| spread(self.entries[place as usize].0);
        for place in 0..self.entries.len() as u32 {
            self.places.insert_unique(hash(&place), place, hash);
        }
    }
}

impl<T> Default for IndexMap<T> {
    fn default() -> Self {
        Self { entries: Vec::new(), places: HashTable::new() }
    }
}

impl<T> Index<u32> for IndexMap<T> {
    type Output = T;

    #[inline]
    fn index(&self, place: u32) -> &T {
        &self.entries[place as usize].1
    }
}

impl<T> IndexMut<u32> for IndexMap<T> {
    #[inline]
    fn index_mut(&mut self, place: u32) -> &mut T {
        &mut self.entries[place as usize].1
    }
}

impl<T: Serialize> Serialize for IndexMap<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries.serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for IndexMap<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut map = Self::default();
        for (key, value) in Vec::<(u64, T)>::deserialize(from)? {
            if map.find(key).is_some() {
                return Err(D::Error::custom("an entry is stored twice"));
            }
            map.push(key, value);
        }
        Ok(map)
    }
}

#[cfg(test)]
mod tests {
    use super::{super::rng::Rng, *};

    #[test]
    fn the_stated_bytes_cover_what_is_allocated_through_growth_churn_and_shrinking() {
        let (mut map, mut rng) = (IndexMap::default(), Rng::new(1));
        for (phase, growth) in [(0, 0.9), (1, 0.5), (2, 0.15)] {
            for key in 20_000 * phase..20_000 * (phase + 1) {
                if rng.bernoulli(growth) || map.len() == 0 {
                    map.push(key, key);
                } else {
                    map.swap_remove(rng.below(map.len()) as u32);
                }
                let allocated = 16 * map.entries.capacity() + map.places.allocation_size();
                assert!(allocated <= map.bytes() + 200 && map.bytes() <= allocated * 5 / 3 + 200);
            }
            assert!(map.iter().all(|(key, &value)| map[map.find(key).unwrap()] == value));
        }
    }
}
