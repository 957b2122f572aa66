//! One graph over eight partitions: what its owner gets and does, and what more cores and instances cost.
//!
//! The graph is made of copies of the file's that share no node. The owner's CPU time is that of the threads
//! that count the repartition topic.

use std::{collections::BTreeMap, fs, path::PathBuf, process::Command, time::Instant};

use crate::{
    drain::{Bench, Cost, cpu_seconds},
    support::{Instance, unique},
};

/// The cores, and the number of instances.
type Layout = (&'static str, usize);

/// How many copies of the graph, and how many edges to a record.
const RUNS: [(usize, &str, &[Layout]); 3] = [
    (3, "1", &[("0,1", 1)]),
    (10, "1", &[("0", 1), ("0,1", 1), ("0,1", 2), ("0,1", 4)]),
    (10, "1000", &[("0,1", 1)]),
];

pub fn measure(bench: &Bench) {
    println!(
        "\n| in a record | edges | cores | instances | wall s | CPU s | the owner's | its edges | triangles |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for (copies, pack, runs) in RUNS {
        let topic = fill(bench, copies, pack);
        for &(cores, instances) in runs {
            print!("| {pack} ");
            run(bench, &topic, cores, instances);
        }
        bench.kafka.delete_topic(&topic);
    }
}

/// A topic of eight partitions, with so many copies of the graph that share no node, and `pack` edges to a record.
pub fn fill(bench: &Bench, copies: usize, pack: &str) -> String {
    let file = bench.rewrite(usize::MAX, |out, at, (u, v)| {
        // Any keys that fill the partitions evenly will do.
        (0..copies).for_each(|copy| writeln!(out, "{u}{copy} {v}{copy} {}", at / 100 % 997).unwrap());
    });
    bench.fill(file.path(), 8, &["--graph-column", "3", "--pack", pack])
}

fn run(bench: &Bench, topic: &str, cores: &str, instances: usize) {
    let (app, started) = (unique("bench"), Instant::now());
    let start = |_| {
        let (run, mut pinned) = (bench.graphtap("run", &app), Command::new("taskset"));
        pinned.args(["-c", cores]).arg(run.get_program()).args(run.get_args());
        Instance::spawn(pinned.args(["--input", topic, "--set", "input.graph=topic"]))
    };
    let mut instances: Vec<_> = (0..instances).map(start).collect();
    // A partition that moves leaves no thread behind, so its time is noted while it runs.
    let mut owners = Owners::default();
    for topic in [topic, &format!("{app}.repartition")] {
        bench.await_drained_with(&app, topic, || instances.iter_mut().for_each(|it| owners.note(it)));
    }
    instances.iter_mut().for_each(|it| owners.note(it));
    let (wall, cpu) = (started.elapsed(), instances.iter().map(|it| Cost::of(it).cpu_seconds).sum::<f64>());
    let total = |metric| instances.iter().map(|it| it.metric(metric)).sum::<f64>();
    let (edges, sent, estimate) =
        (total("edges_total"), total("repartitioned_edges_total"), bench.last_estimate(&app));
    assert_eq!(estimate["records"].as_f64(), Some(edges));
    println!(
        "| {edges} | {} | {} | {:.0} | {cpu:.1} | {:.1}% | {:.1}% | {:.0} |",
        cores.split(',').count(),
        instances.len(),
        wall.as_secs_f64(),
        100.0 * owners.0.values().sum::<f64>() / cpu,
        100.0 * sent / edges,
        estimate["triangles"]["value"].as_f64().unwrap()
    );
    instances.into_iter().for_each(|instance| _ = instance.leave());
    bench.forget(&app);
}

/// The CPU seconds of each thread that has counted a partition of the repartition topic.
#[derive(Default)]
struct Owners(BTreeMap<PathBuf, f64>);

impl Owners {
    fn note(&mut self, instance: &mut Instance) {
        assert!(instance.is_running(), "{}", instance.stderr());
        for thread in fs::read_dir(format!("/proc/{}/task", instance.id())).unwrap().flatten() {
            let stat = fs::read_to_string(thread.path().join("stat")).unwrap_or_default();
            if stat.contains("(repartition-") {
                self.0.insert(thread.path(), cpu_seconds(&stat));
            }
        }
    }
}
