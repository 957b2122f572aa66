//! What input partitions know of each other, through the metadata that they commit with their offsets.
//!
//! A repartitioned window may close only when every source has passed it. A source that has committed
//! "closed before T" has also committed all its edges before T, so a marker that is written after reading
//! every source's metadata lies behind all those edges in every partition.

use serde::{Deserialize, Serialize};

use super::{
    TopicPartition,
    floors::{self, GraphFloors},
};
use crate::config::StateFormat;

/// A partition that has read what it held so many milliseconds ago has no backlog to speak of.
pub(super) const CAUGHT_UP: i64 = 3000;

/// What goes with a committed offset.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct OffsetMetadata {
    /// It has read an edge, so the input settings are right.
    pub edges: bool,
    /// How many partitions its topic had.
    pub partitions: i32,
    /// A digest of the settings that can't change under stored state.
    #[serde(rename = "rules")]
    pub settings_digest: u64,
    /// It will send no more edges for windows before this one.
    pub closed: Option<i64>,
    /// It has told the repartition topic to close the windows before this one.
    pub announced: Option<i64>,
    /// It has had no edge for `window.idle`.
    pub idle: bool,
    /// When its count began, in milliseconds since the Unix epoch. Its estimates carry the same.
    pub began: Option<i64>,
    /// Its stored format. Release 0.1 gives none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<u8>,
    /// Some of what it has read is still to be written.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub unsent: bool,
    /// It is paused for as long as another partition stays behind in event time.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub waits: bool,
    /// Its last records have jumped ahead, and it has closed the windows that they left behind.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub jumped: bool,
    /// Where deletions are applied: it has read all that was written before this time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_through: Option<i64>,
    /// The owners of the repartition topic have much of its changes to read, and should say how far they are.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub awaits_owners: bool,
    /// With alerts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub span: Option<SpanProgress>,
    /// In the repartition topic: it has read this far, though it has committed less.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub read_to: Option<i64>,
    /// In the repartition topic: its large graphs need no change below these.
    #[serde(with = "floors", skip_serializing_if = "Vec::is_empty")]
    pub floors: Vec<GraphFloors>,
    /// Its graphs that other partitions have too. No engine can know that, so the service fills it in.
    #[serde(skip_serializing_if = "serde_json::Value::is_null")]
    pub split: serde_json::Value,
}

/// How far an input partition has come, for the alerts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SpanProgress {
    /// It has sent the edges of the steps before this one.
    pub step: Option<i64>,
    /// It has come to a halt.
    pub is_idle: bool,
    /// It has read all that was written before this time.
    pub read_through: Option<i64>,
}

impl OffsetMetadata {
    /// An offset that was set by hand has none, and so the default.
    pub(crate) fn parse(metadata_text: &str) -> Self {
        serde_json::from_str(metadata_text).unwrap_or_default()
    }

    /// Whether graphtap wrote it.
    pub(super) fn is_written(&self) -> bool {
        self.partitions > 0
    }

    pub(super) fn state_format(&self) -> StateFormat {
        if self.format > Some(1) { StateFormat::Two } else { StateFormat::One }
    }

    pub(crate) fn to_json(&self) -> String {
        serde_json::to_string(self).expect("numbers, flags and text are JSON")
    }
}

/// The cluster at one moment, as one partition needs to know it.
pub(crate) struct ClusterView<'a> {
    /// A time before the ends were asked for, in milliseconds since the Unix epoch.
    pub at: i64,
    /// Since when the cluster has answered without a break.
    pub unbroken_since: i64,
    /// The offset that this partition will write next. It was asked for after the peers' commits.
    pub end: i64,
    /// All input partitions, or none where no partition needs to know of the others.
    pub peers: &'a [Peer],
    /// The partitions of the repartition topic in order, or none where they can have no floors.
    pub owners: &'a [Peer],
}

/// A partition, as its last commit shows it.
#[derive(Clone, Debug)]
pub(crate) struct Peer {
    pub topic_partition: TopicPartition,
    pub metadata: OffsetMetadata,
    pub offset: i64,
    /// The offset that the partition will write next.
    pub end: i64,
}

impl Peer {
    /// Before its end is known, it is taken to lag.
    pub(crate) fn new(topic_partition: TopicPartition, offset: i64, metadata_text: &str) -> Self {
        Self { topic_partition, metadata: OffsetMetadata::parse(metadata_text), offset, end: i64::MAX }
    }

    /// Whether all that comes of its records before `offset` has been written.
    pub(super) fn has_committed(&self, offset: i64) -> bool {
        self.offset >= offset && !self.metadata.unsent
    }

    /// The offset that it reads next, as far as it has said.
    pub(super) fn position(&self) -> i64 {
        self.offset.max(self.metadata.read_to.unwrap_or(0))
    }

    pub(super) fn lags(&self) -> bool {
        !self.has_committed(self.end)
    }

    /// A partition whose owner is down may say that it is idle, but its backlog shows that it isn't.
    pub(super) fn holds_windows_open(&self) -> bool {
        self.lags() || !self.metadata.idle
    }
}

/// The last frontier that has been written to the repartition topic.
pub(super) fn announced(peers: &[Peer]) -> Option<i64> {
    peers.iter().filter_map(|peer| peer.metadata.announced).max()
}

/// The first window that must stay open, if any can close.
pub(super) fn frontier(peers: &[Peer]) -> Option<i64> {
    let active = peers.iter().filter(|peer| peer.holds_windows_open());
    // Where all have jumped, none is waiting in the gap that it has kept open.
    let have_jumped = active.clone().all(|peer| peer.metadata.jumped && !peer.lags());
    let closed = active.map(|peer| peer.metadata.closed);
    let passed = if have_jumped { closed.max() } else { closed.min() };
    let passed = passed.unwrap_or_else(|| peers.iter().filter_map(|peer| peer.metadata.closed).max());
    passed.max(announced(peers))
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub(in crate::engine) fn peer(partition: i32, closed: Option<i64>, idle: bool, lags: bool) -> Peer {
        let metadata = OffsetMetadata { closed, idle, ..OffsetMetadata::default() };
        Peer {
            topic_partition: TopicPartition { topic: "edges".into(), partition },
            metadata,
            offset: 0,
            end: lags.into(),
        }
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
}
