//! librdkafka's embedded cluster, for the demo. It proves no guarantee: it fences nobody and keeps little.

use std::{mem::ManuallyDrop, sync::Arc};

use anyhow::Context as _;
use rdkafka::{
    mocking::MockCluster,
    producer::{BaseRecord, DefaultProducerContext, ThreadedProducer},
};

use super::client::{self, Context};
use crate::config::{ClientKind, Settings};

/// A broker on loopback that lasts as long as the process, and a producer to its input topic.
pub(crate) struct EmbeddedCluster {
    producer: ManuallyDrop<Arc<ThreadedProducer<Context>>>,
    input: String,
}

impl EmbeddedCluster {
    /// Starts the broker, makes the topics, and points `settings` at them.
    pub(crate) fn start(settings: &mut Settings, input: &str) -> anyhow::Result<Self> {
        let cluster =
            MockCluster::<DefaultProducerContext>::new(1).context("can't start the embedded cluster")?;
        let cluster = ManuallyDrop::new(cluster);
        settings.kafka.brokers = cluster.bootstrap_servers();
        // Its transaction markers have no checksum.
        settings.kafka.properties.set("check.crcs", "false").map_err(anyhow::Error::msg)?;
        settings.input.topics = vec![input.to_owned()];
        for topic in settings.own_topics().iter().chain(&settings.input.topics) {
            cluster.create_topic(topic, 1, 1).with_context(|| format!("can't make the topic {topic}"))?;
        }
        let mut config = client::config(settings, ClientKind::Producer);
        config.set("queue.buffering.max.messages", "1000000");
        let producer = client::producer(settings, &config, Context::new(settings))?;
        Ok(Self { producer: ManuallyDrop::new(producer), input: input.to_owned() })
    }

    /// The cluster keeps about 5 MiB of a partition, so don't send much more than has been read.
    pub(crate) fn send(&self, key: &str, value: &str) -> anyhow::Result<()> {
        let record = BaseRecord::to(&self.input).key(key).payload(value);
        self.producer.send(record).map_err(|(error, _)| error).context("can't write to the embedded cluster")
    }
}
