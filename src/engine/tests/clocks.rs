//! Wrong clocks and wild records, none of which may harm a correct record.

use std::collections::BTreeMap;

use super::{
    windows::{MINUTE, finals, send_minutes, windowed},
    world::World,
};
use crate::{
    config::{GraphBy, StateFormat},
    engine::state::{Event, Progress, envelope},
    graph::DAY,
    stored,
};

const HOUR: i64 = 60 * MINUTE;
const YEAR: i64 = 365 * DAY;

/// By key and repartitioned, with the time in a field.
fn worlds(inputs: usize) -> [World; 2] {
    [GraphBy::Key, GraphBy::Topic].map(|graph| {
        let mut world = windowed(inputs, graph);
        world.settings.input.fields.time = Some("/ts".into());
        world
    })
}

fn edge(time: i64) -> String {
    format!(r#"{{"u":1,"v":2,"ts":"{}"}}"#, jiff::Timestamp::from_millisecond(time).unwrap())
}

/// Written now.
fn send(world: &mut World, unit: usize, times: impl IntoIterator<Item = i64>) {
    times.into_iter().for_each(|time| world.send_at(unit, "edges", &edge(time), world.now));
}

/// One process, which sees a pause of this length.
fn pause(world: &mut World, length: i64) {
    let mut owners = world.own_all().unwrap();
    world.work(&mut owners, false).unwrap();
    world.now += length;
    world.work(&mut owners, false).unwrap();
}

fn counted(world: &World) -> u64 {
    let window = |record: &crate::graph::EstimateRecord| record.window.clone().unwrap().start;
    let last: BTreeMap<_, _> = world.estimates.iter().map(|it| (window(it), it.estimate.records)).collect();
    last.values().sum()
}

fn open_windows(world: &World) -> usize {
    world.own_all().unwrap().iter().map(|owner| owner.engine.summary().graphs).sum()
}

#[test]
fn records_dated_today_do_not_end_a_backfill_that_pauses() {
    for (burst, unit) in [(1, 0), (2, 0), (3, 0), (200, 0), (1, 1), (2, 1)] {
        for mut world in worlds(2) {
            let (then, today) = (world.now - 6 * YEAR, world.now);
            send(&mut world, 0, (0..100).map(|at| then + at * 1000));
            send(&mut world, unit, (0..burst).map(|_| today));
            pause(&mut world, 10 * MINUTE);
            send(&mut world, 0, (0..1000).map(|at| then + 2 * MINUTE + at * 1000));
            world.run().unwrap();
            assert_eq!((world.late_edges(), world.dead_letters.len()), (0, 0), "{burst} in {unit}");
        }
    }
}

#[test]
fn one_record_is_one_voice_however_many_times_it_has() {
    for mut world in worlds(1) {
        let then = world.now - YEAR;
        send(&mut world, 0, [then; 3]);
        let edges: Vec<_> = (1..=1000).map(|step| edge(then + step * 4000)).collect();
        world.send_at(0, "edges", &format!("[{}]", edges.join(",")), world.now);
        send(&mut world, 0, [then; 3]);
        world.run().unwrap();
        assert_eq!((world.late_edges(), counted(&world)), (0, 1006));
    }
}

#[test]
fn records_of_many_windows_each_move_event_time_together() {
    for mut world in worlds(1) {
        for record in 0..12 {
            let edges: Vec<_> = (0..1000).map(|at| edge((record * 1000 + at) * MINUTE)).collect();
            world.send_at(0, "edges", &format!("[{}]", edges.join(",")), world.now);
        }
        world.run().unwrap();
        assert_eq!((world.dead_letters.len(), counted(&world)), (0, 12_000));
        assert!(finals(&world).len() >= 9000);
    }
}

#[test]
fn a_fast_clock_makes_no_correct_record_late_or_dead() {
    // In a field, or in the record's timestamp too.
    for (lead, is_in_timestamp) in
        [10 * MINUTE, 8 * HOUR, 10 * YEAR].into_iter().flat_map(|it| [(it, false), (it, true)])
    {
        for mut world in worlds(1) {
            let mut owners = world.own_all().unwrap();
            for step in 0..60 {
                for _ in 0..if step == 0 { 1500 } else { 5 } {
                    let time = world.now + lead;
                    world.send_at(0, "wild", &edge(time), if is_in_timestamp { time } else { world.now });
                }
                let now = world.now;
                send(&mut world, 0, [now]);
                world.work(&mut owners, false).unwrap();
            }
            assert_eq!(world.late_edges(), 0, "{lead}");
            assert!(world.dead_letters.iter().all(|letter| letter.key.as_deref() == Some(b"wild")));
            assert!(finals(&world).len() >= 5, "{lead}");
        }
    }
}

#[test]
fn a_device_that_runs_years_fast_leaves_no_window_and_shuts_nothing_out() {
    for mut world in worlds(1) {
        let start = world.now - DAY;
        for minute in 0..18 * 60 {
            world.send_at(0, "edges", &edge(start + minute * MINUTE + 10 * YEAR), start + minute * MINUTE);
        }
        world.run().unwrap();
        assert!(world.own(0).unwrap().engine.has_read_edge(), "the settings are not blamed");
        for time in (0..10).map(|step| start + 18 * HOUR + step * 20 * MINUTE) {
            world.send_at(0, "edges", &edge(time), time);
        }
        world.run().unwrap();
        assert_eq!((counted(&world), world.dead_letters.len()), (10, 18 * 60));
        assert!(world.refusals()[0].contains("too far in the future") && open_windows(&world) <= 3);
    }
}

#[test]
fn a_crowd_of_wild_windows_in_a_backlog_shuts_nothing_out() {
    for mut world in worlds(1) {
        let start = world.now - YEAR;
        world.send_at(0, "edges", &edge(start), start);
        for time in (0..5000).map(|minute| start + minute * MINUTE) {
            world.send_at(0, "wild", &edge(time + 30 * DAY), time);
        }
        for time in (0..10).map(|step| start + 4 * DAY + step * 20 * MINUTE) {
            world.send_at(0, "edges", &edge(time), time);
        }
        world.run().unwrap();
        assert!(world.dead_letters.iter().all(|letter| letter.key.as_deref() == Some(b"wild")));
        assert!(world.late_edges() == 0 && open_windows(&world) <= 4100);
    }
}

#[test]
fn where_every_clock_is_ahead_windows_close_late_and_nothing_is_lost() {
    // Hours ahead of the timestamps, and timestamps that are in seconds.
    for (lead, divisor) in [(8 * HOUR, 1), (0, 1000)] {
        for mut world in worlds(1) {
            let start = world.now - 30 * DAY;
            for time in (0..10_000).map(|step| start + step * MINUTE / 2) {
                world.send_at(0, "edges", &edge(time + lead), time / divisor);
            }
            world.run().unwrap();
            assert_eq!((counted(&world), world.dead_letters.len()), (10_000, 0));
            assert!(finals(&world).len() > 4400, "{}", finals(&world).len());
        }
    }
}

#[test]
fn an_owner_whose_own_clock_is_slow_refuses_and_drops_nothing() {
    for mut world in worlds(1) {
        let start = world.now;
        send(&mut world, 0, [start; 3]);
        world.run().unwrap();
        world.now -= 20 * YEAR;
        for time in (0..600).map(|second| start + second * 1000) {
            world.send_at(0, "edges", &edge(time), time);
        }
        world.run().unwrap();
        assert_eq!((counted(&world), finals(&world).len()), (603, 9));
    }
}

#[test]
fn windows_that_were_opened_years_ahead_are_dropped_once() {
    for mut world in worlds(1) {
        world.settings.state.format = Some(StateFormat::One);
        let now = world.now;
        send(&mut world, 0, [now; 3]);
        world.run().unwrap();
        // An owner with a fast clock takes them, as release 0.1 did.
        world.now += 10 * YEAR;
        (0..1000).for_each(|minute| world.send_at(0, "edges", &edge(now + 10 * YEAR - minute * MINUTE), now));
        world.run().unwrap();
        assert_eq!(open_windows(&world), 1001);
        world.now = now + MINUTE;
        world.run_and_crash().unwrap();
        assert_eq!((open_windows(&world), finals(&world).len()), (1, 0));
    }
}

#[test]
fn a_record_with_too_many_windows_or_graphs_is_one_dead_letter() {
    for (first, step) in [(YEAR, MINUTE), (MINUTE, 10), (-YEAR, MINUTE), (-10 * MINUTE, 0)] {
        let mut world = windowed(1, GraphBy::Field("/in".into()));
        (world.settings.input.fields.time, world.settings.state.memory_per_partition) =
            (Some("/ts".into()), 8 << 20);
        let edge = |at: i64| format!(r#"{{"u":1,"v":2,"ts":{},"in":{at}}}"#, world.now + first + at * step);
        let (wide, narrow) = (format!("[{}]", (0..20_000).map(edge).collect::<Vec<_>>().join(",")), edge(0));
        world.send_at(0, "", &wide, world.now);
        world.run_and_crash().unwrap();
        world.send_at(0, "", &narrow, world.now);
        world.run().unwrap();
        let is_future = usize::from(first == YEAR);
        assert_eq!((world.dead_letters.len(), world.estimates.len()), (1 + is_future, 1 - is_future));
    }
}

#[test]
fn a_sparse_live_stream_has_each_final_record_before_its_next_edge() {
    for mut world in worlds(1) {
        let mut owners = world.own_all().unwrap();
        for step in 1..=30 {
            let now = world.now;
            send(&mut world, 0, [now]);
            for _ in 0..2 {
                world.work(&mut owners, false).unwrap();
                world.now += 10 * MINUTE;
            }
            assert_eq!((finals(&world).len(), world.late_edges()), (step, 0));
        }
    }
}

#[test]
fn a_jump_at_the_end_closes_the_windows_behind_it_and_leaves_the_gap_open() {
    for graph in [GraphBy::Key, GraphBy::Topic] {
        let mut world = windowed(1, graph);
        send_minutes(&mut world, 0, 0..1);
        send_minutes(&mut world, 0, 600..601);
        world.run().unwrap();
        assert_eq!(finals(&world), [("00", 3)]);
        send_minutes(&mut world, 0, 1..3);
        world.run().unwrap();
        assert_eq!((finals(&world), world.late_edges()), (vec![("00", 3), ("01", 3)], 0));
    }
}

/// Live partitions that always have a record which they have not committed, for so many rounds of two seconds.
fn run_live(world: &mut World, rounds: usize, records: impl Fn(i64) -> Vec<(usize, String)>) {
    let mut owners = world.own_all().unwrap();
    for _ in 0..rounds {
        world.now += 2000;
        for owner in &mut owners {
            world.feed(owner, usize::MAX).unwrap();
            while world.commit(owner, false).unwrap() {}
            for (unit, record) in records(world.now).into_iter().filter(|(unit, _)| *unit == owner.unit) {
                world.send_at(unit, "edges", &record, world.now);
            }
        }
    }
}

#[test]
fn a_partition_with_only_a_slow_clock_a_stopped_one_or_junk_does_not_stop_the_others() {
    type Wrong = fn(i64, i64) -> String;
    let wrongs: [Wrong; 3] = [|_, now| edge(now - 10 * YEAR), |start, _| edge(start), |_, _| "{".to_owned()];
    for wrong in wrongs {
        let [_, mut world] = worlds(2);
        let start = world.now - DAY;
        send(&mut world, 0, (0..900 * 3).map(|at| start + at * MINUTE / 3));
        // The owners are replaced while the first is ahead.
        for rounds in [10, 700] {
            run_live(&mut world, rounds, |now| vec![(1, wrong(start - HOUR, now))]);
        }
        assert_eq!(world.offsets[&0].0, 2700);
        assert!(finals(&world).iter().filter(|(_, records)| *records == 3).count() >= 512);
    }
}

#[test]
fn a_live_partition_gets_its_final_records_beside_one_with_a_slow_clock() {
    let [_, mut world] = worlds(2);
    run_live(&mut world, 450, |now| vec![(0, edge(now)), (1, edge(now - 10 * YEAR))]);
    let year =
        |record: &&crate::graph::EstimateRecord| record.window.as_ref().unwrap().start.starts_with("2027");
    assert!(world.estimates.iter().filter(year).filter(|record| record.is_final).count() >= 8);
}

#[test]
fn a_partition_that_is_delivered_steadily_late_loses_nothing() {
    // With little memory the other has to wait for it, and with enough it doesn't, even after a restart.
    for (memory, waits) in [(32 << 10, true), (512 << 20, false)] {
        let [_, mut world] = worlds(2);
        world.settings.state.memory_per_partition = memory;
        for _ in 0..2 {
            run_live(&mut world, 500, |now| vec![(0, edge(now)), (1, edge(now - 10 * MINUTE))]);
        }
        assert_eq!((world.late_edges(), world.logs[0].high - world.offsets[&0].0 > 10), (0, waits));
    }
}

#[test]
fn a_slow_clock_that_outnumbers_the_others_in_its_partition_makes_none_of_them_dead() {
    for mut world in worlds(1) {
        let (size, grace) = (std::time::Duration::from_secs(2), std::time::Duration::ZERO);
        world.settings.window.iter_mut().for_each(|window| (window.size, window.grace) = (size, grace));
        run_live(&mut world, 1200, |now| {
            [now - 10 * YEAR, now - 10 * YEAR, now].map(|it| (0, edge(it))).into()
        });
        let punctual = finals(&world).iter().filter(|(_, records)| *records == 1).count();
        assert!(world.dead_letters.is_empty() && punctual > 1150, "{punctual}");
    }
}

#[test]
fn a_jump_in_one_partition_or_among_old_wild_windows_closes_no_more_than_it_has_left() {
    let [_, mut world] = worlds(2);
    let (then, wild) = (world.now - 6 * YEAR, world.now - 3 * YEAR);
    send(&mut world, 0, (0..900).map(|at| then + at * MINUTE / 3));
    send(&mut world, 1, [then; 3]);
    send(&mut world, 1, (0..40).flat_map(|minute| [wild + minute * MINUTE, then]));
    send(&mut world, 1, [0, 20, 40].map(|minute| wild + minute * MINUTE));
    send(&mut world, 1, [then; 3].into_iter().chain([wild + HOUR; 3]));
    world.run().unwrap();
    send(&mut world, 1, (3..900).map(|at| then + at * MINUTE / 3));
    world.run().unwrap();
    assert_eq!((world.late_edges(), finals(&world).len()), (0, 298));
}

#[test]
fn partitions_that_all_jump_close_all_their_windows() {
    let mut world = windowed(2, GraphBy::Topic);
    for unit in 0..2 {
        send_minutes(&mut world, unit, 0..1 + 2 * unit as i64);
        send_minutes(&mut world, unit, 600..601);
    }
    world.run().unwrap();
    assert_eq!(finals(&world), [("00", 6), ("01", 3), ("02", 3)]);
}

#[test]
fn a_mend_is_logged_only_where_it_is_used_and_only_until_the_next_checkpoint() {
    let events = |world: &World| {
        let (key, value) = world.state.iter().rfind(|(key, _)| key.ends_with(b"/progress")).unwrap();
        stored::decode::<Progress>(envelope::open(key, value.as_ref().unwrap()).unwrap()).unwrap().events
    };
    let [mut world, _] = worlds(1);
    let now = world.now;
    send(&mut world, 0, (0..300).map(|second| now - HOUR + second * 1000));
    world.run_and_crash().unwrap();
    assert!(events(&world).is_empty());
    send(&mut world, 0, [now + HOUR]);
    world.run_and_crash().unwrap();
    assert!(matches!(events(&world)[..], [(300, Event::Clock(Some(_)))]));
    world.run().unwrap();
    assert!(events(&world).is_empty());
}
