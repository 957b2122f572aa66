//! Whether a partition is making progress, or has good reason not to.

use std::time::{Duration, Instant};

use super::RunLoop;
use crate::kafka::cluster::OffsetSpec;

/// How often a partition that has records before it, and gets none, asks whether they are committed.
const ASK_EVERY: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Health {
    offset: i64,
    /// When the offset last moved, or the stable offset was last asked for.
    checked_at: Option<Instant>,
    /// It is past its replay, and has nothing to read.
    pub is_at_end: bool,
}

impl RunLoop<'_, '_> {
    /// `end` is the partition's, as last seen. If that is old, the monitor's own stall shows it.
    pub(super) fn watch_progress(&mut self, end: Option<i64>) {
        let (offset, context) = (self.engine.offset(), self.task.context);
        let has_moved = offset != std::mem::replace(&mut self.health.offset, offset);
        let mut is_at_end = end.is_none_or(|end| end <= offset);
        // Another partition, or the operator, is what these wait for.
        let is_excused = self.engine.pause_reason().is_some()
            || self.engine.awaits_missing_schema()
            || context.startup_guard.holds(&self.engine);
        if has_moved || is_at_end || is_excused {
            self.health.checked_at = Some(Instant::now());
        } else if self.blocked.is_none()
            && self.health.checked_at.is_none_or(|at| at.elapsed() >= ASK_EVERY)
            && context.monitor.progress.stall() < 2 * ASK_EVERY
            && let Some(cluster) = &context.topology.cluster
        {
            // A producer may keep its transaction open for minutes.
            let stable = cluster.offset_range(&self.assignment.topic_partition, OffsetSpec::Stable);
            is_at_end = stable.is_ok_and(|stable| stable.end <= offset);
            self.health.checked_at = Some(Instant::now());
        }
        self.health.is_at_end = is_at_end && end.is_some() && !self.engine.is_replaying();
        if !self.engine.is_replaying() {
            self.task.restored_to = 0;
        }
        if has_moved || is_at_end || is_excused {
            self.task.note_progress();
        }
    }
}
