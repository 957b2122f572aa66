//! Whom a question goes to, and how often it is asked.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
    time::{Duration, Instant},
};

use rdkafka::{
    error::RDKafkaErrorCode as Code,
    metadata::Metadata,
    producer::{Producer, ThreadedProducer},
};

use super::{
    PAUSE, TIMEOUT,
    request::{AdminError, Request},
};
use crate::{
    config::{BadSettings, ClientKind, Settings},
    kafka::client::{self, Context},
    lock::lock,
};

/// How long the first broker gets before another is asked.
const FIRST_WAIT: Duration = Duration::from_millis(1500);

pub(super) struct Connection {
    client: Arc<ThreadedProducer<Context>>,
    /// Asking about one topic is the cheap way to a list of brokers.
    topic: String,
    /// The brokers that have not failed since they were listed. The last is the one in use.
    brokers: Mutex<Vec<i32>>,
    broker_count: AtomicUsize,
}

impl Connection {
    pub(super) fn open(settings: &Settings) -> anyhow::Result<Self> {
        let deadline = Instant::now() + TIMEOUT;
        client::try_credentials(settings)?;
        let context = Context::new(settings);
        context.set_quiet(true);
        let client =
            client::producer(settings, &client::config(settings, ClientKind::Admin), context.clone())?;
        let connection = Self {
            client,
            topic: settings.state_topic(),
            brokers: Mutex::default(),
            broker_count: AtomicUsize::new(0),
        };
        let diagnosis = || client::diagnose(settings, context.last_error().as_deref());
        // This goes to an address that the cluster gives out, so it tries more than the bootstrap list.
        let probe = |request: Request| request.describe_topics(&[&connection.topic]);
        if connection.ask_any_until(deadline, || diagnosis().is::<BadSettings>(), probe).is_ok() {
            context.set_quiet(false);
            return Ok(connection);
        }
        let error = diagnosis();
        // Closing a client waits for its name lookups, which have no deadline.
        thread::spawn(move || drop(connection));
        Err(error)
    }

    pub(super) fn context(&self) -> &Context {
        self.client.context()
    }

    /// Of one topic, or of all.
    pub(super) fn metadata(&self, topic: Option<&str>, timeout: Duration) -> Option<Metadata> {
        self.client.client().fetch_metadata(topic, timeout).ok()
    }

    /// How many brokers were up when they were last listed.
    pub(super) fn broker_count(&self) -> usize {
        self.broker_count.load(Ordering::Relaxed)
    }

    pub(super) fn request(&self, timeout: Duration) -> Request<'_> {
        Request::new(self.client.client().native_client(), timeout)
    }

    /// For a leader, a coordinator or the controller. It is asked again if that role was on the move.
    pub(super) fn ask<T>(&self, call: impl Fn(Request) -> Result<T, AdminError>) -> Result<T, AdminError> {
        let deadline = Instant::now() + TIMEOUT;
        loop {
            match call(self.request(left(deadline))) {
                Err(refusal) if is_passing(refusal.code) && left(deadline) > 2 * PAUSE => {
                    thread::sleep(PAUSE)
                }
                answer => return answer,
            }
        }
    }

    /// For what any broker knows. Left to itself, librdkafka would go on waiting for one that is down.
    pub(super) fn ask_any<T>(
        &self,
        call: impl Fn(Request) -> Result<T, AdminError>,
    ) -> Result<T, AdminError> {
        self.ask_any_until(Instant::now() + TIMEOUT, || false, call)
    }

    fn ask_any_until<T>(
        &self,
        deadline: Instant,
        is_hopeless: impl Fn() -> bool,
        call: impl Fn(Request) -> Result<T, AdminError>,
    ) -> Result<T, AdminError> {
        let mut wait = FIRST_WAIT;
        loop {
            let mut failure =
                AdminError { code: Code::OperationTimedOut, reason: "no broker answers".into() };
            if let Some(broker) = self.broker(wait.min(left(deadline))) {
                failure = match call(self.request(wait.min(left(deadline))).of_broker(broker)) {
                    Err(refusal) if is_passing(refusal.code) => refusal,
                    answer => return answer,
                };
                lock(&self.brokers).retain(|id| *id != broker);
            }
            if left(deadline) < 2 * PAUSE || is_hopeless() {
                return Err(failure);
            }
            thread::sleep(PAUSE);
            wait = TIMEOUT.min(wait * 3 / 2);
        }
    }

    /// Staying with one broker also means never hearing older news than before.
    fn broker(&self, timeout: Duration) -> Option<i32> {
        if lock(&self.brokers).is_empty() {
            let metadata = self.metadata(Some(&self.topic), timeout)?;
            let mut listed: Vec<_> = metadata.brokers().iter().map(|broker| broker.id()).collect();
            listed.sort_by_key(|id| *id == metadata.orig_broker_id());
            self.broker_count.store(listed.len(), Ordering::Relaxed);
            *lock(&self.brokers) = listed;
        }
        lock(&self.brokers).last().copied()
    }
}

fn left(deadline: Instant) -> Duration {
    deadline.saturating_duration_since(Instant::now())
}

/// What Kafka's protocol calls retriable, and what a connection that is being made again gives.
fn is_passing(code: Code) -> bool {
    use Code::*;
    matches!(
        code,
        OperationTimedOut
            | TimedOutQueue
            | RequestTimedOut
            | BrokerTransportFailure
            | DestroyBroker
            | Authentication
            | SSL
            | LeaderNotAvailable
            | NotLeaderForPartition
            | FencedLeaderEpoch
            | UnknownLeaderEpoch
            | OffsetNotAvailable
            | ReplicaNotAvailable
            | KafkaStorageError
            | NetworkException
            | ThrottlingQuotaExceeded
            | NotController
            | NotCoordinator
            | CoordinatorNotAvailable
            | CoordinatorLoadInProgress
    )
}
