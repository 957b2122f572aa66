use std::collections::BTreeSet;

use super::*;
use crate::{
    graph::{Edges, Node, shuffled_graph},
    sampler::{Sampler, hash::edge_key},
};

type Pairs = BTreeSet<(String, String)>;

fn sampler(spec: &str, seed: u64) -> Sampler {
    Sampler::new(&spec.parse().unwrap(), &Options { seed, keep_names: true, ..Options::default() }).unwrap()
}

fn pairs<'a>(edges: impl IntoIterator<Item = (&'a str, &'a str)>) -> Pairs {
    edges.into_iter().map(|(u, v)| (u.to_owned(), v.to_owned())).collect()
}

fn held_edges(spec: &str, edges: &Edges) -> Pairs {
    let mut sampler = sampler(spec, 0);
    sampler.add_all(edges.iter()).unwrap();
    pairs(sampler.retained().unwrap().edges.iter())
}

fn held_nodes(sampler: &Sampler) -> BTreeSet<String> {
    let Retained { edges, isolated, .. } = sampler.retained().unwrap();
    let lone = (0..isolated.len()).map(|at| isolated.get(at));
    edges.iter().flat_map(|(u, v)| [u, v]).chain(lone).map(str::to_owned).collect()
}

#[test]
fn node_sampling_keeps_the_subgraph_induced_by_the_least_hashes() {
    let edges = shuffled_graph(3000, 1);
    let id = |name| Node::new(name, 0).id;
    let ids: BTreeSet<_> = edges.iter().flat_map(|(u, v)| [id(u), id(v)]).collect();
    let threshold = ids.into_iter().nth(200).unwrap();
    assert_eq!(
        held_edges("node:nodes=200", &edges),
        pairs(edges.iter().filter(|&(u, v)| id(u).max(id(v)) < threshold))
    );
}

#[test]
fn edge_sampling_keeps_the_least_hashes_that_fit_in_its_nodes() {
    let edges = shuffled_graph(3000, 1);
    let mut by_hash: Vec<_> = edges.iter().collect();
    by_hash.sort_by_key(|(u, v)| edge_key(Node::new(u, 0).id, Node::new(v, 0).id));
    let mut nodes = BTreeSet::new();
    let fitting = by_hash.into_iter().take_while(|&(u, v)| {
        nodes.extend([u, v]);
        nodes.len() <= 200
    });
    assert_eq!(held_edges("edge:nodes=200", &edges), pairs(fitting));
}

#[test]
fn under_a_budget_they_keep_what_a_smaller_size_would() {
    let edges = shuffled_graph(3000, 1);
    for method in ["node", "edge"] {
        let mut tight = sampler(&format!("{method}:nodes=600"), 0);
        tight.resize(24 << 10).unwrap();
        tight.add_all(edges.iter()).unwrap();
        let (held, nodes) = (pairs(tight.retained().unwrap().edges.iter()), tight.estimate().sample.nodes);
        assert!((50..300).contains(&nodes), "{nodes}");
        assert!(held.is_superset(&held_edges(&format!("{method}:nodes={}", nodes - 1), &edges)));
        assert!(held.is_subset(&held_edges(&format!("{method}:nodes={nodes}"), &edges)));
    }
}

#[test]
fn pies_stays_at_its_size_and_holds_each_edge_that_came_while_both_ends_were_held() {
    for (spec, size) in [("pies:nodes=2", 2), ("pies:nodes=31", 31), ("pies:nodes=31,rule=printed", 31)] {
        let (mut sampler, mut expected, mut full) = (sampler(spec, 4), Pairs::new(), false);
        for (u, v) in shuffled_graph(600, 2).iter() {
            let before = held_nodes(&sampler);
            sampler.add(u, v).unwrap();
            let nodes = held_nodes(&sampler);
            full |= nodes.len() == size;
            assert!(if full { nodes.len() == size } else { nodes.len() < size });
            assert!(nodes == before || nodes.contains(u) && nodes.contains(v));
            expected.insert((u.to_owned(), v.to_owned()));
            expected.retain(|(u, v)| nodes.contains(u) && nodes.contains(v));
            assert_eq!(pairs(sampler.retained().unwrap().edges.iter()), expected);
        }
        assert!(full);
    }
}

#[test]
fn pies_takes_an_edge_by_the_edges_held_when_it_filled_or_as_printed_by_those_held_now() {
    // Five edges fill the ten places, and ten more are induced. The sixteenth is a stranger.
    let filling = (0..5).map(|u| (u, u + 5)).chain((0..5).flat_map(|u| (0..u).map(move |v| (u, v))));
    let edges: Vec<_> = filling.chain([(20, 21)]).map(|(u, v)| (u.to_string(), v.to_string())).collect();
    for (spec, chance) in [("pies:nodes=10", 5.0 / 16.0), ("pies:nodes=10,rule=printed", 15.0 / 16.0)] {
        let taken = (0..1000).filter(|&seed| {
            let mut sampler = sampler(spec, seed);
            edges.iter().for_each(|(u, v)| sampler.add(u, v).unwrap());
            held_nodes(&sampler).contains("20")
        });
        assert!((taken.count() as f64 / 1000.0 - chance).abs() < 0.05, "{spec}");
    }
}

#[test]
fn bfs_follows_edges_within_its_window_and_stops_at_its_size() {
    let run = |spec| {
        let mut sampler = sampler(spec, 0);
        sampler.add_all(shuffled_graph(3000, 1).iter()).unwrap();
        let early = sampler.retained().unwrap().edges;
        sampler.add_all(shuffled_graph(500, 2).iter()).unwrap();
        assert_eq!(sampler.retained().unwrap().edges, early);
        sampler.estimate().subgraph.unwrap()
    };
    let (wide, narrow) = (run("bfs:nodes=100,window=2000"), run("bfs:nodes=100,window=5"));
    assert_eq!((wide.nodes, narrow.nodes), (100, 100));
    assert!(wide.components == 1 && narrow.components > 20, "{wide:?} {narrow:?}");
}

#[test]
fn bfs_says_why_it_has_nothing_from_a_stream_shorter_than_its_window() {
    let mut sampler = sampler("bfs:nodes=10", 0);
    sampler.add_all(shuffled_graph(50, 1).iter()).unwrap();
    assert_eq!(sampler.estimate().warnings[0].code, "search_not_started");
}
