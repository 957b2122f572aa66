//! Rolls apps from release 0.1 to this one, back, forward again and on to stored format 2, while edges flow.

use std::{path::Path, process::Command, thread};

use serde_json::{Value, json};

use crate::support::{App, Cluster, Instance, Process, Spread, wait_until};

const INSTANCES: usize = 3;

pub fn run(old: &Path) {
    let cluster = Cluster::start(1, &[]);
    let windowed = |spread| App::spread(&cluster, 3, spread).windowed().set("window.idle=1h");
    let apps = [
        ("sampled, by key", App::new(&cluster, 3)),
        ("in windows, by key", windowed(Spread::ByKey)),
        ("repartitioned", App::spread(&cluster, 3, Spread::ByTopic)),
        ("in windows, repartitioned", windowed(Spread::ByField)),
    ];
    thread::scope(|scope| {
        for (name, app) in apps {
            let app = app.set("output.every=300ms").set("state.checkpoint_every=3s");
            scope.spawn(move || println!("{name}: {}", upgrade(&app, old)));
        }
    });
}

fn upgrade(app: &App, old: &Path) -> String {
    let start_old = || Instance::spawn(Command::new(old).args(app.command("run", &[]).get_args()));
    let (start_new, start_in_format_2) = (|| app.start(), || app.start_with(&["state.format=2"]));
    // The sampled graphs must be past their budget by the time that the format rises.
    app.feed(5000);
    let mut instances = Vec::from_iter((0..INSTANCES).map(|_| start_old()));
    app.while_bursts_flow(100, || {
        await_work(app, &mut instances);
        Process::run(&mut app.command("check", &[])).expect(0, &["it fits", "state.format=2"]);
        roll(app, &mut instances, &start_new, true);
        roll(app, &mut instances, &start_old, false);
        roll(app, &mut instances, &start_new, true);
        roll(app, &mut instances, &start_in_format_2, true);
        instances.drain(..).for_each(|instance| _ = instance.leave());
        start_old().wait().expect(78, &["newer"]);
        instances.push(start_new());
        await_work(app, &mut instances);
    });
    if app.setting("window.size").is_some() {
        app.close_windows();
    }
    let expected = Vec::from_iter((0..app.graphs).flat_map(|graph| app.reference(Command::new(old), graph)));
    app.await_read();
    wait_until("the figures of release 0.1's `estimate`", || {
        let found = Vec::from_iter(app.last_estimates().values().map(values));
        expected.iter().all(|record| found.contains(&values(record)))
    });
    instances.into_iter().for_each(|instance| _ = instance.leave());
    // After a reset, release 0.1 can have the app again.
    Process::run(app.command("reset", &[]).arg("--execute")).expect(0, &[]);
    let mut instances = [start_old()];
    await_work(app, &mut instances);
    instances.into_iter().for_each(|instance| _ = instance.leave());
    let records = app.sent() * app.graphs as u64;
    format!(
        "{records} records in {} graphs or windows, all as release 0.1 counts them in a file",
        expected.len()
    )
}

/// Replaces the instances one by one, each once its successor is ready. The second may crash instead of leaving.
fn roll(app: &App, instances: &mut Vec<Instance>, start: &dyn Fn() -> Instance, has_crash: bool) {
    for step in 0..INSTANCES {
        instances.push(start());
        await_work(app, instances);
        let leaving = instances.remove(0);
        if has_crash && step == 1 {
            leaving.kill()
        } else {
            _ = leaving.leave()
        }
        await_work(app, instances);
    }
}

fn await_work(app: &App, instances: &mut [Instance]) {
    for instance in instances {
        instance.await_status("readiness", |status| status["ready"] == true);
    }
    app.await_read();
}

/// What two releases must agree on. Their bounds differ, and so do their lists of fields.
fn values(record: &Value) -> Value {
    let figures = ["nodes", "edges", "triangles", "wedges"].map(|name| &record[name]["value"]);
    json!([record["graph"], record["window"], record["final"], record["records"], record["exact"], figures])
}
