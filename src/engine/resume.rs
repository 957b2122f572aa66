//! Opens an engine, if the stored state, the settings and the cluster still agree.

use std::ops::Range;

use super::{
    Counts, Engine, Layout, Peer, Place, Role, START_OVER, Setup, Site, Stop,
    catch_up::CatchUp,
    clock::{Clock, Times},
    commit::Outbox,
    duty::Duty,
    graphs::Graphs,
    idle::Idleness,
    intake::Intake,
    pacer::Pacer,
    publish::Schedule,
    replay::Replay,
    router::Router,
    schemas::SchemaLog,
    state::{Checkpoint, Inventory, Ledger, Progress, Stored},
};
use crate::config::{Start, StateFormat};

/// What the cluster says of the partition.
#[derive(Debug)]
pub(crate) struct Found<'a> {
    /// The group's committed offset.
    pub committed: Option<i64>,
    /// From the first offset that the partition still has to the one that it will write next.
    pub offsets: Range<i64>,
    pub peers: &'a [Peer],
    /// In milliseconds since the Unix epoch.
    pub now: i64,
}

impl Engine {
    pub(crate) fn open(
        setup: &Setup,
        site: &Site,
        stored: Option<Stored>,
        found: &Found,
    ) -> Result<Self, Stop> {
        let place = &site.place;
        let setup = &setup.for_format(format(stored.as_ref(), found.peers));
        let lacks_schemas = stored.as_ref().is_some_and(|stored| lacks_schemas(place, stored, found.peers));
        let schema_chunks = stored.as_ref().map_or(0, |stored| stored.schema_chunks);
        let mut notices = Vec::new();
        let (mut stored, is_new) = match stored {
            Some(stored) => {
                check(setup, site, &stored.progress, found)?;
                if found.committed.is_none() {
                    notices.push(format!(
                        "the group's offset for {place} has expired or been deleted; going on from the stored \
                         state, at offset {}",
                        stored.progress.offset
                    ));
                }
                let Progress { hash, offset, checkpoint, .. } = &stored.progress;
                match hash {
                    0 => (blank(setup, site, *offset, checkpoint.ledger.announced), true),
                    _ => (stored, false),
                }
            }
            None => (blank(setup, site, first_offset(setup, site, found)?, None), true),
        };
        if is_new {
            check_against_peers(setup, site, found.peers)?;
        }
        let graphs = Graphs::restore(place, &setup.encode, &mut stored)
            .map_err(|problem| Stored::unreadable(place, &problem))?;
        let mut progress = stored.progress;
        // Clearing litter repeats the last note, so this owner must have made one.
        let has_news =
            is_new || found.committed.is_none() || progress.layout != site.layout || graphs.has_litter();
        progress.layout = site.layout.clone();

        let Checkpoint { offset, hash, rules, ledger, .. } = progress.checkpoint.clone();
        let log = if lacks_schemas { Vec::new() } else { stored.schemas };
        let is_log_stale = log.is_empty() && schema_chunks > 0;
        let schemas = SchemaLog::new(setup.schemas.clone(), setup.schema_wait, log);
        if is_log_stale {
            schemas.mark_unsaved();
        }
        let intake = || Intake::new(&rules, place, &schemas, ledger.intake.clone());
        let duty = match site.role {
            Role::Count => Duty::Count(intake()),
            Role::Route => {
                let pacer = Pacer::new(&setup.rules, place, found.peers, ledger.intake.watermark.closed());
                Duty::Route(intake(), Router::new(site.layout.repartitions, pacer))
            }
            Role::Gather => Duty::Gather,
        };
        let mut engine = Self {
            setup: setup.clone(),
            site: site.clone(),
            duty,
            graphs,
            announced: ledger.announced,
            schemas,
            present: found.now,
            clock: Clock::new(progress.times.clone()),
            catch_up: CatchUp::default(),
            idleness: Idleness::default(),
            had_record: false,
            offset,
            hash,
            replay: Some(Replay::new(lacks_schemas)),
            progress,
            events: Vec::new(),
            dead_letters: Outbox::default(),
            counts: Counts::default(),
            schedule: Schedule::default(),
            refused: 0,
            first_refusal: None,
            notices,
        };
        (engine.schedule.has_news, engine.schedule.schema_chunks) = (has_news, schema_chunks);
        engine.schemas.tick(found.now);
        if lacks_schemas && offset < engine.progress.offset {
            engine.begin_reading()?;
        }
        engine.reach(offset)?;
        engine.skip_deleted(found.offsets.start)?;
        engine.duty.intake_mut().map_or(Ok(()), Intake::prepare)?;
        Ok(engine)
    }
}

/// A partition that has no state yet takes the format of the others, whose owners it may come to.
fn format(stored: Option<&Stored>, peers: &[Peer]) -> StateFormat {
    let notes = peers.iter().map(|peer| &peer.standing).filter(|standing| standing.is_written());
    let of_peers = || notes.map(|standing| standing.state_format()).min();
    stored.map(|stored| stored.progress.rules().format).or_else(of_peers).unwrap_or(StateFormat::Two)
}

/// Whether release 0.1 made the last commit. It keeps no log of schemas, and leaves an older one as it was.
fn lacks_schemas(place: &Place, stored: &Stored, peers: &[Peer]) -> bool {
    let note = peers.iter().find(|peer| peer.place == *place && peer.standing.is_written());
    stored.progress.rules().format == StateFormat::One
        && note.map_or(stored.schemas.is_empty(), |peer| peer.standing.format.is_none())
}

fn first_offset(setup: &Setup, site: &Site, found: &Found) -> Result<i64, Stop> {
    if let Some(offset) = found.committed {
        return Err(Stop(format!(
            "the consumer group has an offset for {} ({offset}), but the state topic has nothing for it. Either \
             the state was deleted, or another program uses a group of this name; {START_OVER}",
            site.place
        )));
    }
    // A partition that was added after the app began holds only new records.
    let predates = |peer: &Peer| {
        peer.place.topic == site.place.topic && (1..=site.place.partition).contains(&peer.standing.partitions)
    };
    let skips =
        setup.start == Start::Latest && site.role != Role::Gather && !found.peers.iter().any(predates);
    Ok(if skips { found.offsets.end } else { found.offsets.start })
}

/// A partition with no state of its own must not begin under settings that the others will refuse.
fn check_against_peers(setup: &Setup, site: &Site, peers: &[Peer]) -> Result<(), Stop> {
    for Peer { place, standing, .. } in peers.iter().filter(|peer| peer.standing.edges) {
        if standing.rules != setup.rules.digest() {
            return Err(Stop(format!(
                "{place} was counted under another seed, input.distinct, input.graph, input.name, \
                 input.repartition_keys or window.size, which makes the stored state meaningless. Put the setting \
                 back, or {START_OVER}"
            )));
        }
        let has_grown = place.topic == site.place.topic && standing.partitions != site.layout.partitions;
        if has_grown && site.role == Role::Count && !setup.accept_changes {
            return Err(added_partitions(&place.topic, standing.partitions, site.layout.partitions));
        }
    }
    Ok(())
}

/// The state of a partition that has read nothing.
fn blank(setup: &Setup, site: &Site, offset: i64, announced: Option<i64>) -> Stored {
    let (rules, inventory) = (setup.rules.clone(), Inventory::default());
    let ledger = Ledger { announced, ..Ledger::default() };
    let progress = Progress {
        layout: site.layout.clone(),
        checkpoint: Checkpoint { generation: 0, offset, hash: 0, rules, ledger, inventory },
        events: Vec::new(),
        offset,
        hash: 0,
        closed_before: i64::MIN,
        times: Times::default(),
        began: None,
    };
    Stored::new(progress)
}

fn check(setup: &Setup, site: &Site, progress: &Progress, found: &Found) -> Result<(), Stop> {
    let (place, offset) = (&site.place, progress.offset);
    let (was, is) = (&progress.layout.topic_id, &site.layout.topic_id);
    if was != is && !was.is_empty() && !is.is_empty() {
        return Err(Stop(format!(
            "topic {} has been deleted and made again since its state was stored; {START_OVER}",
            place.topic
        )));
    }
    if let Some(moved) = found.committed.filter(|&committed| committed != offset) {
        return Err(Stop(format!(
            "the group's offset for {place} has been moved to {moved}, but the stored state counts up to {offset}. \
             Going on would lose edges or count them twice. Move it back (kafka-consumer-groups --reset-offsets \
             --topic {}:{} --to-offset {offset} --execute), or {START_OVER}",
            place.topic, place.partition
        )));
    }
    if found.offsets.end < offset {
        return Err(truncated(place, offset, found.offsets.end));
    }
    if progress.hash == 0 {
        return Ok(());
    }
    progress.rules().allow(&setup.rules, setup.accept_changes)?;
    check_layout(setup, site, &progress.layout)
}

fn check_layout(setup: &Setup, site: &Site, old: &Layout) -> Result<(), Stop> {
    let new = &site.layout;
    if site.role == Role::Count && old.partitions != new.partitions && !setup.accept_changes {
        return Err(added_partitions(&site.place.topic, old.partitions, new.partitions));
    }
    if old.repartitions != new.repartitions {
        return Err(own_topic_grew("repartition", old.repartitions, new.repartitions));
    }
    if old.state_partitions != new.state_partitions && old.partitions > old.state_partitions {
        return Err(own_topic_grew("state", old.state_partitions, new.state_partitions));
    }
    Ok(())
}

pub(crate) fn own_topic_grew(role: &str, before: i32, now: i32) -> Stop {
    Stop(format!(
        "the {role} topic had {before} partitions and now has {now}, so graphs would be looked for in the wrong \
         ones; {START_OVER}"
    ))
}

pub(crate) fn added_partitions(topic: &str, before: i32, now: i32) -> Stop {
    Stop(format!(
        "topic {topic} had {before} partitions and now has {now}, so a key's new edges may land in another \
         partition than its state. If your producers keep each key where it was, run once with \
         state.accept_changes=true. Otherwise run `graphtap reset --execute`, and then either count only new \
         edges (input.start=latest), or have each key's edges brought together (input.repartition_keys=true)"
    ))
}

pub(crate) fn truncated(place: &Place, offset: i64, high: i64) -> Stop {
    Stop(format!(
        "{place} ends at offset {high}, but records up to {offset} have been counted, so the broker has lost \
         records or the topic has been replaced; {START_OVER}"
    ))
}
