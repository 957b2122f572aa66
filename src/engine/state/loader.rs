//! Gathers one partition's records from the state topic, and picks out the last whole checkpoint.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    ChunkKey, GraphDigest, Progress,
    chunks::StoredChunks,
    envelope::{self, at},
    generations::{Chunk, Generations},
    keys::{self, StateKey},
    page, progress_key, schema_log,
};
use crate::{
    engine::{FatalError, START_OVER, TopicPartition, schemas},
    pipeline::count::{GraphKey, GraphState},
    printable::printable,
    stored::Unreadable,
};

/// The records that compaction would leave.
pub(crate) struct CheckpointLoader {
    topic_partition: TopicPartition,
    progress: Option<Vec<u8>>,
    chunks: BTreeMap<GraphKey, BTreeMap<(u64, u32), Chunk>>,
    pages: BTreeMap<u32, Vec<u8>>,
    schema_prefix: String,
    schemas: BTreeMap<u32, Vec<u8>>,
    /// Keys that this version can't have written.
    unknown_keys: BTreeSet<String>,
}

/// A partition's last whole checkpoint.
pub(crate) struct RestoredState {
    pub(in crate::engine) progress: Progress,
    pub(in crate::engine) graphs: Vec<(GraphState, StoredChunks)>,
    /// Records that a crash left behind, in a safe order to delete them.
    pub(in crate::engine) stale_keys: Vec<ChunkKey>,
    /// The highest in the topic, whole or not.
    pub(in crate::engine) last_generation: u64,
    /// The log of schemas, and how many records it takes.
    pub(in crate::engine) schemas: Vec<(i64, schemas::Entry)>,
    pub(in crate::engine) schema_chunks: u32,
}

impl CheckpointLoader {
    pub(crate) fn new(topic_partition: &TopicPartition) -> Self {
        Self {
            topic_partition: topic_partition.clone(),
            progress: None,
            chunks: BTreeMap::new(),
            pages: BTreeMap::new(),
            schema_prefix: schema_log::prefix(topic_partition),
            schemas: BTreeMap::new(),
            unknown_keys: BTreeSet::new(),
        }
    }

    /// Takes the next record of the state partition. Other partitions' records are passed over.
    pub(crate) fn add(&mut self, key: &[u8], value: Option<&[u8]>) {
        let keep = |records: &mut BTreeMap<u32, Vec<u8>>, number| match value {
            Some(value) => _ = records.insert(number, value.to_vec()),
            None => _ = records.remove(&number),
        };
        let rest = key.strip_prefix(self.schema_prefix.as_bytes());
        if let Some(chunk) = rest.and_then(|rest| str::from_utf8(rest).ok()?.parse().ok()) {
            return keep(&mut self.schemas, chunk);
        }
        let Some((topic, partition, rest)) = keys::owner(key) else { return };
        if (topic, partition) != (&self.topic_partition.topic, self.topic_partition.partition) {
            return;
        }
        match (keys::parse(rest), value) {
            (Some(StateKey::Progress), _) => self.progress = value.map(<[u8]>::to_vec),
            (Some(StateKey::Chunk { graph_key, generation, chunk }), Some(value)) => {
                self.chunks.entry(graph_key).or_default().insert((generation, chunk), (value.to_vec(), None));
            }
            (Some(StateKey::Chunk { graph_key, generation, chunk }), None) => {
                let emptied = self.chunks.get_mut(&graph_key).map(|chunks| {
                    chunks.remove(&(generation, chunk));
                    chunks.is_empty()
                });
                if emptied == Some(true) {
                    self.chunks.remove(&graph_key);
                }
            }
            (Some(StateKey::Page(page)), _) => keep(&mut self.pages, page),
            (None, Some(_)) => _ = self.unknown_keys.insert(rest.to_owned()),
            (None, None) => _ = self.unknown_keys.remove(rest),
        }
    }

    /// `None` if the partition has no state.
    pub(crate) fn load(self) -> Result<Option<RestoredState>, FatalError> {
        self.load_noting(&|| ())
    }

    /// The same, calling `note_progress` now and then. Huge graphs take minutes.
    pub(crate) fn load_noting(self, note_progress: &dyn Fn()) -> Result<Option<RestoredState>, FatalError> {
        let topic_partition = self.topic_partition.clone();
        let stored = self.load_partial(note_progress).and_then(|stored| {
            let Some(stored) = stored else { return Ok(None) };
            let mut found = GraphDigest::default();
            stored.graphs.iter().for_each(|(graph, saved)| found.add(&graph.key, saved.generation));
            let expected = stored.progress.checkpoint.graph_digest;
            if found != expected {
                return Err(Unreadable(format!(
                    "part of the checkpoint is missing: it should have {} graphs, and the {} found are not those",
                    expected.graphs, found.graphs
                )));
            }
            Ok(Some(stored))
        });
        stored.map_err(|problem| RestoredState::unreadable(&topic_partition, &problem))
    }

    /// The graphs that are here, without asking whether they are all.
    pub(in crate::engine) fn load_partial(
        mut self,
        note_progress: &dyn Fn(),
    ) -> Result<Option<RestoredState>, Unreadable> {
        let progress = match &self.progress {
            Some(record) => {
                let key = progress_key(&self.topic_partition);
                envelope::open(&key, record)
                    .and_then(|payload| Progress::decode(payload).map_err(envelope::perhaps_newer))
                    .map_err(at(&key))?
            }
            None if self.chunks.is_empty()
                && self.pages.is_empty()
                && self.schemas.is_empty()
                && self.unknown_keys.is_empty() =>
            {
                return Ok(None);
            }
            None => return Err(Unreadable("its progress record is missing".into())),
        };
        if let Some(key) = self.unknown_keys.first() {
            let problem = format!("it has a record of an unknown kind, {}", printable(key));
            return Err(envelope::perhaps_newer(Unreadable(problem)));
        }
        let whole = progress.checkpoint.generation;
        if whole >= u64::MAX / 2 || !(0..=progress.offset).contains(&progress.checkpoint.offset) {
            return Err(Unreadable("its progress record contradicts itself".into()));
        }
        let (schemas, schema_chunks) =
            (schema_log::read(&self.topic_partition, &self.schemas)?, self.schemas.len() as u32);
        let mut stored = RestoredState { schemas, schema_chunks, ..RestoredState::new(progress) };
        for (number, record) in self.pages {
            let key = ChunkKey::Page(number).key(&self.topic_partition);
            let page::Page { graph_key, generation, chunk, payload } =
                page::open(&key, &record).map_err(at(&key))?;
            let page = Some((number, record.len() - payload.len()));
            if self.chunks.entry(graph_key).or_default().insert((generation, chunk), (record, page)).is_some()
            {
                return Err(at(&key)(Unreadable("another record holds the same chunk".into())));
            }
        }
        for (graph_key, chunks) in self.chunks {
            stored.last_generation =
                chunks.keys().map(|place| place.0).fold(stored.last_generation, u64::max);
            let mut generations = Generations { topic_partition: &self.topic_partition, graph_key, chunks };
            let graph = generations.take_graph(whole, &stored.progress.checkpoint.settings, note_progress)?;
            stored.graphs.extend(graph);
            stored.stale_keys.extend(generations.keys());
        }
        Ok(Some(stored))
    }
}

impl RestoredState {
    /// With no graphs.
    pub(in crate::engine) fn new(progress: Progress) -> Self {
        let (last_generation, (graphs, stale_keys, schemas)) =
            (progress.checkpoint.generation, Default::default());
        Self { progress, graphs, stale_keys, last_generation, schemas, schema_chunks: 0 }
    }

    /// The offset that has been counted up to.
    pub(crate) fn offset(&self) -> i64 {
        self.progress.offset
    }

    pub(in crate::engine) fn unreadable(
        topic_partition: &TopicPartition,
        problem: &Unreadable,
    ) -> FatalError {
        FatalError(format!(
            "the stored state of {topic_partition} can't be read: {problem}. Nothing has been overwritten. \
             If the state topic can't be put back as it was, {START_OVER}"
        ))
    }
}
