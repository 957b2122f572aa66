//! Gives a batch's edges their windows, unless their times rule that out.

use std::mem;

use super::{
    event_time::{EventTime, RecordTimes},
    windowing::Windowing,
};
use crate::input::Changes;

/// The logged clock is at most this old when it judges a record.
const CLOCK_AGE: i64 = 1000;

pub(crate) struct WindowAssigner {
    /// Without it, every edge is in the one window of all time.
    pub windowing: Option<Windowing>,
    pub time: EventTime,
    /// The clock as it was last logged, if an unusual record has come since the checkpoint.
    pub clock: Option<i64>,
    /// The time of the last record that had a say in event time.
    pub last_vote: Option<i64>,
    assigned: Assigned,
}

/// What a batch comes to, in order.
#[derive(Default)]
pub(crate) struct Assigned {
    pub events: Vec<WindowEvent>,
    /// For a record that moves event time as a whole, and not edge by edge.
    pub then_close_before: Option<i64>,
}

/// Edges go by their index in the batch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WindowEvent {
    Edges {
        window: Option<i64>,
        start: usize,
        end: usize,
    },
    /// Its window had closed.
    Late(usize),
    /// The first window after missing input is known.
    GapUntil(i64),
    CloseBefore(i64),
}

/// Which of a batch's times move event time.
#[derive(Clone, Copy, PartialEq)]
enum Voting {
    /// A file's lines are so many records, with nothing to check their times against.
    EachLine,
    /// A usual record's times, each once.
    EachTime {
        timestamp: Option<i64>,
    },
    None,
}

impl WindowAssigner {
    pub(crate) fn new(windowing: Option<Windowing>, time: EventTime) -> Self {
        Self { windowing, time, clock: None, last_vote: None, assigned: Assigned::default() }
    }

    /// What the last batch came to. Even a record that is refused may close windows.
    #[inline]
    pub(crate) fn assigned(&self) -> &Assigned {
        &self.assigned
    }

    /// Takes lines of a file, up to the first that can have no window.
    pub(crate) fn assign_lines(&mut self, changes: &Changes) -> Result<(), String> {
        self.assigned.clear();
        self.assign(changes, Voting::EachLine)
    }

    /// Takes all of a record's edges, or gives a reason to refuse it and takes none.
    ///
    /// `now` is `None` in a replay, which has only the logged clock. `size_check` is a reason that the caller has
    /// found. It goes by the clock too, since release 0.1 took such records and a replay of its input must.
    #[inline]
    pub(crate) fn assign_record(
        &mut self,
        changes: &Changes,
        timestamp: Option<i64>,
        now: Option<i64>,
        size_check: Result<(), String>,
    ) -> Result<(), String> {
        self.assigned.clear();
        let is_usual = |this: &Self, now| {
            let record = RecordTimes { times: &changes.times, timestamp, now };
            let is_timely = |windowing| record.times.is_empty() || this.time.is_usual(windowing, record);
            this.windowing.is_none_or(is_timely) && size_check.is_ok()
        };
        // Without either, this is a replay of usual records, or of what release 0.1 took for such.
        if let Some(known) = self.clock.or(now)
            && !is_usual(self, known)
        {
            let clock = now
                .filter(|now| self.clock.is_none() || now.abs_diff(known) >= CLOCK_AGE as u64)
                .unwrap_or(known);
            self.clock = Some(clock);
            if !is_usual(self, clock) {
                return self.assign_unusual(changes, timestamp, clock, size_check);
            }
        }
        if let Some(windowing) = self.windowing {
            let refusal = |&time| Some((time, self.time.watermark.admit_v1(windowing, time).err()?));
            if let Some((time, reason)) = changes.times.iter().find_map(refusal) {
                self.assigned.then_close_before = self.time.vote_per_edge(windowing, time, timestamp);
                return Err(reason);
            }
        }
        self.assign(changes, Voting::EachTime { timestamp })
    }

    #[cold]
    fn assign_unusual(
        &mut self,
        changes: &Changes,
        timestamp: Option<i64>,
        now: i64,
        size_check: Result<(), String>,
    ) -> Result<(), String> {
        let Some(windowing) = self.windowing else { return size_check };
        let record = RecordTimes { times: &changes.times, timestamp, now };
        record.check_range()?;
        // The settings have read it well, whatever its clock has done.
        self.time.has_read_edge = true;
        self.time.check_plausible(windowing, record).and(size_check)?;
        // It has a vote even if there is no room, or a real jump in time could be refused for ever.
        let (admitted, vote) = (self.time.admit(windowing, record), self.time.vote_time(windowing, record));
        let assigned = admitted.and_then(|()| self.assign(changes, Voting::None));
        self.last_vote = vote.or(self.last_vote);
        self.assigned.then_close_before = vote.and_then(|time| self.time.watermark.vote(windowing, time));
        assigned
    }

    #[inline]
    fn assign(&mut self, changes: &Changes, voting: Voting) -> Result<(), String> {
        let Self { time: event_time, assigned: Assigned { events, .. }, .. } = self;
        if changes.edges.is_empty() {
            return Ok(());
        }
        event_time.has_read_edge = true;
        let Some(windowing) = self.windowing else {
            events.push(WindowEvent::Edges { window: None, start: 0, end: changes.edges.len() });
            return Ok(());
        };
        for (index, &time) in changes.times.iter().enumerate() {
            if voting == Voting::EachLine {
                event_time.watermark.admit(windowing, time, false).map_err(|reason| {
                    let (source, target) = changes.edges.get(index);
                    format!("the edge {source:?} to {target:?} has no window: {reason}")
                })?;
            }
            let Some(start) = event_time.watermark.assign(windowing, time) else {
                events.push(WindowEvent::Late(index));
                continue;
            };
            match events.last_mut() {
                Some(WindowEvent::Edges { window, end, .. }) if *window == Some(start) => *end += 1,
                _ => events.push(WindowEvent::Edges { window: Some(start), start: index, end: index + 1 }),
            }
            if mem::take(&mut event_time.in_gap) {
                events.push(WindowEvent::GapUntil(start));
            }
            let closed_before = match voting {
                Voting::EachLine => event_time.watermark.vote(windowing, time),
                Voting::EachTime { timestamp } => {
                    self.last_vote = Some(time);
                    let is_new = index == 0 || time != changes.times[index - 1];
                    is_new.then(|| event_time.vote_per_edge(windowing, time, timestamp)).flatten()
                }
                Voting::None => None,
            };
            if let Some(start) = closed_before {
                events.push(WindowEvent::CloseBefore(start));
            }
        }
        Ok(())
    }
}

impl Assigned {
    #[inline]
    fn clear(&mut self) {
        self.events.clear();
        self.then_close_before = None;
    }
}
