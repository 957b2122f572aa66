//! Each method against the exact distribution, worked out here by brute force.

use std::collections::{BTreeMap, BTreeSet};

use super::*;
use crate::graph::HolmeKim;

const METHODS: [Method; 3] = [Method::Direct, Method::Vertex, Method::Triple];
const WALKS: [Method; 2] = [Method::Vertex, Method::Triple];

/// A 4-clique, a triangle, a square and some leaves. Nodes first appear in order, so a `Graph` keeps their numbers.
const KITE: [(u32, u32); 15] = [
    (0, 1),
    (0, 2),
    (0, 3),
    (1, 2),
    (1, 3),
    (2, 3),
    (3, 4),
    (3, 5),
    (4, 5),
    (5, 6),
    (6, 7),
    (7, 8),
    (8, 5),
    (3, 9),
    (7, 10),
];

/// An end, the centre and the greater end.
type Path = (u32, u32, u32);

/// Lists exactly as given, which may be one-sided. It fails after `budget` lookups.
#[derive(Clone)]
struct Lists {
    arcs: BTreeSet<(u32, u32)>,
    budget: u64,
}

impl Lists {
    fn new(edges: &[(u32, u32)]) -> Self {
        Self { arcs: edges.iter().flat_map(|&(u, v)| [(u, v), (v, u)]).collect(), budget: u64::MAX }
    }

    fn joins(&self, u: u32, v: u32) -> bool {
        self.arcs.contains(&(u, v)) && self.arcs.contains(&(v, u))
    }

    fn paths(&self) -> Vec<Path> {
        let both = self
            .arcs
            .iter()
            .flat_map(|&(c, a)| self.arcs.range((c, a + 1)..(c + 1, 0)).map(move |&(_, b)| (a, c, b)));
        both.filter(|&(a, c, b)| self.joins(a, c) && self.joins(c, b)).collect()
    }

    fn neighbourhood(&self, (a, c, b): Path) -> f64 {
        let sets: BTreeSet<_> = self.paths().into_iter().map(|(a, c, b)| BTreeSet::from([a, c, b])).collect();
        sets.iter().filter(|set| set.intersection(&BTreeSet::from([a, c, b])).count() == 2).count() as f64
    }

    fn transitivity(&self) -> f64 {
        let paths = self.paths();
        paths.iter().filter(|&&(a, _, b)| self.joins(a, b)).count() as f64 / paths.len() as f64
    }
}

impl Lookup for Lists {
    type Node = u32;

    fn neighbours(&mut self, &node: &u32) -> Result<Vec<u32>, LookupError> {
        self.budget = self.budget.checked_sub(1).ok_or("the budget is spent")?;
        Ok(self.arcs.range((node, 0)..(node + 1, 0)).rev().map(|&(_, to)| to).collect())
    }
}

fn graph(edges: &[(u32, u32)]) -> Graph {
    Graph::from_edges(edges.iter().map(|(u, v)| (u.to_string(), v.to_string()))).unwrap()
}

fn clustered(edges: usize) -> Vec<(u32, u32)> {
    HolmeKim::new(3, 0.7, 5).take(edges).map(|(u, v)| (u as u32, v as u32)).collect()
}

fn options(method: Method, count: u64) -> Options {
    Options { method, count, ..Options::default() }
}

fn summarise<L: Lookup>(draws: Result<Draws<L>, Error>) -> Result<Summary, Error> {
    let mut draws = draws?;
    draws.try_for_each(|triple| triple.map(drop))?;
    Ok(draws.summary())
}

fn codes(summary: &Summary) -> Vec<&str> {
    summary.warnings.iter().map(|warning| &*warning.code).collect()
}

/// Depends on which node is the centre, even within a triangle.
fn lopsided((a, c, b): Path) -> f64 {
    f64::from(1 + (a + 2 * b) % 3 + 2 * (c % 3))
}

fn lopsided_weight() -> Weight<'static, u32> {
    Weight::by(|triple| lopsided((*triple.ends()[0], *triple.centre(), *triple.ends()[1])))
}

/// Every triple must come up within 10% of its exact share, and nothing else may.
fn assert_frequencies<L: Lookup<Node = u32>>(
    mut draws: Draws<L>,
    truth: &Lists,
    weight: impl Fn(Path) -> f64,
) {
    let mut visits: BTreeMap<_, _> = truth.paths().into_iter().map(|path| (path, 0.0)).collect();
    for triple in &mut draws {
        let Triple { ends: [a, b], centre, closed } = triple.unwrap();
        assert_eq!(closed, truth.joins(a, b));
        *visits.get_mut(&(a, centre, b)).expect("a triple of the graph") += 1.0;
    }
    let summary = draws.summary();
    let scale = summary.draws as f64 / visits.keys().map(|&path| weight(path)).sum::<f64>();
    for (path, visits) in visits {
        let ratio = visits / (weight(path) * scale);
        assert!((0.9..1.1).contains(&ratio), "{:?} drew {path:?} at {ratio} of its share", summary.method);
    }
    assert!((summary.transitivity.unwrap().value - truth.transitivity()).abs() < 0.015, "{summary:?}");
    assert!(summary.converged, "{summary:?}");
}

#[test]
fn every_method_visits_triples_in_proportion_to_their_weight() {
    let (graph, truth) = (graph(&KITE), Lists::new(&KITE));
    for method in METHODS {
        let draws = |weight| Draws::from_graph(&graph, None, weight, &options(method, 300_000)).unwrap();
        assert_frequencies(draws(Weight::uniform()), &truth, |_| 1.0);
        assert_frequencies(draws(Weight::neighbourhood()), &truth, |path| truth.neighbourhood(path));
        assert_frequencies(draws(lopsided_weight()), &truth, lopsided);
    }
}

#[test]
fn a_mutual_crawl_from_a_leaf_draws_as_if_one_sided_edges_were_not_there() {
    let mut lists = Lists::new(&KITE);
    lists.arcs.extend([(0, 7), (4, 6), (9, 4), (10, 0), (5, 99), (5, 98)]);
    for method in WALKS {
        let options = Options { mutual: true, ..options(method, 300_000) };
        let draws = |weight| Draws::crawl(lists.clone(), &[10], weight, &options).unwrap();
        assert_frequencies(draws(Weight::uniform()), &lists, |_| 1.0);
        assert_frequencies(draws(lopsided_weight()), &lists, lopsided);
        assert_eq!(codes(&summarise(Ok(draws(Weight::uniform()))).unwrap()), ["one_sided"]);
    }
}

#[test]
fn intervals_hold_the_true_transitivity_and_are_not_needlessly_wide() {
    let edges = clustered(300);
    let (graph, truth) = (graph(&edges), Lists::new(&edges).transitivity());
    for (method, weight) in
        METHODS.into_iter().flat_map(|m| [(m, Weight::uniform as fn() -> _), (m, lopsided_weight)])
    {
        let (mut held, mut converged, mut squared_errors, mut variances) = (0, 0, 0.0, 0.0);
        for seed in 0..200 {
            let options = Options { seed, chains: Some(10), burn_in: Some(50), ..options(method, 6000) };
            let summary = summarise(Draws::from_graph(&graph, None, weight(), &options)).unwrap();
            let interval = summary.transitivity.unwrap();
            held += u32::from(interval.low <= truth && truth <= interval.high);
            converged += u32::from(summary.converged);
            squared_errors += (interval.value - truth).powi(2);
            variances += interval.std_error.powi(2);
        }
        assert!(held >= 180 && converged >= 180, "{method:?}: {held} held, {converged} converged");
        assert!(variances < 2.0 * squared_errors, "{method:?}: {variances} against {squared_errors}");
    }
}

#[test]
fn chains_stuck_on_either_side_of_a_bridge_say_that_they_have_not_converged() {
    let clique = (0..30).flat_map(|u| (0..u).map(move |v| (u, v)));
    let bipartite = (30..55).flat_map(|u| (55..80).map(move |v| (u, v)));
    let edges: Vec<_> = clique.chain(bipartite).chain([(0, 80), (80, 81), (81, 30)]).collect();
    let (graph, truth) = (graph(&edges), Lists::new(&edges).transitivity());
    for method in WALKS {
        let summary =
            summarise(Draws::from_graph(&graph, Some("3"), Weight::uniform(), &options(method, 5000)));
        let summary = summary.unwrap();
        assert_eq!((summary.converged, codes(&summary)), (false, vec!["not_converged"]));
        assert!(summary.transitivity.is_some_and(|interval| interval.low < truth && truth < interval.high));
    }
}

#[test]
fn the_summary_names_the_part_of_the_graph_that_it_describes() {
    let graph = graph(&[(0, 1), (1, 2), (2, 0), (3, 4), (3, 5), (3, 6), (3, 7)]);
    let part = |method, start| {
        let summary =
            summarise(Draws::from_graph(&graph, start, Weight::uniform(), &options(method, 5000))).unwrap();
        (summary.scope, summary.wedges.unwrap(), summary.triangles.unwrap().value, codes(&summary).join(" "))
    };
    assert_eq!(part(Method::Direct, None), (Scope::WholeGraph, 9, 1.0, String::new()));
    assert_eq!(part(Method::Vertex, None), (Scope::LargestComponent, 6, 0.0, "one_component".into()));
    for method in METHODS {
        assert_eq!(part(method, Some("1")), (Scope::StartComponent, 3, 1.0, "one_component".into()));
    }
}

#[test]
fn the_seed_decides_the_triples_and_the_cache_only_the_lookups() {
    let lists = Lists::new(&clustered(600));
    for method in WALKS {
        let run = |seed, cache_bytes| {
            let options = Options { seed, cache_bytes, ..options(method, 500) };
            let mut draws = Draws::crawl(lists.clone(), &[0], Weight::uniform(), &options).unwrap();
            (draws.by_ref().collect::<Result<Vec<_>, _>>().unwrap(), draws.summary().lookups)
        };
        let (roomy, cramped) = (run(1, 1 << 20), run(1, 0));
        assert_eq!(roomy.0, cramped.0);
        assert!(roomy.1 <= 203 && cramped.1 > 2000, "{} and {}", roomy.1, cramped.1);
        assert_ne!(roomy.0, run(2, 1 << 20).0);
    }
}

#[test]
fn a_crawl_cut_short_in_its_burn_in_gives_what_it_gathered() {
    for method in WALKS {
        let lists = Lists { budget: 60, ..Lists::new(&clustered(3000)) };
        let mut draws = Draws::crawl(lists, &[0], Weight::uniform(), &options(method, 5000)).unwrap();
        let mut items: Vec<_> = draws.by_ref().collect();
        assert!(matches!(items.pop(), Some(Err(Error::Lookup { .. }))));
        assert!(items.len() >= 10 && items.iter().all(Result::is_ok));
        let summary = draws.summary();
        assert_eq!((summary.draws, summary.lookups, summary.converged), (items.len() as u64, 60, false));
    }
}

#[test]
fn a_walk_finds_the_only_triples_that_have_weight() {
    for method in WALKS {
        let closed = Weight::by(|triple| f64::from(u8::from(triple.closed())));
        let mut draws = Draws::crawl(Lists::new(&KITE), &[10], closed, &options(method, 5000)).unwrap();
        assert!(draws.by_ref().all(|triple| triple.unwrap().closed));
        assert!(codes(&draws.summary()).contains(&"zero_weight"));
    }
}

#[test]
fn graphs_and_weights_that_allow_no_draw_are_explained() {
    for method in METHODS {
        let failure = |edges: &[_], start, weight| {
            summarise(Draws::from_graph(&graph(edges), start, weight, &options(method, 10)))
                .unwrap_err()
                .to_string()
        };
        assert!(failure(&[], None, Weight::uniform()).contains("has no triple"));
        assert!(failure(&[(0, 1), (1, 1), (2, 3)], None, Weight::uniform()).contains("has no triple"));
        assert!(failure(&KITE, Some("nobody"), Weight::uniform()).contains("\"nobody\" is not a node"));
        assert!(
            failure(&[(0, 1), (1, 2), (3, 4)], Some("4"), Weight::uniform()).contains("reached from \"4\"")
        );
        for weight in [-1.0, f64::NAN, f64::INFINITY] {
            let message = failure(&[(0, 1), (1, 2)], None, Weight::by(move |_| weight));
            assert!(message.contains(&format!("the triple (0, 1, 2) is {weight}")), "{message}");
        }
        let weightless = failure(&[(0, 1), (1, 2), (2, 0)], None, Weight::neighbourhood());
        assert!(weightless.contains("weight 0") || weightless.contains("weight above 0"), "{weightless}");
    }
}

#[test]
fn crawls_that_lead_nowhere_are_explained() {
    for method in WALKS {
        let failure = |arcs: &[_], mutual| {
            let lists = Lists { arcs: arcs.iter().copied().collect(), budget: u64::MAX };
            let options = Options { mutual, ..options(method, 10) };
            summarise(Draws::crawl(lists, &[0], Weight::uniform(), &options)).unwrap_err().to_string()
        };
        assert!(failure(&[], false).contains("no triple can be reached from 0"));
        assert!(failure(&[(0, 1), (1, 0)], false).contains("no triple can be reached from 0"));
        assert!(failure(&[(0, 1), (1, 0), (0, 2)], false).contains("0 lists 2, but 2 doesn't list 0"));
        assert!(failure(&[(0, 1), (1, 0), (0, 2)], true).contains("no triple"));
    }
}
