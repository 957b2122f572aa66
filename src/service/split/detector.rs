//! Finds a split key in a stream of estimates.

use std::{fmt, hash::BuildHasher, mem, time::Duration};

use hashbrown::{DefaultHashBuilder, HashMap};

use crate::{
    graph::{EstimateRecord, Source, WindowSpan},
    kafka::subscriber::EstimateHeading,
    limits::MAX_WATCHED_SERIES,
    units::millis,
};

pub(super) const REMEDY: &str = "Set input.repartition_keys=true to bring each key's edges together, or give all \
    producers one partitioner; then run `graphtap reset`";

/// Remembers which partitions have published each graph, sampler and window.
#[derive(Default)]
pub(crate) struct SplitDetector {
    expire_after: Option<Duration>,
    hasher: DefaultHashBuilder,
    /// Two generations, so that forgetting the least recent takes no bookkeeping.
    recent: HashMap<u64, Vec<PartitionRange>>,
    older: HashMap<u64, Vec<PartitionRange>>,
}

struct PartitionRange {
    partition: i32,
    since: i64,
    offset: i64,
    at: i64,
}

/// A graph that several partitions publish. It displays as the cause and the remedy.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Split {
    pub graph: String,
    pub topic: String,
    pub partitions: Vec<i32>,
    /// When all parts but one will have expired, in milliseconds since the Unix epoch.
    pub until: Option<i64>,
    /// This record was the first from a second partition.
    pub is_new: bool,
}

impl SplitDetector {
    /// A graph that has been quiet for `expire_after` may come back on any partition.
    pub(crate) fn new(expire_after: Option<Duration>) -> Self {
        Self { expire_after, ..Self::default() }
    }

    /// Takes the next estimate, published at `at` milliseconds since the Unix epoch.
    pub(crate) fn observe(&mut self, record: &EstimateRecord, at: i64) -> Option<Split> {
        let source = record.source.as_ref()?;
        let key = self.key(&record.graph, &record.estimate.sampler, record.window.as_ref(), source);
        let mut ranges = self.recent.remove(&key).or_else(|| self.older.remove(&key)).unwrap_or_default();
        let was_split = ranges.len() > 1;

        if let Some(index) = ranges.iter().position(|seen| seen.partition == source.partition) {
            let before = ranges.swap_remove(index);
            // Only a reset takes an offset back, and it ends every count that came before it.
            let was_reset = source.offset < before.offset;
            if was_reset {
                self.recent.clear();
                self.older.clear();
            }
            if was_reset || source.since != before.since {
                ranges.clear();
            }
        }
        if let Some(limit) = self.expire_after {
            ranges.retain(|seen| at.saturating_sub(seen.at) < millis(limit));
        }
        PartitionRange::add(&mut ranges, source, at);
        let split = self.split(&record.graph, source, &ranges, !was_split);
        if self.recent.len() >= MAX_WATCHED_SERIES / 2 {
            self.older = mem::take(&mut self.recent);
        }
        self.recent.insert(key, ranges);
        split
    }

    /// Takes an estimate out of its turn. It must be neither expired nor from before a reset.
    pub(crate) fn observe_earlier(&mut self, heading: &EstimateHeading, at: i64) -> Option<Split> {
        let source = heading.source.as_ref()?;
        let key = self.key(&heading.graph, &heading.sampler, heading.window.as_ref(), source);
        let mut ranges = self.recent.remove(&key).or_else(|| self.older.remove(&key)).unwrap_or_default();
        let mut split = None;
        if ranges.iter().all(|seen| seen.partition != source.partition) {
            PartitionRange::add(&mut ranges, source, at);
            split = self.split(&heading.graph, source, &ranges, ranges.len() == 2);
        }
        // What is old must not crowd out what is new.
        if self.recent.len() < MAX_WATCHED_SERIES / 2 {
            self.recent.insert(key, ranges);
        } else if self.older.len() < MAX_WATCHED_SERIES / 2 {
            self.older.insert(key, ranges);
        }
        split
    }

    fn key(&self, graph: &str, sampler: &str, window: Option<&WindowSpan>, source: &Source) -> u64 {
        self.hasher.hash_one((graph, sampler, window, &source.topic))
    }

    fn split(&self, graph: &str, source: &Source, ranges: &[PartitionRange], is_new: bool) -> Option<Split> {
        (ranges.len() > 1).then(|| {
            let (mut partitions, mut times): (Vec<_>, Vec<_>) =
                ranges.iter().map(|seen| (seen.partition, seen.at)).unzip();
            partitions.sort_unstable();
            times.sort_unstable();
            let until = self.expire_after.map(|limit| times[times.len() - 2].saturating_add(millis(limit)));
            Split { graph: graph.to_owned(), topic: source.topic.clone(), partitions, until, is_new }
        })
    }
}

impl PartitionRange {
    fn add(ranges: &mut Vec<Self>, &Source { partition, since, offset, .. }: &Source, at: i64) {
        ranges.reserve_exact(1);
        ranges.push(Self { partition, since, offset, at });
    }
}

impl fmt::Display for Split {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let partitions: Vec<String> = self.partitions.iter().map(i32::to_string).collect();
        write!(
            f,
            "the key {:?} is in more than one partition of {} ({}), so an estimate may cover only a part of \
             its graph. {REMEDY}",
            self.graph,
            self.topic,
            partitions.join(", ")
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Estimate;

    fn record(graph: &str, partition: i32, since: i64, offset: i64) -> EstimateRecord {
        let source = Some(Source { topic: "edges".into(), partition, since, offset });
        EstimateRecord { source, ..EstimateRecord::new(graph, Estimate::default()) }
    }

    #[test]
    fn a_second_partition_is_a_split_that_is_new_once() {
        let mut detector = SplitDetector::default();
        assert_eq!(detector.observe(&record("g", 3, 0, 5), 0), None);
        assert_eq!(detector.observe(&record("g", 3, 0, 9), 0), None);
        let split = detector.observe(&record("g", 1, 0, 2), 0).unwrap();
        assert_eq!((split.partitions.as_slice(), split.is_new), ([1, 3].as_slice(), true));
        assert!(split.to_string().contains("input.repartition_keys"));
        assert!(!detector.observe(&record("g", 3, 0, 12), 0).unwrap().is_new);
    }

    #[test]
    fn other_graphs_windows_and_topics_are_no_split() {
        let mut detector = SplitDetector::default();
        let window = Some(WindowSpan { start: "1".into(), end: "2".into() });
        let mut repartitioned = record("g", 3, 0, 5);
        repartitioned.source.as_mut().unwrap().topic = "graphtap.repartition".into();
        let windowed = EstimateRecord { window, ..record("g", 2, 0, 5) };
        for record in [record("g", 0, 0, 5), record("h", 1, 0, 5), windowed, repartitioned] {
            assert_eq!(detector.observe(&record, 0), None);
        }
    }

    #[test]
    fn a_count_that_starts_again_ends_the_split() {
        let mut detector = SplitDetector::default();
        detector.observe(&record("g", 0, 0, 5), 0);
        assert!(detector.observe(&record("g", 1, 0, 5), 0).is_some());
        assert_eq!(detector.observe(&record("g", 1, 6, 9), 0), None);
        assert!(detector.observe(&record("g", 0, 6, 9), 0).unwrap().is_new);
    }

    #[test]
    fn after_a_reset_any_graph_may_move() {
        let mut detector = SplitDetector::default();
        for record in
            [record("g", 0, 0, 50), record("h", 1, 0, 50), record("g", 0, 0, 7), record("h", 2, 0, 7)]
        {
            assert_eq!(detector.observe(&record, 0), None);
        }
    }

    #[test]
    fn a_part_that_lies_further_back_in_the_topic_is_found_too() {
        let mut detector = SplitDetector::new(Some(Duration::from_secs(60)));
        let earlier =
            |partition| serde_json::from_value(serde_json::json!(record("g", partition, 0, 2))).unwrap();
        detector.observe(&record("g", 0, 0, 5), 9000);
        assert_eq!(detector.observe_earlier(&earlier(0), 8000), None);
        assert_eq!(detector.observe_earlier(&earlier(1), 7000).unwrap().until, Some(67_000));
    }

    #[test]
    fn an_expired_graph_may_move() {
        let mut detector = SplitDetector::new(Some(Duration::from_secs(60)));
        detector.observe(&record("g", 0, 0, 5), 0);
        assert_eq!(detector.observe(&record("g", 1, 0, 5), 60_000), None);
        assert!(detector.observe(&record("g", 2, 0, 5), 61_000).is_some());
    }
}
