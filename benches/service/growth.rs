//! How the service's cost depends on the shape of its input, and how long an edge takes to show.

use std::{
    thread,
    time::{Duration, Instant},
};

use rdkafka::producer::{BaseRecord, DefaultProducerContext, ThreadedProducer};
use tempfile::NamedTempFile;

use crate::{
    drain::Bench,
    support::{Process, unique},
};

const EDGES: usize = 2_000_000;

pub fn measure(bench: &Bench) {
    println!("\n| {EDGES} edges | CPU s | ns an edge | peak MiB | checkpoint MiB | for each input byte |");
    println!("|---|---|---|---|---|---|");
    let cases: [(&str, usize, i32, &str, &[&str]); 7] = [
        ("1 graph", 1, 1, "1", &[]),
        ("1,000 graphs", 1000, 1, "1", &[]),
        ("100,000 graphs", 100_000, 1, "1", &[]),
        ("1,000 graphs in 8 partitions", 1000, 8, "1", &[]),
        ("1 graph, 1,000 edges a record", 1, 1, "1000", &[]),
        ("whole topic, 3 partitions", 30, 3, "1", &["input.graph=topic"]),
        ("whole topic, 1,000 edges a record", 1, 3, "1000", &["input.graph=topic"]),
    ];
    for (name, graphs, partitions, pack, settings) in cases {
        let (file, json_bytes) = dealt(bench, graphs);
        let topic = bench.fill(file.path(), partitions, &["--graph-column", "3", "--pack", pack]);
        let (cost, app) = bench.drain(&topic, settings);
        let state = bench.kafka.read(&format!("{app}.state"));
        let sizes = state.iter().flat_map(|record| [&record.key, &record.value]).flatten().map(Vec::len);
        let stored = sizes.sum::<usize>() as f64;
        println!(
            "| {name} | {:.2} | {:.0} | {:.0} | {:.1} | {:.2} |",
            cost.cpu_seconds,
            cost.cpu_seconds * 1e9 / EDGES as f64,
            cost.peak_mib,
            stored / f64::from(1 << 20),
            stored / json_bytes as f64
        );
        bench.forget(&app);
        bench.kafka.delete_topic(&topic);
    }
}

/// The first edges, dealt to graphs in turn, which is the worst order. Also their size as JSON records.
fn dealt(bench: &Bench, graphs: usize) -> (NamedTempFile, usize) {
    let (mut json_bytes, mut count) = (0, 0);
    let file = bench.rewrite(EDGES, |out, at, (source, target)| {
        writeln!(out, "{source} {target} {}", at % graphs).unwrap();
        json_bytes += source.len() + target.len() + r#"{"src":"","dst":""}"#.len();
        count += 1;
    });
    assert_eq!(count, EDGES, "the file is too short");
    (file, json_bytes)
}

/// Sends an edge every 20 ms, and times each until a `read_committed` subscriber has an estimate with it.
pub fn delay(bench: &Bench) {
    println!("\n| settings | median delay, ms | 99th percentile, ms |\n|---|---|---|");
    for settings in
        [&["output.every=5s"][..], &["output.every=100ms"], &["output.every=100ms", "input.graph=topic"]]
    {
        let (topic, app) = (bench.kafka.topic("bench", 1), unique("bench"));
        let mut run = bench.graphtap("run", &app);
        run.args(["--input", &topic, "--set", "http.listen=off"]);
        let mut service = Process::spawn(run.args(settings.iter().flat_map(|setting| ["--set", setting])));
        service.await_text("reading partition");
        let mut estimates = bench.kafka.follow(&format!("{app}.estimates"));
        let producer: ThreadedProducer<DefaultProducerContext> =
            bench.kafka.client_config().create().unwrap();
        let (sent, mut seen) = thread::scope(|scope| {
            let sender = scope.spawn(|| {
                let send = |node| {
                    thread::sleep(Duration::from_millis(20));
                    producer.send(BaseRecord::to(&topic).key("g").payload(&format!("0 {node}"))).unwrap();
                    Instant::now()
                };
                (1..=1000).map(send).collect::<Vec<_>>()
            });
            let (mut seen, started) = (Vec::new(), Instant::now());
            while seen.len() < 1000 {
                assert!(started.elapsed().as_secs() < 120, "{}", service.stderr());
                if let Some(last) = estimates.poll().last() {
                    seen.resize(last.json()["records"].as_u64().unwrap() as usize, Instant::now());
                }
            }
            (sender.join().unwrap(), seen.into_iter())
        });
        let mut delays: Vec<_> = sent.iter().map(|&sent| (seen.next().unwrap() - sent).as_millis()).collect();
        delays.sort_unstable();
        println!("| {} | {} | {} |", settings.join(", "), delays[500], delays[990]);
        service.stop(libc::SIGTERM);
        bench.forget(&app);
        bench.kafka.delete_topic(&topic);
    }
}
