//! Drives a restored engine: records in, ticks, and one commit at a time out, without waiting for it.

mod health;
mod queries;
mod report;

use std::{
    panic,
    sync::{
        atomic::Ordering,
        mpsc::{Receiver, RecvTimeoutError},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant, SystemTime},
};

use rdkafka::error::RDKafkaErrorCode as Code;

use self::{health::Health, queries::Inbox};
use super::state::{Task, check_fetch_error, lost_records};
use crate::{
    config::Start,
    engine::{Assignment, ConsumerRecord, Engine, FatalError, RecordError, TaskKind, truncated},
    kafka::{
        cluster::OffsetSpec,
        fetch::{FetchError, Item, Message, Stream},
    },
    output::OutputKind,
    service::error::TaskError,
    units::show_bytes,
};

/// How much is read between looks at the clock and the lease, where records are large.
const STRIDE_BYTES: usize = 256 << 10;
const MAINTAIN_EVERY: Duration = Duration::from_millis(20);

pub(super) struct RunLoop<'t, 'a> {
    task: &'t mut Task<'a>,
    engine: Engine,
    assignment: Assignment,
    in_flight: Option<InFlight>,
    /// Why the next record can't be read yet, and when that was last found.
    blocked: Option<(String, Instant)>,
    observed_at: Option<i64>,
    health: Health,
    inbox: Inbox,
    /// What the last commit that was asked for says of split keys.
    split: serde_json::Value,
    /// This partition's part in the process's total.
    memory: usize,
    has_advised: bool,
}

/// A commit that has yet to land.
struct InFlight {
    answer: Receiver<()>,
    /// The one that it completes.
    checkpoint: Option<i64>,
    /// The thread that makes its estimates while counting goes on, if one does, and since when.
    estimating: Option<(JoinHandle<()>, i64)>,
}

fn in_doubt() -> TaskError {
    TaskError::Retriable("its last commit may not have landed".into())
}

impl<'t, 'a> RunLoop<'t, 'a> {
    pub(super) fn new(task: &'t mut Task<'a>, engine: Engine, assignment: Assignment) -> Self {
        task.status.checkpoint_at = Some(SystemTime::now());
        Self {
            inbox: Inbox::new(task.context.status.queries.open(&assignment.topic_partition)),
            split: serde_json::Value::Null,
            task,
            engine,
            assignment,
            in_flight: None,
            blocked: None,
            observed_at: None,
            health: Health::default(),
            memory: 0,
            has_advised: false,
        }
    }

    /// Returns once the partition is handed over or lost.
    pub(super) fn run(mut self) -> Result<(), TaskError> {
        let outcome = self.poll_until_done();
        // Loading again while a commit of this process can still land would count its records twice.
        while self.in_flight.is_some() && self.task.may_commit() && self.await_commit(MAINTAIN_EVERY).is_ok()
        {
        }
        self.task.context.memory.fetch_sub(self.memory, Ordering::Relaxed);
        outcome
    }

    fn poll_until_done(&mut self) -> Result<(), TaskError> {
        let (mut stream, mut maintained_at) = (None, None);
        while self.task.may_commit() {
            let (is_leaving, budget) = (self.task.is_leaving(), self.task.context.budget.get());
            if is_leaving || self.is_full(budget) || self.is_held_up() {
                self.await_commit(MAINTAIN_EVERY)?;
            } else if let Some(open) = &mut stream {
                if !self.read(open)? {
                    stream = None;
                }
            } else {
                stream = self.task.open(&self.assignment.topic_partition, self.engine.offset())?;
            }
            self.answer_queries()?;
            let is_urgent = is_leaving || self.is_full(budget);
            if is_urgent || maintained_at.is_none_or(|at: Instant| at.elapsed() >= MAINTAIN_EVERY) {
                maintained_at = Some(Instant::now());
                self.maintain()?;
                if self.in_flight.is_none() && !self.commit(budget, is_leaving)? && is_leaving {
                    break;
                }
            }
        }
        Ok(())
    }

    /// Under the startup guard no commit can make room, and the guard itself is the bound.
    fn is_full(&self, budget: usize) -> bool {
        self.engine.is_full(budget) && self.task.context.startup_guard.is_over()
    }

    #[inline]
    fn is_held_up(&self) -> bool {
        self.engine.pause_reason().is_some()
            || self.task.context.startup_guard.holds(&self.engine)
            || self.blocked.as_ref().is_some_and(|(_, at)| at.elapsed() < Duration::from_millis(500))
    }

    /// Takes the records that are ready. Returns false if the stream must be opened again.
    fn read(&mut self, stream: &mut Stream) -> Result<bool, TaskError> {
        self.fill(
            stream,
            if self.in_flight.is_some() { MAINTAIN_EVERY } else { Duration::from_millis(100) },
        )?;
        self.engine.set_present(self.task.context.clock.present());
        let mut bytes = 0;
        while let Some(item) = stream.peek() {
            match item {
                Item::Record(message) if !self.take(message)? => break,
                Item::Record(message) => bytes += message.value().map_or(0, <[u8]>::len),
                Item::End(offset) => self.engine.reach(offset)?,
                Item::Error(FetchError { code: Code::AutoOffsetReset, reason }) => {
                    return self.relocate(&reason).map(|()| false);
                }
                Item::Error(error) => check_fetch_error(&self.assignment.topic_partition, &error)?,
                Item::Retry => {}
            }
            stream.advance();
            if bytes > STRIDE_BYTES || self.is_held_up() {
                break;
            }
        }
        Ok(true)
    }

    /// Returns false if the record has to wait.
    #[inline]
    fn take(&mut self, message: Message) -> Result<bool, FatalError> {
        let record = message.record(self.engine.reads_headers());
        let (offset, timestamp) = (message.offset(), message.timestamp());
        match self.engine.take(&ConsumerRecord {
            offset,
            timestamp,
            record,
            headers: &|| message.owned_headers(),
        }) {
            Ok(()) => self.blocked = None,
            Err(RecordError::Fatal(error)) => return Err(error),
            Err(RecordError::Retriable(reason)) => {
                tracing::warn!("{} is paused at offset {offset}: {reason}", self.assignment.topic_partition);
                self.blocked = Some((reason, Instant::now()));
            }
        }
        Ok(self.blocked.is_none())
    }

    /// The broker doesn't have the offset that was asked for.
    fn relocate(&mut self, reason: &str) -> Result<(), TaskError> {
        let (topology, topic_partition, offset) =
            (&self.task.context.topology, &self.assignment.topic_partition, self.engine.offset());
        topology.verify()?;
        if reason.contains("truncation") {
            return Err(lost_records(topic_partition, reason).into());
        }
        let Some(cluster) = &topology.cluster else {
            return Err(FatalError(format!("reading {topic_partition}: {reason}")).into());
        };
        let offsets = cluster.offset_range(topic_partition, OffsetSpec::End)?;
        if offsets.end < offset {
            return Err(truncated(topic_partition, offset, offsets.end).into());
        }
        Ok(self.engine.skip_deleted(offsets.start)?)
    }

    fn await_commit(&mut self, timeout: Duration) -> Result<(), TaskError> {
        let Some(in_flight) = self.in_flight.take() else {
            thread::sleep(timeout);
            return Ok(());
        };
        match in_flight.answer.recv_timeout(timeout) {
            Err(RecvTimeoutError::Timeout) => self.in_flight = Some(in_flight),
            Err(RecvTimeoutError::Disconnected) => {
                if let Some(Err(bug)) = in_flight.estimating.map(|(thread, _)| thread.join()) {
                    panic::resume_unwind(bug);
                }
                return Err(in_doubt());
            }
            Ok(()) => {
                self.task.unconfirmed = 0;
                self.task.note_progress();
                // A checkpoint's commits need time between the estimates.
                if let Some((_, since)) = in_flight.estimating {
                    let now = self.task.context.clock.now();
                    self.engine.postpone_estimates(now + (now - since));
                }
                if let Some(offset) = in_flight.checkpoint {
                    self.task.status.checkpoint_at = Some(SystemTime::now());
                    if self.assignment.kind == TaskKind::Aggregate {
                        self.task.context.monitor.purge_before(&self.assignment.topic_partition, offset);
                    }
                }
            }
        }
        Ok(())
    }

    /// Returns whether there was anything to commit.
    fn commit(&mut self, budget: usize, is_leaving: bool) -> Result<bool, TaskError> {
        let context = self.task.context;
        // "Latest" has to be pinned at once, or a restart would skip what came in between.
        let pins_start = context.settings.input.start == Start::Latest && self.engine.has_read_nothing();
        if !context.startup_guard.is_over() && !pins_start {
            return Ok(false);
        }
        if self.engine.must_stream() {
            return self.stream_checkpoint(budget).map(|()| true);
        }
        let began_at = context.clock.now();
        let Some(commit) = self.engine.next_commit(began_at, budget, is_leaving)? else {
            // A commit whose answer was lost has turned out to have landed.
            if self.health.is_at_end {
                self.task.unconfirmed = 0;
            }
            return Ok(false);
        };
        self.log(&commit);
        let checkpoint = commit.checkpoint;
        if commit.output.count_of(OutputKind::Estimate) > 0 {
            // However long estimates take, counting gets as long between them.
            let now = context.clock.now();
            self.engine.postpone_estimates(now + (now - began_at));
        }
        self.in_flight = Some(if commit.output.is_finished() {
            InFlight { answer: self.task.submit(&self.assignment, commit), checkpoint, estimating: None }
        } else {
            let (answer, thread) = self.task.submit_later(&self.assignment, commit)?;
            InFlight { answer, checkpoint, estimating: Some((thread, began_at)) }
        });
        self.task.unconfirmed += 1;
        Ok(true)
    }

    /// Each commit is made while the one before it lands.
    fn stream_checkpoint(&mut self, budget: usize) -> Result<(), TaskError> {
        let (task, assignment) = (&*self.task, &self.assignment);
        let (mut last, mut has_failed) = (None, false);
        self.engine.stream_checkpoint(budget, &mut |commit| {
            has_failed = !last.take().is_none_or(|answer| task.has_landed(&answer));
            last = (!has_failed).then(|| task.submit(assignment, commit));
            !has_failed
        });
        if has_failed || !last.is_none_or(|answer| task.has_landed(&answer)) {
            return Err(in_doubt());
        }
        Ok(())
    }

    /// All that needn't be done for every batch.
    fn maintain(&mut self) -> Result<(), TaskError> {
        let context = self.task.context;
        if self.in_flight.is_some() {
            self.await_commit(Duration::ZERO)?;
        }
        let (view, topic_partition) = (context.monitor.latest(), &self.assignment.topic_partition);
        let seen = view.as_ref().and_then(|view| view.of(topic_partition));
        if let Some(seen) = seen.as_ref().filter(|seen| Some(seen.at) != self.observed_at) {
            self.observed_at = Some(seen.at);
            self.engine.observe(seen);
        }
        self.engine.tick(context.clock.now())?;
        let split = context.status.splits.stored(topic_partition);
        if split != self.split {
            self.split = split;
            self.engine.request_commit();
        }
        context.startup_guard.check(topic_partition, &self.engine)?;
        self.engine.take_notices().iter().for_each(|notice| tracing::warn!("{notice}"));
        let end = seen.map(|seen| seen.end);
        self.show(end);
        self.watch_progress(end);
        Ok(self.count_memory()?)
    }

    fn count_memory(&mut self) -> Result<(), FatalError> {
        let (context, now) = (self.task.context, self.task.status.memory_bytes);
        let change = now.wrapping_sub(std::mem::replace(&mut self.memory, now));
        let total = context.memory.fetch_add(change, Ordering::Relaxed).wrapping_add(change);
        match context.settings.state.memory_total {
            Some(limit) if total > limit => Err(FatalError(format!(
                "this process's graphs need {}, which is more than state.memory_total ({}). Raise that limit, \
                 start more instances, or lower state.memory_per_partition",
                show_bytes(total),
                show_bytes(limit)
            ))),
            _ => Ok(()),
        }
    }
}
