//! A registry that lags or changes its answer.

use crate::support::{
    App, Outgoing,
    registry::{AVRO_EDGE, Outage, Registry, avro_edge},
    shared, wait_until,
};

fn send(app: &App, id: u32, source: &str, target: &str) {
    app.kafka.produce(&app.input, [Outgoing::new("graph-0", avro_edge(id, source, target))]);
}

#[test]
fn a_schema_that_the_registry_gets_late_loses_no_record() {
    let registry = Registry::start();
    let app =
        App::new(shared(), 1).set(&format!("registry.url={}", registry.url)).set("registry.schema_wait=1h");
    app.feed(1);
    send(&app, 1, "a", "b");
    let mut instance = app.start_with(&["http.unhealthy_after=5s"]);
    wait_until("many tries", || registry.requests().len() >= 16);
    instance.await_status("a pause", |it| it["partitions"][0]["phase"] == "paused" && it["healthy"] == true);
    registry.add_avro("edges-value", AVRO_EDGE);
    app.await_records("graph-0", 2);
    assert!(app.kafka.read(&app.topic("dead-letters")).is_empty());
}

#[test]
fn a_replay_does_what_the_first_run_did_whatever_the_registry_says_now() {
    let (registry, app) = (Registry::start(), App::new(shared(), 1).set("state.checkpoint_every=1h"));
    let url = format!("registry.url={}", registry.url);
    let mut records = 0;
    let mut run = |settings: &[&str], framed: u64| {
        send(&app, 1, "a", "b");
        app.feed(1);
        records += framed + 1;
        let instance = app.start_with(settings);
        assert_eq!(app.await_records("graph-0", records)["records"], records);
        instance.kill();
    };
    run(&[], 0);
    run(&[&url, "registry.schema_wait=0"], 0);
    registry.add_avro("edges-value", AVRO_EDGE);
    run(&[&url], 1);
    run(&[], 0);
    registry.set_outage(Some(Outage::Hangup));
    app.feed(1);
    let _instance = app.start_with(&[&url]);
    assert_eq!(app.await_records("graph-0", 6)["records"], 6);
    assert_eq!(app.kafka.read(&app.topic("dead-letters")).len(), 3);
}
