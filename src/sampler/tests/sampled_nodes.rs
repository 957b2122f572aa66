//! The figures of single nodes in a sample: their intervals hold, and they are those of the listed hubs.

use std::{cell::Cell, collections::BTreeMap};

use super::{hubs::exchanges, nodes::true_counts, streams::*, *};
use crate::{
    graph::{Estimate, Interval, NodeCounts, NodeEstimate},
    sampler::{Deletions, Lifetime},
};

type Truth = BTreeMap<String, NodeCounts>;

fn intervals(node: &NodeEstimate) -> [Option<Interval>; 5] {
    [Some(node.degree), Some(node.triangles), node.clustering, node.in_degree, node.out_degree]
}

/// Checks the nodes in most triangles, and others at random. Returns the relative error of the first ones' triangles.
#[track_caller]
fn assert_intervals_hold(truth: &Truth, top: usize, seeds: u64, run: impl Fn(u64) -> Sampler) -> f64 {
    let mut nodes = Vec::from_iter(truth.iter().map(|(name, &counts)| NodeEstimate::exactly(name, counts)));
    nodes.sort_by(|a, b| b.triangles.value.total_cmp(&a.triangles.value));
    let (mut held, mut squares) = ([[[0u32; 2]; 5]; 2], 0.0);
    for seed in 0..seeds {
        let sampler = run(seed);
        let others = nodes.iter().skip(top + seed as usize).step_by(nodes.len() / 40);
        for (is_top, truth) in nodes[..top].iter().map(|it| (true, it)).chain(others.map(|it| (false, it))) {
            let found = sampler.node(&truth.node).unwrap();
            assert!(!found.exact && found.degree.high > 0.0, "{found:?}");
            assert!(found.degree.value > 0.0 || found.triangles.high > 0.0, "{found:?}");
            for (held, pair) in
                held[usize::from(is_top)].iter_mut().zip(intervals(&found).into_iter().zip(intervals(truth)))
            {
                assert!(pair.0.is_none_or(|it| it.low <= it.value && it.value <= it.high), "{found:?}");
                if let (found, Some(truth)) = pair {
                    held[usize::from(found.is_some_and(|it| (it.low..=it.high).contains(&truth.value)))] += 1;
                }
            }
            squares +=
                if is_top { (found.triangles.value / truth.triangles.value - 1.0).powi(2) } else { 0.0 };
        }
    }
    assert!(held.as_flattened().iter().all(|[missed, held]| missed * 93 <= held * 7), "{held:?}");
    (squares / (top as f64 * seeds as f64)).sqrt()
}

#[test]
fn intervals_hold_as_a_graph_grows_from_nearly_all_held_to_little() {
    let graph = shuffled_graph(20_000, 1);
    let (truth, stream) = (true_counts(graph.iter(), false), with_repeats(&graph));
    for memory in [160 << 10, 96 << 10, SMALL] {
        assert_intervals_hold(&truth, 20, 12, |seed| fed("profile", &within(memory, seed), stream.iter()));
    }
    for (distinct, keep_names) in [(true, false), (false, true)] {
        let options = |seed| Options { distinct, keep_names, ..within(48 << 10, seed) };
        assert_intervals_hold(&truth, 20, 12, |seed| fed("profile", &options(seed), graph.iter()));
    }
    let broken_promise =
        |seed| fed("profile", &Options { distinct: true, ..within(SMALL, seed) }, stream.iter());
    assert_intervals_hold(&truth, 20, 12, broken_promise);
}

#[test]
fn intervals_hold_after_removals_and_merges() {
    let graph = shuffled_graph(20_000, 2);
    for directed in [false, true] {
        let options = |seed| Options { directed, deletions: Deletions::Edge, ..within(48 << 10, seed) };
        assert_intervals_hold(&true_counts(graph.iter().skip(5000), directed), 20, 15, |seed| {
            let mut sampler = fed("profile", &options(seed), graph.iter().take(12_000));
            sampler.merge(&fed("profile", &options(seed), graph.iter().skip(8000))).unwrap();
            graph.iter().take(5000).for_each(|(u, v)| sampler.remove(u, v).unwrap());
            sampler
        });
    }
}

#[test]
fn intervals_hold_where_the_readers_have_dropped_edges() {
    let graph = shuffled_graph(40_000, 3);
    assert_intervals_hold(&true_counts(graph.iter(), false), 20, 15, |seed| {
        let options = Options { is_filtered: true, ..within(SMALL, seed) };
        let mut sampler = fed("profile", &options, graph.iter().take(30_000));
        let (floors, _) = sampler.floors().unwrap();
        let filter = floors.filter(seed);
        sampler.add_all(graph.iter().skip(30_000).filter(|(u, v)| filter.passes(u, v))).unwrap();
        sampler.count_dropped(&floors, 1);
        sampler
    });
}

#[test]
fn hubs_that_share_many_neighbours_have_their_triangles_from_the_core() {
    for (hubs, directed) in [(4, false), (4, true), (20, false)] {
        let graph = exchanges(hubs, &[0]);
        let run = |seed| fed("profile", &Options { directed, ..within(64 << 10, seed) }, graph.iter());
        let error =
            assert_intervals_hold(&true_counts(graph.iter(), directed), hubs as usize, 600 / hubs, run);
        assert!(error < 0.3, "{hubs} hubs: {error}");
    }
}

#[test]
fn intervals_hold_where_all_of_a_nodes_triangles_lie_on_one_edge() {
    let twins = (0..150).map(|pair| 1000 * pair).flat_map(|u| {
        (2..100).flat_map(move |shared| [(u, u + shared), (u + 1, u + shared)]).chain([(u, u + 1)])
    });
    let graph = named(twins, 0);
    for memory in [192 << 10, 96 << 10] {
        let run = |seed| fed("profile", &within(memory, seed), graph.iter());
        assert_intervals_hold(&true_counts(graph.iter(), false), 100, 6, run);
    }
}

#[test]
fn a_window_has_its_sampled_edges_and_those_that_are_still_exact() {
    let (graph, mixed) = (shuffled_graph(20_000, 4), Cell::new(0));
    let truth = true_counts(graph.iter().chain(graph.iter().take(30).map(|(u, v)| (v, u))), true);
    assert_intervals_hold(&truth, 20, 15, |seed| {
        let options = Options { window_steps: Some(3), directed: true, ..within(128 << 10, seed) };
        let mut sampler = fed("profile", &options, graph.iter().take(19_970));
        sampler.set_lifetime(Lifetime { from: 2, until: 5 });
        sampler.add_all(graph.iter().skip(19_970).chain(graph.iter().take(30).map(|(u, v)| (v, u)))).unwrap();
        // Unless they have filled the memory, the last edges are still exact.
        mixed.set(mixed.get() + u32::from(sampler.node_in_window("1", Some(3)).unwrap().exact));
        // An estimate scores the hubs afresh, which can move triangles between the core and the colours.
        assert_listed_alike(&sampler, Estimate { triangle_hubs: None, ..sampler.estimate() });
        sampler
    });
    assert!(mixed.get() >= 3, "{mixed:?}");
}

/// Returns how many figures were compared.
#[track_caller]
fn assert_listed_alike(sampler: &Sampler, estimate: Estimate) -> usize {
    let mut pairs = Vec::new();
    let node = |name: &str| sampler.node(name).unwrap();
    pairs.extend(estimate.hubs.iter().flatten().map(|hub| (hub.degree as f64, node(&hub.node).degree.value)));
    let by_triangles = estimate.triangle_hubs.iter().flatten();
    pairs.extend(by_triangles.map(|hub| (hub.triangles as f64, node(&hub.node).triangles.value)));
    if let Some(directed) = &estimate.directed {
        let senders = directed.senders.iter().map(|hub| (hub, node(&hub.node).out_degree));
        let receivers = directed.receivers.iter().map(|hub| (hub, node(&hub.node).in_degree));
        pairs.extend(senders.chain(receivers).map(|(hub, found)| (hub.degree as f64, found.unwrap().value)));
    }
    assert!(pairs.iter().all(|(listed, found)| listed == found), "{pairs:?}");
    pairs.len()
}

#[test]
fn a_hub_is_looked_up_as_it_is_listed() {
    for (graph, memory) in [(shuffled_graph(60_000, 5), 192 << 10), (exchanges(4, &[0]), 64 << 10)] {
        for deletions in [Deletions::Ignore, Deletions::Edge] {
            let mut sampler = fed("profile", &Options { deletions, ..within(memory, 1) }, graph.iter());
            // With no changes pending, an estimate reads at the same floor.
            sampler.resize(memory).unwrap();
            assert!(assert_listed_alike(&sampler, sampler.estimate()) >= 8);
        }
    }
}

#[test]
fn pending_changes_count_and_a_look_up_changes_nothing() {
    let graph = shuffled_graph(12_000, 6);
    let mut sampler =
        fed("profile", &Options { deletions: Deletions::Edge, ..within(192 << 10, 0) }, graph.iter());
    graph.iter().take(900).for_each(|(u, v)| sampler.remove(u, v).unwrap());
    sampler.add_all(graph.iter().take(300)).unwrap();
    let before = saved(&sampler);
    // The colours still hold every edge.
    for (name, counts) in
        true_counts(graph.iter().take(300).chain(graph.iter().skip(900)), false).iter().step_by(7)
    {
        assert_eq!(
            sampler.node(name).unwrap(),
            NodeEstimate { exact: false, ..NodeEstimate::exactly(name, *counts) }
        );
    }
    let absent = sampler.node("nobody").unwrap();
    assert!(absent.degree.value == 0.0 && absent.degree.high > 0.0 && absent.triangles.high > 0.0);
    assert!(saved(&sampler) == before);
}

#[test]
fn a_node_of_a_sampled_bipartite_graph_has_no_triangles() {
    let graph = named((0..30_000).map(|edge| (edge % 50, 100 + edge % 4999)), 0);
    let node =
        fed("profile", &Options { bipartite: true, ..within(SMALL, 0) }, graph.iter()).node("7").unwrap();
    assert!(!node.exact && (node.degree.low..=node.degree.high).contains(&600.0), "{node:?}");
    assert_eq!((node.triangles, node.clustering), (Interval::default(), Some(Interval::default())));
}
