//! Closes an input partition's windows where its records don't: it is quiet, or its last records have jumped ahead.

use std::collections::VecDeque;

use super::tick::Tick;
use crate::engine::peers::CAUGHT_UP;

/// How long a jump must stand at the end of the partition before it closes the windows that it has left behind.
const JUMP_STANDS: i64 = 2000;

/// How many of the latest event times are kept with the time of their arrival.
const ARRIVALS: usize = 32;

/// Nothing here is stored. A new owner only waits a little longer.
#[derive(Default)]
pub(crate) struct Idleness {
    /// An event time, and when it came.
    arrivals: VecDeque<(i64, i64)>,
    jump_since: Option<i64>,
    /// It need not hold other partitions' windows open.
    pub is_idle: bool,
    pub has_jumped: bool,
}

impl Idleness {
    pub(super) fn arrive(&mut self, time: i64, now: i64) {
        if self.arrivals.len() == ARRIVALS {
            self.arrivals.pop_front();
        }
        self.arrivals.push_back((time, now));
    }

    /// Where windows should now close.
    pub(super) fn due(&mut self, tick: &Tick) -> Option<i64> {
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
        let followed = tick.others.frontier.filter(|_| is_cluttered);
        own.max(followed).filter(|&start| start > watermark.closed_before())
    }

    /// The event time from which a quiet partition runs on with the clock.
    fn believed(&self, &Tick { windowing, watermark, others, now, .. }: &Tick) -> Option<i64> {
        let (time, anchor) = match (watermark.backed_time(windowing, now), others.reached) {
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
}
