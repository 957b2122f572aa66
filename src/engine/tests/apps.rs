//! Apps of every kind, and one stream for them. The fixtures of release 0.2 were made from these, so none may change.

use std::{ops::Range, time::Duration};

use serde_json::json;
use xxhash_rust::xxh3::xxh3_64;

use super::world::{World, framed};
use crate::{
    alerts::AlertSettings,
    config::{GraphBy, Settings, Window},
    sampler::Deletions,
};

/// Edge `index` of a fixed graph. One hub rises across the second checkpoint and the crash.
pub(super) fn edge(index: u64) -> [String; 2] {
    let (node, hash) = (index / 3 + 20, xxh3_64(&index.to_le_bytes()));
    match index {
        2950..3070 if index.is_multiple_of(2) => [format!("payer{index}"), "mule".into()],
        _ => [node, [node - 1, node - 2, node - 3 - hash % 17][index as usize % 3]]
            .map(|node| format!("n{node}")),
    }
}

/// A tenth of a second apart. Where deletions apply, every ninth record is one, and so is the last of a checkpoint.
pub(super) fn send(world: &mut World, records: Range<u64>) {
    let mode = world.settings.input.fields.deletions;
    for index in records {
        let deletes = !mode.is_ignored() && index % 9 == 8;
        let about = if deletes { index - 7 } else { index };
        let ([source, target], time) = (edge(about), index as i64 * 100);
        let key = if mode == Deletions::Row { about.to_string() } else { "g".into() };
        match world.registry {
            Some(_) => world.append(0, Some(key.into()), framed(1, &source, &target), time),
            None => world.send_at(
                0,
                &key,
                &json!({"src": source, "dst": target, "__deleted": deletes}).to_string(),
                time,
            ),
        }
    }
}

pub(super) fn world(budget: usize, configure: impl FnOnce(&mut Settings)) -> World {
    World::new(1, |settings| {
        (settings.state.memory_per_graph, settings.state.checkpoint_every) =
            (budget, Duration::from_secs(3600));
        configure(settings);
    })
}

/// The readers first hear what the owners can use. Unless it is leaving, the process ends without a checkpoint.
pub(super) fn run(world: &mut World, is_leaving: bool) {
    let mut owners = world.own_all().unwrap();
    for owner in &mut owners {
        world.feed(owner, 0).unwrap();
        world.commit(owner, false).unwrap();
    }
    world.work(&mut owners, is_leaving).unwrap();
}

fn steps(size: Duration) -> Option<Window> {
    Some(Window {
        size,
        step: Some(Duration::from_secs(50)),
        grace: Duration::from_secs(1),
        ..Window::default()
    })
}

pub(super) type Configure = fn(&mut Settings);

const SLIDING: Duration = Duration::from_secs(250);

pub(super) fn as_table(settings: &mut Settings) {
    (settings.input.graph, settings.input.fields.deletions) = (GraphBy::Topic, Deletions::Row);
}

pub(super) const KINDS: [(&str, Configure); 9] = [
    ("profile", |_| {}),
    ("named", |it| it.state.keep_names = true),
    ("priority", |it| it.samplers = vec!["priority".parse().unwrap()]),
    ("directed", |it| it.input.fields.directed = true),
    ("bipartite", |it| it.input.fields.bipartite = true),
    ("deletions", |it| it.input.fields.deletions = Deletions::Edge),
    ("table", as_table),
    ("sliding", |it| it.window = steps(SLIDING)),
    ("steps", |it| (it.window, it.input.fields.deletions) = (steps(Window::ALL), Deletions::Edge)),
];

fn with_alerts(settings: &mut Settings, graph: GraphBy) {
    settings.alerts = Some(AlertSettings { span: 60_000, ..AlertSettings::default() });
    settings.input.graph = graph;
}

pub(super) const WITH_ALERTS: [(&str, Configure); 2] = [
    ("alerts", |it| with_alerts(it, GraphBy::Key)),
    ("alerts-repartitioned", |it| with_alerts(it, GraphBy::Topic)),
];
