//! About how many bytes a transaction can write in good time, learned from those that went before.

use std::{
    sync::atomic::{AtomicUsize, Ordering},
    time::Duration,
};

use crate::limits::{MAX_TRANSACTION_BYTES, MIN_TRANSACTION_BYTES};

/// It grows within a few quick transactions, whereas one that is too large costs its whole timeout.
const FIRST: usize = 8 << 20;

/// Only the writer changes it.
pub(crate) struct TransactionSize(AtomicUsize);

impl TransactionSize {
    pub(crate) fn new() -> Self {
        Self(AtomicUsize::new(FIRST))
    }

    pub(crate) fn get(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }

    /// Aims at transactions that take one to three tenths of their timeout.
    pub(crate) fn fit(&self, bytes: usize, took: Duration, timeout: Duration) {
        let budget = self.get();
        if bytes >= budget / 16 {
            let fitted = match 10 * took.as_millis() / timeout.as_millis().clamp(1, 10_000) {
                // A small transaction says little of one that is many times its size.
                0 if took * (budget / bytes.max(1)).max(1) as u32 <= timeout / 4 => budget * 2,
                0..=2 => budget,
                _ => budget / 2,
            };
            self.0.store(fitted.clamp(MIN_TRANSACTION_BYTES, MAX_TRANSACTION_BYTES), Ordering::Relaxed);
        }
    }

    /// Returns whether the transaction's size may be what failed it.
    pub(crate) fn fit_after_failure(&self, bytes: usize, took: Duration, timeout: Duration) -> bool {
        let was_too_big = (bytes > 1 << 20 && took >= Duration::from_millis(900))
            || (bytes > MIN_TRANSACTION_BYTES && took >= timeout * 3 / 4);
        if was_too_big {
            self.0.fetch_min((bytes / 4).max(MIN_TRANSACTION_BYTES), Ordering::Relaxed);
        }
        was_too_big
    }
}
