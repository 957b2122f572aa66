//! Scenarios with deletions, steps, direction and two sides. Their undisturbed runs are themselves checked against a plain model.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{
    check::{ensure, figures},
    scenario::{Scenario, undisturbed},
};
use crate::{
    config::{GraphBy, Window},
    engine::tests::world::World,
    graph::{EstimateRecord, rfc_3339},
    sampler::Deletions,
};

const STEP: i64 = 500;
const SLIDING: Option<Duration> = Some(Duration::from_millis(1700));

/// How edges leave, the windows' size, and whether a graph lies in both partitions.
const SETTINGS: [(Deletions, Option<Duration>, bool); 7] = [
    (Deletions::Edge, None, false),
    (Deletions::Edge, None, true),
    (Deletions::Row, None, true),
    (Deletions::Ignore, SLIDING, false),
    (Deletions::Ignore, SLIDING, true),
    (Deletions::Edge, Some(Window::ALL), false),
    (Deletions::Row, Some(Window::ALL), true),
];
pub(super) const KINDS: u64 = SETTINGS.len() as u64;

/// A record, as the model sees it.
struct Sent {
    graph: String,
    /// Under `edge`, a pair is its own row.
    row: u32,
    edge: Option<[u32; 2]>,
    time: i64,
}

pub(super) fn scenario(seed: u64) -> Scenario {
    let (deletions, size, is_spread) = SETTINGS[(seed % KINDS) as usize];
    let (mut rng, is_punctual) = (Xoshiro256PlusPlus::seed_from_u64(seed), (seed / KINDS).is_multiple_of(2));
    let (directed, bipartite) = (seed % 3 == 1, seed % 6 == 2);
    let mut world = World::new(2, |settings| {
        (settings.input.fields.directed, settings.input.fields.bipartite) = (directed, bipartite);
        settings.output.every = Duration::from_millis(200);
        settings.state.checkpoint_every = Duration::from_millis(rng.random_range(1..2000));
        settings.input.fields.deletions = deletions;
        settings.input.fields.delete_when = Some("has(gone)".into());
        settings.input.graph = if is_spread { GraphBy::Topic } else { GraphBy::Key };
        // Changes from two partitions meet in any order, and only exact figures don't depend on it.
        let samplers = ["exact", if is_spread { "profile" } else { "profile:edges=16,vertices=16" }];
        settings.samplers = samplers.map(|spec| spec.parse().unwrap()).into();
        let [step, grace, idle] = [STEP as u64, 200, 1 << 40].map(Duration::from_millis);
        settings.window = size.map(|size| Window { size, step: Some(step), grace, idle });
    });
    world.largest_output = 2500;
    let mut sent = Vec::new();
    for at in 0..170 {
        let [u, v] = [(); 2].map(|()| rng.random_range(0..9u32));
        let [from, to] = if directed || bipartite { [u, v] } else { [u.min(v), u.max(v)] };
        let row = if deletions == Deletions::Row { rng.random_range(0..40) } else { 9 * from + to };
        let unit = if is_spread { row as usize % 2 } else { rng.random_range(0..2) };
        let graph = if is_spread { "edges".to_owned() } else { format!("g{unit}") };
        let key = if is_spread { row.to_string() } else { graph.clone() };
        let time = 1000 + at * 30 - rng.random_range(0..if is_punctual { 150 } else { 900 });
        let is_gone = !deletions.is_ignored() && rng.random_ratio(1, 4);
        let has_tombstone = is_gone && rng.random();
        if !(has_tombstone && deletions == Deletions::Row && rng.random()) {
            let mark = if is_gone { r#","gone":true"# } else { "" };
            world.send_at(unit, &key, &format!(r#"{{"src":{u},"dst":{v}{mark}}}"#), time);
        }
        if has_tombstone {
            world.append(unit, Some(key.into()), None, time);
        }
        sent.push(Sent {
            graph,
            row,
            edge: (!is_gone).then_some([from, to + 9 * u32::from(bipartite)]),
            time,
        });
    }
    let reference = undisturbed(world.clone());
    let last = last_records(&reference).unwrap();
    assert!(last.len() >= if size.is_some() { 16 } else { 2 });
    assert!(is_spread || last.values().any(|record| !record.estimate.exact), "nothing is sampled");
    assert_eq!(reference.late_edges() > 0, size.is_some() && !is_punctual);
    for record in last.values().filter(|it| it.estimate.sampler == "exact" && reference.late_edges() == 0) {
        let found = [record.estimate.edges, record.estimate.triangles].map(|figure| figure.unwrap().value);
        let [edges, triangles, arcs, squares] = model(&sent, record);
        let more = (
            record.estimate.directed.as_ref().map(|it| it.edges.value),
            record.estimate.squares.map(|it| it.value),
        );
        assert_eq!(found, [edges, triangles], "input {seed}: {record:?}");
        assert_eq!(
            more,
            (directed.then_some(arcs), bipartite.then_some(squares)),
            "input {seed}: {record:?}"
        );
        assert!(record.estimate.exact && record.estimate.warnings.is_empty(), "input {seed}: {record:?}");
    }
    Scenario { world, reference, upgraded: None, is_clocked: false, late_edges: 0, only_grows: false }
}

/// The edges, the triangles, the directed edges and the squares that a record should have.
fn model(sent: &[Sent], record: &EstimateRecord) -> [f64; 4] {
    let millis = |time: &str| (0..20_000).step_by(100).find(|&millis| rfc_3339(millis) == time).unwrap_or(0);
    let span =
        record.window.as_ref().map_or(0..i64::MAX, |window| millis(&window.start)..millis(&window.end));
    let counted = sent.iter().filter(|sent| sent.graph == record.graph && span.contains(&sent.time));
    let rows: BTreeMap<_, _> = counted.map(|sent| (sent.row, sent.edge)).collect();
    let arcs: BTreeSet<_> = rows.into_values().flatten().filter(|[u, v]| u != v).collect();
    let edges: BTreeSet<_> = arcs.iter().map(|&[u, v]| [u.min(v), u.max(v)]).collect();
    let across = |&[u, v]: &[u32; 2]| {
        arcs.iter()
            .filter(|&&[x, y]| x < u && y < v && arcs.contains(&[u, y]) && arcs.contains(&[x, v]))
            .count()
    };
    let on =
        |&[u, v]: &[u32; 2]| (0..u).filter(|&w| edges.contains(&[w, u]) && edges.contains(&[w, v])).count();
    [edges.len(), edges.iter().map(on).sum(), arcs.len(), arcs.iter().map(across).sum()]
        .map(|count| count as f64)
}

/// By graph, sampler and the window's end: each final record, or without windows the last.
pub(super) fn last_records(world: &World) -> Result<BTreeMap<[&str; 3], &EstimateRecord>, String> {
    let mut last = BTreeMap::new();
    for record in &world.estimates {
        let end = record.window.as_ref().map_or("", |window| &window.end);
        let before = last.insert([&record.graph, &record.estimate.sampler, end], record);
        ensure(before.is_none_or(|it| !it.is_final), || {
            format!("a record came after the final one: {record:?}")
        })?;
    }
    last.retain(|_, record| record.is_final || record.window.is_none());
    Ok(last)
}

pub(super) fn check(world: &World, reference: &World) -> Result<(), String> {
    let (found, expected) = (last_records(world)?, last_records(reference)?);
    ensure(found.keys().eq(expected.keys()), || "other graphs or windows were published".into())?;
    let records = |world: &World| world.counts.iter().map(|counts| counts.records).sum::<u64>();
    ensure((records(world), world.late_edges()) == (records(reference), reference.late_edges()), || {
        "the metrics are wrong".into()
    })?;
    found.values().zip(expected.values()).try_for_each(|(found, expected)| {
        let all = |record @ EstimateRecord { estimate, .. }: &EstimateRecord| {
            let directed = estimate.directed.as_ref().map(|it| (it.edges, it.reciprocity, it.cycles));
            (figures(record), record.deletions, estimate.exact, estimate.squares, directed)
        };
        ensure(all(found) == all(expected), || format!("{found:?} differs from {expected:?}"))
    })
}
