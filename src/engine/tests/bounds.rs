//! Bounds on a transaction, on the windows held open, and on what a restore reads.

use std::collections::BTreeSet;

use super::{
    windows::{MINUTE, finals, windowed},
    world::World,
};
use crate::{
    config::{GraphBy, StateFormat},
    limits::MAX_LEAD_GRAPHS,
};

fn send_tenants(world: &mut World, unit: usize, tenants: std::ops::Range<usize>, minute: i64) {
    for tenant in tenants {
        world.send_at(unit, &format!("t{tenant}"), &format!("1 2 t{tenant}"), minute * MINUTE + 10_000);
    }
}

/// Kills every owner after each two commits. Returns how often that left output half written.
fn run_with_kills(world: &mut World) -> usize {
    let round = |_| {
        world.now += 5000;
        for mut owner in world.own_all().unwrap() {
            world.feed(&mut owner, usize::MAX).unwrap();
            (0..2).for_each(|_| _ = world.commit(&mut owner, false).unwrap());
        }
        world.offsets.values().any(|(_, metadata)| metadata.unsent)
    };
    (0..30).map(round).filter(|&is_unsent| is_unsent).count()
}

#[test]
fn the_finals_of_very_many_graphs_land_over_several_transactions_and_each_once() {
    for graph in [GraphBy::Key, GraphBy::Field("3".into())] {
        let mut world = windowed(1, graph);
        send_tenants(&mut world, 0, 0..2000, 0);
        world.run().unwrap();
        (world.budget, world.largest_output) = (5000, 11_000);
        send_tenants(&mut world, 0, 0..3, 1);
        world.run_and_crash().unwrap();
        let graphs: BTreeSet<_> =
            world.estimates.iter().filter(|it| it.is_final).map(|it| &it.graph).collect();
        assert_eq!((graphs.len(), finals(&world).len(), world.budget), (2000, 2000, 5000));
    }
}

#[test]
fn output_in_parts_goes_on_from_where_a_crash_left_it() {
    for graph in [GraphBy::Key, GraphBy::Field("3".into())] {
        let mut world = windowed(1, graph);
        send_tenants(&mut world, 0, 0..1000, 0);
        world.run().unwrap();
        world.send_at(0, "t0", "{", MINUTE);
        send_tenants(&mut world, 0, 0..3, 1);
        let mut reference = world.clone();
        reference.run().unwrap();
        world.budget = 5000;
        assert!(run_with_kills(&mut world) >= 5);
        let published = |world: &World| {
            let mut all: Vec<_> = world
                .estimates
                .iter()
                .map(|it| format!("{:?}", (&it.graph, &it.window, it.is_final)))
                .collect();
            all.sort();
            (all, world.dead_letters.len())
        };
        assert_eq!(published(&world), published(&reference));
    }
}

#[test]
fn one_record_with_very_many_edges_is_routed_over_several_transactions() {
    let mut world = World::new(1, |settings| settings.input.graph = GraphBy::Topic);
    let edges: Vec<_> = (0..20_000).map(|node| format!("{node:x>100} {:x>100}", node + 1)).collect();
    world.send("", &[&edges.join("\n")]);
    (world.budget, world.largest_output) = (128 << 10, 400_000);
    assert!(run_with_kills(&mut world) >= 5);
    assert_eq!((world.last("edges").estimate.records, world.dead_letters.len()), (20_000, 0));
}

#[test]
fn a_backfill_of_many_tenants_is_paced_by_what_the_owners_hold_open() {
    for inputs in [1, 2] {
        let mut world = windowed(inputs, GraphBy::Field("3".into()));
        for (minute, unit) in (0..60).flat_map(|minute| (0..inputs).map(move |unit| (minute, unit))) {
            send_tenants(&mut world, unit, unit * 1000 / inputs..(unit + 1) * 1000 / inputs, minute);
        }
        // The first partition reads alone at first, and its owner is replaced again and again.
        let (mut owners, mut most) = (world.own_all().unwrap(), 0);
        for round in 0..40 {
            world.now += 1000;
            if round < 10 {
                owners[0] = world.own(0).unwrap();
            }
            for owner in
                owners.iter_mut().filter(|owner| round >= 10 || owner.unit != inputs - 1 || inputs == 1)
            {
                for _ in 0..30 {
                    world.feed(owner, if owner.unit < inputs { usize::MAX } else { 1 }).unwrap();
                    most = most.max(owner.engine.summary().graphs);
                }
                while world.commit(owner, false).unwrap() {}
            }
        }
        // Each of two owners has half of the graphs.
        assert!(2 * most <= MAX_LEAD_GRAPHS + 4000, "{most}");
        assert_eq!(finals(&world).len(), 59_000);
        assert!(owners.iter().all(|owner| owner.engine.summary().advice.is_none()));
    }
}

#[test]
fn the_keys_in_the_state_topic_do_not_grow_with_the_checkpoints() {
    let cases = [(StateFormat::One, false), (StateFormat::Two, false), (StateFormat::Two, true)];
    for (format, is_windowed) in cases {
        let mut world = windowed(1, GraphBy::Key);
        world.settings.state.format = Some(format);
        world.settings.window.take_if(|_| !is_windowed);
        for minute in 0..20 {
            send_tenants(&mut world, 0, 0..200, minute);
            world.run().unwrap();
        }
        // Compaction leaves one record of each key, a tombstone or not.
        let keys: BTreeSet<_> = world.state.iter().map(|(key, _)| key).collect();
        assert!(keys.len() <= 3 * 200 + 1, "{format:?} has {}", keys.len());
        assert_eq!(world.own(0).unwrap().engine.summary().graphs, 200);
    }
}

#[test]
fn keys_that_are_all_different_are_named_but_not_those_of_a_backfill() {
    let advice = |minutes: i64, tenants: usize| {
        let mut world = windowed(1, GraphBy::Key);
        world.settings.window.iter_mut().for_each(|window| window.grace *= 100);
        (0..minutes).for_each(|minute| send_tenants(&mut world, 0, 0..tenants, minute));
        let mut owners = world.own_all().unwrap();
        world.feed(&mut owners[0], tenants.min(1500)).unwrap();
        let early = owners[0].engine.summary().advice;
        world.work(&mut owners, false).unwrap();
        (early.is_some(), owners[0].engine.summary().advice.is_some())
    };
    assert_eq!((advice(1, 2000), advice(3, 2000)), ((false, true), (false, false)));
}
