//! The state that a replay rebuilds, and what records and events do to it.

use std::sync::Arc;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::{
    Assignment, CommitCounts, ConsumerRecord, EngineConfig, FatalError, PauseReason, Peer, ProducerRecord,
    RecordError, START_OVER, TaskKind, TopicPartition,
    dead_letters::DeadLetters,
    graphs::PartitionGraphs,
    output_buffer::OutputBuffer,
    reader::RecordReader,
    repartition::{self, Router, SpanAligner, WatermarkAligner},
    role::Role,
    schemas::SchemaLog,
    state::{Event, Manifest, RestoredState},
    stored_settings::StoredSettings,
};
use crate::{input::read_descriptor, pipeline::Sink};

pub(super) struct Processor {
    pub role: Role,
    pub graphs: PartitionGraphs,
    pub schemas: Arc<SchemaLog>,
    /// The next offset, and a hash of the records before it.
    pub offset: i64,
    pub hash: u64,
    /// Since the last commit.
    pub events: Vec<(i64, Event)>,
    pub counts: CommitCounts,
    pub dead_letters: DeadLetters,
    /// An event has come that the next owner should not have to replay.
    pub needs_checkpoint: bool,
    /// Since the timers last asked.
    pub had_record: bool,
}

impl Processor {
    /// As it was at the checkpoint. Takes the graphs and the schemas out of `stored`.
    pub(super) fn restore(
        config: &EngineConfig,
        assignment: &Assignment,
        stored: &mut RestoredState,
        peers: &[Peer],
    ) -> Self {
        let topic_partition = &assignment.topic_partition;
        let graphs = PartitionGraphs::restore(topic_partition, config, stored);
        let is_log_stale = stored.schemas.is_empty() && stored.schema_chunks > 0;
        let schemas =
            SchemaLog::new(config.schemas.clone(), config.schema_wait, std::mem::take(&mut stored.schemas));
        if is_log_stale {
            schemas.mark_unsaved();
        }
        let Manifest { offset, hash, settings, partition_state, .. } = &stored.progress.checkpoint;
        let event_time = &partition_state.event_time;
        let reader = || RecordReader::new(config, assignment, settings, &schemas, partition_state);
        let role = match assignment.kind {
            TaskKind::Count => Role::Count(reader()),
            TaskKind::Route => {
                let closed = event_time.watermark.closed();
                let aligner = WatermarkAligner::new(&config.settings, topic_partition, peers, closed);
                let is_alone = assignment.topics.partitions == 1 && !config.has_several_topics;
                let source = (!is_alone && !settings.mapping.deletions.is_ignored()).then(|| {
                    (xxh3_64(topic_partition.topic.as_bytes()) as u16)
                        .wrapping_add(topic_partition.partition as u16)
                });
                let mut span_aligner = SpanAligner::new(partition_state.clock.step());
                if let Some(alerts) = &config.settings.alerts {
                    span_aligner.observe(topic_partition, peers, i64::MAX, alerts);
                }
                Role::Route(
                    reader(),
                    Router::new(assignment.topics.repartitions, source, aligner, span_aligner),
                )
            }
            TaskKind::Aggregate => Role::Aggregate,
        };
        Self {
            role,
            graphs,
            schemas,
            offset: *offset,
            hash: *hash,
            events: Vec::new(),
            counts: CommitCounts::default(),
            dead_letters: DeadLetters::default(),
            needs_checkpoint: false,
            had_record: false,
        }
    }

    /// Counts a record, but doesn't move the offset. `now` is `None` in a replay.
    #[inline]
    pub(super) fn take(&mut self, incoming: &ConsumerRecord, now: Option<i64>) -> Result<(), RecordError> {
        self.graphs.offset = incoming.offset;
        let logged = self.role.windows().and_then(|windows| windows.clock);
        let delivered = match &mut self.role {
            Role::Count(reader) => reader.take(incoming, now, &mut self.graphs, &mut self.counts)?,
            Role::Route(reader, router) => reader.take(incoming, now, router, &mut self.counts)?,
            Role::Aggregate => self.take_repartitioned(incoming).map(|()| Ok(0))?,
        };
        if let Some(windows) = self.role.windows().filter(|windows| windows.clock != logged) {
            self.events.push((self.offset, Event::Clock(windows.clock)));
        }
        while let Some(graph) = self.graphs.sources.split.pop_if(|_| now.is_some()) {
            self.apply_and_log(Event::Split(graph))?;
        }
        self.had_record = true;
        let outcome = delivered.unwrap_or_else(|reason| {
            self.refuse(incoming, reason);
            u64::MAX
        });

        // The outcome is in the hash, so a replay also notices a record that now reads differently.
        let record = &incoming.record;
        let seed = self.hash ^ (incoming.offset as u64).rotate_left(24) ^ outcome;
        let seed = xxh3_64_with_seed(record.key.unwrap_or_default(), seed);
        self.hash = xxh3_64_with_seed(record.value.unwrap_or_default(), seed) | 1;
        Ok(())
    }

    fn take_repartitioned(&mut self, incoming: &ConsumerRecord) -> Result<(), FatalError> {
        let unpacked = repartition::unpack(incoming.record.value.unwrap_or_default(), &mut self.graphs)?;
        unpacked.map_err(|problem| {
            FatalError(format!(
                "offset {} in {} can't be read: {problem}. Only graphtap may write to that topic. \
                 If the record can't be mended, {START_OVER}",
                incoming.offset,
                self.topic_partition()
            ))
        })
    }

    #[cold]
    fn refuse(&mut self, incoming: &ConsumerRecord, reason: String) {
        let Some((reader, sink)) = self.role.reader_and_sink(&mut self.graphs) else { return };
        reader.refuse(&incoming.record, sink);
        if let Some(reader) = self.role.reader_mut().filter(|_| !self.graphs.owner.is_silent) {
            let from = &self.graphs.owner.topic_partition;
            self.dead_letters.push(from, incoming, reason, || reader.describe(&incoming.record));
            self.counts.dead_letters += 1;
        }
    }

    /// From here on, records are read with the schemas that `config` leads to.
    pub(super) fn begin_reading(&mut self, config: &EngineConfig) -> Result<(), FatalError> {
        let Some(reader) = self.role.reader_mut() else { return Ok(()) };
        let settings = &self.graphs.owner.settings;
        // A replay of what release 0.1 read may need a descriptor that the settings no longer name.
        let path = config.settings.mapping.descriptor.as_ref().or(settings.mapping.descriptor.as_ref());
        let descriptor = path.map(|path| read_descriptor(path)).transpose().map_err(FatalError)?;
        self.schemas.begin(self.offset, &descriptor.unwrap_or_default());
        reader.adopt(settings);
        Ok(())
    }

    /// Applies an event, and logs it for a later replay.
    pub(super) fn apply_and_log(&mut self, event: Event) -> Result<(), FatalError> {
        self.apply(&event)?;
        self.needs_checkpoint |= matches!(event, Event::Settings(_) | Event::Gap | Event::Forget(_));
        self.events.push((self.offset, event));
        Ok(())
    }

    pub(super) fn apply(&mut self, event: &Event) -> Result<(), FatalError> {
        match event {
            Event::CloseBefore(start) => {
                if let Some(windows) = self.role.windows_mut() {
                    windows.time.watermark.close_before(*start);
                }
                self.graphs.close_before(*start)
            }
            Event::Expire(offset) => self.graphs.expire(*offset).map(drop),
            Event::Settings(settings) => {
                if let Some((reader, sink)) = self.role.reader_and_sink(&mut self.graphs) {
                    reader.adopt(settings);
                    sink.set_time(None);
                }
                self.graphs.adopt_stored(settings)
            }
            Event::Gap => match self.role.reader_and_sink(&mut self.graphs) {
                Some((reader, sink)) => reader.gap(sink),
                None => self.graphs.gap(i64::MAX),
            },
            Event::Clock(now) => {
                if let Some(windows) = self.role.windows_mut() {
                    windows.clock = *now;
                }
                Ok(())
            }
            Event::Forget(start) => {
                if let Some(windows) = self.role.windows_mut() {
                    windows.time.watermark.forget_from(*start);
                }
                self.graphs.forget_from(*start)
            }
            Event::Halt(frontier) => {
                self.graphs.pass_step(*frontier);
                Ok(())
            }
            Event::Split(graph) => self.graphs.mark_split(graph),
            Event::Floors(floors) => {
                let seed = self.settings().seed;
                self.role
                    .router_mut()
                    .into_iter()
                    .for_each(|router| router.adopt_floors(floors.clone(), seed));
                Ok(())
            }
            // What came before has been written, and the output from here on is kept.
            Event::Unsent(_) => self.take_output().map(|_| self.graphs.go_live()),
        }
    }

    /// All that waits to be written, in an order that follows from the input alone.
    pub(super) fn take_output(&mut self) -> Result<(OutputBuffer, Vec<ProducerRecord>), FatalError> {
        let (records, mut writes) = (self.graphs.take_output()?, self.dead_letters.unsent.take());
        if let Some(router) = self.role.router_mut() {
            writes.append(&mut router.take_writes());
            self.counts.repartitioned_edges += std::mem::take(&mut router.sent_edges);
        }
        Ok((records, writes))
    }

    /// Of that, all that is not for subscribers.
    pub(super) fn pending_write_bytes(&self) -> usize {
        self.role.router().map_or(0, Router::pending_bytes) + self.dead_letters.unsent.bytes()
    }

    #[inline]
    pub(super) fn pause_reason(&self) -> Option<PauseReason> {
        let Router { aligner, span_aligner, backpressure, .. } = self.role.router()?;
        let owner = || backpressure.awaited().cloned().map(PauseReason::Owner);
        aligner
            .pause_reason()
            .cloned()
            .or_else(owner)
            .or_else(|| span_aligner.awaited().cloned().map(PauseReason::Peer))
    }

    pub(super) fn has_read_edge(&self) -> bool {
        self.role.windows().map_or(self.graphs.totals.edges > 0, |windows| windows.time.has_read_edge)
    }

    /// Those that the next record is read under.
    pub(super) fn settings(&self) -> &Arc<StoredSettings> {
        &self.graphs.owner.settings
    }

    pub(super) fn topic_partition(&self) -> &TopicPartition {
        &self.graphs.owner.topic_partition
    }
}
