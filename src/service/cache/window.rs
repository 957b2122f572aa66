//! Where a window stands in event time, as far as its estimates show that.

use crate::{
    graph::{EstimateRecord, WindowSpan},
    pipeline::window::{FAST_CLOCK, Windowing},
};

/// Open ones sort first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct CachedWindow {
    pub is_final: bool,
    /// In milliseconds since the Unix epoch.
    pub end: i64,
    /// It had not begun when its estimate was published.
    pub is_future: bool,
}

impl CachedWindow {
    pub(super) fn of(record: &EstimateRecord, at: i64, windowing: Option<Windowing>) -> Option<Self> {
        let end = Self::end_of(record.window.as_ref()?)?;
        let is_future =
            windowing.is_some_and(|it| end.saturating_sub(it.step) > at.saturating_add(FAST_CLOCK));
        Some(Self { is_final: record.is_final, end, is_future })
    }

    pub(super) fn end_of(window: &WindowSpan) -> Option<i64> {
        window.end.parse().ok().map(jiff::Timestamp::as_millisecond)
    }

    /// Windows close in order, so a final estimate also ends the open windows before its own.
    pub(super) fn supersedes(self, old: Self) -> bool {
        if self.is_final { old.is_final || old.end <= self.end } else { old.end == self.end }
    }

    /// Whether event time can be in this window while an earlier one is still open. If not, its edges are strays.
    pub(super) fn is_reached_while_open(self, earlier: Self, windowing: Windowing) -> bool {
        !self.is_future
            && self.end.saturating_sub(windowing.step) <= earlier.end.saturating_add(windowing.grace)
    }
}
