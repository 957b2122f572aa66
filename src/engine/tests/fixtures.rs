//! What format version 1 stored must open whole, and go on counting, in every later release.

use std::{collections::BTreeMap, fs, time::Duration};

use super::world::{Bytes, World};
use crate::{
    config::{GraphBy, Settings, StateFormat, Window},
    engine::{
        GraphFinder, OffsetMetadata,
        state::{Event, IdleTimes, Manifest, Progress, envelope},
    },
    graph::{Estimate, EstimateRecord, SampleSize, shuffled_graph},
    sampler::Sampler,
    stored,
};

/// The state topic, then each unit's committed offset and its log's bounds and records.
type Topics = (Vec<(Vec<u8>, Bytes)>, Vec<(Option<i64>, i64, i64, BTreeMap<i64, (Bytes, Bytes, i64)>)>);

/// Edge `index` of a fixed graph with triangles and hubs, a tenth of a second after the one before.
fn send(world: &mut World, edges: std::ops::Range<i64>) {
    for index in edges {
        let (node, step) = (index / 3 + 20, index % 3);
        let other = [node - 1, node - 2, node % 7][step as usize];
        world.send_at(0, "g", &format!("n{node} n{other}"), index * 100);
    }
}

/// The fixture has a checkpoint after 1,500 edges, and a progress record 30 edges on.
/// Returns whether the graph was still exact then.
fn check(name: &str, configure: impl Fn(&mut Settings)) -> bool {
    let new = || {
        World::new(1, |settings| {
            (settings.state.memory_per_graph, settings.state.keep_names) = (24 << 10, true);
            settings.state.checkpoint_every = Duration::from_secs(3600);
            configure(settings);
        })
    };
    let [first, second] = [Some(StateFormat::One), None].map(|format| {
        let mut world = new();
        world.settings.state.format = format;
        send(&mut world, 0..1500);
        world.run().unwrap();
        world.logs[0].delete_before(1500);
        send(&mut world, 1500..1530);
        world.run_and_crash().unwrap();
        world
    });

    let path = format!("tests/fixtures/v1/{name}.bin");
    let (state, logs): Topics = stored::decode(&fs::read(&path).unwrap()).unwrap();
    // Release 0.1 must be able to take over, so format 1 is still written as it was.
    let graphs = |state: &[(Vec<u8>, Bytes)]| {
        Vec::from_iter(state.iter().filter(|it| !it.0.ends_with(b"/progress")).cloned())
    };
    assert!(graphs(&first.state) == graphs(&state), "{name}");
    assert_eq!(last_progress(&first.state), last_progress(&state), "{name}");
    let mut restored = new();
    restored.state = state;
    for (unit, (committed, low, high, records)) in logs.into_iter().enumerate() {
        restored.logs[unit] = super::world::Log { records, low, high };
        restored.offsets.extend(committed.map(|offset| (unit, (offset, OffsetMetadata::default()))));
    }
    let was_exact = first.estimates.last().is_some_and(|record| record.estimate.exact);
    let stored_window = first.estimates.last().unwrap().window.clone();
    let [expected, as_new_app] = [first, second].map(|mut world| finish(&mut world));
    let mut upgraded = restored.clone();
    assert_eq!(finish(&mut restored), expected, "{name}");
    assert!(restored.offsets.values().all(|(_, metadata_text)| metadata_text.format == Some(1)));
    upgraded.settings.state.format = Some(StateFormat::Two);
    // Only a graph that was sampling at the upgrade goes on as in format 1.
    assert_eq!(expected != as_new_app, expected[0].estimate.sampler == "profile", "{name}");
    assert_eq!(expected.len(), as_new_app.len(), "{name}");
    let choose =
        |(old, new): (EstimateRecord, _)| if !was_exact && old.window == stored_window { old } else { new };
    assert_eq!(
        finish(&mut upgraded),
        Vec::from_iter(expected.into_iter().zip(as_new_app).map(choose)),
        "{name}"
    );
    upgraded.compact();
    assert!(upgraded.state.iter().all(|(key, _)| !String::from_utf8_lossy(key).contains("/graph/")));
    was_exact
}

fn progress(state: &[(Vec<u8>, Bytes)]) -> Progress {
    let (key, value) = state.iter().rfind(|(key, _)| key == b"edges/0/progress").unwrap();
    stored::decode(envelope::open(key, value.as_ref().unwrap()).unwrap()).unwrap()
}

/// Without the times of the clock.
fn last_progress(state: &[(Vec<u8>, Bytes)]) -> Vec<u8> {
    let progress = progress(state);
    let checkpoint = Manifest { generation: 0, ..progress.checkpoint };
    stored::encode(&Progress { times: IdleTimes::default(), began: None, checkpoint, ..progress })
}

fn finish(world: &mut World) -> Vec<EstimateRecord> {
    world.estimates.clear();
    send(world, 1530..3000);
    world.run().unwrap();
    assert!(world.estimates.iter().any(|record| record.estimate.records > 1470), "stored edges count");
    world.estimates.clone()
}

#[test]
fn every_samplers_checkpoint_opens_and_goes_on() {
    for spec in [
        "profile",
        "exact",
        "gsh:p=0.1,q=0.3",
        "gsh-t:p=0.1,q=0.3",
        "t-sample:base=100",
        "headtail:ph=0.1,pt=0.05",
        "pies:nodes=50",
        "node:nodes=50",
        "edge:nodes=50",
        "bfs:nodes=50",
    ] {
        check(spec.split(':').next().unwrap(), |settings| {
            settings.samplers = vec![spec.parse().unwrap()];
            if spec == "exact" {
                settings.state.memory_per_graph = 1 << 20;
            }
        });
    }
}

#[test]
fn a_profile_that_is_still_exact_opens_and_goes_on_to_sample() {
    let was_exact = check("profile-whole", |settings| {
        (settings.state.memory_per_graph, settings.state.keep_names) = (56 << 10, false)
    });
    assert!(was_exact);
}

/// Each graph, with how many of its edges have come by the checkpoint, by the upgrade and by the end.
const UPGRADED: [(&str, [usize; 3]); 5] = [
    ("sampling", [900, 1000, 2000]),
    ("sampling since the checkpoint", [0, 1000, 2000]),
    ("exact", [50, 100, 2000]),
    ("idle", [50, 100, 100]),
    ("new", [0, 0, 2000]),
];

fn send_stage(world: &mut World, stage: usize) {
    let edges = shuffled_graph(2100, 1);
    for (graph, ends) in UPGRADED {
        let start = stage.checked_sub(1).map_or(0, |before| ends[before]);
        for (source, target) in edges.range(start..ends[stage]) {
            world.send_at(0, graph, &format!("{source} {target}"), 0);
        }
    }
}

/// An app of format 1 that has crashed between checkpoints, and whose setting is now `format`.
fn before_upgrade(format: Option<StateFormat>) -> World {
    let mut world = World::new(1, |settings| {
        settings.samplers = ["profile:edges=200", "priority:edges=200"].map(|it| it.parse().unwrap()).into();
        settings.state.checkpoint_every = Duration::from_secs(3600);
        settings.state.format = Some(StateFormat::One);
    });
    send_stage(&mut world, 0);
    world.run().unwrap();
    send_stage(&mut world, 1);
    world.run_and_crash().unwrap();
    world.settings.state.format = format;
    send_stage(&mut world, 2);
    world
}

/// Checks that each graph's `profile` has the figures of the library's method of that name, and that `priority` is itself.
#[track_caller]
fn assert_methods(world: &World, methods: [&str; 5]) {
    let edges = shuffled_graph(2100, 1);
    for ((graph, [.., end]), method) in UPGRADED.into_iter().zip(methods) {
        for (spec, method) in [("profile:edges=200", method), ("priority:edges=200", "priority")] {
            let alone = format!("{method}:edges=200").parse().unwrap();
            let mut alone = Sampler::new(&alone, &world.settings.sampler_options()).unwrap();
            alone.add_all(edges.range(0..end)).unwrap();
            let last = world.estimates.iter().rfind(|it| it.graph == graph && it.estimate.sampler == spec);
            let expected = Estimate { sampler: spec.into(), ..alone.estimate() };
            assert_eq!(last.unwrap().estimate, expected, "{graph}");
        }
    }
}

/// An idle graph publishes nothing at the move, so its last record is from before it.
const AFTER_UPGRADE: [&str; 5] = ["priority", "priority", "profile", "priority", "profile"];

#[test]
fn in_format_1_old_graphs_and_new_ones_count_profile_by_priority() {
    let mut world = before_upgrade(None);
    world.run().unwrap();
    assert_methods(&world, ["priority"; 5]);
}

#[test]
fn format_2_moves_the_graphs_that_are_exact_and_leaves_those_that_sample() {
    let mut world = before_upgrade(Some(StateFormat::Two));
    world.run().unwrap();
    assert_methods(&world, AFTER_UPGRADE);

    let mut finder = GraphFinder::new("idle");
    world.state.iter().for_each(|(key, value)| finder.add(key, value.as_deref()));
    let [(_, mut moved), (_, stayed)] = finder.finish().unwrap().remove(0).samplers.try_into().unwrap();
    let figures =
        |it: &Sampler| Estimate { sampler: String::new(), sample: SampleSize::default(), ..it.estimate() };
    assert_eq!(figures(&moved), figures(&stayed));
    assert_eq!(moved.remove("a", "b"), Ok(()), "only the new method can");
}

#[test]
fn a_crash_and_a_replay_across_the_move_change_nothing() {
    let (start, mut replays) = (before_upgrade(Some(StateFormat::Two)), 0);
    for commits in 0..6 {
        let mut world = start.clone();
        let mut owner = world.own(0).unwrap();
        world.feed(&mut owner, usize::MAX).unwrap();
        // So small a transaction leaves the upgrade's checkpoint unfinished for some commits.
        world.budget = 4 << 10;
        for _ in 0..commits {
            world.now += 60_000;
            world.commit(&mut owner, false).unwrap();
        }
        let Progress { events, offset, .. } = progress(&world.state);
        replays +=
            events.iter().filter(|(at, event)| matches!(event, Event::Settings(_)) && *at < offset).count();
        world.budget = start.budget;
        world.run().unwrap();
        assert_methods(&world, AFTER_UPGRADE);

        // What the replay rebuilt shows only in the next estimates.
        let mut undisturbed = start.clone();
        undisturbed.run().unwrap();
        let [replayed, undisturbed] = [world, undisturbed].map(|mut world| {
            world.estimates.clear();
            UPGRADED.iter().for_each(|(graph, _)| world.send(graph, &["one more"]));
            world.run().unwrap();
            world.estimates
        });
        assert_eq!((replayed.len(), replayed), (10, undisturbed), "after {commits} commits");
    }
    assert!(replays > 0, "no replay crossed the move");
}

fn window() -> Option<Window> {
    Some(Window { size: Duration::from_secs(200), grace: Duration::from_secs(1), ..Window::default() })
}

#[test]
fn a_windowed_checkpoint_opens_and_its_window_closes() {
    check("windowed", |settings| settings.window = window());
}

#[test]
fn repartition_records_are_replayed() {
    check("repartition", |settings| (settings.input.graph, settings.window) = (GraphBy::Topic, window()));
}

/// Instances of two releases read each other's offset metadata during an upgrade.
#[test]
fn the_metadata_that_goes_with_an_offset_is_written_as_it_was() {
    let mut world = World::new(1, |settings| settings.window = window());
    send(&mut world, 0..3000);
    world.run().unwrap();
    let metadata_text = r#"{"edges":true,"partitions":1,"rules":9894940237341792118,"closed":200000,"announced":null,"idle":false,"began":1800000005000}"#;
    assert_eq!(
        OffsetMetadata::parse(metadata_text),
        OffsetMetadata { format: None, ..world.offsets[&0].1.clone() }
    );
    let metadata_text = metadata_text.replace('}', r#","format":2}"#);
    assert_eq!(world.offsets[&0].1.to_json(), metadata_text);
    assert_eq!(OffsetMetadata::parse(&metadata_text.replace('}', r#","later":1}"#)), world.offsets[&0].1);
}
