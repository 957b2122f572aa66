//! What a task keeps from one load of its partition to the next.

use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
        mpsc::{Receiver, RecvTimeoutError, Sender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use anyhow::Context as _;
use rdkafka::error::RDKafkaErrorCode as Code;

use crate::{
    engine::{Assignment, Commit, FatalError, START_OVER, TopicPartition},
    kafka::{
        fetch::{FetchError, Stream},
        group::Lease,
    },
    service::{
        context::ServiceContext, error::TaskError, request::CommitRequest, status::PartitionStatus,
        time::ProgressTimer,
    },
};

/// How the supervisor and a task speak to each other.
pub(in crate::service) struct TaskControl {
    pub lease: Arc<Lease>,
    /// Checkpoint, and then end.
    pub should_leave: AtomicBool,
    pub progress: ProgressTimer,
}

pub(super) struct Task<'a> {
    pub context: &'a ServiceContext,
    pub control: &'a TaskControl,
    pub topic_partition: TopicPartition,
    pub writer: Sender<CommitRequest>,
    pub status: PartitionStatus,
    /// The furthest that a restore has read since the partition last ran.
    pub restored_to: i64,
    /// How many commits have been handed to the writer since one was known to land.
    pub unconfirmed: u32,
}

impl<'a> Task<'a> {
    pub(super) fn may_commit(&self) -> bool {
        self.control.lease.is_held() && !self.context.failure.has_happened()
    }

    pub(super) fn is_leaving(&self) -> bool {
        self.control.should_leave.load(Ordering::Relaxed)
    }

    /// Whether there is any point in starting on more.
    pub(super) fn is_wanted(&self) -> bool {
        self.may_commit() && !self.is_leaving()
    }

    /// Notes progress. Loading and reading the same input again is none, if its commit fails each time.
    pub(super) fn note_progress(&self) {
        if self.unconfirmed < 2 {
            self.control.progress.note_progress();
        }
    }

    fn request(&self, assignment: &Assignment, mut commit: Commit) -> (CommitRequest, Receiver<()>) {
        commit.metadata.split = self.context.status.splits.stored(&self.topic_partition);
        CommitRequest::new(assignment, &self.control.lease, commit)
    }

    /// Hands a commit to the writer. The answer comes if it lands, and is cut off if it may not have.
    pub(super) fn submit(&self, assignment: &Assignment, commit: Commit) -> Receiver<()> {
        let (request, answer) = self.request(assignment, commit);
        _ = self.writer.send(request);
        answer
    }

    /// The same, once another thread has finished its estimates.
    pub(super) fn submit_later(
        &self,
        assignment: &Assignment,
        commit: Commit,
    ) -> anyhow::Result<(Receiver<()>, JoinHandle<()>)> {
        let (mut request, answer) = self.request(assignment, commit);
        let writer = self.writer.clone();
        let thread = thread::Builder::new().name("estimate".into()).spawn(move || {
            request.commit.output.finish();
            _ = writer.send(request);
        });
        Ok((answer, thread.context("can't start a thread")?))
    }

    /// Waits for the answer to a commit, for as long as the partition is this task's.
    pub(super) fn has_landed(&self, answer: &Receiver<()>) -> bool {
        while self.may_commit() {
            match answer.recv_timeout(Duration::from_millis(20)) {
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
                Ok(()) => {
                    self.note_progress();
                    return true;
                }
            }
        }
        false
    }

    pub(super) fn show(&self) {
        if self.control.lease.is_held() {
            self.context.status.set_partition(self.status.clone());
        }
    }

    /// Waits for its turn at a partition. `None` if the task is no longer wanted.
    pub(super) fn open(
        &self,
        topic_partition: &TopicPartition,
        offset: i64,
    ) -> Result<Option<Stream<'a>>, TaskError> {
        while self.is_wanted() {
            if let Some(stream) = self.context.fetcher.open(topic_partition, offset)? {
                return Ok(Some(stream));
            }
            self.note_progress();
            thread::sleep(Duration::from_millis(5));
        }
        Ok(None)
    }
}

/// Fails on errors after which the client would skip records, or try for ever. It retries the rest itself.
pub(super) fn check_fetch_error(
    topic_partition: &TopicPartition,
    error: &FetchError,
) -> Result<(), TaskError> {
    if let Some(error) = error.fatal_error(topic_partition) {
        return Err(TaskError::Fatal(error));
    }
    if error.code == Code::LogTruncation {
        return Err(lost_records(topic_partition, &error.reason).into());
    }
    tracing::warn!("reading {topic_partition}: {}", error.reason);
    Ok(())
}

pub(super) fn lost_records(topic_partition: &TopicPartition, reason: &str) -> FatalError {
    FatalError(format!(
        "the broker has lost records of {topic_partition} that were read already ({reason}); {START_OVER}"
    ))
}
