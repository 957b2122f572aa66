//! Partitions on the move.

use std::time::{Duration, Instant};

use super::{OpenTransaction, each};
use crate::support::{
    App, Outgoing,
    proxy::{END_TRANSACTION, FETCH, JOIN_GROUP, PRODUCE, Proxy, SEND_OFFSETS, local},
    shared,
};

#[test]
fn nothing_that_a_frozen_instance_writes_late_is_seen() {
    each([SEND_OFFSETS, PRODUCE, END_TRANSACTION], |frozen_at| {
        let (app, proxy) = (App::new(local(), 2), Proxy::start());
        app.while_edges_flow(|| {
            let mut frozen = app.start_behind(&proxy);
            app.await_more(300);
            let late = proxy.hold_next(frozen_at, false);
            late.await_catch();
            frozen.signal(libc::SIGSTOP);
            let mut other = app.start();
            other.await_share(2);
            app.await_more(700);
            drop(late);
            frozen.signal(libc::SIGCONT);
            other.await_share(1);
            frozen.await_share(1);
            app.await_more(100);
            frozen.leave();
            other.leave();
        });
        let _instance = app.start();
        app.assert_reference();
    });
}

#[test]
fn members_that_get_no_partition_come_and_go_unnoticed() {
    let app = App::new(shared(), 1);
    let mut owner = app.start();
    app.while_edges_flow(|| {
        owner.await_share(1);
        for _ in 0..2 {
            let mut spares = [app.start(), app.start()];
            spares.iter_mut().for_each(|spare| _ = spare.await_status("the group", |it| it["ready"] == true));
            spares.into_iter().for_each(|spare| _ = spare.leave());
            app.await_more(100);
        }
    });
    app.assert_reference();
    owner.leave();
}

#[test]
fn a_busy_and_an_idle_partition_are_each_taken_away() {
    let mut app = App::new(shared(), 2);
    app.feed(100);
    let mut instance = app.start();
    app.await_counted();
    app.graphs = 1;
    app.while_edges_flow(|| {
        // The newcomer takes one partition, and then the other.
        let mut next = app.start();
        next.await_share(1);
        instance.await_share(1);
        app.await_more(100);
        instance.leave();
        next.await_share(2);
        app.await_more(100);
        next.kill();
    });
    let mut instance = app.start();
    app.assert_reference();
    instance.await_share(2);
    app.kafka.produce(&app.input, [Outgoing::new("graph-1", "a b").to(1)]);
    assert_eq!(app.await_records("graph-1", 101)["records"], 101);
}

#[test]
fn a_restore_that_outlasts_the_transaction_timeout_holds_up_no_other_partition() {
    let app = App::new(shared(), 2);
    let (mut busy, mut leaver) = (app.start(), app.start());
    app.while_edges_flow(|| {
        let (kept, gained) = (busy.await_share(1)[0], leaver.await_share(1)[0]);
        app.await_more(100);
        let obstacle = OpenTransaction::on_state(&app, gained);
        leaver.leave();
        busy.await_partitions("a restore", |all| {
            all.len() == 2 && all[gained as usize]["phase"] == "restoring"
        });
        // These take over four seconds to come.
        app.await_records(&app.graph(kept as usize), app.sent() + 2100);
        busy.await_partitions("the same restore", |all| all.iter().any(|it| it["phase"] == "restoring"));
        obstacle.abort();
    });
    app.assert_reference();
}

#[test]
fn a_rolling_restart_under_constant_checkpoints_loses_nothing() {
    let app = App::new(shared(), 6).set("state.checkpoint_every=100ms");
    let mut instances = vec![app.start(), app.start(), app.start()];
    app.while_edges_flow(|| {
        for _ in 0..3 {
            instances.iter_mut().for_each(|instance| _ = instance.await_share(2));
            app.await_more(50);
            instances.remove(0).leave();
            instances.push(app.start());
        }
        instances[2].await_share(2);
    });
    app.assert_reference();
    instances.into_iter().for_each(|instance| _ = instance.leave());
}

#[test]
fn partitions_that_move_in_the_middle_of_their_restores_all_catch_up() {
    let (app, proxy) = (App::new(local(), 4).set("state.memory_per_graph=2MiB"), Proxy::start());
    app.feed_packed(100_000);
    let instance = app.start();
    app.await_counted();
    instance.leave();
    app.feed(500);

    let state = proxy.hold(|frame| frame.call == FETCH && frame.len > 100_000);
    let mut instances = Vec::new();
    for _ in 0..4 {
        let mut instance = app.start_behind(&proxy);
        instance.await_partitions("a restore", |all| !all.is_empty());
        instances.push(instance);
    }
    state.await_catch();
    instances.pop().unwrap().leave();
    instances.push(app.start_behind(&proxy));
    instances[3].await_partitions("a restore", |all| !all.is_empty());
    drop(state);
    for instance in &mut instances {
        instance.await_partitions("no lag", |all| matches!(all, [one] if one["lag_records"] == 0));
    }
    app.assert_reference();
}

#[test]
fn sigterm_ends_an_instance_within_its_grace_whatever_it_is_waiting_for() {
    // `None` is a broker that answers nothing.
    each(
        [JOIN_GROUP, FETCH, SEND_OFFSETS, PRODUCE, END_TRANSACTION].map(Some).into_iter().chain([None]),
        |call| {
            let app = App::new(local(), 1).set("kafka.properties.transaction.timeout.ms=10000");
            let proxy = Proxy::start();
            app.feed(3000);
            let instance = app.start();
            app.await_counted();
            instance.leave();
            app.feed(100);

            let stall = proxy
                .hold(move |frame| Some(frame.call) == call && (frame.call != FETCH || frame.len > 5000));
            let mut instance = app.start_behind(&proxy);
            instance.await_text("joining the group");
            let stall = if call.is_some() {
                stall
            } else {
                app.await_counted();
                proxy.hold(|_| true)
            };
            stall.await_catch();
            let asked_at = Instant::now();
            assert_eq!(instance.stop(libc::SIGTERM).code, Some(0));
            assert!(asked_at.elapsed() < Duration::from_secs(30));
            drop(stall);
            app.feed(100);
            let _instance = app.start();
            app.assert_reference();
        },
    );
}

#[test]
fn a_static_member_is_shut_out_by_its_successor() {
    let app = App::new(shared(), 2).set("kafka.properties.group.instance.id=pod-0");
    let _successor = app.while_edges_flow(|| {
        let mut first = app.start();
        app.await_more(300);
        let successor = app.start();
        first.wait().expect(1, &["has shut this instance out"]);
        app.await_more(100);
        successor
    });
    app.assert_reference();
}
