//! Records to bytes and back, in the output topics' formats.

pub(crate) mod avro;
mod degrees;

use std::sync::Arc;

use serde::{Serialize, de::DeserializeOwned};

pub(crate) use self::degrees::thin_degrees;
use crate::graph::{AlertRecord, EstimateRecord, NodeRecord};

/// Each has a topic of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OutputKind {
    Estimate,
    Node,
    Alert,
}

impl OutputKind {
    pub(crate) const ALL: [Self; 3] = [Self::Estimate, Self::Node, Self::Alert];
}

#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum Output<'a> {
    Estimate(&'a EstimateRecord),
    Node(&'a NodeRecord),
    Alert(&'a AlertRecord),
}

impl Output<'_> {
    pub(crate) fn kind(self) -> OutputKind {
        match self {
            Self::Estimate(_) => OutputKind::Estimate,
            Self::Node(_) => OutputKind::Node,
            Self::Alert(_) => OutputKind::Alert,
        }
    }
}

/// Appends a record in the output topics' format.
pub(crate) type Encode = Arc<dyn Fn(Output, &mut Vec<u8>) + Send + Sync>;

pub(crate) fn json() -> Encode {
    Arc::new(|record, out| {
        serde_json::to_writer(out, &record)
            .expect("a record has only string keys, and a vector takes any write");
    })
}

/// Goes by the first byte and not by the settings, since a topic may hold both formats.
pub(crate) fn decode<T: DeserializeOwned>(kind: OutputKind, bytes: &[u8]) -> Result<T, String> {
    let record = match avro::to_json(kind, bytes) {
        Some(json) => serde_json::from_str(&json?),
        None => serde_json::from_slice(bytes),
    };
    record.map_err(|error| error.to_string())
}
