//! What the service's threads have in common.

use std::{
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
    time::{Duration, Instant, SystemTime},
};

use super::{member::Member, probation::Probation, survey::Survey, topology::Topology};
use crate::{
    config::{BadSettings, Settings},
    engine::{Setup, Stop},
    http::Status,
    kafka::fetch::Fetcher,
};

pub(super) struct Shared {
    pub settings: Settings,
    pub setup: Setup,
    pub status: Arc<Status>,
    pub topology: Topology,
    pub member: Member,
    pub fetcher: Fetcher,
    pub survey: Survey,
    pub probation: Probation,
    pub clock: Clock,
    /// About how many bytes a transaction can write in good time.
    pub budget: AtomicUsize,
    /// Of all this process's graphs.
    pub memory: AtomicUsize,
    /// When the writer last had nothing to do, or landed a commit.
    pub writer_pulse: Pulse,
    pub failure: Failure,
}

/// Why some work was broken off.
pub(super) enum Setback {
    /// It may well succeed if it is tried again.
    Passing(String),
    /// Only an operator can mend it.
    Fatal(anyhow::Error),
}

impl From<Stop> for Setback {
    fn from(stop: Stop) -> Self {
        Self::Fatal(match stop {
            Stop::Settings(message) => BadSettings(message).into(),
            Stop::Failed(_) => stop.into(),
        })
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

/// When a thread last showed that it is moving.
pub(super) struct Pulse(Mutex<Instant>);

impl Pulse {
    pub(super) fn new() -> Self {
        Self(Mutex::new(Instant::now()))
    }

    pub(super) fn beat(&self) {
        *lock(&self.0) = Instant::now();
    }

    pub(super) fn silence(&self) -> Duration {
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
}

/// A panic stops the service anyway, so a poisoned lock needn't cause another.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
