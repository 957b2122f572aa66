//! Writes changed slots to the state topic, a little at a time, while counting goes on.
//!
//! A checkpoint shows the slots as they were when it began: each is encoded when its turn comes, or just
//! before it next changes. Old chunks are deleted only behind the manifest that replaces them.
//!
//! A tombstone stays in the topic for a day unless its key is used again, and a restore reads it. So format 2 puts
//! each chunk in the lowest page that is free. Format 1 can reuse a key only by overwriting it together with the
//! manifest, and does so for as many small graphs as that commit has room for.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    mem,
};

use super::{
    Slot,
    table::{SlotId, Table},
};
use crate::{
    config::StateFormat,
    engine::{
        Destination, Place, Write,
        state::{Address, Inventory, Saved, SlotKey, envelope, page},
    },
    limits::CHUNK_BYTES,
};

/// Beside a larger graph, its tombstones count for little.
const SMALL_BYTES: usize = 64 << 10;

pub(super) struct Saver {
    place: Place,
    format: StateFormat,
    generation: u64,
    pub inventory: Inventory,
    pub stored_bytes: usize,
    /// The pages that hold a record. None below `free_from` is free.
    pages: BTreeSet<u32>,
    free_from: u32,
    /// Changed, and removed, since the last checkpoint began.
    unsaved: Vec<SlotId>,
    gone: BTreeMap<SlotKey, Saved>,
    /// What the checkpoint under way has yet to encode, to write, and to delete when it is whole.
    owed: Vec<SlotId>,
    chunks: VecDeque<Write>,
    superseded: Vec<Address>,
    /// What it writes with its manifest, and how many more bytes it may.
    overwrites: Vec<Write>,
    room: usize,
    /// Records to delete now.
    litter: VecDeque<Address>,
}

impl Saver {
    pub(super) fn new(place: &Place, last_generation: u64, litter: Vec<Address>) -> Self {
        Self {
            place: place.clone(),
            format: StateFormat::One,
            generation: last_generation,
            inventory: Inventory::default(),
            stored_bytes: 0,
            pages: litter.iter().filter_map(Address::page).collect(),
            free_from: 0,
            unsaved: Vec::new(),
            gone: BTreeMap::new(),
            owed: Vec::new(),
            chunks: VecDeque::new(),
            superseded: Vec::new(),
            overwrites: Vec::new(),
            room: 0,
            litter: litter.into(),
        }
    }

    /// Notes that `slot` is in the state topic as it is.
    pub(super) fn record(&mut self, slot: &mut Slot, saved: Saved) {
        self.inventory.add(&slot.key, saved.generation);
        self.stored_bytes += saved.bytes;
        self.pages.extend(&saved.pages);
        slot.saved = Some(saved);
    }

    /// A graph that comes back takes over the chunks of its earlier life, to supersede them.
    pub(super) fn created(&mut self, slot: &mut Slot) {
        slot.saved = self.gone.remove(&slot.key);
    }

    #[inline]
    pub(super) fn before_change(&mut self, id: SlotId, slot: &mut Slot) {
        if slot.is_owed {
            self.encode(slot);
        }
        if !mem::replace(&mut slot.is_unsaved, true) {
            self.unsaved.push(id);
        }
    }

    pub(super) fn removed(&mut self, mut slot: Slot) {
        if slot.is_owed {
            self.encode(&mut slot);
        }
        if let Some(saved) = slot.saved {
            self.gone.insert(slot.key, saved);
        }
    }

    /// Returns the new checkpoint's generation.
    pub(super) fn begin(&mut self, table: &mut Table, format: StateFormat, room: usize) -> u64 {
        (self.generation, self.format, self.room) = (self.generation + 1, format, room);
        for id in mem::take(&mut self.unsaved) {
            if let Some(slot) = table.get_mut(id).filter(|slot| slot.is_unsaved) {
                (slot.is_unsaved, slot.is_owed) = (false, true);
                self.owed.push(id);
            }
        }
        // Without a marker, a crash before its old chunks are deleted would bring a slot back.
        for (slot, saved) in mem::take(&mut self.gone) {
            self.supersede(&slot, &saved);
            let marker = self.queue(&slot, 0, &[], &[]);
            self.superseded.push(marker);
        }
        self.generation
    }

    fn encode(&mut self, slot: &mut Slot) {
        slot.is_owed = false;
        let state = slot.save();
        let chunks = state.len().div_ceil(CHUNK_BYTES) as u32;
        if self.format == StateFormat::One
            && state.len() <= SMALL_BYTES.min(self.room)
            && let Some(saved) = slot.saved.as_mut().filter(|saved| saved.chunks == 1)
        {
            let key = saved.address(&self.place, &slot.key, 0).key(&self.place);
            let value = envelope::seal(&key, &[&chunks.to_le_bytes(), &state]);
            let write = Write::new(Destination::State, Some(key), Some(value));
            self.room = self.room.saturating_sub(write.bytes());
            self.stored_bytes = self.stored_bytes - mem::replace(&mut saved.bytes, state.len()) + state.len();
            return self.overwrites.push(write);
        }
        let parts = (0..).zip(state.chunks(CHUNK_BYTES));
        let pages = parts
            .filter_map(|(chunk, part)| self.queue(&slot.key, chunk, &chunks.to_le_bytes(), part).page());
        let pages = pages.collect();
        if let Some(old) = &slot.saved {
            self.supersede(&slot.key, old);
        }
        self.record(slot, Saved { generation: self.generation, chunks, pages, bytes: state.len() });
    }

    fn queue(&mut self, slot: &SlotKey, chunk: u32, count: &[u8], part: &[u8]) -> Address {
        let (address, header) = match self.format {
            StateFormat::One => (Address::of_chunk(&self.place, slot, self.generation, chunk), Vec::new()),
            StateFormat::Two => (Address::Page(self.take_page()), page::header(slot, self.generation, chunk)),
        };
        let key = address.key(&self.place);
        let value = envelope::seal(&key, &[&header, count, part]);
        self.chunks.push_back(Write::new(Destination::State, Some(key), Some(value)));
        address
    }

    fn take_page(&mut self) -> u32 {
        while !self.pages.insert(self.free_from) {
            self.free_from += 1;
        }
        self.free_from
    }

    fn supersede(&mut self, slot: &SlotKey, old: &Saved) {
        self.inventory.remove(slot, old.generation);
        self.stored_bytes -= old.bytes;
        self.superseded.extend((0..old.chunks).map(|chunk| old.address(&self.place, slot, chunk)));
    }

    fn next_tombstone(&mut self) -> Option<Write> {
        let address = self.litter.pop_front()?;
        if let Some(page) = address.page() {
            self.pages.remove(&page);
            self.free_from = self.free_from.min(page);
        }
        Some(Write::new(Destination::State, Some(address.key(&self.place)), None))
    }

    /// Adds about `budget` bytes of what is waiting to `writes`. Returns whether that was all.
    ///
    /// Litter goes first: a chunk of an unfinished checkpoint must be gone before a later manifest covers it.
    pub(super) fn drain(&mut self, table: &mut Table, budget: usize, writes: &mut Vec<Write>) -> bool {
        let mut bytes = 0;
        loop {
            if bytes >= budget && (self.has_litter() || !self.chunks.is_empty() || !self.owed.is_empty()) {
                return false;
            }
            if let Some(write) = self.next_tombstone().or_else(|| self.chunks.pop_front()) {
                bytes += write.bytes();
                writes.push(write);
            } else if let Some(id) = self.owed.pop() {
                if let Some(slot) = table.get_mut(id).filter(|slot| slot.is_owed) {
                    self.encode(slot);
                }
            } else {
                writes.append(&mut self.overwrites);
                return true;
            }
        }
    }

    /// Call once the manifest is among the writes.
    pub(super) fn finish(&mut self) {
        self.litter.extend(mem::take(&mut self.superseded));
    }

    pub(super) fn has_litter(&self) -> bool {
        !self.litter.is_empty()
    }
}
