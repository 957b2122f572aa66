//! The service's clocks.

use std::{
    sync::Mutex,
    time::{Duration, Instant, SystemTime},
};

use crate::lock::lock;

/// When a thread last made progress, or had nothing to do.
pub(super) struct ProgressTimer(Mutex<Instant>);

impl ProgressTimer {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Instant::now()))
    }

    pub(super) fn note_progress(&self) {
        *lock(&self.0) = Instant::now();
    }

    pub(super) fn stall(&self) -> Duration {
        lock(&self.0).elapsed()
    }
}

/// Milliseconds since the Unix epoch, unmoved by any later setting of the machine's clock.
pub(super) struct Clock {
    started: Instant,
    since_epoch: Duration,
}

impl Clock {
    pub(super) fn new() -> Self {
        Self { started: Instant::now(), since_epoch: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() }
    }

    pub(super) fn now(&self) -> i64 {
        (self.since_epoch + self.started.elapsed()).as_millis() as i64
    }

    /// The later of that and the machine's clock, so that no record seems to come from the future after the machine
    /// has been suspended or its clock corrected.
    pub(super) fn present(&self) -> i64 {
        self.now().max(Self::new().now())
    }
}
