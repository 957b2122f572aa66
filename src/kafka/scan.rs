//! Reads a stretch of a topic once, in no group and committing nothing.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use anyhow::bail;
use rdkafka::{
    Message, Offset, TopicPartitionList,
    consumer::Consumer,
    error::{KafkaError, RDKafkaErrorCode},
    message::BorrowedMessage,
};

use super::{
    client::{self, Context},
    fetch,
    topics::lacks,
};
use crate::{
    config::{ClientKind, Settings},
    input::Record,
};

const STALL: Duration = Duration::from_secs(10);

/// Hands over the committed records in `ranges`, which has one range for each partition.
pub(crate) fn scan(
    settings: &Settings,
    topic: &str,
    ranges: &[Range<i64>],
    mut take: impl FnMut(&BorrowedMessage) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut config = client::config(settings, ClientKind::Consumer);
    // librdkafka assigns nothing without a group's name.
    config.set("group.id", &settings.app).remove("group.instance.id");
    config.set("enable.partition.eof", "true").set("auto.offset.reset", "earliest");
    let context = Context::new(settings);
    context.set_quiet(true);
    let consumer = client::consumer(settings, &config, context)?;
    let mut unread = TopicPartitionList::new();
    for (partition, range) in (0..).zip(ranges).filter(|(_, range)| !range.is_empty()) {
        unread.add_partition_offset(topic, partition, Offset::Offset(range.start))?;
    }
    consumer.assign(&unread)?;

    let mut is_open: Vec<bool> = ranges.iter().map(|range| !range.is_empty()).collect();
    let (mut advanced, mut trouble) = (Instant::now(), None);
    while is_open.contains(&true) {
        match consumer.poll(Duration::from_millis(100)) {
            Some(Ok(message)) if is_open[message.partition() as usize] => {
                let partition = message.partition() as usize;
                if message.offset() < ranges[partition].end {
                    take(&message)?;
                }
                is_open[partition] = message.offset() + 1 < ranges[partition].end;
                advanced = Instant::now();
            }
            Some(Err(KafkaError::PartitionEOF(partition))) => is_open[partition as usize] = false,
            Some(Err(KafkaError::MessageConsumption(RDKafkaErrorCode::TopicAuthorizationFailed))) => {
                bail!(lacks("Read", &format!("the topic {topic}")));
            }
            Some(Err(error)) => trouble = Some(error.to_string()),
            Some(Ok(_)) | None => {}
        }
        if advanced.elapsed() > STALL {
            let cause = consumer.context().last_error().or(trouble);
            bail!("can't read {topic}: {}", cause.as_deref().unwrap_or("the broker sends nothing"));
        }
    }
    Ok(())
}

/// The parts of a message that can hold an edge.
pub(crate) fn input_record<'a>(message: &'a BorrowedMessage) -> Record<'a> {
    fetch::Message::of(message).record(true)
}
