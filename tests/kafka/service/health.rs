//! `/healthz` passes only while the work makes progress.

use std::{
    sync::atomic::{AtomicBool, Ordering},
    thread,
    time::Duration,
};

use serde_json::Value;

use super::OpenTransaction;
use crate::support::{
    App, Instance, Outgoing,
    proxy::{FIND_COORDINATOR, OFFSET_FETCH, PRODUCE, Proxy, local},
    registry::{AVRO_EDGE, Outage, Registry, avro_edge},
    shared,
};

const IMPATIENT: &str = "http.unhealthy_after=8s";

#[track_caller]
fn await_failure(instance: &mut Instance, cause: &str) {
    let says = |status: &Value| status["reason"].as_str().is_some_and(|reason| reason.contains(cause));
    instance.await_status(cause, |status| status["healthy"] == false && says(status));
}

#[track_caller]
fn await_health(instance: &mut Instance) {
    instance.await_status("health", |status| status["healthy"] == true && status["ready"] == true);
}

#[test]
fn a_frozen_broker_under_an_idle_topic_is_unhealthy() {
    let (app, proxy) = (App::new(local(), 1).set(IMPATIENT), Proxy::start());
    let mut instance = app.start_behind(&proxy);
    await_health(&mut instance);
    let frozen = proxy.hold(|_| true);
    await_failure(&mut instance, "Kafka does not answer");
    drop(frozen);
    await_health(&mut instance);
}

#[test]
fn commits_that_fail_again_and_again_are_unhealthy() {
    let (app, proxy) = (App::new(local(), 1).set("http.unhealthy_after=25s"), Proxy::start());
    let mut instance = app.start_behind(&proxy);
    let writes = proxy.hold(|frame| frame.call == PRODUCE);
    app.feed(100);
    await_failure(&mut instance, "can't commit");
    drop(writes);
    app.assert_reference();
    await_health(&mut instance);
}

#[test]
fn a_partition_that_the_registry_holds_up_is_unhealthy() {
    let registry = Registry::start();
    let app = App::new(shared(), 1).set(IMPATIENT).set(&format!("registry.url={}", registry.url));
    let edge = avro_edge(registry.add_avro("edges-value", AVRO_EDGE), "a", "b");
    app.kafka.produce(&app.input, [Outgoing::new("graph-0", edge)]);
    registry.set_outage(Some(Outage::Status(401)));
    let mut instance = app.start();
    await_failure(&mut instance, "partition 0");
    registry.set_outage(None);
    app.await_records("graph-0", 1);
    await_health(&mut instance);
}

#[test]
fn an_idle_partition_and_one_behind_a_producers_open_transaction_stay_healthy() {
    let app = App::new(shared(), 2).set(IMPATIENT);
    app.feed(10);
    let _open = OpenTransaction::write(&app, &app.input, 1, "a", "a b");
    let mut instance = app.start();
    app.await_counted();
    let since = instance.await_status("a status", |_| true)["now"].as_u64().unwrap();
    let status =
        instance.await_status("time to pass", |status| status["now"].as_u64().unwrap() > since + 12_000);
    assert_eq!(status["healthy"], true, "{status}");
}

#[test]
fn a_coordinator_that_is_found_only_after_an_admin_call_has_given_up_does_no_harm() {
    let (app, proxy, has_offsets) = (App::new(local(), 1), Proxy::start(), AtomicBool::new(false));
    // The survey reads the offsets, and then has the admin client describe the group.
    let lookups = proxy.hold(move |frame| {
        has_offsets.fetch_or(frame.call == OFFSET_FETCH, Ordering::SeqCst) && frame.call == FIND_COORDINATOR
    });
    let mut instance = app.start_behind(&proxy);
    lookups.await_catch();
    // Longer than an admin call waits.
    thread::sleep(Duration::from_secs(13));
    drop(lookups);
    instance.await_status("a survey", |status| status["app_partitions"][0]["owner"].is_string());
    app.feed(100);
    app.assert_reference();
    instance.leave();
}
