//! Closes an input partition's windows where its records don't: it is quiet, its last records have jumped ahead,
//! or its event time is so far behind the other partitions' that they have come to a stop.

use std::collections::VecDeque;

use super::{Peer, Place, clock::ReadThrough};
use crate::graph::{Watermark, Windowing};

/// How long a jump must stand at the end of the partition before it closes the windows that it has left behind.
const JUMP_STANDS: i64 = 2000;

/// A partition that has been read through so recently has no backlog to speak of.
const CAUGHT_UP: i64 = 3000;

/// How many of the latest event times are kept with the time of their arrival.
const ARRIVALS: usize = 32;

/// Nothing here is stored. A new owner only waits a little longer.
#[derive(Default)]
pub(super) struct Idleness {
    /// An event time, and when it came.
    arrivals: VecDeque<(i64, i64)>,
    jump_since: Option<i64>,
    /// The furthest that another input partition has closed, and since when.
    others_reached: Option<(i64, i64)>,
    /// The least that those which are not idle have closed, or else the furthest.
    others_frontier: Option<i64>,
    /// The least that those which wait for this one have closed.
    awaited_at: Option<i64>,
    /// Since when they have waited, and event time then.
    awaited_since: Option<(i64, Option<i64>)>,
    /// It need not hold other partitions' windows open.
    pub is_idle: bool,
}

/// The partition at one tick.
pub(super) struct Moment<'a> {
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
    pub(super) fn arrive(&mut self, time: i64, now: i64) {
        if self.arrivals.len() == ARRIVALS {
            self.arrivals.pop_front();
        }
        self.arrivals.push_back((time, now));
    }

    pub(super) fn observe(&mut self, own: &Place, peers: &[Peer], now: i64) {
        let others = || peers.iter().filter(|peer| peer.place != *own).map(|peer| &peer.standing);
        let reached = others().filter_map(|other| other.closed).max();
        if reached > self.others_reached.map(|(closed, _)| closed) {
            self.others_reached = reached.map(|closed| (closed, now));
        }
        self.others_frontier =
            others().filter(|other| !other.idle).map(|other| other.closed).min().unwrap_or(reached);
        self.awaited_at = others().filter(|other| other.waits).filter_map(|other| other.closed).min();
    }

    /// Where windows should now close.
    pub(super) fn due(&mut self, moment: &Moment) -> Option<i64> {
        let &Moment { windowing, watermark, now, read, quiet, .. } = moment;
        let jump = watermark.standing_jump(windowing, now);
        self.jump_since = jump.and(self.jump_since.or(Some(now)));
        let jump = jump.filter(|_| self.jump_since.is_some_and(|since| read.until - since >= JUMP_STANDS));
        self.is_idle = quiet.is_some() || jump.is_some();

        let run_on = quiet.and_then(|quiet| Some(self.believed(moment)?.saturating_add(quiet)));
        let own = jump.max(run_on).and_then(|time| watermark.due_at(windowing, time));
        // Records that are all late or unreadable are a backlog to the other partitions, which would wait for ever.
        let is_cluttered = quiet.is_some() && moment.had_record && now - read.until <= CAUGHT_UP;
        let followed = self.others_frontier.filter(|_| is_cluttered);
        own.max(followed).filter(|&start| start > watermark.closed_before())
    }

    /// The event time from which a quiet partition runs on with the clock.
    fn believed(&self, &Moment { windowing, watermark, now, .. }: &Moment) -> Option<i64> {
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

    /// Where to close so that the other partitions can go on, if they have waited `window.idle` for this one, and
    /// it has no backlog and is not gaining on them. Only a slow clock is like that.
    pub(super) fn overruled(&mut self, &Moment { watermark, now, read, idle, .. }: &Moment) -> Option<i64> {
        let Some(start) = self.awaited_at.filter(|&start| start > watermark.closed_before()) else {
            self.awaited_since = None;
            return None;
        };
        let (since, time) = *self.awaited_since.get_or_insert((now, watermark.time()));
        if read.until - since.max(read.since) < idle {
            return None;
        }
        self.awaited_since = None;
        let is_gaining = watermark.time() > time.map(|time| time.saturating_add(2 * (now - since)));
        (!is_gaining).then_some(start)
    }
}
