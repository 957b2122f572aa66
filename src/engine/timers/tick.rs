//! What is known at one tick of the clock, of this partition and of the other input partitions.

use super::clock::ReadThrough;
use crate::{
    engine::{Peer, TopicPartition},
    pipeline::window::{Watermark, Windowing},
};

/// The partition at one tick.
pub(super) struct Tick<'a> {
    pub windowing: Windowing,
    pub watermark: &'a Watermark,
    pub others: &'a OtherInputs,
    pub now: i64,
    pub read: ReadThrough,
    /// `window.idle`, and the time since the last edge once that has passed.
    pub idle: i64,
    pub quiet: Option<i64>,
    /// Records have come since the last tick, though perhaps none with a time to believe.
    pub had_record: bool,
}

/// How far they have come in event time.
#[derive(Default)]
pub(super) struct OtherInputs {
    /// The furthest that another input partition has closed, and since when.
    pub reached: Option<(i64, i64)>,
    /// How often that has been seen to move.
    pub steps: usize,
    /// The least that those which are not idle have closed, or else the furthest.
    pub frontier: Option<i64>,
    /// The least that those which wait for this one have closed.
    pub awaited_at: Option<i64>,
}

impl OtherInputs {
    pub(super) fn observe(&mut self, own: &TopicPartition, peers: &[Peer], now: i64) {
        let others = || peers.iter().filter(|peer| peer.topic_partition != *own).map(|peer| &peer.metadata);
        let reached = others().filter_map(|other| other.closed).max();
        if reached > self.reached.map(|(closed, _)| closed) {
            self.reached = reached.map(|closed| (closed, now));
            self.steps += 1;
        }
        self.frontier =
            others().filter(|other| !other.idle).map(|other| other.closed).min().unwrap_or(reached);
        self.awaited_at = others().filter(|other| other.waits).filter_map(|other| other.closed).min();
    }
}
