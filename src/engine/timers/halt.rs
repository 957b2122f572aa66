//! Notices when an input partition has come to a halt, so that its last edges need not wait for more to be judged.

use super::clock::ReadThrough;
use crate::{
    alerts::{AlertSettings, EventClock},
    engine::peers::SpanProgress,
};

/// It has halted after a quarter of a step with no edge, within these bounds in milliseconds.
const LEAST_QUIET: i64 = 1000;
const MOST_QUIET: i64 = 10_000;

/// Nothing here is stored. A new owner only waits a little longer.
#[derive(Default)]
pub(crate) struct HaltWatch {
    /// How many records the clock has had, and since when.
    heard: Option<(u64, i64)>,
    has_halted: bool,
    pub read_through: Option<i64>,
}

impl HaltWatch {
    /// Returns whether it has halted.
    pub(super) fn tick(
        &mut self,
        clock: &EventClock,
        read: Option<ReadThrough>,
        now: i64,
        settings: &AlertSettings,
    ) -> bool {
        self.heard.take_if(|heard| heard.0 != clock.records());
        let (_, since) = *self.heard.get_or_insert((clock.records(), now));
        let quiet = (settings.step() / 4).clamp(LEAST_QUIET, MOST_QUIET);
        self.has_halted = read.is_some_and(|read| read.until - since.max(read.since) >= quiet);
        self.read_through = read.map(|read| read.until);
        self.has_halted
    }

    /// For the other input partitions.
    pub(crate) fn progress(&self, clock: &EventClock, read_through: Option<i64>) -> SpanProgress {
        let is_idle = self.has_halted && self.heard.is_some_and(|heard| heard.0 == clock.records());
        let step = if is_idle { clock.halted().map(|frontier| frontier.step) } else { clock.step() };
        SpanProgress { step, is_idle, read_through }
    }
}
