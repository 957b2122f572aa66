//! The parts of the topic that were skipped, and are still to be read from the newest back.

use std::ops::Range;

use super::look_back::last_slice;
use crate::limits::MAX_BACKFILL_OFFSETS;

#[derive(Default)]
pub(super) struct Backfill {
    /// For each partition, the offsets left to read.
    unread: Vec<Range<i64>>,
    /// How many more offsets are worth reading.
    allowance: i64,
    turn: usize,
}

impl Backfill {
    pub(super) fn add(&mut self, skipped: Vec<Range<i64>>) {
        self.unread.resize(skipped.len(), 0..0);
        for (unread, skipped) in self.unread.iter_mut().zip(skipped).filter(|(_, range)| !range.is_empty()) {
            *unread = if unread.is_empty() { skipped } else { unread.start.min(skipped.start)..skipped.end };
        }
        self.allowance = MAX_BACKFILL_OFFSETS;
    }

    pub(super) fn is_done(&self) -> bool {
        self.unread.iter().all(Range::is_empty)
    }

    /// The partitions take turns.
    pub(super) fn next_slice(&mut self) -> Option<(usize, Range<i64>)> {
        let count = self.unread.len();
        let mut turns = (1..=count).map(|step| (self.turn + step) % count);
        self.turn = turns.find(|partition| !self.unread[*partition].is_empty())?;
        Some((self.turn, last_slice(&self.unread[self.turn])))
    }

    pub(super) fn note_read(&mut self, partition: usize, slice: Range<i64>) {
        self.unread[partition].end = slice.start;
        self.allowance -= slice.end - slice.start;
        if self.allowance <= 0 {
            self.unread.clear();
        }
    }
}
