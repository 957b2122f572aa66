//! Wiring only: the mock cluster has no transactions.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use rdkafka::{
    ClientConfig,
    mocking::MockCluster,
    producer::{BaseProducer, BaseRecord, DefaultProducerContext, Producer},
};

use super::FollowerLoop;
use crate::{
    config::Settings,
    graph::{Estimate, EstimateRecord, Source},
    kafka::subscriber::{StartAt, Subscriber},
    limits::RECENT_ESTIMATES,
    output::{Output, avro},
    service::cache::EstimateCache,
};

const DEADLINE: Duration = Duration::from_secs(120);

struct Estimates {
    producer: BaseProducer,
    settings: Settings,
    sent: i64,
    _cluster: MockCluster<'static, DefaultProducerContext>,
}

impl Estimates {
    fn new() -> Self {
        let cluster = MockCluster::new(1).unwrap();
        let mut settings = Settings::default();
        settings.kafka.brokers = cluster.bootstrap_servers();
        cluster.create_topic(&settings.estimates_topic(), 2, 1).unwrap();
        let mut config = ClientConfig::new();
        config.set("bootstrap.servers", &settings.kafka.brokers).set("compression.type", "lz4");
        Self { producer: config.create().unwrap(), settings, sent: 0, _cluster: cluster }
    }

    fn send(&mut self, key: &str, value: &[u8]) {
        self.sent += 1;
        let topic = self.settings.estimates_topic();
        let record = BaseRecord::to(&topic).key(key).payload(value).partition(1).timestamp(self.sent);
        self.producer.send(record).unwrap();
    }

    /// `count` estimates of a graph, as from one partition of the input.
    fn publish(&mut self, graph: &str, partition: i32, count: i64) {
        for _ in 0..count {
            let source = Some(Source { topic: "edges".into(), partition, since: 0, offset: self.sent });
            let record = EstimateRecord { source, ..EstimateRecord::new(graph, Estimate::default()) };
            self.send(graph, &serde_json::to_vec(&record).unwrap());
        }
        self.producer.flush(DEADLINE).unwrap();
    }

    fn follow(&self) -> (FollowerLoop, Subscriber, Arc<EstimateCache>) {
        let cache = Arc::new(EstimateCache::new(&self.settings, Arc::default()));
        let work = FollowerLoop::new(self.settings.clone(), Arc::default(), Some(cache.clone()));
        (work, Subscriber::unassigned(&self.settings).unwrap(), cache)
    }
}

fn has(cache: &EstimateCache, graph: &str, published: i64) -> bool {
    cache.latest(graph).is_some_and(|entry| entry.updated >= published)
}

fn until<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        assert!(start.elapsed() < DEADLINE, "timed out");
        if let Some(found) = attempt() {
            return found;
        }
    }
}

#[test]
fn a_reader_begins_where_it_is_told_and_goes_on_after_a_bad_record() {
    let mut estimates = Estimates::new();
    estimates.publish("old", 0, 1);
    let mut readers =
        [StartAt::Earliest, StartAt::Latest].map(|at| Subscriber::open(&estimates.settings, at).unwrap());
    estimates.send("new", b"{}");
    estimates.publish("new", 0, 1);
    let mut next = |index: usize| {
        let result = until(|| readers[index].poll(Duration::from_millis(50)).transpose());
        result.map_or_else(|error| error.to_string(), |published| published.record.graph)
    };
    assert_eq!(next(0), "old");
    assert!(next(1).starts_with("offset 1 in partition 1 of the estimates topic is not an estimate"));
    assert_eq!(next(1), "new");
}

#[test]
fn an_estimate_in_avro_is_read_too() {
    let mut estimates = Estimates::new();
    let (record, mut bytes) = (EstimateRecord::new("g", Estimate::default()), Vec::new());
    avro::encode(Output::Estimate(&record), 7, &mut bytes);
    estimates.send("g", &bytes);
    let mut reader = Subscriber::open(&estimates.settings, StartAt::Earliest).unwrap();
    assert_eq!(until(|| reader.poll(Duration::from_millis(50)).unwrap()).record, record);
}

#[test]
fn a_quiet_graph_is_found_behind_a_backlog() {
    let mut estimates = Estimates::new();
    estimates.publish("quiet", 0, 3);
    estimates.publish("busy", 0, 2 * RECENT_ESTIMATES);
    let (mut work, mut reader, cache) = estimates.follow();
    until(|| {
        work.step(&mut reader).unwrap();
        (has(&cache, "quiet", 3) && has(&cache, "busy", estimates.sent)).then_some(())
    });
}

#[test]
fn a_follower_that_falls_behind_skips_ahead_and_then_fills_the_gap() {
    let mut estimates = Estimates::new();
    estimates.publish("quiet", 0, 1);
    let (mut work, mut reader, cache) = estimates.follow();
    until(|| work.step(&mut reader).ok().filter(|_| has(&cache, "quiet", 1)));
    estimates.publish("quiet", 0, 1);
    estimates.publish("busy", 0, 2 * RECENT_ESTIMATES);
    work.check(&mut reader).unwrap();
    work.check(&mut reader).unwrap();
    assert_eq!(reader.next[1], estimates.sent - RECENT_ESTIMATES / 2);
    until(|| work.step(&mut reader).ok().filter(|_| has(&cache, "quiet", 2)));
}
