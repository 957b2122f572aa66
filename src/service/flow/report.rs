//! What a partition tells its operator, in the log and in its status.

use std::{sync::atomic::Ordering, time::SystemTime};

use super::Flow;
use crate::{
    engine::{Commit, UPGRADE, Wait},
    service::status::Phase,
};

impl Flow<'_, '_> {
    pub(super) fn log(&self, Commit { counts, .. }: &Commit) {
        let (place, topic) = (&self.site.place, &self.task.shared.topology.dead_letters);
        if counts.dead_letters > 0 {
            tracing::warn!(
                "records of {place} could not be read, and went to {topic}: {}",
                counts.dead_letters
            );
        }
        if counts.late_edges > 0 {
            tracing::warn!("edges of {place} came after their windows had closed: {}", counts.late_edges);
        }
    }

    pub(super) fn show(&mut self, end: Option<i64>) {
        let (summary, offset, shown) = (self.engine.summary(), self.engine.offset(), &mut self.task.shown);
        if let Some(advice) = summary.advice.filter(|_| !self.has_advised) {
            tracing::warn!("{}: {advice}", self.site.place);
            self.has_advised = true;
        }
        if summary.could_upgrade && !self.task.shared.has_advised_upgrade.swap(true, Ordering::Relaxed) {
            tracing::info!("{UPGRADE}");
        }
        let waiting = self.engine.wait().map(|wait| match wait {
            Wait::Peer(other) => format!("waiting for {other} to catch up in event time"),
            Wait::Marker => "waiting for the windows that it has passed to close".to_owned(),
        });
        let pause = waiting.or_else(|| self.obstacle.as_ref().map(|(reason, _)| reason.clone()));
        let phase = match (summary.replayed, &pause) {
            (Some(_), _) => Phase::Replaying,
            (None, Some(_)) => Phase::Paused,
            (None, None) => Phase::Running,
        };
        if matches!(shown.phase, Phase::Restoring | Phase::Replaying) && summary.replayed.is_none() {
            tracing::info!(graphs = summary.graphs, offset, "reading {}", self.site.place);
        }
        (shown.phase, shown.restore_progress) = (phase, summary.replayed.unwrap_or(1.0));
        (shown.offset, shown.lag) = (Some(offset), end.map(|end| (end - offset).max(0)));
        (shown.graphs, shown.memory_bytes) = (summary.graphs, summary.memory_bytes);
        shown.checkpoint_bytes = summary.checkpoint_bytes;
        shown.note = pause.or(summary.advice.map(str::to_owned));
        // A checkpoint that lacks nothing is as good as new.
        if summary.is_saved && self.in_flight.is_none() {
            shown.checkpoint_at = Some(SystemTime::now());
        }
        self.task.show();
    }
}
