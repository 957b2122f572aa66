//! Compression, Avro and the registry, through the running service.

use apache_avro::{Schema, reader::datum::GenericDatumReader};
use serde_json::{Value, json};

use crate::support::{
    App, Outgoing, Process, Record,
    registry::{AVRO_EDGE, Outage, Registry, avro_edge, framed},
    schemas, shared, unique, wait_until,
};

#[test]
fn every_compression_is_read() {
    let (kafka, app) = (shared(), unique("compressed"));
    let mut command = kafka.graphtap("run", &app);
    let edge = |at: u32| Outgoing::new("ring", format!(r#"{{"src":{at},"dst":{}}}"#, (at + 1) % 500));
    let topics = ["gzip", "snappy", "lz4", "zstd"].map(|codec| {
        let topic = unique(codec);
        // The broker compresses what it stores, so these are the batches that Java's own codecs write.
        kafka.create_topic(&topic, 1, &[("compression.type", codec)]);
        kafka.produce(&topic, (0..500).map(edge));
        command.args(["--input", &topic]);
        topic
    });
    let _service = Process::spawn(command.args(["--set", "output.every=100ms", "--set", "http.listen=off"]));

    let whole = |records: &[Record], topic: &str| {
        records
            .iter()
            .map(Record::json)
            .find(|record| record["source"]["topic"] == topic && record["records"] == 500)
    };
    let mut estimates = kafka.follow(&format!("{app}.estimates"));
    let records =
        estimates.until("every topic", |records| topics.iter().all(|topic| whole(records, topic).is_some()));
    for topic in &topics {
        let record = whole(records, topic).unwrap();
        assert_eq!((&record["nodes"]["value"], &record["wedges"]["value"]), (&json!(500), &json!(500)));
        schemas::assert_described("estimate", &record);
    }
}

/// Reads an estimate as any subscriber would: with the schema that the registry has under the record's id.
pub(super) fn from_avro(record: &Record, (id, schema): &(u32, String)) -> Value {
    let mut payload = record.value.as_ref().unwrap().strip_prefix(&framed(*id, b"")[..]).unwrap();
    let schema = Schema::parse_str(schema).unwrap();
    let reader = GenericDatumReader::builder(&schema).build().unwrap();
    reader.read_value(&mut payload).unwrap().try_into().unwrap()
}

#[test]
fn avro_goes_in_and_out_and_waits_out_an_outage_of_the_registry() {
    let (kafka, app, registry) = (shared(), unique("avro"), Registry::start());
    let (topic, output) = (kafka.topic("edges", 1), format!("{app}.estimates"));
    let first = registry.add_avro("edges-value", AVRO_EDGE);
    let later =
        registry.add_avro("edges-value", &AVRO_EDGE.replacen(r#""string""#, r#"["null", "string"]"#, 1));
    let key = 42_i64.to_be_bytes();
    kafka.produce(&topic, [("a", "b"), ("b", "c")].map(|(a, b)| Outgoing::new(key, avro_edge(first, a, b))));

    let mut command = kafka.graphtap("run", &app);
    command.args(["--input", &topic, "--set", &format!("registry.url={}", registry.url)]);
    command.args(["--set", "registry.schema_wait=1s"]);
    command.args(["--set", "output.format=avro", "--set", "output.every=100ms", "--set", "http.listen=off"]);
    let _service = Process::spawn(&mut command);
    let mut estimates = kafka.follow(&output);
    estimates.until("the first estimate", |records| !records.is_empty());
    let schema = registry.latest(&format!("{output}-value")).unwrap();

    registry.set_outage(Some(Outage::Status(503)));
    let closing = Outgoing::new(key, framed(later, b"\x02\x02c\x02a"));
    let tombstone = Outgoing { value: None, ..closing.clone() };
    kafka.produce(&topic, [Outgoing::new(key, framed(999, b"?")), tombstone, closing]);
    let asked = || registry.requests().iter().filter(|request| request.ends_with("/ids/999")).count();
    wait_until("a second try", || asked() >= 2);
    assert!(kafka.read(&format!("{app}.dead-letters")).is_empty());
    registry.set_outage(None);

    let is_last = |record: &Record| from_avro(record, &schema)["records"] == 3;
    let records = estimates.until("the triangle", |records| records.last().is_some_and(is_last));
    let last = from_avro(records.last().unwrap(), &schema);
    assert_eq!((&last["graph"], &last["triangles"]["value"]), (&json!("hex:000000000000002a"), &json!(1.0)));
    assert_eq!(last["warnings"][0]["code"], "deletions_ignored");
    let dead = kafka.read(&format!("{app}.dead-letters"));
    let reasons: Vec<_> =
        dead.iter().filter_map(|letter| letter.header("__connect.errors.exception.message")).collect();
    assert_eq!(reasons, ["the registry has no schema 999"]);
}

#[test]
fn settings_that_read_nothing_stop_a_new_app_but_later_bad_records_are_dead_letters() {
    let (kafka, app) = (shared(), unique("mapping"));
    let (topic, dead_letters) = (kafka.topic("payments", 1), format!("{app}.dead-letters"));
    let payment = |at: u32| Outgoing::new("g", format!(r#"{{"payer":{{"id":{at}}},"payee":"shop"}}"#));
    kafka.produce(&topic, (0..100).map(payment));
    let command = || {
        let mut command = kafka.graphtap("run", &app);
        command.args(["--input", &topic, "--set", "output.every=100ms", "--set", "http.listen=off"]);
        command
    };

    Process::run(&mut command())
        .expect(78, &[r#"{"payer":{"id":0},"payee":"shop"}"#, "/payer/id", "input.source"]);
    assert_eq!(kafka.committed(&app, &topic, 0), None);
    assert!(kafka.read(&dead_letters).is_empty());

    let mut service =
        Process::spawn(command().args(["--set", "input.source=/payer/id", "--set", "input.target=/payee"]));
    let junk = (0..150).map(|at| Outgoing::new("g", format!("{{{at}")));
    kafka.produce(&topic, junk.chain([payment(100)]));
    let mut estimates = kafka.follow(&format!("{app}.estimates"));
    estimates.until("the last edge", |records| {
        records.last().is_some_and(|record| record.json()["records"] == 101)
    });
    assert_eq!(kafka.read(&dead_letters).len(), 150);
    assert!(service.is_running());
}

#[test]
fn alerts_and_node_records_are_avro_too_each_under_its_own_subject() {
    let registry = Registry::start();
    let settings = [
        "output.format=avro",
        "output.nodes=true",
        "alerts.span=1m",
        "alerts.hub_degree=3",
        "input.time=/ts",
    ];
    let app = settings
        .into_iter()
        .fold(App::new(shared(), 1), App::set)
        .set(&format!("registry.url={}", registry.url));
    let edges = [("a", "b", 0), ("x", "mule", 90), ("y", "mule", 91), ("z", "mule", 92)];
    let record =
        |(src, dst, at): (_, _, u64)| json!({"src": src, "dst": dst, "ts": 1_700_000_000 + at}).to_string();
    app.kafka.produce(&app.input, edges.map(|edge| Outgoing::new("g", record(edge))));
    let _instance = app.start();
    let [alert, node] = ["alerts", "nodes"].map(|role| {
        let mut records = app.kafka.follow(&app.topic(role));
        let first = &records.until("a record", |records| !records.is_empty())[0];
        from_avro(first, &registry.latest(&format!("{}-value", app.topic(role))).unwrap())
    });
    assert_eq!(
        (&alert["nodes"], &alert["edges"][0]),
        (&json!(["mule", "x", "y", "z"]), &json!(["x", "mule"]))
    );
    assert_eq!((&node["node"], &node["degree"]["value"]), (&json!("a"), &json!(1.0)));
}
