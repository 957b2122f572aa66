//! Scenarios with one graph that is far past its budget, whose readers hear of its floors late, never or wrongly.
//!
//! Whatever they hear, a sample must end with just the edges of the true graph that some floor holds.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use rand::{RngExt, rngs::Xoshiro256PlusPlus};

use super::{changing::last_records, check::ensure};
use crate::{
    config::{GraphBy, Window},
    engine::{
        floors::{GraphFloors, graph_hash},
        tests::world::World,
    },
    graph::{Estimate, rfc_3339, shuffled_graph},
    sampler::{Deletions, Floors, Options, Sampler},
};

const RECORDS: usize = 8000;
const STEP: i64 = 1000;

type SizeAndStep = (Duration, Option<Duration>);

/// How edges leave, and the windows. A record comes each millisecond.
const SETTINGS: [(Deletions, Option<SizeAndStep>); 6] = {
    let (half, step) = (Duration::from_millis(RECORDS as u64 / 2), Some(Duration::from_millis(STEP as u64)));
    [
        (Deletions::Ignore, None),
        (Deletions::Edge, None),
        (Deletions::Row, None),
        (Deletions::Ignore, Some((half, None))),
        (Deletions::Ignore, Some((half, step))),
        (Deletions::Edge, Some((Window::ALL, step))),
    ]
};
pub(super) const KINDS: u64 = SETTINGS.len() as u64;

/// What each final record must say, by its window's end.
pub(super) struct Truth(BTreeMap<String, Expected>);

struct Expected {
    records: u64,
    deletions: u64,
    /// At each floor.
    samples: Vec<Estimate>,
}

/// A record, with no edge if it deletes. Under `edge`, a pair is its own row.
struct Sent<'a> {
    row: usize,
    edge: Option<(&'a str, &'a str)>,
}

pub(super) fn input(seed: u64) -> (World, Truth) {
    let (deletions, window) = SETTINGS[(seed % KINDS) as usize];
    let mut world = World::new(2, |settings| {
        (settings.input.graph, settings.input.fields.deletions) = (GraphBy::Topic, deletions);
        settings.input.fields.delete_when = Some("has(gone)".into());
        settings.input.fields.directed = seed / KINDS % 2 == 1;
        (settings.output.every, settings.state.checkpoint_every) =
            (Duration::from_millis(200), Duration::from_secs(1));
        settings.state.memory_per_graph = 16 << 10;
        let samplers = &["profile:edges=100", "profile:edges=50"][..1 + usize::from(seed % 4 == 3)];
        settings.samplers = samplers.iter().map(|spec| spec.parse().unwrap()).collect();
        let [grace, idle] = [0, 1 << 40].map(Duration::from_millis);
        settings.window = window.map(|(size, step)| Window { size, step, grace, idle });
    });
    (world.largest_output, world.unread_changes) = (8000, Some(400));
    let (graph, mut sent) = (shuffled_graph(RECORDS, seed), Vec::new());
    for at in 0..RECORDS {
        let is_gone = !deletions.is_ignored() && at % 6 == 5;
        let is_update = deletions == Deletions::Row && at % 6 == 2;
        let row = if is_gone || is_update { at / 12 * 6 } else { at };
        let (source, target) = graph.get(if is_gone { row } else { at });
        let mark = if is_gone { r#","gone":true"# } else { "" };
        let unit = row / 6 % 2;
        world.send_at(
            unit,
            &row.to_string(),
            &format!(r#"{{"src":{source},"dst":{target}{mark}}}"#),
            at as i64,
        );
        sent.push(Sent { row, edge: (!is_gone).then_some((source, target)) });
    }
    // These close the windows, and are in none that closes.
    for at in (0..12).filter(|_| window.is_some()) {
        world.send_at(at % 2, &format!("end{at}"), &format!(r#"{{"src":"end","dst":{at}}}"#), RECORDS as i64);
    }
    let truth = match window {
        None => BTreeMap::from([(String::new(), expected(&sent))]),
        Some((size, step)) => {
            let (size, step) = (size.as_millis() as usize, step.unwrap_or(size).as_millis() as usize);
            let window = |end: usize| (rfc_3339(end as i64), expected(&sent[end.saturating_sub(size)..end]));
            (step..=RECORDS).step_by(step).map(window).collect()
        }
    };
    (world, Truth(truth))
}

fn expected(sent: &[Sent]) -> Expected {
    let rows: BTreeMap<_, _> = sent.iter().map(|sent| (sent.row, sent.edge)).collect();
    let edges: BTreeSet<_> = rows.into_values().flatten().collect();
    let options = Options { memory: Some(1 << 20), ..Options::default() };
    let mut sampler = Sampler::new(&"profile".parse().unwrap(), &options).unwrap();
    sampler.add_all(edges).unwrap();
    let mut samples = vec![sampler.estimate()];
    samples.extend((0..=160).map(|level| {
        sampler.count_dropped(&Floors::at(level, 500), 0);
        sampler.estimate()
    }));
    let records = sent.iter().filter(|sent| sent.edge.is_some()).count();
    Expected { records: records as u64, deletions: (sent.len() - records) as u64, samples }
}

/// Now and then the readers hear something else for a while. `told` gathers all that the owners have said.
pub(super) fn mishear(
    world: &mut World,
    told: &mut Vec<Vec<GraphFloors>>,
    rng: &mut Xoshiro256PlusPlus,
    lies: bool,
) {
    if !rng.random_ratio(1, 25) {
        return;
    }
    world.heard_floors = None;
    told.push(world.owners().into_iter().flat_map(|owner| owner.metadata.floors).collect());
    // Such floors are left from an earlier life of the graph.
    let floors = Floors::at(rng.random_range(40..140), rng.random_range(0..300));
    let panes = world.settings.window.map(|_| i64::MIN..i64::MAX);
    world.heard_floors = match rng.random_range(0..5) {
        0 => Some(Vec::new()),
        1 => Some(told[rng.random_range(0..told.len())].clone()),
        2 if lies => Some(vec![GraphFloors { graph: graph_hash("edges"), panes, floors }]),
        _ => None,
    };
}

pub(super) fn check(world: &World, Truth(truth): &Truth) -> Result<(), String> {
    for record in world.estimates.iter().filter(|_| world.settings.input.fields.deletions.is_ignored()) {
        let Estimate { exact, records, edges, .. } = record.estimate;
        ensure(!exact || edges.unwrap().value == records as f64, || format!("it is not exact: {record:?}"))?;
    }
    let last = last_records(world)?;
    ensure(last.len() == truth.len() * world.settings.samplers.len(), || {
        format!("it ends with {:?}", last.keys())
    })?;
    last.into_iter().try_for_each(|([_, _, end], record)| {
        let (Expected { records, deletions, samples }, found) = (&truth[end], &record.estimate);
        let is_it = |sample: &Estimate| {
            let [ours, theirs] = [found, sample].map(|it| (it.exact, it.sample.nodes, it.sample.edges));
            let [wedges, expected] = [found, sample].map(|it| it.wedges.unwrap().value);
            ours == theirs && (wedges - expected).abs() <= 1e-6 * expected
        };
        let counts = (found.records, record.deletions.unwrap_or(0));
        ensure(counts == (*records, *deletions), || {
            format!("the counts are not {records} and {deletions}: {record:?}")
        })?;
        ensure(samples.iter().any(is_it), || format!("no floor gives this sample: {record:?}"))
    })
}
