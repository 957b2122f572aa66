//! What an engine asks to have written.

use std::ffi::CStr;

use super::{OffsetMetadata, output_buffer::OutputBuffer};

/// Writes that must land together with `offset`, or not at all.
#[derive(Debug)]
pub(crate) struct Commit {
    /// The next offset to read.
    pub offset: i64,
    /// Goes with the offset, where other partitions' owners can see it.
    pub metadata: OffsetMetadata,
    pub output: OutputBuffer,
    pub writes: Vec<ProducerRecord>,
    pub counts: CommitCounts,
    /// Set if this commit completes a checkpoint: no input before it will be needed again.
    pub checkpoint: Option<i64>,
}

impl Commit {
    /// Its size on the wire, or a little more.
    pub(crate) fn bytes(&self) -> usize {
        self.output.bytes() + self.writes.iter().map(ProducerRecord::bytes).sum::<usize>()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ProducerRecord {
    pub to: Destination,
    pub key: Option<Vec<u8>>,
    pub value: Option<Vec<u8>>,
    pub headers: Vec<Header>,
}

/// What Kafka Connect adds to a dead letter, and tools that read them look for.
pub(super) const ERROR_HEADERS: [&str; 4] = [
    "__connect.errors.topic",
    "__connect.errors.partition",
    "__connect.errors.offset",
    "__connect.errors.exception.message",
];

/// On each estimate, node record and alert, with [`OffsetMetadata::began`] as decimal text.
pub(crate) const BEGAN_HEADER: &CStr = c"__graphtap.began";

pub(crate) type Header = (String, Option<Vec<u8>>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Destination {
    DeadLetters,
    State,
    Repartition(i32),
}

impl ProducerRecord {
    pub(super) fn new(to: Destination, key: Option<Vec<u8>>, value: Option<Vec<u8>>) -> Self {
        Self { to, key, value, headers: Vec::new() }
    }

    /// Makes a dead letter fit in `room` bytes, since it must not stop the stream. Its headers still say
    /// where the whole record is.
    pub(crate) fn cut_dead_letter(&mut self, room: usize) {
        if self.to != Destination::DeadLetters || self.bytes() <= room {
            return;
        }
        // The record's own headers go first.
        self.headers.drain(..self.headers.len().saturating_sub(ERROR_HEADERS.len()));
        self.headers.insert(0, ("__graphtap.truncated".to_owned(), Some(b"true".to_vec())));
        let mut excess = self.bytes().saturating_sub(room);
        for part in [&mut self.value, &mut self.key].into_iter().flatten() {
            let cut = excess.min(part.len());
            part.truncate(part.len() - cut);
            excess -= cut;
        }
    }

    /// Its size on the wire, or a little more.
    pub(crate) fn bytes(&self) -> usize {
        let len = |part: &Option<Vec<u8>>| part.as_ref().map_or(0, Vec::len);
        let headers: usize = self.headers.iter().map(|(name, value)| name.len() + len(value) + 10).sum();
        len(&self.key) + len(&self.value) + headers + 100
    }
}

/// What a commit accounts for, for the metrics.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct CommitCounts {
    pub records: u64,
    pub edges: u64,
    pub repartitioned_edges: u64,
    pub deletions: u64,
    pub dead_letters: u64,
    pub late_edges: u64,
}

/// Writes that wait for the next commit.
#[derive(Default)]
pub(super) struct RecordBuffer {
    writes: Vec<ProducerRecord>,
    bytes: usize,
}

impl RecordBuffer {
    pub(super) fn push(&mut self, write: ProducerRecord) {
        self.bytes += write.bytes();
        self.writes.push(write);
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    pub(super) fn take(&mut self) -> Vec<ProducerRecord> {
        std::mem::take(self).writes
    }
}
