//! Gives a decoded record's edges their graphs and windows, unless its times or its breadth rule that out.

use hashbrown::HashSet;

use super::Intake;
use crate::{
    engine::{
        Stop,
        event_time::{EventTime, RecordTimes},
        rules::Naming,
        sink::Sink,
    },
    graph::Windowing,
    input::Decoded,
};

/// The logged clock is at most this old when it judges a record.
const CLOCK_AGE: i64 = 1000;

/// One record may have a graph for each so many bytes of `state.memory_per_partition`, and so fill about a quarter.
const BYTES_PER_GRAPH: usize = 4096;

impl Intake {
    /// Passes on the record that [`read`](Self::read) took. The inner error is a reason to refuse it.
    #[inline]
    pub(super) fn deliver(
        &mut self,
        timestamp: Option<i64>,
        now: Option<i64>,
        sink: &mut impl Sink,
    ) -> Result<Result<(), String>, Stop> {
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
        if let Some(windowing) = self.rules.window {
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
        .map(|voice| self.voice = voice.or(self.voice))
        .map(Ok)
    }

    #[inline]
    fn is_usual(&self, timestamp: Option<i64>, now: i64) -> bool {
        let times = &self.decoded.times;
        let is_usual = |windowing| {
            times.is_empty() || self.time.is_usual(windowing, RecordTimes { times, timestamp, now })
        };
        self.rules.window.is_none_or(is_usual)
            && (self.decoded.edges.len() <= 1 || self.check_graphs().is_ok())
    }

    /// One record must not be able to fill a partition's memory, since that would stop every start.
    fn check_graphs(&self) -> Result<(), String> {
        let (Decoded { edges, times, graphs, .. }, rules) = (&self.decoded, &self.rules);
        let most = (rules.memory_per_partition / BYTES_PER_GRAPH / rules.samplers.len().max(1)).max(2);
        if edges.len() <= most || (rules.window.is_none() && rules.naming != Naming::Field) {
            return Ok(());
        }
        let graph = |index| (rules.naming == Naming::Field).then(|| graphs.get(index));
        let slot = |index| (graph(index), rules.window.map(|windowing| windowing.start(times[index])));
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
    ) -> Result<Result<(), String>, Stop> {
        let Some(windowing) = self.rules.window else { return Ok(self.check_graphs()) };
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
        let (admitted, voice) = (self.time.admit(windowing, record), self.time.voice(windowing, record));
        if admitted.is_ok() {
            self.send_edges(sink, |_, _, _| None)?;
        }
        self.voice = voice.or(self.voice);
        if let Some(start) = voice.and_then(|time| self.time.watermark.vote(windowing, time)) {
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
    ) -> Result<Option<i64>, Stop> {
        let Self { rules, decoded, key, time, .. } = self;
        let whole = match &rules.naming {
            Naming::Key | Naming::TopicAndKey => Some(key.name.as_str()).filter(|name| !name.is_empty()),
            Naming::Topic => Some(self.topic.as_str()),
            Naming::Fixed(name) => Some(name.as_str()),
            Naming::Field => None,
        };
        let mut last_time = None;
        for (index, (source, target)) in decoded.edges.iter().enumerate() {
            let graph = whole.unwrap_or_else(|| decoded.graphs.get(index));
            let window = rules.window.map(|windowing| time.watermark.place(windowing, decoded.times[index]));
            if window == Some(None) {
                sink.late(graph)?;
                continue;
            }
            sink.edge(graph, window.flatten(), source, target)?;
            if source == key.as_node || target == key.as_node {
                sink.key_is_node();
            }
            if let (Some(windowing), Some(Some(start))) = (rules.window, window) {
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
