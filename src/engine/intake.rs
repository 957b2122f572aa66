//! From an input record to edges, each with its graph and window.

use std::{fmt::Write as _, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{
    Counts, Halt, Header, Place, Setup, Stop,
    rules::{Naming, Rules},
    sink::Sink,
};
use crate::{
    graph::{DAY, Watermark, Windowing},
    input::{DecodeError, Decoded, Decoder, Record},
};

const NO_KEY: &str = "the record has no key, and the key names its graph. If the topic is one graph, set \
                      input.graph=topic; if a field names the graph, set input.graph to it, such as /tenant";

/// A time this far past its record's own timestamp comes from a wrong clock or time zone.
const FAST_CLOCK: i64 = 30 * 60_000;

/// After so many in a row, that clock is taken to be everybody's.
const FAST_CLOCK_QUORUM: u32 = 1000;

/// A record of the partition that an engine reads.
pub(crate) struct Incoming<'a> {
    pub offset: i64,
    /// Milliseconds since the Unix epoch.
    pub timestamp: Option<i64>,
    pub record: Record<'a>,
    /// Called only for a dead letter.
    pub headers: &'a dyn Fn() -> Vec<Header>,
}

/// What a checkpoint keeps of an intake.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Memory {
    pub watermark: Watermark,
    /// No edge has come since a gap, so it isn't known how many windows that took in.
    in_gap: bool,
    pub has_read_edge: bool,
    /// How many more records from a fast clock must come in a row before they move event time.
    fast_clock_doubt: u32,
}

pub(super) struct Intake {
    rules: Arc<Rules>,
    topic: String,
    decoder: Decoder,
    decoded: Decoded,
    key: Key,
    pub memory: Memory,
}

/// The last record's key, since the next one's is often the same.
#[derive(Default)]
struct Key {
    bytes: Vec<u8>,
    name: String,
    /// How a node would be spelt, if this key were its id.
    as_node: String,
}

impl Intake {
    pub(super) fn new(
        setup: &Setup,
        rules: &Arc<Rules>,
        place: &Place,
        memory: Memory,
    ) -> Result<Self, Stop> {
        let mut mapping = rules.mapping.clone();
        // The file may have moved since these rules were stored.
        if mapping.descriptor.is_some() && setup.rules.mapping.descriptor.is_some() {
            mapping.descriptor.clone_from(&setup.rules.mapping.descriptor);
        }
        if rules.window.is_none() {
            mapping.time = None;
        }
        Ok(Self {
            rules: rules.clone(),
            topic: place.topic.clone(),
            decoder: Decoder::new(&mapping, setup.schemas.clone()).map_err(Stop)?,
            decoded: Decoded::default(),
            key: Key::default(),
            memory,
        })
    }

    /// Passes a record's edges on, all or none. Returns how many there were, or a reason to refuse it.
    #[inline]
    pub(super) fn take(
        &mut self,
        incoming: &Incoming,
        sink: &mut impl Sink,
        counts: &mut Counts,
    ) -> Result<Result<u64, String>, Halt> {
        let delivered = match self.read(incoming) {
            Err(DecodeError::Unavailable(reason)) => return Err(Halt::Wait(reason)),
            Err(DecodeError::Bad(reason)) => Err(reason),
            Ok(edges) => self.deliver(incoming.timestamp, sink, counts)?.map(|()| edges as u64),
        };
        counts.records += 1;
        Ok(delivered)
    }

    /// Reads a record whole, and changes nothing yet. Returns how many edges it has.
    #[inline]
    fn read(&mut self, incoming: &Incoming) -> Result<usize, DecodeError> {
        self.decoded.clear();
        self.decoder.decode(&incoming.record, &mut self.decoded)?;
        let edges = self.decoded.edges.len();
        if self.rules.naming.is_by_key() {
            self.read_key(&incoming.record)?;
            if edges > 0 && self.key.name.is_empty() {
                return Err(DecodeError::Bad(NO_KEY.to_owned()));
            }
        }
        if self.rules.window.is_some() && self.decoded.times.len() < edges {
            let no_time =
                || DecodeError::Bad("the record has no timestamp; set input.time to a field".into());
            self.decoded.times.resize(edges, incoming.timestamp.ok_or_else(no_time)?);
        }
        Ok(edges)
    }

    #[inline]
    fn read_key(&mut self, record: &Record) -> Result<(), DecodeError> {
        let bytes = record.key.unwrap_or_default();
        if bytes == self.key.bytes && record.key_schema_id.is_none() {
            return Ok(());
        }
        let key = &mut self.key;
        key.bytes.clear();
        key.name.clear();
        key.as_node.clear();
        if bytes.is_empty() {
            return Ok(());
        }
        self.decoder.key_name(record, &mut key.name).inspect_err(|_| key.name.clear())?;
        // A schema in a header can give the same bytes another name.
        key.bytes.extend_from_slice(if record.key_schema_id.is_none() { bytes } else { &[] });
        write_key_as_node(bytes, &key.name, &mut key.as_node);
        // The repartition topic mixes the input topics, so there a name must say which it is from.
        if self.rules.naming == Naming::TopicAndKey && self.rules.repartition && !key.name.is_empty() {
            key.name.insert(0, '/');
            key.name.insert_str(0, &self.topic);
        }
        Ok(())
    }

    /// Passes on the record that [`read`](Self::read) took. The inner error is a reason to refuse it.
    #[inline]
    fn deliver(
        &mut self,
        timestamp: Option<i64>,
        sink: &mut impl Sink,
        counts: &mut Counts,
    ) -> Result<Result<(), String>, Stop> {
        let Self { rules, decoded, key, memory, .. } = self;
        let whole = match &rules.naming {
            Naming::Key | Naming::TopicAndKey => Some(key.name.as_str()).filter(|name| !name.is_empty()),
            Naming::Topic => Some(self.topic.as_str()),
            Naming::Fixed(name) => Some(name.as_str()),
            Naming::Field => None,
        };
        if let Some(windowing) = rules.window {
            let refusal = |&time| Some((time, memory.watermark.admit(windowing, time).err()?));
            if let Some((time, reason)) = decoded.times.iter().find_map(refusal) {
                // It still votes, or a real jump in time could be refused for ever.
                memory.vote(windowing, time, timestamp, sink)?;
                return Ok(Err(reason));
            }
        }
        for (index, (source, target)) in decoded.edges.iter().enumerate() {
            let graph = whole.unwrap_or_else(|| decoded.graphs.get(index));
            let window =
                rules.window.map(|windowing| memory.watermark.place(windowing, decoded.times[index]));
            if window == Some(None) {
                sink.late(graph)?;
                continue;
            }
            sink.edge(graph, window.flatten(), source, target)?;
            if source == key.as_node || target == key.as_node {
                sink.key_is_node();
            }
            if let (Some(windowing), Some(Some(start))) = (rules.window, window) {
                if std::mem::take(&mut memory.in_gap) {
                    sink.gap(start)?;
                }
                // One time on many edges of a record is still one voice.
                if index == 0 || decoded.times[index] != decoded.times[index - 1] {
                    memory.vote(windowing, decoded.times[index], timestamp, sink)?;
                }
            }
        }
        if decoded.deletions > 0 {
            sink.deletions(whole, decoded.deletions)?;
        }
        memory.has_read_edge |= !decoded.edges.is_empty();
        counts.edges += decoded.edges.len() as u64;
        counts.deletions += decoded.deletions;
        Ok(Ok(()))
    }

    /// Charges a dead letter to its graph, where that is known without reading the value.
    pub(super) fn refuse(&mut self, record: &Record, sink: &mut dyn Sink) {
        let has_key = self.rules.naming.is_by_key() && self.read_key(record).is_ok();
        match &self.rules.naming {
            Naming::Topic => sink.refused(&self.topic),
            Naming::Fixed(name) => sink.refused(name),
            _ if has_key => sink.refused(&self.key.name),
            _ => {}
        }
    }

    /// Notes that input is missing here.
    pub(super) fn gap(&mut self, sink: &mut dyn Sink) -> Result<(), Stop> {
        self.memory.in_gap = self.rules.window.is_some();
        let watermark = &self.memory.watermark;
        sink.gap(self.rules.window.map_or(i64::MAX, |windowing| watermark.current(windowing)))
    }

    pub(super) fn describe(&mut self, record: &Record) -> String {
        self.decoder.describe(record)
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

impl Memory {
    #[inline]
    fn vote(
        &mut self,
        windowing: Windowing,
        time: i64,
        timestamp: Option<i64>,
        sink: &mut impl Sink,
    ) -> Result<(), Stop> {
        // An event can't have happened long after it was written, however many records say so.
        let lead = timestamp.map_or(0, |written| time.saturating_sub(written));
        self.fast_clock_doubt =
            if lead > FAST_CLOCK { self.fast_clock_doubt.saturating_sub(1) } else { FAST_CLOCK_QUORUM };
        if lead > DAY || (lead > FAST_CLOCK && self.fast_clock_doubt > 0) {
            return Ok(());
        }
        self.watermark.vote(windowing, time).map_or(Ok(()), |start| sink.close_before(start))
    }
}
