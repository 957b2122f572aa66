//! What a record's times may do: which of them get a window, and how far they move event time.
//!
//! A time is checked against two witnesses, the record's own timestamp and this machine's clock. Nearly every
//! record agrees with both and with the records before it, and so [`is_usual`]. For any other the clock is logged
//! first, so that a replay decides alike.
//!
//! The earlier witness counts, and caps how far a record moves event time. A record with several times votes
//! once, for their median. One that is over 30 minutes ahead has no vote, unless it is under a day ahead and
//! such records are all that come. Windows then close that much later.
//!
//! [`is_usual`]: EventTime::is_usual

use serde::{Deserialize, Serialize};

use super::{watermark::Watermark, windowing::Windowing};
use crate::{
    graph::{DAY, check_range, rfc_3339},
    limits::MAX_WINDOWS_AHEAD,
};

/// A time this far past its witnesses comes from a wrong clock or time zone.
pub(crate) const FAST_CLOCK: i64 = 30 * 60_000;

/// After so many in a row, that clock is taken to be everybody's.
const FAST_CLOCK_QUORUM: u32 = 1000;

/// What a checkpoint keeps of an input partition besides its graphs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct EventTime {
    pub watermark: Watermark,
    /// No edge has come since a gap, so it isn't known how many windows that took in.
    pub in_gap: bool,
    pub has_read_edge: bool,
    /// How many more records from a fast clock must come in a row before it is everybody's. It stops at 1, so
    /// 0 says that no other clock has been heard.
    fast_clock_votes_left: u32,
}

/// A record's times, and their witnesses.
#[derive(Clone, Copy)]
pub(crate) struct RecordTimes<'a> {
    /// One for each edge, so never empty.
    pub times: &'a [i64],
    pub timestamp: Option<i64>,
    pub now: i64,
}

/// How far ahead of the clock a window may be opened. The clock comes to it in a time that has a bound.
pub(crate) fn horizon(windowing: Windowing) -> i64 {
    windowing.step.saturating_mul(MAX_WINDOWS_AHEAD as i64).max(DAY)
}

/// How far honest clocks may differ. The rest of the grace is left for records that are slow to come.
fn skew(windowing: Windowing) -> i64 {
    (windowing.grace / 2).max(1000)
}

impl RecordTimes<'_> {
    #[inline]
    fn span(&self) -> (i64, i64) {
        self.times.iter().fold((i64::MAX, i64::MIN), |(first, last), &time| (first.min(time), last.max(time)))
    }

    pub(crate) fn check_range(&self) -> Result<(), String> {
        let (first, last) = self.span();
        check_range(first).and(check_range(last))
    }
}

impl EventTime {
    /// Whether [`vote_per_edge`](Self::vote_per_edge) is safe for this record.
    #[inline]
    pub(crate) fn is_usual(&self, windowing: Windowing, record: RecordTimes) -> bool {
        let (first, last) = record.span();
        let written = record.timestamp.map_or(record.now, |timestamp| timestamp.min(record.now));
        last <= written.saturating_add(skew(windowing).min(FAST_CLOCK))
            && self.watermark.is_calm(windowing, last)
            && (first == last || self.watermark.is_in_step(windowing, last))
    }

    /// Lets each of a usual record's times move event time. Release 0.1 took every record this way, so a
    /// replay of its input does too. Returns the new `closed_before`, if it has moved.
    #[inline]
    pub(crate) fn vote_per_edge(
        &mut self,
        windowing: Windowing,
        time: i64,
        timestamp: Option<i64>,
    ) -> Option<i64> {
        let lead = timestamp.map_or(0, |written| time.saturating_sub(written));
        self.fast_clock_votes_left =
            if lead > FAST_CLOCK { self.fast_clock_votes_left.saturating_sub(1) } else { FAST_CLOCK_QUORUM };
        if lead > DAY || (lead > FAST_CLOCK && self.fast_clock_votes_left > 0) {
            return None;
        }
        self.watermark.step(windowing, time)
    }

    /// Why an unusual record can never have its windows.
    pub(crate) fn check_plausible(&self, windowing: Windowing, record: RecordTimes) -> Result<(), String> {
        let (_, last) = record.span();
        // Event time is a witness too, in case this machine's clock is the wrong one.
        let present = record.now.max(self.watermark.time().unwrap_or(i64::MIN));
        if last > present.saturating_add(horizon(windowing)) {
            return Err(format!(
                "its time, {}, is too far in the future for its window to close; graphtap's clock says {}",
                rfc_3339(last),
                rfc_3339(record.now)
            ));
        }
        let mut windows: Vec<_> = record.times.iter().map(|&time| windowing.start(time)).collect();
        windows.sort_unstable();
        windows.dedup();
        match windows.len() {
            ..=MAX_WINDOWS_AHEAD => Ok(()),
            count => Err(format!("its edges lie in {count} windows, and the limit is {MAX_WINDOWS_AHEAD}")),
        }
    }

    /// Whether there is room now for an unusual record's windows.
    pub(crate) fn admit(&self, windowing: Windowing, record: RecordTimes) -> Result<(), String> {
        self.watermark.admit(windowing, record.span().1, self.fast_clock_votes_left <= 1)
    }

    /// The one time that an unusual record speaks for, however many edges it has, if it has a vote at all.
    pub(crate) fn vote_time(&mut self, windowing: Windowing, record: RecordTimes) -> Option<i64> {
        let mut times = record.times.to_vec();
        let time = *times.select_nth_unstable(record.times.len() / 2).1;
        if windowing.start(time) < self.watermark.closed_before() {
            return None;
        }
        let event_time = self.watermark.time().unwrap_or(i64::MIN);
        let now = if event_time > record.now.saturating_add(DAY) { i64::MAX } else { record.now };
        // An event can't have happened after it was written, however many records say so.
        let written = record.timestamp.map_or(now, |timestamp| timestamp.min(now));
        let (lead, capped) =
            (time.saturating_sub(written), time.min(written.saturating_add(skew(windowing))));
        if lead <= FAST_CLOCK {
            self.fast_clock_votes_left = FAST_CLOCK_QUORUM;
            return Some(capped);
        }
        self.fast_clock_votes_left -= u32::from(self.fast_clock_votes_left > 1);
        // The only clock that was ever heard is followed, where the alternative is to refuse its records.
        let is_followed = self.fast_clock_votes_left == 0
            && time <= now.saturating_add(DAY)
            && (event_time > written.saturating_add(FAST_CLOCK)
                || self.watermark.windows_before(time, 2 * MAX_WINDOWS_AHEAD) == 2 * MAX_WINDOWS_AHEAD);
        if is_followed {
            Some(time)
        } else {
            (self.fast_clock_votes_left <= 1 && lead <= DAY).then_some(capped)
        }
    }
}
