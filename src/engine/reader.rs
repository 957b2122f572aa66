//! Takes an input record through the pipeline, as far as its sink.

use std::{fmt::Write as _, sync::Arc};

use hashbrown::HashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::{
    Assignment, CommitCounts, EngineConfig, FatalError, Header, RecordError,
    schemas::SchemaLog,
    state::PartitionState,
    stored_settings::{GraphNaming, StoredSettings},
};
use crate::{
    alerts::EventClock,
    graph::TIMES,
    input::{Changes, DecodeError, Decoder, Operation, Record},
    pipeline::{Route, Sink, filter, window::WindowAssigner},
};

const NO_KEY: &str = "the record has no key, and the key names its graph. If the topic is one graph, set \
                      input.graph=topic; if a field names the graph, set input.graph to it, such as /tenant";

/// One record may have a graph for each so many bytes of `state.memory_per_partition`, and so fill about a quarter.
const BYTES_PER_GRAPH: usize = 4096;

/// A record of the partition that an engine reads.
pub(crate) struct ConsumerRecord<'a> {
    pub offset: i64,
    /// Milliseconds since the Unix epoch.
    pub timestamp: Option<i64>,
    pub record: Record<'a>,
    /// Called only for a dead letter.
    pub headers: &'a dyn Fn() -> Vec<Header>,
}

pub(super) struct RecordReader {
    settings: Arc<StoredSettings>,
    topic: String,
    /// A hash of the topic.
    table: u64,
    partitions: i32,
    has_several_topics: bool,
    schemas: Arc<SchemaLog>,
    /// Made when it is first needed, since a replay may change its settings and its schemas at one offset.
    decoder: Option<Decoder>,
    has_registry: bool,
    changes: Changes,
    key: LastKey,
    /// A hash of the last record's key, if that was a deletion. A tombstone that follows says the same again.
    pub deleted_key: Option<u64>,
    pub windows: WindowAssigner,
    /// Event time, for the alerts.
    pub clock: EventClock,
}

/// The last record's key, since the next one's is often the same.
#[derive(Default)]
struct LastKey {
    bytes: Vec<u8>,
    name: String,
    /// How a node would be spelt, if this key were its id.
    as_node: String,
    /// How many schemas the decoder had learnt.
    schemas: u64,
}

impl RecordReader {
    pub(super) fn new(
        config: &EngineConfig,
        assignment: &Assignment,
        settings: &Arc<StoredSettings>,
        schemas: &Arc<SchemaLog>,
        state: &PartitionState,
    ) -> Self {
        let topic = &assignment.topic_partition.topic;
        Self {
            settings: settings.clone(),
            topic: topic.clone(),
            table: xxh3_64(topic.as_bytes()),
            partitions: assignment.topics.partitions,
            has_several_topics: config.has_several_topics,
            schemas: schemas.clone(),
            decoder: None,
            has_registry: false,
            changes: Changes::default(),
            key: LastKey::default(),
            deleted_key: state.deleted_key,
            windows: WindowAssigner::new(settings.window, state.event_time.clone()),
            clock: state.clock.clone(),
        }
    }

    /// Reads the next records under these settings, and with the schemas that the log has then.
    pub(super) fn adopt(&mut self, settings: &Arc<StoredSettings>) {
        if self.settings.alerts.map(|alerts| alerts.span) != settings.alerts.map(|alerts| alerts.span) {
            self.clock = EventClock::default();
        }
        (self.settings, self.decoder, self.key) = (settings.clone(), None, LastKey::default());
        self.windows.windowing = settings.window;
    }

    #[inline]
    pub(super) fn prepare(&mut self) -> Result<(), FatalError> {
        if self.decoder.is_none() {
            let mut mapping = self.settings.mapping.clone();
            mapping.reads_as_v1 = self.settings.format.is_first();
            mapping.time.take_if(|_| !self.settings.reads_times());
            let (decoder, has_registry) = self.schemas.decoder(&mapping).map_err(FatalError)?;
            (self.decoder, self.has_registry) = (Some(decoder), has_registry);
        }
        Ok(())
    }

    /// Headers name schemas only where there is a registry.
    #[inline]
    fn as_read<'a>(&self, record: &Record<'a>) -> Record<'a> {
        if self.has_registry {
            *record
        } else {
            Record { key_schema_id: None, value_schema_id: None, ..*record }
        }
    }

    /// Passes a record's edges on, all or none. Returns how many there were, or a reason to refuse it.
    ///
    /// `now` is `None` in a replay, which has only the logged clock.
    #[inline]
    pub(super) fn take(
        &mut self,
        incoming: &ConsumerRecord,
        now: Option<i64>,
        sink: &mut impl Sink<Error = FatalError>,
        counts: &mut CommitCounts,
    ) -> Result<Result<u64, String>, RecordError> {
        self.prepare()?;
        self.schemas.set_offset(incoming.offset);
        let delivered = match self.decode(incoming) {
            Err(DecodeError::Unavailable(reason)) => return Err(RecordError::Retriable(reason)),
            Err(DecodeError::Bad(reason)) => {
                // A dead letter is charged to its key's graph, which must be known as a replay will know it.
                if self.settings.naming.is_by_key()
                    && let Err(DecodeError::Unavailable(reason)) =
                        self.read_key(&self.as_read(&incoming.record))
                {
                    return Err(RecordError::Retriable(reason));
                }
                self.deleted_key = None;
                Err(reason)
            }
            Ok(edges) => {
                if self.changes.other_count() > 0 {
                    self.check_truncation(incoming.offset)?;
                    self.pair_tombstone(&incoming.record);
                } else {
                    self.deleted_key = None;
                }
                let deletions = filter(&mut self.changes, self.settings.mapping.deletions);
                let size_check = if edges > 1 { self.check_graphs() } else { Ok(()) };
                let (latest_time, step) = self.judge_time(incoming.timestamp, now).unzip();
                let assigned = self.windows.assign_record(&self.changes, incoming.timestamp, now, size_check);
                let deletions = if assigned.is_ok() { deletions } else { 0 };
                let route = Route {
                    graph: self.graph(),
                    key_as_node: &self.key.as_node,
                    is_bipartite: self.settings.mapping.bipartite,
                    deletions,
                    table: self.table,
                    latest_time,
                };
                route.send(&self.changes, self.windows.assigned(), sink)?;
                if let Some(frontier) =
                    step.flatten().filter(|_| assigned.is_ok()).and_then(|step| self.clock.vote(step))
                {
                    sink.pass_step(frontier);
                }
                counts.deletions += deletions;
                assigned.map(|()| edges as u64)
            }
        };
        counts.records += 1;
        counts.edges += delivered.as_ref().unwrap_or(&0);
        Ok(delivered)
    }

    /// With alerts: the latest of the last record's times that is believed, and the step that it speaks for.
    #[inline]
    fn judge_time(&mut self, timestamp: Option<i64>, now: Option<i64>) -> Option<(i64, Option<i64>)> {
        let (alerts, times) = (self.settings.alerts.as_ref()?, &self.changes.times);
        let (time, latest) =
            (*times.get(times.len() / 2)?, self.windows.latest_plausible(times, timestamp, now));
        let step = alerts.step_of(time);
        Some(match TIMES.contains(&time) && self.clock.believes(step, time > latest) {
            true => (if time > latest { time.saturating_add(alerts.span) } else { latest }, Some(step)),
            false => (latest, None),
        })
    }

    /// Change capture follows each delete with a tombstone, and the two are one deletion.
    fn pair_tombstone(&mut self, record: &Record) {
        let is_deletion = self.changes.iter().all(|change| change.operation.is_deletion());
        let key = record.key.filter(|_| is_deletion && !self.settings.format.is_first()).map(xxh3_64);
        if record.value.is_none() && key.is_some() && key == self.deleted_key {
            self.changes.clear();
        }
        self.deleted_key = key.filter(|_| record.value.is_some());
    }

    /// A truncation can be applied only where all that it removes has come before it, and nothing else has.
    fn check_truncation(&self, offset: i64) -> Result<(), FatalError> {
        let settings = &self.settings;
        let shares_graphs =
            self.has_several_topics && settings.repartition && settings.naming != GraphNaming::Topic;
        if settings.mapping.deletions.is_ignored()
            || (self.partitions == 1 && !shares_graphs)
            || !self.changes.iter().any(|change| change.operation == Operation::Truncate)
        {
            return Ok(());
        }
        let cause = match self.partitions {
            1 => "its edges can't be told from those of the other input topics".to_owned(),
            count => format!(
                "its {count} partitions have no common order, so it isn't known which rows came before that"
            ),
        };
        Err(FatalError(format!(
            "the table of topic {} was truncated, at offset {offset}, and {cause}. Run `graphtap reset --execute`, and \
             count a new snapshot of the table: from a new topic, or from this one with input.start=latest",
            self.topic
        )))
    }

    /// The graph of the last record, unless its value names that.
    #[inline]
    fn graph(&self) -> Option<&str> {
        match &self.settings.naming {
            GraphNaming::Key | GraphNaming::TopicAndKey => {
                Some(self.key.name.as_str()).filter(|name| !name.is_empty())
            }
            GraphNaming::Topic => Some(&self.topic),
            GraphNaming::Fixed(name) => Some(name),
            GraphNaming::Field => None,
        }
    }

    /// One record must not be able to fill a partition's memory, since that would stop every start.
    fn check_graphs(&self) -> Result<(), String> {
        let (Changes { edges, times, graphs, .. }, settings) = (&self.changes, &self.settings);
        let most = (settings.memory_per_partition / BYTES_PER_GRAPH / settings.samplers.len().max(1)).max(2);
        if edges.len() <= most || (settings.window.is_none() && settings.naming != GraphNaming::Field) {
            return Ok(());
        }
        let graph = |index| (settings.naming == GraphNaming::Field).then(|| graphs.get(index));
        let key = |index| (graph(index), settings.window.map(|windowing| windowing.start(times[index])));
        match (0..edges.len()).map(key).collect::<HashSet<_>>().len() {
            count if count > most => Err(format!(
                "its edges lie in {count} graphs or windows, and state.memory_per_partition allows one record {most}"
            )),
            _ => Ok(()),
        }
    }

    /// Reads a record whole, and changes nothing yet. Returns how many edges it has.
    #[inline]
    fn decode(&mut self, incoming: &ConsumerRecord) -> Result<usize, DecodeError> {
        let record = self.as_read(&incoming.record);
        self.changes.clear();
        self.decoder.as_mut().expect("`take` has prepared it").decode(&record, &mut self.changes)?;
        let edges = self.changes.edges.len();
        if self.settings.naming.is_by_key() {
            self.read_key(&record)?;
            if edges > 0 && self.key.name.is_empty() {
                return Err(DecodeError::Bad(NO_KEY.to_owned()));
            }
        }
        if self.settings.reads_times() && self.settings.mapping.time.is_none() {
            match incoming.timestamp {
                Some(timestamp) => self.changes.set_time(timestamp),
                None if edges == 0 => {}
                None => {
                    return Err(DecodeError::Bad(
                        "the record has no timestamp; set input.time to a field".into(),
                    ));
                }
            }
        }
        Ok(edges)
    }

    #[inline]
    fn read_key(&mut self, record: &Record) -> Result<(), DecodeError> {
        let bytes = record.key.unwrap_or_default();
        let decoder = self.decoder.as_mut().expect("`take` has prepared it");
        if bytes == self.key.bytes
            && !bytes.is_empty()
            && record.key_schema_id.is_none()
            && self.key.schemas == decoder.schemas_learnt()
        {
            return Ok(());
        }
        let key = &mut self.key;
        key.bytes.clear();
        key.name.clear();
        key.as_node.clear();
        if bytes.is_empty() {
            return Ok(());
        }
        decoder.key_name(record, &mut key.name).inspect_err(|_| key.name.clear())?;
        key.schemas = decoder.schemas_learnt();
        // A schema in a header can give the same bytes another name.
        key.bytes.extend_from_slice(if record.key_schema_id.is_none() { bytes } else { &[] });
        write_key_as_node(bytes, &key.name, &mut key.as_node);
        // The repartition topic mixes the input topics, so there a name must say which it is from.
        if self.settings.naming == GraphNaming::TopicAndKey
            && self.settings.repartition
            && !key.name.is_empty()
        {
            key.name.insert(0, '/');
            key.name.insert_str(0, &self.topic);
        }
        Ok(())
    }

    /// Charges a dead letter to its graph, where that is known without reading the value.
    pub(super) fn refuse(&mut self, record: &Record, sink: &mut dyn Sink<Error = FatalError>) {
        let has_key = self.settings.naming.is_by_key() && self.read_key(&self.as_read(record)).is_ok();
        match &self.settings.naming {
            GraphNaming::Topic => sink.refused(&self.topic),
            GraphNaming::Fixed(name) => sink.refused(name),
            _ if has_key => sink.refused(&self.key.name),
            _ => {}
        }
    }

    /// Notes that input is missing here.
    pub(super) fn gap(&mut self, sink: &mut dyn Sink<Error = FatalError>) -> Result<(), FatalError> {
        self.windows.time.in_gap = self.settings.window.is_some();
        let watermark = &self.windows.time.watermark;
        sink.gap(self.settings.window.map_or(i64::MAX, |windowing| watermark.current(windowing)))
    }

    pub(super) fn describe(&mut self, record: &Record) -> String {
        let record = self.as_read(record);
        self.decoder.as_mut().map(|decoder| decoder.describe(&record)).unwrap_or_default()
    }
}

/// Appends how a node would be spelt, if this key were its id. `name` is the graph that the key names.
#[inline]
pub(crate) fn write_key_as_node(key: &[u8], name: &str, out: &mut String) {
    // As Java writes an int or a long.
    if matches!(key, [0, _, _, _] | [0, _, _, _, _, _, _, _]) && name.starts_with("hex:") {
        let _ = write!(out, "{}", key.iter().fold(0u64, |number, &byte| number << 8 | u64::from(byte)));
    } else {
        out.push_str(name.trim_matches('"'));
    }
}
