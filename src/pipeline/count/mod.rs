//! All the graphs of one partition. Only a graph that changes costs any work.

mod feed;
mod shrink;
pub(crate) mod state;
pub(crate) mod table;

use std::{mem, sync::Arc};

use serde::{Deserialize, Serialize};

pub(crate) use self::state::GraphState;
use self::{
    feed::Run,
    table::{GraphId, GraphTable},
};
use super::report::{self, Reporter};
use crate::{
    engine::{
        FatalError, ProducerRecord, TopicPartition,
        estimates::EstimateBuffer,
        state::{GraphDigest, RestoredState, writer::CheckpointWriter},
        stored_settings::StoredSettings,
    },
    output::Encode,
    printable::printable,
    sampler,
    stored::Unreadable,
};

pub(crate) struct Graphs {
    topic_partition: TopicPartition,
    settings: Arc<StoredSettings>,
    table: GraphTable,
    bytes: usize,
    pub totals: Totals,
    /// Of the record that is being taken.
    pub offset: i64,
    /// Since the last commit.
    pub late_edges: u64,
    run: Run,
    unpublished: Vec<GraphId>,
    /// No slot's last record lies before this.
    oldest_offset: i64,
    reporter: Reporter,
    writer: CheckpointWriter,
}

/// What is known of the partition's graphs together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Totals {
    pub edges: u64,
    at_key: u64,
    pub stray_deletions: u64,
    /// Slots with no window and no edges, which keep a windowed graph's warnings for its next window.
    waiting_graphs: u64,
    /// The last window that may lack edges.
    pub gap_until: Option<i64>,
    pub closed_before: i64,
}

impl Default for Totals {
    fn default() -> Self {
        Self {
            edges: 0,
            at_key: 0,
            stray_deletions: 0,
            waiting_graphs: 0,
            gap_until: None,
            closed_before: i64::MIN,
        }
    }
}

impl Totals {
    pub(crate) fn keys_are_nodes(&self) -> bool {
        report::mostly_at_key(self.at_key, self.edges)
    }
}

impl Graphs {
    /// Takes the slots out of `stored`. It publishes nothing until [`go_live`](Self::go_live).
    pub(crate) fn restore(
        topic_partition: &TopicPartition,
        encode: &Encode,
        stored: &mut RestoredState,
    ) -> Result<Self, Unreadable> {
        let checkpoint = &stored.progress.checkpoint;
        let mut graphs = Self {
            topic_partition: topic_partition.clone(),
            settings: checkpoint.settings.clone(),
            table: GraphTable::default(),
            bytes: 0,
            totals: checkpoint.partition_state.totals.clone(),
            offset: checkpoint.offset,
            late_edges: 0,
            run: Run::default(),
            unpublished: Vec::new(),
            oldest_offset: 0,
            reporter: Reporter::new(topic_partition, encode),
            writer: CheckpointWriter::new(
                topic_partition,
                stored.last_generation,
                mem::take(&mut stored.stale_keys),
            ),
        };
        for (key, saved, state) in mem::take(&mut stored.graphs) {
            let graph = printable(&key.graph).to_string();
            let mut slot = GraphState::restore(key, &graphs.settings, &state)
                .map_err(|problem| Unreadable(format!("graph {graph}: {problem}")))?;
            graphs.writer.record(&mut slot, saved);
            graphs.bytes += slot.bytes();
            graphs.table.insert(slot);
        }
        Ok(graphs)
    }

    /// Ends the part of a replay whose changes have all been published before.
    pub(crate) fn go_live(&mut self) {
        (self.late_edges, self.reporter.is_silent) = (0, false);
    }

    /// Call before any change to a slot.
    #[inline]
    fn touch(&mut self, id: GraphId) {
        self.writer.before_change(id, &mut self.table[id]);
        self.mark_unpublished(id);
    }

    #[inline]
    fn mark_unpublished(&mut self, id: GraphId) {
        if !mem::replace(&mut self.table[id].is_unpublished, true) {
            self.unpublished.push(id);
        }
    }

    fn remove(&mut self, id: GraphId) {
        let slot = self.table.remove(id);
        self.bytes -= slot.bytes();
        self.writer.removed(slot);
    }

    /// Puts an estimate of every slot that has changed behind the final records of closed windows.
    pub(crate) fn report_changes(&mut self) -> Result<(), FatalError> {
        self.settle()?;
        let mut changed = mem::take(&mut self.unpublished);
        changed.retain(|&id| self.table.get_mut(id).is_some_and(|slot| mem::take(&mut slot.is_unpublished)));
        for id in self.table.in_order(changed) {
            self.reporter.report(&self.table[id], false, &self.settings, &self.totals);
        }
        Ok(())
    }

    pub(crate) fn take_estimates(&mut self) -> Result<EstimateBuffer, FatalError> {
        self.report_changes()?;
        Ok(mem::take(&mut self.reporter.estimates))
    }

    /// About how much [`take_estimates`](Self::take_estimates) would return.
    pub(crate) fn pending_bytes(&self) -> usize {
        self.reporter.estimates.bytes()
            + self.unpublished.len() * self.settings.samplers.len() * self.reporter.record_bytes
    }

    /// Frees the graphs whose last record lies before `offset`. Returns whether there were any.
    pub(crate) fn expire(&mut self, offset: i64) -> Result<bool, FatalError> {
        if offset <= self.oldest_offset || self.settings.window.is_some() {
            return Ok(false);
        }
        self.settle()?;
        self.oldest_offset = offset;
        let idle: Vec<_> =
            self.table.iter().filter(|(_, slot)| slot.offset() < offset).map(|(id, _)| id).collect();
        let has_expired = !idle.is_empty();
        self.forget(idle);
        Ok(has_expired)
    }

    /// Frees the windows from `start` on, with no final records.
    pub(crate) fn forget_from(&mut self, start: i64) -> Result<(), FatalError> {
        self.settle()?;
        let wild = self.table.take_windows_from(start);
        self.forget(wild);
        Ok(())
    }

    fn forget(&mut self, ids: Vec<GraphId>) {
        for id in self.table.in_order(ids) {
            if self.table[id].is_unpublished {
                self.reporter.report(&self.table[id], false, &self.settings, &self.totals);
            }
            self.remove(id);
        }
    }

    pub(crate) fn adopt(&mut self, settings: &Arc<StoredSettings>) -> Result<(), FatalError> {
        self.settle()?;
        let old = mem::replace(&mut self.settings, settings.clone());
        for id in self.table.ids() {
            self.writer.before_change(id, &mut self.table[id]);
            let before = self.table[id].bytes();
            let adopted = self.table[id].adopt(&old, settings);
            adopted.map_err(|(index, error)| self.sampler_failed(id, index, &error))?;
            self.bytes = self.bytes - before + self.table[id].bytes();
            // An idle graph whose sample has just been thinned has new figures.
            if settings.memory_per_graph < old.memory_per_graph && self.table[id].bytes() < before {
                self.mark_unpublished(id);
            }
        }
        self.keep_limit()
    }

    #[cold]
    fn sampler_failed(&self, id: GraphId, index: usize, error: &sampler::Error) -> FatalError {
        let name = self.reporter.name(&self.table[id], &self.settings);
        FatalError(format!(
            "sampler {} can't go on with graph {} in {}: {error}. Raise state.memory_per_graph, or use a sampler \
             that keeps to any budget, such as profile",
            self.settings.samplers[index],
            printable(&name),
            self.topic_partition
        ))
    }

    /// Returns the new checkpoint's generation. Its last commit may take `room` bytes more than the others.
    pub(crate) fn begin_checkpoint(&mut self, room: usize) -> Result<u64, FatalError> {
        self.settle()?;
        Ok(self.writer.begin(&mut self.table, self.settings.format, room))
    }

    /// Adds about `budget` bytes of chunks and deletions to `writes`. If that was all, returns what is stored.
    pub(crate) fn save_some(
        &mut self,
        budget: usize,
        writes: &mut Vec<ProducerRecord>,
    ) -> Option<GraphDigest> {
        self.writer.drain(&mut self.table, budget, writes).then_some(self.writer.graph_digest)
    }

    pub(crate) fn finish_checkpoint(&mut self) {
        self.writer.finish();
    }

    pub(crate) fn has_stale_keys(&self) -> bool {
        self.writer.has_stale_keys()
    }

    /// What the keys suggest is wrong with the settings.
    pub(crate) fn advice(&self, has_caught_up: bool) -> Option<&'static str> {
        let edges = self.totals.edges;
        // A backlog may begin with one edge of every graph.
        let is_telling =
            self.settings.naming.is_by_key() && edges >= if has_caught_up { 1000 } else { 100_000 };
        if self.totals.keys_are_nodes() {
            Some(report::KEY_IS_NODE)
        } else {
            let is_unique = |graphs: usize| graphs as u64 >= edges - edges / 100;
            (is_telling && is_unique(self.len()) && is_unique(self.table.most_in_one_window()))
                .then_some(report::KEY_IS_UNIQUE)
        }
    }

    pub(crate) fn last_window(&self) -> Option<i64> {
        self.table.windows().next_back()
    }

    pub(crate) fn is_nearly_full(&self) -> bool {
        self.bytes > self.settings.memory_per_partition / 4 * 3
    }

    pub(crate) fn settings(&self) -> &Arc<StoredSettings> {
        &self.settings
    }

    pub(crate) fn len(&self) -> usize {
        self.table.len()
    }

    pub(crate) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(crate) fn stored_bytes(&self) -> usize {
        self.writer.stored_bytes
    }
}
