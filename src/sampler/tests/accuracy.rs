use super::{streams::estimate, *};
use crate::graph::{Estimate, Interval};

const RUNS: u64 = 200;

type Figure = fn(&Estimate) -> Option<Interval>;

const NODES: Figure = |estimate| estimate.nodes;
const EDGES: Figure = |estimate| estimate.edges;
const TRIANGLES: Figure = |estimate| estimate.triangles;
const WEDGES: Figure = |estimate| estimate.wedges;

fn assert_unbiased_and_honest(text: &str, memory: Option<usize>, figures: &[Figure]) {
    let stream = shuffled_graph(3000, 5);
    let truth = estimate("exact", &Options::default(), &stream);
    let run = |seed| estimate(text, &Options { memory, seed, ..Options::default() }, &stream);
    let runs: Vec<_> = (0..RUNS).map(run).collect();
    assert_eq!(runs[0].warnings.iter().any(|warning| warning.code == "sample_shrunk"), memory.is_some());
    for figure in figures {
        let truth = figure(&truth).unwrap().value;
        let mean = |of: &dyn Fn(Interval) -> f64| {
            runs.iter().map(|run| of(figure(run).unwrap())).sum::<f64>() / RUNS as f64
        };
        let (bias, error) = (mean(&|run| run.value - truth), mean(&|run| (run.value - truth).powi(2)).sqrt());
        let stated = mean(&|run| run.std_error.powi(2)).sqrt();
        let coverage = mean(&|run| (run.low..=run.high).contains(&truth).into());
        let found =
            format!("{text} on {truth}: bias {bias}, error {error}, stated {stated}, coverage {coverage}");
        assert!(bias.abs() < 3.5 * error / (RUNS as f64).sqrt(), "{found}");
        assert!(coverage >= 0.9 && (0.8..1.25).contains(&(stated / error)), "{found}");
    }
}

#[test]
fn gsh_is_unbiased_with_honest_intervals_in_and_out_of_its_budget() {
    assert_unbiased_and_honest("gsh-t:p=0.2,q=0.3", None, &[EDGES, TRIANGLES, WEDGES]);
    assert_unbiased_and_honest("gsh:p=0.6,q=0.9", Some(96 << 10), &[EDGES, TRIANGLES, WEDGES]);
}

#[test]
fn t_sample_is_unbiased_with_honest_intervals_in_and_out_of_its_budget() {
    assert_unbiased_and_honest("t-sample:base=600", None, &[TRIANGLES]);
    assert_unbiased_and_honest("t-sample:base=2000", Some(80 << 10), &[TRIANGLES]);
}

#[test]
fn headtail_is_unbiased_with_honest_intervals_in_and_out_of_its_budget() {
    assert_unbiased_and_honest("headtail:ph=0.3,pt=0.05", None, &[NODES]);
    assert_unbiased_and_honest("headtail:ph=0.9,pt=0.2", Some(16 << 10), &[NODES]);
}

#[test]
fn a_sampler_that_drops_nothing_says_so_and_gives_the_true_figures() {
    let (stream, options) = (shuffled_graph(1000, 2), Options { distinct: true, ..Options::default() });
    let truth = estimate("exact", &options, &stream);
    let roomy = |text| estimate(text, &options, &stream);
    let counts = |of: &Estimate| [of.nodes, of.edges, of.triangles, of.wedges, of.transitivity];

    let (gsh, headtail) = (roomy("gsh:p=1,q=1"), roomy("headtail:ph=1,pt=0.01"));
    assert!(gsh.exact && headtail.exact);
    assert_eq!(counts(&gsh), counts(&truth));
    let hub_degrees = |of: &Estimate| of.hubs.iter().flatten().map(|hub| hub.degree).collect::<Vec<_>>();
    assert_eq!(hub_degrees(&gsh), hub_degrees(&truth));
    assert_eq!((headtail.nodes, &headtail.degrees), (truth.nodes, &truth.degrees));
    assert_eq!(roomy("t-sample:base=1000").triangles, truth.triangles);

    for complete in ["t-sample:base=1000", "pies:nodes=300", "node:nodes=205", "edge:nodes=205"].map(roomy) {
        let subgraph = complete.subgraph.unwrap();
        assert!(complete.exact && complete.warnings.is_empty());
        assert_eq!((subgraph.nodes, subgraph.edges), (205, 1000));
        assert_eq!(subgraph.triangles as f64, truth.triangles.unwrap().value);
    }
    for text in ["gsh:p=1,q=0.99", "t-sample:base=999", "headtail:ph=0.99,pt=1", "node:nodes=204"] {
        assert!(!roomy(text).exact, "{text}");
    }
}
