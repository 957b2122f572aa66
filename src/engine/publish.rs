//! When to commit, and what goes into each commit.

use std::mem;

use super::{
    Commit, Counts, Destination, Engine, Standing, Stop, Write,
    duty::Duty,
    estimates::Estimates,
    router::Router,
    state::{Checkpoint, Inventory, Ledger, envelope, progress_key},
};
use crate::{limits::MAX_EVENTS, stored};

/// Edges can't be counted until their router commits, so it doesn't wait for `output.every`.
const ROUTE_EVERY: i64 = 1000;

/// Estimates can't be split over commits, but packets, dead letters and checkpoints can.
/// So those take only this part of a commit's budget, which keeps transactions short.
const DIVISIBLE_SHARE: usize = 8;

#[derive(Default)]
pub(super) struct Schedule {
    published_at: Option<i64>,
    checkpointed_at: Option<i64>,
    /// Something other than records or events should be committed.
    pub has_news: bool,
    pub needs_checkpoint: bool,
    standing: Standing,
    /// The manifest of the checkpoint that is being written, and how many logged events it covers.
    under_way: Option<(Checkpoint, usize)>,
}

impl Engine {
    /// Whether so much is waiting that no more should be read before the next commit.
    pub(crate) fn is_full(&self, budget: usize) -> bool {
        let packed = self.duty.router().map_or(0, Router::pending_bytes);
        self.graphs.pending_bytes() + DIVISIBLE_SHARE * (packed + self.dead_letters.bytes()) >= budget
            && self.replay.is_none()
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
    ) -> Result<Option<Commit>, Stop> {
        if self.replay.is_some() {
            return Ok(None);
        }
        let is_router = self.duty.router().is_some();
        let every = if is_router { self.setup.every.min(ROUTE_EVERY) } else { self.setup.every };
        let has_changed = self.offset != self.progress.offset || !self.events.is_empty();
        let has_news =
            has_changed || self.schedule.has_news || (is_router && self.standing() != self.schedule.standing);
        let is_due = self.schedule.published_at.is_none_or(|at| now - at >= every);
        let should_publish =
            has_news && (is_due || is_leaving || self.is_full(budget) || self.waits_for().is_some());

        let last_checkpoint = *self.schedule.checkpointed_at.get_or_insert(now);
        let is_unsaved = has_changed
            || self.progress.offset != self.progress.checkpoint.offset
            || !self.progress.events.is_empty();
        let is_checkpoint_due = now - last_checkpoint >= self.setup.checkpoint_every
            || self.schedule.needs_checkpoint
            || self.progress.events.len() >= MAX_EVENTS;
        // A router's whole state fits in its progress record, so it never has to replay.
        let should_checkpoint = self.schedule.under_way.is_none()
            && ((is_unsaved && (is_checkpoint_due || is_leaving)) || (should_publish && is_router));

        let mut commit = if should_publish || should_checkpoint {
            self.publish(now)?
        } else if self.schedule.under_way.is_some() || self.graphs.has_litter() {
            self.empty_commit()
        } else {
            return Ok(None);
        };
        if should_checkpoint {
            self.begin_checkpoint(now)?;
        }
        self.save(budget / DIVISIBLE_SHARE, &mut commit);
        Ok(Some(commit))
    }

    /// Repeats the last offset, which is what fences a writer that has lost the partition.
    fn empty_commit(&self) -> Commit {
        let (offset, standing) = (self.progress.offset, self.schedule.standing.clone());
        Commit {
            offset,
            standing,
            estimates: Estimates::default(),
            writes: Vec::new(),
            counts: Counts::default(),
            checkpoint: None,
        }
    }

    /// Moves the progress record up to the present, with all the output that this implies.
    fn publish(&mut self, now: i64) -> Result<Commit, Stop> {
        let (estimates, mut writes) = (self.graphs.take_estimates()?, self.dead_letters.take());
        if let Duty::Route(_, router) = &mut self.duty {
            writes.append(&mut router.take_writes());
        }
        // A commit with nothing for subscribers shouldn't make the first estimate wait.
        let has_output = estimates.count() > 0 || !writes.is_empty();
        if has_output || self.schedule.published_at.is_some() || self.hash != self.progress.hash {
            self.schedule.published_at = Some(now);
        }
        self.schedule.has_news = false;
        self.progress.began.get_or_insert(now);
        self.schedule.standing = self.standing();
        let progress = &mut self.progress;
        (progress.offset, progress.hash) = (self.offset, self.hash);
        progress.events.append(&mut self.events);
        progress.closed_before = self.graphs.totals.closed_before;
        progress.times.clone_from(&self.clock.times);
        let late_edges = mem::take(&mut self.graphs.late_edges);
        let counts = Counts { estimates: estimates.count(), late_edges, ..mem::take(&mut self.counts) };
        Ok(Commit { estimates, writes, counts, ..self.empty_commit() })
    }

    fn standing(&self) -> Standing {
        let closed = self.duty.intake().map(|intake| intake.memory.watermark.closed_before());
        Standing {
            edges: self.has_read_edge(),
            partitions: self.site.layout.partitions,
            rules: self.graphs.rules().digest(),
            closed: closed.filter(|&start| start > i64::MIN),
            announced: self.announced,
            idle: self.is_idle,
            began: self.progress.began,
        }
    }

    fn begin_checkpoint(&mut self, now: i64) -> Result<(), Stop> {
        let intake = self.duty.intake().map(|intake| intake.memory.clone()).unwrap_or_default();
        let checkpoint = Checkpoint {
            generation: self.graphs.begin_checkpoint()?,
            offset: self.offset,
            hash: self.hash,
            rules: self.graphs.rules().clone(),
            ledger: Ledger { intake, totals: self.graphs.totals.clone(), announced: self.announced },
            inventory: Inventory::default(),
        };
        self.schedule.under_way = Some((checkpoint, self.progress.events.len()));
        (self.schedule.checkpointed_at, self.schedule.needs_checkpoint) = (Some(now), false);
        Ok(())
    }

    /// Adds chunks, then the progress record, then deletions of what that record has superseded.
    fn save(&mut self, budget: usize, commit: &mut Commit) {
        if let Some(inventory) = self.graphs.save_some(budget, &mut commit.writes)
            && let Some((checkpoint, covered)) = self.schedule.under_way.take()
        {
            commit.checkpoint = Some(checkpoint.offset);
            self.progress.checkpoint = Checkpoint { inventory, ..checkpoint };
            self.progress.events.drain(..covered);
        }
        let key = progress_key(&self.site.place);
        let value = envelope::seal(&key, &[&stored::encode(&self.progress)]);
        commit.writes.push(Write::new(Destination::State, Some(key), Some(value)));
        if commit.checkpoint.is_some() {
            self.graphs.finish_checkpoint();
            self.graphs.save_some(budget, &mut commit.writes);
        }
    }
}
