//! The progress record: one for each partition, rewritten with every offset.

use std::{collections::VecDeque, sync::Arc};

use serde::{Deserialize, Serialize};

use super::settings_json;
use crate::{
    alerts::{EventClock, Frontier},
    engine::{TopicMetadata, floors::GraphFloors, stored_settings::StoredSettings},
    pipeline::{
        count::GraphKey,
        report::{AlertTotals, Totals},
        window::EventTime,
    },
    stored::{self, Unreadable},
};

/// The last whole checkpoint, and all that it takes to get from there to what has been published.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::engine) struct Progress {
    pub topics: TopicMetadata,
    pub checkpoint: Manifest,
    /// What happened since the checkpoint besides records, each with the offset that was next.
    pub events: Vec<(i64, Event)>,
    /// The next offset to read.
    pub offset: i64,
    /// Of every record so far; 0 before the first.
    pub hash: u64,
    /// Windows before this have had their final records, even if a replay finds other input.
    pub closed_before: i64,
    pub times: IdleTimes,
    /// When the partition first committed. It tells this count from those before a reset.
    pub began: Option<i64>,
}

impl Progress {
    pub(in crate::engine) fn encode(&self) -> Vec<u8> {
        let mut bytes = stored::encode(self);
        let PartitionState { deleted_key, clock, totals, .. } = &self.checkpoint.partition_state;
        if self.checkpoint.settings.alerts.is_some() {
            stored::encode_into(&(deleted_key, clock, totals.alerts), &mut bytes);
        } else if let Some(key) = deleted_key {
            stored::encode_into(key, &mut bytes);
        }
        bytes
    }

    pub(in crate::engine) fn decode(mut bytes: &[u8]) -> Result<Self, Unreadable> {
        let mut progress: Self = stored::decode_next(&mut bytes)?;
        let state = &mut progress.checkpoint.partition_state;
        if progress.checkpoint.settings.alerts.is_some() {
            (state.deleted_key, state.clock, state.totals.alerts) = stored::decode(bytes)?;
        } else {
            state.deleted_key = stored::decode_rest(bytes)?;
        }
        Ok(progress)
    }

    /// The settings that the last record was read under.
    pub(in crate::engine) fn settings(&self) -> &StoredSettings {
        let changed = self.events.iter().rev().find_map(|(_, event)| match event {
            Event::Settings(settings) => Some(settings),
            _ => None,
        });
        changed.unwrap_or(&self.checkpoint.settings)
    }
}

/// A checkpoint's manifest.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::engine) struct Manifest {
    pub generation: u64,
    pub offset: i64,
    pub hash: u64,
    #[serde(with = "settings_json")]
    pub settings: Arc<StoredSettings>,
    pub partition_state: PartitionState,
    pub graph_digest: GraphDigest,
}

/// A partition's state apart from its graphs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(in crate::engine) struct PartitionState {
    pub event_time: EventTime,
    #[serde(with = "StoredTotals")]
    pub totals: Totals,
    /// The last frontier that this partition sent to the repartition topic.
    pub announced: Option<i64>,
    /// A hash of the last record's key, if that was a deletion. It is stored behind the whole progress record.
    #[serde(skip)]
    pub deleted_key: Option<u64>,
    /// With alerts, this and their totals follow it.
    #[serde(skip)]
    pub clock: EventClock,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "Totals")]
struct StoredTotals {
    edges: u64,
    at_key: u64,
    stray_deletions: u64,
    waiting_graphs: u64,
    gap_until: Option<i64>,
    closed_before: i64,
    #[serde(skip)]
    alerts: AlertTotals,
}

/// These are stored so that restarts don't set them back.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::engine) struct IdleTimes {
    pub last_edge_at: Option<i64>,
    /// The next offset at a few past times. One list serves all graphs, so an idle one needs no timer.
    pub marks: VecDeque<(i64, i64)>,
}

/// Shows whether a checkpoint's graphs are all there, each in the right generation, without listing them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(in crate::engine) struct GraphDigest {
    pub graphs: u64,
    digest: u64,
}

impl GraphDigest {
    pub(in crate::engine) fn add(&mut self, graph_key: &GraphKey, generation: u64) {
        self.graphs += 1;
        self.digest = self.digest.wrapping_add(graph_key.fingerprint(generation));
    }

    pub(in crate::engine) fn remove(&mut self, graph_key: &GraphKey, generation: u64) {
        self.graphs -= 1;
        self.digest = self.digest.wrapping_sub(graph_key.fingerprint(generation));
    }
}

/// A change that a replay could not work out from the records. Add only at the end.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::engine) enum Event {
    /// The partition was quiet, so the clock closed the windows before this one.
    CloseBefore(i64),
    /// Graphs whose last record lay before this offset expired.
    Expire(i64),
    Settings(#[serde(with = "settings_json")] Arc<StoredSettings>),
    /// Input was missing, and `on_gap` said to go on.
    Gap,
    // Release 0.1 refuses the rest, which it could not replay. They last only until the next checkpoint.
    /// The clock by which unusual records are judged from here on.
    Clock(Option<i64>),
    /// The windows from this one on were dropped.
    Forget(i64),
    /// The output from here on is being written in parts, and so many of its records have been.
    Unsent(u64),
    /// The changes to one of this graph's pairs or rows have come from several partitions.
    Split(#[serde(with = "stored::text")] Box<str>),
    /// The output that is being written in parts was filtered by these.
    Floors(Vec<GraphFloors>),
    /// The partition was quiet, so its last edges were judged for alerts.
    Halt(Frontier),
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampler::Floors;

    #[test]
    fn every_event_is_stored_as_release_0_2_stored_it() {
        let bytes = stored::encode(&vec![
            Event::Clock(Some(1)),
            Event::Forget(-2),
            Event::Unsent(3),
            Event::Split("g".into()),
            Event::Floors(vec![GraphFloors { graph: 4, panes: Some(5..6), floors: Floors::at(7, 8) }]),
            Event::Halt(Frontier { step: 9, is_idle: true }),
        ]);
        let released: Vec<Event> = stored::decode(&stored::fixture("events.bin", || bytes.clone())).unwrap();
        assert_eq!(stored::encode(&released), bytes);
    }
}
