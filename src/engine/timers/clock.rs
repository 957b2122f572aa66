//! What the wall clock adds: how long a partition has been quiet, and which graphs have been idle too long.
//!
//! Both are measured up to the time that the partition has been read through, and never up to the present.

use crate::engine::state::IdleTimes;

/// A graph expires within this fraction of `expire_after` past its time.
const MARKS: usize = 32;

/// After an outage, producers get this long to deliver what they were holding before any graph expires.
const REDELIVERY: i64 = 10_000;

/// A span of time in which the partition could be written to, and whose records have all been read.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct ReadThrough {
    pub since: i64,
    pub until: i64,
}

#[derive(Default)]
pub(super) struct IdleClock {
    pub times: IdleTimes,
    /// When this owner began, or last had an edge.
    waiting_since: Option<i64>,
}

impl IdleClock {
    pub(super) fn new(times: IdleTimes) -> Self {
        Self { times, waiting_since: None }
    }

    pub(super) fn tick(&mut self, now: i64, had_edge: bool) {
        if had_edge {
            (self.times.last_edge_at, self.waiting_since) = (Some(now), Some(now));
        }
        self.waiting_since.get_or_insert(now);
    }

    /// The time since the last edge, once this owner has itself waited for `idle`. After an outage,
    /// that gives producers time to deliver what they were holding.
    pub(super) fn quiet(&self, read: ReadThrough, idle: i64) -> Option<i64> {
        let since = self.waiting_since?.max(read.since);
        (read.until - since >= idle)
            .then(|| read.until.saturating_sub(self.times.last_edge_at.unwrap_or(since)))
    }

    /// Notes that `offset` is next. Returns whether that is news.
    pub(super) fn mark(&mut self, now: i64, offset: i64, expire_after: i64) -> bool {
        let marks = &mut self.times.marks;
        let is_due = |&(at, marked): &(i64, i64)| {
            marked < offset && now.saturating_sub(at) >= expire_after / MARKS as i64
        };
        let is_new = marks.back().is_none_or(is_due);
        if is_new {
            // While a backlog holds expiry up, the oldest marks give way. That can only delay it.
            if marks.len() >= 8 * MARKS {
                marks.pop_front();
            }
            marks.push_back((now, offset));
        }
        is_new
    }

    /// A graph whose last record lies before the result has been idle for `expire_after`.
    pub(super) fn expired(&mut self, read: ReadThrough, expire_after: i64) -> Option<i64> {
        if read.until - read.since < expire_after.min(REDELIVERY) {
            return None;
        }
        let marks = &mut self.times.marks;
        let old = marks.iter().take_while(|(at, _)| read.until.saturating_sub(*at) >= expire_after).count();
        marks.drain(..old.checked_sub(1)?);
        marks.front().map(|mark| mark.1)
    }

    /// The same, by the time spent reading other graphs' records, for a backlog that would fill the memory.
    /// Marks are made only while records come, so a pause counts for almost nothing.
    pub(super) fn expired_in_backlog(&self) -> Option<i64> {
        self.times.marks.iter().rev().nth(MARKS).map(|mark| mark.1)
    }
}
