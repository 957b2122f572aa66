//! Proofs by enumeration: every outcome of every coin, each with its probability.

use super::*;
use crate::{
    graph::{Node, Total, shuffled_graph},
    sampler::{Sampler, Spec, registry::AnyParams},
    stored,
};

/// The complete graph on a, b, c and d, and a tail: 5 nodes, 7 edges, 4 triangles, 15 wedges, 3 squares.
const KITE: &str = "ab cd bc de ca db ad";

/// Each step is an edge between two letters, or `|` for a thinning.
fn outcomes(spec: &str, steps: &str) -> Vec<(f64, Gsh)> {
    let AnyParams::Gsh(params) = spec.parse::<Spec>().unwrap().params else { panic!("{spec}") };
    let copy = |gsh: &Gsh| stored::decode::<Gsh>(&stored::encode(gsh)).unwrap();
    let mut outcomes =
        vec![(1.0, Gsh::new(&params, &Options { keep_names: true, ..Options::default() }).unwrap())];
    for step in steps.split(' ') {
        for (chance, mut gsh) in std::mem::take(&mut outcomes) {
            if step == "|" {
                for coins in 0..1u32 << gsh.graph.edges() {
                    let (mut thinned, mut chance, mut coins) = (copy(&gsh), chance, coins << 1);
                    thinned.thin(|| {
                        coins >>= 1;
                        chance *= if coins & 1 == 1 { KEPT } else { 1.0 - KEPT };
                        coins & 1 == 1
                    });
                    outcomes.push((chance, thinned));
                }
                continue;
            }
            let edge = Edge { source: Node::new(&step[..1], 0), target: Node::new(&step[1..], 0) };
            let class = gsh.classify(edge);
            let held = gsh.probability(class);
            (gsh.sampled, gsh.offered) = (true, gsh.offered + 1);
            if held < 1.0 {
                outcomes.push((chance * (1.0 - held), copy(&gsh)));
            }
            gsh.hold(edge, class);
            outcomes.push((chance * held, gsh));
        }
    }
    outcomes
}

fn every_variant() -> impl Iterator<Item = Vec<(f64, Gsh)>> {
    let specs = [
        "gsh:p=0.3,q=0.6",
        "gsh:p=0.7,q=0.2,directed=true",
        "gsh:p=0.4,q=1",
        "gsh-t:p=0.3,q=0.6",
        "gsh-t:p=0.6,q=0.25,directed=true",
    ];
    let orders = [KITE, "ad db ca de bc cd ab", "ab cd bc ca | de db ad"];
    specs.into_iter().flat_map(move |spec| orders.map(|steps| outcomes(spec, steps)))
}

fn expectation(outcomes: &[(f64, Gsh)], figure: impl Fn(&Gsh) -> f64) -> f64 {
    outcomes.iter().map(|(chance, gsh)| chance * figure(gsh)).sum()
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{found} is not {expected}");
}

#[track_caller]
fn assert_unbiased(outcomes: &[(f64, Gsh)], truth: f64, total: impl Fn(&Gsh) -> Total) {
    assert_near(expectation(outcomes, |gsh| total(gsh).value), truth);
    let variance = expectation(outcomes, |gsh| (total(gsh).value - truth).powi(2));
    assert!(variance > 0.0);
    assert_near(expectation(outcomes, |gsh| total(gsh).variance), variance);
}

#[test]
fn counts_variances_and_the_covariance_are_unbiased() {
    for outcomes in every_variant() {
        assert_near(expectation(&outcomes, |_| 1.0), 1.0);
        assert_unbiased(&outcomes, 5.0, Gsh::node_sum);
        assert_unbiased(&outcomes, 7.0, |gsh| gsh.sums().edges);
        assert_unbiased(&outcomes, 4.0, |gsh| gsh.sums().triangles);
        assert_unbiased(&outcomes, 15.0, |gsh| gsh.sums().wedges);
        let together = |gsh: &Gsh| (gsh.sums().triangles.value - 4.0) * (gsh.sums().wedges.value - 15.0);
        assert_near(expectation(&outcomes, |gsh| gsh.sums().covariance), expectation(&outcomes, together));
    }
}

#[test]
fn degrees_and_sums_under_a_condition_are_unbiased() {
    let squares = ["abcda", "abdca", "acbda"];
    let sides = |square: &'static str| (0..4).map(move |at| (&square[at..=at], &square[at + 1..=at + 1]));
    for outcomes in every_variant() {
        let check = |truth, sum: &dyn Fn(WeightedSample) -> Interval| {
            assert_unbiased(&outcomes, truth, |gsh| {
                let Interval { value, std_error, .. } = sum(WeightedSample { gsh, seed: 0 });
                Total { value, variance: std_error * std_error }
            });
        };
        check(4.0, &|sample| sample.degree("d"));
        check(1.0, &|sample| sample.sum_edges(|[source, _]| if source == "a" { 3.0 } else { -1.0 }));
        check(6.0, &|sample| sample.sum_wedges(|[_, centre, _]| (centre == "d").into()));
        check(7.5, &|sample| sample.sum_triangles(|corners| 2.5 * f64::from(corners.contains(&"a"))));
        check(3.0, &|sample| sample.sum(squares.map(|square| (sides(square), 1.0))));
    }
}

/// Each outcome's probability, and its edges with their weights.
fn table(spec: &str, steps: &str) -> Vec<String> {
    let row = |(chance, gsh): &(f64, Gsh)| {
        let edges =
            WeightedSample { gsh, seed: 0 }.edges().map(|(u, v, held)| format!(" {u}{v}*{}", 1.0 / held));
        format!("{chance}{}", edges.collect::<String>())
    };
    outcomes(spec, steps).iter().map(row).collect()
}

#[test]
fn a_path_of_three_edges_has_the_outcomes_of_table_1() {
    let in_order = ["0.421875", "0.140625 cd*4", "0.1875 bc*4 cd*1", "0.25 ab*4 bc*1 cd*1"];
    assert_eq!(table("gsh:p=0.25,q=1", "ab bc cd"), in_order);
}

#[test]
fn directed_edges_touch_only_head_to_tail() {
    let last = |spec, steps| table(spec, steps).pop().unwrap();
    assert_eq!(last("gsh:p=0.5,q=1,directed=true", "ab bc da"), "0.5 ab*2 bc*1 da*1");
    assert_eq!(last("gsh:p=0.5,q=1,directed=true", "ab ac db"), "0.125 ab*2 ac*2 db*2");
    assert_eq!(last("gsh:p=0.5,q=1", "ab ac db"), "0.5 ab*2 ac*1 db*1");
}

#[test]
fn only_the_triangle_variant_always_holds_a_closing_edge() {
    assert_eq!(table("gsh-t:p=0.5,q=0.25", "ab bc ca").pop().unwrap(), "0.125 ab*2 bc*4 ca*1");
    assert_eq!(table("gsh:p=0.5,q=0.25", "ab bc ca").pop().unwrap(), "0.03125 ab*2 bc*4 ca*4");
}

fn run(spec: &str, edges: usize) -> Estimate {
    let mut sampler = Sampler::new(&spec.parse().unwrap(), &Options::default()).unwrap();
    sampler.add_all(shuffled_graph(edges, 1).iter()).unwrap();
    sampler.estimate()
}

#[test]
fn a_node_count_at_small_probabilities_comes_with_a_warning() {
    let warned = |estimate: &Estimate| estimate.warnings.iter().any(|about| about.code == "nodes_unreliable");
    let (wild, tame) = (run("gsh:p=0.05,q=0.05", 5000), run("gsh:p=0.7,q=0.7", 5000));
    assert!(warned(&wild) && wild.nodes.is_none());
    assert!(!warned(&tame) && (tame.nodes.unwrap().value - 1005.0).abs() < 10.0);
}

#[test]
fn a_node_count_is_given_in_every_outcome_or_in_none_so_those_given_are_unbiased() {
    let given = ["gsh:p=0.5,q=0.6", "gsh-t:p=0.6,q=0.5", "gsh:p=0.1,q=1"];
    let withheld = ["gsh:p=0.3,q=0.3", "gsh-t:p=0.3,q=0.3", "gsh:p=0.9,q=0.4", "gsh:p=0.1,q=1,directed=true"];
    for spec in given {
        assert_near(expectation(&outcomes(spec, KITE), |gsh| gsh.estimate().nodes.unwrap().value), 5.0);
    }
    for spec in withheld {
        assert!(outcomes(spec, KITE).iter().all(|(_, gsh)| gsh.estimate().nodes.is_none()), "{spec}");
    }
}

#[test]
fn node_intervals_hold_the_truth_wherever_they_are_given() {
    let edges = shuffled_graph(2000, 1);
    let nodes = |spec: &str, seed| {
        let mut sampler =
            Sampler::new(&spec.parse().unwrap(), &Options { seed, ..Options::default() }).unwrap();
        sampler.add_all(edges.iter()).unwrap();
        sampler.estimate().nodes
    };
    let truth = nodes("exact", 0).unwrap().value;
    for spec in ["gsh:p=0.5,q=0.5", "gsh:p=0.05,q=1"] {
        let runs: Vec<_> = (0..100).map(|seed| nodes(spec, seed).unwrap()).collect();
        let mean = runs.iter().map(|run| run.value).sum::<f64>() / 100.0;
        let held = runs.iter().filter(|run| (run.low..=run.high).contains(&truth)).count();
        assert!((mean / truth - 1.0).abs() < 0.02 && held >= 88, "{spec}: {mean} of {truth}, held {held}");
    }
    assert!((0..100).all(|seed| nodes("gsh:p=0.3,q=0.3", seed).is_none()));
}

#[test]
fn seeing_nothing_gives_wide_but_finite_intervals() {
    let estimate = run("gsh:p=1e-300,q=1e-300", 100);
    for count in [estimate.edges, estimate.triangles, estimate.wedges].map(Option::unwrap) {
        assert!(count.value == 0.0 && count.high >= 100.0 && count.high.is_finite());
    }
}
