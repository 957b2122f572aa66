//! What the wall clock adds: how long a partition has been quiet, and which graphs have been idle too long.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// A graph expires within this fraction of `expire_after` past its time.
const MARKS: i64 = 32;

/// Kept in the progress record, so that restarts don't set these clocks back.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Times {
    last_edge_at: Option<i64>,
    /// The next offset at a few past times. One list serves all graphs, so an idle one needs no timer.
    marks: VecDeque<(i64, i64)>,
}

#[derive(Default)]
pub(super) struct Clock {
    pub times: Times,
    started_at: Option<i64>,
    /// Since when this owner has seen the end of the partition, with no new edge.
    waiting_since: Option<i64>,
}

impl Clock {
    pub(super) fn new(times: Times) -> Self {
        Self { times, ..Self::default() }
    }

    pub(super) fn tick(&mut self, now: i64, had_edge: bool, is_caught_up: bool) {
        self.started_at.get_or_insert(now);
        if had_edge {
            self.times.last_edge_at = Some(now);
        }
        self.waiting_since = if is_caught_up && !had_edge { self.waiting_since.or(Some(now)) } else { None };
    }

    /// The time since the last edge, once this owner has itself waited for `idle`. After an outage,
    /// that gives producers time to deliver what they were holding.
    pub(super) fn quiet(&self, now: i64, idle: i64) -> Option<i64> {
        let since = self.waiting_since.filter(|since| now - since >= idle)?;
        Some(now.saturating_sub(self.times.last_edge_at.unwrap_or(since)))
    }

    /// Notes that `offset` is next. Returns whether that is news.
    pub(super) fn mark(&mut self, now: i64, offset: i64, expire_after: i64) -> bool {
        let is_due =
            |&(at, marked): &(i64, i64)| marked < offset && now.saturating_sub(at) >= expire_after / MARKS;
        let is_new = self.times.marks.back().is_none_or(is_due);
        if is_new {
            self.times.marks.push_back((now, offset));
        }
        is_new
    }

    /// A graph whose last record lies before the result has been idle for `expire_after`.
    pub(super) fn expired(&mut self, now: i64, expire_after: i64, is_caught_up: bool) -> Option<i64> {
        // After downtime, a graph's next edge may be waiting in the backlog.
        if !is_caught_up && now - self.started_at? < expire_after {
            return None;
        }
        let marks = &mut self.times.marks;
        let old = marks.iter().take_while(|(at, _)| now.saturating_sub(*at) >= expire_after).count();
        marks.drain(..old.checked_sub(1)?);
        marks.front().map(|mark| mark.1)
    }
}
