//! The threads that read back the ends of the alerts' topic and the dead letters', so that every instance has them.

use std::{ops::Range, sync::Arc, time::Duration};

use super::{alerts::AlertCache, background::Background, dead_letters::DeadLetterTally};
use crate::{
    config::Settings,
    kafka::{
        fetch::{Message, Scanner},
        subscriber::{OutputConsumer, SMALL_FETCHES, began},
    },
    limits::MAX_TAILED_OFFSETS,
    output::{self, OutputKind},
};

const ALERTS_EVERY: Duration = Duration::from_millis(500);
const DEAD_LETTERS_EVERY: Duration = Duration::from_secs(2);

/// `None` if alerts are off.
pub(crate) fn follow_alerts(
    settings: &Settings,
    cache: Arc<AlertCache>,
) -> anyhow::Result<Option<Background>> {
    let Some(topic) = settings.output_topic(OutputKind::Alert) else { return Ok(None) };
    let mut tailer = Tailer::new(settings, topic, began)?;
    let step = move || {
        let read = tailer.read(|message| {
            let (partition, offset) = (message.partition(), message.offset());
            match message.value().map(|value| output::decode(OutputKind::Alert, value)) {
                Some(Ok(alert)) => {
                    cache.post(&alert, message.timestamp().unwrap_or_default(), partition, offset)
                }
                Some(Err(cause)) => tracing::warn!(
                    "offset {offset} in partition {partition} of the alerts topic is not an alert: {cause}"
                ),
                None => {}
            }
        });
        cache.note_read(read.map_err(|error| format!("{error:#}")));
        ALERTS_EVERY
    };
    Background::start("alerts", step).map(Some)
}

pub(crate) fn follow_dead_letters(
    settings: &Settings,
    tally: Arc<DeadLetterTally>,
) -> anyhow::Result<Background> {
    // A dead letter keeps its own headers, and its timestamp is when it was written.
    let mut tailer = Tailer::new(settings, settings.dead_letter_topic(), |message| message.timestamp())?;
    Background::start("dead-letters", move || {
        let read = tailer.read(|message| {
            let header = |name| String::from_utf8_lossy(message.header(name).unwrap_or_default());
            tally
                .add(&header(c"__connect.errors.exception.message"), message.timestamp().unwrap_or_default());
        });
        tally.note_read(read.map_err(|error| format!("{error:#}")));
        DEAD_LETTERS_EVERY
    })
}

struct Tailer {
    settings: Settings,
    topic: String,
    /// A time in the count that a record is from.
    counted_at: fn(Message) -> Option<i64>,
    consumer: OutputConsumer,
    /// Made for the first record.
    scanner: Option<Scanner>,
    backlog: Option<Backlog>,
    /// For each partition, the next offset to read.
    next: Vec<i64>,
}

/// What the topic held at the start. No instance runs during a reset, so all that comes later is current.
struct Backlog {
    ends: Vec<i64>,
    /// When the present count began.
    began: Option<i64>,
}

impl Tailer {
    fn new(
        settings: &Settings,
        topic: String,
        counted_at: fn(Message) -> Option<i64>,
    ) -> anyhow::Result<Self> {
        let consumer = OutputConsumer::new(settings)?;
        Ok(Self {
            settings: settings.clone(),
            topic,
            counted_at,
            consumer,
            scanner: None,
            backlog: None,
            next: Vec::new(),
        })
    }

    /// Hands over what is new, but for what a reset has ended. Returns whether there was too much, and it left some out.
    fn read(&mut self, mut take: impl FnMut(Message)) -> anyhow::Result<bool> {
        // It has no partitions, but its queue of events must not grow.
        while self.consumer.poll(Duration::ZERO).is_err() {}
        let held = self.consumer.offset_ranges_of(&self.topic)?;
        let backlog = match &self.backlog {
            Some(backlog) => backlog,
            None => &*self.backlog.insert(self.judge(&held)?),
        };
        self.next.resize(held.len(), 0);
        let unread =
            Vec::from_iter(held.iter().zip(&self.next).map(|(held, next)| held.start.max(*next)..held.end));
        let share =
            MAX_TAILED_OFFSETS / unread.iter().filter(|unread| !unread.is_empty()).count().max(1) as i64;
        let mut has_skipped = false;
        for (partition, unread) in unread.into_iter().enumerate().filter(|(_, unread)| !unread.is_empty()) {
            let recent = unread.start.max(unread.end - share.max(1))..unread.end;
            let (mut is_after_gap, backlog_end) = (recent.start > unread.start, backlog.ends.get(partition));
            let connect = || Scanner::with(&self.settings, &[SMALL_FETCHES]);
            let mut scanner = self.scanner.take().map_or_else(connect, Ok)?;
            scanner.scan(&self.topic, [(partition as i32, recent)], |message| {
                self.next[partition] = message.offset() + 1;
                let is_this_counts = |began| (self.counted_at)(message).is_none_or(|at| at >= began);
                if Some(&message.offset()) >= backlog_end || backlog.began.is_some_and(is_this_counts) {
                    has_skipped |= is_after_gap;
                    take(message);
                }
                is_after_gap = false;
                Ok(())
            })?;
            (self.next[partition], self.scanner) = (unread.end, Some(scanner));
        }
        Ok(has_skipped)
    }

    /// The records that are `held` were committed with offsets, so those say whether their count still goes on.
    fn judge(&self, held: &[Range<i64>]) -> anyhow::Result<Backlog> {
        let mut topics = self.settings.input.topics.clone();
        topics.extend(self.settings.input.repartitions().then(|| self.settings.repartition_topic()));
        let began = if held.iter().all(Range::is_empty) { None } else { self.consumer.began(&topics)? };
        Ok(Backlog { ends: held.iter().map(|held| held.end).collect(), began })
    }
}
