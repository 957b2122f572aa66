//! What counts as an alert, and how much memory the search may take.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{graph::DAY, units::show_duration};

/// A span slides in so many steps, and is judged at the end of each.
pub(crate) const STEPS: i64 = 20;

/// The part of a budget for the edges that are ahead of event time.
pub(super) const WAITING_SHARE: usize = 4;

/// Checkpoints store it as JSON, so its fields keep their names. Durations are in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AlertSettings {
    /// It has no default: zero stands for unset, which the checks refuse.
    pub span: i64,
    /// For one graph, and for all those of a partition.
    pub memory: usize,
    pub memory_per_partition: usize,
    pub group_size: u32,
    pub group_density: f64,
    pub hub_degree: u32,
    pub hub_factor: f64,
    pub half_life: Option<i64>,
}

impl Default for AlertSettings {
    fn default() -> Self {
        Self {
            span: 0,
            memory: 64 << 20,
            memory_per_partition: 256 << 20,
            group_size: 8,
            group_density: 0.65,
            hub_degree: 55,
            hub_factor: 5.0,
            half_life: None,
        }
    }
}

impl AlertSettings {
    pub(crate) const LEAST_SPAN: i64 = 1000;
    pub(crate) const LEAST_MEMORY: usize = 64 << 10;

    /// The length of a step.
    #[inline]
    pub(crate) fn step(&self) -> i64 {
        self.span / STEPS + i64::from(self.span % STEPS > 0)
    }

    /// The number of the step that `time` is in.
    #[inline]
    pub(crate) fn step_of(&self, time: i64) -> i64 {
        time.div_euclid(self.step())
    }

    /// What one graph's edges may take while they are ahead of event time.
    pub(crate) fn waiting_bytes(&self) -> usize {
        self.memory.min(self.memory_per_partition) / WAITING_SHARE
    }

    pub(crate) fn show_span(&self) -> String {
        show_duration(Duration::from_millis(self.span.unsigned_abs()))
    }

    /// Those of the smallest ring. A block needs as many.
    pub(super) fn group_edges(&self) -> usize {
        let size = f64::from(self.group_size);
        (self.group_density * size * (size - 1.0) / 2.0).ceil() as usize
    }

    /// In how many steps a node's usual degree fades to half.
    pub(super) fn half_life_steps(&self) -> i64 {
        self.half_life.map_or((7 * DAY / self.step()).max(20 * STEPS), |time| (time / self.step()).max(1))
    }

    /// Whether stored settings can have come from a user's.
    pub(crate) fn is_valid(&self) -> bool {
        self.span >= Self::LEAST_SPAN
            && self.memory.min(self.memory_per_partition) >= Self::LEAST_MEMORY
            && (6..=1000).contains(&self.group_size)
            && (0.5..=1.0).contains(&self.group_density)
            && self.hub_degree >= 3
            && (1.0..=1e6).contains(&self.hub_factor)
    }
}
