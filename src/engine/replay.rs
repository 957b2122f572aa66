//! From the checkpoint to the progress record, in silence; and input that is missing, then or later.

use std::ops::Range;

use super::{CommitCounts, Engine, FatalError, START_OVER, pending_output::PendingOutput, state::Event};
use crate::config::OnGap;

pub(super) struct Replay {
    /// How many of the progress record's events have been applied.
    applied: usize,
    /// Offsets that were deleted. They may have held only transaction markers, so the hash decides.
    deleted: Option<Range<i64>>,
    /// From where the last owner's output was only partly written, how many of its records were.
    sent: Option<u64>,
    /// Release 0.1 read these records, and kept no log of their schemas.
    lacks_schemas: bool,
}

impl Replay {
    pub(super) fn new(lacks_schemas: bool) -> Self {
        Self { applied: 0, deleted: None, sent: None, lacks_schemas }
    }

    /// Whether all that it comes to has been written before.
    pub(super) fn is_silent(&self) -> bool {
        self.sent.is_none()
    }
}

impl Engine {
    /// Applies the events that came before offset `next`, and ends the replay if that was all.
    pub(super) fn replay_to(&mut self, next: i64) -> Result<(), FatalError> {
        while let Some(replay) = &mut self.replay
            && let Some((_, event)) = self.progress.events.get(replay.applied).filter(|(at, _)| *at <= next)
        {
            replay.applied += 1;
            self.apply(&event.clone())?;
        }
        if self.schemas.replay_to(next)
            && let Some(reader) = self.role.reader_mut()
        {
            reader.adopt(self.graphs.settings());
        }
        self.replay.take_if(|_| next >= self.progress.offset).map_or(Ok(()), |replay| self.end_replay(replay))
    }

    /// Keeps the output from here on, of which `sent` records have been written.
    pub(super) fn resume_output(&mut self, sent: u64) -> Result<(), FatalError> {
        self.take_output()?;
        self.graphs.go_live();
        if let Some(replay) = &mut self.replay {
            replay.sent = Some(sent);
        }
        Ok(())
    }

    fn end_replay(&mut self, Replay { deleted, sent, lacks_schemas, .. }: Replay) -> Result<(), FatalError> {
        self.offset = self.progress.offset;
        let is_faithful = self.hash == self.progress.hash;
        if !is_faithful {
            self.apply(&Event::CloseBefore(self.progress.closed_before))?;
        }
        let (estimates, writes) = self.take_output()?;
        match sent.filter(|_| is_faithful) {
            Some(sent) => self.schedule.unsent.insert(PendingOutput::new(estimates, writes)).skip(sent),
            // Other input gives another list, in which nobody knows what has been written.
            None => self.progress.events.retain(|(_, event)| !matches!(event, Event::Unsent(_))),
        }
        self.graphs.go_live();
        (self.counts, self.had_record) = (CommitCounts::default(), false);
        if let Some(reader) = self.role.reader_mut() {
            reader.vote_time = None;
        }
        if !is_faithful {
            let (topic_partition, from) = (&self.assignment.topic_partition, self.progress.checkpoint.offset);
            let or_schemas =
                if lacks_schemas { ", or the registry or its settings have changed" } else { "" };
            self.cross_gap(match deleted {
                Some(Range { start, end }) => format!(
                    "offsets {start} to {} of {topic_partition} were deleted before a checkpoint covered them",
                    end.min(self.offset) - 1
                ),
                None => format!(
                    "offsets {from} to {} of {topic_partition} don't read as they did when they were counted, so the \
                     topic has been compacted or rewritten since the last checkpoint{or_schemas}",
                    self.offset - 1
                ),
            })?;
        }
        if self.graphs.settings() != &self.config.settings {
            self.apply_and_log(Event::StoredSettings(self.config.settings.clone()))?;
            self.schedule.needs_checkpoint = true;
        }
        if let Some(reader) = self.role.reader()
            && let Some((time, at)) = reader.time.watermark.time().zip(self.clock.times.last_edge_at)
        {
            self.idleness.arrive(time, at);
        }
        self.begin_reading()
    }

    /// Says that the broker no longer has the offsets from the next one up to `first`.
    pub(crate) fn skip_deleted(&mut self, first: i64) -> Result<(), FatalError> {
        if first <= self.offset {
            return Ok(());
        }
        let start = self.offset;
        if let Some(replay) = &mut self.replay {
            replay.deleted.get_or_insert(start..first).end = first;
        }
        // Past the progress record, no hash can say that nothing was there.
        if first > self.progress.offset {
            let problem = format!(
                "offsets {start} to {} of {} were deleted",
                first - 1,
                self.assignment.topic_partition
            );
            let problem =
                problem + if self.replay.is_some() { " too soon" } else { " before they were read" };
            self.allow_gap(&problem)?;
            self.reach(self.progress.offset)?;
            self.cross_gap(problem)?;
        }
        self.reach(first)
    }

    fn allow_gap(&self, problem: &str) -> Result<(), FatalError> {
        match self.config.on_gap {
            OnGap::Continue => Ok(()),
            OnGap::Stop => Err(FatalError(format!(
                "{problem}. To go on without them, with a warning in the estimates, set input.on_gap=continue; \
                 or {START_OVER}"
            ))),
        }
    }

    fn cross_gap(&mut self, problem: String) -> Result<(), FatalError> {
        self.allow_gap(&problem)?;
        self.notices.push(format!("{problem}; going on without them, as input.on_gap says"));
        self.schedule.needs_checkpoint = true;
        self.apply_and_log(Event::Gap)
    }
}
