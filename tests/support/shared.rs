//! The one broker that all tests share.

use std::{mem, process::Command, sync::LazyLock};

use testcontainers::{ImageExt, runners::SyncRunner};
use testcontainers_modules::kafka::apache;

use super::{Cluster, Kafka, jars, process::Tether, unique};

const TAG: &str = "4.1.2";

/// The broker in `GRAPHTAP_TEST_BROKERS`, else one in Docker if its image is there, else one from Kafka's jars.
pub fn shared() -> &'static Kafka {
    static SHARED: LazyLock<Kafka> = LazyLock::new(|| {
        let given = std::env::var("GRAPHTAP_TEST_BROKERS").ok().filter(|brokers| !brokers.is_empty());
        Kafka::at(given.or_else(in_docker).unwrap_or_else(from_jars))
    });
    &SHARED
}

fn in_docker() -> Option<String> {
    jars::run(Command::new("docker").args(["image", "inspect", &format!("apache/kafka:{TAG}")])).ok()?;
    let name = unique("graphtap-test");
    let tether = Tether::new(r#"docker rm --force --volumes "$1""#, &name);
    let mut request = apache::Kafka::default().with_jvm_image().with_tag(TAG).with_container_name(&name);
    let single = "transaction.state.log.replication.factor=1\ntransaction.state.log.min.isr=1";
    for (key, value) in include_str!("broker.properties")
        .lines()
        .chain(single.lines())
        .filter_map(|line| line.split_once('='))
    {
        request = request.with_env_var(format!("KAFKA_{}", key.replace('.', "_").to_uppercase()), value);
    }
    // The tethers end these when the test process ends, and nothing must do so sooner.
    mem::forget(tether);
    let container = request.start().expect("Kafka's container did not start");
    let port = container.get_host_port_ipv4(apache::KAFKA_PORT).unwrap();
    mem::forget(container);
    Some(format!("127.0.0.1:{port}"))
}

fn from_jars() -> String {
    Box::leak(Box::new(Cluster::start(1, &[]))).brokers.clone()
}
