//! Estimate records to bytes, in the output topic's formats.

pub(crate) mod avro;
mod degrees;

use std::sync::Arc;

pub(crate) use self::degrees::thin_degrees;
use crate::graph::EstimateRecord;

/// Appends an estimate in the output topic's format.
pub(crate) type Encode = Arc<dyn Fn(&EstimateRecord, &mut Vec<u8>) + Send + Sync>;

pub(crate) fn json() -> Encode {
    Arc::new(|record, out| {
        serde_json::to_writer(out, record)
            .expect("a record has only string keys, and a vector takes any write");
    })
}
