//! A record of the estimates topic, before and after it is decoded.

use std::borrow::Cow;

use rdkafka::{Message, message::BorrowedMessage};

use crate::{graph::EstimateRecord, input::estimate_avro};

/// An estimate, and when it was published in milliseconds since the Unix epoch.
#[derive(Debug)]
pub(crate) struct Published {
    pub record: EstimateRecord,
    pub at: i64,
}

#[derive(Debug, thiserror::Error)]
#[error("offset {offset} in partition {partition} of the estimates topic is not an estimate: {cause}")]
pub(super) struct Unreadable {
    partition: i32,
    offset: i64,
    cause: String,
}

pub(super) struct Raw<'a> {
    pub value: Cow<'a, [u8]>,
    pub at: i64,
    partition: i32,
    offset: i64,
}

impl<'a> Raw<'a> {
    /// `None` for a tombstone.
    pub(super) fn of(message: &'a BorrowedMessage) -> Option<Self> {
        Some(Self {
            value: message.payload()?.into(),
            at: message.timestamp().to_millis().unwrap_or_default(),
            partition: message.partition(),
            offset: message.offset(),
        })
    }

    pub(super) fn into_owned(self) -> Raw<'static> {
        Raw { value: self.value.into_owned().into(), ..self }
    }

    /// By its first byte and not by the settings, since the topic may hold both formats.
    pub(super) fn decode(&self) -> Result<Published, Unreadable> {
        let record = if estimate_avro::is_framed(&self.value) {
            estimate_avro::decode(&self.value)
        } else {
            serde_json::from_slice(&self.value).map_err(|error| error.to_string())
        };
        match record {
            Ok(record) => Ok(Published { record, at: self.at }),
            Err(cause) => Err(Unreadable { partition: self.partition, offset: self.offset, cause }),
        }
    }
}
