//! Reads single partitions, each on the caller's thread, with no consumer group.
//!
//! This is librdkafka's simple consumer, which the rdkafka crate doesn't wrap. It hands over records in
//! batches and allocates nothing for them, and a partition can be started and stopped at will.

mod error;
mod message;
mod scan;
pub(super) mod unpack;

use std::{
    collections::BTreeSet,
    ffi::CString,
    ptr,
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::bail;
use rdkafka::{
    bindings as native,
    consumer::{BaseConsumer, Consumer},
    error::RDKafkaErrorCode as Code,
    types::RDKafkaRespErr,
};

pub(crate) use self::error::FetchError;
pub(crate) use self::{message::Message, scan::Scanner};
use super::client::{self, Context};
use crate::{
    config::{ClientKind, Settings},
    engine::TopicPartition,
    lock::lock,
    prefetch::prefetch_address,
};

const BATCH: usize = 512;
const NO_ERROR: RDKafkaRespErr = RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR;
const NOT_UNPACKED: RDKafkaRespErr = RDKafkaRespErr::RD_KAFKA_RESP_ERR__BAD_COMPRESSION;

pub(crate) struct Fetcher {
    client: Arc<BaseConsumer<Context>>,
    /// A client has one position in each partition, so readers take turns.
    taken: Mutex<BTreeSet<TopicPartition>>,
}

impl Fetcher {
    pub(crate) fn new(settings: &Settings) -> anyhow::Result<Self> {
        Self::with(settings, &[], Context::new(settings))
    }

    fn with(settings: &Settings, properties: &[(&str, &str)], context: Context) -> anyhow::Result<Self> {
        let mut config = client::config(settings, ClientKind::Consumer);
        config.set("enable.partition.eof", "true").remove("group.instance.id");
        // These limits hold for each partition here, and new partitions must be learned of soon.
        let defaults = [
            ("queued.min.messages", "20000"),
            ("queued.max.messages.kbytes", "8192"),
            ("fetch.wait.max.ms", "50"),
            ("fetch.queue.backoff.ms", "2"),
            ("topic.metadata.refresh.interval.ms", "10000"),
        ];
        client::prefer(&mut config, settings, &defaults);
        client::prefer(&mut config, settings, properties);
        Ok(Self { client: client::consumer(settings, &config, context)?, taken: Mutex::default() })
    }

    /// Passes the client's logs on. Call it now and then.
    pub(crate) fn serve(&self) {
        for _ in 0..16 {
            self.client.poll(Duration::ZERO);
        }
    }

    /// `None` while another stream reads this partition.
    pub(crate) fn open(
        &self,
        topic_partition: &TopicPartition,
        offset: i64,
    ) -> anyhow::Result<Option<Stream<'_>>> {
        let name = CString::new(topic_partition.topic.as_str())?;
        let mut taken = lock(&self.taken);
        if taken.contains(topic_partition) {
            return Ok(None);
        }
        // SAFETY: the client and the name are live, and the topic handle is freed here or by the stream.
        let topic = unsafe {
            let topic =
                native::rd_kafka_topic_new(self.client.client().native_ptr(), name.as_ptr(), ptr::null_mut());
            if topic.is_null()
                || native::rd_kafka_consume_start(topic, topic_partition.partition, offset) != 0
            {
                let code = Code::from(native::rd_kafka_last_error());
                if !topic.is_null() {
                    native::rd_kafka_topic_destroy(topic);
                }
                bail!("can't read {topic_partition}: {code}");
            }
            topic
        };
        taken.insert(topic_partition.clone());
        Ok(Some(Stream {
            fetcher: self,
            topic_partition: topic_partition.clone(),
            topic,
            batch: Vec::with_capacity(BATCH),
            next: 0,
            unpacking_failed_at: None,
        }))
    }
}

/// The committed records of one partition, in order.
pub(crate) struct Stream<'a> {
    fetcher: &'a Fetcher,
    topic_partition: TopicPartition,
    topic: *mut native::rd_kafka_topic_t,
    /// Those from `next` on are live, and ours to free.
    batch: Vec<*mut native::rd_kafka_message_t>,
    next: usize,
    /// The last batch that could not be unpacked.
    unpacking_failed_at: Option<i64>,
}

pub(crate) enum Item<'a> {
    Record(Message<'a>),
    /// All that is committed has been read, and this offset is next.
    End(i64),
    Error(FetchError),
    /// A batch was not unpacked, perhaps because those before it took too much room. The client fetches it again.
    Retry,
}

impl Stream<'_> {
    /// Makes more items ready, if none are, waiting up to `timeout` for the first.
    pub(crate) fn fill(&mut self, timeout: Duration) {
        if self.next < self.batch.len() {
            return;
        }
        self.batch.clear();
        self.next = 0;
        // The call waits until the batch is full, so only a batch of one may wait.
        for (size, wait) in [(BATCH, 0), (1, timeout.as_millis() as i32)] {
            // SAFETY: the vector has room for `size` pointers, and librdkafka says how many it wrote.
            unsafe {
                let room = self.batch.as_mut_ptr();
                let count = native::rd_kafka_consume_batch(
                    self.topic,
                    self.topic_partition.partition,
                    wait,
                    room,
                    size,
                );
                self.batch.set_len(count.max(0) as usize);
            }
            if !self.batch.is_empty() {
                return;
            }
        }
    }

    /// Passes on the keys and values that come within a moment. Returns the next offset, if there was news of it.
    pub(crate) fn read_ready(
        &mut self,
        mut take: impl FnMut(&[u8], Option<&[u8]>),
    ) -> Result<Option<i64>, FetchError> {
        self.fill(Duration::from_millis(100));
        let mut next = None;
        while let Some(item) = self.peek() {
            match item {
                Item::Record(message) => {
                    take(message.key().unwrap_or_default(), message.value());
                    next = Some(message.offset() + 1);
                }
                Item::End(offset) => next = Some(offset),
                Item::Retry => {}
                Item::Error(_) if next.is_some() => break,
                Item::Error(error) => {
                    self.advance();
                    return Err(error);
                }
            }
            self.advance();
        }
        Ok(next)
    }

    #[inline]
    pub(crate) fn peek(&self) -> Option<Item<'_>> {
        // SAFETY: a message lives until `advance`, which needs this borrow to have ended.
        let message = unsafe { &**self.batch.get(self.next)? };
        Some(match message.err {
            NO_ERROR => Item::Record(Message(message)),
            RDKafkaRespErr::RD_KAFKA_RESP_ERR__PARTITION_EOF => Item::End(message.offset),
            NOT_UNPACKED if self.unpacking_failed_at != Some(message.offset) => Item::Retry,
            error => {
                let reason = String::from_utf8_lossy(Message(message).value().unwrap_or_default());
                Item::Error(FetchError { code: error.into(), reason: reason.into_owned() })
            }
        })
    }

    #[inline]
    pub(crate) fn advance(&mut self) {
        if let Some(&message) = self.batch.get(self.next) {
            self.next += 1;
            self.prefetch();
            // SAFETY: it is live, and is never looked at again.
            unsafe {
                if (*message).err == NOT_UNPACKED {
                    self.unpacking_failed_at = Some((*message).offset);
                }
                native::rd_kafka_message_destroy(message);
            }
        }
    }

    /// Messages are made on another core, so each would begin with a cache miss.
    #[inline]
    fn prefetch(&self) {
        if let Some(&[near, .., far]) = self.batch.get(self.next + 2..self.next + 7) {
            (0..3).for_each(|line| prefetch_address(far.cast::<u8>().wrapping_add(64 * line)));
            // SAFETY: the messages from `next` on are live.
            prefetch_address(unsafe { (*near).payload }.cast());
        }
    }
}

impl Drop for Stream<'_> {
    fn drop(&mut self) {
        while self.next < self.batch.len() {
            self.advance();
        }
        // SAFETY: `open` made the handle and started the partition.
        unsafe {
            native::rd_kafka_consume_stop(self.topic, self.topic_partition.partition);
            native::rd_kafka_topic_destroy(self.topic);
        }
        lock(&self.fetcher.taken).remove(&self.topic_partition);
    }
}
