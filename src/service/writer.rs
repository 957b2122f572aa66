//! The one thread that writes: it puts the partitions' commits into transactions, and sees them land.

use std::{
    hash::{BuildHasher, RandomState},
    sync::mpsc::{Receiver, RecvTimeoutError},
    thread,
    time::{Duration, Instant},
};

use rdkafka::{Offset, TopicPartitionList, consumer::ConsumerGroupMetadata, error::RDKafkaErrorCode as Code};

use super::{metrics::Outcome, request::Request, setback::Setback, shared::Shared};
use crate::{
    config::BadSettings,
    engine::Stop,
    kafka::{
        client::timeout_too_long,
        cluster::lacks,
        transaction::{Limits, Miss, Transactor},
    },
};

/// How often a commit that surely didn't land is tried, before its partition is loaded afresh.
const TRIES: u32 = 3;
/// After a transaction this large, its memory is given back to the system.
const BURST_BYTES: usize = 4 << 20;

struct Writer<'a> {
    shared: &'a Shared,
    /// Each process has its own, since it is the group that fences writers.
    id: String,
    transactor: Option<Transactor>,
    limits: Limits,
}

/// The writer's thread. It ends when every sender has gone.
pub(super) fn run(shared: &Shared, requests: &Receiver<Request>) {
    let id = format!("{}-{:016x}", shared.settings.app, RandomState::new().hash_one(std::process::id()));
    let mut writer = Writer { shared, id, transactor: None, limits: Limits::new() };
    let mut batch = Vec::new();
    while !shared.failure.has_happened() {
        if let Some(transactor) = writer.transactor.take_if(|transactor| transactor.has_strays()) {
            discard(transactor);
        }
        let outcome = if writer.transactor.is_none() {
            writer.connect()
        } else if batch.is_empty() {
            shared.writer_pulse.beat();
            match requests.recv_timeout(Duration::from_millis(200)) {
                Ok(request) => batch.push(request),
                Err(RecvTimeoutError::Timeout) => continue,
                Err(RecvTimeoutError::Disconnected) => return,
            }
            let (mut bytes, room) = (batch[0].commit.bytes(), shared.budget.get() / 8);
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
            Err(Setback::Passing(reason)) => {
                tracing::warn!("{reason}");
                thread::sleep(Duration::from_millis(200));
            }
            Err(Setback::Fatal(error)) => shared.failure.raise(error),
        }
        batch.retain(|request: &Request| request.lease.is_held() && request.tries < TRIES);
    }
}

impl Writer<'_> {
    fn connect(&mut self) -> Result<(), Setback> {
        self.limits = self.read_limits()?;
        let transactor =
            Transactor::new(&self.shared.settings, &self.id, &self.limits).map_err(Setback::Fatal)?;
        if let Err(miss) = transactor.init(Duration::from_secs(15)) {
            discard(transactor);
            self.explain(&miss)?;
            return Err(Setback::Passing(format!(
                "transactions can't start yet ({}). With fewer than three brokers, Kafka needs \
                 transaction.state.log.replication.factor and transaction.state.log.min.isr set to 1",
                miss.reason
            )));
        }
        self.transactor = Some(transactor);
        Ok(())
    }

    fn read_limits(&self) -> anyhow::Result<Limits> {
        let Some(cluster) = &self.shared.topology.cluster else { return Ok(Limits::new()) };
        let limit = |topic: &str| Ok((topic.to_owned(), cluster.max_message_bytes(topic)?));
        self.shared.topology.written().into_iter().map(limit).collect()
    }

    /// One try. What is left in `batch` should be tried again.
    fn write(&mut self, batch: &mut Vec<Request>) -> Result<(), Setback> {
        let shared = self.shared;
        shared.topology.verify()?;
        // That may have waited out an outage.
        let Some(transactor) = self.transactor.as_ref().filter(|transactor| !transactor.has_strays()) else {
            return Ok(());
        };
        // Leases are checked after the generation is read. They end before the group moves on, so a
        // lease that still holds was good in that generation, and the broker refuses any other.
        let credentials = shared.member.credentials();
        if let Some((identity, _)) = &credentials {
            batch.retain(|request| request.lease.is_held_by(identity));
        }
        let Some((_, group)) =
            credentials.filter(|(identity, _)| identity.is_in_group() && !batch.is_empty())
        else {
            thread::sleep(Duration::from_millis(20));
            return Ok(());
        };
        let (started, bytes) = (Instant::now(), batch.iter().map(|request| request.commit.bytes()).sum());
        let outcome = self.transact(transactor, batch, group);
        let metrics = &shared.status.metrics;
        match outcome {
            Ok(()) => {
                metrics.transaction(Outcome::Committed, started.elapsed());
                shared.budget.fit(bytes, started.elapsed(), transactor.timeout);
                batch.drain(..).for_each(|request| self.landed(&request));
                if bytes > BURST_BYTES {
                    release_free_memory();
                }
                Ok(())
            }
            Err(miss) => {
                let outcome = if miss.is_in_doubt { Outcome::Failed } else { Outcome::Aborted };
                metrics.transaction(outcome, started.elapsed());
                // A commit that is too big for the time would be too big again.
                if miss.is_in_doubt
                    || shared.budget.fit_after_miss(bytes, started.elapsed(), transactor.timeout)
                {
                    batch.clear();
                }
                self.recover(miss, batch)
            }
        }
    }

    fn transact(
        &self,
        transactor: &Transactor,
        batch: &mut [Request],
        group: ConsumerGroupMetadata,
    ) -> Result<(), Miss> {
        let room = self.limits.get(&self.shared.topology.dead_letters).map_or(usize::MAX, |&limit| limit);
        let mut offsets = TopicPartitionList::new();
        for Request { site, commit, .. } in batch.iter_mut() {
            let mut element = offsets.add_partition(&site.place.topic, site.place.partition);
            element.set_offset(Offset::Offset(commit.offset))?;
            element.set_metadata(commit.standing.to_note());
            for write in &mut commit.writes {
                write.cut_dead_letter(room.min(transactor.largest_record.0));
            }
        }
        let transaction = transactor.begin(offsets, group)?;
        batch.iter().try_for_each(|request| request.send(&transaction, &self.shared.topology))?;
        transaction.commit()
    }

    fn landed(&self, Request { commit, landed, .. }: &Request) {
        let (metrics, counts) = (&self.shared.status.metrics, commit.counts);
        metrics.records.inc_by(counts.records);
        metrics.edges.inc_by(counts.edges);
        metrics.deletions.inc_by(counts.deletions);
        metrics.dead_letters.inc_by(counts.dead_letters);
        metrics.late_edges.inc_by(counts.late_edges);
        metrics.estimates.inc_by(counts.estimates);
        metrics.checkpoints.inc_by(commit.checkpoint.is_some().into());
        self.shared.writer_pulse.beat();
        let _ = landed.send(());
    }

    fn recover(&mut self, mut miss: Miss, batch: &mut [Request]) -> Result<(), Setback> {
        let is_stale =
            matches!(miss.code, Code::IllegalGeneration | Code::UnknownMemberId | Code::RebalanceInProgress);
        let is_aborted = !miss.is_in_doubt && self.transactor.as_ref().is_some_and(Transactor::abort);
        if is_stale && is_aborted {
            tracing::debug!("a transaction met a rebalance: {}", miss.reason);
            thread::sleep(Duration::from_millis(50));
            return Ok(());
        }
        // A new producer with the same id settles whatever the old one left open.
        let mut client_limit = None;
        if let Some(transactor) = self.transactor.take() {
            // A refused record spoils the transaction before it is itself reported.
            if let (None, Err(cause)) = (&miss.topic, transactor.refusal()) {
                miss = cause;
            }
            client_limit = Some(transactor.largest_record);
            discard(transactor);
        }
        batch.iter_mut().for_each(|request| request.tries += 1);
        let topic_limit = miss.topic.as_ref().and_then(|topic| self.limits.get(topic));
        if let Some((bytes, property)) = client_limit.filter(|(bytes, _)| Some(bytes) < topic_limit)
            && miss.code == Code::MessageSizeTooLarge
        {
            return Err(Stop(format!(
                "a record is larger than the {bytes} bytes that kafka.properties.{property} allows. Nothing is \
                 lost: raise that limit or unset it, and start graphtap again"
            )).into());
        }
        self.explain(&miss)?;
        Err(Setback::Passing(format!("a transaction failed, and its work will be redone: {}", miss.reason)))
    }

    /// Fails if trying again won't help.
    fn explain(&self, miss: &Miss) -> Result<(), Setback> {
        let (app, topic) = (&self.shared.settings.app, miss.topic.as_deref().unwrap_or("of graphtap's"));
        let error = match miss.code {
            Code::TransactionalIdAuthorizationFailed => {
                lacks("Write", &format!("transactional ids that start with {app}"))
            }
            Code::GroupAuthorizationFailed => lacks("Read", &format!("the group {app}")),
            Code::TopicAuthorizationFailed => lacks("Write", &format!("the topic {topic}")),
            Code::ClusterAuthorizationFailed => lacks("IdempotentWrite", "the cluster"),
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
                 offset.metadata.max.bytes to 512 or more, and start graphtap again"
                    .into(),
            ),
            Code::InvalidTransactionTimeout => return Err(Setback::Fatal(timeout_too_long().into())),
            Code::UnsupportedFeature
            | Code::InvalidRecord
            | Code::InvalidTimestamp => {
                BadSettings(format!("Kafka refuses graphtap's writes: {}", miss.reason))
            }
            _ => return Ok(()),
        };
        Err(Setback::Fatal(error.into()))
    }
}

/// glibc would keep what a burst of small records took, and the process would seem to need it.
fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: the call has no preconditions.
    unsafe {
        libc::malloc_trim(0);
    }
}

/// Closing a client has no deadline.
fn discard(transactor: Transactor) {
    thread::spawn(move || drop(transactor));
}
