//! From librdkafka's account of a failed connection to its cause and remedy.

use crate::config::{BadSettings, Settings};

/// Words of librdkafka's or OpenSSL's that show a mistake in the settings, and what mends it. The first match wins.
const MISTAKES: &[(&[&str], &str)] = &[
    (
        &["mechanism handshake failed", "Unsupported SASL mechanism"],
        "set sasl.mechanism to one that the broker supports, or security.protocol to one without SASL if it has none",
    ),
    (
        &["invalid_token", "OAUTHBEARER"],
        "the broker refused the token; check sasl.oauthbearer.scope and the extensions",
    ),
    (
        &["SASL authentication error", "Authentication failed"],
        "check sasl.username, sasl.password and sasl.mechanism",
    ),
    (
        &["certificate verify failed"],
        "point ssl.ca.location at the PEM certificate of the CA that signed the broker's, and reach the broker by a \
         name that its certificate lists",
    ),
    (
        &[
            "certificate required",
            "bad certificate",
            "unknown ca",
            "certificate unknown",
            "certificate expired",
        ],
        "the broker wants a client certificate that it trusts; set ssl.certificate.location and ssl.key.location",
    ),
    (&["wrong version number"], "this port does not speak TLS; check the port and security.protocol"),
];

const MSK_MISTAKES: &[(&[&str], &str)] = &[
    (
        &["mechanism handshake failed", "Unsupported SASL mechanism"],
        "give kafka.brokers the cluster's addresses for IAM, whose port is 9098, or 9198 with public access",
    ),
    (
        &["invalid_token", "SASL authentication error", "Authentication failed"],
        "check that the IAM policy allows kafka-cluster:Connect, that kafka.aws_region is the cluster's, and this machine's clock",
    ),
];

/// Why no connection came about. It is a [`BadSettings`] if waiting would not help.
pub(crate) fn diagnose(settings: &Settings, last_error: Option<&str>) -> anyhow::Error {
    let brokers = &settings.kafka.brokers;
    let Some(reason) = last_error else {
        return anyhow::anyhow!(
            "can't reach Kafka at {brokers}: there was no answer\n\
             remedy: check kafka.brokers (--brokers), security.protocol, and any firewall on the way"
        );
    };
    // The timings that librdkafka appends mean nothing to a user.
    let reason = reason.rsplit_once(" (after ").map_or(reason, |(reason, _)| reason);
    let says = |words: &[&str]| words.iter().any(|word| reason.contains(word));
    if let Some(remedy) = remedy_for_mistake(settings, reason) {
        return BadSettings(format!("can't connect to Kafka at {brokers}: {reason}\nremedy: {remedy}"))
            .into();
    }
    let is_listed = |broker: &str| reason.contains(broker.rsplit("://").next().unwrap_or(broker));
    let remedy = if says(&["Disconnected", "SSL", "ApiVersion", "Invalid response"]) {
        "the other end does not answer as expected; check that this is Kafka's port, and that security.protocol (plaintext, ssl, \
         sasl_plaintext or sasl_ssl) is that of its listener"
    } else if !brokers.split(',').any(is_listed) {
        "the cluster answered, but gave out an address that can't be reached from here; use another listener's port, \
         or mend the broker's advertised.listeners"
    } else if says(&["resolve"]) {
        "check the host's name in kafka.brokers (--brokers)"
    } else {
        "check that Kafka is running, and that kafka.brokers (--brokers) has its host and port"
    };
    anyhow::anyhow!("can't reach Kafka at {brokers}: {reason}\nremedy: {remedy}")
}

/// The address that has stopped answering, or else all that were given; and the remedy.
pub(crate) fn diagnose_outage(settings: &Settings, last_error: Option<&str>) -> (String, &'static str) {
    // librdkafka begins with the broker's name, as in `ssl://kafka:9093/1: `, and any role before that.
    let names = last_error.into_iter().flat_map(|reason| reason.split(": ").take(2));
    let address = names
        .filter_map(|name| name.rsplit("://").next()?.split('/').next())
        .find(|address| address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()));
    let remedy = last_error.and_then(|reason| remedy_for_mistake(settings, reason));
    (
        address.unwrap_or(&settings.kafka.brokers).to_owned(),
        remedy.unwrap_or("check that the broker is running, and that the network lets this instance through"),
    )
}

fn remedy_for_mistake(settings: &Settings, reason: &str) -> Option<&'static str> {
    let of_msk = if settings.kafka.msk_iam { MSK_MISTAKES } else { &[] };
    (of_msk.iter().chain(MISTAKES))
        .find(|(words, _)| words.iter().any(|word| reason.contains(word)))
        .map(|(_, remedy)| *remedy)
}

pub(crate) fn timeout_too_long() -> BadSettings {
    BadSettings(
        "graphtap's transaction timeout is above the brokers' transaction.max.timeout.ms\n\
         remedy: lower kafka.properties.transaction.timeout.ms"
            .into(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_names_the_broker_that_failed() {
        let address = |reason| diagnose_outage(&Settings::default(), reason).0;
        assert_eq!(address(Some("ssl://b2:9093/2: Connect to ipv4#10.0.0.2:9093 failed")), "b2:9093");
        assert_eq!(address(Some("GroupCoordinator: [::1]:9092: Disconnected")), "[::1]:9092");
        assert_eq!(address(None), "localhost:9092");
    }

    #[test]
    fn an_address_that_the_user_never_gave_points_to_advertised_listeners() {
        let remedy = |reason| diagnose(&Settings::default(), Some(reason)).to_string();
        assert!(remedy("kafka:9092/1: Failed to resolve 'kafka:9092'").contains("advertised.listeners"));
        assert!(
            remedy("localhost:9092/bootstrap: Connect to ipv4#127.0.0.1:9092 failed").contains("is running")
        );
    }
}
