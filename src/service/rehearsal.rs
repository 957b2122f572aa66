//! Opens each partition's stored state as a start would, in no group and writing nothing.

use super::{time::Clock, topology::Topology};
use crate::{
    config::Settings,
    engine::{Engine, Found, Peer, Place, Setup, Shelf, Stop, Stored, UPGRADE},
    kafka::{
        cluster::{Cluster, Committed, Mark},
        fetch::Scanner,
    },
};

/// What the checkpoints hold.
#[derive(Default)]
pub(crate) struct Rehearsed {
    pub partitions: u64,
    pub graphs: u64,
    pub memory_bytes: usize,
    /// What a start would warn of.
    pub notices: Vec<String>,
}

/// Fails with the [`Stop`] that a start would come to, short of what only a replay can find.
pub(crate) fn rehearse(settings: &Settings, cluster: &Cluster, setup: &Setup) -> anyhow::Result<Rehearsed> {
    let topology = Topology::so_far(settings, cluster)?;
    let state_ends = |mark| cluster.offsets(&topology.state, 0..topology.partitions(&topology.state), mark);
    let settled_at = state_ends(Mark::Stable)?;
    let commits = cluster.committed(&settings.app)?;
    let is_live = !cluster.group(&settings.app)?.members.is_empty();
    let peer = |Committed { place, offset, note }: &Committed| Peer::new(place.clone(), *offset, note);
    let is_input = |commit: &&Committed| settings.input.topics.contains(&commit.place.topic);
    let peers: Vec<_> = commits.iter().filter(is_input).map(peer).collect();

    let (mut scanner, mut rehearsed) = (Scanner::new(settings)?, Rehearsed::default());
    let mut could_upgrade = false;
    for place in topology.consumed().into_iter().flat_map(|topic| topology.places(topic)) {
        let site = topology.site(&place);
        // A running service purges behind newer checkpoints, so the start is read first and the end last.
        let first = cluster.extent(&place, Mark::End)?.start;
        let source = Place { topic: topology.state.clone(), partition: site.state_partition() };
        let stored = if settled_at.is_empty() {
            None
        } else {
            let mut read = || read_state(cluster, &mut scanner, &source, &place);
            // A newer checkpoint may let the broker compact this one away while it is being read.
            read()?.or_else(|_| anyhow::Ok(read()??))?
        };
        let offsets = first..cluster.extent(&place, Mark::End)?.end;
        // The offset and the state are read at two moments, so they can be compared only if nothing writes.
        let committed = if is_live || state_ends(Mark::End)? != settled_at {
            stored.as_ref().map(Stored::offset)
        } else {
            commits.iter().find(|commit| commit.place == place).map(|commit| commit.offset)
        };
        rehearsed.partitions += u64::from(stored.is_some());
        let found = Found { committed, offsets, peers: &peers, now: Clock::new().now() };
        let mut engine = Engine::open(setup, &site, stored, &found)?;
        let summary = engine.summary();
        rehearsed.graphs += summary.graphs as u64;
        rehearsed.memory_bytes += summary.memory_bytes;
        rehearsed.notices.extend(engine.take_notices());
        could_upgrade |= summary.could_upgrade;
    }
    rehearsed.notices.extend(could_upgrade.then(|| UPGRADE.to_owned()));
    Ok(rehearsed)
}

fn read_state(
    cluster: &Cluster,
    scanner: &mut Scanner,
    source: &Place,
    place: &Place,
) -> anyhow::Result<Result<Option<Stored>, Stop>> {
    let mut shelf = Shelf::new(place);
    scanner.scan(&source.topic, [(source.partition, cluster.extent(source, Mark::Stable)?)], |message| {
        shelf.put(message.key().unwrap_or_default(), message.value());
        Ok(())
    })?;
    Ok(shelf.unpack())
}
