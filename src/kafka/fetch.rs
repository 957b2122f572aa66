//! Reads single partitions, each on the caller's thread, with no consumer group.
//!
//! This is librdkafka's simple consumer, which the rdkafka crate doesn't wrap. It hands over records in
//! batches and allocates nothing for them, and a partition can be started and stopped at will.

use std::{
    collections::BTreeSet,
    ffi::{CStr, CString, c_void},
    ptr, slice,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use anyhow::bail;
use rdkafka::{
    bindings as native,
    consumer::{BaseConsumer, Consumer},
    error::RDKafkaErrorCode as Code,
    message::BorrowedMessage,
    types::RDKafkaRespErr,
};

use super::client::{self, Context};
use crate::{
    config::{ClientKind, Settings},
    engine::{Header, Place},
    input::Record,
};

const BATCH: usize = 512;
const NO_ERROR: RDKafkaRespErr = RDKafkaRespErr::RD_KAFKA_RESP_ERR_NO_ERROR;

pub(super) struct Fetcher {
    client: Arc<BaseConsumer<Context>>,
    /// A client has one position in each partition, so readers take turns.
    taken: Mutex<BTreeSet<Place>>,
}

impl Fetcher {
    pub(super) fn new(settings: &Settings) -> anyhow::Result<Self> {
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
        Ok(Self {
            client: client::consumer(settings, &config, Context::new(settings))?,
            taken: Mutex::default(),
        })
    }

    /// Passes the client's logs on. Call it now and then.
    pub(super) fn serve(&self) {
        for _ in 0..16 {
            self.client.poll(Duration::ZERO);
        }
    }

    /// `None` while another stream reads this partition.
    pub(super) fn open(&self, place: &Place, offset: i64) -> anyhow::Result<Option<Stream<'_>>> {
        let name = CString::new(place.topic.as_str())?;
        let mut taken = self.taken.lock().unwrap_or_else(PoisonError::into_inner);
        if taken.contains(place) {
            return Ok(None);
        }
        // SAFETY: the client and the name are live, and the topic handle is freed here or by the stream.
        let topic = unsafe {
            let topic =
                native::rd_kafka_topic_new(self.client.client().native_ptr(), name.as_ptr(), ptr::null_mut());
            if topic.is_null() || native::rd_kafka_consume_start(topic, place.partition, offset) != 0 {
                let code = Code::from(native::rd_kafka_last_error());
                if !topic.is_null() {
                    native::rd_kafka_topic_destroy(topic);
                }
                bail!("can't read {place}: {code}");
            }
            topic
        };
        taken.insert(place.clone());
        Ok(Some(Stream {
            fetcher: self,
            place: place.clone(),
            topic,
            batch: Vec::with_capacity(BATCH),
            next: 0,
        }))
    }
}

/// The committed records of one partition, in order.
pub(super) struct Stream<'a> {
    fetcher: &'a Fetcher,
    place: Place,
    topic: *mut native::rd_kafka_topic_t,
    /// Those from `next` on are live, and ours to free.
    batch: Vec<*mut native::rd_kafka_message_t>,
    next: usize,
}

pub(super) enum Item<'a> {
    Record(Message<'a>),
    /// All that is committed has been read, and this offset is next.
    End(i64),
    Trouble(Code, String),
}

impl Stream<'_> {
    /// Makes more items ready, if none are, waiting up to `timeout` for the first.
    pub(super) fn fill(&mut self, timeout: Duration) {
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
                let count =
                    native::rd_kafka_consume_batch(self.topic, self.place.partition, wait, room, size);
                self.batch.set_len(count.max(0) as usize);
            }
            if !self.batch.is_empty() {
                return;
            }
        }
    }

    /// Passes on the keys and values that come within a moment. Returns the next offset, if there was news of it.
    pub(super) fn read_ready(
        &mut self,
        mut take: impl FnMut(&[u8], Option<&[u8]>),
    ) -> Result<Option<i64>, (Code, String)> {
        self.fill(Duration::from_millis(100));
        let mut next = None;
        while let Some(item) = self.peek() {
            next = Some(match item {
                Item::Record(message) => {
                    take(message.key().unwrap_or_default(), message.value());
                    message.offset() + 1
                }
                Item::End(offset) => offset,
                Item::Trouble(..) if next.is_some() => break,
                Item::Trouble(code, reason) => {
                    self.advance();
                    return Err((code, reason));
                }
            });
            self.advance();
        }
        Ok(next)
    }

    #[inline]
    pub(super) fn peek(&self) -> Option<Item<'_>> {
        // SAFETY: a message lives until `advance`, which needs this borrow to have ended.
        let message = unsafe { &**self.batch.get(self.next)? };
        Some(match message.err {
            NO_ERROR => Item::Record(Message(message)),
            RDKafkaRespErr::RD_KAFKA_RESP_ERR__PARTITION_EOF => Item::End(message.offset),
            error => {
                let reason = String::from_utf8_lossy(Message(message).value().unwrap_or_default());
                Item::Trouble(error.into(), reason.into_owned())
            }
        })
    }

    #[inline]
    pub(super) fn advance(&mut self) {
        if let Some(&message) = self.batch.get(self.next) {
            self.next += 1;
            // SAFETY: it is live, and is never looked at again.
            unsafe { native::rd_kafka_message_destroy(message) };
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
            native::rd_kafka_consume_stop(self.topic, self.place.partition);
            native::rd_kafka_topic_destroy(self.topic);
        }
        self.fetcher.taken.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.place);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Message<'a>(&'a native::rd_kafka_message_t);

impl<'a> Message<'a> {
    /// The crate's own way to a header panics if any header's name is not UTF-8.
    pub(super) fn of(message: &'a BorrowedMessage) -> Self {
        // SAFETY: the native message lives as long as its wrapper.
        Self(unsafe { &*message.ptr() })
    }

    /// The parts that can hold an edge. Headers cost time, and matter only with a registry.
    #[inline]
    pub(super) fn record(self, with_schema_ids: bool) -> Record<'a> {
        let header = |name| with_schema_ids.then(|| self.header(name)).flatten();
        Record {
            key: self.key(),
            value: self.value(),
            key_schema_id: header(c"__key_schema_id"),
            value_schema_id: header(c"__value_schema_id"),
        }
    }

    pub(super) fn offset(self) -> i64 {
        self.0.offset
    }

    pub(super) fn key(self) -> Option<&'a [u8]> {
        // SAFETY: the message owns these bytes.
        unsafe { bytes(self.0.key, self.0.key_len) }
    }

    pub(super) fn value(self) -> Option<&'a [u8]> {
        // SAFETY: the message owns these bytes.
        unsafe { bytes(self.0.payload, self.0.len) }
    }

    pub(super) fn timestamp(self) -> Option<i64> {
        // SAFETY: the message is live, and the kind of timestamp is optional.
        Some(unsafe { native::rd_kafka_message_timestamp(self.0, ptr::null_mut()) })
            .filter(|&time| time != -1)
    }

    pub(super) fn headers(self) -> impl Iterator<Item = (&'a CStr, Option<&'a [u8]>)> {
        let mut headers = ptr::null_mut();
        // SAFETY: the message is live, and owns the list.
        let has_headers = unsafe { native::rd_kafka_message_headers(self.0, &mut headers) } == NO_ERROR;
        (0..).map_while(move |index| {
            let (mut name, mut value, mut len) = (ptr::null(), ptr::null(), 0);
            // SAFETY: the list lives as long as the message, and so do its names and values.
            unsafe {
                let found = has_headers
                    && native::rd_kafka_header_get_all(headers, index, &mut name, &mut value, &mut len)
                        == NO_ERROR;
                found.then(|| (CStr::from_ptr(name), bytes(value, len)))
            }
        })
    }

    fn header(self, name: &CStr) -> Option<&'a [u8]> {
        self.headers().filter(|header| header.0 == name).last()?.1
    }

    pub(super) fn owned_headers(self) -> Vec<Header> {
        self.headers()
            .map(|(name, value)| (name.to_string_lossy().into_owned(), value.map(<[u8]>::to_vec)))
            .collect()
    }
}

/// # Safety
/// `start` is null, or points at `len` bytes that live for `'a`.
unsafe fn bytes<'a>(start: *const c_void, len: usize) -> Option<&'a [u8]> {
    // SAFETY: the caller's promise.
    (!start.is_null()).then(|| unsafe { slice::from_raw_parts(start.cast(), len) })
}
