//! A partition's graphs: the pipeline's, with their estimates encoded for the topic and their changes checkpointed.

use std::{mem, sync::Arc};

use super::{
    EngineConfig, FatalError, NodeError, ProducerRecord, TopicPartition,
    nodes::{PublishedNodes, Snapshot},
    output_buffer::OutputBuffer,
    state::{CheckpointWriter, GraphDigest, RestoredState},
    stored_settings::StoredSettings,
};
use crate::{
    graph::{AlertRecord, NodeCounts, NodeEstimate, NodeRecord, Source},
    output::{Encode, Output, OutputKind, thin_degrees},
    pipeline::{
        count::{CountError, GraphId, GraphOwner, GraphState, GraphTable, Graphs},
        report::{KEY_IS_NODE, Report, nodes_stopped},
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
    output: OutputBuffer,
    pub nodes: PublishedNodes,
    /// For the operator.
    pub notices: Vec<String>,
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

    fn push(&mut self, key: &str, record: Output) {
        self.value.clear();
        (self.encode)(record, &mut self.value);
        self.output.push((record.kind(), key, Some(&self.value)));
    }

    pub(super) fn has_alerts(&self) -> bool {
        self.output.count_of(OutputKind::Alert) > 0
    }

    /// Writes a node's record, or without counts its tombstone.
    fn push_node(
        &mut self,
        record: &mut NodeRecord,
        node: &str,
        counts: Option<&NodeCounts>,
        is_exact: bool,
    ) {
        let key = serde_json::json!({"graph": record.graph, "node": node}).to_string();
        let Some(&counts) = counts else { return self.output.push((OutputKind::Node, &key, None)) };
        record.figures = NodeEstimate { exact: is_exact, ..NodeEstimate::exactly(node, counts) };
        self.push(&key, Output::Node(record));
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
                self.output.push_later(&name, move || {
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
            self.push(&name, Output::Estimate(&record));
            self.record_bytes = (7 * self.record_bytes + self.value.len()) / 8;
        }
    }

    fn raise(&mut self, alert: AlertRecord) {
        if !self.is_silent {
            let graph = self.name(&alert.graph);
            self.push(&graph.clone(), Output::Alert(&AlertRecord { graph, ..alert }));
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
        if self.settings.nodes {
            self.nodes.note_change(id, graph);
        }
        self.checkpoints.before_change(id, graph);
    }

    fn removed(&mut self, id: GraphId, graph: GraphState) {
        if self.settings.nodes {
            self.nodes.note_removal(id, &graph);
        }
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
            output: OutputBuffer::default(),
            nodes: PublishedNodes::default(),
            notices: Vec::new(),
            value: Vec::new(),
            record_bytes: 1024,
        };
        Self::new(publisher, manifest.settings.counting(), table, manifest.partition_state.totals.clone())
    }

    /// Ends the part of a replay whose changes have all been published before.
    pub(super) fn go_live(&mut self) {
        if self.owner.is_silent && self.owner.settings.nodes {
            self.table.ids().into_iter().for_each(|id| self.owner.nodes.note_change(id, &self.table[id]));
            self.publish_nodes();
        }
        (self.late_edges, self.owner.is_silent) = (0, false);
    }

    pub(super) fn adopt_stored(&mut self, settings: &Arc<StoredSettings>) -> Result<(), FatalError> {
        self.settle()?;
        if !settings.nodes {
            self.owner.nodes = PublishedNodes::default();
        }
        self.owner.settings = settings.clone();
        self.adopt(settings.counting())
    }

    /// Adds an estimate of every graph that has changed to the output, and then their nodes that have.
    pub(super) fn publish_changes(&mut self) -> Result<(), FatalError> {
        self.report_changes()?;
        self.publish_nodes();
        Ok(())
    }

    fn publish_nodes(&mut self) {
        for graph in self.owner.nodes.take_stale() {
            let (old, present) = (self.owner.nodes.take(&graph), self.present(&graph));
            let (window, is_exact) =
                present.as_ref().map_or((None, true), |it| (it.window.clone(), !it.is_doubtful));
            let (new, name) =
                (present.as_ref().map_or(Some(Snapshot::default()), Snapshot::of), self.owner.name(&graph));
            if new.is_none() && !old.is_empty() && !self.owner.is_silent {
                self.owner.notices.push(format!(
                    "graph {}: {}",
                    printable(&name),
                    nodes_stopped(self.settings()).message
                ));
            }
            // Where no node can go, the last figures of a graph that has outgrown its budget are still lower bounds.
            let Some(new) = new.or_else(|| self.settings().loses_nodes().then(Snapshot::default)) else {
                continue;
            };
            if !self.owner.is_silent {
                let mut record = NodeRecord::new(&name, window, NodeEstimate::default());
                for (node, counts) in new.changes_since(&old) {
                    self.owner.push_node(&mut record, node, counts, is_exact);
                }
            }
            self.owner.nodes.put(graph, new);
        }
    }

    /// `graph` is the name in the estimates.
    pub(super) fn node(&mut self, graph: &str, node: &str) -> Result<NodeRecord, NodeError> {
        self.settle().map_err(NodeError::Fatal)?;
        let present = graph.strip_prefix(&self.owner.name("")).and_then(|own| self.present(own));
        let present = present.ok_or(NodeError::UnknownGraph)?;
        let figures = present.node(node).map_err(|error| NodeError::Unsupported(error.to_string()))?;
        Ok(NodeRecord::new(graph, present.window, figures))
    }

    /// The alerts and the final records of closed windows, and then the [changes](Self::publish_changes).
    pub(super) fn take_output(&mut self) -> Result<OutputBuffer, FatalError> {
        self.publish_changes()?;
        Ok(mem::take(&mut self.owner.output))
    }

    /// About how much [`take_output`](Self::take_output) would return, but for nodes that have yet to be compared.
    pub(super) fn pending_bytes(&self) -> usize {
        self.owner.output.bytes() + self.pending_records() * self.owner.record_bytes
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
