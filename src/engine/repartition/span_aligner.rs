//! Brings the input partitions' edges together in event time, for the alerts.
//!
//! Each input partition commits the step that it has come to. The first reads them all, and writes the least as a
//! marker, which so lies behind all earlier edges. An owner holds later edges back until then, so a partition that is
//! far ahead of one with a backlog is paused.

use std::collections::VecDeque;

use crate::{
    alerts::{AlertSettings, Frontier, STEPS},
    engine::{Peer, TopicPartition, peers::CAUGHT_UP},
};

/// After so many milliseconds at the present, the other partitions have had time to get there too.
const LIVE_AFTER: i64 = 10_000;

/// A partition with so many records to read has a backlog, however lately it had none.
const BACKLOG_RECORDS: i64 = 50_000;

pub(in crate::engine) struct SpanAligner {
    /// The bytes that have been sent in each step that `slowest` has yet to come to, and their sum.
    steps: VecDeque<(i64, usize)>,
    lead: usize,
    most_lead: usize,
    /// The step that this partition is in.
    step: Option<i64>,
    /// The other partition with a backlog that is furthest behind, and its step if it has said.
    slowest: Option<(TopicPartition, Option<i64>)>,
    /// The marker for the next commit; and the last that was due, with the offsets for which it was idle.
    pub marker: Option<Frontier>,
    last: Option<(Frontier, i64)>,
    /// Since when some partition has been at the present.
    live_since: Option<i64>,
}

impl SpanAligner {
    pub(in crate::engine) fn new(step: Option<i64>) -> Self {
        let (steps, slowest, marker, last, live_since) = Default::default();
        Self { steps, lead: 0, most_lead: usize::MAX, step, slowest, marker, last, live_since }
    }

    pub(super) fn pass(&mut self, step: i64) {
        self.step = Some(step);
    }

    #[inline]
    pub(super) fn count(&mut self, bytes: usize) {
        let Some(step) = self.step.filter(|&step| self.slowest.as_ref().is_some_and(|it| it.1 < Some(step)))
        else {
            return;
        };
        match self.steps.back_mut().filter(|last| last.0 == step) {
            Some((_, sent)) => *sent += bytes,
            None => self.steps.push_back((step, bytes)),
        }
        self.lead += bytes;
    }

    /// `at` is when the peers' ends were asked for.
    pub(in crate::engine) fn observe(
        &mut self,
        own: &TopicPartition,
        peers: &[Peer],
        at: i64,
        settings: &AlertSettings,
    ) {
        // One that waits for windows may be waiting for this one, and one without alerts never says where it is.
        let is_awaited = |peer: &&Peer| {
            let metadata = &peer.metadata;
            peer.topic_partition != *own
                && has_backlog(peer, at)
                && !metadata.waits
                && (metadata.span.is_some() || metadata.unsent || !metadata.is_written())
        };
        let slowest = peers.iter().filter(is_awaited).min_by_key(|peer| step(peer));
        self.slowest = slowest.map(|peer| (peer.topic_partition.clone(), step(peer)));
        self.steps.retain(|it| slowest.is_some_and(|peer| step(peer) < Some(it.0)));
        self.lead = self.steps.iter().map(|it| it.1).sum();
        // As much again is on its way, and an edge that waits takes more than one that is sent.
        self.most_lead = settings.waiting_bytes() / 3 / peers.len().max(1);

        if peers.iter().map(|peer| &peer.topic_partition).min() == Some(own)
            && let Some(frontier) = self.frontier(peers, at, settings)
        {
            let offsets =
                peers.iter().filter(|_| frontier.is_idle).fold(0, |sum, peer| peer.offset.wrapping_add(sum));
            if self.last.replace((frontier, offsets)) != Some((frontier, offsets)) {
                self.marker = Some(frontier);
            }
        }
    }

    fn frontier(&mut self, peers: &[Peer], at: i64, settings: &AlertSettings) -> Option<Frontier> {
        let (furthest, present) = (peers.iter().filter_map(step).max()?, settings.step_of(at - CAUGHT_UP));
        self.live_since = self.live_since.or(Some(at)).filter(|_| furthest >= present - STEPS / 2);
        // In a live stream, a partition with no backlog has nothing earlier to bring but for a slow clock.
        let live = self.live_since.filter(|since| at - since >= LIVE_AFTER).map(|_| furthest.min(present));
        let active =
            peers.iter().filter(|peer| peer.lags() || !peer.metadata.span.is_some_and(|it| it.is_idle));
        match active.map(|peer| if has_backlog(peer, at) { step(peer) } else { step(peer).max(live) }).min() {
            Some(least) => Some(Frontier { step: least?, is_idle: false }),
            None => Some(Frontier { step: furthest, is_idle: true }),
        }
    }

    /// The partition that must catch up before this one reads on.
    #[inline]
    pub(in crate::engine) fn awaited(&self) -> Option<&TopicPartition> {
        self.slowest.as_ref().filter(|_| self.lead > self.most_lead).map(|it| &it.0)
    }
}

fn step(peer: &Peer) -> Option<i64> {
    peer.metadata.span?.step
}

/// A busy partition always has records that it hasn't committed.
fn has_backlog(peer: &Peer, at: i64) -> bool {
    let is_fresh = peer
        .metadata
        .span
        .and_then(|it| it.read_through)
        .is_some_and(|time| at.saturating_sub(time) <= CAUGHT_UP);
    peer.lags() && (!is_fresh || peer.end.saturating_sub(peer.offset) > BACKLOG_RECORDS)
}
