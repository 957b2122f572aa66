//! Keeps a fresh view of the cluster, so that no partition's thread has to wait for one.

use std::{
    collections::BTreeMap,
    mem,
    sync::{Arc, Mutex},
    thread,
    time::Duration,
};

use super::{
    error::{FirstError, TaskError},
    startup_guard::StartupGuard,
    time::{Clock, ProgressTimer},
    topology::Topology,
};
use crate::{
    config::Settings,
    engine::{self, Peer, TopicPartition},
    kafka::{
        cluster::{Cluster, OffsetSpec},
        group::GroupOffsets,
    },
    lock::lock,
    sampler::Spec,
};

/// A longer time between two views may have been an outage, in milliseconds.
const BREAK: i64 = 3000;

/// For so many milliseconds after an input partition has waited for an owner, views are taken more often.
const HURRY: i64 = 3000;

/// A new broker is still making the group's coordinator, and leaders move.
const WARN_AFTER: Duration = Duration::from_secs(15);

pub(super) struct ClusterMonitor {
    pub offsets: GroupOffsets,
    latest: Mutex<Option<Arc<ClusterSnapshot>>>,
    /// For partitions of the repartition topic, the offset that a checkpoint has reached.
    purges: Mutex<BTreeMap<TopicPartition, i64>>,
    /// When the cluster last answered.
    pub progress: ProgressTimer,
}

pub(super) struct ClusterSnapshot {
    at: i64,
    unbroken_since: i64,
    ends: BTreeMap<TopicPartition, i64>,
    peers: Vec<Peer>,
    owners: Vec<Peer>,
}

impl ClusterSnapshot {
    pub(super) fn of(&self, topic_partition: &TopicPartition) -> Option<engine::ClusterView<'_>> {
        let Self { at, unbroken_since, .. } = *self;
        Some(engine::ClusterView {
            at,
            unbroken_since,
            end: *self.ends.get(topic_partition)?,
            peers: &self.peers,
            owners: &self.owners,
        })
    }
}

impl ClusterMonitor {
    pub(super) fn new(settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self {
            offsets: GroupOffsets::new(settings)?,
            latest: Mutex::default(),
            purges: Mutex::default(),
            progress: ProgressTimer::new(),
        })
    }

    pub(super) fn latest(&self) -> Option<Arc<ClusterSnapshot>> {
        lock(&self.latest).clone()
    }

    pub(super) fn purge_before(&self, topic_partition: &TopicPartition, offset: i64) {
        lock(&self.purges).insert(topic_partition.clone(), offset);
    }

    /// Every input partition's last commit.
    pub(super) fn peers(&self, topology: &Topology) -> anyhow::Result<Vec<Peer>> {
        self.offsets.read(&topology.input_partitions())
    }

    /// The monitor's thread.
    pub(super) fn run(
        &self,
        settings: &Settings,
        topology: &Topology,
        clock: &Clock,
        guard: &StartupGuard,
        failure: &FirstError,
    ) {
        let Some(cluster) = &topology.cluster else { return };
        let repartitions = topology.repartition.is_some();
        let shares_windows = repartitions && settings.reads_times();
        // Only the engines know the stored format, which `StoredSettings::is_filtered` also asks for.
        let may_have_floors =
            repartitions && settings.alerts.is_none() && settings.samplers.iter().all(Spec::has_floors);
        let needs_peers =
            shares_windows || may_have_floors || (repartitions && settings.expire_after().is_some());
        let mut hurried_until = i64::MIN;
        while !failure.has_happened() {
            let inputs =
                if needs_peers || !guard.is_over() { topology.input_partitions() } else { Vec::new() };
            let owners = topology.repartition.iter().filter(|_| may_have_floors);
            let owners: Vec<_> = owners.flat_map(|topic| topology.topic_partitions(topic)).collect();
            match self.look(topology, cluster, clock, guard, [&inputs, &owners]) {
                Ok(()) => self.purge(cluster),
                Err(TaskError::Retriable(reason)) if self.progress.stall() < WARN_AFTER => {
                    tracing::debug!("{reason}")
                }
                Err(TaskError::Retriable(reason)) => tracing::warn!("{reason}"),
                Err(TaskError::Fatal(error)) => failure.raise(error),
            }
            if self.latest().is_some_and(|it| it.peers.iter().any(|peer| peer.metadata.awaits_owners)) {
                hurried_until = clock.now() + HURRY;
            }
            let usual = if shares_windows { 200 } else { 1000 };
            let pause = Duration::from_millis(if clock.now() < hurried_until { 100 } else { usual });
            self.offsets.serve(pause);
            thread::sleep(pause);
        }
    }

    fn look(
        &self,
        topology: &Topology,
        cluster: &Cluster,
        clock: &Clock,
        guard: &StartupGuard,
        [inputs, owners]: [&[TopicPartition]; 2],
    ) -> Result<(), TaskError> {
        let at = clock.now();
        topology.verify()?;
        // The ends come second, so that a partition can't seem caught up on records that came in between.
        let watched = [inputs, owners].concat();
        let mut peers = if watched.is_empty() { Vec::new() } else { self.offsets.read(&watched)? };
        let mut ends = BTreeMap::new();
        for topic in topology.consumed() {
            let offsets = cluster.offsets(topic, 0..topology.partitions(topic), OffsetSpec::End)?;
            ends.extend(topology.topic_partitions(topic).zip(offsets));
        }
        peers
            .iter_mut()
            .for_each(|peer| peer.end = ends.get(&peer.topic_partition).copied().unwrap_or(peer.end));
        let (mut owners, peers): (Vec<_>, _) = peers
            .into_iter()
            .partition(|peer| Some(&peer.topic_partition.topic) == topology.repartition.as_ref());
        owners.sort_by_key(|owner| owner.topic_partition.partition);
        guard.observe_peers(&peers);
        let (mut latest, now) = (lock(&self.latest), clock.now());
        let unbroken_since =
            latest.as_ref().filter(|last| now - last.at <= BREAK).map_or(now, |last| last.unbroken_since);
        *latest = Some(Arc::new(ClusterSnapshot { at, unbroken_since, ends, peers, owners }));
        self.progress.note_progress();
        Ok(())
    }

    fn purge(&self, cluster: &Cluster) {
        let purges = mem::take(&mut *lock(&self.purges));
        for (topic_partition, offset) in purges {
            if let Err(error) =
                cluster.delete_records(&topic_partition.topic, topic_partition.partition, offset)
            {
                tracing::warn!("can't free the counted records of {topic_partition}: {error:#}");
            }
        }
    }
}
