//! Gives a batch's edges their windows, unless their times rule that out.

use std::{mem, ops::Range};

use super::{
    event_time::{EventTime, FAST_CLOCK, RecordTimes},
    windowing::Windowing,
};
use crate::input::{Changes, Operation};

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
    /// Kept for its memory.
    times: Vec<i64>,
}

/// What a batch comes to, in order.
#[derive(Default)]
pub(crate) struct Assigned {
    pub events: Vec<WindowEvent>,
    /// For a record that moves event time as a whole, and not edge by edge.
    pub then_close_before: Option<i64>,
}

/// Edges go by their index in the batch, and a window by its [pane](Windowing::pane).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum WindowEvent {
    Edges {
        window: Option<i64>,
        start: usize,
        end: usize,
    },
    /// Its step had closed.
    Late(usize),
    /// Such an edge is still in the windows from `first_open` on.
    PartlyLate {
        index: usize,
        pane: i64,
        first_open: i64,
    },
    /// By its index among the changes that add no edge.
    Other {
        window: Option<i64>,
        index: usize,
    },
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
        Self {
            windowing,
            time,
            clock: None,
            last_vote: None,
            assigned: Assigned::default(),
            times: Vec::new(),
        }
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
        if changes.other_count() == 0 || self.windowing.is_none() {
            return self.judge(changes, &changes.times, timestamp, now, size_check);
        }
        let mut times = mem::take(&mut self.times);
        times.clear();
        times.extend(
            changes.iter().filter(|change| has_vote(change.operation)).filter_map(|change| change.time),
        );
        let judged = self.judge(changes, &times, timestamp, now, size_check);
        self.times = times;
        judged
    }

    /// The latest time that a record can have, unless its clock is fast. Call it before the record is assigned.
    #[inline]
    pub(crate) fn latest_plausible(
        &mut self,
        times: &[i64],
        timestamp: Option<i64>,
        now: Option<i64>,
    ) -> i64 {
        if let Some(known) = self.clock.or(now)
            && times.iter().any(|&time| time > known.saturating_add(FAST_CLOCK))
        {
            self.log_clock(known, now);
        }
        timestamp.unwrap_or(i64::MAX).min(self.clock.unwrap_or(i64::MAX)).saturating_add(FAST_CLOCK)
    }

    /// Brings the logged clock up to date, and returns it.
    fn log_clock(&mut self, known: i64, now: Option<i64>) -> i64 {
        let is_due = |now: &i64| self.clock.is_none() || now.abs_diff(known) >= CLOCK_AGE as u64;
        *self.clock.insert(now.filter(is_due).unwrap_or(known))
    }

    /// `times` are those of the changes that have a say in event time.
    #[inline]
    fn judge(
        &mut self,
        changes: &Changes,
        times: &[i64],
        timestamp: Option<i64>,
        now: Option<i64>,
        size_check: Result<(), String>,
    ) -> Result<(), String> {
        self.assigned.clear();
        let is_usual = |this: &Self, now| {
            let record = RecordTimes { times, timestamp, now };
            let is_timely = |windowing| record.times.is_empty() || this.time.is_usual(windowing, record);
            this.windowing.is_none_or(is_timely) && size_check.is_ok()
        };
        // Without either, this is a replay of usual records, or of what release 0.1 took for such.
        if let Some(known) = self.clock.or(now)
            && !is_usual(self, known)
        {
            let clock = self.log_clock(known, now);
            if !is_usual(self, clock) {
                return self.assign_unusual(
                    changes,
                    RecordTimes { times, timestamp, now: clock },
                    size_check,
                );
            }
        }
        if let Some(windowing) = self.windowing {
            let refusal = |&time| Some((time, self.time.watermark.admit_v1(windowing, time).err()?));
            if let Some((time, reason)) = times.iter().find_map(refusal) {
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
        record: RecordTimes,
        size_check: Result<(), String>,
    ) -> Result<(), String> {
        let Some(windowing) = self.windowing else { return size_check };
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
        self.time.has_read_edge |= !changes.edges.is_empty();
        let (mut done, mut voted) = (0, None);
        for index in 0..changes.other_count() {
            let (position, change) = changes.other(index);
            self.assign_edges(changes, mem::replace(&mut done, position)..position, voting, &mut voted)?;
            let Some(windowing) = self.windowing else {
                self.assigned.events.push(WindowEvent::Other { window: None, index });
                continue;
            };
            let (watermark, has_vote) = (&mut self.time.watermark, has_vote(change.operation));
            let own = change.time.filter(|&time| has_vote || !watermark.is_jump(windowing, time));
            if let (Some(time), Voting::EachLine, true) = (own, voting, has_vote) {
                watermark
                    .admit(windowing, time, false)
                    .map_err(|reason| format!("a change has no window: {reason}"))?;
            }
            // A change that doesn't say when it was made comes after those before it.
            let pane = own.or_else(|| watermark.latest(windowing)).map(|time| windowing.pane(time));
            let window = pane.max(watermark.closed());
            self.assigned.events.push(WindowEvent::Other { window, index });
            if let Some(time) = own.filter(|&time| has_vote && watermark.assign(windowing, time).is_some()) {
                // A row's edges must land where its removal has, so they vote for it.
                if !changes.has_edges_after(index) || !matches!(change.operation, Operation::ReplaceRow(_)) {
                    self.vote(windowing, time, voting, &mut voted);
                }
            }
        }
        self.assign_edges(changes, done..changes.edges.len(), voting, &mut voted)
    }

    #[inline]
    fn assign_edges(
        &mut self,
        changes: &Changes,
        run: Range<usize>,
        voting: Voting,
        voted: &mut Option<i64>,
    ) -> Result<(), String> {
        let Some(windowing) = self.windowing else {
            if !run.is_empty() {
                self.assigned.events.push(WindowEvent::Edges {
                    window: None,
                    start: run.start,
                    end: run.end,
                });
            }
            return Ok(());
        };
        for (index, &time) in run.clone().zip(&changes.times[run]) {
            let Self { time: event_time, assigned: Assigned { events, .. }, .. } = self;
            if voting == Voting::EachLine {
                event_time.watermark.admit(windowing, time, false).map_err(|reason| {
                    let (source, target) = changes.edges.get(index);
                    format!("the edge {source:?} to {target:?} has no window: {reason}")
                })?;
            }
            let Some(start) = event_time.watermark.assign(windowing, time) else {
                let first_open = event_time.watermark.closed_before();
                if windowing.lifetime(time).until > windowing.number(first_open) {
                    events.push(WindowEvent::PartlyLate { index, pane: windowing.pane(time), first_open });
                }
                events.push(WindowEvent::Late(index));
                *voted = None;
                continue;
            };
            let pane = if windowing.overlap.is_some() { windowing.pane(time) } else { start };
            match events.last_mut() {
                Some(WindowEvent::Edges { window, end, .. }) if *window == Some(pane) => *end += 1,
                _ => events.push(WindowEvent::Edges { window: Some(pane), start: index, end: index + 1 }),
            }
            if mem::take(&mut event_time.in_gap) {
                events.push(WindowEvent::GapUntil(start));
            }
            self.vote(windowing, time, voting, voted);
        }
        Ok(())
    }

    /// `voted` is the time that the change before had.
    #[inline]
    fn vote(&mut self, windowing: Windowing, time: i64, voting: Voting, voted: &mut Option<i64>) {
        let closed_before = match voting {
            Voting::EachLine => self.time.watermark.vote(windowing, time),
            Voting::EachTime { timestamp } => {
                self.last_vote = Some(time);
                let is_new = voted.replace(time) != Some(time);
                is_new.then(|| self.time.vote_per_edge(windowing, time, timestamp)).flatten()
            }
            Voting::None => None,
        };
        self.assigned.events.extend(closed_before.map(WindowEvent::CloseBefore));
    }
}

/// A record that doesn't count can neither close windows nor be refused for its time.
fn has_vote(operation: Operation) -> bool {
    !matches!(operation, Operation::Filtered | Operation::BlindUpdate)
}

impl Assigned {
    #[inline]
    fn clear(&mut self) {
        self.events.clear();
        self.then_close_before = None;
    }
}
