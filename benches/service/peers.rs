//! One topic, drained by a bare loop, by graphtap and by Kafka Streams.

use std::{env, path::Path, process::Command};

use crate::{
    drain::{Bench, Cost},
    support::{Process, unique},
};

/// The two short runs take turns, and the medians are reported.
const ROUNDS: usize = 3;

pub fn compare(bench: &Bench) {
    let topic = bench.fill(&bench.edges, 1, &[]);
    let records = bench.kafka.watermarks(&topic, 0).1;
    let (mut bare, mut ours, mut held) = (Vec::new(), Vec::new(), 0);
    for _ in 0..ROUNDS {
        bare.push(bare_loop(bench, &topic, records));
        let (cost, app) = bench.drain(&topic, &[]);
        let estimate = bench.last_estimate(&app);
        assert_eq!(estimate["records"], records);
        held = estimate["sample"]["edges"].as_u64().unwrap();
        ours.push(cost);
        bench.forget(&app);
    }
    let ours = median(ours);
    println!(
        "{records} records\n\n| program | CPU s | records a CPU s | peak MiB | graphtap's rate over it |"
    );
    println!("|---|---|---|---|---|");
    let row = |name: &str, Cost { cpu_seconds, peak_mib }| {
        let (rate, ratio) = (records as f64 / cpu_seconds, cpu_seconds / ours.cpu_seconds);
        println!("| {name} | {cpu_seconds:.2} | {rate:.0} | {peak_mib:.0} | {ratio:.2} |");
    };
    row(&format!("graphtap, holding {held} edges"), ours);
    row("bare librdkafka loop", median(bare));
    for held in [held, held / 10] {
        row(&format!("Kafka Streams, holding {held} edges"), streams(bench, &topic, records, held));
    }
    bench.kafka.delete_topic(&topic);
}

fn median(mut costs: Vec<Cost>) -> Cost {
    costs.sort_by(|a, b| a.cpu_seconds.total_cmp(&b.cpu_seconds));
    costs[costs.len() / 2]
}

fn bare_loop(bench: &Bench, topic: &str, records: i64) -> Cost {
    let mut command = Command::new(env::current_exe().unwrap());
    let mut process =
        Process::spawn(command.args(["bare", &bench.kafka.brokers, topic, &records.to_string()]));
    process.await_text("done");
    Cost::of(&process)
}

fn streams(bench: &Bench, topic: &str, records: i64, held: u64) -> Cost {
    let project = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/service/streams");
    let built = Path::new(env!("CARGO_TARGET_TMPDIR")).join("streams");
    let mut maven = Command::new("mvn");
    maven
        .args(["-B", "-q", "compile", "dependency:copy-dependencies"])
        .arg(format!("-Dbuilt={}", built.display()));
    Process::run(maven.current_dir(project)).expect(0, &[]);

    let app = unique("streams");
    bench.kafka.create_topic(&format!("{app}.estimates"), 1, &[]);
    let mut java = Command::new("java");
    // The collector that costs least CPU, and a heap that leaves it room.
    java.args(["-XX:+UseSerialGC", "-Xmx1g", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp"]);
    java.arg(format!("{0}/classes:{0}/dependency/*", built.display()));
    let state = tempfile::tempdir().unwrap();
    java.args(["Triangles", &bench.kafka.brokers, &app, topic, &held.to_string()]).arg(state.path());
    let mut process = Process::spawn(&mut java);
    bench.await_drained(&mut process, &app, topic);
    let cost = Cost::of(&process);
    let counted = |estimate: &crate::support::Record| estimate.json()["records"] == records;
    bench.kafka.follow(&format!("{app}.estimates")).until("the last estimate", |all| all.iter().any(counted));
    process.stop(libc::SIGTERM);
    bench.kafka.delete_topic(&format!("{app}-reservoirs-changelog"));
    bench.forget(&app);
    cost
}
