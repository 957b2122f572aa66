//! Writing records, and reading them as a `read_committed` subscriber does.

use std::{
    sync::Mutex,
    time::{Duration, Instant},
};

use rdkafka::{
    ClientContext, Message, Offset, TopicPartitionList,
    consumer::{BaseConsumer, Consumer},
    error::{KafkaError, RDKafkaErrorCode},
    message::Headers,
    producer::{BaseProducer, BaseRecord, DeliveryResult, Producer, ProducerContext},
};

use super::{Kafka, PATIENCE, kafka::watermarks, wait_for, wait_until};

/// A record to write. Without a partition it goes where a Java client would put it.
#[derive(Clone, Debug, Default)]
pub struct Outgoing {
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub partition: Option<i32>,
    pub timestamp: Option<i64>,
}

impl Outgoing {
    pub fn new(key: impl Into<Vec<u8>>, value: impl Into<Vec<u8>>) -> Self {
        Self { key: Some(key.into()), ..Self::keyless(value) }
    }

    pub fn keyless(value: impl Into<Vec<u8>>) -> Self {
        Self { value: Some(value.into()), ..Self::default() }
    }

    pub fn to(self, partition: i32) -> Self {
        Self { partition: Some(partition), ..self }
    }

    pub fn at(self, millis: i64) -> Self {
        Self { timestamp: Some(millis), ..self }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    pub partition: i32,
    pub offset: i64,
    pub timestamp: Option<i64>,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Vec<(String, Vec<u8>)>,
}

impl Record {
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(self.value.as_ref().expect("a tombstone")).unwrap()
    }

    pub fn header(&self, name: &str) -> Option<String> {
        let (_, value) = self.headers.iter().find(|(key, _)| key == name)?;
        Some(String::from_utf8_lossy(value).into_owned())
    }
}

#[derive(Default)]
struct Deliveries(Mutex<Option<KafkaError>>);

impl ClientContext for Deliveries {}

impl ProducerContext for Deliveries {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        if let Err((error, _)) = result {
            *self.0.lock().unwrap() = Some(error.clone());
        }
    }
}

impl Kafka {
    /// Writes each record once and in order, and returns when all are acknowledged.
    pub fn produce(&self, topic: &str, records: impl IntoIterator<Item = Outgoing>) {
        let mut config = self.client_config();
        config.set("enable.idempotence", "true").set("partitioner", "murmur2_random");
        config.set("message.max.bytes", "20000000");
        let producer: BaseProducer<Deliveries> = config.create_with_context(Deliveries::default()).unwrap();
        // Knowing the cluster lets the producer ask for its id at once, not half a second later.
        let _ = producer.client().fetch_metadata(Some(topic), PATIENCE);
        for outgoing in records {
            let mut record = BaseRecord::<[u8], [u8]>::to(topic);
            (record.key, record.payload) = (outgoing.key.as_deref(), outgoing.value.as_deref());
            (record.partition, record.timestamp) = (outgoing.partition, outgoing.timestamp);
            while let Err((error, unsent)) = producer.send(record) {
                assert_eq!(error.rdkafka_error_code(), Some(RDKafkaErrorCode::QueueFull), "{error}");
                producer.poll(Duration::from_millis(10));
                record = unsent;
            }
        }
        producer.flush(PATIENCE).unwrap();
        assert_eq!(*producer.context().0.lock().unwrap(), None);
    }

    /// All that is committed, once the transactions that are open now have ended. By partition, then offset.
    pub fn read(&self, topic: &str) -> Vec<Record> {
        let (mut subscriber, observer) = (self.subscribe(topic), self.observer("observer"));
        let ends: Vec<i64> =
            (0..subscriber.ended.len()).map(|at| watermarks(&observer, topic, at as i32).1).collect();
        for (partition, end) in ends.into_iter().enumerate() {
            wait_until("open transactions to end", || {
                watermarks(&subscriber.consumer, topic, partition as i32).1 >= end
            });
        }
        subscriber.assign(topic);
        subscriber.poll_until("the end of a topic", |subscriber| subscriber.ended.iter().all(|ended| *ended));
        subscriber.records.sort_by_key(|record| (record.partition, record.offset));
        subscriber.records
    }

    /// Follows a topic from its start, waiting for it to exist.
    pub fn follow(&self, topic: &str) -> Subscriber {
        let subscriber = self.subscribe(topic);
        subscriber.assign(topic);
        subscriber
    }

    fn subscribe(&self, topic: &str) -> Subscriber {
        let partitions = wait_for(topic, || Some(self.partitions(topic)).filter(|count| *count > 0));
        let mut config = self.client_config();
        config.set("group.id", "subscriber").set("enable.auto.commit", "false");
        config.set("isolation.level", "read_committed").set("enable.partition.eof", "true");
        config
            .set("auto.offset.reset", "earliest")
            .set("fetch.wait.max.ms", "100")
            .set("fetch.queue.backoff.ms", "10");
        Subscriber {
            consumer: config.create().unwrap(),
            ended: vec![false; partitions as usize],
            records: Vec::new(),
        }
    }
}

pub struct Subscriber {
    consumer: BaseConsumer,
    ended: Vec<bool>,
    /// All that it has read, in the order of arrival.
    pub records: Vec<Record>,
}

impl Subscriber {
    /// Reads until all the records so far satisfy `holds`.
    #[track_caller]
    pub fn until(&mut self, what: &str, mut holds: impl FnMut(&[Record]) -> bool) -> &[Record] {
        self.poll_until(what, |subscriber| holds(&subscriber.records));
        &self.records
    }

    /// Reads what has arrived, and returns the new records.
    pub fn poll(&mut self) -> &[Record] {
        let (known, started) = (self.records.len(), Instant::now());
        let slice = Duration::from_millis(50);
        while let Some(outcome) =
            slice.checked_sub(started.elapsed()).and_then(|left| self.consumer.poll(left))
        {
            match outcome {
                Ok(message) => self.records.push(Record {
                    partition: message.partition(),
                    offset: message.offset(),
                    timestamp: message.timestamp().to_millis(),
                    key: message.key().map(Vec::from),
                    value: message.payload().map(Vec::from),
                    headers: (message.headers().iter().flat_map(|headers| headers.iter()))
                        .map(|header| (header.key.to_owned(), header.value.unwrap_or_default().to_vec()))
                        .collect(),
                }),
                Err(KafkaError::PartitionEOF(partition)) => self.ended[partition as usize] = true,
                // Brokers come and go in these tests, and the client finds them again by itself.
                Err(_) => {}
            }
        }
        &self.records[known..]
    }

    #[track_caller]
    fn poll_until(&mut self, what: &str, mut holds: impl FnMut(&Self) -> bool) {
        let started = Instant::now();
        while !holds(self) {
            let last = self.records.last().and_then(|record| record.value.as_deref()).unwrap_or_default();
            let last = String::from_utf8_lossy(&last[..last.len().min(600)]);
            assert!(started.elapsed() < PATIENCE, "waited in vain for {what}; the last record was {last}");
            self.poll();
        }
    }

    fn assign(&self, topic: &str) {
        let mut partitions = TopicPartitionList::new();
        partitions.add_partition_range(topic, 0, self.ended.len() as i32 - 1);
        partitions.set_all_offsets(Offset::Beginning).unwrap();
        self.consumer.assign(&partitions).unwrap();
    }
}
