//! What librdkafka reports: logged without secrets, and remembered for a diagnosis.

use std::{
    sync::{Arc, Mutex},
    time::Instant,
};

use rdkafka::{
    ClientContext,
    config::RDKafkaLogLevel as Level,
    consumer::ConsumerContext,
    error::{KafkaError, RDKafkaErrorCode as Code},
    producer::{DeliveryResult, ProducerContext},
};

use crate::{
    config::{Secret, Settings},
    lock::lock,
};

/// Clones share their memory. A context that wraps this one forwards `log` and `error`.
#[derive(Clone)]
pub(crate) struct Context {
    secrets: Arc<[Secret]>,
    memory: Arc<Mutex<Memory>>,
}

#[derive(Default)]
struct Memory {
    quiet: bool,
    connection_error: Option<String>,
    failed_at: Option<Instant>,
    delivery_error: Option<KafkaError>,
}

impl Context {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self { secrets: settings.kafka.properties.secrets().cloned().collect(), memory: Arc::default() }
    }

    /// Why a connection last failed. It may have succeeded since.
    pub(crate) fn last_error(&self) -> Option<String> {
        lock(&self.memory).connection_error.clone()
    }

    /// The same, unless that was earlier.
    pub(crate) fn error_since(&self, since: Instant) -> Option<String> {
        let memory = lock(&self.memory);
        memory.connection_error.clone().filter(|_| memory.failed_at >= Some(since))
    }

    /// Why the first record that was not delivered failed.
    pub(crate) fn delivery_error(&self) -> Option<KafkaError> {
        lock(&self.memory).delivery_error.clone()
    }

    /// Keeps failed connections out of the log, for a caller that reports them itself.
    pub(crate) fn set_quiet(&self, quiet: bool) {
        lock(&self.memory).quiet = quiet;
    }

    /// librdkafka prints no password, but it does repeat what a broker answers.
    fn redact(&self, text: &str) -> String {
        self.secrets.iter().fold(text.to_owned(), |text, secret| secret.hide_in(&text))
    }

    fn connection_failed(&self, reason: String, routine: bool) {
        let mut memory = lock(&self.memory);
        memory.failed_at = Some(Instant::now());
        // One failure comes both as a log line and as an error.
        if memory.connection_error.as_ref() == Some(&reason) {
            return;
        }
        if routine || memory.quiet {
            tracing::debug!("Kafka: {reason}");
        } else {
            tracing::warn!("Kafka: {reason}");
        }
        // Of a name's several addresses, one that answered says more than one that did not.
        let answered = |reason: &str| !reason.contains("Connect to ");
        if !memory.quiet || answered(&reason) || !memory.connection_error.as_deref().is_some_and(answered) {
            memory.connection_error = Some(reason);
        }
    }
}

impl ClientContext for Context {
    fn log(&self, level: Level, facility: &str, message: &str) {
        let message = self.redact(message);
        let routine = matches!(level, Level::Notice | Level::Info | Level::Debug);
        if facility == "FAIL" && !matches!(level, Level::Debug) {
            self.connection_failed(message, routine);
        } else if routine || facility == "CONFWARN" || lock(&self.memory).quiet {
            tracing::debug!(facility, "Kafka: {message}");
        } else {
            tracing::warn!(facility, "Kafka: {message}");
        }
    }

    fn stats_raw(&self, statistics: &[u8]) {
        tracing::debug!("Kafka's statistics: {}", String::from_utf8_lossy(statistics));
    }

    fn error(&self, error: KafkaError, reason: &str) {
        match error.rdkafka_error_code() {
            // The end of a partition is no error, and "all brokers are down" only sums up others.
            Some(Code::PartitionEOF | Code::AllBrokersDown) => {}
            Some(Code::BrokerTransportFailure | Code::Resolve | Code::SSL | Code::Authentication) => {
                self.connection_failed(self.redact(reason), false);
            }
            _ if lock(&self.memory).quiet => tracing::debug!("Kafka: {}", self.redact(reason)),
            _ => tracing::warn!("Kafka: {}", self.redact(reason)),
        }
    }
}

impl ConsumerContext for Context {}

impl ProducerContext for Context {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            lock(&self.memory).delivery_error.get_or_insert_with(|| error.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_that_a_broker_repeats_is_hidden() {
        let mut settings = Settings::default();
        settings.kafka.properties.set("sasl.password", "hunter2").unwrap();
        let context = Context::new(&settings);
        context.error(KafkaError::Global(Code::Authentication), "hunter2 is wrong");
        context.error(KafkaError::Global(Code::AllBrokersDown), "1/1 brokers are down");
        assert_eq!(context.last_error().unwrap(), "[hidden] is wrong");
    }
}
