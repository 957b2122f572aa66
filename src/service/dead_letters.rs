//! How many records the whole app could not read, and why.

use std::sync::Mutex;

use serde::Serialize;

use crate::{
    limits::{MAX_DEAD_LETTER_REASONS, MAX_REASON_CHARS},
    lock::lock,
};

/// Written by the reader of the dead letters' topic, read by the HTTP server.
#[derive(Default)]
pub(crate) struct DeadLetterTally(Mutex<DeadLetterSummary>);

#[derive(Clone, Default)]
pub(crate) struct DeadLetterSummary {
    pub count: u64,
    /// There were more than it has read.
    pub is_partial: bool,
    /// The latest first.
    pub reasons: Vec<Reason>,
    /// Why it may be out of date.
    pub behind: Option<String>,
}

#[derive(Clone, Serialize)]
pub(crate) struct Reason {
    pub message: String,
    /// Since it last came into the list.
    pub count: u64,
    /// In milliseconds since the Unix epoch.
    pub last_at: i64,
}

impl DeadLetterTally {
    pub(super) fn add(&self, reason: &str, at: i64) {
        let (message, mut summary) =
            (String::from_iter(reason.chars().take(MAX_REASON_CHARS)), lock(&self.0));
        let known = summary.reasons.iter().position(|known| known.message == message);
        let count = known.map_or(0, |index| summary.reasons.remove(index).count) + 1;
        summary.reasons.insert(0, Reason { message, count, last_at: at });
        summary.reasons.truncate(MAX_DEAD_LETTER_REASONS);
        summary.count += 1;
    }

    /// Takes whether a pass over the topic left records out, or why it failed.
    pub(super) fn note_read(&self, read: Result<bool, String>) {
        let mut summary = lock(&self.0);
        summary.is_partial |= read == Ok(true);
        summary.behind = read.err();
    }

    pub(crate) fn summary(&self) -> DeadLetterSummary {
        lock(&self.0).clone()
    }
}
