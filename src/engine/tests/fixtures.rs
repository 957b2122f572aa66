//! What format version 1 stored must open whole, and go on counting, in every later release.

use std::{collections::BTreeMap, fs, time::Duration};

use super::world::{Bytes, World};
use crate::{
    config::{GraphBy, Settings, StateFormat, Window},
    engine::{
        OffsetMetadata,
        state::{IdleTimes, Manifest, Progress, envelope},
    },
    graph::EstimateRecord,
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
    let [first, undisturbed] = [Some(StateFormat::One), None].map(|format| {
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
    let was_exact = undisturbed.estimates.last().is_some_and(|record| record.estimate.exact);
    let (expected, mut upgraded) = (finish(&mut undisturbed.clone()), restored.clone());
    assert_eq!(finish(&mut restored), expected, "{name}");
    assert!(restored.offsets.values().all(|(_, metadata_text)| metadata_text.format == Some(1)));
    upgraded.settings.state.format = Some(StateFormat::Two);
    assert_eq!(finish(&mut upgraded), expected, "{name}");
    upgraded.compact();
    assert!(upgraded.state.iter().all(|(key, _)| !String::from_utf8_lossy(key).contains("/graph/")));
    was_exact
}

/// Without the times of the clock.
fn last_progress(state: &[(Vec<u8>, Bytes)]) -> Vec<u8> {
    let (key, value) = state.iter().rfind(|(key, _)| key == b"edges/0/progress").unwrap();
    let progress: Progress = stored::decode(envelope::open(key, value.as_ref().unwrap()).unwrap()).unwrap();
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
