//! The promises of the harness that the other tests rest on.

use rdkafka::producer::{BaseRecord, DefaultProducerContext, Producer, ThreadedProducer};

use crate::support::{Cluster, Outgoing, PATIENCE, shared};

#[test]
fn a_reader_sees_no_aborted_record() {
    let kafka = shared();
    let topic = kafka.topic("aborted", 2);
    let producer: ThreadedProducer<DefaultProducerContext> =
        kafka.client_config().set("transactional.id", &topic).create().unwrap();
    producer.init_transactions(PATIENCE).unwrap();
    producer.begin_transaction().unwrap();
    producer.send(BaseRecord::to(&topic).key("k").payload("aborted").partition(1)).unwrap();
    producer.flush(PATIENCE).unwrap();
    producer.abort_transaction(PATIENCE).unwrap();
    kafka.produce(&topic, [Outgoing::new("k", "kept").to(1)]);
    let values: Vec<_> = kafka.read(&topic).into_iter().map(|record| record.value.unwrap()).collect();
    assert_eq!(values, [b"kept"]);
}

#[test]
fn a_killed_broker_comes_back_with_its_records() {
    let mut cluster = Cluster::start(1, &[]);
    let topic = cluster.topic("kept", 1);
    cluster.produce(&topic, [Outgoing::keyless("1 2")]);
    cluster.kill(0);
    assert!(std::net::TcpStream::connect(&cluster.brokers).is_err());
    cluster.restart(0);
    assert_eq!(cluster.read(&topic).len(), 1);
}
