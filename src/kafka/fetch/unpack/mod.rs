//! Bounds what compressed batches unpack to.
//!
//! librdkafka unpacks every batch of a fetch at once, and limits only zstd's, and those roughly. A few kilobytes
//! can so take gigabytes. It has no hook for this, so on Linux `build.rs` has the linker send its calls to the
//! codecs through [`hooks`].

#[cfg(target_os = "linux")]
mod hooks;
#[cfg(target_os = "linux")]
mod messages;
#[cfg(target_os = "linux")]
mod size;

use std::{
    collections::VecDeque,
    sync::{
        Mutex,
        atomic::{AtomicUsize, Ordering},
    },
};

use crate::{config::Properties, limits::DEFAULT_UNPACKED_BYTES, lock::lock};

pub(super) const LIMIT_PROPERTY: &str = "receive.message.max.bytes";

/// All of a process's clients have the same properties.
static LIMIT: AtomicUsize = AtomicUsize::new(DEFAULT_UNPACKED_BYTES);

/// The packed sizes of the last batches that were over the limit, which is all that ties one to its error.
static TOO_LARGE: Mutex<VecDeque<usize>> = Mutex::new(VecDeque::new());

pub(in crate::kafka) fn set_limit(properties: &Properties) {
    if let Some(limit) = properties.get(LIMIT_PROPERTY).and_then(|text| text.trim().parse().ok()) {
        LIMIT.store(limit, Ordering::Relaxed);
    }
}

pub(super) fn limit() -> usize {
    LIMIT.load(Ordering::Relaxed)
}

/// Whether the batch that librdkafka gives this reason for was over the limit, and not corrupt.
pub(super) fn was_too_large(reason: &str) -> bool {
    lock(&TOO_LARGE).iter().any(|packed| reason.contains(&format!(" of {packed} bytes")))
}
