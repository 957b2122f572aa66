//! The main job: edges in, estimates out, exactly once.

use crate::support::{App, Outgoing, schemas, shared};

#[test]
fn three_sampled_graphs_come_through_three_kills_with_the_figures_of_estimate() {
    let app = App::new(shared(), 3).set("state.checkpoint_every=700ms");
    app.while_edges_flow(|| {
        for _ in 0..3 {
            let instance = app.start();
            app.await_more(1000);
            instance.kill();
        }
    });
    let _instance = app.start();
    app.assert_reference();
    for estimate in app.last_estimates().values() {
        assert_eq!(estimate["exact"], false);
        schemas::assert_described("estimate", estimate);
    }
}

#[test]
fn a_second_instance_joins_and_leaves_while_edges_flow() {
    let app = App::new(shared(), 4);
    let mut first = app.start();
    app.while_edges_flow(|| {
        first.await_share(4);
        app.await_more(300);
        let mut second = app.start();
        second.await_share(2);
        app.await_more(300);
        second.leave();
        first.await_share(4);
        app.await_more(300);
    });
    app.assert_reference();
    first.leave();
}

#[test]
fn sigterm_checkpoints_state_many_times_the_record_limit_and_the_next_start_needs_no_input() {
    let app = App::new(shared(), 1).set("state.memory_per_graph=16MiB").set("state.checkpoint_every=1h");
    app.feed_packed(500_000);
    let instance = app.start();
    app.await_counted();
    instance.leave();
    let stored: usize = super::live_state(&app).values().map(Vec::len).sum();
    assert!(stored > 3 << 20, "{stored}");
    app.empty(&app.input);
    app.feed(1000);
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn one_key_in_two_topics_is_two_graphs() {
    let app = App::new(shared(), 2);
    let other = app.kafka.topic("other", 3);
    let topics = format!("input.topics={},{other}", app.input);
    let triangle = |partition| ["a b", "b c", "c a"].map(|edge| Outgoing::new("graph-0", edge).to(partition));
    app.feed(100);
    app.kafka.produce(&other, triangle(2));
    let names = [format!("{}/graph-0", app.input), format!("{other}/graph-0")];
    let instance = app.start_with(&[&topics]);
    app.await_records(&names[1], 3);
    instance.kill();
    app.feed(100);
    app.kafka.produce(&other, triangle(2));
    let _instance = app.start_with(&[&topics]);
    assert_eq!(app.await_records(&names[0], 200)["records"], 200);
    let estimate = app.await_records(&names[1], 6);
    assert_eq!((&estimate["records"], &estimate["triangles"]["value"]), (&6.into(), &1.into()));
    assert_eq!(app.last_estimates().len(), 3);
}

#[test]
fn an_unreadable_record_goes_whole_to_the_dead_letters_once_even_if_it_is_replayed() {
    let app = App::new(shared(), 1).set("state.checkpoint_every=1h");
    app.feed(50);
    app.kafka.produce(&app.input, [Outgoing::new("graph-0", r#"{"src": 1"#)]);
    app.feed(50);
    let instance = app.start();
    app.await_counted();
    instance.kill();
    app.feed(50);
    let _instance = app.start();
    app.assert_reference();
    let [letter] = &app.kafka.read(&app.topic("dead-letters"))[..] else { panic!("not one dead letter") };
    assert_eq!(
        (letter.key.as_deref(), letter.value.as_deref()),
        (Some(&b"graph-0"[..]), Some(&br#"{"src": 1"#[..]))
    );
    let header = |name| letter.header(&format!("__connect.errors.{name}")).unwrap();
    assert_eq!(["topic", "partition", "offset"].map(header), [&app.input, "0", "50"]);
    assert!(header("exception.message").contains("JSON"), "{letter:?}");
}

#[test]
fn wrong_input_settings_stop_a_new_app_and_leave_no_trace() {
    let app = App::new(shared(), 2);
    app.feed(200);
    let finished = app.start_with(&["input.source=/payer", "input.target=/payee"]).wait();
    finished.expect(78, &["input settings are probably wrong", "Nothing has been committed"]);
    let _instance = app.start();
    app.assert_reference();
    assert_eq!(app.kafka.read(&app.topic("dead-letters")), []);
}

#[test]
fn large_unreadable_records_before_the_first_edge_do_not_hold_it_up() {
    let app = App::new(shared(), 1);
    app.kafka.produce(&app.input, vec![Outgoing::new("graph-0", vec![b'{'; 900_000]); 24]);
    app.feed(10);
    let _instance = app.start();
    app.assert_reference();
    assert_eq!(app.kafka.read(&app.topic("dead-letters")).len(), 24);
}

#[test]
fn input_that_was_aborted_is_not_counted() {
    let app = App::new(shared(), 1).set("state.checkpoint_every=1h");
    app.feed(100);
    let open = super::OpenTransaction::write(&app, &app.input, 0, "graph-0", "never seen");
    let instance = app.start();
    app.await_counted();
    app.feed(100);
    open.abort();
    app.await_counted();
    instance.kill();
    app.feed(100);
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn a_few_edges_and_then_silence_give_an_estimate_and_leave_no_transaction_open() {
    let app = App::new(shared(), 1).set("kafka.properties.transaction.timeout.ms=600000");
    let mut instance = app.start();
    instance.await_share(1);
    for _ in 0..2 {
        app.feed(3);
        app.assert_reference();
    }
    // This waits for open transactions, and the broker would give one ten minutes.
    assert!(!app.kafka.read(&app.topic("state")).is_empty());
    assert_eq!(app.kafka.committed(&app.name, &app.input, 0), Some(6));
}
