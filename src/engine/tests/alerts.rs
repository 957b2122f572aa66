//! What the alerts need of a partition: event time, several sources, memory and changes of settings.

use super::world::{World, codes};
use crate::{
    alerts::AlertSettings,
    config::{GraphBy, Settings},
    engine::PauseReason,
    graph::DAY,
};

const HOUR: i64 = 3_600_000;

fn alerting(inputs: usize, configure: impl FnOnce(&mut Settings, &mut AlertSettings)) -> World {
    World::new(inputs, |settings| {
        let mut alerts = AlertSettings { span: HOUR, ..AlertSettings::default() };
        configure(settings, &mut alerts);
        settings.alerts = Some(alerts);
    })
}

/// Edges with no pattern, over so many hours.
fn send_background(world: &mut World, graph: &str, start: i64, hours: i64, an_hour: i64) {
    for at in 0..hours * an_hour {
        let time = start + at * HOUR / an_hour;
        world.send_at(at as usize % world.inputs, graph, &format!("u{time} v{time}"), time);
    }
}

fn send_mule(world: &mut World, graph: &str, time: i64) {
    (0..60)
        .for_each(|payer| world.send_at(payer % world.inputs, graph, &format!("p{payer} mule{time}"), time));
}

/// Long enough for the input to come to a halt.
fn run_and_wait(world: &mut World) {
    let mut owners = world.own_all().unwrap();
    for is_leaving in [false, false, true] {
        world.work(&mut owners, is_leaving).unwrap();
    }
}

#[test]
fn a_live_stream_raises_its_alert_within_a_tenth_of_the_span_though_a_partition_has_a_slow_clock() {
    let mut world = alerting(3, |settings, _| settings.input.graph = GraphBy::Topic);
    let (mut owners, start) = (world.own_all().unwrap(), world.now);
    let planted = start + 3 * HOUR / 2;
    while world.alerts.is_empty() && world.now < start + 2 * HOUR {
        world.now += 2000;
        for (unit, time) in [world.now, world.now, world.now - 3 * DAY].into_iter().enumerate() {
            world.send_at(unit, "g", &format!("u{time} v{unit}-{time}"), time);
        }
        if world.now == planted {
            (0..60).for_each(|payer| world.send_at(payer % 2, "g", &format!("p{payer} mule"), planted));
        }
        for owner in &mut owners {
            world.feed(owner, usize::MAX).unwrap();
            world.commit(owner, false).unwrap();
        }
    }
    assert!((planted..planted + HOUR / 10).contains(&world.now), "{}", world.now - planted);
    assert_eq!((world.alerts.len(), codes(world.last("edges"))), (1, vec!["alerts_untimely"]));
}

#[test]
fn a_partition_that_is_far_ahead_of_one_with_a_backlog_waits_for_it() {
    let mut world =
        alerting(2, |settings, alerts| (settings.input.graph, alerts.memory) = (GraphBy::Topic, 256 << 10));
    for day in 0..4 {
        send_background(&mut world, "g", day * DAY, 24, 100);
        send_mule(&mut world, "g", (day + 1) * DAY - 1);
    }
    let mut first = world.own(0).unwrap();
    (0..2).for_each(|_| world.feed(&mut first, usize::MAX).unwrap());
    assert!(
        matches!(first.engine.pause_reason(), Some(PauseReason::Peer(_))) && first.engine.offset() < 1000
    );
    run_and_wait(&mut world);
    assert_eq!((world.alerts.len(), codes(world.last("edges"))), (4, vec![]));
}

#[test]
fn records_from_a_fast_clock_are_counted_but_move_no_span_also_in_a_replay() {
    let mut world = alerting(1, |_, _| {});
    let start = world.now - 3 * HOUR;
    send_background(&mut world, "g", start, 2, 100);
    (0..50).for_each(|at| world.send_at(0, "g", &format!("fast{at} device"), world.now + DAY));
    world.run_and_crash().unwrap();
    assert_eq!((world.last("g").estimate.records, codes(world.last("g"))), (250, vec!["alerts_untimely"]));
    world.now += 2 * DAY;
    send_mule(&mut world, "g", start + 2 * HOUR);
    run_and_wait(&mut world);
    assert_eq!(world.alerts.len(), 1);
}

#[test]
fn graphs_that_are_backfilled_one_after_the_other_each_get_their_alerts() {
    let mut world = alerting(1, |_, _| {});
    for graph in ["a", "b", "c"] {
        send_background(&mut world, graph, 0, 2, 50);
        send_mule(&mut world, graph, 2 * HOUR);
        send_background(&mut world, graph, 2 * HOUR, 5, 50);
    }
    run_and_wait(&mut world);
    assert_eq!(world.alerts.iter().map(|alert| &alert.graph).collect::<Vec<_>>(), ["a", "b", "c"]);
}

#[test]
fn spans_keep_to_their_partitions_limit_with_a_warning_and_change_no_estimate() {
    for (graphs, an_hour) in [(2, 3000), (400, 2)] {
        let mut world = alerting(1, |_, alerts| alerts.memory_per_partition = 256 << 10);
        (0..graphs).for_each(|graph| send_background(&mut world, &format!("g{graph}"), 0, 2, an_hour));
        let mut plain = world.clone();
        plain.settings.alerts = None;
        let [bytes, without] = [&mut world, &mut plain].map(|world| {
            let mut owners = world.own_all().unwrap();
            world.work(&mut owners, true).unwrap();
            owners[0].engine.summary().memory_bytes
        });
        assert!((without + 1..=without + (256 << 10)).contains(&bytes), "{bytes} {without}");
        assert_eq!(codes(world.last("g1")), ["alerts_thinned"]);
        assert_eq!(world.last("g1").estimate.edges, plain.last("g1").estimate.edges);
    }
}

#[test]
fn alerts_can_be_turned_on_changed_and_turned_off_with_no_reset() {
    let mut world = alerting(1, |_, _| {});
    let hourly = world.settings.alerts.unwrap();
    let phases = [
        (None, 0),
        (Some(hourly), 1),
        (Some(AlertSettings { hub_degree: 61, ..hourly }), 1),
        (Some(AlertSettings { span: HOUR / 2, ..hourly }), 2),
        (None, 2),
    ];
    for (phase, (alerts, count)) in (0..).zip(phases) {
        world.settings.alerts = alerts;
        send_background(&mut world, "g", 2 * phase * HOUR, 2, 50);
        send_mule(&mut world, "g", 2 * (phase + 1) * HOUR);
        world.run_and_crash().unwrap();
        run_and_wait(&mut world);
        assert_eq!((world.alerts.len(), world.last("g").estimate.records), (count, 160 * (phase as u64 + 1)));
    }
    world.compact();
    assert_eq!(world.state.len(), 2, "a span is left behind");
}
