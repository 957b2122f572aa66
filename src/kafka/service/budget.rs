//! About how many bytes a transaction can write in good time, learned from those that went before.

use std::{
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};

use crate::limits::MAX_TRANSACTION_BYTES;

const LEAST: usize = 1 << 20;

/// Only the writer changes it.
pub(super) struct Budget(AtomicUsize);

impl Budget {
    pub(super) fn new() -> Self {
        Self(AtomicUsize::new(MAX_TRANSACTION_BYTES))
    }

    pub(super) fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }

    /// Aims at transactions that take one to three tenths of their timeout.
    pub(super) fn fit(&self, bytes: usize, took: Duration, timeout: Duration) {
        let budget = self.get();
        if bytes >= budget / 16 {
            let fitted = match 10 * took.as_millis() / timeout.as_millis().clamp(1, 10_000) {
                0 => budget * 2,
                1..=2 => budget,
                _ => budget / 2,
            };
            self.0.store(fitted.clamp(LEAST, MAX_TRANSACTION_BYTES), Ordering::Relaxed);
        }
    }

    /// Returns whether the transaction's size may be what failed it.
    pub(super) fn fit_after_miss(&self, bytes: usize, took: Duration) -> bool {
        let was_too_big = bytes > LEAST && took >= Duration::from_millis(900);
        if was_too_big {
            self.0.fetch_min((bytes / 2).max(LEAST), Ordering::Relaxed);
        }
        was_too_big
    }
}
