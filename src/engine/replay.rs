//! From the checkpoint to the progress record, in silence.

use std::ops::Range;

use super::{
    CommitCounts, FatalError,
    pending_output::PendingOutput,
    processor::Processor,
    state::{Event, Progress},
};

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

/// How a replay has ended.
pub(super) enum Replayed {
    /// It read what the last owner did, and this is what that one had yet to write.
    Faithfully(Option<PendingOutput>),
    /// With this account of the input that was missing or changed.
    Differently(String),
}

impl Replay {
    pub(super) fn new(lacks_schemas: bool) -> Self {
        Self { applied: 0, deleted: None, sent: None, lacks_schemas }
    }

    /// Applies the events and the schemas that came before offset `next`.
    pub(super) fn advance(
        &mut self,
        next: i64,
        progress: &Progress,
        processor: &mut Processor,
    ) -> Result<(), FatalError> {
        while let Some((_, event)) = progress.events.get(self.applied).filter(|(at, _)| *at <= next) {
            self.applied += 1;
            processor.apply(event)?;
            if let Event::Unsent(sent) = event {
                self.sent = Some(*sent);
            }
        }
        if processor.schemas.replay_to(next)
            && let Some(reader) = processor.role.reader_mut()
        {
            reader.adopt(&processor.graphs.owner.settings);
        }
        Ok(())
    }

    pub(super) fn note_deleted(&mut self, offsets: Range<i64>) {
        self.deleted.get_or_insert(offsets.clone()).end = offsets.end;
    }

    /// Call once it has come to the progress record.
    pub(super) fn finish(
        &self,
        progress: &mut Progress,
        processor: &mut Processor,
    ) -> Result<Replayed, FatalError> {
        processor.offset = progress.offset;
        let is_faithful = processor.hash == progress.hash;
        if !is_faithful {
            processor.apply(&Event::CloseBefore(progress.closed_before))?;
        }
        let (records, writes) = processor.take_output()?;
        // Other input gives another list, in which nobody knows what has been written.
        let unsent = self.sent.filter(|_| is_faithful).map(|sent| {
            let mut output = PendingOutput::new(records, writes);
            output.skip(sent);
            output
        });
        if unsent.is_none() {
            progress.events.retain(|(_, event)| !matches!(event, Event::Unsent(_)));
        }
        processor.graphs.go_live();
        (processor.counts, processor.had_record) = (CommitCounts::default(), false);
        if let Some(windows) = processor.role.windows_mut() {
            windows.last_vote = None;
        }
        if is_faithful {
            return Ok(Replayed::Faithfully(unsent));
        }
        let (topic_partition, from) = (processor.topic_partition(), progress.checkpoint.offset);
        let or_schemas =
            if self.lacks_schemas { ", or the registry or its settings have changed" } else { "" };
        Ok(Replayed::Differently(match self.deleted {
            Some(Range { start, end }) => format!(
                "offsets {start} to {} of {topic_partition} were deleted before a checkpoint covered them",
                end.min(progress.offset) - 1
            ),
            None => format!(
                "offsets {from} to {} of {topic_partition} don't read as they did when they were counted, so \
                 the topic has been compacted or rewritten since the last checkpoint{or_schemas}",
                progress.offset - 1
            ),
        }))
    }
}
