//! `kafka.properties`: which of librdkafka's properties a user may set, and which clients they are for.

use std::{collections::BTreeMap, path::Path};

use rdkafka::{ClientConfig, error::KafkaError};

use super::{
    Secret,
    locations::{readable_file, web_address},
    nearest,
};

pub(super) const PROPERTY_PREFIX: &str = "kafka.properties.";

const FOR_ALL: &str = "
    api.version.request.timeout.ms broker.address.family broker.address.ttl client.dns.lookup
    client.id client.rack connections.max.idle.ms debug enable.metrics.push
    enable.ssl.certificate.verification log.connection.close log.thread.name max.in.flight message.copy.max.bytes
    message.max.bytes metadata.max.age.ms metadata.recovery.rebootstrap.trigger.ms metadata.recovery.strategy
    receive.message.max.bytes reconnect.backoff.max.ms reconnect.backoff.ms retry.backoff.max.ms retry.backoff.ms
    sasl.mechanism sasl.password sasl.username security.protocol
    socket.connection.setup.timeout.ms socket.keepalive.enable socket.max.fails socket.nagle.disable
    socket.receive.buffer.bytes socket.send.buffer.bytes socket.timeout.ms ssl.ca.certificate.stores ssl.ca.location
    ssl.ca.pem ssl.certificate.location ssl.certificate.pem ssl.cipher.suites ssl.crl.location ssl.curves.list
    ssl.endpoint.identification.algorithm ssl.key.location ssl.key.password ssl.key.pem ssl.keystore.location
    ssl.keystore.password ssl.providers ssl.sigalgs.list statistics.interval.ms topic.metadata.propagation.max.ms
    topic.metadata.refresh.fast.interval.ms topic.metadata.refresh.interval.ms topic.metadata.refresh.sparse";

const FOR_CONSUMERS: &str = "
    check.crcs coordinator.query.interval.ms fetch.error.backoff.ms fetch.max.bytes fetch.min.bytes
    fetch.queue.backoff.ms fetch.wait.max.ms group.instance.id heartbeat.interval.ms max.partition.fetch.bytes
    max.poll.interval.ms queued.max.messages.kbytes queued.min.messages session.timeout.ms";

const FOR_PRODUCERS: &str = "
    batch.num.messages batch.size compression.level compression.type linger.ms message.timeout.ms
    queue.buffering.backpressure.threshold queue.buffering.max.kbytes queue.buffering.max.messages request.timeout.ms
    retries sticky.partitioning.linger.ms transaction.timeout.ms";

/// librdkafka needs libcurl for these, so graphtap fetches the tokens itself.
const FOR_TOKENS: &str = "
    https.ca.location sasl.oauthbearer.client.id sasl.oauthbearer.client.secret sasl.oauthbearer.extensions
    sasl.oauthbearer.method sasl.oauthbearer.scope sasl.oauthbearer.token.endpoint.url";

/// Two spellings of one property would reach librdkafka in no fixed order, so only the second is kept.
const ALIASES: &[(&str, &str)] = &[
    ("compression.codec", "compression.type"),
    ("delivery.timeout.ms", "message.timeout.ms"),
    ("fetch.message.max.bytes", "max.partition.fetch.bytes"),
    ("max.in.flight.requests.per.connection", "max.in.flight"),
    ("message.send.max.retries", "retries"),
    ("queue.buffering.max.ms", "linger.ms"),
    ("sasl.mechanisms", "sasl.mechanism"),
    ("sasl.oauthbearer.client.credentials.client.id", "sasl.oauthbearer.client.id"),
    ("sasl.oauthbearer.client.credentials.client.secret", "sasl.oauthbearer.client.secret"),
];

/// What graphtap sets itself. Copied client settings often repeat these, which does no harm.
const FIXED: &[(&str, &[&str])] = &[
    ("acks", &["all", "-1"]),
    ("request.required.acks", &["all", "-1"]),
    ("enable.idempotence", &["true"]),
    ("isolation.level", &["read_committed"]),
    ("enable.auto.commit", &["false"]),
    ("allow.auto.create.topics", &["false"]),
];

const REFUSED: &[(&str, &str)] = &[
    ("bootstrap.servers metadata.broker.list", "set kafka.brokers instead"),
    ("group.id transactional.id", "it follows from `app`; set that instead"),
    ("auto.offset.reset", "it could skip input unnoticed; set input.start or input.on_gap instead"),
    (
        "acks request.required.acks enable.idempotence enable.gapless.guarantee isolation.level enable.auto.commit
         auto.commit.enable auto.commit.interval.ms enable.auto.offset.store offset.store.method enable.partition.eof
         delivery.report.only.error queuing.strategy topic.blacklist",
        "exactly-once processing depends on graphtap's own value",
    ),
    (
        "partition.assignment.strategy group.protocol group.protocol.type group.remote.assignor",
        "handing partitions over safely depends on graphtap's own value",
    ),
    ("partitioner", "each graph must stay in the partition that graphtap chooses"),
    ("allow.auto.create.topics", "a state topic that the broker made would not be compacted"),
    ("log_level", "set log.level instead"),
    ("sasl.jaas.config", "it is for Java clients; set sasl.username and sasl.password instead"),
    (
        "ssl.truststore.location ssl.truststore.password ssl.truststore.type",
        "it is for Java clients; point ssl.ca.location at a PEM file instead",
    ),
];

const MECHANISMS: [&str; 4] = ["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ClientKind {
    Consumer,
    Producer,
    Admin,
}

/// The user's properties. Every value is held as a secret, so that none has to be recognised as one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Properties(BTreeMap<String, Secret>);

impl Properties {
    pub(crate) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(Secret::expose)
    }

    /// For a login, which must follow its file.
    pub(crate) fn secret(&self, name: &str) -> Secret {
        self.0.get(name).cloned().unwrap_or_else(|| "".into())
    }

    pub(super) fn tls_files(&self) -> impl Iterator<Item = &Path> {
        let tls = self.0.iter().filter(|(name, _)| name.starts_with("ssl.") || name.starts_with("https."));
        tls.flat_map(|(name, value)| {
            let is_path = name.ends_with(".location") && value.expose() != "probe";
            is_path.then(|| Path::new(value.expose())).into_iter().chain(value.file())
        })
    }

    /// The passwords among them.
    pub(crate) fn secrets(&self) -> impl Iterator<Item = &Secret> {
        let is_secret = |name: &str| name.ends_with(".password") || name.ends_with(".secret");
        self.0.iter().filter(move |(name, _)| is_secret(name)).map(|(_, value)| value)
    }

    /// Those that librdkafka takes, without a warning, for this kind of client.
    pub(crate) fn of(&self, kind: ClientKind) -> impl Iterator<Item = (&str, &str)> {
        let own = match kind {
            ClientKind::Consumer => FOR_CONSUMERS,
            ClientKind::Producer => FOR_PRODUCERS,
            ClientKind::Admin => "",
        };
        let pairs = self.0.iter().map(|(name, value)| (name.as_str(), value.expose()));
        pairs.filter(move |(name, _)| lists(FOR_ALL, name) || lists(own, name))
    }

    pub(crate) fn set(&mut self, name: &str, secret: impl Into<Secret>) -> Result<(), String> {
        let secret = secret.into();
        let value = secret.expose();
        if FIXED.iter().any(|(fixed, values)| *fixed == name && values.contains(&value)) {
            return Ok(());
        }
        if let Some((_, reason)) = REFUSED.iter().find(|(names, _)| lists(names, name)) {
            return Err(format!("this property is refused: {reason}"));
        }
        if !is_known(name) {
            let hint = nearest(name, known()).map(|known| format!("; did you mean {known}?"));
            return Err(format!("graphtap takes no such Kafka property{}", hint.unwrap_or_default()));
        }
        let secret = match name {
            "sasl.mechanism" => value.to_ascii_uppercase().as_str().into(),
            "security.protocol" => value.to_ascii_lowercase().as_str().into(),
            _ => secret,
        };
        check_value(name, secret.expose())?;
        self.0.insert(name.to_owned(), secret);
        Ok(())
    }

    /// Mistakes that would otherwise show only as a connection that never succeeds.
    pub(super) fn check(&self, msk_iam: bool) -> Result<(), String> {
        let protocol = self.get("security.protocol").unwrap_or("plaintext");
        for (family, needed) in [("sasl", "sasl_ssl or sasl_plaintext"), ("ssl", "ssl or sasl_ssl")] {
            let stray = self.0.keys().find(|name| name.split('.').next() == Some(family));
            if let Some(name) = stray.filter(|_| !protocol.contains(family)) {
                return Err(format!("{name} has no effect unless security.protocol is {needed}"));
            }
        }
        let needed: &[&str] = match self.get("sasl.mechanism") {
            None if protocol.contains("sasl") => {
                return Err(format!("{protocol} needs sasl.mechanism: one of {}", MECHANISMS.join(", ")));
            }
            None => &[],
            Some(_) if msk_iam => &[],
            Some("OAUTHBEARER") => &[
                "sasl.oauthbearer.token.endpoint.url",
                "sasl.oauthbearer.client.id",
                "sasl.oauthbearer.client.secret",
            ],
            Some(_) => &["sasl.username", "sasl.password"],
        };
        let missing = needed.iter().find(|name| self.get(name).is_none_or(str::is_empty));
        missing.map_or(Ok(()), |name| Err(format!("this sasl.mechanism needs {name}")))
    }
}

fn check_value(name: &str, value: &str) -> Result<(), String> {
    match name {
        _ if value.contains('\0') => Err("the value holds a NUL character".into()),
        "sasl.mechanism" if value == "AWS_MSK_IAM" => {
            Err("it is for Java clients; set kafka.msk_iam = true instead".into())
        }
        "sasl.mechanism" if !MECHANISMS.contains(&value) => {
            Err(format!("choose from {}", MECHANISMS.join(", ")))
        }
        "sasl.oauthbearer.token.endpoint.url" => web_address(value).map(drop),
        "sasl.oauthbearer.extensions" if !value.split(',').all(|pair| pair.contains('=')) => {
            Err("write the extensions as key=value,key=value".into())
        }
        _ if name.ends_with(".location") && value != "probe" => readable_file(value).map(drop),
        _ if lists(FOR_TOKENS, name) => Ok(()),
        // librdkafka quotes only numbers and choices in its reasons, never free text such as a password.
        _ => match ClientConfig::new().set(name, value).create_native_config() {
            Err(KafkaError::ClientConfig(_, reason, ..)) => Err(reason.trim().to_owned()),
            _ => Ok(()),
        },
    }
}

/// The one spelling of a settings key.
pub(super) fn canonical(key: &str) -> String {
    let alias = ALIASES.iter().find(|(alias, _)| key.strip_prefix(PROPERTY_PREFIX) == Some(alias));
    alias.map_or_else(|| key.to_owned(), |(_, name)| format!("{PROPERTY_PREFIX}{name}"))
}

pub(super) fn is_known(name: &str) -> bool {
    known().any(|known| known == name)
}

fn known<'a>() -> impl Iterator<Item = &'a str> {
    [FOR_ALL, FOR_CONSUMERS, FOR_PRODUCERS, FOR_TOKENS].into_iter().flat_map(str::split_whitespace)
}

fn lists(names: &str, name: &str) -> bool {
    names.split_whitespace().any(|listed| listed == name)
}

#[cfg(test)]
mod tests {
    use rdkafka::types::RDKafkaConfRes;

    use super::*;

    #[test]
    fn librdkafka_knows_every_property_that_is_passed_on() {
        for name in known().filter(|name| !lists(FOR_TOKENS, name)) {
            let outcome = ClientConfig::new().set(name, "1").create_native_config();
            let unknown =
                matches!(outcome, Err(KafkaError::ClientConfig(RDKafkaConfRes::RD_KAFKA_CONF_UNKNOWN, ..)));
            assert!(!unknown, "{name}");
        }
    }
}
