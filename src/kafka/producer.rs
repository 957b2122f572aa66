//! A producer for one topic, for commands that write and then end.

use std::{sync::Arc, thread, time::Duration};

use anyhow::{anyhow, bail};
use rdkafka::{
    error::{KafkaError, RDKafkaErrorCode as Code},
    producer::{BaseRecord, Producer, ThreadedProducer},
};

use super::{
    client::{self, Context},
    cluster::missing_acl,
};
use crate::config::{ClientKind, Settings};

const TIMEOUT: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(5);

pub(crate) struct TopicProducer {
    producer: Arc<ThreadedProducer<Context>>,
    topic: String,
}

impl TopicProducer {
    /// Writes each record once and in order.
    pub(crate) fn new(settings: &Settings, topic: &str) -> anyhow::Result<Self> {
        // A record that fails stops those behind it, so what was written has no holes.
        Self::with(settings, topic, &[("message.timeout.ms", "60000"), ("enable.gapless.guarantee", "true")])
    }

    /// Takes over the transactional id `<app>-<purpose>`, which aborts whatever its last holder left open.
    pub(crate) fn transactional(
        settings: &Settings,
        topic: &str,
        purpose: &str,
        defaults: &[(&str, &str)],
    ) -> anyhow::Result<Self> {
        let id = format!("{}-{purpose}", settings.app);
        let writer = Self::with(settings, topic, &[defaults, &[("transactional.id", id.as_str())]].concat())?;
        let Err(error) = writer.producer.init_transactions(TIMEOUT) else { return Ok(writer) };
        Err(match error.rdkafka_error_code() {
            Some(Code::TransactionalIdAuthorizationFailed | Code::ClusterAuthorizationFailed) => {
                missing_acl("Write", &format!("the transactional ids that start with {}-", settings.app))
                    .into()
            }
            Some(Code::InvalidTransactionTimeout) => client::timeout_too_long().into(),
            _ => anyhow!(
                "the cluster can't start a transaction: {error}\nremedy: on fewer than three brokers, set their \
                 transaction.state.log.replication.factor and transaction.state.log.min.isr to 1"
            ),
        })
    }

    /// The user's properties win over `defaults`.
    fn with(settings: &Settings, topic: &str, defaults: &[(&str, &str)]) -> anyhow::Result<Self> {
        let mut config = client::config(settings, ClientKind::Producer);
        client::prefer(&mut config, settings, defaults);
        let context = Context::new(settings);
        context.set_quiet(true);
        let producer = client::producer(settings, &config, context)?;
        // A producer that knows a broker asks for its id at once, and not on a timer.
        _ = producer.client().fetch_metadata(Some(topic), TIMEOUT);
        Ok(Self { producer, topic: topic.to_owned() })
    }

    /// Waits while the queue is full. Without a partition, the record goes where a Java client would put it.
    pub(crate) fn send(
        &self,
        partition: Option<i32>,
        key: &[u8],
        value: Option<&[u8]>,
    ) -> anyhow::Result<()> {
        let mut record = BaseRecord { partition, payload: value, ..BaseRecord::to(&self.topic).key(key) };
        loop {
            match self.producer.send(record) {
                Ok(()) => return Ok(()),
                Err((KafkaError::MessageProduction(Code::QueueFull), unsent)) => record = unsent,
                Err((error, _)) => return self.check().and(Err(self.explain(&error))),
            }
            self.check()?;
            thread::sleep(PAUSE);
        }
    }

    /// Fails if any record so far could not be delivered.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        self.producer.context().delivery_error().map_or(Ok(()), |error| Err(self.explain(&error)))
    }

    /// Waits until every record is acknowledged or has failed.
    pub(crate) fn flush(&self) -> anyhow::Result<()> {
        while self.producer.in_flight_count() > 0 {
            self.check()?;
            thread::sleep(PAUSE);
        }
        self.check()
    }

    /// Commits what `work` sends, or aborts it if `work` fails.
    pub(crate) fn transaction(&self, work: impl FnOnce() -> anyhow::Result<()>) -> anyhow::Result<()> {
        self.producer.begin_transaction()?;
        if let Err(error) = work().and_then(|()| self.flush()) {
            // If this fails too, the broker aborts when the transaction times out.
            _ = self.producer.abort_transaction(TIMEOUT);
            bail!(error);
        }
        self.producer.commit_transaction(3 * TIMEOUT).map_err(|error| self.explain(&error))
    }

    fn explain(&self, error: &KafkaError) -> anyhow::Error {
        let topic = &self.topic;
        match (error.rdkafka_error_code(), self.producer.context().last_error()) {
            (Some(Code::TopicAuthorizationFailed), _) => {
                missing_acl("Write", &format!("the topic {topic}")).into()
            }
            (Some(Code::MessageSizeTooLarge | Code::MessageBatchTooLarge), _) => anyhow!(
                "can't write to {topic}: a batch is larger than its max.message.bytes\n\
                 remedy: raise that, or lower kafka.properties.batch.size (and --pack) below it"
            ),
            (Some(Code::MessageTimedOut), Some(cause)) => anyhow!("can't write to {topic}: {cause}"),
            _ => match self.producer.client().fatal_error() {
                Some((_, cause)) => anyhow!("can't write to {topic}: {cause}"),
                None => anyhow!("can't write to {topic}: {error}"),
            },
        }
    }
}
