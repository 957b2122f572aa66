//! Offsets that move or expire, input that is deleted too soon, and added partitions.

use super::each;
use crate::support::{
    App, Outgoing, Spread,
    proxy::{FETCH, Proxy, local},
    shared, warnings,
};

/// An app that has counted 100 edges of each graph, and stopped.
pub(super) fn stopped(app: App) -> App {
    app.feed(100);
    let instance = app.start();
    app.await_counted();
    instance.leave();
    app
}

#[test]
fn starting_at_the_latest_offset_skips_only_what_came_before_the_first_start() {
    let app = App::new(shared(), 2).set("input.start=latest");
    app.kafka.produce(&app.input, [0, 1].map(|at| Outgoing::new(app.graph(at), "old edge").to(at as i32)));
    let mut instance = app.start();
    instance.await_share(2);
    // The start must be kept even though no edge has come.
    instance.leave();
    for _ in 0..2 {
        app.feed(1000);
        let instance = app.start();
        app.assert_reference();
        instance.leave();
    }
}

#[test]
fn a_moved_offset_is_refused_until_it_is_moved_back() {
    let app = stopped(App::new(shared(), 1));
    app.feed(100);
    for offset in [0, 150] {
        app.kafka.move_offset(&app.name, &app.input, 0, offset);
        app.start().wait().expect(78, &[&format!("has been moved to {offset}"), "--to-offset 100"]);
    }
    app.kafka.move_offset(&app.name, &app.input, 0, 100);
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn expired_offsets_are_taken_from_the_state() {
    each([Spread::ByKey, Spread::ByField], |spread| {
        let app = stopped(App::spread(shared(), 2, spread));
        app.kafka.delete_group(&app.name);
        app.feed(100);
        let mut instance = app.start_with(&["input.start=latest"]);
        app.assert_reference();
        instance.await_text("has expired or been deleted");
    });
}

#[test]
fn input_that_was_deleted_unread_stops_the_service_unless_a_setting_says_to_go_on() {
    each([false, true], |is_running| {
        let (app, proxy) = (stopped(App::new(local(), 1)), Proxy::start());
        let lose = || {
            app.feed(100);
            app.kafka.delete_records(&app.input, 0, 150);
        };
        let mut instance = if is_running {
            let mut instance = app.start_behind(&proxy);
            instance.await_share(1);
            // One is the service's, and the other is that of its page.
            let requests = proxy.hold(|frame| frame.call == FETCH && !frame.is_reply);
            requests.await_catches(2);
            lose();
            instance
        } else {
            lose();
            app.start()
        };
        instance.wait().expect(78, &["offsets 100 to 149 of partition 0", "input.on_gap=continue"]);
        let _instance = app.start_with(&["input.on_gap=continue"]);
        let estimate = app.await_records("graph-0", 150);
        assert_eq!((&estimate["records"], &estimate["exact"]), (&150.into(), &false.into()));
        assert_eq!(warnings(&estimate), ["input_gap"]);
    });
}

#[test]
fn input_that_was_deleted_before_a_checkpoint_covered_it_stops_the_next_owner() {
    let app = stopped(App::new(shared(), 1)).set("state.checkpoint_every=1h");
    app.feed(100);
    let instance = app.start();
    app.await_counted();
    instance.kill();
    app.kafka.delete_records(&app.input, 0, 150);
    app.start().wait().expect(78, &["offsets 100 to 149", "before a checkpoint covered them"]);
}

#[test]
fn added_partitions_are_accepted_on_request_where_keys_stay_put() {
    let app = stopped(App::new(shared(), 2));
    app.kafka.add_partitions(&app.input, 3);
    app.feed(100);
    app.start().wait().expect(78, &["state.accept_changes=true"]);
    let mut instance = app.start_with(&["state.accept_changes=true"]);
    instance.await_share(3);
    app.assert_reference();
    instance.leave();
    app.feed(100);
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn repartitioned_graphs_stay_whole_when_the_input_gains_partitions() {
    let app = stopped(App::spread(shared(), 2, Spread::ByField));
    let app = app.set("kafka.properties.topic.metadata.refresh.interval.ms=1000");
    let mut instance = app.start_with(&["input.start=latest"]);
    instance.await_share(4);
    app.kafka.add_partitions(&app.input, 4);
    app.feed(1000);
    app.assert_reference();
    instance.leave();
}

#[test]
fn with_repartitioned_keys_the_service_runs_on_while_added_partitions_move_the_keys() {
    super::each([false, true], |has_windows| {
        let app = App::spread(shared(), 2, Spread::ByMovingKey);
        let app = if has_windows { app.windowed().set("window.idle=1h") } else { app };
        let instances = [app.start(), app.start()];
        for partitions in [3, 5] {
            app.feed(1500);
            app.await_read();
            app.kafka.add_partitions(&app.input, partitions);
        }
        app.feed(1500);
        assert!(
            (2..5).any(|partition| app.kafka.watermarks(&app.input, partition).1 > 0),
            "no key has moved"
        );
        if has_windows {
            app.close_windows();
        }
        app.assert_reference();
        instances.into_iter().for_each(|instance| _ = instance.leave());
    });
}
