//! The figures of single nodes while the graph is exact, against a count by brute force.

use std::collections::{BTreeMap, BTreeSet};

use super::{streams::*, *};
use crate::{
    graph::{NodeCounts, NodeEstimate},
    sampler::{Deletions, Lifetime},
};

pub(super) fn true_counts<'a>(
    arcs: impl IntoIterator<Item = (&'a str, &'a str)>,
    is_directed: bool,
) -> BTreeMap<String, NodeCounts> {
    let mut nodes = BTreeMap::<_, (BTreeSet<_>, [u32; 2])>::new();
    for (u, v) in BTreeSet::from_iter(arcs).into_iter().filter(|(u, v)| u != v) {
        for (side, (node, other)) in [(v, u), (u, v)].into_iter().enumerate() {
            let (neighbours, degrees) = nodes.entry(node).or_default();
            neighbours.insert(other);
            degrees[side] += 1;
        }
    }
    let counts = nodes.iter().map(|(name, (neighbours, degrees))| {
        let twice: usize =
            neighbours.iter().map(|other| nodes[other].0.intersection(neighbours).count()).sum();
        let (degree, directed) = (neighbours.len() as u32, is_directed.then_some(*degrees));
        (name.to_string(), NodeCounts { degree, triangles: twice as u64 / 2, directed })
    });
    counts.collect()
}

#[track_caller]
fn assert_exact<'a>(
    sampler: &Sampler,
    window: Option<i64>,
    arcs: impl IntoIterator<Item = (&'a str, &'a str)>,
) {
    let directed = sampler.options().directed;
    let truth = true_counts(arcs, directed);
    let absent = NodeCounts { directed: directed.then_some([0; 2]), ..NodeCounts::default() };
    // Listing them brings the triangles up to date, so the look-ups come first.
    let some = truth.iter().step_by(1 + truth.len() / 150).map(|(name, &counts)| (&name[..], counts));
    for (name, counts) in some.chain([("nobody", absent)]) {
        assert_eq!(sampler.node_in_window(name, window).unwrap(), NodeEstimate::exactly(name, counts));
    }
    let mut listed = Vec::new();
    assert!(sampler.for_each_exact_node(window, &mut |name, counts| listed.push((name.to_owned(), counts))));
    listed.sort_by(|a, b| a.0.cmp(&b.0));
    assert_eq!(listed, Vec::from_iter(truth));
}

#[test]
fn a_growing_graph_has_true_figures_whether_or_not_it_has_kept_counting() {
    let stream = untidy_stream(12_000, 1);
    for text in ["exact", "profile", "priority"] {
        assert!(spec(text).has_nodes());
        let (mut sampler, mut done) = (sampler(text, &Options::default()), 0);
        for end in [0, 300, 11_000, 11_050, stream.len()] {
            sampler.add_all(stream.iter().take(end).skip(done)).unwrap();
            assert_exact(&sampler, None, stream.iter().take(end));
            done = end;
        }
    }
}

#[test]
fn removed_edges_leave_the_figures_of_their_ends_and_of_their_common_neighbours() {
    let graph = shuffled_graph(6000, 2);
    for (text, directed) in [("exact", false), ("profile", false), ("profile", true)] {
        let options = Options { deletions: Deletions::Edge, directed, ..Options::default() };
        let mut sampler =
            fed(text, &options, graph.iter().chain(graph.iter().take(900).map(|(u, v)| (v, u))));
        for removed in [1, 300, 3000] {
            graph.iter().take(removed).for_each(|(u, v)| sampler.remove(u, v).unwrap());
            let back = graph.iter().take(if directed { 900 } else { 0 }).map(|(u, v)| (v, u));
            assert_exact(&sampler, None, graph.iter().skip(removed).chain(back));
        }
    }
}

#[test]
fn a_table_has_the_figures_of_the_rows_that_are_left() {
    let (graph, mut rng) = (shuffled_graph(4000, 3), Xoshiro256PlusPlus::seed_from_u64(1));
    for directed in [false, true] {
        let options = Options { deletions: Deletions::Row, directed, ..Options::default() };
        let (mut sampler, mut rows) = (sampler("profile", &options), BTreeMap::new());
        for change in 1..=15_000 {
            let row = rng.random_range(0..6000).to_string();
            let edges = Vec::from_iter((0..change % 4).map(|_| graph.get(rng.random_range(0..graph.len()))));
            let edges =
                Vec::from_iter(edges.into_iter().map(|(u, v)| if change % 3 == 0 { (v, u) } else { (u, v) }));
            sampler.set_row(&row, edges.iter().copied()).unwrap();
            rows.insert(row, edges);
            if change % 5000 == 0 {
                assert_exact(&sampler, None, rows.values().flatten().copied());
            }
        }
    }
}

#[test]
fn each_open_window_has_its_own_figures() {
    let graph = shuffled_graph(30_000, 4);
    let mut sampler =
        sampler("exact", &Options { window_steps: Some(2), directed: true, ..Options::default() });
    for step in 0..3 {
        sampler.set_lifetime(Lifetime { from: step, until: step + 2 });
        sampler.add_all(graph.iter().skip(10_000 * step as usize).take(10_000)).unwrap();
    }
    sampler.close_before(1);
    assert_exact(&sampler, Some(1), graph.iter().take(20_000));
    assert_exact(&sampler, None, graph.iter().skip(10_000));
    assert_exact(&sampler, Some(3), graph.iter().skip(20_000));
}

#[test]
fn a_sampled_graph_lists_no_node_and_other_methods_say_which_have_them() {
    let graph = shuffled_graph(20_000, 1);
    for (text, directed) in [("profile", false), ("profile", true), ("priority", false)] {
        let sampler = fed(text, &Options { directed, ..within(SMALL, 0) }, graph.iter());
        assert!(!sampler.for_each_exact_node(None, &mut |name, _| panic!("{name} was listed")));
    }
    for text in published() {
        let sampler = fed(text, &Options::default(), graph.iter().take(10));
        assert!(!spec(text).has_nodes() && !sampler.for_each_exact_node(None, &mut |_, _| ()));
        assert!(
            matches!(sampler.node("1"), Err(Error::Unsupported(why)) if why.contains("profile and exact can"))
        );
    }
}
