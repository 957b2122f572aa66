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

use super::{ChunkKey, GraphDigest, GraphKey, StoredChunks, envelope, page};
use crate::{
    config::StateFormat,
    engine::{Destination, ProducerRecord, TopicPartition},
    limits::CHUNK_BYTES,
    pipeline::count::{
        GraphState,
        table::{GraphId, GraphTable},
    },
};

/// Beside a larger graph, its tombstones count for little.
const SMALL_BYTES: usize = 64 << 10;

pub(crate) struct CheckpointWriter {
    topic_partition: TopicPartition,
    format: StateFormat,
    generation: u64,
    pub graph_digest: GraphDigest,
    pub stored_bytes: usize,
    /// The pages that hold a record. None below `free_from` is free.
    pages: BTreeSet<u32>,
    free_from: u32,
    /// Changed, and removed, since the last checkpoint began.
    unsaved: Vec<GraphId>,
    gone: BTreeMap<GraphKey, StoredChunks>,
    /// What the checkpoint under way has yet to encode, to write, and to delete when it is whole.
    due: Vec<GraphId>,
    chunks: VecDeque<ProducerRecord>,
    superseded: Vec<ChunkKey>,
    /// What it writes with its manifest, and how many more bytes it may.
    overwrites: Vec<ProducerRecord>,
    room: usize,
    /// Records to delete now.
    stale_keys: VecDeque<ChunkKey>,
}

impl CheckpointWriter {
    pub(crate) fn new(
        topic_partition: &TopicPartition,
        last_generation: u64,
        stale_keys: Vec<ChunkKey>,
    ) -> Self {
        Self {
            topic_partition: topic_partition.clone(),
            format: StateFormat::One,
            generation: last_generation,
            graph_digest: GraphDigest::default(),
            stored_bytes: 0,
            pages: stale_keys.iter().filter_map(ChunkKey::page).collect(),
            free_from: 0,
            unsaved: Vec::new(),
            gone: BTreeMap::new(),
            due: Vec::new(),
            chunks: VecDeque::new(),
            superseded: Vec::new(),
            overwrites: Vec::new(),
            room: 0,
            stale_keys: stale_keys.into(),
        }
    }

    /// Notes that `slot` is in the state topic as it is.
    pub(crate) fn record(&mut self, slot: &mut GraphState, saved: StoredChunks) {
        self.graph_digest.add(&slot.key, saved.generation);
        self.stored_bytes += saved.bytes;
        self.pages.extend(&saved.pages);
        slot.saved = Some(saved);
    }

    /// A graph that comes back takes over the chunks of its earlier life, to supersede them.
    pub(crate) fn created(&mut self, slot: &mut GraphState) {
        slot.saved = self.gone.remove(&slot.key);
    }

    #[inline]
    pub(crate) fn before_change(&mut self, id: GraphId, slot: &mut GraphState) {
        if slot.is_due {
            self.encode(slot);
        }
        if !mem::replace(&mut slot.is_unsaved, true) {
            self.unsaved.push(id);
        }
    }

    pub(crate) fn removed(&mut self, mut slot: GraphState) {
        if slot.is_due {
            self.encode(&mut slot);
        }
        if let Some(saved) = slot.saved {
            self.gone.insert(slot.key, saved);
        }
    }

    /// Returns the new checkpoint's generation.
    pub(crate) fn begin(&mut self, table: &mut GraphTable, format: StateFormat, room: usize) -> u64 {
        (self.generation, self.format, self.room) = (self.generation + 1, format, room);
        for id in mem::take(&mut self.unsaved) {
            if let Some(slot) = table.get_mut(id).filter(|slot| slot.is_unsaved) {
                (slot.is_unsaved, slot.is_due) = (false, true);
                self.due.push(id);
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

    fn encode(&mut self, slot: &mut GraphState) {
        slot.is_due = false;
        let state = slot.save();
        let chunks = state.len().div_ceil(CHUNK_BYTES) as u32;
        if self.format == StateFormat::One
            && state.len() <= SMALL_BYTES.min(self.room)
            && let Some(saved) = slot.saved.as_mut().filter(|saved| saved.chunks == 1)
        {
            let key = saved.address(&self.topic_partition, &slot.key, 0).key(&self.topic_partition);
            let value = envelope::seal(&key, &[&chunks.to_le_bytes(), &state]);
            let write = ProducerRecord::new(Destination::State, Some(key), Some(value));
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
        self.record(slot, StoredChunks { generation: self.generation, chunks, pages, bytes: state.len() });
    }

    fn queue(&mut self, slot: &GraphKey, chunk: u32, count: &[u8], part: &[u8]) -> ChunkKey {
        let (address, header) = match self.format {
            StateFormat::One => {
                (ChunkKey::of_chunk(&self.topic_partition, slot, self.generation, chunk), Vec::new())
            }
            StateFormat::Two => {
                (ChunkKey::Page(self.take_page()), page::header(slot, self.generation, chunk))
            }
        };
        let key = address.key(&self.topic_partition);
        let value = envelope::seal(&key, &[&header, count, part]);
        self.chunks.push_back(ProducerRecord::new(Destination::State, Some(key), Some(value)));
        address
    }

    fn take_page(&mut self) -> u32 {
        while !self.pages.insert(self.free_from) {
            self.free_from += 1;
        }
        self.free_from
    }

    fn supersede(&mut self, slot: &GraphKey, old: &StoredChunks) {
        self.graph_digest.remove(slot, old.generation);
        self.stored_bytes -= old.bytes;
        self.superseded.extend((0..old.chunks).map(|chunk| old.address(&self.topic_partition, slot, chunk)));
    }

    fn next_tombstone(&mut self) -> Option<ProducerRecord> {
        let address = self.stale_keys.pop_front()?;
        if let Some(page) = address.page() {
            self.pages.remove(&page);
            self.free_from = self.free_from.min(page);
        }
        Some(ProducerRecord::new(Destination::State, Some(address.key(&self.topic_partition)), None))
    }

    /// Adds about `budget` bytes of what is waiting to `writes`. Returns whether that was all.
    ///
    /// Litter goes first: a chunk of an unfinished checkpoint must be gone before a later manifest covers it.
    pub(crate) fn drain(
        &mut self,
        table: &mut GraphTable,
        budget: usize,
        writes: &mut Vec<ProducerRecord>,
    ) -> bool {
        let mut bytes = 0;
        loop {
            if bytes >= budget && (self.has_stale_keys() || !self.chunks.is_empty() || !self.due.is_empty()) {
                return false;
            }
            if let Some(write) = self.next_tombstone().or_else(|| self.chunks.pop_front()) {
                bytes += write.bytes();
                writes.push(write);
            } else if let Some(id) = self.due.pop() {
                if let Some(slot) = table.get_mut(id).filter(|slot| slot.is_due) {
                    self.encode(slot);
                }
            } else {
                writes.append(&mut self.overwrites);
                return true;
            }
        }
    }

    /// Call once the manifest is among the writes.
    pub(crate) fn finish(&mut self) {
        self.stale_keys.extend(mem::take(&mut self.superseded));
    }

    pub(crate) fn has_stale_keys(&self) -> bool {
        !self.stale_keys.is_empty()
    }
}
