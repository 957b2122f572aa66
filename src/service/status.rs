//! What this instance is doing: written by the service, read by probes, metrics and the page.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, OnceLock},
    time::{Duration, Instant, SystemTime, UNIX_EPOCH},
};

use super::{counters::Metrics, queries::NodeQueries, roster::Roster, split::SplitKeys};
use crate::{config::Settings, lock::lock};

#[derive(Debug)]
pub(crate) struct Status {
    pub metrics: Metrics,
    pub queries: NodeQueries,
    pub splits: Arc<SplitKeys>,
    /// Where other instances reach its HTTP server, if it has one.
    address: OnceLock<String>,
    started: SystemTime,
    state: Mutex<State>,
}

#[derive(Debug)]
struct State {
    /// Its id in the group, while it is a member.
    member: Option<String>,
    roster: Option<Arc<Roster>>,
    outage: Option<Outage>,
    /// `http.unhealthy_after`
    unhealthy_after: Duration,
    /// What a partition gets besides, for passes over its largest graphs.
    partition_allowance: Duration,
    /// How long each part of the work had made no progress, and when that was.
    stalls: Vec<(Component, Duration)>,
    reported_at: Instant,
    partitions: BTreeMap<(String, i32), PartitionStatus>,
}

/// Kafka has stopped answering.
#[derive(Clone, Debug)]
pub(crate) struct Outage {
    pub address: String,
    pub since: SystemTime,
    pub remedy: &'static str,
}

/// A part of the service that can stand still.
#[derive(Debug)]
pub(crate) enum Component {
    Cluster,
    /// By its name.
    Partition(String),
    Writer,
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
    pub(crate) const ALL: [Self; 4] = [Self::Restoring, Self::Replaying, Self::Running, Self::Paused];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Restoring => "restoring",
            Self::Replaying => "replaying",
            Self::Running => "running",
            Self::Paused => "paused",
        }
    }

    pub(crate) fn is_recovering(self) -> bool {
        matches!(self, Self::Restoring | Self::Replaying)
    }
}

impl PartitionStatus {
    /// One that has just been assigned.
    pub(crate) fn new(topic: &str, partition: i32) -> Self {
        Self { topic: topic.to_owned(), partition, ..Self::default() }
    }

    pub(crate) fn progress(&self) -> f64 {
        if self.phase.is_recovering() { self.restore_progress.clamp(0.0, 1.0) } else { 1.0 }
    }
}

impl Status {
    pub(crate) fn new() -> Self {
        let state = State {
            member: None,
            roster: None,
            outage: None,
            unhealthy_after: Settings::default().http.unhealthy_after,
            partition_allowance: Duration::ZERO,
            stalls: Vec::new(),
            reported_at: Instant::now(),
            partitions: BTreeMap::new(),
        };
        Self {
            metrics: Metrics::new(),
            queries: NodeQueries::default(),
            splits: Arc::default(),
            address: OnceLock::new(),
            started: SystemTime::now(),
            state: Mutex::new(state),
        }
    }

    /// Call it before the service runs, since the group hears of it on joining.
    pub(crate) fn set_address(&self, address: String) {
        self.address.get_or_init(|| address);
    }

    pub(crate) fn address(&self) -> Option<&str> {
        self.address.get().map(String::as_str)
    }

    pub(crate) fn set_partition(&self, status: PartitionStatus) {
        lock(&self.state).partitions.insert((status.topic.clone(), status.partition), status);
    }

    pub(crate) fn remove_partition(&self, topic: &str, partition: i32) {
        lock(&self.state).partitions.remove(&(topic.to_owned(), partition));
    }

    /// Says as whom this instance is in its group, with or without partitions, or that it isn't.
    pub(crate) fn set_member(&self, id: Option<&str>) {
        lock(&self.state).member = id.map(str::to_owned);
    }

    pub(crate) fn member(&self) -> Option<String> {
        lock(&self.state).member.clone()
    }

    pub(crate) fn set_roster(&self, roster: Roster) {
        lock(&self.state).roster = Some(Arc::new(roster));
    }

    pub(crate) fn roster(&self) -> Option<Arc<Roster>> {
        lock(&self.state).roster.clone()
    }

    pub(crate) fn set_outage(&self, outage: Option<Outage>) {
        lock(&self.state).outage = outage;
    }

    pub(crate) fn outage(&self) -> Option<Outage> {
        lock(&self.state).outage.clone()
    }

    pub(crate) fn set_patience(&self, settings: &Settings) {
        let (mut state, gibibytes) = (lock(&self.state), settings.state.memory_per_graph as u64 >> 30);
        (state.unhealthy_after, state.reported_at) = (settings.http.unhealthy_after, Instant::now());
        state.partition_allowance = Duration::from_secs(60 * gibibytes);
    }

    /// Says how long each part has made no progress, the likeliest cause of the others' trouble first.
    pub(crate) fn set_stalls(&self, stalls: impl Iterator<Item = (Component, Duration)>) {
        let mut state = lock(&self.state);
        (state.stalls, state.reported_at) = (stalls.collect(), Instant::now());
    }

    pub(crate) fn health(&self) -> Result<(), String> {
        self.health_at(Instant::now())
    }

    fn health_at(&self, now: Instant) -> Result<(), String> {
        let state = lock(&self.state);
        let unreported = now.saturating_duration_since(state.reported_at);
        if unreported > state.unhealthy_after {
            return Err(format!("no progress for {} s", unreported.as_secs()));
        }
        let patience = |work: &Component| match work {
            Component::Partition(_) => state.unhealthy_after.saturating_add(state.partition_allowance),
            _ => state.unhealthy_after,
        };
        let Some((work, stall)) = state.stalls.iter().find(|(work, stall)| *stall > patience(work)) else {
            return Ok(());
        };
        let cause = match work {
            Component::Cluster => "Kafka does not answer".to_owned(),
            Component::Partition(name) => format!("{name} has work that it can't read or can't commit"),
            Component::Writer => "no transaction can be committed".to_owned(),
        };
        Err(format!("no progress for {} s: {cause}", stall.as_secs()))
    }

    pub(crate) fn readiness(&self) -> Result<(), String> {
        self.health()?;
        let state = lock(&self.state);
        if state.member.is_none() {
            return Err(match &state.outage {
                Some(outage) => format!("Kafka at {} can't be reached", outage.address),
                None => "not in the consumer group yet".to_owned(),
            });
        }
        match state.partitions.values().find(|partition| partition.phase.is_recovering()) {
            Some(PartitionStatus { topic, partition, phase, .. }) => {
                Err(format!("{} partition {partition} of {topic}", phase.name()))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn partitions(&self) -> Vec<PartitionStatus> {
        lock(&self.state).partitions.values().cloned().collect()
    }

    /// `None` for a partition that this instance doesn't own.
    pub(crate) fn phase(&self, topic: &str, partition: i32) -> Option<Phase> {
        lock(&self.state).partitions.get(&(topic.to_owned(), partition)).map(|status| status.phase)
    }

    /// Seconds since the Unix epoch.
    pub(crate) fn started_at(&self) -> i64 {
        self.started.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs() as i64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn health_fails_after_a_long_silence() {
        let status = Status::new();
        let [brief, long] = [1, 121].map(Duration::from_secs);
        status.set_stalls([(Component::Cluster, brief), (Component::Writer, brief)].into_iter());
        assert_eq!(status.health(), Ok(()));
        assert!(status.health_at(Instant::now() + long).unwrap_err().contains("no progress"));
        status.set_stalls([(Component::Cluster, brief), (Component::Writer, long)].into_iter());
        assert_eq!(status.health().unwrap_err(), "no progress for 121 s: no transaction can be committed");
    }

    #[test]
    fn a_partition_gets_longer_under_a_budget_of_gibibytes() {
        let (status, mut settings) = (Status::new(), Settings::default());
        settings.state.memory_per_graph = 4 << 30;
        status.set_patience(&settings);
        let is_healthy = |work, seconds| {
            status.set_stalls([(work, Duration::from_secs(seconds))].into_iter());
            status.health().is_ok()
        };
        let partition = || Component::Partition("edges".into());
        assert!(
            is_healthy(partition(), 359)
                && !is_healthy(partition(), 361)
                && !is_healthy(Component::Writer, 121)
        );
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
        status.set_member(Some("member"));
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
