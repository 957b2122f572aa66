//! Loads a partition's state, in the one order that can't miss an earlier owner's last commit.

use std::{
    cell::Cell,
    ops::Range,
    thread,
    time::{Duration, Instant},
};

use rdkafka::error::RDKafkaErrorCode as Code;

use super::state::{Task, check_fetch_error};
use crate::{
    config::Start,
    engine::{
        Assignment, CheckpointLoader, Compaction, Engine, FatalError, RestoredState, StartingPoint,
        TopicPartition,
    },
    kafka::{
        cluster::{Cluster, OffsetSpec, missing_acl},
        fetch::FetchError,
    },
    service::{error::TaskError, memory::release_free_memory, status::Phase},
};

/// A restore that reads nothing for this long starts again. It outlasts a dead writer's transaction.
const STALL: Duration = Duration::from_secs(60);

const RELEASE_EVERY: Duration = Duration::from_millis(500);

impl Task<'_> {
    /// `None` if the partition was taken away first.
    pub(super) fn restore(&mut self) -> Result<Option<(Engine, Assignment)>, TaskError> {
        let context = self.context;
        context.topology.verify()?;
        let assignment = context.topology.assignment(&self.topic_partition);
        let Some(cluster) = &context.topology.cluster else {
            let found = StartingPoint {
                committed: None,
                offsets: 0..0,
                offset_at_start: None,
                peers: &[],
                compaction: Compaction::Off,
                now: context.clock.now(),
            };
            return Ok(Some((Engine::open(&context.engine_config, &assignment, None, &found)?, assignment)));
        };
        // Every transaction starts with its offsets. So once those are stable, all that earlier owners
        // wrote lies before the state partition's present end.
        let Some(committed) = self.await_stable_offset()? else { return Ok(None) };
        let Some(loader) = self.read_state(cluster, &assignment)? else { return Ok(None) };
        let stored = match self.load(loader) {
            Ok(stored) => stored,
            // Compaction can remove a tombstone between the reading of its record and of itself.
            Err(_) => match self.read_state(cluster, &assignment)? {
                Some(loader) => self.load(loader)?,
                None => return Ok(None),
            },
        };
        let peers = context.monitor.peers(&context.topology)?;
        context.startup_guard.observe_peers(&peers);
        context.status.splits.adopt(&peers);
        let offset_at_start = match context.settings.input.start {
            Start::At(time) if stored.is_none() => Some(cluster.offset_at(&self.topic_partition, time)?),
            _ => None,
        };
        let offsets = cluster.offset_range(&self.topic_partition, OffsetSpec::End)?;
        let compaction = context.topology.compaction(&context.settings, &self.topic_partition.topic)?;
        let found = StartingPoint {
            committed,
            offsets,
            offset_at_start,
            peers: &peers,
            compaction,
            now: context.clock.now(),
        };
        Ok(Some((Engine::open(&context.engine_config, &assignment, stored, &found)?, assignment)))
    }

    /// The records are freed as their graphs grow, so that both are never whole in memory.
    fn load(&self, loader: CheckpointLoader) -> Result<Option<RestoredState>, FatalError> {
        let released_at = Cell::new(Instant::now());
        loader.load_noting(&|| {
            self.note_progress();
            if released_at.get().elapsed() > RELEASE_EVERY {
                release_free_memory();
                released_at.set(Instant::now());
            }
        })
    }

    fn await_stable_offset(&mut self) -> Result<Option<Option<i64>>, TaskError> {
        let started = Instant::now();
        while self.is_wanted() {
            let error = match self.context.member.stable_offset(&self.topic_partition, Duration::from_secs(1))
            {
                Ok(offset) => return Ok(Some(offset)),
                Err(error) => error,
            };
            if error.rdkafka_error_code() == Some(Code::GroupAuthorizationFailed) {
                let group = format!("the group {}", self.context.settings.app);
                return Err(TaskError::Fatal(missing_acl("Describe", &group).into()));
            }
            if started.elapsed() > STALL {
                return Err(TaskError::Retriable(format!("the group's offset can't be read: {error}")));
            }
            self.show_restoring(0.0, Some("waiting for the last owner's transaction to end"));
            thread::sleep(Duration::from_millis(50));
        }
        Ok(None)
    }

    fn read_state(
        &mut self,
        cluster: &Cluster,
        assignment: &Assignment,
    ) -> Result<Option<CheckpointLoader>, TaskError> {
        let source = TopicPartition {
            topic: self.context.topology.state.clone(),
            partition: assignment.state_partition(),
        };
        let Range { start, end } = cluster.offset_range(&source, OffsetSpec::End)?;
        let mut loader = CheckpointLoader::new(&self.topic_partition);
        if start >= end {
            return Ok(Some(loader));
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
                self.context.status.metrics.restored_bytes.inc_by(value.map_or(0, <[u8]>::len) as u64);
                loader.add(key, value);
            });
            match read {
                Ok(offset) => next = offset.unwrap_or(next),
                Err(FetchError { code: Code::AutoOffsetReset, .. }) => {
                    return Err(TaskError::Retriable(format!("{source} was cut while it was being read")));
                }
                Err(error) => check_fetch_error(&source, &error)?,
            }
            if next > before {
                moved_at = Instant::now();
                // Reading the same records at each new try is no progress.
                if next > self.restored_to {
                    self.restored_to = next;
                    self.note_progress();
                }
            } else if moved_at.elapsed() > STALL {
                return Err(TaskError::Retriable(format!(
                    "{source} can't be read past offset {next}; a transaction may be open there, or its leader down"
                )));
            }
            let note =
                (moved_at.elapsed().as_secs() >= 2).then_some("waiting for a transaction on the state topic");
            self.show_restoring((next - start) as f64 / (end - start) as f64, note);
        }
        Ok(Some(loader))
    }

    fn show_restoring(&mut self, progress: f64, note: Option<&str>) {
        (self.status.phase, self.status.restore_progress) = (Phase::Restoring, progress);
        self.status.note = note.map(str::to_owned);
        self.show();
    }
}
