//! Pauses an input partition that is far ahead of a graph's owner.
//!
//! Readers are faster than an owner. With a backlog they would send all of it before the owner had any floors to tell.

use std::collections::VecDeque;

use crate::engine::{ClusterView, TopicPartition};

/// With more commits than this unread, the last ones count as one.
const MOST_COMMITS: usize = 64;

pub(in crate::engine) struct Backpressure {
    /// For each partition of the repartition topic: the changes sent to it, and those that it has read.
    sent: Vec<u64>,
    read: Vec<u64>,
    commits: VecDeque<SentChanges>,
    /// There is none until the owners have been heard of.
    limit: u64,
    /// The partitions of the repartition topic.
    owners: Vec<TopicPartition>,
    /// One that has the limit of changes to read.
    awaited: Option<usize>,
}

/// What had been sent by the end of one commit.
struct SentChanges {
    sent: Vec<u64>,
    landed_by: Option<i64>,
    /// Offsets that lie behind it.
    ends: Option<Vec<i64>>,
}

impl Backpressure {
    pub(super) fn new(partitions: usize) -> Self {
        let (commits, owners, awaited) = Default::default();
        Self {
            sent: vec![0; partitions],
            read: vec![0; partitions],
            commits,
            limit: u64::MAX,
            owners,
            awaited,
        }
    }

    #[inline]
    pub(super) fn count_change(&mut self, partition: usize) {
        self.sent[partition] += 1;
        if self.sent[partition] - self.read[partition] >= self.limit {
            self.awaited = Some(partition);
        }
    }

    /// All that has been counted goes into a commit.
    pub(super) fn note_commit(&mut self) {
        if self.commits.back().map_or(&self.read, |last| &last.sent) != &self.sent {
            self.commits.truncate(MOST_COMMITS - 1);
            self.commits.push_back(SentChanges { sent: self.sent.clone(), landed_by: None, ends: None });
        }
    }

    /// Every commit so far has landed.
    pub(in crate::engine) fn note_landed(&mut self, now: i64) {
        self.commits.iter_mut().for_each(|commit| _ = commit.landed_by.get_or_insert(now));
    }

    /// `limit` is how many of this partition's changes an owner may have yet to read.
    pub(in crate::engine) fn observe(&mut self, view: &ClusterView, limit: u64) {
        if view.owners.len() != self.sent.len() {
            return;
        }
        if self.owners.is_empty() {
            self.owners = view.owners.iter().map(|owner| owner.topic_partition.clone()).collect();
        }
        for commit in self.commits.iter_mut().filter(|it| it.landed_by.is_some_and(|time| time <= view.at)) {
            let ends = commit.ends.get_or_insert_with(|| view.owners.iter().map(|it| it.end).collect());
            for (at, _) in view.owners.iter().enumerate().filter(|&(at, owner)| owner.position() >= ends[at])
            {
                self.read[at] = self.read[at].max(commit.sent[at]);
            }
        }
        self.commits.retain(|commit| commit.sent.iter().zip(&self.read).any(|(sent, read)| sent > read));
        self.limit = limit;
        let awaited = self.unread().position(|unread| unread >= limit);
        self.awaited = awaited;
    }

    fn unread(&self) -> impl Iterator<Item = u64> {
        self.sent.iter().zip(&self.read).map(|(sent, read)| sent - read)
    }

    /// Whether the owners should say how far they have read, without waiting for their next estimates.
    pub(in crate::engine) fn awaits_owners(&self) -> bool {
        self.unread().any(|unread| unread >= self.limit / 2)
    }

    /// The partition that must read on before this one does.
    #[inline]
    pub(in crate::engine) fn awaited(&self) -> Option<&TopicPartition> {
        self.owners.get(self.awaited?)
    }
}
