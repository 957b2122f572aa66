//! What this instance is doing: written by the service, read by probes, metrics and the page.

use std::{
    collections::BTreeMap,
    sync::Mutex,
    time::{Instant, SystemTime, UNIX_EPOCH},
};

use super::Metrics;
use crate::{limits::STUCK_AFTER, lock::lock};

#[derive(Debug)]
pub(crate) struct Status {
    pub metrics: Metrics,
    started: SystemTime,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    joined: bool,
    last_beat: Instant,
    partitions: BTreeMap<(String, i32), PartitionStatus>,
}

/// One partition that this instance owns.
#[derive(Clone, Debug, Default)]
pub(crate) struct PartitionStatus {
    pub topic: String,
    pub partition: i32,
    pub phase: Phase,
    /// The next offset to read, once it is known.
    pub offset: Option<i64>,
    pub lag: Option<i64>,
    pub graphs: usize,
    pub memory_bytes: usize,
    pub checkpoint_at: Option<SystemTime>,
    pub checkpoint_bytes: usize,
    /// From 0 to 1; read only while restoring or replaying.
    pub restore_progress: f64,
    /// Why it waits, or anything else that an operator should know.
    pub note: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Phase {
    #[default]
    Restoring,
    Replaying,
    Running,
    Paused,
}

impl Phase {
    pub(super) const ALL: [Self; 4] = [Self::Restoring, Self::Replaying, Self::Running, Self::Paused];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Restoring => "restoring",
            Self::Replaying => "replaying",
            Self::Running => "running",
            Self::Paused => "paused",
        }
    }

    fn is_recovering(self) -> bool {
        matches!(self, Self::Restoring | Self::Replaying)
    }
}

impl PartitionStatus {
    /// One that has just been assigned.
    pub(crate) fn new(topic: &str, partition: i32) -> Self {
        Self { topic: topic.to_owned(), partition, ..Self::default() }
    }

    pub(super) fn progress(&self) -> f64 {
        if self.phase.is_recovering() { self.restore_progress.clamp(0.0, 1.0) } else { 1.0 }
    }
}

impl Status {
    pub(crate) fn new() -> Self {
        let state = State { joined: false, last_beat: Instant::now(), partitions: BTreeMap::new() };
        Self { metrics: Metrics::new(), started: SystemTime::now(), state: Mutex::new(state) }
    }

    pub(crate) fn set_partition(&self, status: PartitionStatus) {
        lock(&self.state).partitions.insert((status.topic.clone(), status.partition), status);
    }

    pub(crate) fn remove_partition(&self, topic: &str, partition: i32) {
        lock(&self.state).partitions.remove(&(topic.to_owned(), partition));
    }

    /// Whether this instance is a member of its group, with or without partitions.
    pub(crate) fn set_joined(&self, joined: bool) {
        lock(&self.state).joined = joined;
    }

    /// Says that every work loop is moving.
    pub(crate) fn beat(&self) {
        lock(&self.state).last_beat = Instant::now();
    }

    pub(super) fn health(&self) -> Result<(), String> {
        self.health_at(Instant::now())
    }

    fn health_at(&self, now: Instant) -> Result<(), String> {
        let silence = now.saturating_duration_since(lock(&self.state).last_beat);
        if silence > STUCK_AFTER { Err(format!("no progress for {} s", silence.as_secs())) } else { Ok(()) }
    }

    pub(super) fn readiness(&self) -> Result<(), String> {
        self.health()?;
        let state = lock(&self.state);
        if !state.joined {
            return Err("not in the consumer group yet".to_owned());
        }
        match state.partitions.values().find(|partition| partition.phase.is_recovering()) {
            Some(PartitionStatus { topic, partition, phase, .. }) => {
                Err(format!("{} partition {partition} of {topic}", phase.name()))
            }
            None => Ok(()),
        }
    }

    pub(super) fn partitions(&self) -> Vec<PartitionStatus> {
        lock(&self.state).partitions.values().cloned().collect()
    }

    /// Seconds since the Unix epoch.
    pub(super) fn started_at(&self) -> i64 {
        self.started.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() as i64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn health_fails_after_a_long_silence() {
        let status = Status::new();
        status.beat();
        assert_eq!(status.health(), Ok(()));
        assert!(status.health_at(Instant::now() + 2 * STUCK_AFTER).unwrap_err().contains("no progress"));
    }

    #[test]
    fn ready_means_joined_with_nothing_left_to_recover() {
        let status = Status::new();
        let partition = |partition, phase| PartitionStatus {
            topic: "edges".into(),
            partition,
            phase,
            ..Default::default()
        };
        assert!(status.readiness().is_err());
        status.set_joined(true);
        assert_eq!(status.readiness(), Ok(()));
        status.set_partition(partition(0, Phase::Restoring));
        status.set_partition(partition(1, Phase::Replaying));
        assert_eq!(status.readiness().unwrap_err(), "restoring partition 0 of edges");
        status.set_partition(partition(0, Phase::Paused));
        assert_eq!(status.readiness().unwrap_err(), "replaying partition 1 of edges");
        status.remove_partition("edges", 1);
        assert_eq!(status.readiness(), Ok(()));
    }
}
