//! The one thread that writes: it puts the partitions' commits into transactions, and sees them land.

use std::{
    hash::{BuildHasher, RandomState},
    sync::mpsc::{Receiver, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use rdkafka::{Offset, TopicPartitionList, consumer::ConsumerGroupMetadata, error::RDKafkaErrorCode as Code};

use super::{
    context::ServiceContext, counters::Outcome, error::TaskError, memory::release_free_memory,
    request::CommitRequest,
};
use crate::{
    config::BadSettings,
    engine::FatalError,
    kafka::{
        client::timeout_too_long,
        cluster::missing_acl,
        transaction::{MessageLimits, TransactionError, TransactionalProducer},
    },
    output::OutputKind,
};

/// How often a commit that surely didn't land is tried, before its partition is loaded afresh.
const TRIES: u32 = 3;
/// After a transaction this large, its memory is given back to the system.
const BURST_BYTES: usize = 4 << 20;

struct TransactionWriter<'a> {
    context: &'a ServiceContext,
    /// Each process has its own, since it is the group that fences writers.
    id: String,
    producer: Option<TransactionalProducer>,
    limits: MessageLimits,
}

/// The writer's thread. It ends when every sender has gone.
pub(super) fn run(context: &ServiceContext, requests: &Receiver<CommitRequest>) {
    let id = format!("{}-{:016x}", context.settings.app, RandomState::new().hash_one(std::process::id()));
    let mut writer = TransactionWriter { context, id, producer: None, limits: MessageLimits::new() };
    let mut batch = Vec::new();
    while !context.failure.has_happened() {
        if let Some(producer) = writer.producer.take_if(|producer| producer.has_abandoned_requests()) {
            discard(producer);
        }
        let outcome = if writer.producer.is_none() {
            writer.connect()
        } else if batch.is_empty() {
            context.writer_progress.note_progress();
            match requests.recv_timeout(Duration::from_millis(200)) {
                Ok(request) => batch.push(request),
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return,
            }
            let (mut bytes, room) = (batch[0].commit.bytes(), context.budget.get() / 8);
            while let Some(request) = (bytes < room).then(|| requests.try_recv().ok()).flatten() {
                bytes += request.commit.bytes();
                batch.push(request);
            }
            continue;
        } else {
            writer.write(&mut batch)
        };
        match outcome {
            Ok(()) => {}
            Err(TaskError::Retriable(reason)) => {
                tracing::warn!("{reason}");
                thread::sleep(Duration::from_millis(200));
            }
            Err(TaskError::Fatal(error)) => context.failure.raise(error),
        }
        batch.retain(|request: &CommitRequest| request.lease.is_held() && request.tries < TRIES);
    }
}

impl TransactionWriter<'_> {
    fn connect(&mut self) -> Result<(), TaskError> {
        self.limits = self.read_limits()?;
        let producer = TransactionalProducer::new(&self.context.settings, &self.id, &self.limits)
            .map_err(TaskError::Fatal)?;
        if let Err(failure) = producer.init(Duration::from_secs(15)) {
            discard(producer);
            self.explain(&failure)?;
            return Err(TaskError::Retriable(format!(
                "transactions can't start yet ({}). With fewer than three brokers, Kafka needs \
                 transaction.state.log.replication.factor and transaction.state.log.min.isr set to 1",
                failure.reason
            )));
        }
        self.producer = Some(producer);
        Ok(())
    }

    fn read_limits(&self) -> anyhow::Result<MessageLimits> {
        let Some(cluster) = &self.context.topology.cluster else { return Ok(MessageLimits::new()) };
        let limit = |topic: &str| Ok((topic.to_owned(), cluster.max_message_bytes(topic)?));
        self.context.topology.written().into_iter().map(limit).collect()
    }

    /// One try. What is left in `batch` should be tried again.
    fn write(&mut self, batch: &mut Vec<CommitRequest>) -> Result<(), TaskError> {
        let context = self.context;
        context.topology.verify()?;
        // That may have waited out an outage.
        let Some(producer) = self.producer.as_ref().filter(|producer| !producer.has_abandoned_requests())
        else {
            return Ok(());
        };
        // Leases are checked after the generation is read. They end before the group moves on, so a
        // lease that still holds was good in that generation, and the broker refuses any other.
        let credentials = context.member.credentials();
        if let Some((membership, _)) = &credentials {
            batch.retain(|request| request.lease.is_held_by(membership));
        }
        let Some((_, group)) =
            credentials.filter(|(membership, _)| membership.is_in_group() && !batch.is_empty())
        else {
            thread::sleep(Duration::from_millis(20));
            return Ok(());
        };
        let (started, bytes) = (Instant::now(), batch.iter().map(|request| request.commit.bytes()).sum());
        let outcome = self.transact(producer, batch, group);
        let metrics = &context.status.metrics;
        match outcome {
            Ok(()) => {
                metrics.transaction(Outcome::Committed, started.elapsed());
                context.budget.fit(bytes, started.elapsed(), producer.timeout);
                batch.drain(..).for_each(|request| self.landed(&request));
                if bytes > BURST_BYTES {
                    release_free_memory();
                }
                Ok(())
            }
            Err(failure) => {
                let outcome = if failure.is_in_doubt { Outcome::Failed } else { Outcome::Aborted };
                metrics.transaction(outcome, started.elapsed());
                // A commit that is too big for the time would be too big again.
                if failure.is_in_doubt
                    || context.budget.fit_after_failure(bytes, started.elapsed(), producer.timeout)
                {
                    batch.clear();
                }
                self.recover(failure, batch)
            }
        }
    }

    fn transact(
        &self,
        producer: &TransactionalProducer,
        batch: &mut [CommitRequest],
        group: ConsumerGroupMetadata,
    ) -> Result<(), TransactionError> {
        let room = self.limits.get(&self.context.topology.dead_letters).map_or(usize::MAX, |&limit| limit);
        let mut offsets = TopicPartitionList::new();
        for CommitRequest { assignment, commit, .. } in batch.iter_mut() {
            let mut element = offsets
                .add_partition(&assignment.topic_partition.topic, assignment.topic_partition.partition);
            element.set_offset(Offset::Offset(commit.offset))?;
            element.set_metadata(commit.metadata.to_json());
            for write in &mut commit.writes {
                write.cut_dead_letter(room.min(producer.largest_record.0));
            }
        }
        let transaction = producer.begin(offsets, group)?;
        batch.iter().try_for_each(|request| request.send(&transaction, &self.context.topology))?;
        transaction.commit()
    }

    fn landed(&self, CommitRequest { commit, landed, .. }: &CommitRequest) {
        let (metrics, counts) = (&self.context.status.metrics, commit.counts);
        metrics.records.inc_by(counts.records);
        metrics.edges.inc_by(counts.edges);
        metrics.repartitioned_edges.inc_by(counts.repartitioned_edges);
        metrics.deletions.inc_by(counts.deletions);
        metrics.dead_letters.inc_by(counts.dead_letters);
        metrics.late_edges.inc_by(counts.late_edges);
        metrics.estimates.inc_by(commit.output.count_of(OutputKind::Estimate));
        metrics.node_records.inc_by(commit.output.count_of(OutputKind::Node));
        metrics.alerts.inc_by(commit.output.count_of(OutputKind::Alert));
        metrics.checkpoints.inc_by(commit.checkpoint.is_some().into());
        self.context.writer_progress.note_progress();
        let _ = landed.send(());
    }

    fn recover(
        &mut self,
        mut failure: TransactionError,
        batch: &mut [CommitRequest],
    ) -> Result<(), TaskError> {
        let is_stale = matches!(
            failure.code,
            Code::IllegalGeneration | Code::UnknownMemberId | Code::RebalanceInProgress
        );
        let is_aborted =
            !failure.is_in_doubt && self.producer.as_ref().is_some_and(TransactionalProducer::abort);
        if is_stale && is_aborted {
            tracing::debug!("a transaction met a rebalance: {}", failure.reason);
            thread::sleep(Duration::from_millis(50));
            return Ok(());
        }
        // A new producer with the same id settles whatever the old one left open.
        let mut client_limit = None;
        if let Some(producer) = self.producer.take() {
            // A refused record spoils the transaction before it is itself reported.
            if let (None, Err(cause)) = (&failure.topic, producer.delivery_error()) {
                failure = cause;
            }
            client_limit = Some(producer.largest_record);
            discard(producer);
        }
        batch.iter_mut().for_each(|request| request.tries += 1);
        let topic_limit = failure.topic.as_ref().and_then(|topic| self.limits.get(topic));
        if let Some((bytes, property)) = client_limit.filter(|(bytes, _)| Some(bytes) < topic_limit)
            && failure.code == Code::MessageSizeTooLarge
        {
            return Err(FatalError(format!(
                "a record is larger than the {bytes} bytes that kafka.properties.{property} allows. Nothing is \
                 lost: raise that limit or unset it, and start graphtap again"
            )).into());
        }
        self.explain(&failure)?;
        Err(TaskError::Retriable(format!(
            "a transaction failed, and its work will be redone: {}",
            failure.reason
        )))
    }

    /// Fails if trying again won't help.
    fn explain(&self, failure: &TransactionError) -> Result<(), TaskError> {
        let (app, topic) = (&self.context.settings.app, failure.topic.as_deref().unwrap_or("of graphtap's"));
        let error = match failure.code {
            Code::TransactionalIdAuthorizationFailed => {
                missing_acl("Write", &format!("transactional ids that start with {app}"))
            }
            Code::GroupAuthorizationFailed => missing_acl("Read", &format!("the group {app}")),
            Code::TopicAuthorizationFailed => missing_acl("Write", &format!("the topic {topic}")),
            Code::ClusterAuthorizationFailed => missing_acl("IdempotentWrite", "the cluster"),
            // If the limit has just been lowered, smaller batches may do.
            Code::MessageSizeTooLarge | Code::MessageBatchTooLarge if self.read_limits()? == self.limits => {
                BadSettings(format!(
                    "a record is too large for the topic {topic}, whose max.message.bytes is {}. Nothing is lost: \
                     raise that limit to 1048588 or more, and start graphtap again",
                    self.limits.get(topic).copied().unwrap_or_default()
                ))
            }
            Code::OffsetMetadataTooLarge => BadSettings(
                "the brokers refuse the note that graphtap keeps with each offset. Nothing is lost: raise their \
                 offset.metadata.max.bytes to 4096 or more, and start graphtap again"
                    .into(),
            ),
            Code::InvalidTransactionTimeout => return Err(TaskError::Fatal(timeout_too_long().into())),
            Code::UnsupportedFeature
            | Code::InvalidRecord
            | Code::InvalidTimestamp => {
                BadSettings(format!("Kafka refuses graphtap's writes: {}", failure.reason))
            }
            _ => return Ok(()),
        };
        Err(TaskError::Fatal(error.into()))
    }
}

/// Closing a client has no deadline.
fn discard(producer: TransactionalProducer) {
    thread::spawn(move || drop(producer));
}
