//! What an engine is told when it starts.

use std::{fmt, sync::Arc, time::Duration};

use serde::{Deserialize, Serialize};

use super::stored_settings::StoredSettings;
use crate::{
    config::{OnGap, Settings, Start, StateFormat},
    input::SchemaSource,
    output::Encode,
    stored,
};

/// What all of a process's engines share. Durations are in milliseconds.
#[derive(Clone)]
pub(crate) struct EngineConfig {
    pub(super) settings: Arc<StoredSettings>,
    pub(super) every: i64,
    pub(super) checkpoint_every: i64,
    pub(super) idle: i64,
    pub(super) expire_after: Option<i64>,
    pub(super) start: Start,
    pub(super) on_gap: OnGap,
    pub(super) accept_changes: bool,
    pub(super) format: Option<StateFormat>,
    pub(super) schema_wait: i64,
    pub(super) schemas: Option<Arc<dyn SchemaSource>>,
    pub(super) encode: Encode,
}

impl EngineConfig {
    pub(crate) fn new(settings: &Settings, schemas: Option<Arc<dyn SchemaSource>>, encode: Encode) -> Self {
        Self {
            settings: Arc::new(StoredSettings::new(settings)),
            every: millis(settings.output.every),
            checkpoint_every: millis(settings.state.checkpoint_every),
            idle: settings.window.map_or(i64::MAX, |window| millis(window.idle)),
            expire_after: settings.expire_after().map(millis),
            start: settings.input.start,
            on_gap: settings.input.on_gap,
            accept_changes: settings.state.accept_changes,
            format: settings.state.format,
            schema_wait: millis(settings.schema_wait()),
            schemas,
            encode,
        }
    }

    /// For a partition whose app has this format, which it keeps unless a setting gives another.
    pub(super) fn for_format(&self, found: StateFormat) -> Self {
        let settings =
            StoredSettings { format: self.format.unwrap_or(found), ..StoredSettings::clone(&self.settings) };
        Self { settings: Arc::new(settings), ..self.clone() }
    }
}

pub(super) fn millis(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}

/// A partition of a topic.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TopicPartition {
    pub topic: String,
    pub partition: i32,
}

impl fmt::Display for TopicPartition {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "partition {} of {}", self.partition, self.topic)
    }
}

/// The partition that an engine reads, and what it does with it.
#[derive(Clone, Debug)]
pub(crate) struct Assignment {
    pub topic_partition: TopicPartition,
    pub kind: TaskKind,
    pub topics: TopicMetadata,
}

impl Assignment {
    /// Where in the state topic this partition's state is kept.
    pub(crate) fn state_partition(&self) -> i32 {
        self.topic_partition.partition % self.topics.state_partitions
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TaskKind {
    /// Reads input in which each graph has one partition, and counts it.
    Count,
    /// Reads input, and sends each graph's edges to one partition of the repartition topic.
    Route,
    /// Reads the repartition topic, and counts it.
    Aggregate,
}

/// The facts about the cluster that stored state relies on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct TopicMetadata {
    /// Empty where the broker is too old to give one.
    #[serde(with = "stored::text")]
    pub topic_id: String,
    pub partitions: i32,
    pub state_partitions: i32,
    /// 0 without a repartition topic.
    pub repartitions: i32,
}
