//! What every sampler must do.

mod accuracy;
mod allocation;
mod backlog;
mod budget;
mod capabilities;
mod cycles;
mod determinism;
mod filters;
mod hubs;
mod nodes;
mod pinned_state;
mod profiles;
mod removals;
mod sampled_nodes;
mod sets;
mod shortcuts;
mod stored_forms;
mod streams;
mod temporal;

use proptest::{prelude::ProptestConfig, test_runner::RngSeed};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{Error, Options, Sampler, Spec, method::Capabilities, registry::NAMES};
use crate::graph::{Edges, shuffled_graph};

/// Sizes at which the streams here are sampled, and outgrow the smaller budgets.
const SPECS: [&str; 16] = [
    "profile",
    "profile:edges=300,vertices=400",
    "priority",
    "priority:edges=300,vertices=400",
    "exact",
    "gsh:p=0.3,q=0.6",
    "gsh:p=0.6,q=0.3,directed=true",
    "gsh-t:p=0.3,q=0.4",
    "t-sample:base=400",
    "headtail:ph=0.7,pt=0.3",
    "pies:nodes=250",
    "pies:nodes=250,rule=printed",
    "node:nodes=300",
    "edge:nodes=300",
    "bfs:nodes=300",
    "bfs:nodes=500,window=400",
];

/// A budget that every method accepts, with or without names.
const SMALL: usize = 32 << 10;

fn specs_that(have: fn(Capabilities) -> bool) -> impl Iterator<Item = &'static str> {
    SPECS.into_iter().filter(move |text| have(spec(text).capabilities()))
}

/// The papers all assume that no edge repeats.
fn published() -> impl Iterator<Item = &'static str> {
    SPECS.into_iter().filter(|text| is_published(text))
}

fn is_published(text: &str) -> bool {
    !spec(text).capabilities().tolerates_repeats
}

fn spec(text: &str) -> Spec {
    text.parse().unwrap()
}

/// A method that can drop nothing is spared the budget.
fn sampler(text: &str, options: &Options) -> Sampler {
    let memory = options.memory.filter(|_| spec(text).capabilities().keeps_any_budget);
    Sampler::new(&spec(text), &Options { memory, ..options.clone() }).unwrap()
}

fn saved(sampler: &Sampler) -> Vec<u8> {
    let mut bytes = Vec::new();
    sampler.save(&mut bytes);
    bytes
}

/// A graph with names of many lengths, and some repeats and self-loops.
fn untidy_stream(edges: usize, seed: u64) -> Edges {
    let (graph, mut rng) = (shuffled_graph(edges, seed), Xoshiro256PlusPlus::seed_from_u64(seed));
    let name = |id: &str| id.repeat(1 + id.parse::<usize>().unwrap() % 13);
    let mut stream = Edges::default();
    for (at, (u, v)) in graph.iter().enumerate() {
        stream.push(&name(u), &name(v));
        let (earlier_u, earlier_v) = graph.get(rng.random_range(0..=at));
        match rng.random_range(0..20) {
            0 => stream.push(&name(u), &name(u)),
            1 | 2 => stream.push(&name(earlier_v), &name(earlier_u)),
            _ => {}
        }
    }
    stream
}

pub(super) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn warns(sampler: &Sampler, code: &str) -> bool {
    sampler.estimate().warnings.iter().any(|warning| warning.code == code)
}

#[test]
fn the_shared_tests_leave_no_method_out() {
    for name in NAMES {
        assert!(SPECS.iter().any(|spec| spec.split(':').next() == Some(name)), "{name}");
    }
}

#[test]
fn a_parameter_out_of_range_is_refused_with_its_range() {
    let refused = [
        ("gsh:p=0,q=1", "p must be a number above 0 and at most 1"),
        ("gsh-t:p=1,q=NaN", "q must be a number above 0 and at most 1"),
        ("gsh:p=1", "it needs q, a number above 0"),
        ("gsh:p=1,q=1,directed=maybe", "true or false"),
        ("headtail:ph=1.5,pt=0.1", "ph must be a number above 0 and at most 1"),
        ("t-sample:base=1", "from 2 to 1000000000"),
        ("pies:nodes=-4", "from 2 to 1000000000"),
        ("pies:nodes=4,rule=mine", "journal or printed"),
        ("bfs:nodes=5,window=0", "from 1 to 100000"),
        ("node:nodes=5,window=3", "it takes nodes"),
    ];
    for (text, words) in refused {
        let error = text.parse::<Spec>().unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_published_method_warns_of_repeats_only_when_there_are_some() {
    let graph = shuffled_graph(3000, 1);
    for text in published() {
        let mut sampler = sampler(text, &Options::default());
        sampler.add_all(graph.iter()).unwrap();
        assert!(sampler.estimate().warnings.iter().all(|warning| warning.code != "repeated_edges"), "{text}");
        sampler.add_all(graph.iter().take(100).map(|(u, v)| (v, u))).unwrap();
        let warning =
            sampler.estimate().warnings.into_iter().find(|warning| warning.code == "repeated_edges");
        assert!(warning.expect(text).message.contains("`profile`"));
    }
}

#[test]
fn the_retained_sample_is_a_part_of_the_input_of_the_stated_size() {
    let stream = untidy_stream(2000, 1);
    let input: std::collections::HashSet<_> = stream.iter().flat_map(|(u, v)| [(u, v), (v, u)]).collect();
    for text in specs_that(|method| method.holds_edges) {
        let mut sampler = sampler(text, &Options { keep_names: true, ..Options::default() });
        sampler.add_all(stream.iter()).unwrap();
        let edges = sampler.retained().expect(text).edges;
        assert!(edges.len() > 50 && edges.iter().all(|edge| input.contains(&edge)), "{text}");
        assert_eq!(edges.len() as u64, sampler.estimate().sample.edges, "{text}");
    }
}
