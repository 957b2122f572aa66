//! `run`, with real processes and signals. A fault must end in the reference result or in a clear stop.

mod batches;
mod commands;
mod compaction;
mod counting;
mod deletions;
mod floors;
mod graphs;
mod handovers;
mod health;
mod input;
mod members;
mod schemas;
mod settings;
mod start;
mod state;
mod steps;
mod topics;
mod transactions;
mod who;
mod windows;

use std::{collections::BTreeMap, fmt::Debug, thread};

use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};

use crate::support::{App, Instance, Outgoing, PATIENCE, unique};

/// Runs the cases side by side, since they mostly wait. Each thread is named for its case.
fn each<T: Debug + Send>(cases: impl IntoIterator<Item = T>, test: impl Fn(T) + Sync) {
    thread::scope(|scope| {
        for case in cases {
            thread::Builder::new().name(format!("{case:?}")).spawn_scoped(scope, || test(case)).unwrap();
        }
    });
}

/// Sends the records in parts, while a second instance joins and both are killed. Returns a third, which has read all.
fn count_through_kills(app: &App, records: Vec<Outgoing>) -> Instance {
    let mut parts = records.chunks(records.len().div_ceil(6));
    let mut send = || app.kafka.produce(&app.input, parts.next().unwrap().to_vec());
    send();
    let mut first = app.start();
    first.await_status("a start", |status| status["ready"] == true);
    app.await_read();
    let mut second = app.start();
    send();
    second.await_partitions("a share", |partitions| !partitions.is_empty());
    send();
    app.await_read();
    send();
    first.kill();
    app.await_read();
    send();
    second.kill();
    let third = app.start();
    send();
    app.await_read();
    third
}

/// The records of the state topic that compaction would leave.
fn live_state(app: &App) -> BTreeMap<String, Vec<u8>> {
    let records = app.kafka.read(&app.topic("state")).into_iter();
    let last: BTreeMap<_, _> = records.map(|record| (record.key.unwrap(), record.value)).collect();
    last.into_iter().filter_map(|(key, value)| Some((String::from_utf8(key).unwrap(), value?))).collect()
}

/// What a writer that has died leaves behind, until its timeout.
struct OpenTransaction(ThreadedProducer<DefaultProducerContext>);

impl OpenTransaction {
    fn write(app: &App, topic: &str, partition: i32, key: &str, value: &str) -> Self {
        let mut config = app.kafka.client_config();
        config.set("transactional.id", unique("dead")).set("transaction.timeout.ms", "600000");
        let producer: ThreadedProducer<DefaultProducerContext> = config.create().unwrap();
        producer.init_transactions(PATIENCE).unwrap();
        producer.begin_transaction().unwrap();
        producer.send(BaseRecord::to(topic).key(key).payload(value).partition(partition)).unwrap();
        producer.flush(PATIENCE).unwrap();
        Self(producer)
    }

    /// Nobody can restore this partition until it ends.
    fn on_state(app: &App, partition: i32) -> Self {
        Self::write(
            app,
            &app.topic("state"),
            partition,
            &format!("{}/{partition}/progress", app.input),
            "half",
        )
    }

    fn abort(self) {
        self.0.abort_transaction(PATIENCE).unwrap();
    }
}
