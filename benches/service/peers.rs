//! One topic, drained by graphtap and by a bare loop, kcat or Kafka Streams.
//!
//! The records are JSON, compressed with lz4. Several graphs get them in turn, which is the worst order.
//!
//! The Kafka Streams program is in `streams/`. It uses `exactly_once_v2`, commits every five seconds, parses
//! with Jackson's streaming parser, and keeps a TRIÈST reservoir for each key in primitive collections. It
//! counts only triangles, and writes only what changes to its store.

use std::{
    env,
    path::Path,
    process::{Command, Stdio},
};

use crate::{
    drain::{Bench, Cost},
    support::{Process, unique},
};

/// The two short runs take turns, and the medians are reported.
const ROUNDS: usize = 3;

pub fn one_graph(bench: &Bench) {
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
        row(&format!("Kafka Streams, holding {held} edges"), streams(bench, &topic, [records, held as i64]));
    }
    bench.kafka.delete_topic(&topic);
}

/// Eight graphs in four partitions, beside kcat.
pub fn several_graphs(bench: &Bench) {
    let (topic, records) = dealt(bench, 8);
    let (mut kcat, mut ours) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        kcat.push(kcat_reading(bench, &topic));
        let (cost, app) = bench.drain(&topic, &[]);
        ours.push(cost);
        bench.forget(&app);
    }
    show(&format!("{records} records of 8 graphs"), median(ours), ("kcat", median(kcat)));
    bench.kafka.delete_topic(&topic);
}

/// A thousand graphs in four partitions, which both programs hold whole.
pub fn many_graphs(bench: &Bench) {
    let (topic, records) = dealt(bench, 1000);
    let rounds = (0..ROUNDS).map(|_| {
        let (cost, app) = bench.drain(&topic, &[]);
        bench.forget(&app);
        cost
    });
    let (ours, each) = (median(rounds.collect()), records / 1000);
    show(
        &format!("{records} records of 1,000 graphs"),
        ours,
        ("Kafka Streams", streams(bench, &topic, [each, each])),
    );
    bench.kafka.delete_topic(&topic);
}

/// A topic of four partitions with the edges dealt to so many graphs in turn, and its number of records.
fn dealt(bench: &Bench, graphs: usize) -> (String, i64) {
    let file = bench.rewrite(usize::MAX, |out, at, (u, v)| writeln!(out, "{u} {v} {}", at % graphs).unwrap());
    let topic = bench.fill(file.path(), 4, &["--graph-column", "3"]);
    let records = (0..4).map(|partition| bench.kafka.watermarks(&topic, partition).1).sum();
    (topic, records)
}

fn show(input: &str, ours: Cost, peer: (&str, Cost)) {
    println!("\n| {input} | CPU s | peak MiB | graphtap's rate over it |\n|---|---|---|---|");
    for (name, Cost { cpu_seconds, peak_mib }) in [("graphtap", ours), peer] {
        println!("| {name} | {cpu_seconds:.2} | {peak_mib:.0} | {:.2} |", cpu_seconds / ours.cpu_seconds);
    }
}

/// It prints each value, to nowhere.
fn kcat_reading(bench: &Bench, topic: &str) -> Cost {
    let mut timed = Command::new("time");
    timed.args(["-f", "%U %S %M", "kcat", "-C", "-e", "-q", "-b", &bench.kafka.brokers, "-t", topic]);
    let output = timed.stdout(Stdio::null()).output().expect("GNU time");
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "this needs kcat: {said}");
    let figures: Vec<f64> = said.lines().last().unwrap().split(' ').map(|it| it.parse().unwrap()).collect();
    Cost { cpu_seconds: figures[0] + figures[1], peak_mib: figures[2] / 1024.0 }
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

/// The records and the edges held are those of each graph.
fn streams(bench: &Bench, topic: &str, [records, held]: [i64; 2]) -> Cost {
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
    let heap = if bench.kafka.partitions(topic) == 1 { "-Xmx1g" } else { "-Xmx8g" };
    java.args(["-XX:+UseSerialGC", heap, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "-cp"]);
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
