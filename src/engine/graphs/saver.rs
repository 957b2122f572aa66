//! Writes changed slots to the state topic, a little at a time, while counting goes on.
//!
//! A checkpoint shows the slots as they were when it began: each is encoded when its turn comes, or just
//! before it next changes. Old chunks are deleted only behind the manifest that replaces them.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
};

use super::{
    Slot,
    table::{SlotId, Table},
};
use crate::{
    engine::{
        Destination, Place, Write,
        state::{Inventory, Saved, SlotKey, chunk_key, envelope},
    },
    limits::CHUNK_BYTES,
};

pub(super) struct Saver {
    place: Place,
    generation: u64,
    pub inventory: Inventory,
    pub stored_bytes: usize,
    /// Changed, and removed, since the last checkpoint began.
    unsaved: Vec<SlotId>,
    gone: BTreeMap<SlotKey, Saved>,
    /// What the checkpoint under way has yet to encode, to write, and to delete when it is whole.
    owed: Vec<SlotId>,
    chunks: VecDeque<Write>,
    superseded: Vec<Vec<u8>>,
    /// Keys to delete now.
    litter: VecDeque<Vec<u8>>,
}

impl Saver {
    pub(super) fn new(place: &Place, last_generation: u64, litter: Vec<Vec<u8>>) -> Self {
        Self {
            place: place.clone(),
            generation: last_generation,
            inventory: Inventory::default(),
            stored_bytes: 0,
            unsaved: Vec::new(),
            gone: BTreeMap::new(),
            owed: Vec::new(),
            chunks: VecDeque::new(),
            superseded: Vec::new(),
            litter: litter.into(),
        }
    }

    /// Notes that `slot` is in the state topic as it is.
    pub(super) fn record(&mut self, slot: &mut Slot, saved: Saved) {
        self.inventory.add(&slot.key, saved.generation);
        self.stored_bytes += saved.bytes;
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
    pub(super) fn begin(&mut self, table: &mut Table) -> u64 {
        self.generation += 1;
        for id in mem::take(&mut self.unsaved) {
            if let Some(slot) = table.get_mut(id).filter(|slot| slot.is_unsaved) {
                (slot.is_unsaved, slot.is_owed) = (false, true);
                self.owed.push(id);
            }
        }
        // Without a marker, a crash before its old chunks are deleted would bring a slot back.
        for (slot, saved) in mem::take(&mut self.gone) {
            self.supersede(&slot, saved);
            let marker = chunk_key(&self.place, &slot, self.generation, 0);
            self.superseded.push(marker.clone());
            self.queue(marker, &[]);
        }
        self.generation
    }

    fn encode(&mut self, slot: &mut Slot) {
        slot.is_owed = false;
        let state = slot.save();
        let chunks = state.len().div_ceil(CHUNK_BYTES) as u32;
        for (chunk, part) in (0..).zip(state.chunks(CHUNK_BYTES)) {
            self.queue(
                chunk_key(&self.place, &slot.key, self.generation, chunk),
                &[&chunks.to_le_bytes(), part],
            );
        }
        if let Some(old) = slot.saved {
            self.supersede(&slot.key, old);
        }
        self.record(slot, Saved { generation: self.generation, chunks, bytes: state.len() });
    }

    fn queue(&mut self, key: Vec<u8>, parts: &[&[u8]]) {
        let value = envelope::seal(&key, parts);
        self.chunks.push_back(Write::new(Destination::State, Some(key), Some(value)));
    }

    fn supersede(&mut self, slot: &SlotKey, old: Saved) {
        self.inventory.remove(slot, old.generation);
        self.stored_bytes -= old.bytes;
        self.superseded
            .extend((0..old.chunks).map(|chunk| chunk_key(&self.place, slot, old.generation, chunk)));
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
            let tombstone =
                self.litter.pop_front().map(|key| Write::new(Destination::State, Some(key), None));
            if let Some(write) = tombstone.or_else(|| self.chunks.pop_front()) {
                bytes += write.bytes();
                writes.push(write);
            } else if let Some(id) = self.owed.pop() {
                if let Some(slot) = table.get_mut(id).filter(|slot| slot.is_owed) {
                    self.encode(slot);
                }
            } else {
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
