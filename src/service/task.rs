//! One partition's thread, from its assignment to its hand-over.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::Sender,
    },
    thread,
    time::Duration,
};

use rdkafka::error::RDKafkaErrorCode as Code;

use super::{
    flow::Flow, request::Request, setback::Setback, shared::Shared, status::PartitionStatus, time::Pulse,
};
use crate::{
    engine::{Place, START_OVER, Stop},
    kafka::{
        fetch::{Stream, Trouble},
        group::Lease,
    },
};

/// How the supervisor and a task speak to each other.
pub(super) struct Signals {
    pub lease: Arc<Lease>,
    /// Checkpoint, and then end.
    pub should_leave: AtomicBool,
    pub pulse: Pulse,
}

pub(super) struct Task<'a> {
    pub shared: &'a Shared,
    pub signals: &'a Signals,
    pub place: Place,
    pub writer: Sender<Request>,
    pub shown: PartitionStatus,
    /// The furthest that a restore has read since the partition last ran.
    pub restored_to: i64,
    /// How many commits have been handed to the writer since one was known to land.
    pub unconfirmed: u32,
}

impl<'a> Task<'a> {
    /// Restores, replays and counts. Whenever a commit is in doubt, it starts again from what Kafka holds.
    pub(super) fn run(shared: &'a Shared, signals: &'a Signals, place: Place, writer: Sender<Request>) {
        let blank = PartitionStatus::new(&place.topic, place.partition);
        let mut task =
            Self { shared, signals, place, writer, shown: blank.clone(), restored_to: 0, unconfirmed: 0 };
        while task.is_wanted() {
            task.shown = blank.clone();
            task.show();
            let outcome = task.restore().and_then(|restored| match restored {
                Some((engine, site)) => Flow::new(&mut task, engine, site).run(),
                None => Ok(()),
            });
            match outcome {
                Ok(()) => return,
                Err(Setback::Fatal(error)) => return shared.failure.raise(error),
                Err(Setback::Passing(reason)) if task.is_wanted() => {
                    tracing::warn!("loading {} again: {reason}", task.place);
                    thread::sleep(Duration::from_millis(200));
                }
                Err(Setback::Passing(_)) => {}
            }
        }
    }

    pub(super) fn may_commit(&self) -> bool {
        self.signals.lease.is_held() && !self.shared.failure.has_happened()
    }

    pub(super) fn is_leaving(&self) -> bool {
        self.signals.should_leave.load(Ordering::Relaxed)
    }

    /// Whether there is any point in starting on more.
    pub(super) fn is_wanted(&self) -> bool {
        self.may_commit() && !self.is_leaving()
    }

    /// Notes progress. Loading and reading the same input again is none, if its commit fails each time.
    pub(super) fn beat(&self) {
        if self.unconfirmed < 2 {
            self.signals.pulse.beat();
        }
    }

    pub(super) fn show(&self) {
        if self.signals.lease.is_held() {
            self.shared.status.set_partition(self.shown.clone());
        }
    }

    /// Waits for its turn at a partition. `None` if the task is no longer wanted.
    pub(super) fn open(&self, place: &Place, offset: i64) -> Result<Option<Stream<'a>>, Setback> {
        while self.is_wanted() {
            if let Some(stream) = self.shared.fetcher.open(place, offset)? {
                return Ok(Some(stream));
            }
            self.beat();
            thread::sleep(Duration::from_millis(5));
        }
        Ok(None)
    }
}

/// Fails on errors after which the client would skip records, or try for ever. It retries the rest itself.
pub(super) fn judge_trouble(place: &Place, trouble: &Trouble) -> Result<(), Setback> {
    if let Some(error) = trouble.lasting_error(place) {
        return Err(Setback::Fatal(error));
    }
    if trouble.code == Code::LogTruncation {
        return Err(lost_records(place, &trouble.reason).into());
    }
    tracing::warn!("reading {place}: {}", trouble.reason);
    Ok(())
}

pub(super) fn lost_records(place: &Place, reason: &str) -> Stop {
    Stop(format!("the broker has lost records of {place} that were read already ({reason}); {START_OVER}"))
}
