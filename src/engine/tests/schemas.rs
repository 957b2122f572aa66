//! A registry that lags, and a replay that must not hear what it says now.

use std::{fs, sync::Arc};

use super::world::{Answer, EDGE_SCHEMA, Registry, World, framed, triangles};
use crate::{config::StateFormat, engine::ConsumerRecord, input::Record};

fn with_registry(world: &mut World, answers: &[(u32, Answer)]) -> Arc<Registry> {
    let registry = Arc::<Registry>::default();
    answers.iter().for_each(|&(id, answer)| registry.answer(id, answer));
    world.registry.insert(registry).clone()
}

fn send(world: &mut World, id: u32, source: &str, target: &str) {
    world.append(0, Some("g".into()), framed(id, source, target), 0);
}

#[test]
fn a_schema_that_comes_within_the_wait_loses_no_record() {
    let mut world = World::new(1, |_| {});
    let registry = with_registry(&mut world, &[]);
    (0..5000).for_each(|_| send(&mut world, 1, "a", "b"));
    let mut owners = world.own_all().unwrap();
    for _ in 0..30 {
        world.feed(&mut owners[0], usize::MAX).unwrap();
        assert!(owners[0].engine.awaits_missing_schema());
        world.now += 1000;
    }
    registry.answer(1, EDGE_SCHEMA);
    world.work(&mut owners, true).unwrap();
    assert_eq!((world.last("g").estimate.records, world.dead_letters.len()), (5000, 0));
}

#[test]
fn very_many_missing_schemas_share_their_waits() {
    let mut world = World::new(1, |_| {});
    with_registry(&mut world, &[]);
    (1..=5000).for_each(|id| send(&mut world, id, "a", "b"));
    let started = world.now;
    world.run().unwrap();
    assert_eq!((world.dead_letters.len(), &*world.refusals()[6]), (5000, "the registry has no schema 7"));
    assert!((30_000..120_000).contains(&(world.now - started)), "{}", world.now - started);
}

#[test]
fn a_framed_key_waits_for_its_schema_as_a_value_does() {
    let mut world = World::new(1, |_| {});
    let registry = with_registry(&mut world, &[]);
    world.append(0, framed(1, "x", "y"), Some("a b".into()), 0);
    let mut owners = world.own_all().unwrap();
    world.feed(&mut owners[0], 1).unwrap();
    registry.answer(1, EDGE_SCHEMA);
    world.work(&mut owners, true).unwrap();
    assert_eq!(world.estimates[0].graph, r#"{"src":"x","dst":"y"}"#);
}

#[test]
fn a_replay_reads_as_the_first_run_did_whatever_the_registry_says_now() {
    let swapped = Answer::Fields("other", "names");
    let registries = [
        None,
        Some([EDGE_SCHEMA, Answer::Missing]),
        Some([EDGE_SCHEMA, EDGE_SCHEMA]),
        Some([Answer::Missing, EDGE_SCHEMA]),
        Some([swapped, swapped]),
        Some([Answer::Down, Answer::Down]),
    ];
    let set = |world: &mut World, answers: Option<[Answer; 2]>| {
        world.registry = answers.map(|[first, second]| with_registry(world, &[(1, first), (2, second)]));
    };
    for format in [StateFormat::One, StateFormat::Two] {
        for (&before, &after) in
            registries[..5].iter().flat_map(|it| registries.iter().map(move |now| (it, now)))
        {
            let mut world = World::new(1, |settings| settings.state.format = Some(format));
            world.settings.state.checkpoint_every *= 1000;
            set(&mut world, before);
            world.send("g", &["a b"]);
            send(&mut world, 1, "b", "c");
            send(&mut world, 2, "c", "a");
            world.run_and_crash().unwrap();
            let (first, refused) = (world.last("g").clone(), world.dead_letters.len());
            for more in 1..=2 {
                set(&mut world, if more == 1 { after } else { None });
                world.send("g", &["x y"]);
                world.run_and_crash().unwrap();
                let last = world.last("g");
                assert_eq!(last.estimate.records, first.estimate.records + more, "{before:?} {after:?}");
                assert_eq!((triangles(last), world.dead_letters.len()), (triangles(&first), refused));
            }
            world.run().unwrap();
            world.compact();
            assert_eq!(world.state.len(), 2, "no schema outlasts its use");
        }
    }
}

#[test]
fn a_replay_uses_the_descriptor_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edge.proto");
    let write = |numbers: [u8; 2]| {
        let [source, target] = numbers;
        let message = format!("message Edge {{ string src = {source}; string dst = {target}; }}");
        fs::write(&path, format!(r#"syntax = "proto3"; {message}"#)).unwrap();
    };
    let mut world = World::new(1, |settings| settings.input.fields.descriptor = Some(path.clone()));
    write([1, 2]);
    world.send("g", &["\x0a\x01a\x12\x01b\x1a\x01z", "\x0a\x01b\x12\x01c\x1a\x01z"]);
    world.run_and_crash().unwrap();
    write([1, 3]);
    world.send("g", &["\x0a\x01c\x12\x01z\x1a\x01a"]);
    world.run_and_crash().unwrap();
    assert_eq!(triangles(world.last("g")), 1.0);
    fs::remove_file(&path).unwrap();
    world.settings.input.fields.descriptor = None;
    world.send("g", &["c d"]);
    world.run().unwrap();
    assert_eq!((world.last("g").estimate.records, triangles(world.last("g"))), (4, 1.0));
}

#[test]
fn what_the_first_release_read_is_replayed_with_the_registry_and_not_with_an_older_log() {
    let mut world = World::new(1, |settings| settings.state.format = Some(StateFormat::One));
    world.settings.state.checkpoint_every *= 1000;
    with_registry(&mut world, &[(1, EDGE_SCHEMA), (2, EDGE_SCHEMA)]);
    send(&mut world, 1, "a", "b");
    world.run_and_crash().unwrap();
    let known = world.state.len();
    send(&mut world, 2, "b", "c");
    world.run_and_crash().unwrap();
    // That release writes no log, and no format in its offset metadata.
    world.state.extract_if(known.., |(key, _)| key[0] == b'#').for_each(drop);
    world.offsets.get_mut(&0).unwrap().1.format = None;
    for (records, edge) in [(3, "c a"), (4, "c d")] {
        world.send("g", &[edge]);
        world.run_and_crash().unwrap();
        assert_eq!((world.last("g").estimate.records, triangles(world.last("g"))), (records, 1.0));
        world.registry = None;
    }
}

#[test]
fn a_record_without_a_key_does_not_take_that_of_the_record_before() {
    let mut world = World::new(1, |_| {});
    with_registry(&mut world, &[(1, EDGE_SCHEMA)]);
    let (mut engine, key) = (world.own(0).unwrap().engine, framed(1, "x", "y").unwrap());
    let keyless = Record { value: Some(b"a b"), ..Record::default() };
    let keyed = Record { key: Some(&key[5..]), key_schema_id: Some(&key[..5]), ..keyless };
    for (offset, record) in (0..).zip([keyed, keyless]) {
        engine.take(&ConsumerRecord { offset, timestamp: None, record, headers: &Vec::new }).unwrap();
    }
    assert!(
        engine.refusals().1.is_some_and(|first| first.starts_with("offset 1") && first.contains("no key"))
    );
}
