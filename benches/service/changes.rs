//! What deletions, steps and alerts cost, beside the same topic read without them.

use std::fs;

use crate::{drain::Bench, support::Outgoing};

/// Every fifth edge is deleted, so many edges after it came.
const DELETED_AFTER: usize = 500_000;

/// The stream goes through the file so many times, each with other nodes. A step has a million records.
const COPIES: usize = 3;
const STEP_MILLIS: usize = 300_000;

/// For the alerts.
const EDGES_AN_HOUR: usize = 25_000;

const HEADING: &str =
    "| settings | records a CPU s | peak MiB | the same topic without them | ratio |\n|---|---|---|---|---|";

fn value((u, v): (&str, &str), more: &str) -> String {
    format!(r#"{{"src":"{u}","dst":"{v}"{more}}}"#)
}

/// Prints a row for each variant, which has spaces between its settings.
fn compare(
    bench: &Bench,
    partitions: i32,
    records: &mut dyn Iterator<Item = Outgoing>,
    plain: &[&str],
    variants: &[&str],
) {
    let topic = bench.kafka.topic("bench", partitions);
    bench.kafka.set_topic_config(&topic, &[("compression.type", "lz4"), ("retention.ms", "-1")]);
    bench.kafka.produce(&topic, records);
    let records: i64 = (0..partitions).map(|partition| bench.kafka.watermarks(&topic, partition).1).sum();
    let measure = |settings: &[&str]| {
        let (cost, app) = bench.drain(&topic, settings);
        bench.forget(&app);
        (records as f64 / cost.cpu_seconds, cost.peak_mib)
    };
    let (without, _) = measure(plain);
    for variant in variants {
        let settings: Vec<_> = plain.iter().copied().chain(variant.split(' ')).collect();
        let (rate, peak) = measure(&settings);
        println!("| {} | {rate:.0} | {peak:.0} | {without:.0} | {:.2} |", settings.join(" "), rate / without);
    }
    bench.kafka.delete_topic(&topic);
}

pub fn measure(bench: &Bench) {
    let text = fs::read_to_string(&bench.edges).unwrap();
    let edges: Vec<_> = text.lines().filter_map(|line| line.split_once(' ')).collect();
    // Each edge's place, and whether it is deleted.
    let changes = || {
        (0..edges.len()).flat_map(|at| {
            let deleted = at.checked_sub(DELETED_AFTER).filter(|earlier| earlier % 5 == 0);
            [(at, false)].into_iter().chain(deleted.map(|earlier| (earlier, true)))
        })
    };
    println!("{HEADING}");
    let event = |(at, is_deleted)| {
        Outgoing::new("graph", value(edges[at], if is_deleted { r#","__deleted":true"# } else { "" }))
    };
    compare(bench, 1, &mut changes().map(event), &[], &["input.deletions=edge"]);

    let row = |(at, is_deleted): (usize, bool)| Outgoing {
        key: Some(at.to_string().into()),
        value: (!is_deleted).then(|| value(edges[at], "").into()),
        ..Outgoing::default()
    };
    compare(bench, 1, &mut changes().map(row), &["input.graph=topic"], &["input.deletions=row"]);

    let copies = (0..COPIES)
        .flat_map(|copy| edges.iter().map(move |(u, v)| (format!("{u}{copy}"), format!("{v}{copy}"))));
    let mut timed = copies.enumerate().map(|(at, (u, v))| {
        Outgoing::new("graph", value((&u, &v), ""))
            .at((1_700_000_100_000 + at * STEP_MILLIS / 1_000_000) as i64)
    });
    compare(bench, 1, &mut timed, &[], &["window.size=1d window.step=5m"]);
}

/// The file's edges come at a steady rate, in one partition or spread over four.
pub fn alerts(bench: &Bench) {
    let text = fs::read_to_string(&bench.edges).unwrap();
    println!("{HEADING}");
    for (partitions, plain) in [(1, &[][..]), (4, &["input.graph=topic"])] {
        let mut records =
            text.lines().filter_map(|line| line.split_once(' ')).enumerate().map(|(at, ends)| {
                let time = 1_700_000_000_000 + at * 3_600_000 / EDGES_AN_HOUR;
                Outgoing::new("graph", value(ends, "")).to(at as i32 % partitions).at(time as i64)
            });
        compare(bench, partitions, &mut records, plain, &["alerts.span=1h", "alerts.span=10h"]);
    }
}
