//! Closes an input partition's windows where its event time is so far behind the present that correct records can
//! no longer be counted.
//!
//! The partition is moved up to the others, and its older edges are then late. One that is only delivered
//! with a steady delay is never overruled for the others' sake, since they lose nothing by waiting.

use super::tick::Tick;
use crate::{
    engine::peers::CAUGHT_UP,
    graph::DAY,
    limits::{MAX_LEAD_WINDOWS, MAX_WINDOWS_AHEAD},
};

/// With so many windows open between event time and the present, punctual records will soon be refused.
const CROWD: usize = MAX_WINDOWS_AHEAD / 8 * 7;

/// A partition that has closed windows so often, up to the present, has a live stream and not a few wild records.
const LIVE_STEPS: usize = 3;

/// Nothing here is stored. A new owner only waits a little longer.
#[derive(Default)]
pub(super) struct SlowClock {
    /// Since when event time has held others up without gaining on them, and where it was then.
    behind_since: Option<(i64, Option<i64>)>,
    /// Event time, and since when it has been that.
    moved: Option<(Option<i64>, i64)>,
}

impl SlowClock {
    /// Where to close if a slow clock has event time: the partition has no backlog, has not gained on the present for
    /// `window.idle`, and is so far behind that other partitions, or its own punctual records, have come to a stop.
    pub(super) fn overruled(&mut self, tick: &Tick) -> Option<i64> {
        let &Tick { windowing, watermark, now, read, idle, .. } = tick;
        let (closed, time) = (watermark.closed_before(), watermark.time());
        self.moved.take_if(|(known, _)| *known != time);
        let (_, moved_at) = *self.moved.get_or_insert((time, now));
        let awaited_at = tick.others.awaited_at.filter(|&start| start > closed);
        let present = windowing.start(now.saturating_sub(windowing.grace));
        let windows = |count: usize| windowing.step.saturating_mul(count as i64);
        // Behind a steady delay the others only go on later, and nothing need be lost.
        let is_far = |start: i64| start.saturating_sub(closed) > windows(2 * MAX_LEAD_WINDOWS).max(DAY);
        let live_at = tick.others.reached.map(|(start, _)| start);
        let live_at = live_at.filter(|&start| {
            tick.others.steps > LIVE_STEPS && windowing.is_near(present, start) && is_far(start)
        });
        let is_crowding = watermark.windows_before(now, CROWD / 16) == CROWD / 16;
        // An idle partition holds nobody up.
        if tick.quiet.is_some() || (awaited_at.or(live_at).is_none() && !is_crowding) {
            self.behind_since = None;
            return None;
        }
        let (since, then) = *self.behind_since.get_or_insert((now, time));
        let waited = read.until - since.max(read.since);
        if waited < idle || now - read.until > CAUGHT_UP {
            return None;
        }
        if time > then.map(|then| then.saturating_add(2 * (now - since))) {
            self.behind_since = None;
            return None;
        }
        let stands_still = waited.min(now - moved_at) >= idle.saturating_add(windows(2));
        let is_live = watermark.due_at(windowing, now).is_some_and(|last| windowing.is_near(present, last));
        let crowded_out = (is_live && watermark.windows_before(now, CROWD) == CROWD).then_some(present);
        let start = awaited_at.filter(|&start| stands_still || is_far(start)).or(live_at);
        start.max(crowded_out).filter(|&start| start > closed)
    }
}
