//! What a partition tells its operator, in the log and in its status.

use std::{sync::atomic::Ordering, time::SystemTime};

use super::RunLoop;
use crate::{
    engine::{Commit, PauseReason, UPGRADE},
    service::status::Phase,
};

impl RunLoop<'_, '_> {
    pub(super) fn log(&self, Commit { counts, .. }: &Commit) {
        let (topic_partition, topic) =
            (&self.assignment.topic_partition, &self.task.context.topology.dead_letters);
        if counts.dead_letters > 0 {
            tracing::warn!(
                "records of {topic_partition} could not be read, and went to {topic}: {}",
                counts.dead_letters
            );
        }
        if counts.late_edges > 0 {
            tracing::warn!(
                "edges of {topic_partition} came after their windows had closed: {}",
                counts.late_edges
            );
        }
    }

    pub(super) fn show(&mut self, end: Option<i64>) {
        let (summary, offset, status) = (self.engine.summary(), self.engine.offset(), &mut self.task.status);
        if let Some(advice) = summary.advice.filter(|_| !self.has_advised) {
            tracing::warn!("{}: {advice}", self.assignment.topic_partition);
            self.has_advised = true;
        }
        if summary.could_upgrade && !self.task.context.has_advised_upgrade.swap(true, Ordering::Relaxed) {
            tracing::info!("{UPGRADE}");
        }
        let waiting = self.engine.pause_reason().map(|wait| match wait {
            PauseReason::Peer(other) => format!("waiting for {other} to catch up in event time"),
            PauseReason::Owner(owner) => format!("waiting for {owner} to count what it has been sent"),
            PauseReason::Marker => "waiting for the windows that it has passed to close".to_owned(),
        });
        let pause = waiting.or_else(|| self.blocked.as_ref().map(|(reason, _)| reason.clone()));
        let phase = match (summary.replayed, &pause) {
            (Some(_), _) => Phase::Replaying,
            (None, Some(_)) => Phase::Paused,
            (None, None) => Phase::Running,
        };
        if matches!(status.phase, Phase::Restoring | Phase::Replaying) && summary.replayed.is_none() {
            tracing::info!(graphs = summary.graphs, offset, "reading {}", self.assignment.topic_partition);
        }
        (status.phase, status.restore_progress) = (phase, summary.replayed.unwrap_or(1.0));
        (status.offset, status.lag) = (Some(offset), end.map(|end| (end - offset).max(0)));
        (status.graphs, status.memory_bytes) = (summary.graphs, summary.memory_bytes);
        status.checkpoint_bytes = summary.checkpoint_bytes;
        status.note = pause.or(summary.advice.map(str::to_owned));
        // A checkpoint that lacks nothing is as good as new.
        if summary.is_saved && self.in_flight.is_none() {
            status.checkpoint_at = Some(SystemTime::now());
        }
        self.task.show();
    }
}
