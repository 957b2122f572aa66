//! What a stretch of input comes to, which may be more than one transaction can take.
//!
//! It is then written in parts. The first moves the offset, and each counts in the progress record how many records
//! have been written. Their order follows from the input alone, so a new owner's replay comes to the same list, and
//! goes on from that count.

use std::collections::VecDeque;

use super::{ProducerRecord, estimates::EstimateBuffer};

/// The estimates come first.
pub(super) struct PendingOutput {
    estimates: EstimateBuffer,
    writes: VecDeque<ProducerRecord>,
    /// How many records have been taken out.
    pub sent: u64,
}

impl PendingOutput {
    pub(super) fn new(estimates: EstimateBuffer, writes: Vec<ProducerRecord>) -> Self {
        Self { estimates, writes: writes.into(), sent: 0 }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.estimates.count() == 0 && self.writes.is_empty()
    }

    /// Passes over the records that an earlier owner has written.
    pub(super) fn skip(&mut self, count: u64) {
        let estimates = self.estimates.take_front(|front| front.count() < count).count();
        self.writes.drain(..self.writes.len().min((count - estimates) as usize));
        self.sent = count;
    }

    /// About `budget` bytes, and at least one record.
    pub(super) fn take_part(&mut self, budget: usize) -> (EstimateBuffer, Vec<ProducerRecord>) {
        let estimates = self.estimates.take_front(|front| front.bytes() < budget.max(1));
        let (mut writes, mut bytes) = (Vec::new(), estimates.bytes());
        while let Some(write) = self.writes.pop_front_if(|_| bytes < budget.max(1)) {
            bytes += write.bytes();
            writes.push(write);
        }
        self.sent += estimates.count() + writes.len() as u64;
        (estimates, writes)
    }
}
