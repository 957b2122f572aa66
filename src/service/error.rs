//! What breaks work off, and what stops the service.

use std::sync::{
    Mutex,
    atomic::{AtomicBool, Ordering},
};

use crate::{config::BadSettings, engine::FatalError, lock::lock};

/// Why some work was broken off.
pub(super) enum TaskError {
    /// It may well succeed if it is tried again.
    Retriable(String),
    /// Only an operator can mend it.
    Fatal(anyhow::Error),
}

impl From<FatalError> for TaskError {
    fn from(stop: FatalError) -> Self {
        Self::Fatal(stop.into())
    }
}

/// Calls to the cluster say `BadSettings` for all that waiting won't mend.
impl From<anyhow::Error> for TaskError {
    fn from(error: anyhow::Error) -> Self {
        if error.is::<BadSettings>() { Self::Fatal(error) } else { Self::Retriable(format!("{error:#}")) }
    }
}

/// The first error that stops the service.
#[derive(Default)]
pub(super) struct FirstError {
    has_happened: AtomicBool,
    error: Mutex<Option<anyhow::Error>>,
}

impl FirstError {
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
