//! What `kafka.msk_iam` implies: a protocol, a mechanism and a region.

use std::collections::BTreeMap;

use super::Kafka;

pub(super) fn region(text: &str) -> Result<String, String> {
    let is_legal =
        text.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-');
    if is_legal && text.len() <= 64 && text.contains('-') && text.ends_with(|c: char| c.is_ascii_digit()) {
        Ok(text.to_owned())
    } else {
        Err("this is not an AWS region such as eu-west-1".into())
    }
}

pub(super) fn complete(kafka: &mut Kafka, environment: &BTreeMap<String, String>) -> Result<(), String> {
    if !kafka.msk_iam {
        return Ok(());
    }
    let properties = &mut kafka.properties;
    for (name, value) in [("security.protocol", "sasl_ssl"), ("sasl.mechanism", "OAUTHBEARER")] {
        if properties.get(name).is_none() {
            properties.set(name, value)?;
        }
    }
    let others = ["sasl.username", "sasl.password", "sasl.oauthbearer.token.endpoint.url"];
    let rival = others.into_iter().find(|name| properties.get(name).is_some());
    let mechanism = (properties.get("sasl.mechanism") != Some("OAUTHBEARER")).then_some("sasl.mechanism");
    if let Some(name) = rival.or(mechanism) {
        return Err(format!("kafka.msk_iam and kafka.properties.{name} are two ways to log in; unset one"));
    }
    if properties.get("security.protocol").is_some_and(|protocol| !protocol.starts_with("sasl")) {
        return Err("kafka.msk_iam needs security.protocol = sasl_ssl, which it sets if you don't".into());
    }
    // The cluster's own region comes first, since the process may run in another.
    let of_brokers =
        kafka.brokers.split(',').filter_map(|broker| broker.split_once(".amazonaws.")?.0.rsplit('.').next());
    let of_process =
        ["AWS_REGION", "AWS_DEFAULT_REGION"].into_iter().filter_map(|name| environment.get(name));
    let found = of_brokers.chain(of_process.map(String::as_str)).find_map(|text| region(text).ok());
    let problem =
        "kafka.msk_iam needs the cluster's region, which the brokers' names don't show; set kafka.aws_region";
    kafka.aws_region = Some(kafka.aws_region.take().or(found).ok_or(problem)?);
    Ok(())
}
