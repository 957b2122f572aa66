//! The time that a partition has been read through, along the whole path from the input topics.
//!
//! A view gives the input's ends at one moment. A partition of the input has been read through that moment once
//! its offset has passed its end. A partition of the repartition topic must first see every input partition
//! commit up to its end, and then pass the end that it has itself by then.

use super::clock::ReadThrough;
use crate::engine::{ClusterView, TopicPartition, peers::CAUGHT_UP};

#[derive(Default)]
pub(super) struct CatchUp {
    read: Option<ReadThrough>,
    goal: Option<Goal>,
    /// When an input partition with a backlog was last seen to stand still.
    stalled_at: Option<i64>,
}

struct Goal {
    span: ReadThrough,
    upstream: Vec<Upstream>,
    /// This partition's end, once every input partition has committed its own.
    end: Option<i64>,
}

/// An input partition that has yet to commit `end`.
struct Upstream {
    topic_partition: TopicPartition,
    end: i64,
    /// What it has committed, and since when.
    offset: i64,
    moved_at: i64,
}

impl CatchUp {
    /// `has_upstream` says that this partition's records come from the view's peers.
    pub(super) fn observe(&mut self, view: &ClusterView, has_upstream: bool, offset: i64) {
        self.follow(view);
        self.reach(offset);
        if self.goal.is_none() {
            let peers = view.peers.iter().filter(|_| has_upstream);
            let upstream = peers
                .map(|peer| Upstream {
                    topic_partition: peer.topic_partition.clone(),
                    end: peer.end,
                    offset: peer.offset,
                    moved_at: view.at,
                })
                .collect();
            // Nothing is known of the time before this owner.
            self.stalled_at = self.stalled_at.or(has_upstream.then_some(view.at));
            let span = ReadThrough { since: view.unbroken_since, until: view.at };
            self.goal = Some(Goal { span, upstream, end: None });
            self.follow(view);
        }
    }

    fn follow(&mut self, view: &ClusterView) {
        let Some(goal) = self.goal.as_mut().filter(|goal| goal.end.is_none()) else { return };
        goal.upstream.retain_mut(|upstream| {
            let Some(peer) = view.peers.iter().find(|peer| peer.topic_partition == upstream.topic_partition)
            else {
                return true;
            };
            if peer.offset > upstream.offset {
                (upstream.offset, upstream.moved_at) = (peer.offset, view.at);
            } else if view.at - upstream.moved_at > CAUGHT_UP {
                self.stalled_at = Some(view.at);
            }
            !peer.has_committed(upstream.end)
        });
        goal.end = goal.upstream.is_empty().then_some(view.end);
    }

    /// Whether every input partition that has a backlog has been working through it since `time`.
    pub(super) fn has_flowed_since(&self, time: i64) -> bool {
        self.stalled_at.is_none_or(|at| at <= time)
    }

    pub(super) fn has_caught_up(&self) -> bool {
        self.read.is_some()
    }

    /// Takes the next offset to read.
    pub(super) fn reach(&mut self, offset: i64) -> Option<ReadThrough> {
        if let Some(goal) = self.goal.take_if(|goal| goal.end.is_some_and(|end| end <= offset)) {
            self.read = Some(goal.span);
        }
        self.read
    }
}
