//! What an engine is told when it starts.

use std::sync::Arc;

use super::{state::GraphSizes, stored_settings::StoredSettings};
use crate::{
    config::{OnGap, Settings, Start, StateFormat},
    input::SchemaSource,
    limits::{HUGE_GRAPH_BYTES, LARGE_GRAPH_BYTES, MAX_UNREAD_CHANGES, MIN_UNREAD_CHANGES},
    output::Encode,
    sampler::DEFAULT_MEMORY,
    units::millis,
};

/// What all of a process's engines share. Durations are in milliseconds.
#[derive(Clone)]
pub(crate) struct EngineConfig {
    pub(super) settings: Arc<StoredSettings>,
    pub(super) has_several_topics: bool,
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
    /// How many changes an owner may have yet to read: from all input partitions, and from one in any case.
    pub(super) unread_changes: [u64; 2],
    pub(super) graph_sizes: GraphSizes,
}

impl EngineConfig {
    pub(crate) fn new(settings: &Settings, schemas: Option<Arc<dyn SchemaSource>>, encode: Encode) -> Self {
        Self {
            settings: Arc::new(StoredSettings::new(settings)),
            has_several_topics: settings.input.topics.len() > 1,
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
            unread_changes: [
                MAX_UNREAD_CHANGES
                    .saturating_mul((settings.state.memory_per_graph / DEFAULT_MEMORY).max(1) as u64),
                MIN_UNREAD_CHANGES,
            ],
            graph_sizes: GraphSizes { large: LARGE_GRAPH_BYTES, huge: HUGE_GRAPH_BYTES },
        }
    }

    /// For a partition whose app has this format, which it keeps unless a setting gives another.
    pub(super) fn for_format(&self, found: StateFormat) -> Self {
        let found = if self.settings.needs_format_two() { StateFormat::Two } else { found };
        let settings =
            StoredSettings { format: self.format.unwrap_or(found), ..StoredSettings::clone(&self.settings) };
        Self { settings: Arc::new(settings), ..self.clone() }
    }
}
