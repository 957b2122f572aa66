//! Windows and their steps. Times are milliseconds since the Unix epoch.
//!
//! Event time moves in steps, and a window ends with each. A tumbling window is one step long, and goes by its start.
//! Longer ones overlap, and are numbered by their last step.

use serde::{Deserialize, Serialize};

use crate::{
    graph::{WindowSpan, rfc_3339},
    limits::{MAX_QUIET_STEPS, MAX_WINDOW_STEPS},
    sampler::{ALL_STEPS, Lifetime},
};

/// A longer move than this many steps is a jump, which a wrong clock may have made.
pub(super) const NEAR_WINDOWS: i64 = 16;

/// Checkpoints store it as JSON, so its fields keep their names.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Windowing {
    #[serde(rename = "size")]
    pub step: i64,
    pub grace: i64,
    /// `None` where windows tumble.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub overlap: Option<Overlap>,
}

/// How far back a window of several steps reaches.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Overlap {
    Sliding(i64),
    All,
}

impl Windowing {
    /// Of the step that `time` is in.
    pub(crate) fn start(self, time: i64) -> i64 {
        time.saturating_sub(time.rem_euclid(self.step))
    }

    /// The earliest time that is in just the same windows. That is its step's start, unless windows begin mid-step.
    #[inline]
    pub(crate) fn pane(self, time: i64) -> i64 {
        match self.overlap {
            Some(Overlap::Sliding(size)) if size % self.step != 0 => {
                self.start(time).max(self.start(time.saturating_add(size)).saturating_sub(size))
            }
            _ => self.start(time),
        }
    }

    /// The number of the first window that ends after `time`. The least time gives the least number.
    #[inline]
    pub(crate) fn number(self, time: i64) -> i64 {
        if time == i64::MIN { time } else { time.div_euclid(self.step) }
    }

    /// The windows that `time` is in.
    #[inline]
    pub(crate) fn lifetime(self, time: i64) -> Lifetime {
        let until = self.size().map_or(i64::MAX, |size| self.number(time.saturating_add(size)));
        Lifetime { from: self.number(time), until }
    }

    /// The earliest time whose lifetime lasts past `until`.
    pub(crate) fn first_time_outlasting(self, until: i64) -> i64 {
        let end = until.saturating_add(1).saturating_mul(self.step);
        self.size().map_or(i64::MAX, |size| end.saturating_sub(size))
    }

    /// The first window that gets no final record on account of a change with this lifetime.
    pub(crate) fn last_reported(self, lifetime: Lifetime) -> i64 {
        if self.is_all() { lifetime.from.saturating_add(1 + MAX_QUIET_STEPS) } else { lifetime.until }
    }

    /// `None` for all time.
    #[inline]
    pub(crate) fn size(self) -> Option<i64> {
        match self.overlap {
            None => Some(self.step),
            Some(Overlap::Sliding(size)) => Some(size),
            Some(Overlap::All) => None,
        }
    }

    pub(crate) fn is_all(self) -> bool {
        self.overlap == Some(Overlap::All)
    }

    /// For the samplers' options.
    pub(crate) fn window_steps(self) -> Option<u32> {
        let steps = |size: i64| size.unsigned_abs().div_ceil(self.step.unsigned_abs()) as u32;
        self.overlap.map(|_| self.size().map_or(ALL_STEPS, steps))
    }

    /// Whether stored settings can have come from a user's.
    pub(crate) fn is_valid(self) -> bool {
        self.step > 0
            && self.grace >= 0
            && self.size().is_none_or(|size| size >= self.step && size / self.step <= MAX_WINDOW_STEPS)
    }

    pub(crate) fn is_near(self, time: i64, rest: i64) -> bool {
        time <= rest.saturating_add(self.step.saturating_mul(NEAR_WINDOWS))
    }

    /// The first moment in the window whose last step starts at `start`, or `None` for all time.
    pub(crate) fn reach(self, start: i64) -> Option<i64> {
        self.size().map(|size| start.saturating_sub(size - self.step))
    }

    /// Of the window whose last step starts at `start`.
    pub(crate) fn span(self, start: i64) -> WindowSpan {
        WindowSpan {
            start: rfc_3339(self.reach(start).unwrap_or(0)),
            end: rfc_3339(start.saturating_add(self.step)),
        }
    }
}
