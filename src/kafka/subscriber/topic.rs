//! A `read_committed` consumer of the estimates topic.

use std::{ops::Range, sync::Arc, time::Duration};

use anyhow::{Context as _, bail};
use rdkafka::{
    Offset, TopicPartitionList,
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

pub(crate) struct EstimatesConsumer {
    consumer: Arc<BaseConsumer<Context>>,
    name: String,
}

impl EstimatesConsumer {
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
        let ask = || {
            let metadata = self.consumer.fetch_metadata(Some(&self.name), REQUEST_TIMEOUT)?;
            let topic = metadata.topics().first().context("the broker did not describe it")?;
            if let Some(error) = topic.error() {
                bail!(RDKafkaErrorCode::from(error));
            }
            let count = topic.partitions().len() as i32;
            let (starts, ends) = (self.offsets(count, Offset::Beginning)?, self.offsets(count, Offset::End)?);
            Ok(starts.into_iter().zip(ends).map(|(start, end)| start..end).collect())
        };
        ask().with_context(|| format!("can't read {}", self.name))
    }

    fn offsets(&self, partitions: i32, mark: Offset) -> anyhow::Result<Vec<i64>> {
        let list = self.list((0..partitions).map(|partition| (partition, mark)))?;
        let found = self.consumer.offsets_for_times(list, REQUEST_TIMEOUT)?;
        (0..partitions)
            .map(|partition| match found.find_partition(&self.name, partition).map(|it| it.offset()) {
                Some(Offset::Offset(offset)) => Ok(offset),
                _ => bail!("partition {partition} has no leader"),
            })
            .collect()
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
        let list = self.list(offsets.into_iter().map(|(partition, at)| (partition, Offset::Offset(at))))?;
        Ok(self.consumer.assign(&list)?)
    }

    fn list(&self, offsets: impl Iterator<Item = (i32, Offset)>) -> anyhow::Result<TopicPartitionList> {
        let mut list = TopicPartitionList::new();
        for (partition, offset) in offsets {
            list.add_partition_offset(&self.name, partition, offset)?;
        }
        Ok(list)
    }
}
