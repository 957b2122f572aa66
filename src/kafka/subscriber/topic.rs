//! A `read_committed` consumer of the estimates topic, which can also say where other topics begin and end.

use std::{ops::Range, ptr, sync::Arc, time::Duration};

use anyhow::{Context as _, bail};
use rdkafka::{
    Offset, TopicPartitionList, bindings as native,
    consumer::{BaseConsumer, Consumer},
    error::{KafkaError, RDKafkaErrorCode},
    message::BorrowedMessage,
};

use crate::{
    config::{ClientKind, Settings},
    engine::{OffsetMetadata, TopicPartition},
    kafka::client::{self, Context},
};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);

/// The bound is on compressed bytes, and estimates compress very well.
pub(crate) const SMALL_FETCHES: (&str, &str) = ("max.partition.fetch.bytes", "131072");

pub(crate) struct OutputConsumer {
    consumer: Arc<BaseConsumer<Context>>,
    name: String,
}

impl OutputConsumer {
    pub(crate) fn new(settings: &Settings) -> anyhow::Result<Self> {
        let mut config = client::config(settings, ClientKind::Consumer);
        // librdkafka assigns nothing without a group's name. This client neither joins it nor commits.
        config
            .set("group.id", &settings.app)
            .remove("group.instance.id")
            .set("fetch.wait.max.ms", "500")
            .set("auto.offset.reset", "earliest")
            .set("queued.max.messages.kbytes", "4096")
            .set("queued.min.messages", "2000")
            .set("fetch.queue.backoff.ms", "50")
            .set(SMALL_FETCHES.0, SMALL_FETCHES.1);
        // Its failures reach the caller as errors.
        let context = Context::new(settings);
        context.set_quiet(true);
        let consumer = client::consumer(settings, &config, context)?;
        Ok(Self { consumer, name: settings.estimates_topic() })
    }

    pub(crate) fn poll(&self, timeout: Duration) -> anyhow::Result<Option<BorrowedMessage<'_>>> {
        match self.consumer.poll(timeout) {
            None => Ok(None),
            Some(Ok(message)) => Ok(Some(message)),
            // These queue up in an outage, and would be told after it. `offset_ranges` fails while it lasts.
            Some(Err(KafkaError::MessageConsumption(
                RDKafkaErrorCode::BrokerTransportFailure | RDKafkaErrorCode::AllBrokersDown,
            ))) => Ok(None),
            Some(Err(error)) => Err(error).with_context(|| format!("can't read {}", self.name)),
        }
    }

    /// Each partition's offsets, up to the first open transaction.
    pub(crate) fn offset_ranges(&self) -> anyhow::Result<Vec<Range<i64>>> {
        self.offset_ranges_of(&self.name)
    }

    pub(crate) fn offset_ranges_of(&self, topic: &str) -> anyhow::Result<Vec<Range<i64>>> {
        let ask = || {
            let count = self.partitions(topic)?;
            let (starts, ends) =
                (self.offsets(topic, count, Offset::Beginning)?, self.offsets(topic, count, Offset::End)?);
            anyhow::Ok(starts.into_iter().zip(ends).map(|(start, end)| start..end).collect())
        };
        ask().with_context(|| format!("can't read {topic}"))
    }

    fn partitions(&self, topic: &str) -> anyhow::Result<i32> {
        let metadata = self.consumer.fetch_metadata(Some(topic), REQUEST_TIMEOUT)?;
        let topic = metadata.topics().first().context("the broker did not describe it")?;
        if let Some(error) = topic.error() {
            bail!(RDKafkaErrorCode::from(error));
        }
        Ok(topic.partitions().len() as i32)
    }

    fn offsets(&self, topic: &str, partitions: i32, mark: Offset) -> anyhow::Result<Vec<i64>> {
        let list = list(topic, (0..partitions).map(|partition| (partition, mark)))?;
        let found = self.consumer.offsets_for_times(list, REQUEST_TIMEOUT)?;
        (0..partitions)
            .map(|partition| match found.find_partition(topic, partition).map(|it| it.offset()) {
                Some(Offset::Offset(offset)) => Ok(offset),
                _ => bail!("partition {partition} has no leader"),
            })
            .collect()
    }

    /// When the app's count of these topics began, if it has committed anything since it was last reset.
    pub(crate) fn began(&self, topics: &[String]) -> anyhow::Result<Option<i64>> {
        let mut wanted = TopicPartitionList::new();
        for topic in topics {
            for partition in 0..self.partitions(topic).with_context(|| format!("can't read {topic}"))? {
                wanted.add_partition(topic, partition);
            }
        }
        let found = self.consumer.committed_offsets(wanted, REQUEST_TIMEOUT)?;
        let elements = found.elements();
        elements.iter().try_for_each(|element| element.error())?;
        Ok(elements.iter().filter_map(|element| OffsetMetadata::parse(element.metadata()).began).min())
    }

    /// The metadata with the app's offset in a partition that it counts, once no open transaction holds it.
    pub(crate) fn metadata(
        &self,
        topic_partition: &TopicPartition,
    ) -> anyhow::Result<Option<OffsetMetadata>> {
        let mut wanted = TopicPartitionList::new();
        wanted.add_partition(&topic_partition.topic, topic_partition.partition);
        let found = self.consumer.committed_offsets(wanted, REQUEST_TIMEOUT)?;
        let element = found
            .find_partition(&topic_partition.topic, topic_partition.partition)
            .context("the reply is empty")?;
        element.error()?;
        Ok(matches!(element.offset(), Offset::Offset(_)).then(|| OffsetMetadata::parse(element.metadata())))
    }

    pub(crate) fn assign(&self, offsets: impl IntoIterator<Item = (i32, i64)>) -> anyhow::Result<()> {
        let list =
            list(&self.name, offsets.into_iter().map(|(partition, at)| (partition, Offset::Offset(at))))?;
        Ok(self.consumer.assign(&list)?)
    }
}

fn list(topic: &str, offsets: impl Iterator<Item = (i32, Offset)>) -> anyhow::Result<TopicPartitionList> {
    let mut list = TopicPartitionList::new();
    for (partition, offset) in offsets {
        list.add_partition_offset(topic, partition, offset)?;
    }
    Ok(list)
}

/// Where the service's producer puts a graph's records, among so many partitions.
pub(crate) fn partition_of(graph: &str, partitions: usize) -> usize {
    let (key, count, none) = (graph.as_ptr().cast(), partitions.max(1) as i32, ptr::null_mut());
    // SAFETY: this partitioner reads only the key.
    unsafe {
        native::rd_kafka_msg_partitioner_murmur2(ptr::null(), key, graph.len(), count, none, none) as usize
    }
}
