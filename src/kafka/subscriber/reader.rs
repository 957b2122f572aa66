//! Reads the committed estimates, in no group.

use std::{
    ops::Range,
    time::{Duration, Instant},
};

use super::{Published, Raw, Topic};
use crate::{config::Settings, kafka::fetch::Message};

const LOOK_FOR_PARTITIONS_EVERY: Duration = Duration::from_secs(30);

/// Where a reader starts.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Begin {
    Earliest,
    Latest,
    /// About this many offsets before the end, over all the partitions.
    Recent(i64),
}

pub(crate) struct Reader {
    pub(crate) topic: Topic,
    /// For each partition, the next offset to read.
    pub(crate) next: Vec<i64>,
    looked: Instant,
}

impl Reader {
    /// Fails if the estimates topic isn't there yet.
    pub(crate) fn open(settings: &Settings, begin: Begin) -> anyhow::Result<Self> {
        let mut reader = Self::unassigned(settings)?;
        reader.skip_to(begin, &reader.topic.extents()?)?;
        Ok(reader)
    }

    pub(crate) fn unassigned(settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self { topic: Topic::new(settings)?, next: Vec::new(), looked: Instant::now() })
    }

    /// The next estimate, if one comes in time. After an error, the next call carries on.
    pub(crate) fn poll(&mut self, timeout: Duration) -> anyhow::Result<Option<Published>> {
        if self.looked.elapsed() >= LOOK_FOR_PARTITIONS_EVERY {
            self.looked = Instant::now();
            let extents = self.topic.extents()?;
            if extents.len() != self.next.len() {
                self.skip_to(Begin::Earliest, &extents)?;
            }
        }
        let Some(polled) = self.topic.poll(timeout)? else { return Ok(None) };
        let message = Message::of(&polled);
        if let Some(next) = self.next.get_mut(message.partition() as usize) {
            *next = message.offset() + 1;
        }
        Ok(Raw::of(message).map(|raw| raw.decode()).transpose()?)
    }

    /// Moves each partition forward to `begin`, and gives the offsets that this leaves unread.
    pub(crate) fn skip_to(
        &mut self,
        begin: Begin,
        extents: &[Range<i64>],
    ) -> anyhow::Result<Vec<Range<i64>>> {
        let skipped: Vec<_> = (extents.iter().enumerate())
            .map(|(partition, extent)| {
                let from = self.next.get(partition).map_or(extent.start, |next| extent.start.max(*next));
                let to = match begin {
                    Begin::Earliest => extent.start,
                    Begin::Latest => extent.end,
                    Begin::Recent(count) => extent.end - (count / extents.len() as i64).max(1),
                };
                from..to.max(from)
            })
            .collect();
        self.topic.assign((0..).zip(skipped.iter().map(|range| range.end)))?;
        self.next = skipped.iter().map(|range| range.end).collect();
        Ok(skipped)
    }
}
