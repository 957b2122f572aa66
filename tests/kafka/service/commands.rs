//! The commands that stand on the service: `export` and `demo`.

use std::{
    collections::BTreeSet,
    io::{Seek, Write},
};

use crate::support::{App, Outgoing, Process, edge, graphtap, page, shared};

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

    let with_chances = Process::run(app.command("export", &[]).args(["--graph", "graph-1", "--chance"]));
    assert_eq!(with_chances.expect(0, &[]).stdout, exported.stdout.replace('\n', " 1\n"));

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
fn export_takes_an_open_window_by_its_start_in_any_time_zone() {
    let app = App::new(shared(), 1).windowed().set("window.grace=1h").set("state.keep_names=true");
    let edges = [("a", "13:20:00"), ("b", "13:20:10")];
    let record =
        |(node, time)| format!(r#"{{"src":"{node}","dst":"{node}{node}","ts":"2024-01-31T{time}Z"}}"#);
    app.kafka.produce(&app.input, edges.map(|edge| Outgoing::new("g", record(edge))));
    let instance = app.start();
    app.await_estimates("both windows", |all| all.len() == 2);
    instance.leave();
    let export = |args: &[&str]| Process::run(app.command("export", &[]).args(["--graph", "g"]).args(args));
    assert!(export(&[]).expect(0, &[]).stdout.contains("bb"));
    assert!(export(&["--window-start", "2024-01-31T14:20:00+01:00"]).expect(0, &[]).stdout.contains("aa"));
    export(&["--window-start", "2024-01-31T00:00:00Z"]).expect(1, &["2024-01-31T13:20:10Z"]);
}

#[test]
fn export_tells_missing_names_from_a_method_that_holds_no_edges() {
    let app = App::new(shared(), 1).set("samplers=profile,headtail:ph=0.5,pt=0.5");
    app.feed(10);
    let instance = app.start();
    app.await_counted();
    instance.leave();
    let export =
        |args: &[&str]| Process::run(app.command("export", &[]).args(["--graph", "graph-0"]).args(args));
    export(&[]).expect(1, &["state.keep_names=true"]);
    export(&["--sampler", "headtail"]).expect(1, &["holds no edges, so", "`samplers`"]);
}

#[test]
fn the_demo_shows_estimates_beside_the_truth_catches_what_it_plants_and_ends_by_itself() {
    let demo = Process::run(&mut graphtap(["demo"]));
    demo.expect(0, &["exact", "deleted", "truth", "transitivity", "true hubs"]);
    let readme = page::blocks("README.md").into_iter().find(|block| block.language == "text").unwrap();
    // How far the graph grows past 80,000 edges depends on the machine's speed.
    let (heading_and_first_row, _) = readme.text.split_once("140,000").unwrap();
    assert!(page::is_excerpt(heading_and_first_row, &demo.stdout), "the README differs:\n{}", demo.stdout);
    let alerts: Vec<_> =
        demo.stdout.lines().skip_while(|line| !line.ends_with("these alerts:")).skip(2).collect();
    let [ring, members, mule, payers] = alerts[..] else { panic!("{alerts:?}") };
    assert!(ring.contains("dense_group") && members.matches("ring1-").count() >= 9, "{alerts:?}");
    assert!(mule.contains("rising_hub") && payers.trim().starts_with("mule1, user-"), "{alerts:?}");
    let rows = demo.stdout.lines().skip(1).take_while(|line| !line.is_empty());
    let truths: Vec<u64> = rows
        .map(|row| row.split_whitespace().nth_back(1).unwrap().replace(',', "").parse().unwrap())
        .collect();
    let peak = truths.iter().max();
    assert!(truths.first() < peak && truths.last() < peak, "it must grow and shrink: {truths:?}");
}
