//! What a stretch of input comes to, which may be more than one transaction can take.
//!
//! It is then written in parts. The first moves the offset, and each counts in the progress record how many records
//! have been written. Their order follows from the input alone, so a new owner's replay comes to the same list, and
//! goes on from that count.

use std::collections::VecDeque;

use super::{ProducerRecord, output_buffer::OutputBuffer};

/// The records for subscribers come first.
pub(super) struct PendingOutput {
    records: OutputBuffer,
    writes: VecDeque<ProducerRecord>,
    /// How many records have been taken out.
    pub sent: u64,
}

impl PendingOutput {
    pub(super) fn new(records: OutputBuffer, writes: Vec<ProducerRecord>) -> Self {
        Self { records, writes: writes.into(), sent: 0 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.records.count() == 0 && self.writes.is_empty()
    }

    /// Passes over the records that an earlier owner has written.
    pub(super) fn skip(&mut self, count: u64) {
        let records = self.records.take_front(|front| front.count() < count).count();
        self.writes.drain(..self.writes.len().min((count - records) as usize));
        self.sent = count;
    }

    /// About `budget` bytes, and at least one record.
    pub(super) fn take_part(&mut self, budget: usize) -> (OutputBuffer, Vec<ProducerRecord>) {
        let records = self.records.take_front(|front| front.bytes() < budget.max(1));
        let (mut writes, mut bytes) = (Vec::new(), records.bytes());
        while let Some(write) = self.writes.pop_front_if(|_| bytes < budget.max(1)) {
            bytes += write.bytes();
            writes.push(write);
        }
        self.sent += records.count() + writes.len() as u64;
        (records, writes)
    }
}
