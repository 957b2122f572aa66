//! Writes that are refused, delayed, or cut off.

use super::{OpenTransaction, each, live_state};
use crate::support::{
    App, Cluster, Outgoing, Process, Spread,
    proxy::{END_TRANSACTION, PRODUCE, Proxy, SEND_OFFSETS, local},
    shared, wait_until,
};

#[test]
fn a_kill_at_any_step_of_a_transaction_loses_nothing() {
    let steps = [(SEND_OFFSETS, false), (PRODUCE, true), (END_TRANSACTION, false), (END_TRANSACTION, true)];
    each(steps, |(call, is_reply)| {
        let (app, proxy) = (App::new(local(), 2).set("state.checkpoint_every=100ms"), Proxy::start());
        let _step = app.while_edges_flow(|| {
            let instance = app.start_behind(&proxy);
            app.await_more(300);
            let step = proxy.hold_next(call, is_reply);
            step.await_catch();
            instance.kill();
            step
        });
        let _instance = app.start();
        app.assert_reference();
    });
}

#[test]
fn a_new_owner_waits_out_a_dead_writers_transaction_and_loads_the_checkpoint_behind_it() {
    let app = App::new(shared(), 1);
    app.feed(1000);
    let instance = app.start();
    app.await_counted();
    let dead = OpenTransaction::on_state(&app, 0);
    app.feed(1000);
    app.await_counted();
    instance.leave();
    app.empty(&app.input);
    app.feed(1000);
    let mut instance = app.start();
    let note = "waiting for a transaction on the state topic";
    instance.await_partitions(note, |all| all.iter().any(|it| it["note"] == note));
    dead.abort();
    app.assert_reference();
}

#[test]
fn a_commit_whose_reply_is_lost_counts_once() {
    // The second try is answered, or none is until the service has given up.
    each([false, true], |are_all_lost| {
        let (app, proxy) = (App::new(local(), 2), Proxy::start());
        let mut instance = app.start_behind(&proxy);
        app.while_edges_flow(|| {
            app.await_more(300);
            if are_all_lost {
                let _replies = proxy.hold(|frame| frame.call == END_TRANSACTION && frame.is_reply);
                instance.await_text("its last commit may not have landed");
            } else {
                let reply = proxy.hold_next(END_TRANSACTION, true);
                reply.await_catch();
                app.await_more(300);
            }
        });
        app.assert_reference();
        instance.leave();
    });
}

#[test]
fn a_commit_that_arrives_late_does_not_commit_half_of_a_later_transaction() {
    let app = App::new(local(), 1).set("kafka.properties.transaction.timeout.ms=6000");
    let (app, proxy) = (app.set("kafka.properties.socket.timeout.ms=2000"), Proxy::start());
    let _writes = app.while_edges_flow(|| {
        let instance = app.start_behind(&proxy);
        app.await_more(100);
        let late = proxy.hold_next(END_TRANSACTION, false);
        late.await_catch();
        app.await_more(100);
        // The next transaction has sent its offsets, and never sends the rest.
        let offsets = proxy.hold_next(SEND_OFFSETS, true);
        offsets.await_catch();
        instance.kill();
        drop(late);
        offsets
    });
    let mut instance = app.start();
    instance.await_share(1);
    app.assert_reference();
}

#[test]
fn a_record_limit_that_is_too_small_is_named_and_raising_it_loses_nothing() {
    each(["estimates", "state"], |role| {
        let app = App::new(shared(), 1);
        let topic = app.topic(role);
        let limit = |bytes| {
            app.kafka.set_topic_config(&topic, &[("cleanup.policy", "compact"), ("max.message.bytes", bytes)])
        };
        app.feed(100);
        let mut instance = app.start();
        app.await_counted();
        limit("200");
        app.feed(3000);
        instance.wait().expect(78, &[&topic, "max.message.bytes is 200"]);
        app.start().wait().expect(78, &[&topic, "max.message.bytes", "200"]);
        assert_eq!(app.kafka.committed(&app.name, &app.input, 0), Some(100));
        limit("1048588");
        let _instance = app.start();
        app.assert_reference();
    });
}

#[test]
fn a_client_limit_that_is_too_small_is_named() {
    each(["message.max.bytes=2000", "queue.buffering.max.kbytes=2"], |property| {
        let app = App::new(shared(), 1);
        app.feed(3000);
        let finished = app.start_with(&[&format!("kafka.properties.{property}")]).wait();
        finished.expect(78, &["kafka.properties", property.split('=').next().unwrap()]);
        let _instance = app.start();
        app.assert_reference();
    });
}

#[test]
fn a_new_broker_causes_no_warning_and_its_limits_are_named() {
    let limits = [("offset.metadata.max.bytes", "20"), ("transaction.max.timeout.ms", "20000")];
    // Kafka's own defaults, which take a moment to create.
    let coordinators =
        [("offsets.topic.num.partitions", "50"), ("transaction.state.log.num.partitions", "50")];
    let cluster = Cluster::start(1, &[limits, coordinators].concat());
    let app = App::new(&cluster, 2);
    app.feed(10);
    let finished = app.start().wait();
    assert!(
        !finished.expect(78, &["offset.metadata.max.bytes"]).stderr.contains("WARN"),
        "{}",
        finished.stderr
    );

    let too_long = ["kafka.properties.transaction.timeout.ms=25000"];
    app.start_with(&too_long).wait().expect(78, &["transaction.max.timeout.ms"]);
    Process::run(&mut app.command("check", &too_long)).expect(78, &["transaction.max.timeout.ms"]);
    Process::run(cluster.graphtap("check", &app.name).args(["--input", &app.input])).expect(0, &[]);
}

#[test]
fn a_malformed_record_behind_stalled_output_is_one_dead_letter() {
    let (app, proxy) = (App::new(local(), 1), Proxy::start());
    app.feed(100);
    let mut instance = app.start_behind(&proxy);
    app.await_counted();
    let stall = proxy.hold(|frame| frame.call == PRODUCE);
    app.feed(100);
    stall.await_catch();
    app.kafka.produce(&app.input, [Outgoing::new("graph-0", "{")]);
    app.feed(100);
    instance.await_text("a transaction failed");
    drop(stall);
    app.assert_reference();
    assert_eq!(app.kafka.read(&app.topic("dead-letters")).len(), 1);
}

#[test]
fn a_checkpoint_larger_than_the_producers_queue_gets_through_to_a_slow_broker() {
    let app = App::new(local(), 1).set("state.memory_per_graph=16MiB");
    let app = app
        .set("kafka.properties.queue.buffering.max.kbytes=1024")
        .set("kafka.properties.compression.type=none");
    let proxy = Proxy::start();
    // Too slow for the whole checkpoint to fit in one transaction's time.
    proxy.slow_requests_to(800_000);
    app.feed_packed(500_000);
    let instance = app.start_behind(&proxy);
    app.await_counted();
    wait_until("most of a checkpoint", || live_state(&app).values().map(Vec::len).sum::<usize>() > 3 << 20);
    instance.leave();
    app.empty(&app.input);
    app.feed(100);
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn the_service_outlives_its_broker() {
    let mut cluster = Cluster::start(1, &[]);
    let app = App::new(&cluster, 2);
    let windowed = App::spread(&cluster, 1, Spread::ByTopic).windowed();
    let (mut stays, mut leaves, _instance) = (app.start(), app.start(), windowed.start());
    windowed.feed(700);
    windowed.await_counted();
    app.while_edges_flow(|| {
        stays.await_share(1);
        leaves.await_share(1);
        app.await_more(300);
        cluster.kill(0);
        leaves.leave();
        cluster.restart(0);
        app.await_more(300);
    });
    app.assert_reference();
    stays.leave();
    windowed.feed(700);
    windowed.close_windows();
    windowed.assert_reference();
}
