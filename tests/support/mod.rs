//! Real brokers and real processes for the tests. Nothing started here outlives the test process.

mod apicurio;
mod app;
mod cluster;
mod connect;
mod edges;
mod instance;
pub mod issuer;
mod jars;
mod kafka;
pub mod page;
mod postgres;
mod process;
pub mod proxy;
mod python;
mod records;
mod reference;
pub mod registry;
pub mod schemas;
mod shared;
mod truth;
pub mod web;
mod web_proxy;

use std::{
    sync::atomic::{AtomicU32, Ordering},
    thread,
    time::{Duration, Instant, SystemTime},
};

pub use self::{
    apicurio::Apicurio,
    app::{App, Spread},
    cluster::{Cluster, Layout, free_port},
    connect::Connect,
    edges::{EDGES_PER_WINDOW, edge, time},
    instance::Instance,
    kafka::Kafka,
    postgres::Postgres,
    process::{Finished, Process, graphtap},
    python::python,
    records::{Outgoing, Record, Subscriber},
    reference::{figures, warnings},
    shared::shared,
    truth::Truth,
    web_proxy::WebProxy,
};

/// How long anything may take on a loaded machine before a test gives up.
pub const PATIENCE: Duration = Duration::from_secs(120);

/// A name for a topic or an app that no other test, or run, has.
pub fn unique(prefix: &str) -> String {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    let millis = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis();
    format!("{prefix}-{millis:x}-{:x}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed))
}

/// Asks `probe` until it gives a value.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let started = Instant::now();
    loop {
        if let Some(value) = probe() {
            return value;
        }
        assert!(started.elapsed() < PATIENCE, "waited {PATIENCE:?} in vain for {what}");
        thread::sleep((started.elapsed() / 10).clamp(Duration::from_millis(10), Duration::from_millis(250)));
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    wait_for(what, || holds().then_some(()));
}
