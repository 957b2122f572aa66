//! From the checkpoint to the progress record, in silence; and input that is missing, then or later.

use std::ops::Range;

use super::{Counts, Engine, START_OVER, Stop, state::Event};
use crate::config::OnGap;

#[derive(Default)]
pub(super) struct Replay {
    /// How many of the progress record's events have been applied.
    applied: usize,
    /// Offsets that were deleted. They may have held only transaction markers, so the hash decides.
    deleted: Option<Range<i64>>,
}

impl Engine {
    /// Applies the events that came before offset `next`, and ends the replay if that was all.
    pub(super) fn replay_to(&mut self, next: i64) -> Result<(), Stop> {
        while let Some(replay) = &mut self.replay
            && let Some((_, event)) = self.progress.events.get(replay.applied).filter(|(at, _)| *at <= next)
        {
            replay.applied += 1;
            self.apply(&event.clone())?;
        }
        match self.replay.take_if(|_| next >= self.progress.offset) {
            Some(replay) => self.end_replay(replay.deleted),
            None => Ok(()),
        }
    }

    fn end_replay(&mut self, deleted: Option<Range<i64>>) -> Result<(), Stop> {
        self.offset = self.progress.offset;
        let is_faithful = self.hash == self.progress.hash;
        if !is_faithful {
            self.apply(&Event::CloseBefore(self.progress.closed_before))?;
        }
        self.graphs.go_live()?;
        (self.counts, self.had_edge) = (Counts::default(), false);
        if !is_faithful {
            let (place, from) = (&self.site.place, self.progress.checkpoint.offset);
            self.cross_gap(match deleted {
                Some(Range { start, end }) => format!(
                    "offsets {start} to {} of {place} were deleted before a checkpoint covered them",
                    end.min(self.offset) - 1
                ),
                None => format!(
                    "offsets {from} to {} of {place} don't read as they did when they were counted, so the \
                     topic has been compacted or rewritten since the last checkpoint",
                    self.offset - 1
                ),
            })?;
        }
        if self.graphs.rules() != &self.setup.rules {
            self.happen(Event::Rules(self.setup.rules.clone()))?;
            self.schedule.needs_checkpoint = true;
        }
        Ok(())
    }

    /// Says that the broker no longer has the offsets from the next one up to `first`.
    pub(crate) fn skip_deleted(&mut self, first: i64) -> Result<(), Stop> {
        if first <= self.offset {
            return Ok(());
        }
        let start = self.offset;
        if let Some(replay) = &mut self.replay {
            replay.deleted.get_or_insert(start..first).end = first;
        }
        // Past the progress record, no hash can say that nothing was there.
        if first > self.progress.offset {
            let problem = format!("offsets {start} to {} of {} were deleted", first - 1, self.site.place);
            let problem =
                problem + if self.replay.is_some() { " too soon" } else { " before they were read" };
            self.allow_gap(&problem)?;
            self.reach(self.progress.offset)?;
            self.cross_gap(problem)?;
        }
        self.reach(first)
    }

    fn allow_gap(&self, problem: &str) -> Result<(), Stop> {
        match self.setup.on_gap {
            OnGap::Continue => Ok(()),
            OnGap::Stop => Err(Stop(format!(
                "{problem}. To go on without them, with a warning in the estimates, set input.on_gap=continue; \
                 or {START_OVER}"
            ))),
        }
    }

    fn cross_gap(&mut self, problem: String) -> Result<(), Stop> {
        self.allow_gap(&problem)?;
        self.notices.push(format!("{problem}; going on without them, as input.on_gap says"));
        self.schedule.needs_checkpoint = true;
        self.happen(Event::Gap)
    }
}
