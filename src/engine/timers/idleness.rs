//! Closes an input partition's windows where its records don't: it is quiet, its last records have jumped ahead,
//! or its event time is so far behind the present that correct records can no longer be counted.

use std::collections::VecDeque;

use super::clock::ReadThrough;
use crate::{
    engine::{Peer, TopicPartition, peers::CAUGHT_UP},
    graph::DAY,
    limits::{MAX_LEAD_WINDOWS, MAX_WINDOWS_AHEAD},
    pipeline::window::watermark::{Watermark, Windowing},
};

/// How long a jump must stand at the end of the partition before it closes the windows that it has left behind.
const JUMP_STANDS: i64 = 2000;

/// With so many windows open between event time and the present, punctual records will soon be refused.
const CROWD: usize = MAX_WINDOWS_AHEAD / 8 * 7;

/// A partition that has closed windows so often, up to the present, has a live stream and not a few wild records.
const LIVE_STEPS: usize = 3;

/// How many of the latest event times are kept with the time of their arrival.
const ARRIVALS: usize = 32;

/// Nothing here is stored. A new owner only waits a little longer.
#[derive(Default)]
pub(crate) struct Idleness {
    /// An event time, and when it came.
    arrivals: VecDeque<(i64, i64)>,
    jump_since: Option<i64>,
    /// The furthest that another input partition has closed, and since when.
    others_reached: Option<(i64, i64)>,
    /// How often that has been seen to move.
    others_steps: usize,
    /// The least that those which are not idle have closed, or else the furthest.
    others_frontier: Option<i64>,
    /// The least that those which wait for this one have closed.
    awaited_at: Option<i64>,
    /// Since when event time has held others up without gaining on them, and where it was then.
    behind_since: Option<(i64, Option<i64>)>,
    /// Event time, and since when it has been that.
    moved: Option<(Option<i64>, i64)>,
    /// It need not hold other partitions' windows open.
    pub is_idle: bool,
    pub has_jumped: bool,
}

/// The partition at one tick.
pub(crate) struct Tick<'a> {
    pub windowing: Windowing,
    pub watermark: &'a Watermark,
    pub now: i64,
    pub read: ReadThrough,
    /// `window.idle`, and the time since the last edge once that has passed.
    pub idle: i64,
    pub quiet: Option<i64>,
    /// Records have come since the last tick, though perhaps none with a time to believe.
    pub had_record: bool,
}

impl Idleness {
    pub(crate) fn arrive(&mut self, time: i64, now: i64) {
        if self.arrivals.len() == ARRIVALS {
            self.arrivals.pop_front();
        }
        self.arrivals.push_back((time, now));
    }

    pub(crate) fn observe(&mut self, own: &TopicPartition, peers: &[Peer], now: i64) {
        let others = || peers.iter().filter(|peer| peer.topic_partition != *own).map(|peer| &peer.metadata);
        let reached = others().filter_map(|other| other.closed).max();
        if reached > self.others_reached.map(|(closed, _)| closed) {
            self.others_reached = reached.map(|closed| (closed, now));
            self.others_steps += 1;
        }
        self.others_frontier =
            others().filter(|other| !other.idle).map(|other| other.closed).min().unwrap_or(reached);
        self.awaited_at = others().filter(|other| other.waits).filter_map(|other| other.closed).min();
    }

    /// Where windows should now close.
    pub(crate) fn due(&mut self, tick: &Tick) -> Option<i64> {
        let &Tick { windowing, watermark, now, read, quiet, .. } = tick;
        let jump = watermark.standing_jump(windowing, now);
        self.jump_since = jump.and(self.jump_since.or(Some(now)));
        let jump = jump.filter(|_| self.jump_since.is_some_and(|since| read.until - since >= JUMP_STANDS));
        (self.is_idle, self.has_jumped) = (quiet.is_some(), jump.is_some());

        let run_on = quiet.and_then(|quiet| Some(self.believed(tick)?.saturating_add(quiet)));
        let left_behind = jump.and_then(|time| watermark.left_behind(windowing, time));
        let own = left_behind.max(run_on.and_then(|time| watermark.due_at(windowing, time)));
        // Records that are all late or unreadable are a backlog to the other partitions, which would wait for ever.
        let is_cluttered = quiet.is_some() && tick.had_record && now - read.until <= CAUGHT_UP;
        let followed = self.others_frontier.filter(|_| is_cluttered);
        own.max(followed).filter(|&start| start > watermark.closed_before())
    }

    /// The event time from which a quiet partition runs on with the clock.
    fn believed(&self, &Tick { windowing, watermark, now, .. }: &Tick) -> Option<i64> {
        let (time, anchor) = match (watermark.backed_time(windowing, now), self.others_reached) {
            (Some(time), _) => (time, self.arrivals.iter().copied().rfind(|arrival| arrival.0 <= time)),
            (None, Some((closed, since))) => (closed.saturating_add(windowing.grace), Some((closed, since))),
            // With nothing to contradict them, its one or two records are the whole stream.
            (None, None) => {
                let first = *watermark.pending(i64::MAX).first()?;
                (first, self.arrivals.iter().copied().rfind(|arrival| arrival.0 <= first))
            }
        };
        // A sparse live stream: a record is believed if the clock has come as far since one that was.
        let reached = anchor.map_or(time, |(time, at)| time.saturating_add(now.saturating_sub(at)).min(now));
        Some(watermark.pending(reached).last().map_or(time, |&last| last.max(time)))
    }

    /// Where to close if a slow clock has event time: the partition has no backlog, has not gained on the present for
    /// `window.idle`, and is so far behind that other partitions, or its own punctual records, have come to a stop.
    pub(crate) fn overruled(&mut self, tick: &Tick) -> Option<i64> {
        let &Tick { windowing, watermark, now, read, idle, .. } = tick;
        let (closed, time) = (watermark.closed_before(), watermark.time());
        self.moved.take_if(|(known, _)| *known != time);
        let (_, moved_at) = *self.moved.get_or_insert((time, now));
        let awaited_at = self.awaited_at.filter(|&start| start > closed);
        let present = windowing.start(now.saturating_sub(windowing.grace));
        let windows = |count: usize| windowing.size.saturating_mul(count as i64);
        // Behind a steady delay the others only go on later, and nothing need be lost.
        let is_far = |start: i64| start.saturating_sub(closed) > windows(2 * MAX_LEAD_WINDOWS).max(DAY);
        let live_at = self.others_reached.map(|(start, _)| start);
        let live_at = live_at.filter(|&start| {
            self.others_steps > LIVE_STEPS && windowing.is_near(present, start) && is_far(start)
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
