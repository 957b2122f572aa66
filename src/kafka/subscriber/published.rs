//! A record of the estimates topic, before and after it is decoded.

use std::borrow::Cow;

use serde::Deserialize;

use crate::{
    engine::BEGAN_HEADER,
    graph::{EstimateRecord, Source, WindowSpan},
    kafka::fetch::Message,
    output::{self, OutputKind},
};

/// An estimate, and when it was published in milliseconds since the Unix epoch.
#[derive(Debug)]
pub(crate) struct PublishedEstimate {
    pub record: EstimateRecord,
    pub at: i64,
    pub(crate) label: EstimatePosition,
}

/// What an estimate is of. It is much quicker to decode than the whole.
#[derive(Debug, Deserialize)]
pub(crate) struct EstimateHeading {
    pub graph: String,
    pub sampler: String,
    pub window: Option<WindowSpan>,
    #[serde(rename = "final")]
    pub is_final: bool,
    pub source: Option<Source>,
}

/// Where in the estimates topic a record lies, and which count it is from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EstimatePosition {
    pub partition: i32,
    pub offset: i64,
    pub began: Option<i64>,
}

#[derive(Debug, thiserror::Error)]
#[error("offset {offset} in partition {partition} of the estimates topic is not an estimate: {cause}")]
pub(crate) struct Unreadable {
    partition: i32,
    offset: i64,
    cause: String,
}

pub(crate) struct RawEstimate<'a> {
    pub value: Cow<'a, [u8]>,
    pub at: i64,
    pub label: EstimatePosition,
}

impl<'a> RawEstimate<'a> {
    /// `None` for a tombstone.
    pub(crate) fn of(message: Message<'a>) -> Option<Self> {
        let began = began(message);
        Some(Self {
            value: message.value()?.into(),
            at: message.timestamp().unwrap_or_default(),
            label: EstimatePosition { partition: message.partition(), offset: message.offset(), began },
        })
    }

    pub(crate) fn into_owned(self) -> RawEstimate<'static> {
        RawEstimate { value: self.value.into_owned().into(), ..self }
    }

    pub(crate) fn heading(&self) -> Option<EstimateHeading> {
        output::decode(OutputKind::Estimate, &self.value).ok()
    }

    pub(crate) fn decode(&self) -> Result<PublishedEstimate, Unreadable> {
        match output::decode(OutputKind::Estimate, &self.value) {
            Ok(record) => Ok(PublishedEstimate { record, at: self.at, label: self.label }),
            Err(cause) => {
                Err(Unreadable { partition: self.label.partition, offset: self.label.offset, cause })
            }
        }
    }
}

/// When the count began that an estimate or an alert is from.
pub(crate) fn began(message: Message) -> Option<i64> {
    str::from_utf8(message.header(BEGAN_HEADER)?).ok()?.parse().ok()
}
