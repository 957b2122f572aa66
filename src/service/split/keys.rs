//! The split keys that are known.
//!
//! The estimates that showed a split are soon buried, so the first of its partitions notes it in the metadata of its
//! offset. Every instance reads it there, and a reset removes it. Only so many fit: the rest are counted, and until
//! they have been found again, every graph of their topic is in doubt.

use std::{collections::BTreeMap, sync::Mutex};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::detector::{REMEDY, Split};
use crate::{
    engine::{Peer, TopicPartition, graph_hash},
    graph::Warning,
    limits::{MAX_SPLIT_KEYS, MAX_STORED_SPLIT_BYTES},
    lock::lock,
};

#[derive(Debug, Default)]
pub(crate) struct SplitKeys(Mutex<BTreeMap<TopicPartition, PartitionSplits>>);

/// Those that one partition is the first of.
#[derive(Debug, Default)]
struct PartitionSplits {
    /// By the hash of the graph's name.
    named: BTreeMap<u64, Mark>,
    /// How many there are at least, and until when, if they have not all been named.
    at_least: (usize, i64),
}

/// A [`Split`]'s `partitions` and `until`, unnamed since room is scarce.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Mark(Vec<i32>, Option<i64>);

#[derive(Serialize, Deserialize)]
struct Stored {
    named: Vec<(u64, Mark)>,
    at_least: (usize, i64),
}

impl SplitKeys {
    pub(crate) fn note(&self, split: &Split) {
        self.insert(&split.topic, graph_hash(&split.graph), Mark(split.partitions.clone(), split.until));
    }

    /// Takes in what the partitions have stored.
    pub(crate) fn adopt(&self, peers: &[Peer]) {
        let now = jiff::Timestamp::now().as_millisecond();
        for Peer { topic_partition, metadata, .. } in peers {
            let Ok(Stored { named, at_least }) = Stored::deserialize(&metadata.split) else { continue };
            for (hash, mark) in named.into_iter().filter(|(_, mark)| mark.until() > now) {
                self.insert(&topic_partition.topic, hash, mark);
            }
            if at_least.1 > now {
                lock(&self.0).entry(topic_partition.clone()).or_default().raise(at_least);
            }
        }
    }

    fn insert(&self, topic: &str, hash: u64, mut mark: Mark) {
        let mut all = lock(&self.0);
        if let Some(before) = all.values_mut().find_map(|splits| splits.named.remove(&hash)) {
            mark.0.extend(&before.0);
            mark.1 = mark.1.zip(before.1).map(|(a, b)| a.max(b));
        }
        mark.0.sort_unstable();
        mark.0.dedup();
        let Some(&partition) = mark.0.first() else { return };
        let is_full = all.values().map(|splits| splits.named.len()).sum::<usize>() >= MAX_SPLIT_KEYS;
        let splits = all.entry(TopicPartition { topic: topic.to_owned(), partition }).or_default();
        if is_full {
            splits.raise((splits.named.len() + 1, mark.until()));
        } else {
            splits.named.insert(hash, mark);
        }
    }

    /// What a partition keeps in the metadata of its offset: null, unless it has split keys.
    pub(crate) fn stored(&self, topic_partition: &TopicPartition) -> Value {
        let all = lock(&self.0);
        let Some(splits) = all.get(topic_partition).filter(|splits| splits.count() > 0) else {
            return Value::Null;
        };
        let mut bytes = 0;
        let fits = |entry: &(u64, Mark)| {
            bytes += json!(entry).to_string().len() + 1;
            bytes <= MAX_STORED_SPLIT_BYTES
        };
        let named =
            Vec::from_iter(splits.named.iter().map(|(hash, mark)| (*hash, mark.clone())).take_while(fits));
        let until = splits.named.values().map(Mark::until).fold(splits.at_least.1, i64::max);
        let at_least = if named.len() < splits.count() { (splits.count(), until) } else { (0, 0) };
        json!(Stored { named, at_least })
    }

    /// Forgets those whose other parts have expired.
    pub(crate) fn expire(&self, now: i64) {
        lock(&self.0).retain(|_, splits| {
            splits.named.retain(|_, mark| mark.until() > now);
            if splits.at_least.1 <= now {
                splits.at_least = (0, 0);
            }
            splits.count() > 0
        });
    }

    pub(crate) fn count(&self) -> usize {
        lock(&self.0).values().map(PartitionSplits::count).sum()
    }

    /// The split of this graph, if it is known by name.
    pub(crate) fn find(&self, graph: &str) -> Option<Split> {
        lock(&self.0).iter().find_map(|(TopicPartition { topic, .. }, splits)| {
            let Mark(partitions, until) = splits.named.get(&graph_hash(graph))?.clone();
            Some(Split { graph: graph.to_owned(), topic: topic.clone(), partitions, until, is_new: false })
        })
    }

    /// For a graph that is split, or may be. `topic` is the one that it is counted from.
    pub(crate) fn warning(&self, graph: &str, topic: &str) -> Option<Warning> {
        let doubt = || {
            let all = lock(&self.0);
            all.iter().any(|(at, splits)| at.topic == topic && splits.at_least.0 > splits.named.len()).then(|| {
                format!(
                    "so many keys are in more than one partition of {topic} that not all are known by name, so this \
                     estimate may cover only a part of its graph. {REMEDY}"
                )
            })
        };
        let message = self.find(graph).map(|split| split.to_string()).or_else(doubt)?;
        Some(Warning::new("split_key", message))
    }
}

impl PartitionSplits {
    fn count(&self) -> usize {
        self.named.len().max(self.at_least.0)
    }

    fn raise(&mut self, (count, until): (usize, i64)) {
        self.at_least = (self.at_least.0.max(count), self.at_least.1.max(until));
    }
}

impl Mark {
    fn until(&self) -> i64 {
        self.1.unwrap_or(i64::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::OffsetMetadata;

    fn split(graph: &str, partitions: &[i32], until: Option<i64>) -> Split {
        Split {
            graph: graph.into(),
            topic: "edges".into(),
            partitions: partitions.into(),
            until,
            is_new: true,
        }
    }

    fn after_a_restart(keys: &SplitKeys) -> SplitKeys {
        let peers = [0, 1, 2].map(|partition| {
            let topic_partition = TopicPartition { topic: "edges".into(), partition };
            let text =
                OffsetMetadata { split: keys.stored(&topic_partition), ..Default::default() }.to_json();
            assert!(text.len() < 3500);
            Peer::new(topic_partition, 0, &text)
        });
        let restored = SplitKeys::default();
        restored.adopt(&peers);
        restored
    }

    #[test]
    fn a_split_outlasts_a_restart_with_all_its_partitions() {
        let keys = SplitKeys::default();
        keys.note(&split("g", &[1, 2], None));
        keys.note(&split("g", &[0, 1], None));
        let keys = after_a_restart(&keys);
        assert_eq!((keys.count(), keys.find("g").unwrap().partitions), (1, vec![0, 1, 2]));
        assert_eq!(keys.warning("h", "edges"), None);
    }

    #[test]
    fn splits_that_do_not_fit_are_counted_and_put_their_topic_in_doubt_until_they_are_found_again() {
        let (keys, names) =
            (SplitKeys::default(), Vec::from_iter((0..1000).map(|index| format!("g{index}"))));
        names.iter().for_each(|name| keys.note(&split(name, &[0, 1], None)));
        let keys = after_a_restart(&after_a_restart(&keys));
        assert_eq!(keys.count(), 1000);
        assert!(names.iter().all(|name| keys.warning(name, "edges").is_some()));
        assert!(keys.warning("whole", "edges").is_some() && keys.warning("whole", "other").is_none());
        names.iter().for_each(|name| keys.note(&split(name, &[0, 1], None)));
        assert_eq!((keys.count(), keys.warning("whole", "edges")), (1000, None));
    }

    #[test]
    fn a_split_ends_when_its_other_parts_expire() {
        let keys = SplitKeys::default();
        keys.note(&split("g", &[0, 1], Some(50)));
        assert_eq!((keys.count(), after_a_restart(&keys).count()), (1, 0));
        keys.expire(50);
        assert_eq!(keys.count(), 0);
    }
}
