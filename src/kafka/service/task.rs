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

use anyhow::anyhow;
use rdkafka::error::RDKafkaErrorCode as Code;

use super::{flow::Flow, member::Lease, request::Request, setback::Setback, shared::Shared, time::Pulse};
use crate::{
    engine::{Place, START_OVER, Stop},
    http::PartitionStatus,
    kafka::{
        cluster::lacks,
        fetch::{Stream, is_unreadable},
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
}

impl<'a> Task<'a> {
    /// Restores, replays and counts. Whenever a commit is in doubt, it starts again from what Kafka holds.
    pub(super) fn run(shared: &'a Shared, signals: &'a Signals, place: Place, writer: Sender<Request>) {
        let blank = PartitionStatus::new(&place.topic, place.partition);
        let mut task = Self { shared, signals, place, writer, shown: blank.clone() };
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

    pub(super) fn show(&self) {
        self.signals.pulse.beat();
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
            self.signals.pulse.beat();
            thread::sleep(Duration::from_millis(5));
        }
        Ok(None)
    }
}

/// Fails on errors after which the client would skip records, or try for ever. It retries the rest itself.
pub(super) fn judge_trouble(place: &Place, code: Code, reason: &str) -> Result<(), Setback> {
    match code {
        Code::TopicAuthorizationFailed => {
            Err(Setback::Fatal(lacks("Read", &format!("the topic {}", place.topic)).into()))
        }
        _ if is_unreadable(code) => {
            Err(Setback::Fatal(anyhow!("{place} holds a batch that can't be read: {reason}")))
        }
        Code::LogTruncation => Err(Stop(format!(
            "the broker has lost records of {place} that were read already ({reason}); {START_OVER}"
        ))
        .into()),
        _ => {
            tracing::warn!("reading {place}: {reason}");
            Ok(())
        }
    }
}
