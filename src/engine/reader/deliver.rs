//! Gives a decoded record's edges their graphs and windows, unless its times or its breadth rule that out.

use hashbrown::HashSet;

use super::RecordReader;
use crate::{
    engine::{FatalError, stored_settings::GraphNaming},
    input::Changes,
    pipeline::{
        route::Sink,
        window::{
            event_time::{EventTime, RecordTimes},
            watermark::Windowing,
        },
    },
};

/// The logged clock is at most this old when it judges a record.
const CLOCK_AGE: i64 = 1000;

/// One record may have a graph for each so many bytes of `state.memory_per_partition`, and so fill about a quarter.
const BYTES_PER_GRAPH: usize = 4096;

impl RecordReader {
    /// Passes on the record that [`read`](Self::read) took. The inner error is a reason to refuse it.
    #[inline]
    pub(super) fn deliver(
        &mut self,
        timestamp: Option<i64>,
        now: Option<i64>,
        sink: &mut impl Sink,
    ) -> Result<Result<(), String>, FatalError> {
        // Without either, this is a replay of usual records, or of what release 0.1 took for such.
        if let Some(known) = self.clock.or(now)
            && !self.is_usual(timestamp, known)
        {
            let clock = now
                .filter(|now| self.clock.is_none() || now.abs_diff(known) >= CLOCK_AGE as u64)
                .unwrap_or(known);
            self.clock = Some(clock);
            if !self.is_usual(timestamp, clock) {
                return self.deliver_unusual(timestamp, clock, sink);
            }
        }
        if let Some(windowing) = self.settings.window {
            let refusal = |&time| Some((time, self.time.watermark.admit_v1(windowing, time).err()?));
            if let Some((time, reason)) = self.decoded.times.iter().find_map(refusal) {
                if let Some(start) = self.time.vote_per_edge(windowing, time, timestamp) {
                    sink.close_before(start)?;
                }
                return Ok(Err(reason));
            }
        }
        self.send_edges(sink, |event_time, windowing, time| {
            event_time.vote_per_edge(windowing, time, timestamp)
        })
        .map(|vote_time| self.vote_time = vote_time.or(self.vote_time))
        .map(Ok)
    }

    #[inline]
    fn is_usual(&self, timestamp: Option<i64>, now: i64) -> bool {
        let times = &self.decoded.times;
        let is_usual = |windowing| {
            times.is_empty() || self.time.is_usual(windowing, RecordTimes { times, timestamp, now })
        };
        self.settings.window.is_none_or(is_usual)
            && (self.decoded.edges.len() <= 1 || self.check_graphs().is_ok())
    }

    /// One record must not be able to fill a partition's memory, since that would stop every start.
    fn check_graphs(&self) -> Result<(), String> {
        let (Changes { edges, times, graphs, .. }, settings) = (&self.decoded, &self.settings);
        let most = (settings.memory_per_partition / BYTES_PER_GRAPH / settings.samplers.len().max(1)).max(2);
        if edges.len() <= most || (settings.window.is_none() && settings.naming != GraphNaming::Field) {
            return Ok(());
        }
        let graph = |index| (settings.naming == GraphNaming::Field).then(|| graphs.get(index));
        let slot = |index| (graph(index), settings.window.map(|windowing| windowing.start(times[index])));
        match (0..edges.len()).map(slot).collect::<HashSet<_>>().len() {
            count if count > most => Err(format!(
                "its edges lie in {count} graphs or windows, and state.memory_per_partition allows one record {most}"
            )),
            _ => Ok(()),
        }
    }

    #[cold]
    fn deliver_unusual(
        &mut self,
        timestamp: Option<i64>,
        now: i64,
        sink: &mut impl Sink,
    ) -> Result<Result<(), String>, FatalError> {
        let Some(windowing) = self.settings.window else { return Ok(self.check_graphs()) };
        let record = RecordTimes { times: &self.decoded.times, timestamp, now };
        if let Err(reason) = record.check_range() {
            return Ok(Err(reason));
        }
        // The settings have read it well, whatever its clock has done.
        self.time.has_read_edge = true;
        if let Err(reason) = self.time.check_plausible(windowing, record).and_then(|()| self.check_graphs()) {
            return Ok(Err(reason));
        }
        // It has a voice even if there is no room, or a real jump in time could be refused for ever.
        let (admitted, vote_time) =
            (self.time.admit(windowing, record), self.time.vote_time(windowing, record));
        if admitted.is_ok() {
            self.send_edges(sink, |_, _, _| None)?;
        }
        self.vote_time = vote_time.or(self.vote_time);
        if let Some(start) = vote_time.and_then(|time| self.time.watermark.vote(windowing, time)) {
            sink.close_before(start)?;
        }
        Ok(admitted)
    }

    /// `vote` gets each new time, and says where windows close. Returns the last time that was not late.
    #[inline]
    fn send_edges(
        &mut self,
        sink: &mut impl Sink,
        mut vote: impl FnMut(&mut EventTime, Windowing, i64) -> Option<i64>,
    ) -> Result<Option<i64>, FatalError> {
        let Self { settings, decoded, key, time, .. } = self;
        let whole = match &settings.naming {
            GraphNaming::Key | GraphNaming::TopicAndKey => {
                Some(key.name.as_str()).filter(|name| !name.is_empty())
            }
            GraphNaming::Topic => Some(self.topic.as_str()),
            GraphNaming::Fixed(name) => Some(name.as_str()),
            GraphNaming::Field => None,
        };
        let mut last_time = None;
        for (index, (source, target)) in decoded.edges.iter().enumerate() {
            let graph = whole.unwrap_or_else(|| decoded.graphs.get(index));
            let window =
                settings.window.map(|windowing| time.watermark.assign(windowing, decoded.times[index]));
            if window == Some(None) {
                sink.late(graph)?;
                continue;
            }
            sink.edge(graph, window.flatten(), source, target)?;
            if source == key.as_node || target == key.as_node {
                sink.key_is_node();
            }
            if let (Some(windowing), Some(Some(start))) = (settings.window, window) {
                if std::mem::take(&mut time.in_gap) {
                    sink.gap(start)?;
                }
                last_time = Some(decoded.times[index]);
                // One time on many edges of a record is still one voice.
                if (index == 0 || decoded.times[index] != decoded.times[index - 1])
                    && let Some(start) = vote(time, windowing, decoded.times[index])
                {
                    sink.close_before(start)?;
                }
            }
        }
        if decoded.deletions > 0 {
            sink.deletions(whole, decoded.deletions)?;
        }
        time.has_read_edge |= !decoded.edges.is_empty();
        Ok(last_time)
    }
}
