//! One graph under a large budget: its memory, its pauses, its checkpoints and its restore.
//!
//! A pause is any time in which the owner had records and read none.

use std::{
    thread,
    time::{Duration, Instant},
};

use serde_json::Value;

use crate::{
    cluster,
    drain::{Bench, Cost},
    support::{Instance, Outgoing, unique},
};

const MIB: f64 = (1 << 20) as f64;

pub fn measure(bench: &Bench) {
    let topic = cluster::fill(bench, 10, "1000");
    println!(
        "\n| budget | exact | graph MiB | peak MiB | wall s | longest pause s | MiB of the next checkpoint | restore s | its peak MiB |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    // Under the first, the graph stays whole.
    for budget in ["4GiB", "1GiB"] {
        run(bench, &topic, budget);
    }
    bench.kafka.delete_topic(&topic);
}

fn run(bench: &Bench, topic: &str, budget: &str) {
    let (app, started) = (unique("bench"), Instant::now());
    let start = || {
        let mut run = bench.graphtap("run", &app);
        let budget = format!("state.memory_per_graph={budget}");
        let settings = ["input.graph=topic", "state.memory_per_partition=5GiB", &budget];
        Instance::spawn(run.args(["--input", topic]).args(settings.iter().flat_map(|it| ["--set", it])))
    };
    let (mut instance, repartition) = (start(), format!("{app}.repartition"));
    let drain = |instance: &mut Instance| {
        let (mut read, mut moved_at, mut longest) = (0, Instant::now(), 0f64);
        for topic in [topic, &repartition] {
            bench.await_drained_with(&app, topic, || {
                let partitions = instance.await_partitions("a status", |_| true);
                let own = || partitions.iter().filter(|it| it["topic"] == repartition);
                let offsets: i64 = own().filter_map(|it| it["offset"].as_i64()).sum();
                longest = longest.max(moved_at.elapsed().as_secs_f64());
                if offsets != std::mem::replace(&mut read, offsets) || own().all(|it| it["lag_records"] == 0)
                {
                    moved_at = Instant::now();
                }
            });
        }
        longest
    };
    let pause = drain(&mut instance);
    let (wall, peak, estimate) = (started.elapsed(), Cost::of(&instance).peak_mib, bench.last_estimate(&app));
    instance.leave();

    let (started, mut instance) = (Instant::now(), start());
    let is_restored = |all: &[Value]| all.iter().any(|it| it["graphs"] == 1 && it["phase"] == "running");
    while !is_restored(&instance.await_partitions("a status", |_| true)) {
        thread::sleep(Duration::from_millis(200));
    }
    let (restore, restore_peak) = (started.elapsed(), Cost::of(&instance).peak_mib);

    // A thousand edges more.
    let state = format!("{app}.state");
    let ends: Vec<_> =
        (0..bench.kafka.partitions(&state)).map(|at| bench.kafka.watermarks(&state, at).1).collect();
    bench.kafka.produce(topic, (0..1000).map(|at| Outgoing::new("new", format!("[[{at},{}]]", 7 * at + 1))));
    drain(&mut instance);
    instance.leave();
    bench.kafka.set_topic_config(&state, &[("cleanup.policy", "delete")]);
    (0..).zip(ends).for_each(|(at, end)| bench.kafka.delete_records(&state, at, end));
    let written: usize =
        bench.kafka.read(&state).iter().filter_map(|it| it.value.as_ref()).map(Vec::len).sum();
    println!(
        "| {budget} | {} | {:.0} | {peak:.0} | {:.0} | {pause:.1} | {:.2} | {:.0} | {restore_peak:.0} |",
        estimate["exact"],
        estimate["sample"]["bytes"].as_f64().unwrap() / MIB,
        wall.as_secs_f64(),
        written as f64 / MIB,
        restore.as_secs_f64(),
    );
    bench.forget(&app);
}
