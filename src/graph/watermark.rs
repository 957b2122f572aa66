//! Tumbling windows in event time, and the rule that closes them.
//!
//! Times are milliseconds since the Unix epoch, and a window goes by its start.

use std::{collections::BTreeSet, mem, ops::Range};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Warning, WindowSpan};
use crate::limits::MAX_WINDOWS_AHEAD;

/// The years 1 to 9998, whose windows RFC 3339 can write.
pub(crate) const TIMES: Range<i64> = -62_135_596_800_000..253_370_764_800_000;

/// Event time moves by more than the grace once the records that far ahead outnumber the others by this.
const QUORUM: usize = 3;

/// A time within this many windows of the rest is never taken for a wild one.
const NEAR_WINDOWS: i64 = 16;

pub(crate) const DAY: i64 = 86_400_000;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Windowing {
    pub size: i64,
    pub grace: i64,
}

impl Windowing {
    fn start(self, time: i64) -> i64 {
        time.saturating_sub(time.rem_euclid(self.size))
    }

    fn is_near(self, time: i64, rest: i64) -> bool {
        time <= rest.saturating_add(self.size.saturating_mul(NEAR_WINDOWS))
    }

    pub(crate) fn span(self, start: i64) -> WindowSpan {
        WindowSpan { start: rfc_3339(start), end: rfc_3339(start.saturating_add(self.size)) }
    }
}

pub(crate) fn late_warning(edges: u64) -> Option<Warning> {
    let message = || {
        format!(
            "Edges that came after their windows had closed are in no estimate ({edges} so far). A longer grace waits for them."
        )
    };
    (edges > 0).then(|| Warning::new("late_edges", message()))
}

fn rfc_3339(time: i64) -> String {
    Timestamp::from_millisecond(time.clamp(TIMES.start, TIMES.end)).unwrap_or_default().to_string()
}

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

    /// The window that event time is in.
    pub(crate) fn current(&self, windowing: Windowing) -> i64 {
        self.high.map_or(i64::MIN, |high| windowing.start(high))
    }

    /// Whether an edge at `time` can be given a window.
    pub(crate) fn admit(&self, windowing: Windowing, time: i64) -> Result<(), String> {
        if !TIMES.contains(&time) {
            return Err(format!("its time, {time} ms since 1970, is outside the years 1 to 9998"));
        }
        let high = self.high.unwrap_or(TIMES.start);
        let is_crowded = self.open.len() >= MAX_WINDOWS_AHEAD
            && !windowing.is_near(time, high)
            && !self.open.contains(&windowing.start(time))
            && self.open.range(high..).count() >= MAX_WINDOWS_AHEAD;
        if is_crowded {
            return Err(format!(
                "its time, {}, is far ahead of the rest, and {MAX_WINDOWS_AHEAD} such windows are open already",
                rfc_3339(time)
            ));
        }
        Ok(())
    }

    /// The window of an edge at `time`, or `None` if that has closed.
    #[inline]
    pub(crate) fn place(&mut self, windowing: Windowing, time: i64) -> Option<i64> {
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
        if TIMES.contains(&time) {
            self.believe(windowing, time);
        }
        let due = self.high?.saturating_sub(windowing.grace);
        let has_moved = due >= self.closed_before.saturating_add(windowing.size);
        has_moved.then(|| {
            self.close_before(windowing.start(due));
            self.closed_before
        })
    }

    /// A step within the grace can't make a punctual record late, so one record may take it alone.
    fn believe(&mut self, windowing: Windowing, time: i64) {
        if self.high.is_some_and(|high| time <= high.saturating_add(windowing.grace)) {
            self.high = self.high.max(Some(time));
            if !self.ahead.is_empty() {
                self.ahead.remove(0);
            }
            return;
        }
        self.ahead.push(time);
        if self.ahead.len() >= QUORUM {
            let run = mem::take(&mut self.ahead);
            self.high = run.iter().copied().min();
            // Event time has moved, so the same records may now be near enough.
            for time in run.into_iter().rev().take(QUORUM).rev() {
                self.believe(windowing, time);
            }
        }
    }

    /// Where windows should close if no edge has come for `quiet`: event time runs on with the clock.
    pub(crate) fn due_after(&self, windowing: Windowing, quiet: i64, now: i64) -> Option<i64> {
        let mut ahead = self.ahead.clone();
        ahead.sort_unstable();
        let mut high = self.high.or(ahead.first().copied())?;
        for (index, &time) in ahead.iter().enumerate() {
            // Nothing has contradicted these, so any that is plausible is believed.
            let is_backed = index + 1 < ahead.len();
            let was_fresh = time >= now.saturating_sub(quiet).saturating_sub(DAY);
            if time <= now && (is_backed || was_fresh || windowing.is_near(time, high)) {
                high = high.max(time);
            }
        }
        let reached = high.saturating_add(quiet).saturating_sub(windowing.grace);
        let last = self.open.range(..=reached.saturating_sub(windowing.size)).next_back()?;
        Some(last.saturating_add(windowing.size))
    }

    pub(crate) fn close_before(&mut self, start: i64) {
        self.closed_before = self.closed_before.max(start);
        self.open = self.open.split_off(&self.closed_before);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINUTES: Windowing = Windowing { size: 60_000, grace: 5000 };

    fn after(times: &[i64]) -> Watermark {
        let mut watermark = Watermark::default();
        for &time in times {
            watermark.place(MINUTES, time);
            watermark.vote(MINUTES, time);
        }
        watermark
    }

    #[test]
    fn windows_are_aligned_to_the_epoch_on_both_sides_of_it() {
        assert_eq!(Watermark::default().place(MINUTES, -1), Some(-60_000));
        let span = MINUTES.span(60_000);
        assert_eq!((&*span.start, &*span.end), ("1970-01-01T00:01:00Z", "1970-01-01T00:02:00Z"));
    }

    #[test]
    fn a_window_closes_once_its_grace_has_passed() {
        assert_eq!(after(&[58_000, 59_000, 61_000, 64_999]).place(MINUTES, 0), Some(0));
        assert_eq!(after(&[58_000, 59_000, 61_000, 65_000]).place(MINUTES, 0), None);
    }

    #[test]
    fn wild_times_close_nothing_wherever_they_come() {
        for times in [[DAY, 1, 2, 3, 4], [1, DAY, 2, 3, 4], [1, 2, 3, DAY, DAY], [1, DAY, 2, DAY, DAY]] {
            assert_eq!(after(&times).place(MINUTES, 5), Some(0), "{times:?}");
        }
    }

    #[test]
    fn three_records_in_a_row_move_time_by_any_distance() {
        assert_eq!(after(&[1, 2, 3, DAY + 5000, 2 * DAY, 3 * DAY]).closed_before(), DAY);
    }

    #[test]
    fn a_minority_of_zero_times_does_not_hold_time_back() {
        let times = (1..=10).flat_map(|minute| [DAY + minute * 60_000, DAY + minute * 60_000 + 9000, 0]);
        assert!(after(&times.collect::<Vec<_>>()).closed_before() >= DAY + 5 * 60_000);
    }

    #[test]
    fn in_a_quiet_stream_event_time_runs_on_with_the_clock() {
        let watermark = after(&[1000, 2000, 3000]);
        assert_eq!(watermark.due_after(MINUTES, 61_999, 100 * DAY), None);
        assert_eq!(watermark.due_after(MINUTES, 62_000, 100 * DAY), Some(60_000));
        assert_eq!(after(&[1000]).due_after(MINUTES, 64_000, 100 * DAY), Some(60_000));
    }

    #[test]
    fn quiet_confirms_a_plausible_last_record_but_no_wild_one() {
        assert_eq!(after(&[1, 2, 3, 70_000]).due_after(MINUTES, 1000, 100 * DAY), Some(60_000));
        for wild in [50 * DAY, 200 * DAY] {
            assert_eq!(after(&[1, 2, 3, wild]).due_after(MINUTES, 1000, 100 * DAY), None);
        }
    }

    #[test]
    fn wild_windows_are_bounded_and_leave_room_for_real_ones() {
        let wild = (1..=MAX_WINDOWS_AHEAD as i64).flat_map(|day| [1, day * DAY]);
        let watermark = after(&wild.collect::<Vec<_>>());
        assert!(watermark.admit(MINUTES, 5000 * DAY).unwrap_err().contains("far ahead"));
        assert_eq!(watermark.admit(MINUTES, 120_000), Ok(()));
        assert!(watermark.admit(MINUTES, i64::MAX).unwrap_err().contains("years"));
    }
}
