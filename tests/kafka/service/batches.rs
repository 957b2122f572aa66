//! Batches that are damaged, or that unpack to very much.

use std::fs;

use rdkafka::producer::{BaseProducer, BaseRecord, Producer};

use super::each;
use crate::support::{App, Cluster, Outgoing, PATIENCE, Process, shared};

const LIMIT: [&str; 3] = [
    "kafka.properties.receive.message.max.bytes=3000000",
    "kafka.properties.fetch.max.bytes=2000000",
    "kafka.properties.message.max.bytes=1000000",
];

/// Writes one batch of this many edges, padded to 100 kB each.
fn send_batch(app: &App, codec: &str, edges: usize) {
    let mut config = app.kafka.client_config();
    config
        .set("compression.type", codec)
        .set("linger.ms", "60000")
        .set("batch.num.messages", edges.to_string());
    config.set("message.max.bytes", "100000000").set("batch.size", "100000000");
    let (producer, value): (BaseProducer, _) =
        (config.create().unwrap(), format!("[1,2]{}", " ".repeat(100_000)));
    producer.client().fetch_metadata(Some(&app.input), PATIENCE).unwrap();
    for _ in 0..edges {
        producer.send(BaseRecord::to(&app.input).partition(0).key("graph-0").payload(&value)).unwrap();
    }
    producer.flush(PATIENCE).unwrap();
}

#[cfg(target_os = "linux")]
#[test]
fn every_codec_has_the_same_limit_on_a_batch_and_raising_it_loses_nothing() {
    // The broker writes Snappy as Java does, which is another form than librdkafka's.
    let codecs = ["gzip", "snappy", "lz4", "zstd"].map(|codec| (codec, "producer"));
    each(codecs.into_iter().chain([("lz4", "snappy")]), |(codec, stored)| {
        let app = App::new(shared(), 1);
        app.kafka.set_topic_config(&app.input, &[("compression.type", stored)]);
        // Each fits, and they come in one fetch.
        (0..3).for_each(|_| send_batch(&app, codec, 29));
        let mut instance = app.start_with(&LIMIT);
        app.await_records("graph-0", 87);
        send_batch(&app, codec, 31);
        let words = ["unpacks to more than 3000000 bytes", "kafka.properties.receive.message.max.bytes"];
        instance.wait().expect(78, &words);
        Process::run(&mut app.command("check", &LIMIT)).expect(78, &words);
        let _instance = app.start();
        assert_eq!(app.await_records("graph-0", 118)["records"], 118);
    });
}

#[test]
fn a_byte_that_changes_on_the_brokers_disk_stops_the_service() {
    let cluster = Cluster::start(1, &[]);
    let app = App::new(&cluster, 1);
    app.kafka.produce(&app.input, [Outgoing::new("graph-0", "aaaa bbbb")]);
    let segment = cluster.data(0).join(format!("{}-0/00000000000000000000.log", app.input));
    let mut bytes = fs::read(&segment).unwrap();
    let at = bytes.windows(4).position(|part| part == b"aaaa").unwrap();
    bytes[at] = b'c';
    fs::write(segment, bytes).unwrap();
    app.start().wait().expect(1, &["partition 0", "holds a batch that can't be read", "CRC32C"]);
    assert!(app.last_estimates().is_empty());
}
