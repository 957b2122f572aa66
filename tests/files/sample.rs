//! `graphtap sample`, and its output as networkx and igraph read it.

use std::{collections::BTreeSet, process::Command};

use serde_json::{Value, json};

use crate::{command::graphtap, python::PYTHON};

type Graph = (BTreeSet<String>, BTreeSet<BTreeSet<String>>);

/// The graph that both libraries find in `text`, and their measurements of it.
fn load(form: &str, text: &str) -> (Graph, Value) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let script = include_str!("load_sample.py");
    let output = Command::new(&*PYTHON).args(["-c", script, form]).arg(file.path()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let loaded: Value = serde_json::from_slice(&output.stdout).unwrap();
    let [networkx, igraph] = [0, 1].map(|at| {
        let found = &loaded["found"][at];
        serde_json::from_value::<Graph>(json!([found["nodes"], found["edges"]])).unwrap()
    });
    assert_eq!(networkx, igraph);
    (networkx, loaded["measured"].clone())
}

/// 300 nodes in a ring, each joined to the next six.
pub fn ring() -> String {
    (1..=6).flat_map(|step| (0..300).map(move |u| format!("n{u} n{}\n", (u + step) % 300))).collect()
}

#[test]
fn a_sample_loads_as_the_subgraph_that_estimate_describes() {
    for spec in ["pies:nodes=60", "node:nodes=60"] {
        let args = |command, more: &[&'static str]| {
            [&[command, "-", "--sampler", spec, "--seed", "3"], more].concat()
        };
        let subgraph = &graphtap(&args("estimate", &["--json"]), ring()).records()[0]["subgraph"];
        let ((nodes, edges), measured) =
            load("graphml", &graphtap(&args("sample", &["--as", "graphml"]), ring()).stdout);
        assert_eq!((nodes.len(), json!(edges.len())), (60, subgraph["edges"].clone()));
        for (figure, value) in measured.as_object().unwrap() {
            let gap = subgraph[figure].as_f64().unwrap() - value.as_f64().unwrap();
            assert!(gap.abs() < 1e-9, "{spec}: {figure} is {value}, not {}", subgraph[figure]);
        }

        let list = graphtap(&args("sample", &[]), ring());
        let ((joined, listed), _) = load("edges", &list.stdout);
        assert_eq!(listed, edges);
        assert!(list.stdout.lines().all(|line| ring().lines().any(|edge| edge == line)));
        assert_eq!(list.stderr.contains("isolated nodes"), joined.len() < 60);
    }
}

#[test]
fn a_method_that_sees_the_whole_graph_writes_the_sample_that_evaluate_scores() {
    let input = ring() + "n1 n0\nn0 n1\nlone lone\n";
    for spec in ["induced-edge:nodes=61", "forest-fire:nodes=61,pf=0.3", "reservoir:edges=200"] {
        let run = |command, seed, more: &[&'static str]| {
            graphtap(&[&[command, "-", "--sampler", spec, "--seed", seed], more].concat(), &input)
        };
        let scored = &run("evaluate", "3", &["--runs", "1", "--json"]).records()[0]["results"][0];
        let ((nodes, edges), _) = load("graphml", &run("sample", "3", &["--as", "graphml"]).stdout);
        assert_eq!(
            [&scored["sample"]["nodes"], &scored["sample"]["edges"]],
            [nodes.len() as f64, edges.len() as f64]
        );
        // Every degree of the ring is 12, so KS is the share of nodes with any other.
        let is_whole = |node: &&String| edges.iter().filter(|edge| edge.contains(*node)).count() == 12;
        let ks = 1.0 - nodes.iter().filter(is_whole).count() as f64 / nodes.len() as f64;
        assert!((scored["degree"]["ks"].as_f64().unwrap() - ks).abs() < 1e-9, "{spec}");

        let list = run("sample", "3", &[]).stdout;
        assert_eq!(list.lines().count(), edges.len());
        assert!(list.lines().all(|line| ring().lines().any(|edge| edge == line)), "{spec}");
        assert_ne!(list, run("sample", "4", &[]).stdout);
    }
}

#[test]
fn induced_edge_writes_every_edge_between_its_nodes() {
    let list = graphtap(&["sample", "-", "--sampler", "induced-edge:nodes=60"], ring()).stdout;
    let (nodes, ring) = (list.split_whitespace().collect::<BTreeSet<_>>(), ring());
    let between = ring.lines().filter(|edge| edge.split(' ').all(|end| nodes.contains(end)));
    assert!(nodes.len() >= 59 && list.lines().eq(between), "{list}");
}

#[test]
fn a_method_that_sees_the_whole_graph_refuses_a_budget_and_takes_an_empty_input() {
    let args = ["sample", "-", "--sampler", "induced-edge:nodes=60"];
    graphtap(&[&args[..], &["--memory", "1MiB"]].concat(), ring()).assert_fails(2, &["whole graph", "pies"]);
    graphtap(&[&args[..], &["--chance"]].concat(), ring()).assert_fails(2, &["leave out --chance"]);
    let empty = graphtap(&args, "a a\n");
    assert_eq!((empty.code, empty.stdout.as_str()), (Some(0), ""));
}

#[test]
fn awkward_ids_load_unchanged_from_graphml_and_stay_apart_in_an_edge_list() {
    let ids = [
        "Pound, Ezra",
        "#tag",
        "a\tb",
        "a\nb",
        "a b",
        "a\\x20b",
        "<R&D \"x\">",
        "東京",
        "007",
        "7",
        "%",
        "'",
    ];
    let input: String =
        ids.windows(2).map(|ends| format!("{}\n", json!({"src": ends[0], "dst": ends[1]}))).collect();
    let sample = |form| graphtap(&["sample", "-", "--sampler", "pies:nodes=99", "--as", form], &input);

    let ((nodes, edges), _) = load("graphml", &sample("graphml").stdout);
    assert_eq!((nodes, edges.len()), (ids.map(str::to_owned).into(), ids.len() - 1));

    let list = sample("edges");
    let ((nodes, edges), _) = load("edges", &list.stdout);
    assert_eq!((nodes.len(), edges.len()), (ids.len(), ids.len() - 1));
    assert!(
        ["東京", "007", "7"].iter().all(|id| nodes.contains(*id)) && list.stderr.contains("--as graphml")
    );
    let again = &graphtap(&["estimate", "-", "--sampler", "exact", "--json"], &list.stdout).records()[0];
    assert_eq!(again["nodes"]["value"], ids.len());
}

#[test]
fn control_characters_do_not_make_graphml_unreadable() {
    let input = json!({"src": "a\u{1}", "dst": "a\\x01"}).to_string();
    let sample = graphtap(&["sample", "-", "--sampler", "edge:nodes=2", "--as", "graphml"], input);
    assert_eq!(load("graphml", &sample.stdout).0.0, ["a\\x01", "a\\x5cx01"].map(str::to_owned).into());
}

#[test]
fn a_method_that_holds_no_edges_is_a_usage_error() {
    graphtap(&["sample", "-", "--sampler", "headtail:ph=0.1,pt=0.1"], ring())
        .assert_fails(2, &["holds no edges"]);
}

#[test]
fn repeats_and_a_full_budget_are_warned_of() {
    let sample =
        graphtap(&["sample", "-", "--sampler", "pies:nodes=300", "--memory", "16KiB"], ring().repeat(2));
    assert!(sample.stderr.contains("`profile`") && sample.stderr.contains("outgrew"), "{}", sample.stderr);
    assert!(sample.code == Some(0) && sample.stdout.lines().count() > 10);
}

#[test]
fn the_chances_of_held_edges_add_up_to_the_graph_in_both_forms() {
    let sample =
        |spec, form| graphtap(&["sample", "-", "--sampler", spec, "--chance", "--as", form], ring()).stdout;
    let chances = |list: &str| -> Vec<f64> {
        list.lines().map(|line| line.split(' ').nth(2).unwrap().parse().unwrap()).collect()
    };
    assert_eq!(chances(&sample("exact", "edges")), [1.0; 1800]);

    let held = chances(&sample("profile:edges=600", "edges"));
    let edges: f64 = held.iter().map(|chance| 1.0 / chance).sum();
    assert!(held.len() <= 600 && (1400.0..2200.0).contains(&edges), "{} stand for {edges}", held.len());

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, sample("profile:edges=600", "graphml")).unwrap();
    let script = "import networkx, sys\n\
                  print(sum(1 / c for *_, c in networkx.read_graphml(sys.argv[1]).edges(data='chance')))";
    let output = Command::new(&*PYTHON).args(["-c", script]).arg(file.path()).output().unwrap();
    let loaded: f64 = String::from_utf8(output.stdout).unwrap().trim().parse().unwrap();
    assert!((loaded - edges).abs() < 1e-6, "{loaded} and {edges}");
}

#[test]
fn chances_are_refused_where_the_method_gives_none() {
    let sample = |spec| graphtap(&["sample", "-", "--sampler", spec, "--chance"], ring());
    sample("pies:nodes=60").assert_fails(2, &["pies:nodes=60", "leave out --chance"]);
    sample("priority:edges=600").assert_fails(1, &["priority:edges=600", "only while it is exact"]);
}
