//! What input partitions know of each other, through the notes that they commit with their offsets.
//!
//! A repartitioned window may close only when every source has passed it. A source that has committed
//! "closed before T" has also committed all its edges before T, so a marker that is written after reading
//! every source's note lies behind all those edges in every partition.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::Place;
use crate::limits::{MAX_LEAD_EDGES, MAX_LEAD_WINDOWS};

/// A source may always be this many windows ahead, however many edges they have.
const FREE_LEAD: usize = 4;

/// The note that goes with a committed offset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Standing {
    /// It has read an edge, so the input settings are right.
    pub edges: bool,
    /// How many partitions its topic had.
    pub partitions: i32,
    /// A digest of the settings that can't change under stored state.
    pub rules: u64,
    /// It will send no more edges for windows before this one.
    pub closed: Option<i64>,
    /// It has told the repartition topic to close the windows before this one.
    pub announced: Option<i64>,
    /// It has had no edge for `window.idle`.
    pub idle: bool,
    /// When its count began, in milliseconds since the Unix epoch. Its estimates carry the same.
    pub began: Option<i64>,
}

impl Standing {
    /// An offset that was set by hand has no note, and so the default.
    pub(crate) fn from_note(note: &str) -> Self {
        serde_json::from_str(note).unwrap_or_default()
    }

    pub(crate) fn to_note(&self) -> String {
        serde_json::to_string(self).expect("numbers and flags are JSON")
    }
}

/// An input partition, as its last commit shows it.
#[derive(Clone, Debug)]
pub(crate) struct Peer {
    pub place: Place,
    pub standing: Standing,
    /// It has records that it hasn't committed.
    pub lags: bool,
}

impl Peer {
    /// A partition whose owner is down may say that it is idle, but its backlog shows that it isn't.
    fn holds_windows_open(&self) -> bool {
        self.lags || !self.standing.idle
    }
}

/// The first window that must stay open, if any can close.
pub(super) fn frontier(peers: &[Peer]) -> Option<i64> {
    let active = peers.iter().filter(|peer| peer.holds_windows_open());
    let passed = active.map(|peer| peer.standing.closed).min();
    let passed = passed.unwrap_or_else(|| peers.iter().filter_map(|peer| peer.standing.closed).max());
    passed.max(peers.iter().filter_map(|peer| peer.standing.announced).max())
}

/// Pauses a source that is far ahead of another, since the windows between them all stay in memory.
#[derive(Default)]
pub(super) struct Pacer {
    edges: u64,
    /// Each step of this source past the frontier, with the edges that it had sent by then.
    steps: VecDeque<(i64, u64)>,
    /// The other source that is furthest behind, and the same among those with a backlog.
    slowest: Option<Peer>,
    slowest_lagging: Option<Peer>,
    waits_for: Option<Place>,
}

impl Pacer {
    #[inline]
    pub(super) fn count_edge(&mut self) {
        self.edges += 1;
    }

    pub(super) fn pass(&mut self, start: i64) {
        self.steps.push_back((start, self.edges));
        if self.steps.len() > MAX_LEAD_WINDOWS {
            self.steps.pop_front();
        }
        self.decide();
    }

    pub(super) fn observe(&mut self, own: &Place, peers: &[Peer]) {
        let frontier = frontier(peers);
        self.steps.retain(|&(start, _)| Some(start) > frontier);
        let others = peers.iter().filter(|peer| peer.place != *own && peer.holds_windows_open());
        self.slowest = others.clone().min_by_key(|peer| peer.standing.closed).cloned();
        self.slowest_lagging =
            others.filter(|peer| peer.lags).min_by_key(|peer| peer.standing.closed).cloned();
        self.decide();
    }

    /// The source that is furthest behind is ahead of none, so it never waits.
    fn decide(&mut self) {
        let lead = |peer: &Peer| {
            let first = self.steps.partition_point(|&(start, _)| Some(start) <= peer.standing.closed);
            (self.steps.len() - first, self.steps.get(first).map_or(0, |step| self.edges - step.1))
        };
        let by_windows = self.slowest.as_ref().filter(|peer| lead(peer).0 >= MAX_LEAD_WINDOWS);
        let by_edges = self.slowest_lagging.as_ref().filter(|peer| {
            let (windows, edges) = lead(peer);
            windows >= FREE_LEAD && edges >= MAX_LEAD_EDGES
        });
        self.waits_for = by_windows.or(by_edges).map(|peer| peer.place.clone());
    }

    #[inline]
    pub(super) fn waits_for(&self) -> Option<&Place> {
        self.waits_for.as_ref()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn peer(partition: i32, closed: Option<i64>, idle: bool, lags: bool) -> Peer {
        let standing = Standing { closed, idle, ..Standing::default() };
        Peer { place: Place { topic: "edges".into(), partition }, standing, lags }
    }

    #[test]
    fn windows_close_on_the_least_source_that_is_not_idle() {
        let ahead = peer(0, Some(9), false, false);
        assert_eq!(frontier(&[ahead.clone(), peer(1, Some(3), false, false)]), Some(3));
        assert_eq!(frontier(&[ahead.clone(), peer(1, None, false, false)]), None);
        assert_eq!(frontier(&[ahead.clone(), peer(1, Some(3), true, false)]), Some(9));
        assert_eq!(frontier(&[ahead, peer(1, Some(3), true, true)]), Some(3));
        assert_eq!(frontier(&[peer(0, Some(9), true, false), peer(1, Some(3), true, false)]), Some(9));
    }

    #[test]
    fn a_source_far_ahead_waits_until_the_other_catches_up() {
        let own = peer(0, Some(0), false, true);
        let mut pacer = Pacer::default();
        pacer.observe(&own.place, &[own.clone(), peer(1, Some(0), false, true)]);
        (1..MAX_LEAD_WINDOWS as i64).for_each(|start| pacer.pass(start));
        assert_eq!(pacer.waits_for(), None);
        pacer.pass(MAX_LEAD_WINDOWS as i64);
        assert_eq!(pacer.waits_for().map(|place| place.partition), Some(1));
        pacer.observe(&own.place, &[own.clone(), peer(1, Some(10), false, true)]);
        assert_eq!(pacer.waits_for(), None);
    }
}
