//! The Helm chart, the dashboard and the alert rules, with the real binary, a real broker and a real Prometheus.

#[path = "../support/mod.rs"]
pub mod support;

mod chart;
mod dashboard;
mod helm;
mod monitoring;
mod pod;
mod prometheus;
mod rollout;

use std::{fs, sync::LazyLock};

use serde_json::Value;
use ureq::Agent;

use crate::support::{Cluster, Layout, PATIENCE};

const PASSWORD: &str = "correct-horse-battery";

/// Its listener `LOGIN` lets in only the user `graphtap`, so that a pod's secrets are put to use.
fn broker() -> &'static Cluster {
    static BROKER: LazyLock<Cluster> = LazyLock::new(|| {
        let module = "org.apache.kafka.common.security.plain.PlainLoginModule";
        let users = format!("{module} required user_graphtap=\"{PASSWORD}\";");
        let properties = [
            ("listener.name.login.sasl.enabled.mechanisms", "PLAIN"),
            ("listener.name.login.plain.sasl.jaas.config", &users),
        ];
        let listeners = [("LOGIN", "SASL_PLAINTEXT")];
        Cluster::start_with(
            1,
            &Layout { listeners: &listeners, properties: &properties, ..Layout::default() },
        )
    });
    &BROKER
}

/// The path of one of the project's files.
fn project(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

fn read_yaml(path: &str) -> Value {
    serde_norway::from_str(&fs::read_to_string(project(path)).unwrap()).unwrap()
}

/// A list's items. A list that is absent has none.
fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

#[track_caller]
fn text(value: &Value) -> &str {
    value.as_str().expect("a string")
}

/// The status and the body, or `None` while nothing listens.
fn get(url: &str, query: &[(&str, &str)]) -> Option<(u16, String)> {
    let config = Agent::config_builder().proxy(None).http_status_as_error(false);
    let agent: Agent = config.timeout_global(Some(PATIENCE)).build().into();
    let mut reply = agent.get(url).query_pairs(query.iter().copied()).call().ok()?;
    Some((reply.status().as_u16(), reply.body_mut().read_to_string().ok()?))
}
