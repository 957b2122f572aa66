//! The engine, and what records and events do to it.

use std::{mem, sync::Arc};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{
    Assignment, CommitCounts, ConsumerRecord, Destination, EngineConfig, FatalError, PauseReason,
    ProducerRecord, RecordError, START_OVER, TopicPartition,
    commit::{ERROR_HEADERS, RecordBuffer},
    committer::Schedule,
    repartition::record,
    replay::Replay,
    role::Role,
    schemas::SchemaLog,
    state::{Event, Progress},
    timers::{catch_up::CatchUp, clock::IdleClock, idleness::Idleness},
};
use crate::{
    config::StateFormat,
    input::read_descriptor,
    pipeline::{count::Graphs, route::Sink},
};

pub(crate) struct Engine {
    pub(super) config: EngineConfig,
    pub(super) assignment: Assignment,
    pub(super) role: Role,
    pub(super) graphs: Graphs,
    pub(super) announced: Option<i64>,
    pub(super) schemas: Arc<SchemaLog>,

    /// The time that records are judged by.
    pub(super) present: i64,
    pub(super) clock: IdleClock,
    pub(super) catch_up: CatchUp,
    pub(super) idleness: Idleness,
    pub(super) had_record: bool,

    /// The next offset, and a hash of the records before it.
    pub(super) offset: i64,
    pub(super) hash: u64,
    pub(super) replay: Option<Replay>,

    /// As of the last commit.
    pub(super) progress: Progress,
    /// Since the last commit.
    pub(super) events: Vec<(i64, Event)>,
    pub(super) dead_letters: RecordBuffer,
    pub(super) counts: CommitCounts,
    pub(super) schedule: Schedule,

    /// Since the engine was opened.
    pub(super) refused: u64,
    pub(super) first_refusal: Option<String>,
    pub(super) notices: Vec<String>,
}

/// How a partition stands, for operators.
pub(crate) struct Summary {
    pub graphs: usize,
    pub memory_bytes: usize,
    pub checkpoint_bytes: usize,
    /// The last checkpoint lacks nothing.
    pub is_saved: bool,
    /// From 0 to 1 during a replay.
    pub replayed: Option<f64>,
    pub advice: Option<&'static str>,
    /// The state has the first format, and no setting asks for that.
    pub could_upgrade: bool,
}

impl Engine {
    /// Takes the next record. After [`RecordError::Retriable`] nothing has changed.
    #[inline]
    pub(crate) fn take(&mut self, incoming: &ConsumerRecord) -> Result<(), RecordError> {
        if incoming.offset < self.offset {
            return Ok(());
        }
        if self.replay.is_some() {
            self.replay_to(incoming.offset)?;
        }
        self.graphs.offset = incoming.offset;
        let now = self.replay.is_none().then_some(self.present);
        let logged = self.role.reader().and_then(|reader| reader.clock);
        let delivered = match &mut self.role {
            Role::Count(reader) => reader.take(incoming, now, &mut self.graphs, &mut self.counts)?,
            Role::Route(reader, router) => reader.take(incoming, now, router, &mut self.counts)?,
            Role::Aggregate => self.take_packet(incoming).map(|()| Ok(0))?,
        };
        if let Some(reader) = self.role.reader().filter(|reader| reader.clock != logged) {
            self.events.push((self.offset, Event::Clock(reader.clock)));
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
        self.reach(incoming.offset + 1).map_err(RecordError::Fatal)
    }

    fn take_packet(&mut self, incoming: &ConsumerRecord) -> Result<(), FatalError> {
        let unpacked = record::unpack(incoming.record.value.unwrap_or_default(), &mut self.graphs)?;
        unpacked.map_err(|problem| {
            FatalError(format!(
                "offset {} in {} can't be read: {problem}. Only graphtap may write to that topic. \
                 If the record can't be mended, {START_OVER}",
                incoming.offset, self.assignment.topic_partition
            ))
        })
    }

    #[cold]
    fn refuse(&mut self, incoming: &ConsumerRecord, reason: String) {
        let Some((reader, sink)) = self.role.path(&mut self.graphs) else { return };
        reader.refuse(&incoming.record, sink);
        if self.replay.as_ref().is_some_and(Replay::is_silent) {
            return;
        }
        let TopicPartition { topic, partition } = &self.assignment.topic_partition;
        if self.first_refusal.is_none() {
            let (offset, record) = (incoming.offset, reader.describe(&incoming.record));
            self.first_refusal =
                Some(format!("offset {offset} in {}: {reason}\n{record}", self.assignment.topic_partition));
        }
        let mut headers = (incoming.headers)();
        let values = [topic.clone(), partition.to_string(), incoming.offset.to_string(), reason];
        headers.extend(
            ERROR_HEADERS.iter().zip(values).map(|(name, value)| ((*name).to_owned(), Some(value.into()))),
        );
        let (key, value) =
            (incoming.record.key.map(<[u8]>::to_vec), incoming.record.value.map(<[u8]>::to_vec));
        self.dead_letters.push(ProducerRecord { to: Destination::DeadLetters, key, value, headers });
        self.counts.dead_letters += 1;
        self.refused += 1;
    }

    /// Says that no record before `offset` is still to come. Transaction markers take up offsets too.
    #[inline]
    pub(crate) fn reach(&mut self, offset: i64) -> Result<(), FatalError> {
        if self.replay.is_some() {
            self.replay_to(offset)?;
        }
        self.offset = self.offset.max(offset);
        Ok(())
    }

    /// From here on, records are read with the schemas that the settings lead to.
    pub(super) fn begin_reading(&mut self) -> Result<(), FatalError> {
        let Some(reader) = self.role.reader_mut() else { return Ok(()) };
        let settings = self.graphs.settings();
        // A replay of what release 0.1 read may need a descriptor that the settings no longer name.
        let path = self.config.settings.mapping.descriptor.as_ref().or(settings.mapping.descriptor.as_ref());
        let descriptor = path.map(|path| read_descriptor(path)).transpose().map_err(FatalError)?;
        self.schemas.begin(self.offset, &descriptor.unwrap_or_default());
        reader.adopt(settings);
        Ok(())
    }

    /// Applies an event, and logs it for a later replay.
    pub(super) fn apply_and_log(&mut self, event: Event) -> Result<(), FatalError> {
        self.apply(&event)?;
        self.events.push((self.offset, event));
        Ok(())
    }

    pub(super) fn apply(&mut self, event: &Event) -> Result<(), FatalError> {
        match event {
            Event::CloseBefore(start) => {
                if let Some(reader) = self.role.reader_mut() {
                    reader.time.watermark.close_before(*start);
                }
                self.graphs.close_before(*start)
            }
            Event::Expire(offset) => self.graphs.expire(*offset).map(drop),
            Event::StoredSettings(settings) => {
                if let Some(reader) = self.role.reader_mut() {
                    reader.adopt(settings);
                }
                self.graphs.adopt(settings)
            }
            Event::Gap => match self.role.path(&mut self.graphs) {
                Some((reader, sink)) => reader.gap(sink),
                None => self.graphs.gap(i64::MAX),
            },
            Event::Clock(now) => {
                if let Some(reader) = self.role.reader_mut() {
                    reader.clock = *now;
                }
                Ok(())
            }
            Event::Forget(start) => {
                if let Some(reader) = self.role.reader_mut() {
                    reader.time.watermark.forget_from(*start);
                }
                self.graphs.forget_from(*start)
            }
            Event::Unsent(sent) => self.resume_output(*sent),
        }
    }

    /// The offset to read next.
    pub(crate) fn offset(&self) -> i64 {
        self.offset
    }

    pub(crate) fn is_replaying(&self) -> bool {
        self.replay.is_some()
    }

    /// What must happen before this partition reads on.
    #[inline]
    pub(crate) fn wait(&self) -> Option<&PauseReason> {
        self.role.router()?.aligner.wait().filter(|_| self.replay.is_none())
    }

    /// Whether the last [`RecordError::Retriable`] will end by itself, with `registry.schema_wait`.
    pub(crate) fn awaits_missing_schema(&self) -> bool {
        self.schemas.is_waiting(self.offset)
    }

    /// Whether a record's headers may name its schemas. They cost time to read.
    #[inline]
    pub(crate) fn reads_headers(&self) -> bool {
        self.config.schemas.is_some() || self.replay.is_some()
    }

    pub(crate) fn has_read_edge(&self) -> bool {
        self.role.reader().map_or(self.graphs.totals.edges > 0, |reader| reader.time.has_read_edge)
    }

    pub(crate) fn has_read_nothing(&self) -> bool {
        self.hash == 0
    }

    /// How many records this engine has refused, and an account of the first.
    #[inline]
    pub(crate) fn refusals(&self) -> (u64, Option<&str>) {
        (self.refused, self.first_refusal.as_deref())
    }

    /// What the operator should be told, once.
    pub(crate) fn take_notices(&mut self) -> Vec<String> {
        mem::take(&mut self.notices)
    }

    pub(crate) fn summary(&self) -> Summary {
        let from = self.progress.checkpoint.offset;
        let replayed = (self.offset - from) as f64 / (self.progress.offset - from).max(1) as f64;
        Summary {
            graphs: self.graphs.len(),
            memory_bytes: self.graphs.bytes(),
            checkpoint_bytes: self.graphs.stored_bytes(),
            is_saved: from == self.offset,
            replayed: self.replay.is_some().then_some(replayed),
            advice: self.graphs.advice(self.catch_up.has_caught_up()),
            could_upgrade: self.config.format.is_none() && self.config.settings.format == StateFormat::One,
        }
    }
}
