//! Windows, in one partition and across several.

use std::time::Duration;

use super::world::{World, codes};
use crate::{
    config::{GraphBy, OnGap, Window},
    engine::PauseReason,
};

pub(super) const MINUTE: i64 = 60_000;

pub(super) fn windowed(inputs: usize, graph: GraphBy) -> World {
    World::new(inputs, |settings| {
        let (size, grace) = (Duration::from_secs(60), Duration::from_secs(5));
        settings.window = Some(Window { step: None, size, grace, idle: Duration::from_secs(300) });
        settings.state.checkpoint_every = Duration::from_secs(3600);
        settings.input.graph = graph;
    })
}

/// A triangle, ten seconds into each of these minutes.
pub(super) fn send_minutes(world: &mut World, unit: usize, minutes: std::ops::Range<i64>) {
    for minute in minutes {
        for edge in ["a b", "b c", "c a"] {
            world.send_at(unit, "edges", edge, minute * MINUTE + 10_000);
        }
    }
}

/// The minute and the record count of each final record.
pub(super) fn finals(world: &World) -> Vec<(&str, u64)> {
    let finals = world.estimates.iter().filter(|record| record.is_final);
    finals.map(|record| (&record.window.as_ref().unwrap().start[14..16], record.estimate.records)).collect()
}

#[test]
fn each_window_has_running_estimates_and_then_one_final_record() {
    let mut world = windowed(1, GraphBy::Key);
    send_minutes(&mut world, 0, 0..1);
    world.run_and_crash().unwrap();
    assert_eq!((world.estimates.len(), finals(&world)), (1, vec![]));
    send_minutes(&mut world, 0, 3..5);
    world.run_and_crash().unwrap();
    world.run().unwrap();
    assert_eq!(finals(&world), [("00", 3), ("03", 3)]);
}

#[test]
fn a_late_edge_is_counted_and_shown_but_reopens_nothing() {
    let mut world = windowed(1, GraphBy::Key);
    send_minutes(&mut world, 0, 0..2);
    world.run().unwrap();
    world.send_at(0, "edges", "x y", 1);
    world.run().unwrap();
    assert_eq!(finals(&world), [("00", 3)]);
    assert_eq!(codes(world.last("edges")), ["late_edges"]);
    assert_eq!(world.late_edges(), 1);
}

#[test]
fn late_edges_and_deletions_wait_for_their_own_graphs_next_window() {
    let mut world = windowed(1, GraphBy::Key);
    send_minutes(&mut world, 0, 0..2);
    world.send_at(0, "other", "x y", 1);
    world.append(0, Some("other".into()), None, MINUTE);
    world.run().unwrap();
    world.send_at(0, "other", "x y", MINUTE);
    world.send_at(0, "edges", "x y", MINUTE);
    world.run().unwrap();
    assert_eq!(codes(world.last("other")), ["late_edges", "deletions_ignored"]);
    assert_eq!((codes(world.last("edges")), world.own(0).unwrap().engine.summary().graphs), (vec![], 2));
}

#[test]
fn a_wild_time_counts_in_its_own_window_and_closes_no_other() {
    let mut world = windowed(1, GraphBy::Key);
    send_minutes(&mut world, 0, 0..1);
    world.send_at(0, "edges", "[[1,2],[2,3],[3,4],[4,5]]", world.now + 60 * MINUTE);
    send_minutes(&mut world, 0, 0..1);
    world.run().unwrap();
    let records: Vec<_> =
        world.estimates.iter().map(|record| (record.estimate.records, record.is_final)).collect();
    assert_eq!(records, [(6, false), (4, false)]);
}

#[test]
fn the_clock_closes_the_last_window_of_a_quiet_topic_once() {
    for graph in [GraphBy::Key, GraphBy::Topic] {
        let mut world = windowed(2, graph);
        send_minutes(&mut world, 0, 0..1);
        for _ in 0..2 {
            let mut owners = world.own_all().unwrap();
            world.work(&mut owners, false).unwrap();
            world.now += 5 * MINUTE;
            world.work(&mut owners, false).unwrap();
            assert_eq!(finals(&world), [("00", 3)]);
        }
    }
}

#[test]
fn a_lagging_partition_loses_no_edges_however_long_its_owner_is_away() {
    let mut world = windowed(2, GraphBy::Topic);
    let mut owners = world.own_all().unwrap();
    world.work(&mut owners, false).unwrap();
    world.now += 10 * MINUTE;
    world.work(&mut owners, false).unwrap();
    assert!(world.peers()[1].metadata.idle);

    owners.remove(1);
    send_minutes(&mut world, 0, 0..3);
    send_minutes(&mut world, 1, 0..3);
    for _ in 0..3 {
        world.now += 10 * MINUTE;
        world.work(&mut owners, false).unwrap();
    }
    assert_eq!(finals(&world), []);
    world.run().unwrap();
    assert_eq!(finals(&world)[..2], [("00", 6), ("01", 6)]);
}

#[test]
fn a_source_far_ahead_is_paused_and_then_goes_on() {
    let mut world = windowed(2, GraphBy::Topic);
    send_minutes(&mut world, 0, 0..700);
    let mut owners = world.own_all().unwrap();
    world.feed(&mut owners[0], 0).unwrap();
    world.work(&mut owners, false).unwrap();
    assert_eq!(
        owners[0].engine.pause_reason(),
        Some(PauseReason::Peer(world.peers()[1].topic_partition.clone()))
    );
    assert!(owners[0].engine.offset() < 2100);
    send_minutes(&mut world, 1, 0..700);
    world.work(&mut owners, false).unwrap();
    assert_eq!(finals(&world).iter().map(|(_, records)| records).sum::<u64>(), 699 * 6);
}

#[test]
fn a_gap_repeats_no_final_record_and_flags_only_the_windows_around_it() {
    let mut world = windowed(1, GraphBy::Key);
    world.settings.input.on_gap = OnGap::Continue;
    send_minutes(&mut world, 0, 0..1);
    world.run().unwrap();
    send_minutes(&mut world, 0, 1..2);
    world.run_and_crash().unwrap();
    world.logs[0].delete_before(6);
    send_minutes(&mut world, 0, 2..4);
    world.run().unwrap();
    assert_eq!(finals(&world), [("00", 3), ("02", 3)]);
    let flags: Vec<_> = world.estimates.iter().rev().take(2).map(codes).collect();
    assert_eq!(flags, [vec![], vec!["input_gap"]]);
}
