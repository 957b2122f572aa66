//! Which graph an edge belongs to, and how long a graph lives.

use super::{OpenTransaction, each, live_state};
use crate::support::{App, Outgoing, Process, Spread, shared, wait_until, warnings};

#[test]
fn graphs_that_are_spread_over_partitions_are_counted_once_by_two_instances_through_kills() {
    each([Spread::ByTopic, Spread::ByField], |spread| {
        let app = App::spread(shared(), 3, spread);
        let mut instances = vec![app.start(), app.start()];
        app.while_edges_flow(|| {
            for _ in 0..2 {
                instances.iter_mut().for_each(|instance| _ = instance.await_share(3));
                app.await_more(300);
                instances.remove(0).kill();
                instances.push(app.start());
            }
        });
        app.assert_reference();
    });
}

#[test]
fn more_graphs_than_the_producers_queue_holds_are_each_published_once() {
    let app =
        App::new(shared(), 1).set("output.every=1h").set("kafka.properties.transaction.timeout.ms=60000");
    let mut instance = app.start();
    app.feed(1);
    app.await_counted();
    app.kafka.produce(&app.input, (0..12_000).map(|graph| Outgoing::new(format!("many-{graph}"), "a b")));
    instance.await_partitions("all graphs", |all| all.iter().any(|it| it["graphs"] == 12_001));
    instance.leave();
    let last = app.last_estimates();
    assert!(last.len() == 12_001 && last.values().all(|estimate| estimate["records"] == 1));
}

#[test]
fn a_name_makes_several_topics_one_graph() {
    let app = App::new(shared(), 2).set("input.name=all");
    let other = app.kafka.topic("other", 1);
    app.kafka.produce(&app.input, [Outgoing::keyless("a b").to(0), Outgoing::keyless("b c").to(1)]);
    app.kafka.produce(&other, [Outgoing::keyless("c a")]);
    let _instance = app.start_with(&[&format!("input.topics={},{other}", app.input)]);
    assert_eq!(app.await_records("all", 3)["triangles"]["value"], 1.0);
}

#[test]
fn keys_that_are_node_ids_are_named_with_the_remedy() {
    let app = App::spread(shared(), 1, Spread::ByTopic);
    app.feed(1500);
    let mut instance = app.start_with(&["input.graph=key"]);
    app.await_estimates("a warning", |all| all.iter().any(|it| warnings(it) == ["key_is_node"]));
    instance.await_text("input.graph=topic");
}

#[test]
fn missing_keys_are_named_with_the_remedy_which_then_works() {
    let app = App::new(shared(), 2);
    app.kafka.produce(&app.input, (0..200).map(|node| Outgoing::keyless(format!("{node} {}", node + 1))));
    app.start().wait().expect(78, &["has no key", "input.graph=topic"]);
    let _instance = app.start_with(&["input.graph=topic"]);
    assert_eq!(app.await_records(&app.input, 200)["edges"]["value"], 200.0);
}

#[test]
fn one_key_in_two_partitions_is_named_with_the_remedy_which_then_works() {
    let app = App::new(shared(), 2);
    app.kafka.produce(&app.input, [0, 1].map(|partition| Outgoing::new("split", "a b").to(partition)));
    let mut instance = app.start();
    instance.await_text("is in more than one partition");
    instance.await_text("Set input.repartition_keys=true");
    instance.leave();
    Process::run(app.command("reset", &[]).arg("--execute")).expect(0, &["Removed"]);
    let _instance = app.start_with(&["input.repartition_keys=true"]);
    assert_eq!(app.await_records("split", 2)["edges"]["value"], 1.0);
}

#[test]
fn an_idle_graph_expires_with_its_state_and_starts_again_from_nothing() {
    let app = App::new(shared(), 1).set("state.expire_after=2s").set("state.checkpoint_every=100ms");
    app.feed(100);
    let instance = app.start();
    app.await_counted();
    wait_until("a tombstone", || {
        app.kafka.read(&app.topic("state")).iter().any(|record| record.value.is_none())
    });
    wait_until("only the progress record", || live_state(&app).len() == 1);
    instance.kill();
    app.feed(10);
    let _instance = app.start();
    let all =
        app.await_estimates("a new life", |all| all.last().is_some_and(|it| it["source"]["offset"] == 109));
    let last = all.last().unwrap();
    assert_eq!((&last["records"], &last["source"]["since"]), (&10.into(), &100.into()));
}

#[test]
fn a_graph_does_not_expire_while_its_edges_wait_in_the_input() {
    each([Spread::ByKey, Spread::ByTopic], |spread| {
        let app = App::spread(shared(), 1, spread).set("state.expire_after=5s");
        let mut instance = app.start();
        let obstacle = app.while_edges_flow(|| {
            app.await_more(100);
            // Nothing behind this can be read, for longer than the graph may be idle.
            let obstacle = OpenTransaction::write(&app, &app.input, 0, "a", "a b");
            std::thread::sleep(std::time::Duration::from_secs(12));
            obstacle
        });
        instance.await_status("health", |status| status["healthy"] == true);
        obstacle.abort();
        app.assert_reference();
    });
}
