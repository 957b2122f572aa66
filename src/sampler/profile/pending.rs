//! Changes that wait for the next pass over a sample, since packed edges can't be changed one at a time.
//!
//! The list has at least an eighth of the sample's memory, or a sixteenth under 1 MiB. When it is full, one
//! pass merges it in, with about 40 bytes of scratch memory for each change.

use crate::{
    limits::MAX_ID_BYTES,
    sampler::{
        hash::{KEY_BITS, node_key},
        parallel,
        stored_form::stored_form,
    },
    stored,
};

/// Two keys and two flags. Names follow, each behind its length.
pub(super) const ENTRY_BYTES: usize = 11;
pub(super) const MOST_ENTRIES: usize = 2_000_000;
const IS_REMOVAL: u128 = 1;
const HAS_NAMES: u128 = 2;
const KEYS_SHIFT: u32 = 128 - 2 * KEY_BITS;

/// What a sample of so many bytes must leave for its pending changes. The less, the more passes each change pays for.
/// A small sample needs its edges more, and admits fewer changes.
pub(super) fn least_room(bytes: usize) -> usize {
    bytes / if bytes < 1 << 20 { 16 } else { 8 }
}

#[derive(Clone, Default)]
pub(super) struct Pending {
    entries: Vec<u8>,
    /// The bytes that it may take.
    room: usize,
}

/// What has happened to a pair of keys. They are at the top and its kind at the bottom, which leaves room between them
/// for its place in the list, so that sorting keeps the order of a pair's changes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Change(u128);

impl Change {
    /// Keys have their bits at the top.
    #[inline]
    pub(super) fn new(keys: [u64; 2], is_removal: bool) -> Self {
        let [first, second] = keys.map(|key| u128::from(key >> (64 - KEY_BITS)));
        Self((first << KEY_BITS | second) << KEYS_SHIFT | (u128::from(is_removal) * IS_REMOVAL))
    }

    #[inline]
    pub(super) fn keys(self) -> [u64; 2] {
        [self.0 >> 64, self.0 >> (64 - KEY_BITS)].map(|bits| node_key(bits as u64))
    }

    #[inline]
    pub(super) fn is_removal(self) -> bool {
        self.0 & IS_REMOVAL != 0
    }
}

#[derive(Default)]
pub(super) struct Changes<'a> {
    /// In the order of their keys, and only the last for each pair.
    pub list: Vec<Change>,
    /// How many were left out, since a later one had the same keys.
    pub superseded: u64,
    /// Each key's name, in the order of the keys.
    pub names: Vec<(u64, &'a str)>,
}

impl Pending {
    pub(super) fn new(room: usize) -> Self {
        Self { entries: Vec::new(), room: room.min(MOST_ENTRIES * ENTRY_BYTES) }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// All its room counts, though it is allocated only as it fills.
    pub(super) fn bytes(&self) -> usize {
        self.room
    }

    /// Returns whether it is full, which it is once one more entry might not fit.
    #[inline]
    pub(super) fn push(&mut self, Change(change): Change, names: Option<[&str; 2]>) -> bool {
        let entry =
            change >> KEYS_SHIFT << 4 | change & IS_REMOVAL | (u128::from(names.is_some()) * HAS_NAMES);
        let needed = self.entries.len() + ENTRY_BYTES + names.map_or(0, |[u, v]| 4 + u.len() + v.len());
        if needed > self.entries.capacity() {
            self.entries.reserve_exact((2 * needed).min(self.room).max(needed) - self.entries.len());
        }
        self.entries.extend_from_slice(&entry.to_le_bytes()[..ENTRY_BYTES]);
        for name in names.into_iter().flatten() {
            self.entries.extend((name.len() as u16).to_le_bytes());
            self.entries.extend(name.as_bytes());
        }
        self.entries.len() + ENTRY_BYTES > self.room
    }

    /// `None` if the entries are damaged.
    pub(super) fn changes(&self) -> Option<Changes<'_>> {
        self.changes_where(|_| true)
    }

    /// The same, of the pairs whose keys `is_wanted` takes.
    pub(super) fn changes_where(&self, is_wanted: impl Fn([u64; 2]) -> bool) -> Option<Changes<'_>> {
        let (mut list, mut names) = (Vec::with_capacity(self.entries.len() / ENTRY_BYTES), Vec::new());
        let mut rest = &self.entries[..];
        while !rest.is_empty() {
            let mut bytes = [0; 16];
            bytes[..ENTRY_BYTES].copy_from_slice(rest.split_off(..ENTRY_BYTES)?);
            let entry = u128::from_le_bytes(bytes);
            let change = Change(entry >> 4 << KEYS_SHIFT | (list.len() as u128) << 1 | entry & IS_REMOVAL);
            let is_wanted = is_wanted(change.keys());
            if is_wanted {
                list.push(change);
            }
            if entry & HAS_NAMES != 0 {
                for key in change.keys() {
                    let len = usize::from(u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?));
                    let name = rest.split_off(..len).filter(|_| len <= MAX_ID_BYTES)?;
                    if is_wanted {
                        names.push((key, str::from_utf8(name).ok()?));
                    }
                }
            }
        }
        let entries = list.len();
        if entries >= MOST_ENTRIES + 2 || self.room > MOST_ENTRIES * ENTRY_BYTES {
            return None;
        }
        parallel::sort(&mut list);
        names.sort_unstable();
        list.dedup_by(|later, kept| {
            let is_same = later.keys() == kept.keys();
            if is_same {
                *kept = *later;
            }
            is_same
        });
        Some(Changes { superseded: (entries - list.len()) as u64, list, names })
    }
}

stored_form! {
    struct Pending {
        #[serde(with = "stored::bytes")]
        entries: Vec<u8>,
        room: usize,
    }
}
