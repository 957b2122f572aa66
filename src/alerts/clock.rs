//! How far one ordered stream of records has come in event time, in steps of the span.

use serde::{Deserialize, Serialize};

use super::settings::STEPS;

/// It goes by the median of so many records, which a few wrong times can't move.
const VOTES: usize = 15;

/// After so many records in a row from a fast clock, that clock is taken to be everybody's.
const FAST_CLOCK_QUORUM: u32 = 1000;

/// The steps before this one have all their edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Frontier {
    pub step: i64,
    /// The input has come to a halt, so this step is judged too.
    pub is_idle: bool,
}

impl Frontier {
    /// No more edges will come.
    pub(crate) const END: Self = Self { step: i64::MAX, is_idle: true };
}

/// Unlike a watermark it can go back, so it recovers from a run of wrong times.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct EventClock {
    /// A ring of the last records' steps, and how many records there have been.
    votes: [i64; VOTES],
    count: u64,
    step: Option<i64>,
    /// 0 until a record has come from a clock that is not fast.
    fast_records_left: u32,
}

impl EventClock {
    /// Whether to believe a record in this step. One that `is_fast` lies in the future, and is believed only if the
    /// stream has come there step by step, or has no other clock.
    #[inline]
    pub(crate) fn believes(&mut self, step: i64, is_fast: bool) -> bool {
        self.fast_records_left =
            if is_fast { self.fast_records_left.saturating_sub(1) } else { FAST_CLOCK_QUORUM };
        let is_near = || {
            self.votes.iter().take(self.count as usize).any(|vote| vote.abs_diff(step) <= STEPS as u64 / 4)
        };
        !is_fast || self.fast_records_left == 0 || is_near()
    }

    /// Takes the step of a record. Returns the new frontier, if it has moved.
    #[inline]
    pub(crate) fn vote(&mut self, step: i64) -> Option<Frontier> {
        self.votes[(self.count % VOTES as u64) as usize] = step;
        self.count = self.count.wrapping_add(1);
        if self.step == Some(step) || self.count < VOTES as u64 {
            return None;
        }
        let median = *{ self.votes }.select_nth_unstable(VOTES / 2).1;
        (self.step.replace(median) != Some(median)).then_some(Frontier { step: median, is_idle: false })
    }

    pub(crate) fn step(&self) -> Option<i64> {
        self.step
    }

    pub(crate) fn records(&self) -> u64 {
        self.count
    }

    /// Where the stream stands once it has come to a halt. One or two records more than a span after all the others
    /// can make no alert, and may have a wrong time.
    pub(crate) fn halted(&self) -> Option<Frontier> {
        let votes = &mut { self.votes }[..self.count.min(VOTES as u64) as usize];
        votes.sort_unstable();
        let reach = votes.get(votes.len().saturating_sub(3))?.saturating_add(STEPS);
        Some(Frontier { step: *votes.iter().rfind(|&&step| step <= reach)?, is_idle: true })
    }
}
