//! Who is listed as a hub, and graphs whose triangles all lie on a few edges between hubs.

use std::collections::HashMap;

use rand::seq::{SliceRandom, index::sample};

use super::{streams::*, *};
use crate::{
    graph::{Estimate, HolmeKim, Node},
    sampler::Deletions,
};

const USERS: u64 = 20_000;
const MEMORY: usize = 48 << 10;

/// Linked hubs, and users who each touch two. The hubs' own edges come after so many of the users', once for each entry.
pub(super) fn exchanges(hubs: u64, places: &[usize]) -> Edges {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut edges = Vec::new();
    for user in hubs..hubs + USERS {
        edges.extend(sample(&mut rng, hubs as usize, 2).into_iter().map(|hub| (user, hub as u64)));
    }
    edges.shuffle(&mut rng);
    for &place in places.iter().rev() {
        edges.splice(place..place, (0..hubs).flat_map(|u| (0..u).map(move |v| (u, v))));
    }
    named(edges, 0)
}

/// The relative error of the triangles, and how often their interval held.
fn triangle_error(edges: &Edges, runs: &[Estimate]) -> (f64, f64) {
    let truth = truth(edges).triangles.unwrap().value;
    let counts = runs.iter().map(|run| run.triangles.unwrap());
    let squares: f64 = counts.clone().map(|count| (count.value / truth - 1.0).powi(2)).sum();
    let held = counts.filter(|count| (count.low..=count.high).contains(&truth)).count();
    ((squares / runs.len() as f64).sqrt(), held as f64 / runs.len() as f64)
}

fn runs(spec: &str, memory: usize, edges: &Edges) -> Vec<Estimate> {
    (0..40).map(|seed| estimate(spec, &within(memory, seed), edges)).collect()
}

/// Every listed node's interval is checked. Returns how many a run lists, by degree and by triangles.
#[track_caller]
fn assert_listed_honestly(edges: &Edges, runs: &[Estimate]) -> [f64; 2] {
    let (names, graph) = adjacency(edges);
    let triangles = graph.triangles_by_node();
    let (mut by_degree, mut by_triangles) = (Vec::new(), Vec::new());
    for run in runs {
        for (hub, interval) in run.hubs.iter().flatten().zip(run.hub_intervals.as_ref().unwrap()) {
            assert_eq!(hub.degree as f64, interval.value);
            by_degree.push((*interval, graph.degree(names.find(&hub.node).unwrap()) as f64));
        }
        for (hub, interval) in
            run.triangle_hubs.iter().flatten().zip(run.triangle_hub_intervals.as_ref().unwrap())
        {
            by_triangles.push((*interval, triangles[names.find(&hub.node).unwrap() as usize] as f64));
        }
    }
    [by_degree, by_triangles].map(|listed| {
        let missed =
            listed.iter().filter(|(interval, truth)| !(interval.low..=interval.high).contains(truth));
        let missed: Vec<_> = missed.collect();
        assert!(
            missed.len() <= 1 + listed.len() * 7 / 100,
            "{} misses {} of {}",
            runs[0].sampler,
            missed.len(),
            listed.len()
        );
        listed.len() as f64 / runs.len() as f64
    })
}

#[test]
fn triangles_on_edges_between_hubs_are_counted_from_the_node_sample() {
    for (hubs, places) in [(4, &[0][..]), (20, &[0]), (4, &[30_000]), (20, &[500, 39_000])] {
        let edges = exchanges(hubs, places);
        let runs = runs("profile", MEMORY, &edges);
        let (error, held) = triangle_error(&edges, &runs);
        assert!(error < 0.1 && held >= 0.875, "{hubs} hubs at {places:?}: {error}, {held}");
        assert!(assert_listed_honestly(&edges, &runs)[0] >= hubs as f64);
    }
}

/// Two names whose hashes agree in the 32 bits of a short fingerprint.
fn twins(seed: u64) -> [String; 2] {
    let mut seen = HashMap::new();
    let twin = |name: String| Some([seen.insert(Node::new(&name, seed).id >> 32, name.clone())?, name]);
    (0..).map(|number| format!("twin{number}")).find_map(twin).unwrap()
}

#[test]
fn two_hubs_that_share_a_fingerprint_leave_the_count_of_the_right_order() {
    let edges = exchanges(20, &[0]);
    let truth = truth(&edges).triangles.unwrap().value;
    for seed in 0..6 {
        let (twins, plain) = (twins(seed), within(MEMORY, seed));
        let renamed =
            |name| ["0", "1"].iter().position(|&hub| hub == name).map_or(name, |at| twins[at].as_str());
        let edges = collected(edges.iter().map(|(u, v)| (renamed(u), renamed(v))));
        for options in [
            Options { deletions: Deletions::Edge, ..plain.clone() },
            Options { directed: true, ..plain.clone() },
            plain,
        ] {
            let triangles = estimate("profile", &options, &edges).triangles.unwrap().value;
            assert!((0.5..2.0).contains(&(triangles / truth)), "{triangles} for {truth} under {options:?}");
        }
    }
}

#[test]
fn edges_that_came_before_their_hubs_were_known_widen_the_interval() {
    for hubs in [4, 20] {
        let others = named((0..5000).map(|at| (1_000_000 + at, 2_000_000 + at / 10)), 0);
        let edges = collected(others.iter().chain(exchanges(hubs, &[0]).iter()));
        let runs = runs("profile", MEMORY, &edges);
        assert!(triangle_error(&edges, &runs).1 >= 0.875, "{hubs} hubs");
        assert_listed_honestly(&edges, &runs);
        let blind: Vec<_> = runs.iter().filter(|run| run.triangles.unwrap().value < 1000.0).collect();
        assert!(hubs > 4 || blind.len() > 5);
        assert!(blind.iter().all(|run| warnings(run).contains(&"unknown_hub_edges")));
    }
}

#[test]
fn hubs_have_intervals_that_hold_and_the_lists_shorten_as_the_sample_thins() {
    let edges = with_repeats(&named(HolmeKim::new(10, 0.8, 5).take(30_000), 0));
    for method in ["profile", "priority"] {
        let [roomy, thin] =
            [128 << 10, 16 << 10].map(|memory| assert_listed_honestly(&edges, &runs(method, memory, &edges)));
        assert!(roomy[0] == 20.0 && roomy[1] > 10.0 && thin[1] < roomy[1], "{method}: {roomy:?}, {thin:?}");
    }
}

#[test]
fn hubs_follow_removals_and_merges() {
    let edges = named(HolmeKim::new(10, 0.8, 5).take(30_000), 0);
    let top = truth(&edges).hubs.unwrap().remove(0).node;
    let is_at_top = |edge: &(&str, &str)| edge.0 == top || edge.1 == top;
    let run = |seed| {
        let mut sampler = fed("profile", &within(MEMORY, seed), edges.iter().step_by(2));
        sampler.merge(&fed("profile", &within(MEMORY, seed), edges.iter().skip(1).step_by(2))).unwrap();
        edges.iter().filter(is_at_top).for_each(|(u, v)| sampler.remove(u, v).unwrap());
        sampler.estimate()
    };
    let runs: Vec<_> = (0..40).map(run).collect();
    // The node that has gone would not be found.
    let listed = assert_listed_honestly(&collected(edges.iter().filter(|edge| !is_at_top(edge))), &runs);
    assert!(listed[0] > 18.0, "{listed:?}");
}

#[test]
fn separate_triangles_have_no_hubs_and_no_degree_above_two() {
    let edges = named((0..60_000).map(|at| (at, at / 3 * 3 + (at + 1) % 3)), 0);
    for memory in [32 << 10, 128 << 10] {
        for seed in 0..5 {
            let estimate = estimate("profile", &within(memory, seed), &edges);
            assert_eq!(estimate.degrees.unwrap().last().unwrap().degree, 2);
            assert_eq!((estimate.hubs, estimate.triangle_hubs), (Some(vec![]), Some(vec![])));
        }
    }
}

#[test]
fn a_clique_of_more_hubs_than_the_core_holds_is_counted_whole() {
    let edges = exchanges(100, &[0]);
    let runs = runs("profile", 160 << 10, &edges);
    let (error, held) = triangle_error(&edges, &runs);
    assert!(error < 0.07 && held >= 0.875, "{error}, {held}");
}

/// A node that enters the degree sketch can inherit the count of one that has left it.
#[test]
fn nodes_of_one_degree_that_come_in_turn_have_intervals_that_hold() {
    // They crowd the sketch's table in the first, and fill only some of its groups in the second.
    for (degree, memory) in [(100, 32 << 10), (40, 300 << 10)] {
        let edges = named((0..60_000).map(|at| (at / degree, 10_000 + at)), 0);
        for (method, distinct) in
            [("profile", false), ("profile", true), ("priority", false), ("priority", true)]
        {
            let run = |seed| estimate(method, &Options { distinct, ..within(memory, seed) }, &edges);
            assert_listed_honestly(&edges, &(0..10).map(run).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_ring_lattice_has_no_hubs_and_its_curve_has_no_top_of_inherited_counts() {
    const NODES: u64 = 10_000;
    let edges = named((0..10 * NODES).map(|at| (at / 10, (at / 10 + 1 + at % 10) % NODES)), 0);
    for memory in [96 << 10, 128 << 10] {
        let runs: Vec<_> = (0..10).map(|seed| estimate("profile", &within(memory, seed), &edges)).collect();
        let tops: u64 = runs.iter().map(|run| run.degrees.as_ref().unwrap().last().unwrap().degree).sum();
        let listed: usize = runs.iter().map(|run| run.hubs.as_ref().unwrap().len()).sum();
        assert!((200..300).contains(&tops) && listed <= 2, "{memory}: {tops}, {listed}");
    }
}

/// A colour that has more than its share of a clique has far more than its share of the triangles.
#[test]
fn a_node_of_a_clique_is_given_no_more_triangles_than_its_degree_allows() {
    let clique = (0..100).flat_map(|u| (0..u).map(move |v| (u, v)));
    let mut pairs: Vec<_> = clique.chain((0..20_000).map(|at| (1000 + at, 100_000 + at / 2))).collect();
    pairs.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(1));
    let edges = named(pairs, 0);
    let runs = runs("profile", 96 << 10, &edges);
    assert!(assert_listed_honestly(&edges, &runs)[1] > 5.0);
    for run in &runs {
        let most = run.hubs.as_ref().unwrap()[0].degree + 1;
        assert!(run.triangle_hubs.iter().flatten().all(|hub| hub.triangles <= most * (most - 1) / 2));
    }
}

#[test]
fn a_leaf_is_no_hub_however_much_its_one_edge_counts_for() {
    let mut leaves: Vec<_> = (1..30_000).map(|leaf| (0, leaf)).collect();
    leaves.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(1));
    let edges = named(leaves, 0);
    for seed in 0..20 {
        let hubs =
            estimate("profile:edges=100", &Options { seed, ..Options::default() }, &edges).hubs.unwrap();
        assert_eq!(hubs.iter().map(|hub| &hub.node).collect::<Vec<_>>(), ["0"]);
    }
}
