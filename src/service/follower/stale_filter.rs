//! Tells the estimates that no longer describe a graph: it has expired, or the app has been reset since.

use std::{ops::Range, time::Duration};

use hashbrown::HashMap;

use crate::{
    config::topic_name,
    engine::TopicPartition,
    graph::Source,
    kafka::subscriber::{EstimatePosition, OutputConsumer},
};

pub(super) struct StaleFilter {
    expire_after: Option<Duration>,
    /// Where each partition of the estimates ended at the start. No instance runs during a reset, so all
    /// that comes later is current.
    backlog: Option<Vec<i64>>,
    /// Whether a reset has ended the count that began in a partition at some time.
    has_ended: HashMap<(TopicPartition, i64), bool>,
}

impl StaleFilter {
    pub(super) fn new(expire_after: Option<Duration>) -> Self {
        Self { expire_after, backlog: None, has_ended: HashMap::new() }
    }

    pub(super) fn start_at(&mut self, offset_ranges: &[Range<i64>]) {
        self.backlog
            .get_or_insert_with(|| offset_ranges.iter().map(|offset_range| offset_range.end).collect());
    }

    /// A graph with no estimate since then has expired.
    pub(super) fn horizon(&self) -> Option<i64> {
        let age = self.expire_after?.as_millis().try_into().unwrap_or(i64::MAX);
        Some(jiff::Timestamp::now().as_millisecond().saturating_sub(age))
    }

    pub(super) fn is_stale(
        &mut self,
        source: Option<&Source>,
        at: i64,
        label: EstimatePosition,
        topic: &OutputConsumer,
    ) -> bool {
        self.horizon().is_some_and(|horizon| at < horizon) || self.was_reset(source, label, topic)
    }

    /// In doubt it says no, since an old graph on the page is better than a missing one.
    fn was_reset(
        &mut self,
        source: Option<&Source>,
        label: EstimatePosition,
        topic: &OutputConsumer,
    ) -> bool {
        let end = self.backlog.as_ref().and_then(|ends| ends.get(label.partition as usize));
        let (true, Some(source), Some(began)) = (Some(&label.offset) < end, source, label.began) else {
            return false;
        };
        let Ok(name) = topic_name(&source.topic) else { return false };
        let count = (TopicPartition { topic: name, partition: source.partition }, began);
        *self.has_ended.entry(count).or_insert_with_key(|(topic_partition, _)| {
            match topic.metadata(topic_partition) {
                Ok(Some(metadata)) => metadata.began.is_some_and(|current| current != began),
                Ok(None) => true,
                Err(_) => false,
            }
        })
    }
}
