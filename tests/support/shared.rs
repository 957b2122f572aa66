//! The one broker that all tests share.

use std::{mem, process::Command, sync::LazyLock};

use super::{Cluster, Kafka, Process, cluster::READY, free_port, jars, process::Tether, unique};

const IMAGE: &str = "apache/kafka:4.1.2";

/// The broker in `GRAPHTAP_TEST_BROKERS`, else one in Docker if its image is there, else one from Kafka's jars.
pub fn shared() -> &'static Kafka {
    static SHARED: LazyLock<Kafka> = LazyLock::new(|| {
        let given = std::env::var("GRAPHTAP_TEST_BROKERS").ok().filter(|brokers| !brokers.is_empty());
        Kafka::at(given.or_else(in_docker).unwrap_or_else(from_jars))
    });
    &SHARED
}

fn in_docker() -> Option<String> {
    jars::run(Command::new("docker").args(["image", "inspect", IMAGE])).ok()?;
    let (name, port) = (unique("graphtap-test"), free_port());
    let tether = Tether::new(r#"docker rm --force --volumes "$1""#, &name);
    let properties = format!(
        "{}node.id=1\ncontroller.quorum.voters=1@localhost:9094\ninter.broker.listener.name=BROKER\n\
         listeners=HOST://:9092,BROKER://:9093,CONTROLLER://:9094\n\
         advertised.listeners=HOST://127.0.0.1:{port},BROKER://localhost:9093\n\
         listener.security.protocol.map=HOST:PLAINTEXT,BROKER:PLAINTEXT,CONTROLLER:PLAINTEXT\n\
         offsets.topic.replication.factor=1\ntransaction.state.log.replication.factor=1\n\
         transaction.state.log.min.isr=1",
        include_str!("broker.properties")
    );
    let mut docker = Command::new("docker");
    docker.args(["run", "--name", &name, "--publish", &format!("127.0.0.1:{port}:9092")]);
    for (key, value) in properties.lines().filter_map(|line| line.split_once('=')) {
        docker.arg("--env").arg(format!("KAFKA_{}={value}", key.replace('.', "_").to_uppercase()));
    }
    // The tethers end these when the test process ends, and nothing must do so sooner.
    mem::forget(tether);
    let mut container = Process::spawn(docker.arg(IMAGE));
    container.await_text(READY);
    mem::forget(container);
    Some(format!("127.0.0.1:{port}"))
}

fn from_jars() -> String {
    Box::leak(Box::new(Cluster::start(1, &[]))).brokers.clone()
}
