//! How every Kafka client is configured and made.

mod context;
mod diagnosis;
mod login;

use std::sync::Arc;

use rdkafka::{
    ClientConfig,
    config::RDKafkaLogLevel,
    consumer::{BaseConsumer, Consumer, ConsumerContext},
    error::KafkaError,
    producer::{Producer, ProducerContext, ThreadedProducer},
};

pub(crate) use self::context::Context;
pub(crate) use self::{
    diagnosis::{diagnose, diagnose_outage, timeout_too_long},
    login::{try_credentials, try_credentials_afresh},
};
use crate::config::{BadSettings, ClientKind, Settings};

const FOR_ALL: &[(&str, &str)] = &[
    ("client.id", "graphtap"),
    ("allow.auto.create.topics", "false"),
    ("reconnect.backoff.max.ms", "2000"),
    ("socket.keepalive.enable", "true"),
    ("socket.nagle.disable", "true"),
    ("log.thread.name", "false"),
];

const FOR_CONSUMERS: &[(&str, &str)] = &[
    ("isolation.level", "read_committed"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("auto.offset.reset", "error"),
    // Otherwise a byte that changed on a broker's disk would be counted as it is.
    ("check.crcs", "true"),
    ("session.timeout.ms", "10000"),
    ("queued.max.messages.kbytes", "32768"),
    ("fetch.queue.backoff.ms", "10"),
    ("fetch.wait.max.ms", "100"),
];

const FOR_PRODUCERS: &[(&str, &str)] = &[
    ("enable.idempotence", "true"),
    ("partitioner", "murmur2_random"),
    ("compression.type", "lz4"),
    ("transaction.timeout.ms", "10000"),
    ("queue.buffering.max.kbytes", "32768"),
    // Batches stay under `batch.size`. Whether one large record fits is for its topic to say.
    ("message.max.bytes", "25165824"),
];

/// The brokers, graphtap's defaults, and the user's properties over them.
pub(crate) fn config(settings: &Settings, kind: ClientKind) -> ClientConfig {
    let properties = &settings.kafka.properties;
    let defaults = match kind {
        ClientKind::Consumer => FOR_CONSUMERS,
        ClientKind::Producer => FOR_PRODUCERS,
        ClientKind::Admin => &[],
    };
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", &settings.kafka.brokers);
    for (name, value) in FOR_ALL.iter().chain(defaults).copied().chain(properties.of(kind)) {
        config.set(name, value);
    }
    for (name, secret) in
        login::name_and_password(properties).iter().filter(|(_, secret)| secret.file().is_some())
    {
        config.set(*name, secret.expose());
    }
    if kind == ClientKind::Consumer && config.get("heartbeat.interval.ms").is_none() {
        let session: u32 =
            config.get("session.timeout.ms").and_then(|text| text.parse().ok()).unwrap_or(3000);
        config.set("heartbeat.interval.ms", (session / 3).clamp(1, 1000).to_string());
    }
    // The built-in OpenSSL does not know where this system keeps its roots, unless the environment says.
    let names_roots = ["ssl.ca.location", "ssl.ca.pem"].iter().any(|name| properties.get(name).is_some())
        || ["SSL_CERT_FILE", "SSL_CERT_DIR"].iter().any(|name| std::env::var_os(name).is_some());
    if cfg!(unix)
        && !names_roots
        && properties.get("security.protocol").is_some_and(|name| name.ends_with("ssl"))
    {
        config.set("ssl.ca.location", "probe");
    }
    super::fetch::unpack::set_limit(properties);
    let debugging = properties.get("debug").is_some();
    config.set_log_level(if debugging { RDKafkaLogLevel::Debug } else { RDKafkaLogLevel::Info });
    config
}

/// Gives one client other defaults, which the user's properties still override.
pub(super) fn prefer(config: &mut ClientConfig, settings: &Settings, defaults: &[(&str, &str)]) {
    for &(name, value) in defaults.iter().filter(|(name, _)| settings.kafka.properties.get(name).is_none()) {
        config.set(name, value);
    }
}

/// A consumer whose login is kept fresh.
pub(crate) fn consumer<C: ConsumerContext + 'static>(
    settings: &Settings,
    config: &ClientConfig,
    context: C,
) -> anyhow::Result<Arc<BaseConsumer<C>>> {
    let consumer: Arc<BaseConsumer<C>> = Arc::new(config.create_with_context(context).map_err(refused)?);
    login::supply(settings, &consumer, |consumer| consumer.client().native_client())?;
    Ok(consumer)
}

/// A producer whose login is kept fresh.
pub(crate) fn producer<C: ProducerContext + 'static>(
    settings: &Settings,
    config: &ClientConfig,
    context: C,
) -> anyhow::Result<Arc<ThreadedProducer<C>>> {
    let producer: Arc<ThreadedProducer<C>> = Arc::new(config.create_with_context(context).map_err(refused)?);
    login::supply(settings, &producer, |producer| producer.client().native_client())?;
    Ok(producer)
}

fn refused(error: KafkaError) -> BadSettings {
    // The error's own text would quote the value, which may be a secret.
    let reason = match error {
        KafkaError::ClientConfig(_, reason, ..) | KafkaError::ClientCreation(reason) => reason,
        _ => "librdkafka refused them".into(),
    };
    BadSettings(format!("kafka.properties: {}", reason.trim()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_users_properties_override_the_defaults_and_the_heartbeat_follows_the_session() {
        let mut settings = Settings::default();
        settings.kafka.properties.set("session.timeout.ms", "1500").unwrap();
        let consumer = config(&settings, ClientKind::Consumer);
        assert_eq!(consumer.get("session.timeout.ms"), Some("1500"));
        assert_eq!(consumer.get("heartbeat.interval.ms"), Some("500"));
        assert_eq!(config(&settings, ClientKind::Producer).get("session.timeout.ms"), None);
    }
}
