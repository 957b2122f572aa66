//! How long hand-overs and restores take, and what many of them do to memory.

use std::{process::Command, time::Instant};

use serde_json::Value;

use crate::support::{App, Instance, Process, Record, shared};

/// Undoes the short waits of the tests.
fn with_defaults(app: App) -> App {
    let properties =
        ["session.timeout.ms=10000", "heartbeat.interval.ms=1000", "transaction.timeout.ms=10000"];
    let app = properties.iter().fold(app, |app, property| app.set(&format!("kafka.properties.{property}")));
    app.set("output.every=5s").set("state.checkpoint_every=60s").set("state.memory_per_graph=16MiB")
}

/// From SIGTERM until a subscriber has, for every graph that moved, an estimate from its new owner.
pub fn handover() {
    let app = with_defaults(App::new(shared(), 4));
    app.feed_packed(1_000_000);
    let mut stays = app.start();
    app.await_counted();
    let mut subscriber = app.kafka.follow(&app.topic("estimates"));
    app.while_edges_flow(|| {
        for _ in 0..5 {
            let mut leaves = app.start();
            let moved = leaves.await_share(2);
            stays.await_share(2);
            app.await_counted();
            let asked_at = Instant::now();
            leaves.leave();
            let exited = asked_at.elapsed();
            let ends: Vec<_> =
                moved.iter().map(|&at| (at, app.kafka.committed(&app.name, &app.input, at))).collect();
            let is_past = |record: &Record, (partition, end): (i32, Option<i64>)| {
                let source = &record.json()["source"];
                source["partition"] == partition && source["offset"].as_i64() >= end
            };
            subscriber.until("the next owner", |all| {
                ends.iter().all(|&end| all.iter().rev().take(20).any(|record| is_past(record, end)))
            });
            println!("exit after {exited:.2?}, next estimates after {:.2?}; {}", asked_at.elapsed(), load());
        }
    });
    let state = total(&stays.await_partitions("all", |all| all.len() == 4), "checkpoint_size_bytes");
    println!("each hand-over moved half of {} MiB of state", state >> 20);
    app.assert_reference();
}

/// From a process's start until its one partition, with this much state, is running.
pub fn restore(mebibytes: u64) {
    const EDGES: u64 = 1_000_000;
    let mut app = with_defaults(App::new(shared(), 1)).set("state.memory_per_partition=64GiB");
    // So many edges make about 9 MiB of state.
    app.graphs = mebibytes.div_ceil(9) as usize;
    app.feed_packed(EDGES);
    let instance = app.start_with(&["state.checkpoint_every=1h"]);
    app.await_counted();
    let asked_at = Instant::now();
    instance.leave();
    println!("checkpoint and exit after {:.2?}; {}", asked_at.elapsed(), load());
    app.empty(&app.input);
    for _ in 0..3 {
        let (started, mut instance) = (Instant::now(), app.start());
        let partitions =
            instance.await_partitions("a restore", |all| all.iter().any(|it| it["phase"] == "running"));
        let (took, state) = (started.elapsed(), total(&partitions, "checkpoint_size_bytes") >> 20);
        assert_eq!(total(&partitions, "graphs"), app.graphs as u64);
        println!("{state} MiB in {} graphs restored after {took:.2?}; {}", app.graphs, load());
        instance.leave();
    }
}

/// Partitions move away and back 50 times, and the memory of the instance that stays must level off.
pub fn moves() {
    let app = App::new(shared(), 4).set("state.memory_per_graph=2MiB");
    app.feed_packed(200_000);
    let (mut stays, mut sizes) = (app.start(), Vec::new());
    app.while_edges_flow(|| {
        for _ in 0..50 {
            let mut visitor = app.start();
            visitor.await_share(2);
            visitor.leave();
            stays.await_share(4);
            sizes.push(resident_mebibytes(&stays));
        }
    });
    app.assert_reference();
    println!("resident MiB after each return: {sizes:?}");
    let [early, late] = [&sizes[10..30], &sizes[30..]].map(|part| *part.iter().max().unwrap());
    assert!(late <= early + early / 5, "memory goes on growing");
}

fn total(partitions: &[Value], field: &str) -> u64 {
    partitions.iter().map(|partition| partition[field].as_u64().unwrap()).sum()
}

fn resident_mebibytes(instance: &Instance) -> u64 {
    let finished = Process::run(Command::new("ps").args(["-o", "rss=", "-p", &instance.id().to_string()]));
    finished.stdout.trim().parse::<u64>().unwrap() >> 10
}

fn load() -> String {
    let mut load = f64::NAN;
    // SAFETY: there is room for the one figure that is asked for.
    unsafe { libc::getloadavg(&mut load, 1) };
    format!("load average {load:.1}")
}
