//! Reads the committed estimates, in no group.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use super::{OutputConsumer, PublishedEstimate, RawEstimate};
use crate::{config::Settings, kafka::fetch::Message};

const LOOK_FOR_PARTITIONS_EVERY: Duration = Duration::from_secs(30);

/// Where a reader starts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum StartAt {
    Earliest,
    Latest,
    /// About this many offsets before the end, over all the partitions.
    Recent(i64),
}

pub(crate) struct Subscriber {
    pub(crate) topic: OutputConsumer,
    /// For each partition, the next offset to read.
    pub(crate) next: Vec<i64>,
    looked: Instant,
}

impl Subscriber {
    /// Fails if the estimates topic isn't there yet.
    pub(crate) fn open(settings: &Settings, begin: StartAt) -> anyhow::Result<Self> {
        let mut reader = Self::unassigned(settings)?;
        reader.skip_to(begin, &reader.topic.offset_ranges()?)?;
        Ok(reader)
    }

    pub(crate) fn unassigned(settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self { topic: OutputConsumer::new(settings)?, next: Vec::new(), looked: Instant::now() })
    }

    /// The next estimate, if one comes in time. After an error, the next call carries on.
    pub(crate) fn poll(&mut self, timeout: Duration) -> anyhow::Result<Option<PublishedEstimate>> {
        if self.looked.elapsed() >= LOOK_FOR_PARTITIONS_EVERY {
            self.looked = Instant::now();
            let offset_ranges = self.topic.offset_ranges()?;
            if offset_ranges.len() != self.next.len() {
                self.skip_to(StartAt::Earliest, &offset_ranges)?;
            }
        }
        let Some(polled) = self.topic.poll(timeout)? else { return Ok(None) };
        let message = Message::of(&polled);
        if let Some(next) = self.next.get_mut(message.partition() as usize) {
            *next = message.offset() + 1;
        }
        Ok(RawEstimate::of(message).map(|raw| raw.decode()).transpose()?)
    }

    /// Moves each partition forward to `begin`, and gives the offsets that this leaves unread.
    pub(crate) fn skip_to(
        &mut self,
        begin: StartAt,
        offset_ranges: &[Range<i64>],
    ) -> anyhow::Result<Vec<Range<i64>>> {
        let skipped: Vec<_> = (offset_ranges.iter().enumerate())
            .map(|(partition, offset_range)| {
                let from =
                    self.next.get(partition).map_or(offset_range.start, |next| offset_range.start.max(*next));
                let to = match begin {
                    StartAt::Earliest => offset_range.start,
                    StartAt::Latest => offset_range.end,
                    StartAt::Recent(count) => offset_range.end - (count / offset_ranges.len() as i64).max(1),
                };
                from..to.max(from)
            })
            .collect();
        self.topic.assign((0..).zip(skipped.iter().map(|range| range.end)))?;
        self.next = skipped.iter().map(|range| range.end).collect();
        Ok(skipped)
    }
}
