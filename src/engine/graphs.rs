//! A partition's graphs: the pipeline's, with their estimates encoded for the topic and their changes checkpointed.

use std::{mem, sync::Arc};

use super::{
    EngineConfig, FatalError, ProducerRecord, TopicPartition,
    estimates::EstimateBuffer,
    state::{CheckpointWriter, GraphDigest, RestoredState},
    stored_settings::StoredSettings,
};
use crate::{
    graph::Source,
    output::{Encode, Output, thin_degrees},
    pipeline::{
        count::{CountError, GraphId, GraphOwner, GraphState, GraphTable, Graphs},
        report::{KEY_IS_NODE, Report},
    },
    printable::printable,
    units::show_bytes,
};

const KEY_IS_UNIQUE: &str = "So far nearly every graph has one edge, so the keys may be ids of \
    events. To count the topic as one graph, set input.graph=topic, and reset.";

pub(super) type PartitionGraphs = Graphs<Publisher>;

pub(super) struct Publisher {
    pub topic_partition: TopicPartition,
    pub settings: Arc<StoredSettings>,
    pub checkpoints: CheckpointWriter,
    /// A replay publishes nothing, since all that it comes to is published already.
    pub is_silent: bool,
    encode: Encode,
    estimates: EstimateBuffer,
    /// The last record, kept for its memory.
    value: Vec<u8>,
    /// The size of the last records, as a guess at the next.
    record_bytes: usize,
}

impl Publisher {
    /// The name that users know a graph by.
    fn name(&self, graph: &str) -> String {
        if self.settings.omits_topic() {
            format!("{}/{graph}", self.topic_partition.topic)
        } else {
            graph.to_owned()
        }
    }
}

impl GraphOwner for Publisher {
    type Error = FatalError;

    fn publish(&mut self, report: Report) {
        if self.is_silent {
            return;
        }
        let (name, offset) = (self.name(report.graph), report.counters.offset);
        for (mut record, history, later) in report.records(&name, self.checkpoints.sizes.huge / 4) {
            let TopicPartition { topic, partition } = self.topic_partition.clone();
            record.source = Some(Source { topic, partition, since: history.since, offset });
            if let Some(later) = later {
                let encode = self.encode.clone();
                self.estimates.push_later(&name, move || {
                    let (warnings, mut value) =
                        (mem::replace(&mut record.estimate, later()).warnings, Vec::new());
                    record.estimate.warnings.extend(warnings);
                    thin_degrees(&mut record.estimate);
                    encode(Output::Estimate(&record), &mut value);
                    value
                });
                continue;
            }
            thin_degrees(&mut record.estimate);
            self.value.clear();
            (self.encode)(Output::Estimate(&record), &mut self.value);
            self.record_bytes = (7 * self.record_bytes + self.value.len()) / 8;
            self.estimates.push(&name, &self.value);
        }
    }

    fn explain(&self, error: CountError) -> FatalError {
        let topic_partition = &self.topic_partition;
        FatalError(match error {
            CountError::Sampler { graph, spec, error } => format!(
                "sampler {spec} can't go on with graph {} in {topic_partition}: {error}. Raise \
                 state.memory_per_graph, or use a sampler that keeps to any budget, such as profile",
                printable(&self.name(graph))
            ),
            CountError::Full { graphs } => format!(
                "the {graphs} graphs of {topic_partition} fill state.memory_per_partition ({}), and none can \
                 shrink further. Raise that limit, or free idle graphs with state.expire_after. If the keys are \
                 node ids and the topic is one graph, set input.graph=topic, and reset",
                show_bytes(self.settings.memory_per_partition)
            ),
        })
    }

    fn created(&mut self, id: GraphId, graph: &GraphState) {
        self.checkpoints.created(id, graph);
    }

    #[inline]
    fn before_change(&mut self, id: GraphId, graph: &mut GraphState) {
        self.checkpoints.before_change(id, graph);
    }

    fn removed(&mut self, id: GraphId, graph: GraphState) {
        self.checkpoints.removed(id, graph);
    }
}

impl PartitionGraphs {
    /// Takes the graphs out of `stored`. It publishes nothing until [`go_live`](Self::go_live).
    pub(super) fn restore(
        topic_partition: &TopicPartition,
        config: &EngineConfig,
        stored: &mut RestoredState,
    ) -> Self {
        let (manifest, stale_keys) = (&stored.progress.checkpoint, mem::take(&mut stored.stale_keys));
        let mut checkpoints =
            CheckpointWriter::new(topic_partition, config.graph_sizes, stored.last_generation, stale_keys);
        let mut table = GraphTable::default();
        for (graph, chunks) in mem::take(&mut stored.graphs) {
            let id = table.insert(graph);
            checkpoints.restored(id, &mut table[id], chunks);
        }
        let publisher = Publisher {
            topic_partition: topic_partition.clone(),
            settings: manifest.settings.clone(),
            checkpoints,
            is_silent: true,
            encode: config.encode.clone(),
            estimates: EstimateBuffer::default(),
            value: Vec::new(),
            record_bytes: 1024,
        };
        Self::new(publisher, manifest.settings.counting(), table, manifest.partition_state.totals.clone())
    }

    /// Ends the part of a replay whose changes have all been published before.
    pub(super) fn go_live(&mut self) {
        (self.late_edges, self.owner.is_silent) = (0, false);
    }

    pub(super) fn adopt_stored(&mut self, settings: &Arc<StoredSettings>) -> Result<(), FatalError> {
        self.settle()?;
        self.owner.settings = settings.clone();
        self.adopt(settings.counting())
    }

    /// The final records of closed windows, and then an estimate of every graph that has changed.
    pub(super) fn take_estimates(&mut self) -> Result<EstimateBuffer, FatalError> {
        self.report_changes()?;
        Ok(mem::take(&mut self.owner.estimates))
    }

    /// About how much [`take_estimates`](Self::take_estimates) would return.
    pub(super) fn pending_bytes(&self) -> usize {
        self.owner.estimates.bytes() + self.pending_records() * self.owner.record_bytes
    }

    /// Returns the new checkpoint's generation. Its last commit may take `room` bytes more than the others.
    pub(super) fn begin_checkpoint(&mut self, room: usize) -> Result<u64, FatalError> {
        self.settle()?;
        Ok(self.owner.checkpoints.begin(&self.table, self.owner.settings.format, room))
    }

    /// Whether a huge graph should not wait for the next regular checkpoint.
    pub(super) fn needs_early_checkpoint(&self) -> bool {
        self.bytes() >= self.owner.checkpoints.sizes.huge && self.owner.checkpoints.is_overdue(&self.table)
    }

    /// Adds about `budget` bytes of chunks and deletions to `writes`. If that was all, returns what is stored.
    pub(super) fn save_some(
        &mut self,
        budget: usize,
        writes: &mut Vec<ProducerRecord>,
    ) -> Option<GraphDigest> {
        let checkpoints = &mut self.owner.checkpoints;
        checkpoints.drain(&mut self.table, budget, writes).then_some(checkpoints.graph_digest)
    }

    /// What the keys suggest is wrong with the settings.
    pub(super) fn advice(&self, has_caught_up: bool) -> Option<&'static str> {
        let edges = self.totals.edges;
        // A backlog may begin with one edge of every graph.
        let is_telling =
            self.owner.settings.naming.is_by_key() && edges >= if has_caught_up { 1000 } else { 100_000 };
        if self.totals.keys_are_nodes() {
            Some(KEY_IS_NODE)
        } else {
            let is_unique = |graphs: usize| graphs as u64 >= edges - edges / 100;
            (is_telling && is_unique(self.table.len()) && is_unique(self.table.most_in_one_window()))
                .then_some(KEY_IS_UNIQUE)
        }
    }
}
