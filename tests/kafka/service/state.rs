//! What can happen to stored state.

use super::{each, live_state};
use crate::support::{
    App, Outgoing, figures,
    proxy::{FETCH, Proxy, local},
    shared, wait_until,
};

/// An app that has stopped, with a checkpoint of several chunks.
fn checkpointed(app: App) -> App {
    let app = app.set("state.memory_per_graph=4MiB");
    app.feed_packed(250_000);
    let instance = app.start_with(&["state.checkpoint_every=1h"]);
    app.await_counted();
    instance.leave();
    app
}

#[test]
fn a_checkpoint_of_a_large_graph_writes_only_its_changes() {
    let app = checkpointed(App::new(shared(), 1));
    let written =
        || app.kafka.read(&app.topic("state")).iter().flat_map(|it| &it.value).map(Vec::len).sum::<usize>();
    let whole = written();
    for _ in 0..2 {
        app.feed(500);
        let instance = app.start();
        app.await_counted();
        instance.leave();
    }
    assert!(whole > 1 << 20 && written() - whole < 50 << 10, "{whole} and then {}", written());
    app.empty(&app.input);
    app.feed(100);
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn damaged_state_stops_the_service_and_nothing_is_overwritten() {
    let app = checkpointed(App::new(shared(), 1));
    let (topic, state) = (app.topic("state"), live_state(&app));
    let find = |part| state.iter().find(|(key, _)| key.ends_with(part)).unwrap();
    let (chunk, progress) = (find("/page/1"), find("/progress"));
    let changed = |value: &[u8], at: usize| Some([&value[..at], &[value[at] ^ 2], &value[at + 1..]].concat());
    app.feed(100);
    for ((key, whole), damaged, cause) in [
        (chunk, changed(chunk.1, 5000), "checksum is wrong"),
        (chunk, Some(chunk.1[..5000].to_vec()), "cut short"),
        (chunk, None, "chunk 1 is missing"),
        (progress, changed(progress.1, 4), "run the newer graphtap"),
        (progress, Some(b"something else".to_vec()), "not written by graphtap"),
        (progress, None, "progress record is missing"),
    ] {
        app.kafka.produce(&topic, [Outgoing { value: damaged, ..Outgoing::new(&**key, "") }]);
        let before = app.kafka.watermarks(&topic, 0);
        app.start().wait().expect(78, &[cause, "Nothing has been overwritten"]);
        assert_eq!(app.kafka.watermarks(&topic, 0), before);
        app.kafka.produce(&topic, [Outgoing::new(&**key, whole.clone())]);
    }
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn a_checkpoint_that_has_shrunk_loads_whole_after_compaction() {
    let [app, twin] =
        [(); 2].map(|()| checkpointed(App::new(shared(), 1)).set("state.memory_per_graph=64KiB"));
    let topic = app.topic("state");
    let eager = [("cleanup.policy", "compact"), ("segment.ms", "200"), ("delete.retention.ms", "0")];
    app.kafka.set_topic_config(&topic, &eager);
    let instance = app.start();
    // A segment is closed only by a later write.
    wait_until("compaction", || {
        app.feed(10);
        app.kafka
            .read(&topic)
            .iter()
            .all(|record| record.value.as_ref().is_none_or(|value| value.len() < 100_000))
    });
    instance.leave();
    assert_eq!(live_state(&app).len(), 2);
    app.empty(&app.input);
    app.feed(1000);

    // The twin shrinks at the same edge, and is never restored after it.
    twin.feed(app.sent() - twin.sent());
    let _instances = [app.start(), twin.start()];
    let [found, expected] = [&app, &twin].map(|app| figures(&app.await_records("graph-0", app.sent())));
    assert_eq!(found, expected);
}

#[test]
fn state_that_is_cut_during_a_restore_stops_the_service() {
    each([false, true], |is_all_cut| {
        let (app, proxy) = (checkpointed(App::new(local(), 1)), Proxy::start());
        let (topic, published) = (app.topic("state"), app.last_estimates());
        app.feed(100);
        let first_part = proxy.hold(|frame| frame.call == FETCH && frame.len > 100_000);
        let through = format!("kafka.brokers={}", proxy.address);
        let mut instance = app.start_with(&[&through, "kafka.properties.max.partition.fetch.bytes=1000"]);
        first_part.await_catch();
        app.kafka.set_topic_config(&topic, &[("cleanup.policy", "compact,delete")]);
        let progress = app.kafka.read(&topic).last().unwrap().offset;
        app.kafka.delete_records(&topic, 0, progress + i64::from(is_all_cut));
        drop(first_part);
        let cause =
            if is_all_cut { "the state topic has nothing" } else { "part of the checkpoint is missing" };
        instance.wait().expect(78, &[cause, "graphtap reset"]);
        assert_eq!(app.last_estimates(), published);
    });
}

#[test]
fn a_state_topic_that_would_expire_is_refused() {
    let app = App::new(shared(), 1);
    app.kafka.create_topic(&app.topic("state"), 1, &[]);
    app.start().wait().expect(78, &["cleanup.policy=compact"]);
}

#[test]
fn partitions_can_share_a_partition_of_the_state_topic() {
    let app = App::new(shared(), 3);
    app.kafka.create_topic(&app.topic("state"), 1, &[("cleanup.policy", "compact")]);
    let (mut first, mut second) = (app.start(), app.start());
    app.while_edges_flow(|| {
        for it in [&mut first, &mut second] {
            it.await_partitions("a share", |all| matches!(all.len(), 1 | 2));
        }
        app.await_more(600);
        first.kill();
    });
    app.assert_reference();
    app.kafka.add_partitions(&app.topic("state"), 3);
    second.wait().expect(78, &["the state topic had 1 partitions and now has 3"]);
    app.start().wait().expect(78, &["state topic", "graphtap reset"]);
}

#[test]
fn compaction_leaves_a_bounded_number_of_records_however_many_checkpoints_there_were() {
    each([1, 2], |format| {
        let mut app =
            App::new(shared(), 1).set(&format!("state.format={format}")).set("state.checkpoint_every=50ms");
        app.graphs = 100;
        let topic = app.topic("state");
        // Tombstones stay for the usual day.
        app.kafka.create_topic(&topic, 1, &[("cleanup.policy", "compact"), ("segment.ms", "200")]);
        let instance = app.start();
        for _ in 0..10 {
            app.feed(1);
            app.await_counted();
        }
        wait_until("compaction", || {
            app.kafka.produce(&app.input, [Outgoing::new("other", "a b")]);
            app.kafka.read(&topic).len() < 250
        });
        instance.kill();
        app.feed(10);
        let _instance = app.start();
        app.await_counted();
    });
}
