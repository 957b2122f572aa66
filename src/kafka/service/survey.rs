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

use super::{member::list, setback::Setback, shared::Shared, topology::Topology};
use crate::{
    config::{ClientKind, Settings},
    engine::{Peer, Place, Standing},
    kafka::{
        client::{self, Context},
        cluster::{Cluster, Mark},
    },
    lock::lock,
};

/// A view older than this proves nothing about the present.
const FRESH_FOR: Duration = Duration::from_secs(3);

/// A new broker is still making the group's coordinator, and leaders move.
const WARN_AFTER: Duration = Duration::from_secs(15);

pub(super) struct Survey {
    /// Reads the group's offsets without waiting for open transactions.
    client: Arc<BaseConsumer<Context>>,
    latest: Mutex<Option<Arc<View>>>,
    /// For partitions of the repartition topic, the offset that a checkpoint has reached.
    purges: Mutex<BTreeMap<Place, i64>>,
}

pub(super) struct View {
    pub taken_at: Instant,
    pub ends: BTreeMap<Place, i64>,
    /// Empty where no partition needs to know of the others.
    pub peers: Vec<Peer>,
}

impl View {
    pub(super) fn shows_nothing_past(&self, place: &Place, offset: i64) -> bool {
        self.taken_at.elapsed() < FRESH_FOR && self.ends.get(place).is_some_and(|&end| end <= offset)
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
        Ok(Self { client, latest: Mutex::default(), purges: Mutex::default() })
    }

    pub(super) fn latest(&self) -> Option<Arc<View>> {
        lock(&self.latest).clone()
    }

    pub(super) fn purge_before(&self, place: &Place, offset: i64) {
        lock(&self.purges).insert(place.clone(), offset);
    }

    /// Every input partition's last commit. Until it is shown otherwise, each is taken to lag.
    pub(super) fn peers(&self, topology: &Topology) -> anyhow::Result<Vec<(Peer, i64)>> {
        let wanted = list(&topology.input_places(), Offset::Invalid);
        let found = self.client.committed_offsets(wanted, Duration::from_secs(5));
        let found = found.context("can't read the group's offsets")?;
        let peer = |element: &rdkafka::topic_partition_list::TopicPartitionListElem| {
            element.error().context("can't read the group's offsets")?;
            let place = Place { topic: element.topic().to_owned(), partition: element.partition() };
            let standing = Standing::from_note(element.metadata());
            Ok((Peer { place, standing, lags: true }, element.offset().to_raw().unwrap_or(0).max(0)))
        };
        found.elements().iter().map(peer).collect()
    }

    fn look(&self, shared: &Shared, cluster: &Cluster, needs_peers: bool) -> Result<(), Setback> {
        let (topology, taken_at) = (&shared.topology, Instant::now());
        topology.verify()?;
        // The ends come second, so that a partition can't seem caught up on records that came in between.
        let commits = if needs_peers { self.peers(topology)? } else { Vec::new() };
        let mut ends = BTreeMap::new();
        for topic in topology.consumed() {
            let offsets = cluster.offsets(topic, 0..topology.partitions(topic), Mark::End)?;
            ends.extend(topology.places(topic).zip(offsets));
        }
        let judge =
            |(peer, offset): (Peer, i64)| Peer { lags: ends.get(&peer.place) != Some(&offset), ..peer };
        let peers: Vec<_> = commits.into_iter().map(judge).collect();
        shared.probation.hear(&peers);
        *lock(&self.latest) = Some(Arc::new(View { taken_at, ends, peers }));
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
    let shares_windows = shared.topology.repartition.is_some() && shared.settings.window.is_some();
    let pause = Duration::from_millis(if shares_windows { 200 } else { 1000 });
    let mut succeeded_at = Instant::now();
    while !shared.failure.has_happened() {
        match shared.survey.look(shared, cluster, shares_windows || !shared.probation.is_over()) {
            Ok(()) => {
                succeeded_at = Instant::now();
                shared.survey.purge(cluster);
            }
            Err(Setback::Passing(reason)) if succeeded_at.elapsed() < WARN_AFTER => {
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
