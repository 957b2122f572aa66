//! `graphtap triples`, on files here and on a web API in `crawl`.

mod crawl;
mod proxies;
mod server;
#[expect(dead_code, reason = "the other stand-ins use the rest")]
#[path = "../../support/web.rs"]
mod web;
#[path = "../../support/web_proxy.rs"]
mod web_proxy;

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::command::{Outcome, graphtap};

/// A triangle with a tail, which has 5 triples, and apart from it a path, which has 1.
const EDGES: &str = "a b\nb c\nc a\nc d\nx y\ny z\n";

fn triples(flags: &str, input: &str) -> Outcome {
    graphtap(&["triples", "-"].into_iter().chain(flags.split_whitespace()).collect::<Vec<_>>(), input)
}

fn holds(interval: &Value, truth: f64) -> bool {
    (interval["low"].as_f64().unwrap()..=interval["high"].as_f64().unwrap()).contains(&truth)
}

fn codes(summary: &Value) -> Vec<&str> {
    summary["warnings"].as_array().unwrap().iter().map(|warning| warning["code"].as_str().unwrap()).collect()
}

#[test]
fn every_method_prints_the_triples_of_its_part_of_the_graph() {
    let largest = ["b a c closed", "a b c closed", "a c b closed", "a c d open", "b c d open"];
    for (method, others, words) in [
        ("direct", Some("x y z open"), "of the whole graph"),
        ("vertex", None, "only the largest component, which has 5 of the graph's 6 triples"),
        ("triple", None, "of the largest component, by triple-MCMC"),
    ] {
        let outcome = triples(&format!("--method {method} --count 501"), EDGES);
        assert_eq!((outcome.code, outcome.stdout.lines().count()), (Some(0), 501));
        assert_eq!(
            outcome.stdout.lines().collect::<BTreeSet<_>>(),
            largest.into_iter().chain(others).collect()
        );
        assert!(outcome.stderr.contains(words), "{}", outcome.stderr);
    }
}

#[test]
fn the_json_summary_has_the_figures_and_the_diagnostics() {
    let summary = &triples("--weight neighbourhood --chains 4 --burn-in 50 --json", EDGES).records()[0];
    let fixed = json!({
        "version": 1, "method": "triple", "weight": "neighbourhood", "draws": 10_000, "scope": "largest_component",
        "wedges": 5, "chains": 4, "burn_in": 50, "lookups": 4, "requests": null, "converged": true,
    });
    fixed.as_object().unwrap().iter().for_each(|(name, value)| assert_eq!(&summary[name], value, "{name}"));
    assert!(holds(&summary["transitivity"], 0.6) && holds(&summary["triangles"], 1.0), "{summary}");
    assert_eq!(summary["geweke_z"].as_array().unwrap().len(), 4);
    assert!((1000.0..=10_000.0).contains(&summary["effective_sample_size"].as_f64().unwrap()));
    assert!((0.1..1.0).contains(&summary["acceptance_rate"].as_f64().unwrap()));
    assert_eq!(codes(summary), ["one_component"]);
}

#[test]
fn a_short_walk_says_that_it_has_not_converged() {
    assert!(triples("--method vertex --count 30", EDGES).stderr.contains("have not converged"));
}

#[test]
fn ids_with_spaces_stay_one_field() {
    let outcome = triples("--count 1", "source,target\nJon Snow,Arya\nArya,Zoë\n");
    assert_eq!(outcome.stdout, "Jon\\x20Snow Arya Zoë open\n");
}

#[test]
fn a_samples_edge_lines_can_be_piped_in() {
    let sample = graphtap(&["sample", "-", "--sampler", "exact"], EDGES);
    let summary = &triples("--json", &sample.stdout).records()[0];
    assert!(summary["wedges"] == 6 && holds(&summary["transitivity"], 0.5), "{summary}");
}

#[test]
fn what_cannot_be_drawn_is_explained() {
    triples("", "a b\nc d\n").assert_fails(1, &["no triple"]);
    triples("--json", "").assert_fails(1, &["no triple"]);
    triples("--start nobody", EDGES).assert_fails(1, &["\"nobody\" is not a node"]);
    triples("--weight -1", EDGES).assert_fails(2, &["uniform, neighbourhood"]);
    triples("--rate 5", EDGES).assert_fails(2, &["not for a file"]);
    triples("--count 0", EDGES).assert_fails(2, &["--count"]);
}
