//! When a schema is given up.

use std::{
    net::TcpStream,
    sync::atomic::{AtomicUsize, Ordering},
};

use serde_json::json;

use super::*;

const FIRST: SchemaId = SchemaId::Number(1);

fn client(replicas: &[&stand_in::Registry]) -> Registry {
    let urls = replicas.iter().map(|replica| replica.url.clone()).collect();
    Registry::new(&config::Registry { urls, ..Default::default() }).unwrap()
}

fn holding_one() -> stand_in::Registry {
    let server = stand_in::Registry::start();
    server.add_avro("edges-value", AVRO_EDGE);
    server
}

#[test]
fn a_schema_is_given_up_only_when_every_replica_has_denied_it_twice() {
    let (first, second) = (stand_in::Registry::start(), stand_in::Registry::start());
    let answer = client(&[&first, &second]).schema(FIRST);
    assert_eq!(answer, Err(DecodeError::Bad("the registry has no schema 1".into())));
    assert_eq!([first.requests(), second.requests()], [["GET /schemas/ids/1"; 2]; 2]);
}

#[test]
fn one_denial_costs_no_schema() {
    let server = holding_one();
    server.deny_next(1);
    assert!(client(&[&server]).schema(FIRST).is_ok());
}

#[test]
fn the_second_question_can_reach_another_replica_behind_a_load_balancer() {
    let (replicas, turn) = ([stand_in::Registry::start(), holding_one()], AtomicUsize::new(0));
    let balancer = web::Listener::start(move |client| {
        let url = &replicas[turn.fetch_add(1, Ordering::SeqCst) % 2].url;
        let server = TcpStream::connect(url.trim_start_matches("http://")).unwrap();
        web::pipe(&client, &server);
        web::pipe(&server, &client);
    });
    assert!(Registry::new(&settings(&format!("http://{}", balancer.address))).unwrap().schema(FIRST).is_ok());
}

#[test]
fn a_replica_that_lags_fails_or_refuses_is_passed_over_from_then_on() {
    for outage in
        [401, 403, 404, 429, 503].map(|status| Some(Outage::Status(status))).into_iter().chain([None])
    {
        let (first, second) = (stand_in::Registry::start(), holding_one());
        first.set_outage(outage);
        let registry = client(&[&first, &second]);
        assert!(registry.schema(FIRST).is_ok(), "{outage:?}");
        let asked = first.requests();
        assert_eq!(registry.register("edges-value", AVRO_EDGE).unwrap(), 1);
        assert_eq!(first.requests(), asked);
    }
}

#[test]
fn a_replica_that_gives_no_answer_of_its_own_is_named_and_waited_for() {
    let outages =
        [401, 403, 404, 503].map(Outage::Status).into_iter().chain([Outage::Hangup, Outage::RateLimit]);
    for outage in outages {
        let (lacking, silent) = (stand_in::Registry::start(), holding_one());
        silent.set_outage(Some(outage));
        for replicas in [[&lacking, &silent], [&silent, &lacking]] {
            let registry = client(&replicas);
            for id in [FIRST, SchemaId::Number(2), SchemaId::Guid([7; 16])] {
                let error = registry.schema(id).unwrap_err();
                let names = |cause: &str| cause.contains(&format!("{} ", silent.url));
                assert!(
                    matches!(&error, DecodeError::Unavailable(cause) if names(cause)),
                    "{outage:?}: {error:?}"
                );
            }
        }
    }
}

#[test]
fn one_replicas_call_for_a_rest_does_not_silence_the_others() {
    let (open, busy) = (stand_in::Registry::start(), stand_in::Registry::start());
    open.set_outage(Some(Outage::Hangup));
    busy.set_outage(Some(Outage::RateLimit));
    let registry = client(&[&open, &busy]);
    assert!(registry.schema(SchemaId::Number(2)).is_err());
    open.set_outage(None);
    open.add_avro("edges-value", AVRO_EDGE);
    assert!(registry.schema(FIRST).is_ok());
    assert_eq!(busy.requests().len(), 1);
}

#[test]
fn a_reference_is_given_up_by_the_same_rule_and_by_name() {
    let referring =
        json!({"schema": "a payment", "references": [{"name": "n", "subject": "party", "version": 2}]});
    let [no_subject, no_version, whole] = [0, 1, 2].map(|versions| {
        let server = stand_in::Registry::start();
        server.add("edges-value", referring.clone());
        (1..=versions).for_each(|version| _ = server.add_avro("party", &format!("party {version}")));
        server
    });
    let missing = "the registry has no version 2 of the subject party, which schema 1 refers to";
    assert_eq!(client(&[&no_subject, &no_version]).schema(FIRST), Err(DecodeError::Bad(missing.into())));
    let all = [&no_subject, &no_version, &whole];
    assert_eq!(client(&all).schema(FIRST).unwrap().references, ["party 2"]);
    whole.set_outage(Some(Outage::Status(503)));
    assert!(matches!(client(&all).schema(FIRST), Err(DecodeError::Unavailable(_))));
}

#[test]
fn a_schema_is_registered_at_a_replica_that_will_take_it() {
    let (refusing, willing) = (stand_in::Registry::start(), stand_in::Registry::start());
    refusing.set_outage(Some(Outage::Status(401)));
    assert_eq!(client(&[&refusing, &willing]).register("a-value", AVRO_EDGE).unwrap(), 1);
    willing.set_outage(Some(Outage::Status(503)));
    let error = client(&[&refusing, &willing]).register("a-value", AVRO_EDGE).unwrap_err();
    assert!(!error.is::<BadSettings>(), "the other may yet take it: {error}");
}
