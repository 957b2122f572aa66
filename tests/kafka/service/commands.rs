//! The commands that stand on the service: `export` and `demo`.

use std::{
    collections::BTreeSet,
    io::{Seek, Write},
};

use crate::support::{App, Process, edge, graphtap, shared};

#[test]
fn export_prints_the_checkpointed_graph_in_a_form_that_triples_reads() {
    let app = App::new(shared(), 2).set("state.memory_per_graph=1MiB").set("state.keep_names=true");
    app.feed(2000);
    let instance = app.start();
    let estimate = app.await_records("graph-1", 2000);
    instance.leave();
    let export = |graph| Process::run(app.command("export", &[]).args(["--graph", graph]));
    export("graph-2").expect(1, &["no checkpoint has a graph"]);
    let exported = export("graph-1");
    exported.expect(0, &["edges held by profile at offset 1999"]);

    let undirected = |(u, v): (u64, u64)| (u.min(v), u.max(v));
    let parse =
        |line: &str| line.split_once(' ').map(|(u, v)| (u.parse().unwrap(), v.parse().unwrap())).unwrap();
    let found: BTreeSet<_> = exported.stdout.lines().map(parse).map(undirected).collect();
    assert_eq!(found, (0..2000).map(|index| undirected(edge(1, index))).filter(|(u, v)| u != v).collect());

    let mut pipe = tempfile::tempfile().unwrap();
    pipe.write_all(exported.stdout.as_bytes()).and_then(|()| pipe.rewind()).unwrap();
    let triples =
        Process::run(graphtap("triples - --method direct --count 20000 --json".split(' ')).stdin(pipe));
    let summary: serde_json::Value = serde_json::from_str(&triples.expect(0, &[]).stdout).unwrap();
    let [drawn, exact] = [summary, estimate].map(|it| it["transitivity"]["value"].as_f64().unwrap());
    assert!((drawn - exact).abs() < 0.02, "{drawn} and {exact}");
}

#[test]
fn export_says_which_setting_keeps_names() {
    let app = App::new(shared(), 1);
    app.feed(10);
    let instance = app.start();
    app.await_counted();
    instance.leave();
    Process::run(app.command("export", &[]).args(["--graph", "graph-0"]))
        .expect(1, &["state.keep_names=true"]);
}

#[test]
fn the_demo_shows_estimates_beside_the_truth_and_ends_by_itself() {
    Process::run(&mut graphtap(["demo"])).expect(0, &["exact", "truth", "transitivity", "true hubs"]);
}
