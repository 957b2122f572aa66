//! `graphtap evaluate`

use serde_json::{Value, json};

use crate::{command::graphtap, sample::ring};

fn evaluate(args: &str) -> Value {
    let args: Vec<_> = ["evaluate", "-", "--json"].into_iter().chain(args.split(' ')).collect();
    graphtap(&args, ring()).records().remove(0)
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn the_truth_is_that_of_the_simple_graph_and_exact_scores_perfectly() {
    let input = ring() + "n1 n0\nlone lone\n";
    let report = graphtap(&["evaluate", "-", "--sampler", "exact", "--runs", "2", "--json"], input).records();
    let truth = json!({"records": 1802, "self_loops": 1, "nodes": 300, "edges": 1800, "triangles": 4500,
        "wedges": 19800, "transitivity": 15.0 / 22.0, "max_degree": 12, "components": 1});
    assert_eq!(report[0]["truth"], truth);
    let row = &report[0]["results"][0];
    for figure in ["nodes", "edges", "triangles", "wedges", "transitivity"] {
        assert!(number(&row[figure]["rmse"]) < 1e-12 && row[figure]["coverage"] == 1.0, "{figure}");
    }
    assert_eq!([&row["rh"]["max"], &row["degree"]["ks"], &row["hub_recall"]].map(number), [0.0, 0.0, 1.0]);
}

#[test]
fn the_runs_are_those_of_estimate_with_the_same_seeds() {
    let spec = "gsh-t:p=0.2,q=0.2";
    let errors = ["5", "6", "7"].map(|seed| {
        let record =
            graphtap(&["estimate", "-", "--sampler", spec, "--seed", seed, "--json"], ring()).records();
        number(&record[0]["triangles"]["value"]) / 4500.0 - 1.0
    });
    let triangles = &evaluate(&format!("--sampler {spec} --runs 3 --seed 5"))["results"][0]["triangles"];
    let rmse = (errors.iter().map(|error| error * error).sum::<f64>() / 3.0).sqrt();
    assert!((number(&triangles["bias"]) - errors.iter().sum::<f64>() / 3.0).abs() < 1e-9);
    assert!(rmse > 0.0 && (number(&triangles["rmse"]) - rmse).abs() < 1e-9);
}

#[test]
fn each_budget_gets_a_row_and_one_that_is_too_small_does_not_stop_the_rest() {
    let report = evaluate("--sampler t-sample:base=1500 --sampler exact --memory 16KiB,4MiB");
    let [tight, roomy, failed, exact] = [0, 1, 2, 3].map(|at| &report["results"][at]);
    assert!(number(&tight["sample"]["bytes"]) <= 16384.0 && tight["warnings"]["sample_shrunk"] == 20);
    assert!(number(&tight["triangles"]["rmse"]) > 3.0 * number(&roomy["triangles"]["rmse"]));
    assert!(failed["error"].is_string() && failed["triangles"].is_null() && exact["exact_runs"] == 20);
}

#[test]
fn points_along_the_stream_are_scored_against_the_graph_so_far() {
    let in_order = evaluate("--sampler t-sample:base=2000 --points 6 --runs 1");
    let truths: Vec<_> = (0..6).map(|at| number(&in_order["results"][at]["triangles"]["truth"])).collect();
    assert_eq!(truths, [0.0, 300.0, 900.0, 1800.0, 3000.0, 4500.0]);

    let shuffled =
        evaluate("--sampler pies:nodes=300 --sampler induced-edge:nodes=300 --points 9 --runs 2 --shuffle");
    let first = &shuffled["results"][9];
    assert!(first["records"] == 200 && number(&first["sample"]["nodes"]) > 205.0);
    for row in [&shuffled["results"][0], first] {
        for distribution in ["degree", "path_length", "component_size"] {
            assert_eq!(row[distribution], json!({"ks": 0.0, "skew": 0.0}), "{distribution}");
        }
    }
}

#[test]
fn back_in_time_compares_the_last_sample_with_the_early_graph() {
    // Every node ends with degree 12, and has degree 6 half way.
    for spec in ["pies:nodes=300", "induced-edge:nodes=300"] {
        let ks = |share| {
            let report = evaluate(&format!("--sampler {spec} --runs 1 --back-in-time {share}"));
            number(&report["results"][0]["degree"]["ks"])
        };
        assert_eq!([ks(1.0), ks(0.5)], [0.0, 1.0], "{spec}");
    }
    let half = evaluate("--sampler reservoir:edges=900 --shuffle --back-in-time 0.5");
    assert!(number(&half["results"][0]["degree"]["ks"]) < 0.1, "{half}");
}

#[test]
fn component_size_is_said_to_be_no_measure_only_on_a_connected_graph() {
    let table =
        |input| graphtap(&["evaluate", "-", "--sampler", "node:nodes=60", "--runs", "1"], input).stdout;
    assert!(table(ring()).contains("The graph is connected"));
    assert!(!table(ring() + "a b\n").contains("The graph is connected"));
}

#[test]
fn the_table_and_the_plots_name_every_method() {
    let folder = tempfile::tempdir().unwrap();
    let [degrees, error] = ["degrees.svg", "error.svg"].map(|name| folder.path().join(name));
    let mut args = vec!["evaluate", "-", "--runs", "3", "--plot-degrees", degrees.to_str().unwrap()];
    args.extend(["--plot-error", error.to_str().unwrap()]);
    let specs = ["t-sample:base=500", "headtail:ph=0.5,pt=0.1", "forest-fire:nodes=99"];
    args.extend(specs.iter().flat_map(|spec| ["--sampler", spec]));
    let table = graphtap(&args, ring()).stdout;
    let [degrees, error] = [degrees, error].map(|path| std::fs::read_to_string(path).unwrap());
    assert!(table.contains("4,500 triangles") && table.contains("RMSE"), "{table}");
    assert!(specs.iter().all(|spec| table.contains(spec) && degrees.contains(spec)));
    assert_eq!(error.matches("<circle").count(), 3);
    assert!(!degrees.contains("NaN") && !error.contains("NaN"));
}

#[test]
fn mistakes_are_named() {
    let fails = |args: &[&str], input: &str, code, words| {
        graphtap(&[&["evaluate", "-"], args].concat(), input).assert_fails(code, &[words]);
    };
    fails(&["--runs", "0"], "a b", 2, "1..=");
    fails(&["--sampler", "forest-fire:nodes=9,pf=1"], "a b", 2, "above 0 and below 1");
    fails(&["--sampler", "pies:nodes=9", "--memory", "1KiB"], "a b", 2, "at least 8 KiB");
    fails(&["--plot-error", "no/such/folder/error.svg"], "a b", 1, "no/such/folder/error.svg");
    fails(&["--memory", "1"], "a b", 2, "profile: the sampler needs at least");
    fails(&["--sampler", "induced"], "a b", 2, "induced-edge");
    fails(&["--sampler", "pies:nodes=9", "--back-in-time", "20"], "a b", 2, "at most 1");
    fails(&["--back-in-time", "0.2"], "a b", 2, "give a subgraph");
    fails(&[], "a a", 1, "nothing to evaluate");
}
