//! When to commit, and what goes into each commit.

use std::mem;

use super::{
    Commit, CommitCounts, Destination, Engine, FatalError, OffsetMetadata, ProducerRecord,
    estimates::EstimateBuffer,
    pending_output::PendingOutput,
    repartition::{record::RepartitionEntry, router::Router},
    role::Role,
    state::{Event, GraphDigest, Manifest, PartitionState, envelope, progress_key, schema_log},
};
use crate::{limits::MAX_EVENTS, stored};

/// Edges can't be counted until their router commits, so it doesn't wait for `output.every`.
const ROUTE_EVERY: i64 = 1000;

/// Packets, dead letters and checkpoints compress badly, and cost nothing more for being written in small parts.
/// So they take only this part of a commit's budget, which keeps transactions short.
const DIVISIBLE_SHARE: usize = 8;

#[derive(Default)]
pub(super) struct Schedule {
    published_at: Option<i64>,
    checkpointed_at: Option<i64>,
    /// Something other than records or events should be committed.
    pub has_news: bool,
    pub needs_checkpoint: bool,
    metadata: OffsetMetadata,
    /// The manifest of the checkpoint that is being written, and how many logged events it covers.
    under_way: Option<(Manifest, usize)>,
    /// Output that is being written in parts. Nothing else is committed until it has been.
    pub unsent: Option<PendingOutput>,
    /// How many records the log of schemas takes in the state topic.
    pub schema_chunks: u32,
}

impl Engine {
    /// Whether so much is waiting that no more should be read before the next commit.
    pub(crate) fn is_full(&self, budget: usize) -> bool {
        let is_full = self.graphs.pending_bytes() + DIVISIBLE_SHARE * self.pending_write_bytes() >= budget;
        (is_full || self.schedule.unsent.is_some() || self.events.len() >= MAX_EVENTS)
            && self.replay.is_none()
    }

    fn pending_write_bytes(&self) -> usize {
        self.role.router().map_or(0, Router::pending_bytes) + self.dead_letters.bytes()
    }

    /// What to commit now, if anything. Call it only when the last commit has landed.
    ///
    /// `budget` is about how many bytes a transaction can take. When `is_leaving`, it returns `None` only
    /// once everything is published and checkpointed.
    pub(crate) fn next_commit(
        &mut self,
        now: i64,
        budget: usize,
        is_leaving: bool,
    ) -> Result<Option<Commit>, FatalError> {
        if self.replay.is_some() {
            return Ok(None);
        }
        if self.schedule.unsent.is_some() {
            return Ok(Some(self.next_part(budget)));
        }
        let is_router = self.role.router().is_some();
        let every = if is_router { self.config.every.min(ROUTE_EVERY) } else { self.config.every };
        let has_changed = self.offset != self.progress.offset || !self.events.is_empty();
        let has_marker = self.role.router().is_some_and(|router| router.marker.is_some());
        let has_news = has_changed
            || has_marker
            || self.schedule.has_news
            || (is_router && self.metadata() != self.schedule.metadata);
        let is_due = self.schedule.published_at.is_none_or(|at| now - at >= every);
        let is_awaited = has_marker || self.wait().is_some();
        let should_publish = has_news && (is_due || is_leaving || is_awaited || self.is_full(budget));

        let last_checkpoint = *self.schedule.checkpointed_at.get_or_insert(now);
        let is_unsaved = has_changed
            || self.progress.offset != self.progress.checkpoint.offset
            || !self.progress.events.is_empty();
        let is_checkpoint_due = now - last_checkpoint >= self.config.checkpoint_every
            || self.schedule.needs_checkpoint
            || self.progress.events.len() >= MAX_EVENTS;
        // A router's whole state fits in its progress record, so it need not replay.
        let should_checkpoint = self.schedule.under_way.is_none()
            && ((is_unsaved && (is_checkpoint_due || is_leaving)) || (should_publish && is_router));

        if should_checkpoint && self.role.reader().is_some_and(|reader| reader.clock.is_some()) {
            self.apply_and_log(Event::Clock(None))?;
        }
        let mut commit = if should_publish || should_checkpoint {
            self.graphs.report_changes()?;
            // Reading stops at the budget, so only one record or one closing window brings so much more.
            if self.graphs.pending_bytes() + self.pending_write_bytes() > 2 * budget {
                return self.first_part(now, budget).map(Some);
            }
            self.publish(now)?
        } else if self.schedule.under_way.is_some() || self.graphs.has_stale_keys() {
            self.empty_commit()
        } else {
            return Ok(None);
        };
        if should_checkpoint {
            self.begin_checkpoint(now, budget)?;
        }
        self.save(budget / DIVISIBLE_SHARE, &mut commit);
        Ok(Some(commit))
    }

    /// Repeats the last offset, which is what fences a writer that has lost the partition.
    fn empty_commit(&self) -> Commit {
        let (offset, metadata) = (self.progress.offset, self.schedule.metadata.clone());
        Commit {
            offset,
            metadata,
            estimates: EstimateBuffer::default(),
            writes: Vec::new(),
            counts: CommitCounts::default(),
            checkpoint: None,
        }
    }

    /// All that waits to be written, in an order that follows from the input alone.
    pub(super) fn take_output(&mut self) -> Result<(EstimateBuffer, Vec<ProducerRecord>), FatalError> {
        let (estimates, mut writes) = (self.graphs.take_estimates()?, self.dead_letters.take());
        if let Role::Route(_, router) = &mut self.role {
            writes.append(&mut router.take_writes());
        }
        Ok((estimates, writes))
    }

    fn first_part(&mut self, now: i64, budget: usize) -> Result<Commit, FatalError> {
        let (estimates, writes) = self.take_output()?;
        self.schedule.unsent = Some(PendingOutput::new(estimates, writes));
        self.progress.events.push((self.progress.offset, Event::Unsent(0)));
        let counts = self.advance(now, true);
        let commit = self.next_part(budget);
        Ok(Commit { counts: CommitCounts { estimates: commit.counts.estimates, ..counts }, ..commit })
    }

    fn next_part(&mut self, budget: usize) -> Commit {
        let output = self.schedule.unsent.as_mut().expect("it is called only for output in parts");
        let ((estimates, writes), sent) = (output.take_part(budget), output.sent);
        let is_last = self.schedule.unsent.take_if(|output| output.is_empty()).is_some();
        self.progress.events.retain_mut(|(_, event)| {
            let Event::Unsent(count) = event else { return true };
            *count = sent;
            !is_last
        });
        // Other partitions must not take this one to have passed what it has yet to write.
        self.schedule.metadata = OffsetMetadata {
            closed: None,
            idle: false,
            jumped: false,
            waits: false,
            unsent: !is_last,
            ..self.metadata()
        };
        self.schedule.has_news = true;
        let counts = CommitCounts { estimates: estimates.count(), ..CommitCounts::default() };
        let mut commit = Commit { estimates, writes, counts, ..self.empty_commit() };
        self.save_progress(&mut commit);
        commit
    }

    /// Moves the progress record up to the present, with all the output that this implies.
    fn publish(&mut self, now: i64) -> Result<Commit, FatalError> {
        if let Role::Route(_, router) = &mut self.role
            && let Some(start) = router.marker.take()
        {
            router.broadcast(&RepartitionEntry::CloseBefore(start));
            self.announced = Some(start);
        }
        let (estimates, writes) = self.take_output()?;
        let counts = self.advance(now, estimates.count() > 0 || !writes.is_empty());
        let counts = CommitCounts { estimates: estimates.count(), ..counts };
        Ok(Commit { estimates, writes, counts, ..self.empty_commit() })
    }

    /// Returns what has been read since the progress record last moved.
    fn advance(&mut self, now: i64, has_output: bool) -> CommitCounts {
        // A commit with nothing for subscribers shouldn't make the first estimate wait.
        if has_output || self.schedule.published_at.is_some() || self.hash != self.progress.hash {
            self.schedule.published_at = Some(now);
        }
        self.schedule.has_news = false;
        self.progress.began.get_or_insert(now);
        self.schedule.metadata = self.metadata();
        let progress = &mut self.progress;
        (progress.offset, progress.hash) = (self.offset, self.hash);
        progress.events.append(&mut self.events);
        progress.closed_before = self.graphs.totals.closed_before;
        progress.times.clone_from(&self.clock.times);
        CommitCounts { late_edges: mem::take(&mut self.graphs.late_edges), ..mem::take(&mut self.counts) }
    }

    fn metadata(&self) -> OffsetMetadata {
        OffsetMetadata {
            edges: self.has_read_edge(),
            partitions: self.assignment.topics.partitions,
            settings_digest: self.graphs.settings().digest(),
            closed: self.role.reader().and_then(|reader| reader.time.watermark.closed()),
            announced: self.announced,
            idle: self.idleness.is_idle && self.role.router().is_some(),
            began: self.progress.began,
            format: Some(self.graphs.settings().format.number()),
            unsent: false,
            jumped: self.idleness.has_jumped && self.role.router().is_some(),
            waits: self.role.router().is_some_and(|router| router.aligner.is_stuck()),
        }
    }

    fn begin_checkpoint(&mut self, now: i64, budget: usize) -> Result<(), FatalError> {
        let reader = self.role.reader().map(|reader| reader.time.clone()).unwrap_or_default();
        let checkpoint = Manifest {
            generation: self.graphs.begin_checkpoint(budget / 4)?,
            offset: self.offset,
            hash: self.hash,
            settings: self.graphs.settings().clone(),
            partition_state: PartitionState {
                event_time: reader,
                totals: self.graphs.totals.clone(),
                announced: self.announced,
            },
            graph_digest: GraphDigest::default(),
        };
        self.schedule.under_way = Some((checkpoint, self.progress.events.len()));
        (self.schedule.checkpointed_at, self.schedule.needs_checkpoint) = (Some(now), false);
        Ok(())
    }

    /// Adds chunks, then the progress record, then deletions of what that record has superseded.
    fn save(&mut self, budget: usize, commit: &mut Commit) {
        if let Some(graph_digest) = self.graphs.save_some(budget, &mut commit.writes)
            && let Some((checkpoint, covered)) = self.schedule.under_way.take()
        {
            commit.checkpoint = Some(checkpoint.offset);
            self.progress.checkpoint = Manifest { graph_digest, ..checkpoint };
            self.progress.events.drain(..covered);
            self.schemas.forget_before(checkpoint.offset);
        }
        self.save_progress(commit);
        if commit.checkpoint.is_some() {
            self.graphs.finish_checkpoint();
            self.graphs.save_some(budget, &mut commit.writes);
        }
    }

    fn save_progress(&mut self, commit: &mut Commit) {
        let (topic_partition, chunks) = (&self.assignment.topic_partition, &mut self.schedule.schema_chunks);
        if let Some(entries) = self.schemas.take_unsaved() {
            *chunks = schema_log::write(topic_partition, &entries, *chunks, &mut commit.writes);
        }
        let key = progress_key(topic_partition);
        let value = envelope::seal(&key, &[&stored::encode(&self.progress)]);
        commit.writes.push(ProducerRecord::new(Destination::State, Some(key), Some(value)));
    }
}
