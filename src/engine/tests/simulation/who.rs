//! Input with rings and mules, and what the topics of alerts and of nodes must hold after any schedule.

use std::{collections::BTreeMap, time::Duration};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::check::ensure;
use crate::{
    alerts::AlertSettings,
    config::{GraphBy, Window},
    engine::tests::world::World,
    graph::{AlertRecord, NodeEstimate},
    sampler::Deletions,
};

/// By key or spread over partitions; and for all time, with deletions, in tumbling windows or in sliding ones.
pub(super) const KINDS: u64 = 8;

const SPAN: i64 = 60_000;

/// With all its input, and nothing read.
pub(super) fn input(kind: u64) -> World {
    let (mut rng, is_spread) = (Xoshiro256PlusPlus::seed_from_u64(kind), kind % 2 == 1);
    let mut world = World::new(2, |settings| {
        settings.output.every = Duration::from_millis(200);
        settings.output.nodes = true;
        settings.state.checkpoint_every = Duration::from_millis(700);
        settings.alerts = Some(AlertSettings { span: SPAN, hub_degree: 12, ..AlertSettings::default() });
        settings.input.graph = if is_spread { GraphBy::Field("/g".into()) } else { GraphBy::Key };
        let (size, grace, idle) =
            (Duration::from_secs(100), Duration::from_secs(1), Duration::from_secs(1 << 30));
        match kind / 2 {
            1 => settings.input.fields.deletions = Deletions::Edge,
            2 => settings.window = Some(Window { size, step: None, grace, idle }),
            3 => settings.window = Some(Window { size, step: Some(size / 4), grace, idle }),
            _ => {}
        }
    });
    world.largest_output = 6000;
    let mut events = Vec::new();
    for graph in 0..3 {
        let mut add = |times: std::ops::Range<i64>, u: String, v: String| {
            events.push((rng.random_range(times), graph, u, v, rng.random_ratio(1, 4)));
        };
        (0..60).for_each(|at| {
            add(at * SPAN / 15..(at + 1) * SPAN / 15, format!("a{at}"), format!("a{}", at / 2))
        });
        for (u, v) in (0..9).flat_map(|u| (0..u).map(move |v| (u, v))) {
            add(2 * SPAN..3 * SPAN, format!("ring{u}"), format!("ring{v}"));
        }
        // Only the halt of the input can end this one's step.
        (0..12).for_each(|payer| add(4 * SPAN..4 * SPAN + 100, format!("payer{payer}"), "mule".into()));
    }
    events.sort();
    for (time, graph, u, v, is_deleted) in events {
        // One pair's records lie in one partition.
        let unit = if is_spread { u.len() + usize::from(v.as_bytes()[v.len() - 1]) } else { graph } % 2;
        for is_deletion in [false].into_iter().chain((is_deleted && kind / 2 == 1).then_some(true)) {
            let value = format!(r#"{{"src":"{u}","dst":"{v}","g":"g{graph}","__deleted":{is_deletion}}}"#);
            world.send_at(unit, &format!("g{graph}"), &value, time);
        }
    }
    world
}

/// Reads all, and lets it come to a halt.
pub(super) fn finish(world: &mut World) -> Result<(), String> {
    let mut owners = world.own_all().map_err(|stop| stop.to_string())?;
    for is_leaving in [false, false, true] {
        world.work(&mut owners, is_leaving).map_err(|stop| stop.to_string())?;
        world.now += 5000;
    }
    Ok(())
}

/// What compaction would leave. No record may repeat the one before it, nor a tombstone be of nothing.
pub(super) fn compacted(world: &World) -> Result<BTreeMap<&str, &NodeEstimate>, String> {
    let mut live = BTreeMap::new();
    for (key, record) in &world.nodes {
        let figures = record.as_ref().map(|record| &record.figures);
        let before = live.remove(key.as_str());
        live.extend(figures.map(|figures| (key.as_str(), figures)));
        ensure(before != figures, || format!("{key} was written with no change"))?;
    }
    Ok(live)
}

pub(super) fn check(world: &World, reference: &World) -> Result<(), String> {
    let by_graph = |world: &World| {
        let mut alerts: Vec<AlertRecord> = world.alerts.clone();
        alerts.sort_by_key(|alert| alert.graph.clone());
        alerts
    };
    ensure(by_graph(world) == by_graph(reference), || format!("the alerts differ: {:?}", world.alerts))?;
    ensure(compacted(world)? == compacted(reference)?, || "the nodes differ".into())
}
