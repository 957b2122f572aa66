//! How far event time has come, and the rule that closes windows.
//!
//! One wrong time must not close the windows that correct records still need. So the further ahead a time is,
//! the more records must agree with it, and each that doesn't cancels one that does.

mod quiet;
#[cfg(test)]
mod tests;

use std::{collections::BTreeSet, mem};

use serde::{Deserialize, Serialize};

use super::windowing::{NEAR_WINDOWS, Windowing};
use crate::{
    graph::{TIMES, check_range, rfc_3339},
    limits::MAX_WINDOWS_AHEAD,
};

/// Event time moves by more than the grace once the records that far ahead outnumber the others by this.
const QUORUM: usize = 3;

/// A jump is believed once its records outnumber the others by this, or have filled [`NEAR_WINDOWS`] windows.
const JUMP_QUORUM: usize = 1000;

/// How far event time has come in one ordered stream of records.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Watermark {
    /// The latest time that is believed.
    high: Option<i64>,
    /// Recent records that were further ahead than the grace. Each record that is not cancels one.
    ahead: Vec<i64>,
    open: BTreeSet<i64>,
    closed_before: i64,
}

impl Default for Watermark {
    fn default() -> Self {
        Self { high: None, ahead: Vec::new(), open: BTreeSet::new(), closed_before: i64::MIN }
    }
}

impl Watermark {
    /// Every window that starts before this is closed.
    pub(crate) fn closed_before(&self) -> i64 {
        self.closed_before
    }

    /// The same, or `None` until a window has closed.
    pub(crate) fn closed(&self) -> Option<i64> {
        Some(self.closed_before).filter(|&start| start > i64::MIN)
    }

    /// The window that event time is in.
    pub(crate) fn current(&self, windowing: Windowing) -> i64 {
        self.high.map_or(i64::MIN, |high| windowing.start(high))
    }

    pub(crate) fn time(&self) -> Option<i64> {
        self.high
    }

    /// The time of the latest record that is no jump, whether or not it is believed yet.
    pub(crate) fn latest(&self, windowing: Windowing) -> Option<i64> {
        let near = self.ahead.iter().copied().filter(|&time| !self.is_jump(windowing, time));
        self.high.map_or(self.ahead.last().copied(), |high| near.chain([high]).max())
    }

    /// Whether an edge at `time` is no further ahead of event time than the grace.
    #[inline]
    pub(crate) fn is_in_step(&self, windowing: Windowing, time: i64) -> bool {
        self.high.is_some_and(|high| time <= high.saturating_add(windowing.grace))
    }

    #[inline]
    pub(crate) fn is_jump(&self, windowing: Windowing, time: i64) -> bool {
        self.high.is_some_and(|high| !windowing.is_near(time, high.saturating_add(windowing.grace)))
    }

    /// Whether `time` is no jump, none is pending, and few windows are open. Then [`step`](Self::step) does all
    /// that [`vote`](Self::vote) does.
    #[inline]
    pub(crate) fn is_calm(&self, windowing: Windowing, time: i64) -> bool {
        self.open.len() < MAX_WINDOWS_AHEAD
            && !self.is_jump(windowing, time)
            && !self.ahead.iter().any(|&time| self.is_jump(windowing, time))
    }

    /// How many windows are open between event time and `time`, up to `most`.
    pub(crate) fn windows_before(&self, time: i64, most: usize) -> usize {
        let high = self.high.unwrap_or(i64::MIN);
        self.open.range(high.min(time)..time).take(most).count()
    }

    /// Whether an edge at `time` can be given a window. Only the windows before it count against it, so those
    /// of a clock that is further ahead can't shut it out. `is_alone` says that no other clock is heard.
    pub(crate) fn admit(&self, windowing: Windowing, time: i64, is_alone: bool) -> Result<(), String> {
        check_range(time)?;
        if !self.would_crowd(windowing, time) {
            return Ok(());
        }
        let is_contradicted = self.ahead.is_empty() && !is_alone;
        let most = if is_contradicted { MAX_WINDOWS_AHEAD } else { 4 * MAX_WINDOWS_AHEAD };
        let is_crowded = self.open.len() >= most && self.windows_before(time, most) == most;
        if is_crowded || self.open.len() >= 8 * MAX_WINDOWS_AHEAD { Err(crowded(time)) } else { Ok(()) }
    }

    /// [`admit`](Self::admit), as release 0.1 decided it.
    pub(crate) fn admit_v1(&self, windowing: Windowing, time: i64) -> Result<(), String> {
        check_range(time)?;
        let is_crowded = self.would_crowd(windowing, time)
            && self.open.range(self.high.unwrap_or(TIMES.start)..).count() >= MAX_WINDOWS_AHEAD;
        if is_crowded { Err(crowded(time)) } else { Ok(()) }
    }

    #[inline]
    fn would_crowd(&self, windowing: Windowing, time: i64) -> bool {
        self.open.len() >= MAX_WINDOWS_AHEAD
            && !windowing.is_near(time, self.high.unwrap_or(TIMES.start))
            && !self.open.contains(&windowing.start(time))
    }

    /// The window of an edge at `time`, or `None` if that has closed.
    #[inline]
    pub(crate) fn assign(&mut self, windowing: Windowing, time: i64) -> Option<i64> {
        let start = windowing.start(time);
        if start < self.closed_before {
            return None;
        }
        if self.open.last() != Some(&start) {
            self.open.insert(start);
        }
        Some(start)
    }

    /// Lets a record's time move event time on. Returns the new `closed_before`, if it has moved.
    #[inline]
    pub(crate) fn vote(&mut self, windowing: Windowing, time: i64) -> Option<i64> {
        if self.is_jump(windowing, time) {
            self.jump(windowing, time);
        } else if self.ahead.is_empty() {
            self.believe(windowing, time);
        } else {
            // This record cancels one of those that want a jump.
            let (jumps, steps): (Vec<_>, _) = self.ahead.iter().partition(|&&it| self.is_jump(windowing, it));
            self.ahead = steps;
            self.believe(windowing, time);
            self.ahead.extend(jumps.iter().skip(1));
        }
        self.close_due(windowing)
    }

    /// [`vote`](Self::vote), taking a jump for a step like any other.
    #[inline]
    pub(crate) fn step(&mut self, windowing: Windowing, time: i64) -> Option<i64> {
        if TIMES.contains(&time) {
            self.believe(windowing, time);
        }
        self.close_due(windowing)
    }

    #[inline]
    fn close_due(&mut self, windowing: Windowing) -> Option<i64> {
        let due = self.high?.saturating_sub(windowing.grace);
        let has_moved = due >= self.closed_before.saturating_add(windowing.step);
        has_moved.then(|| {
            self.close_before(windowing.start(due));
            self.closed_before
        })
    }

    /// A step within the grace can't make a punctual record late, so one record may take it alone.
    fn believe(&mut self, windowing: Windowing, time: i64) {
        if self.is_in_step(windowing, time) {
            self.high = self.high.max(Some(time));
            if !self.ahead.is_empty() {
                self.ahead.remove(0);
            }
            return;
        }
        self.ahead.push(time);
        if self.ahead.len() >= QUORUM {
            let run = mem::take(&mut self.ahead);
            self.high = self.high.max(run.iter().copied().min());
            // Event time has moved, so the same records may now be near enough.
            for time in run.into_iter().rev().take(QUORUM).rev() {
                self.believe(windowing, time);
            }
        }
    }

    fn jump(&mut self, windowing: Windowing, time: i64) {
        self.ahead.push(time);
        let mut jumps = self.ahead.iter().copied().filter(|&time| self.is_jump(windowing, time));
        let (Some(first), Some(_)) = (jumps.next(), jumps.nth(QUORUM - 2)) else { return };
        // Wild records may have left windows open among them, so those count only if the room is running out.
        let between = self.open.range(first.min(time)..=first.max(time)).take(MAX_WINDOWS_AHEAD).count();
        let own = || self.ahead.iter().map(|&time| windowing.start(time)).collect::<BTreeSet<_>>().len();
        let has_filled = between >= NEAR_WINDOWS as usize && own() >= NEAR_WINDOWS as usize;
        if has_filled || between == MAX_WINDOWS_AHEAD || self.ahead.len() >= JUMP_QUORUM {
            // The median, since a few of them may be wilder than the rest.
            let mut run = mem::take(&mut self.ahead);
            run.sort_unstable();
            self.high = self.high.max(Some(run[run.len() / 2]));
            run.retain(|&time| !self.is_in_step(windowing, time));
            self.ahead = run;
        }
    }

    pub(crate) fn close_before(&mut self, start: i64) {
        self.closed_before = self.closed_before.max(start);
        self.open = self.open.split_off(&self.closed_before);
    }

    pub(crate) fn last_window(&self) -> Option<i64> {
        self.open.last().copied()
    }

    pub(crate) fn forget_from(&mut self, start: i64) {
        self.open.split_off(&start);
        self.ahead.retain(|&time| time < start);
    }
}

#[cold]
fn crowded(time: i64) -> String {
    format!(
        "its time, {}, is far ahead of the rest, and {MAX_WINDOWS_AHEAD} or more such windows are open already",
        rfc_3339(time)
    )
}
