//! What breaks work off, and what stops the service.

use std::sync::{
    Mutex,
    atomic::{AtomicBool, Ordering},
};

use crate::{config::BadSettings, engine::Stop, lock::lock};

/// Why some work was broken off.
pub(super) enum Setback {
    /// It may well succeed if it is tried again.
    Passing(String),
    /// Only an operator can mend it.
    Fatal(anyhow::Error),
}

impl From<Stop> for Setback {
    fn from(stop: Stop) -> Self {
        Self::Fatal(stop.into())
    }
}

/// Calls to the cluster say `BadSettings` for all that waiting won't mend.
impl From<anyhow::Error> for Setback {
    fn from(error: anyhow::Error) -> Self {
        if error.is::<BadSettings>() { Self::Fatal(error) } else { Self::Passing(format!("{error:#}")) }
    }
}

/// The first error that stops the service.
#[derive(Default)]
pub(super) struct Failure {
    has_happened: AtomicBool,
    error: Mutex<Option<anyhow::Error>>,
}

impl Failure {
    pub(super) fn raise(&self, error: anyhow::Error) {
        let mut first = lock(&self.error);
        if !self.has_happened.swap(true, Ordering::SeqCst) {
            *first = Some(error);
        }
    }

    pub(super) fn has_happened(&self) -> bool {
        self.has_happened.load(Ordering::SeqCst)
    }

    pub(super) fn take(&self) -> Option<anyhow::Error> {
        lock(&self.error).take()
    }
}
