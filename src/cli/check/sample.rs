//! Some records of an input topic, kept so that they can be read under several settings.

use std::ops::Range;

use crate::{
    config::Settings,
    input::Record,
    kafka::fetch::{Message, Scanner},
    show::table::counted,
};

/// About how many records are taken from the end of a topic, and from its start.
const NEWEST: i64 = 300;
const OLDEST: i64 = 3000;

/// Past this, no more records are kept.
const MOST_BYTES: usize = 128 << 20;

pub(super) struct Sample {
    /// One partition after another, each in its order.
    pub records: Vec<Sampled>,
    /// It is all that the topic has.
    pub is_whole: bool,
    end: &'static str,
}

pub(super) struct Sampled {
    pub partition: i32,
    pub offset: i64,
    pub timestamp: Option<i64>,
    /// The record before it is in the topic, but not in the sample.
    pub follows_unseen: bool,
    /// The key, the value, and the headers with their schemas' ids.
    parts: [Option<Box<[u8]>>; 4],
}

impl Sample {
    pub(super) fn newest(settings: &Settings, topic: &str, offsets: &[Range<i64>]) -> anyhow::Result<Self> {
        let each = share(NEWEST, offsets);
        Self::take(settings, topic, offsets, "newest", |all| all.start.max(all.end - each)..all.end)
    }

    /// Where a table's snapshot is.
    pub(super) fn oldest(settings: &Settings, topic: &str, offsets: &[Range<i64>]) -> anyhow::Result<Self> {
        let each = share(OLDEST, offsets);
        Self::take(settings, topic, offsets, "oldest", |all| all.start..all.end.min(all.start + each))
    }

    fn take(
        settings: &Settings,
        topic: &str,
        offsets: &[Range<i64>],
        end: &'static str,
        part: impl Fn(&Range<i64>) -> Range<i64>,
    ) -> anyhow::Result<Self> {
        let taken: Vec<_> = offsets.iter().map(part).collect();
        let (mut records, mut bytes) = (Vec::<Sampled>::new(), 0);
        Scanner::new(settings)?.scan(topic, (0..).zip(taken.iter().cloned()), |message: Message| {
            // As in the service, headers name schemas only where there is a registry.
            let record = message.record(settings.registry.is_some());
            let parts = [record.key, record.value, record.key_schema_id, record.value_schema_id];
            bytes += parts.iter().flatten().map(|part| part.len()).sum::<usize>();
            let (partition, index) = (message.partition(), message.partition() as usize);
            let is_first = records.last().is_none_or(|last| last.partition != partition);
            if bytes <= MOST_BYTES || records.is_empty() {
                records.push(Sampled {
                    partition,
                    offset: message.offset(),
                    timestamp: message.timestamp(),
                    follows_unseen: is_first && taken[index].start > offsets[index].start,
                    parts: parts.map(|part| part.map(Box::from)),
                });
            }
            Ok(())
        })?;
        Ok(Self { records, is_whole: taken == offsets && bytes <= MOST_BYTES, end })
    }

    /// Such as "the newest 300 records".
    pub(super) fn named(&self) -> String {
        format!("the {} {}", self.end, counted(self.records.len() as u64, "record"))
    }

    /// Such as "12 of the newest 300 records".
    pub(super) fn part(&self, count: usize) -> String {
        format!("{count} of {}", self.named())
    }
}

/// Several from each partition, since the last offsets may be the markers of transactions.
fn share(total: i64, offsets: &[Range<i64>]) -> i64 {
    (total / offsets.iter().filter(|range| !range.is_empty()).count().max(1) as i64).max(5)
}

impl Sampled {
    pub(super) fn record(&self) -> Record<'_> {
        let [key, value, key_schema_id, value_schema_id] = self.parts.each_ref().map(Option::as_deref);
        Record { key, value, key_schema_id, value_schema_id }
    }

    pub(super) fn key(&self) -> Option<&[u8]> {
        self.record().key.filter(|key| !key.is_empty())
    }

    pub(super) fn is_tombstone(&self) -> bool {
        self.record().value.is_none()
    }

    pub(super) fn place(&self) -> String {
        format!("{}:{}", self.partition, self.offset)
    }
}
