//! Loads a partition's state, in the one order that can't miss an earlier owner's last commit.

use std::{
    ops::Range,
    thread,
    time::{Duration, Instant},
};

use rdkafka::error::RDKafkaErrorCode as Code;

use super::{
    setback::Setback,
    status::Phase,
    task::{Task, judge_trouble},
};
use crate::{
    engine::{Engine, Found, Place, Shelf, Site},
    kafka::{
        cluster::{Cluster, Mark, lacks},
        fetch::Trouble,
    },
};

/// A restore that reads nothing for this long starts again. It outlasts a dead writer's transaction.
const STALL: Duration = Duration::from_secs(60);

impl Task<'_> {
    /// `None` if the partition was taken away first.
    pub(super) fn restore(&mut self) -> Result<Option<(Engine, Site)>, Setback> {
        let shared = self.shared;
        shared.topology.verify()?;
        let site = shared.topology.site(&self.place);
        let Some(cluster) = &shared.topology.cluster else {
            let found = Found { committed: None, offsets: 0..0, peers: &[], now: shared.clock.now() };
            return Ok(Some((Engine::open(&shared.setup, &site, None, &found)?, site)));
        };
        // Every transaction starts with its offsets. So once those are stable, all that earlier owners
        // wrote lies before the state partition's present end.
        let Some(committed) = self.await_stable_offset()? else { return Ok(None) };
        let Some(shelf) = self.read_state(cluster, &site)? else { return Ok(None) };
        let stored = match shelf.unpack() {
            Ok(stored) => stored,
            // Compaction can remove a tombstone between the reading of its record and of itself.
            Err(_) => match self.read_state(cluster, &site)? {
                Some(shelf) => shelf.unpack()?,
                None => return Ok(None),
            },
        };
        let peers = shared.survey.peers(&shared.topology)?;
        shared.probation.hear(&peers);
        let offsets = cluster.extent(&self.place, Mark::End)?;
        let found = Found { committed, offsets, peers: &peers, now: shared.clock.now() };
        Ok(Some((Engine::open(&shared.setup, &site, stored, &found)?, site)))
    }

    fn await_stable_offset(&mut self) -> Result<Option<Option<i64>>, Setback> {
        let started = Instant::now();
        while self.is_wanted() {
            let error = match self.shared.member.stable_offset(&self.place, Duration::from_secs(1)) {
                Ok(offset) => return Ok(Some(offset)),
                Err(error) => error,
            };
            if error.rdkafka_error_code() == Some(Code::GroupAuthorizationFailed) {
                let group = format!("the group {}", self.shared.settings.app);
                return Err(Setback::Fatal(lacks("Describe", &group).into()));
            }
            if started.elapsed() > STALL {
                return Err(Setback::Passing(format!("the group's offset can't be read: {error}")));
            }
            self.show_restoring(0.0, Some("waiting for the last owner's transaction to end"));
            thread::sleep(Duration::from_millis(50));
        }
        Ok(None)
    }

    fn read_state(&mut self, cluster: &Cluster, site: &Site) -> Result<Option<Shelf>, Setback> {
        let source = Place { topic: self.shared.topology.state.clone(), partition: site.state_partition() };
        let Range { start, end } = cluster.extent(&source, Mark::End)?;
        let mut shelf = Shelf::new(&self.place);
        if start >= end {
            return Ok(Some(shelf));
        }
        let Some(mut stream) = self.open(&source, start)? else { return Ok(None) };
        let (mut next, mut moved_at) = (start, Instant::now());
        // An open transaction ends a committed read early, so only the offset says when all has been read.
        while next < end {
            if !self.is_wanted() {
                return Ok(None);
            }
            let before = next;
            let read = stream.read_ready(|key, value| {
                self.shared.status.metrics.restored_bytes.inc_by(value.map_or(0, <[u8]>::len) as u64);
                shelf.put(key, value);
            });
            match read {
                Ok(offset) => next = offset.unwrap_or(next),
                Err(Trouble { code: Code::AutoOffsetReset, .. }) => {
                    return Err(Setback::Passing(format!("{source} was cut while it was being read")));
                }
                Err(trouble) => judge_trouble(&source, &trouble)?,
            }
            if next > before {
                moved_at = Instant::now();
                // Reading the same records at each new try is no progress.
                if next > self.restored_to {
                    self.restored_to = next;
                    self.beat();
                }
            } else if moved_at.elapsed() > STALL {
                return Err(Setback::Passing(format!(
                    "{source} can't be read past offset {next}; a transaction may be open there, or its leader down"
                )));
            }
            let note =
                (moved_at.elapsed().as_secs() >= 2).then_some("waiting for a transaction on the state topic");
            self.show_restoring((next - start) as f64 / (end - start) as f64, note);
        }
        Ok(Some(shelf))
    }

    fn show_restoring(&mut self, progress: f64, note: Option<&str>) {
        (self.shown.phase, self.shown.restore_progress) = (Phase::Restoring, progress);
        self.shown.note = note.map(str::to_owned);
        self.show();
    }
}
