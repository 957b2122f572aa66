//! The client and the decoder together, against a stand-in, on bytes from Confluent's own serializers.

#[path = "../../../../tests/support/issuer.rs"]
mod issuer;
mod logins;
mod replicas;
#[path = "../../../../tests/support/registry.rs"]
mod stand_in;
#[path = "../../../../tests/support/web.rs"]
mod web;

use std::{fs, path::Path, thread};

use openssl::ssl::SslVerifyMode;

use self::stand_in::{AVRO_EDGE, Outage, avro_edge, framed};
use super::*;
use crate::input::{
    Changes, Decoder, Mapping, Record,
    fuzz::fixtures::{CONFLUENT, Fixture},
};

fn settings(url: &str) -> config::Registry {
    config::Registry { urls: vec![url.to_owned()], ..Default::default() }
}

fn decoder(settings: &config::Registry, mapping: &Mapping) -> Decoder {
    Decoder::new(mapping, Some(Arc::new(Registry::new(settings).unwrap()))).unwrap()
}

/// The edges as `source target`, with commas between.
fn read(decoder: &mut Decoder, record: &Record) -> Result<String, DecodeError> {
    let mut out = Changes::default();
    decoder.decode(record, &mut out)?;
    Ok(crate::input::fuzz::summary(&out))
}

fn read_value(decoder: &mut Decoder, value: &[u8]) -> Result<String, DecodeError> {
    read(decoder, &Record { value: Some(value), ..Record::default() })
}

/// Holds the fixture's schemas. A registry shows Protobuf as source text, unless asked for what was sent.
fn confluent(as_source: bool) -> stand_in::Registry {
    let server = stand_in::Registry::start();
    for schema in CONFLUENT["schemas"].as_array().unwrap() {
        let (mut schema, subject) = (schema.clone(), schema["subject"].as_str().unwrap());
        if as_source && schema["schemaType"] == "PROTOBUF" {
            let file = if subject == "party.proto" { subject } else { "events.proto" };
            schema["schema"] =
                fs::read_to_string(Path::new("tests/fixtures/confluent").join(file)).unwrap().into();
        }
        server.add(subject, schema);
    }
    server
}

#[test]
fn confluents_own_bytes_are_read_in_every_format() {
    let payment = "source=/payer/id target=/payee/id time=/at graph=/region";
    let paid = "a b @1769860800000 in SOUTH";
    for server in [confluent(false), confluent(true)] {
        for (name, mapping, expected) in [
            ("avro", "", "-1 9007199254740993"),
            ("avro_header", "", "3 4"),
            ("avro_evolved", "", "5 Zoë"),
            ("avro_reference", payment, paid),
            ("avro_logical", "", "-300 00000000-0000-0000-0000-000000000001"),
            ("debezium_create", "", "1 2"),
            ("debezium_delete", "", "remove 1 2"),
            ("keyed", "source=key target=/followed", "42 43"),
            ("keyed", "source=key:/id target=/followed", "42 43"),
            ("protobuf", "", "0 -7"),
            ("protobuf_second", payment, paid),
            ("protobuf_second", "edges=/follows graph=/labels/shop", "1 2 in s1, 0 0 in s1"),
            ("protobuf_nested", "source=/from target=/to", "a 1, a 18446744073709551615"),
            ("protobuf_header", payment, paid),
            ("json_schema", "", "a 7"),
        ] {
            let mut decoder = decoder(&settings(&server.url), &crate::input::fuzz::mapping(mapping));
            assert_eq!(read(&mut decoder, &Fixture::named(name).record()).as_deref(), Ok(expected), "{name}");
        }
    }
}

#[test]
fn a_framed_key_names_its_graph_by_what_it_holds() {
    let server = confluent(true);
    let (mut decoder, mut name) = (decoder(&settings(&server.url), &Mapping::default()), String::new());
    for (fixture, expected) in [
        ("keyed", "42"),
        ("string_key", "tenant-1"),
        ("header_key", "tenant-2"),
        ("two_field_key", r#"{"a":1,"b":"x"}"#),
    ] {
        decoder.key_name(&Fixture::named(fixture).record(), &mut name).unwrap();
        assert_eq!(name, expected);
    }
    // A Java long whose first bytes read as schema 1, or as a schema that there isn't.
    for (key, expected) in [(0x0100_0000_i64, "hex:0000000001000000"), (1 << 40, "hex:0000010000000000")] {
        decoder.key_name(&Record { key: Some(&key.to_be_bytes()), ..Record::default() }, &mut name).unwrap();
        assert_eq!(name, expected);
    }
}

#[test]
fn a_schema_is_fetched_once_for_all_decoders_and_outlasts_an_outage() {
    let server = stand_in::Registry::start();
    let edge = avro_edge(server.add_avro("edges-value", AVRO_EDGE), "a", "b");
    let registry: Arc<dyn SchemaSource> = Arc::new(Registry::new(&settings(&server.url)).unwrap());
    for _ in 0..2 {
        let mut decoder = Decoder::new(&Mapping::default(), Some(registry.clone())).unwrap();
        assert_eq!(read_value(&mut decoder, &edge).as_deref(), Ok("a b"));
        server.set_outage(Some(Outage::Hangup));
    }
    assert_eq!(server.requests(), ["GET /schemas/ids/1"]);
}

#[test]
fn no_outage_makes_a_good_record_bad() {
    let server = stand_in::Registry::start();
    let edge = avro_edge(server.add_avro("edges-value", AVRO_EDGE), "a", "b");
    let statuses = [200, 302, 401, 403, 404, 408, 429, 500, 503].map(Outage::Status);
    let mut decoders = Vec::new();
    for outage in statuses.into_iter().chain([Outage::Hangup]) {
        server.set_outage(Some(outage));
        let mut decoder = decoder(&settings(&server.url), &Mapping::default());
        let error = read_value(&mut decoder, &edge).unwrap_err();
        assert!(
            matches!(&error, DecodeError::Unavailable(cause) if cause.contains(&server.url)),
            "{error:?}"
        );
        decoders.push(decoder);
    }
    server.set_outage(None);
    thread::sleep(FAILURE_STANDS);
    decoders.iter_mut().for_each(|decoder| assert_eq!(read_value(decoder, &edge).as_deref(), Ok("a b")));
}

#[test]
fn an_unknown_schema_or_a_damaged_payload_is_bad() {
    let server = confluent(true);
    let mut decoder = decoder(&settings(&server.url), &Mapping::default());
    for (value, cause) in [
        (framed(999, b"x"), "the registry has no schema 999"),
        (framed(1, &[2]), "not Avro of schema 1: it ends too soon"),
        (framed(1, &[2, 4, 6]), "1 bytes are left over"),
        (Fixture::named("avro_null").record().value.unwrap().to_vec(), "the target is null"),
    ] {
        let error = read_value(&mut decoder, &value).unwrap_err();
        assert!(matches!(&error, DecodeError::Bad(said) if said.contains(cause)), "{error:?}");
    }
}

#[test]
fn wrong_credentials_are_bad_settings_and_are_never_shown() {
    let server = stand_in::Registry::start();
    server.require("Basic YWRhOnNAY3JldA==");
    let check = |password: &str| {
        let (username, password) = (Some("ada".into()), Some(password.into()));
        Registry::new(&config::Registry { username, password, ..settings(&server.url) }).unwrap().check()
    };
    check("s@cret").unwrap();
    let refusal = check("mistaken").unwrap_err().downcast::<BadSettings>().unwrap().0;
    assert!(
        refusal.contains("401") && refusal.contains("registry.password") && !refusal.contains("mistaken"),
        "{refusal}"
    );
}

#[test]
fn a_registry_that_says_when_to_come_back_is_not_asked_sooner() {
    let server = stand_in::Registry::start();
    server.set_outage(Some(Outage::RateLimit));
    let registry = Registry::new(&settings(&server.url)).unwrap();
    for id in 1..=3 {
        assert!(matches!(registry.schema(SchemaId::Number(id)), Err(DecodeError::Unavailable(_))));
    }
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn a_reference_is_in_the_context_of_the_subject_that_makes_it() {
    let server = stand_in::Registry::start();
    let referring = |text: &str, subject: &str| serde_json::json!({"schema": text, "references": [{"name": "n", "subject": subject, "version": 1}]});
    server.add_avro("party", "another party");
    server.add_avro(":.bank:party", "the bank's party");
    server.add(":.bank:account", referring("the bank's account", "party"));
    let id = server.add("edges-value", referring("a payment", ":.bank:account"));
    let schema = Registry::new(&settings(&server.url)).unwrap().schema(SchemaId::Number(id)).unwrap();
    assert_eq!(schema.references, ["the bank's party", "the bank's account"]);
}

#[test]
fn a_subject_that_refuses_the_schema_is_bad_settings_and_an_outage_is_not() {
    let server = stand_in::Registry::start();
    let registry = Registry::new(&settings(&server.url)).unwrap();
    for (status, is_lasting) in [(409, true), (422, true), (500, false)] {
        server.set_outage(Some(Outage::Status(status)));
        assert_eq!(registry.register("a-value", AVRO_EDGE).unwrap_err().is::<BadSettings>(), is_lasting);
    }
}

#[test]
fn a_schema_that_is_there_is_not_registered_again() {
    let server = stand_in::Registry::start();
    let registry = Registry::new(&settings(&server.url)).unwrap();
    assert_eq!([(); 2].map(|()| registry.register("a.b-value", AVRO_EDGE).unwrap()), [1, 1]);
    assert_eq!(server.latest("a.b-value"), Some((1, AVRO_EDGE.to_owned())));
    assert_eq!(server.requests().iter().filter(|request| request.ends_with("/versions")).count(), 1);
}

#[test]
fn over_tls_each_side_checks_the_other() {
    let identity = web::Identity::self_signed();
    let mut acceptor = identity.acceptor();
    acceptor.cert_store_mut().add_cert(identity.certificate.clone()).unwrap();
    acceptor.set_verify(SslVerifyMode::PEER | SslVerifyMode::FAIL_IF_NO_PEER_CERT);
    let server = stand_in::Registry::start_with(Some(acceptor.build()));

    let (certificate, key) = (identity.file(), tempfile::NamedTempFile::new().unwrap());
    fs::write(&key, identity.key.private_key_to_pem_pkcs8().unwrap()).unwrap();
    let (pem, key_file) = (Some(certificate.path().to_owned()), Some(key.path().to_owned()));
    let full =
        config::Registry { ca_file: pem.clone(), certificate_file: pem, key_file, ..settings(&server.url) };
    let check = |settings: config::Registry| {
        Registry::new(&settings).unwrap().check().map(drop).map_err(|error| error.to_string())
    };
    assert_eq!(check(full.clone()), Ok(()));
    assert!(check(config::Registry { ca_file: None, ..full.clone() }).unwrap_err().contains("certificate"));
    assert!(check(config::Registry { certificate_file: None, ..full }).is_err());
}
