//! Keeps a fresh view of the cluster, so that no partition's thread has to wait for one.

use std::{
    collections::BTreeMap,
    mem,
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use anyhow::Context as _;
use rdkafka::{
    Offset,
    consumer::{BaseConsumer, Consumer},
};

use super::{setback::Setback, shared::Shared, time::Pulse, topology::Topology};
use crate::{
    config::{ClientKind, Settings},
    engine::{self, Peer, Place},
    kafka::{
        client::{self, Context},
        cluster::{Cluster, Mark},
        group::list,
    },
    lock::lock,
};

/// A longer time between two views may have been an outage, in milliseconds.
const BREAK: i64 = 3000;

/// A new broker is still making the group's coordinator, and leaders move.
const WARN_AFTER: Duration = Duration::from_secs(15);

pub(super) struct Survey {
    /// Reads the group's offsets without waiting for open transactions.
    client: Arc<BaseConsumer<Context>>,
    latest: Mutex<Option<Arc<View>>>,
    /// For partitions of the repartition topic, the offset that a checkpoint has reached.
    purges: Mutex<BTreeMap<Place, i64>>,
    /// When the cluster last answered.
    pub pulse: Pulse,
}

pub(super) struct View {
    at: i64,
    unbroken_since: i64,
    ends: BTreeMap<Place, i64>,
    peers: Vec<Peer>,
}

impl View {
    pub(super) fn of(&self, place: &Place) -> Option<engine::View<'_>> {
        let Self { at, unbroken_since, .. } = *self;
        Some(engine::View { at, unbroken_since, end: *self.ends.get(place)?, peers: &self.peers })
    }
}

impl Survey {
    pub(super) fn new(settings: &Settings) -> anyhow::Result<Self> {
        let mut config = client::config(settings, ClientKind::Consumer);
        config
            .set("group.id", &settings.app)
            .set("isolation.level", "read_uncommitted")
            .remove("group.instance.id");
        let context = Context::new(settings);
        context.set_quiet(true);
        let client = client::consumer(settings, &config, context)?;
        Ok(Self { client, latest: Mutex::default(), purges: Mutex::default(), pulse: Pulse::new() })
    }

    pub(super) fn latest(&self) -> Option<Arc<View>> {
        lock(&self.latest).clone()
    }

    pub(super) fn purge_before(&self, place: &Place, offset: i64) {
        lock(&self.purges).insert(place.clone(), offset);
    }

    /// Every input partition's last commit.
    pub(super) fn peers(&self, topology: &Topology) -> anyhow::Result<Vec<Peer>> {
        let wanted = list(&topology.input_places(), Offset::Invalid);
        let found = self.client.committed_offsets(wanted, Duration::from_secs(5));
        let found = found.context("can't read the group's offsets")?;
        let peer = |element: &rdkafka::topic_partition_list::TopicPartitionListElem| {
            element.error().context("can't read the group's offsets")?;
            let place = Place { topic: element.topic().to_owned(), partition: element.partition() };
            Ok(Peer::new(place, element.offset().to_raw().unwrap_or(0).max(0), element.metadata()))
        };
        found.elements().iter().map(peer).collect()
    }

    fn look(&self, shared: &Shared, cluster: &Cluster, needs_peers: bool) -> Result<(), Setback> {
        let (topology, at) = (&shared.topology, shared.clock.now());
        topology.verify()?;
        // The ends come second, so that a partition can't seem caught up on records that came in between.
        let mut peers = if needs_peers { self.peers(topology)? } else { Vec::new() };
        let mut ends = BTreeMap::new();
        for topic in topology.consumed() {
            let offsets = cluster.offsets(topic, 0..topology.partitions(topic), Mark::End)?;
            ends.extend(topology.places(topic).zip(offsets));
        }
        peers.iter_mut().for_each(|peer| peer.end = ends.get(&peer.place).copied().unwrap_or(peer.end));
        shared.probation.hear(&peers);
        let (mut latest, now) = (lock(&self.latest), shared.clock.now());
        let unbroken_since =
            latest.as_ref().filter(|last| now - last.at <= BREAK).map_or(now, |last| last.unbroken_since);
        *latest = Some(Arc::new(View { at, unbroken_since, ends, peers }));
        self.pulse.beat();
        Ok(())
    }

    fn purge(&self, cluster: &Cluster) {
        let purges = mem::take(&mut *lock(&self.purges));
        for (place, offset) in purges {
            if let Err(error) = cluster.delete_records(&place.topic, place.partition, offset) {
                tracing::warn!("can't free the counted records of {place}: {error:#}");
            }
        }
    }
}

/// The survey's thread.
pub(super) fn run(shared: &Shared) {
    let Some(cluster) = &shared.topology.cluster else { return };
    let repartitions = shared.topology.repartition.is_some();
    let shares_windows = repartitions && shared.settings.window.is_some();
    let needs_peers = shares_windows || (repartitions && shared.settings.expire_after().is_some());
    let pause = Duration::from_millis(if shares_windows { 200 } else { 1000 });
    while !shared.failure.has_happened() {
        match shared.survey.look(shared, cluster, needs_peers || !shared.probation.is_over()) {
            Ok(()) => shared.survey.purge(cluster),
            Err(Setback::Passing(reason)) if shared.survey.pulse.silence() < WARN_AFTER => {
                tracing::debug!("{reason}")
            }
            Err(Setback::Passing(reason)) => tracing::warn!("{reason}"),
            Err(Setback::Fatal(error)) => shared.failure.raise(error),
        }
        let started = Instant::now();
        while shared.survey.client.poll(Duration::ZERO).is_some() && started.elapsed() < pause {}
        thread::sleep(pause);
    }
}
