//! Writes changed graphs to the state topic, a little at a time, while counting goes on.
//!
//! A checkpoint shows the graphs as they were when it began: each is encoded when its turn comes, or just
//! before it next changes. Old chunks are deleted only behind the manifest that replaces them.
//!
//! Of a large graph it writes only the changes, until those add up to the graph's own size. A huge one that must be
//! written whole is streamed, since a copy would double the memory.
//!
//! A tombstone stays in the topic for a day unless its key is used again, and a restore reads it. So format 2 puts
//! each chunk in the lowest page that is free. Format 1 can reuse a key only by overwriting it together with the
//! manifest, and does so for as many small graphs as that commit has room for.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    io::{self, Write},
    mem,
};

use super::{
    ChunkKey, GraphDigest,
    chunks::{Chunker, HAS_CHANGES, StoredChunks},
    envelope, graph, page,
};
use crate::{
    config::StateFormat,
    engine::{Destination, ProducerRecord, TopicPartition},
    limits::CHUNK_BYTES,
    pipeline::count::{GraphId, GraphKey, GraphState, GraphTable},
    stored,
};

/// Beside a larger graph, its tombstones count for little.
const SMALL_BYTES: usize = 64 << 10;

/// The changes to a huge graph are written once they are this part of it. A lesser graph logs no more than the second.
const EARLY_SHARE: usize = 16;
const LOG_SHARE: usize = 4;

/// The bytes from which a graph is large, and huge.
#[derive(Clone, Copy)]
pub(in crate::engine) struct GraphSizes {
    pub large: usize,
    pub huge: usize,
}

pub(in crate::engine) struct CheckpointWriter {
    topic_partition: TopicPartition,
    pub sizes: GraphSizes,
    format: StateFormat,
    generation: u64,
    pub graph_digest: GraphDigest,
    pub stored_bytes: usize,
    /// The pages that hold a record. None below `free_from` is free.
    pages: BTreeSet<u32>,
    free_from: u32,
    /// By graph. They lie apart, since every change to a graph reads the first.
    statuses: Vec<Status>,
    stored: Vec<Option<StoredChunks>>,
    /// Changed, and removed, since the last checkpoint began.
    unsaved: Vec<GraphId>,
    gone: BTreeMap<GraphKey, StoredChunks>,
    /// What the checkpoint under way has yet to encode, to write, and to delete when it is whole.
    due: Vec<GraphId>,
    /// Those that it has yet to stream.
    streamed: Vec<GraphId>,
    chunks: VecDeque<ProducerRecord>,
    superseded: Vec<ChunkKey>,
    /// What it writes with its manifest, and how many more bytes it may.
    overwrites: Vec<ProducerRecord>,
    room: usize,
    /// Records to delete now.
    stale_keys: VecDeque<ChunkKey>,
}

#[derive(Clone, Copy, Default)]
struct Status {
    /// It has changed since the last checkpoint began.
    is_unsaved: bool,
    /// The checkpoint under way needs it as it is now.
    is_due: bool,
    /// It was huge when a checkpoint last began with it.
    was_huge: bool,
}

impl CheckpointWriter {
    pub(in crate::engine) fn new(
        topic_partition: &TopicPartition,
        sizes: GraphSizes,
        last_generation: u64,
        stale_keys: Vec<ChunkKey>,
    ) -> Self {
        Self {
            topic_partition: topic_partition.clone(),
            sizes,
            format: StateFormat::One,
            generation: last_generation,
            graph_digest: GraphDigest::default(),
            stored_bytes: 0,
            pages: stale_keys.iter().filter_map(ChunkKey::page).collect(),
            free_from: 0,
            statuses: Vec::new(),
            stored: Vec::new(),
            unsaved: Vec::new(),
            gone: BTreeMap::new(),
            due: Vec::new(),
            streamed: Vec::new(),
            chunks: VecDeque::new(),
            superseded: Vec::new(),
            overwrites: Vec::new(),
            room: 0,
            stale_keys: stale_keys.into(),
        }
    }

    /// Notes a graph that is in the state topic as it is.
    pub(in crate::engine) fn restored(&mut self, id: GraphId, graph: &mut GraphState, chunks: StoredChunks) {
        self.created(id, graph);
        self.pages.extend(&chunks.pages);
        self.record(id, graph, chunks);
    }

    /// Notes where a graph now is, and logs its next changes if they may be all that the next checkpoint needs.
    fn record(&mut self, id: GraphId, graph: &mut GraphState, chunks: StoredChunks) {
        let bytes = graph.bytes();
        let room = bytes.saturating_sub(chunks.change_bytes);
        let room = if bytes < self.sizes.huge { room.min(bytes / LOG_SHARE) } else { room }
            / graph.samplers.len().max(1);
        for state in graph.samplers.iter_mut().flatten() {
            state.sampler.stop_changelog();
            if bytes >= self.sizes.large && room > 0 && !chunks.pages.is_empty() {
                state.sampler.start_changelog(room);
            }
        }
        self.graph_digest.add(&graph.key, chunks.generation);
        self.stored_bytes += chunks.bytes;
        self.stored[id as usize] = Some(chunks);
    }

    /// A graph that comes back takes over the chunks of its earlier life, to supersede them.
    pub(in crate::engine) fn created(&mut self, id: GraphId, graph: &GraphState) {
        let len = self.statuses.len().max(id as usize + 1);
        self.statuses.resize(len, Status::default());
        self.stored.resize(len, None);
        self.stored[id as usize] = self.gone.remove(&graph.key);
    }

    #[inline]
    pub(in crate::engine) fn before_change(&mut self, id: GraphId, graph: &mut GraphState) {
        self.encode_if_due(id, graph);
        if !mem::replace(&mut self.statuses[id as usize].is_unsaved, true) {
            self.unsaved.push(id);
        }
    }

    pub(in crate::engine) fn removed(&mut self, id: GraphId, mut graph: GraphState) {
        self.encode_if_due(id, &mut graph);
        self.statuses[id as usize] = Status::default();
        if let Some(chunks) = self.stored[id as usize].take() {
            self.gone.insert(graph.key, chunks);
        }
    }

    /// Whether a graph has just become huge, or a huge one has logged much.
    pub(in crate::engine) fn is_overdue(&self, table: &GraphTable) -> bool {
        self.unsaved.iter().any(|&id| {
            let Status { is_unsaved, was_huge, .. } = self.statuses[id as usize];
            let Some(bytes) = is_unsaved.then(|| table[id].bytes()).filter(|&bytes| bytes >= self.sizes.huge)
            else {
                return false;
            };
            let most = (bytes / EARLY_SHARE).max(self.sizes.huge / LOG_SHARE);
            !was_huge || graph::logged_bytes(&table[id]) >= Some(most)
        })
    }

    /// Returns the new checkpoint's generation. Its last commit may take `room` bytes more than the others.
    pub(in crate::engine) fn begin(&mut self, table: &GraphTable, format: StateFormat, room: usize) -> u64 {
        (self.generation, self.format, self.room) = (self.generation + 1, format, room);
        for id in mem::take(&mut self.unsaved) {
            if self.statuses[id as usize].is_unsaved {
                let is_huge = table[id].bytes() >= self.sizes.huge;
                self.statuses[id as usize] = Status { is_unsaved: false, is_due: true, was_huge: is_huge };
                let is_streamed =
                    is_huge && format == StateFormat::Two && graph::logged_bytes(&table[id]).is_none();
                (if is_streamed { &mut self.streamed } else { &mut self.due }).push(id);
            }
        }
        // Without a marker, a crash before its old chunks are deleted would bring a graph back.
        for (graph_key, chunks) in mem::take(&mut self.gone) {
            self.supersede(&graph_key, &chunks);
            let marker = self.queue(&graph_key, 0, &[], &[]);
            self.superseded.push(marker);
        }
        self.generation
    }

    #[inline]
    fn encode_if_due(&mut self, id: GraphId, graph: &mut GraphState) {
        if self.statuses[id as usize].is_due {
            self.encode(id, graph);
        }
    }

    fn encode(&mut self, id: GraphId, graph: &mut GraphState) {
        self.statuses[id as usize].is_due = false;
        if graph::logged_bytes(graph).is_some()
            && let Some(before) = self.stored[id as usize].take()
        {
            let write = |mut out: &mut dyn Write| {
                stored::write(&before.generation, &mut out)?;
                graph::stream_changes(graph, &mut out)
            };
            let changes = self
                .queue_all(&graph.key, HAS_CHANGES, write, &mut |_| true)
                .expect("nothing refuses a write");
            self.forget(&graph.key, &before);
            return self.record(id, graph, before.followed_by(changes));
        }
        let state = graph::encode(graph);
        let chunks = state.len().div_ceil(CHUNK_BYTES) as u32;
        if self.format == StateFormat::One
            && state.len() <= SMALL_BYTES.min(self.room)
            && let Some(old) = self.stored[id as usize].as_mut().filter(|old| old.chunks == 1)
        {
            let key = old.chunk_key(&self.topic_partition, &graph.key, 0).key(&self.topic_partition);
            let value = envelope::seal(&key, &[&chunks.to_le_bytes(), &state]);
            let write = ProducerRecord::new(Destination::State, Some(key), Some(value));
            self.room = self.room.saturating_sub(write.bytes());
            self.stored_bytes = self.stored_bytes - mem::replace(&mut old.bytes, state.len()) + state.len();
            return self.overwrites.push(write);
        }
        let parts = (0..).zip(state.chunks(CHUNK_BYTES));
        let pages = parts
            .filter_map(|(chunk, part)| self.queue(&graph.key, chunk, &chunks.to_le_bytes(), part).page());
        let pages = pages.collect();
        self.replace(id, graph, StoredChunks::new(self.generation, chunks, pages, state.len()));
    }

    fn replace(&mut self, id: GraphId, graph: &mut GraphState, chunks: StoredChunks) {
        if let Some(old) = self.stored[id as usize].take() {
            self.supersede(&graph.key, &old);
        }
        self.record(id, graph, chunks);
    }

    #[inline]
    pub(in crate::engine) fn must_stream(&self) -> bool {
        !self.streamed.is_empty()
    }

    /// Hands `land` the huge graphs, about `budget` bytes at a time, until it returns false.
    pub(in crate::engine) fn stream(
        &mut self,
        table: &mut GraphTable,
        budget: usize,
        land: &mut dyn FnMut(Vec<ProducerRecord>) -> bool,
    ) {
        let mut land_some = |chunks: &mut VecDeque<ProducerRecord>| {
            while chunks.iter().map(ProducerRecord::bytes).sum::<usize>() >= budget.max(1) {
                let count = (budget / CHUNK_BYTES).clamp(1, chunks.len());
                if !land(chunks.drain(..count).collect()) {
                    return false;
                }
            }
            true
        };
        while let Some(&id) = self.streamed.last() {
            if self.statuses[id as usize].is_due {
                let graph = &mut table[id];
                let Ok(chunks) =
                    self.queue_all(&graph.key, 0, |out| graph::stream(graph, out), &mut land_some)
                else {
                    return;
                };
                self.statuses[id as usize].is_due = false;
                self.replace(id, graph, chunks);
            }
            self.streamed.pop();
        }
    }

    /// Queues what `write` writes, in format 2. `after_each` gets the queue after each chunk, and says whether to go on.
    fn queue_all(
        &mut self,
        graph_key: &GraphKey,
        flags: u32,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
        after_each: &mut dyn FnMut(&mut VecDeque<ProducerRecord>) -> bool,
    ) -> io::Result<StoredChunks> {
        let mut pages = Vec::new();
        let mut chunker = Chunker::new(|chunk, least, part: &[u8]| {
            pages.extend(self.queue(graph_key, chunk, &(least | flags).to_le_bytes(), part).page());
            after_each(&mut self.chunks).then_some(()).ok_or_else(|| io::ErrorKind::BrokenPipe.into())
        });
        write(&mut chunker)?;
        let (chunks, bytes) = chunker.finish()?;
        Ok(StoredChunks::new(self.generation, chunks, pages, bytes))
    }

    fn queue(&mut self, graph_key: &GraphKey, chunk: u32, count: &[u8], part: &[u8]) -> ChunkKey {
        let (chunk_key, header) = match self.format {
            StateFormat::One => {
                (ChunkKey::of_chunk(&self.topic_partition, graph_key, self.generation, chunk), Vec::new())
            }
            StateFormat::Two => {
                (ChunkKey::Page(self.take_page()), page::header(graph_key, self.generation, chunk))
            }
        };
        let key = chunk_key.key(&self.topic_partition);
        let value = envelope::seal(&key, &[&header, count, part]);
        self.chunks.push_back(ProducerRecord::new(Destination::State, Some(key), Some(value)));
        chunk_key
    }

    fn take_page(&mut self) -> u32 {
        while !self.pages.insert(self.free_from) {
            self.free_from += 1;
        }
        self.free_from
    }

    fn forget(&mut self, graph_key: &GraphKey, old: &StoredChunks) {
        self.graph_digest.remove(graph_key, old.generation);
        self.stored_bytes -= old.bytes;
    }

    fn supersede(&mut self, graph_key: &GraphKey, old: &StoredChunks) {
        self.forget(graph_key, old);
        self.superseded
            .extend((0..old.chunks).map(|chunk| old.chunk_key(&self.topic_partition, graph_key, chunk)));
    }

    fn next_tombstone(&mut self) -> Option<ProducerRecord> {
        let chunk_key = self.stale_keys.pop_front()?;
        if let Some(page) = chunk_key.page() {
            self.pages.remove(&page);
            self.free_from = self.free_from.min(page);
        }
        Some(ProducerRecord::new(Destination::State, Some(chunk_key.key(&self.topic_partition)), None))
    }

    /// Adds about `budget` bytes of what is waiting to `writes`. Returns whether that was all.
    ///
    /// Stale keys go first: a chunk of an unfinished checkpoint must be gone before a later manifest covers it.
    pub(in crate::engine) fn drain(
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
                // One that has gone was encoded then.
                if self.statuses[id as usize].is_due {
                    self.encode(id, &mut table[id]);
                }
            } else if self.must_stream() {
                return false;
            } else {
                writes.append(&mut self.overwrites);
                return true;
            }
        }
    }

    /// Call once the manifest is among the writes.
    pub(in crate::engine) fn finish(&mut self) {
        self.stale_keys.extend(mem::take(&mut self.superseded));
    }

    pub(in crate::engine) fn has_stale_keys(&self) -> bool {
        !self.stale_keys.is_empty()
    }
}
