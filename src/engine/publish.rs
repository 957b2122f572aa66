//! When to commit, and what goes into each commit.

use std::mem;

use super::{
    Commit, Counts, Destination, Engine, Standing, Stop, Write,
    duty::Duty,
    estimates::Estimates,
    output::Output,
    packet::Entry,
    router::Router,
    state::{Checkpoint, Event, Inventory, Ledger, envelope, progress_key, schema_log},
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
    standing: Standing,
    /// The manifest of the checkpoint that is being written, and how many logged events it covers.
    under_way: Option<(Checkpoint, usize)>,
    /// Output that is being written in parts. Nothing else is committed until it has been.
    pub unsent: Option<Output>,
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
        self.duty.router().map_or(0, Router::pending_bytes) + self.dead_letters.bytes()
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
        if self.schedule.unsent.is_some() {
            return Ok(Some(self.next_part(budget)));
        }
        let is_router = self.duty.router().is_some();
        let every = if is_router { self.setup.every.min(ROUTE_EVERY) } else { self.setup.every };
        let has_changed = self.offset != self.progress.offset || !self.events.is_empty();
        let has_marker = self.duty.router().is_some_and(|router| router.marker.is_some());
        let has_news = has_changed
            || has_marker
            || self.schedule.has_news
            || (is_router && self.standing() != self.schedule.standing);
        let is_due = self.schedule.published_at.is_none_or(|at| now - at >= every);
        let is_awaited = has_marker || self.wait().is_some();
        let should_publish = has_news && (is_due || is_leaving || is_awaited || self.is_full(budget));

        let last_checkpoint = *self.schedule.checkpointed_at.get_or_insert(now);
        let is_unsaved = has_changed
            || self.progress.offset != self.progress.checkpoint.offset
            || !self.progress.events.is_empty();
        let is_checkpoint_due = now - last_checkpoint >= self.setup.checkpoint_every
            || self.schedule.needs_checkpoint
            || self.progress.events.len() >= MAX_EVENTS;
        // A router's whole state fits in its progress record, so it need not replay.
        let should_checkpoint = self.schedule.under_way.is_none()
            && ((is_unsaved && (is_checkpoint_due || is_leaving)) || (should_publish && is_router));

        if should_checkpoint && self.duty.intake().is_some_and(|intake| intake.clock.is_some()) {
            self.happen(Event::Clock(None))?;
        }
        let mut commit = if should_publish || should_checkpoint {
            self.graphs.report_changes()?;
            // Reading stops at the budget, so only one record or one closing window brings so much more.
            if self.graphs.pending_bytes() + self.pending_write_bytes() > 2 * budget {
                return self.first_part(now, budget).map(Some);
            }
            self.publish(now)?
        } else if self.schedule.under_way.is_some() || self.graphs.has_litter() {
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

    /// All that waits to be written, in an order that follows from the input alone.
    pub(super) fn take_output(&mut self) -> Result<(Estimates, Vec<Write>), Stop> {
        let (estimates, mut writes) = (self.graphs.take_estimates()?, self.dead_letters.take());
        if let Duty::Route(_, router) = &mut self.duty {
            writes.append(&mut router.take_writes());
        }
        Ok((estimates, writes))
    }

    fn first_part(&mut self, now: i64, budget: usize) -> Result<Commit, Stop> {
        let (estimates, writes) = self.take_output()?;
        self.schedule.unsent = Some(Output::new(estimates, writes));
        self.progress.events.push((self.progress.offset, Event::Unsent(0)));
        let counts = self.advance(now, true);
        let commit = self.next_part(budget);
        Ok(Commit { counts: Counts { estimates: commit.counts.estimates, ..counts }, ..commit })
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
        self.schedule.standing = Standing {
            closed: None,
            idle: false,
            jumped: false,
            waits: false,
            unsent: !is_last,
            ..self.standing()
        };
        self.schedule.has_news = true;
        let counts = Counts { estimates: estimates.count(), ..Counts::default() };
        let mut commit = Commit { estimates, writes, counts, ..self.empty_commit() };
        self.save_progress(&mut commit);
        commit
    }

    /// Moves the progress record up to the present, with all the output that this implies.
    fn publish(&mut self, now: i64) -> Result<Commit, Stop> {
        if let Duty::Route(_, router) = &mut self.duty
            && let Some(start) = router.marker.take()
        {
            router.broadcast(&Entry::CloseBefore(start));
            self.announced = Some(start);
        }
        let (estimates, writes) = self.take_output()?;
        let counts = self.advance(now, estimates.count() > 0 || !writes.is_empty());
        let counts = Counts { estimates: estimates.count(), ..counts };
        Ok(Commit { estimates, writes, counts, ..self.empty_commit() })
    }

    /// Returns what has been read since the progress record last moved.
    fn advance(&mut self, now: i64, has_output: bool) -> Counts {
        // A commit with nothing for subscribers shouldn't make the first estimate wait.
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
        Counts { late_edges: mem::take(&mut self.graphs.late_edges), ..mem::take(&mut self.counts) }
    }

    fn standing(&self) -> Standing {
        Standing {
            edges: self.has_read_edge(),
            partitions: self.site.layout.partitions,
            rules: self.graphs.rules().digest(),
            closed: self.duty.intake().and_then(|intake| intake.time.watermark.closed()),
            announced: self.announced,
            idle: self.idleness.is_idle && self.duty.router().is_some(),
            began: self.progress.began,
            format: Some(self.graphs.rules().format.number()),
            unsent: false,
            jumped: self.idleness.has_jumped && self.duty.router().is_some(),
            waits: self.duty.router().is_some_and(|router| router.pacer.is_stuck()),
        }
    }

    fn begin_checkpoint(&mut self, now: i64, budget: usize) -> Result<(), Stop> {
        let intake = self.duty.intake().map(|intake| intake.time.clone()).unwrap_or_default();
        let checkpoint = Checkpoint {
            generation: self.graphs.begin_checkpoint(budget / 4)?,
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
            self.schemas.forget_before(checkpoint.offset);
        }
        self.save_progress(commit);
        if commit.checkpoint.is_some() {
            self.graphs.finish_checkpoint();
            self.graphs.save_some(budget, &mut commit.writes);
        }
    }

    fn save_progress(&mut self, commit: &mut Commit) {
        let (place, chunks) = (&self.site.place, &mut self.schedule.schema_chunks);
        if let Some(entries) = self.schemas.take_unsaved() {
            *chunks = schema_log::write(place, &entries, *chunks, &mut commit.writes);
        }
        let key = progress_key(place);
        let value = envelope::seal(&key, &[&stored::encode(&self.progress)]);
        commit.writes.push(Write::new(Destination::State, Some(key), Some(value)));
    }
}
