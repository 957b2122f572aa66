//! The service with a real schema registry.

use serde_json::{Value, json};

use crate::{
    formats::from_avro,
    support::{
        Apicurio, App, Outgoing, Process, Record,
        registry::{AVRO_EDGE, avro_edge, framed},
        shared,
    },
};

const AVRO_PARTY: &str =
    r#"{"type": "record", "name": "Party", "fields": [{"name": "id", "type": "string"}]}"#;
const AVRO_PAYMENT: &str = r#"{"type": "record", "name": "Payment",
    "fields": [{"name": "src", "type": "Party"}, {"name": "dst", "type": "Party"}]}"#;
const PROTO_EDGE: &str = r#"syntax = "proto3"; message Edge { string src = 1; string dst = 2; }"#;
const PROTO_PARTY: &str = r#"syntax = "proto3"; message Party { string id = 1; }"#;
const PROTO_PAYMENT: &str =
    r#"syntax = "proto3"; import "party.proto"; message Payment { Party src = 1; Party dst = 2; }"#;

fn app(registry: &Apicurio) -> App {
    App::new(shared(), 1).set(&format!("registry.url={}", registry.url)).set("registry.schema_wait=1s")
}

fn reference(name: &str, subject: &str) -> Value {
    json!([{"name": name, "subject": subject, "version": 1}])
}

/// Protobuf's first message, with these two fields.
fn protobuf(id: u32, fields: [&[u8]; 2]) -> Vec<u8> {
    let field = |number: u8, bytes: &[u8]| [&[number << 3 | 2, bytes.len() as u8], bytes].concat();
    framed(id, &[vec![0], field(1, fields[0]), field(2, fields[1])].concat())
}

fn reasons(app: &App) -> Vec<String> {
    let letters = app.kafka.read(&app.topic("dead-letters"));
    letters.iter().filter_map(|letter| letter.header("__connect.errors.exception.message")).collect()
}

#[test]
fn avro_and_protobuf_are_read_and_avro_output_is_registered_once() {
    let registry = Apicurio::start();
    let app = app(&registry).set("output.format=avro");
    let avro = registry.add("avro-value", json!({"schema": AVRO_EDGE}));
    let proto = registry.add("proto-value", json!({"schemaType": "PROTOBUF", "schema": PROTO_EDGE}));
    let send = |values: Vec<Vec<u8>>| {
        app.kafka.produce(&app.input, values.into_iter().map(|value| Outgoing::new("g", value)));
    };
    let subject = format!("/subjects/{}-value/versions", app.topic("estimates"));
    let count_to = |records: u64| {
        let instance = app.start();
        let mut estimates = app.kafka.follow(&app.topic("estimates"));
        let latest = registry.get(&format!("{subject}/latest"));
        let schema = (latest["id"].as_u64().unwrap() as u32, latest["schema"].as_str().unwrap().to_owned());
        let last = |all: &[Record]| all.last().map(|record| from_avro(record, &schema)).unwrap_or_default();
        let estimate = last(estimates.until("the last edge", |all| last(all)["records"] == records));
        instance.leave();
        estimate
    };

    send(vec![avro_edge(avro, "a", "b"), framed(999, b"?"), protobuf(proto, [b"b", b"c"])]);
    Process::run(&mut app.command("check", &[])).expect(0, &["hold 2 edges", "has no schema 999"]);
    assert_eq!(count_to(2)["wedges"]["value"], 1.0);
    assert_eq!(reasons(&app), ["the registry has no schema 999"]);

    send(vec![protobuf(proto, [b"c", b"a"])]);
    assert_eq!(count_to(3)["triangles"]["value"], 1.0);
    assert_eq!(registry.get(&subject), json!([1]));

    let root = registry.url.trim_end_matches("/apis/ccompat/v6");
    for url in [root.to_owned(), format!("{}/more", registry.url)] {
        Process::run(&mut app.command("check", &[&format!("registry.url={url}")]))
            .expect(1, &["404", "check registry.url"]);
    }
}

#[test]
fn references_are_followed_and_a_deleted_one_makes_a_dead_letter() {
    let registry = Apicurio::start();
    let app = app(&registry).set("input.source=/src/id").set("input.target=/dst/id");
    let payment = |party: &str, subject: &str| {
        registry.add(subject, json!({"schema": AVRO_PARTY.replace("Party", party)}));
        let schema = AVRO_PAYMENT.replace("Party", party);
        registry
            .add(&format!("to-{subject}"), json!({"schema": schema, "references": reference(party, subject)}))
    };
    let (avro, orphan) = (payment("Party", "party"), payment("Gone", "gone"));
    registry.delete("gone");
    registry.add("party.proto", json!({"schemaType": "PROTOBUF", "schema": PROTO_PARTY}));
    let references = reference("party.proto", "party.proto");
    let proto = registry.add(
        "proto-value",
        json!({"schemaType": "PROTOBUF", "schema": PROTO_PAYMENT, "references": references}),
    );
    // Byte 1 and a GUID, for which this registry has no route.
    let by_guid = [[1; 17].as_slice(), b"?"].concat();
    let values = [
        avro_edge(avro, "a", "b"),
        avro_edge(orphan, "x", "y"),
        by_guid,
        protobuf(proto, [b"\x0a\x01b", b"\x0a\x01c"]),
        avro_edge(avro, "c", "a"),
    ];
    app.kafka.produce(&app.input, values.map(|value| Outgoing::new("g", value)));
    let _instance = app.start();
    assert_eq!(app.await_records("g", 3)["triangles"]["value"], 1);
    let [orphaned, unknown] = reasons(&app).try_into().unwrap();
    assert!(
        orphaned.contains(&format!("schema {orphan} refers to")) && orphaned.contains("'gone'"),
        "{orphaned}"
    );
    assert!(unknown.starts_with("the registry has no schema 01010101-"), "{unknown}");
}
