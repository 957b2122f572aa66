//! One transaction: offsets first, then the writes, then the commit.

use std::{
    collections::BTreeMap,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
        mpsc,
    },
    thread,
    time::{Duration, Instant},
};

use rdkafka::{
    ClientContext, Message, TopicPartitionList,
    config::RDKafkaLogLevel,
    consumer::ConsumerGroupMetadata,
    error::{KafkaError, RDKafkaErrorCode as Code},
    message::{Header, OwnedHeaders},
    producer::{BaseRecord, DeliveryResult, Producer, ProducerContext, ThreadedProducer},
};

use super::client::{self, Context};
use crate::{
    config::{ClientKind, Settings},
    engine,
    lock::lock,
};

/// Each topic's `max.message.bytes`.
pub(crate) type MessageLimits = BTreeMap<String, usize>;

pub(crate) struct TransactionalProducer {
    client: Arc<ThreadedProducer<Deliveries>>,
    /// After this long the broker aborts a transaction by itself.
    pub timeout: Duration,
    /// After this long the client sends a request again.
    request_timeout: Duration,
    /// The client refuses a larger record, and the property that says so.
    pub largest_record: (usize, &'static str),
}

/// One that is open. After an error it still is: abort it, or replace its producer.
pub(crate) struct Transaction<'a> {
    producer: &'a TransactionalProducer,
    deadline: Instant,
}

pub(crate) struct RecordToSend<'a> {
    pub topic: &'a str,
    /// `None` leaves it to the key.
    pub partition: Option<i32>,
    pub key: Option<&'a [u8]>,
    pub value: Option<&'a [u8]>,
    pub headers: &'a [engine::Header],
}

#[derive(Debug)]
pub(crate) struct TransactionError {
    pub code: Code,
    pub reason: String,
    /// Where a record was refused.
    pub topic: Option<String>,
    /// The commit was sent, so it may have landed.
    pub is_in_doubt: bool,
}

impl TransactionError {
    fn of(topic: &str, code: Code) -> Self {
        Self { code, reason: format!("{topic}: {code}"), topic: Some(topic.to_owned()), is_in_doubt: false }
    }
}

impl From<KafkaError> for TransactionError {
    fn from(error: KafkaError) -> Self {
        let code = error.rdkafka_error_code().unwrap_or(Code::Fail);
        Self { code, reason: error.to_string(), topic: None, is_in_doubt: false }
    }
}

impl TransactionalProducer {
    pub(crate) fn new(settings: &Settings, id: &str, limits: &MessageLimits) -> anyhow::Result<Self> {
        let mut config = client::config(settings, ClientKind::Producer);
        let number = |name, default| config.get(name).and_then(|text| text.parse().ok()).unwrap_or(default);
        let timeout = Duration::from_millis(number("transaction.timeout.ms", 10_000) as u64);
        let usual = timeout.saturating_sub(Duration::from_millis(100)).as_millis() as usize;
        let request_timeout = Duration::from_millis(number("socket.timeout.ms", usual) as u64);
        let largest_record = [("message.max.bytes", 1), ("queue.buffering.max.kbytes", 1024)]
            .map(|(name, unit)| (number(name, 1_000_000).saturating_mul(unit), name));
        let largest_record = largest_record[0].min(largest_record[1]);
        // A topic's limit is on the batch, so records that each fit could fail together.
        let batch =
            limits.values().fold(number("batch.size", 1_000_000), |size, limit| size.min(limit - limit / 8));
        config.set("transactional.id", id).set("batch.size", batch.max(1).to_string());
        let defaults = [
            // Back-to-back transactions are told to retry while the last one's markers are written.
            ("retry.backoff.ms", "10"),
            // The bound in bytes leaves out what each record costs the client, which is as much as a small one.
            ("queue.buffering.max.messages", "10000"),
        ];
        client::prefer(&mut config, settings, &defaults);
        let context = Deliveries {
            inner: Context::new(settings),
            delivery_error: Mutex::default(),
            has_abandoned_requests: AtomicBool::new(false),
        };
        Ok(Self {
            client: client::producer(settings, &config, context)?,
            timeout,
            request_timeout,
            largest_record,
        })
    }

    /// Also ends whatever an earlier producer with this id left open. After a timeout, call it again.
    pub(crate) fn init(&self, timeout: Duration) -> Result<(), TransactionError> {
        // Knowing a broker lets the client look for its coordinator at once, not at its next timer.
        let _ = self.client.client().fetch_cluster_id(timeout);
        self.client.init_transactions(timeout)?;
        self.client.context().has_abandoned_requests.store(false, Ordering::SeqCst);
        Ok(())
    }

    /// Whether a request that was given up on may still reach the broker. A commit or abort doesn't name its
    /// transaction, so a late one would end the next one halfway. Only a new producer's epoch shuts it out.
    pub(crate) fn has_abandoned_requests(&self) -> bool {
        self.client.context().has_abandoned_requests.load(Ordering::SeqCst)
    }

    pub(crate) fn begin(
        &self,
        offsets: TopicPartitionList,
        group: ConsumerGroupMetadata,
    ) -> Result<Transaction<'_>, TransactionError> {
        let deadline = Instant::now() + self.timeout;
        self.client.begin_transaction()?;
        // With its offsets pending, a transaction is one that the next owner waits for.
        self.send_offsets(offsets, group)?;
        Ok(Transaction { producer: self, deadline })
    }

    /// librdkafka looks for the group's coordinator without any deadline, and after an outage may do so for ever.
    fn send_offsets(
        &self,
        offsets: TopicPartitionList,
        group: ConsumerGroupMetadata,
    ) -> Result<(), TransactionError> {
        let (producer, timeout, (done, outcome)) = (self.client.clone(), self.timeout, mpsc::channel());
        let send = move || _ = done.send(producer.send_offsets_to_transaction(&offsets, &group, timeout));
        // If the thread can't start, the channel's end shows it.
        let _ = thread::Builder::new().name("offsets".to_owned()).spawn(send);
        Ok(outcome.recv_timeout(timeout).map_err(|_| TransactionError {
            code: Code::OperationTimedOut,
            reason: "the group's coordinator did not take the offsets in time".to_owned(),
            topic: None,
            is_in_doubt: false,
        })??)
    }

    /// The first record that has failed since the last call.
    pub(crate) fn delivery_error(&self) -> Result<(), TransactionError> {
        lock(&self.client.context().delivery_error).take().map_or(Ok(()), Err)
    }

    /// A commit whose answer is late may be asked for again.
    fn commit(&self) -> Result<(), KafkaError> {
        match self.client.commit_transaction(self.timeout) {
            Err(KafkaError::Transaction(error)) if error.is_retriable() => {
                self.client.commit_transaction(self.timeout)
            }
            outcome => outcome,
        }
    }

    /// Returns whether the producer can go on.
    pub(crate) fn abort(&self) -> bool {
        self.end(|| self.client.abort_transaction(Duration::from_secs(2))).is_ok()
    }

    fn end(&self, call: impl FnOnce() -> Result<(), KafkaError>) -> Result<(), KafkaError> {
        let started = Instant::now();
        let outcome = call();
        self.client
            .context()
            .has_abandoned_requests
            .fetch_or(started.elapsed() >= self.request_timeout, Ordering::SeqCst);
        outcome
    }
}

impl Transaction<'_> {
    pub(crate) fn send(
        &self,
        &RecordToSend { topic, partition, key, value, headers }: &RecordToSend,
    ) -> Result<(), TransactionError> {
        let producer = self.producer;
        let mut record = BaseRecord { key, payload: value, partition, ..BaseRecord::to(topic) };
        for (key, value) in headers {
            let headers =
                record.headers.take().unwrap_or_else(|| OwnedHeaders::new_with_capacity(headers.len()));
            record.headers = Some(headers.insert(Header { key, value: value.as_deref() }));
        }
        while let Err((error, unsent)) = producer.client.send(record) {
            match error.rdkafka_error_code().unwrap_or(Code::Fail) {
                // No amount of waiting makes room for it.
                Code::QueueFull if value.is_some_and(|value| value.len() > producer.largest_record.0) => {
                    return Err(TransactionError::of(topic, Code::MessageSizeTooLarge));
                }
                Code::QueueFull => self.pause()?,
                code => return producer.delivery_error().and(Err(TransactionError::of(topic, code))),
            }
            record = unsent;
        }
        Ok(())
    }

    pub(crate) fn commit(self) -> Result<(), TransactionError> {
        let producer = self.producer;
        // The crate's own flush looks only ten times a second.
        while producer.client.in_flight_count() > 0 {
            self.pause()?;
        }
        producer.delivery_error()?;
        producer
            .end(|| producer.commit())
            .map_err(|error| TransactionError { is_in_doubt: true, ..error.into() })
    }

    fn pause(&self) -> Result<(), TransactionError> {
        self.producer.delivery_error()?;
        if Instant::now() > self.deadline {
            return Err(KafkaError::Flush(Code::OperationTimedOut).into());
        }
        thread::sleep(Duration::from_millis(1));
        Ok(())
    }
}

struct Deliveries {
    inner: Context,
    /// The first record that failed.
    delivery_error: Mutex<Option<TransactionError>>,
    has_abandoned_requests: AtomicBool,
}

impl ClientContext for Deliveries {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        // A connection has been dropped, perhaps with a request on its way.
        self.has_abandoned_requests
            .fetch_or(facility == "FAIL" && message.contains("in state UP"), Ordering::SeqCst);
        // The writer reports what fails. Most of this is routine, such as a new broker electing its coordinators.
        let is_reported = facility.starts_with("TXN") || facility == "GETPID";
        let level = if is_reported { RDKafkaLogLevel::Debug } else { level };
        self.inner.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.inner.error(error, reason);
    }
}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, message)) = result {
            let code = error.rdkafka_error_code().unwrap_or(Code::Fail);
            // The records that a failure sweeps out of the queue may be reported before the one that failed.
            if !matches!(code, Code::PurgeQueue | Code::PurgeInflight) {
                lock(&self.delivery_error).get_or_insert_with(|| TransactionError::of(message.topic(), code));
            }
        }
    }
}
