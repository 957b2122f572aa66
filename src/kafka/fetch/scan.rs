//! Reads stretches of a topic once.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use anyhow::bail;
use rdkafka::consumer::Consumer;

use super::{Fetcher, Item, Message, Stream};
use crate::{config::Settings, engine::TopicPartition, kafka::client::Context};

const STALL: Duration = Duration::from_secs(10);

/// How many partitions are fetched ahead, so that each needn't wait for a round trip of its own.
const AT_ONCE: usize = 8;

pub(crate) struct Scanner(Fetcher);

impl Scanner {
    pub(crate) fn new(settings: &Settings) -> anyhow::Result<Self> {
        Self::with(settings, &[])
    }

    /// The user's properties win over `defaults`.
    pub(crate) fn with(settings: &Settings, defaults: &[(&str, &str)]) -> anyhow::Result<Self> {
        // Its failures reach the caller as errors.
        let context = Context::new(settings);
        context.set_quiet(true);
        Fetcher::with(settings, &[defaults, &[("auto.offset.reset", "earliest")]].concat(), context).map(Self)
    }

    /// Hands over the committed records in each partition's range, one partition after another.
    pub(crate) fn scan(
        &mut self,
        topic: &str,
        ranges: impl IntoIterator<Item = (i32, Range<i64>)>,
        mut take: impl FnMut(Message) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let ranges: Vec<_> = ranges.into_iter().filter(|(_, range)| !range.is_empty()).collect();
        for some in ranges.chunks(AT_ONCE) {
            let mut streams = Vec::new();
            for (partition, range) in some {
                let topic_partition = TopicPartition { topic: topic.to_owned(), partition: *partition };
                streams.extend(self.0.open(&topic_partition, range.start)?.map(|stream| (stream, range.end)));
            }
            streams.into_iter().try_for_each(|(stream, end)| self.read(stream, end, &mut take))?;
        }
        Ok(())
    }

    fn read(
        &self,
        mut stream: Stream,
        end: i64,
        take: &mut impl FnMut(Message) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let (mut moved_at, mut error) = (Instant::now(), None);
        while moved_at.elapsed() < STALL {
            stream.fill(Duration::from_millis(100));
            while let Some(item) = stream.peek() {
                match item {
                    Item::Record(message) if message.offset() < end => {
                        take(message)?;
                        if message.offset() + 1 == end {
                            return Ok(());
                        }
                        moved_at = Instant::now();
                    }
                    Item::Record(_) | Item::End(_) => return Ok(()),
                    Item::Error(found) => match found.fatal_error(&stream.topic_partition) {
                        Some(error) => return Err(error),
                        None => error = Some(found.reason),
                    },
                    Item::Retry => {}
                }
                stream.advance();
            }
            self.0.serve();
        }
        let cause = self.0.client.context().last_error().or(error);
        bail!(
            "can't read {}: {}",
            stream.topic_partition,
            cause.as_deref().unwrap_or("the broker sends nothing")
        )
    }
}
