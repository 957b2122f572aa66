//! The time that a partition has been read through, along the whole path from the input topics.
//!
//! A view gives the input's ends at one moment. A partition of the input has been read through that moment once
//! its offset has passed its end. A partition of the repartition topic must first see every input partition
//! commit up to its end, and then pass the end that it has itself by then.

use super::{Place, View, clock::ReadThrough};

#[derive(Default)]
pub(super) struct CatchUp {
    read: Option<ReadThrough>,
    goal: Option<Goal>,
}

struct Goal {
    span: ReadThrough,
    /// The ends that input partitions have yet to commit.
    upstream: Vec<(Place, i64)>,
    /// This partition's end, once they have.
    end: Option<i64>,
}

impl CatchUp {
    /// `has_upstream` says that this partition's records come from the view's peers.
    pub(super) fn observe(&mut self, view: &View, has_upstream: bool, offset: i64) {
        self.follow(view);
        self.reach(offset);
        if self.goal.is_none() {
            let peers = view.peers.iter().filter(|_| has_upstream);
            let upstream = peers.map(|peer| (peer.place.clone(), peer.end)).collect();
            let span = ReadThrough { since: view.unbroken_since, until: view.at };
            self.goal = Some(Goal { span, upstream, end: None });
            self.follow(view);
        }
    }

    fn follow(&mut self, view: &View) {
        let Some(goal) = self.goal.as_mut().filter(|goal| goal.end.is_none()) else { return };
        goal.upstream.retain(|(place, end)| {
            !view.peers.iter().any(|peer| peer.place == *place && peer.has_committed(*end))
        });
        goal.end = goal.upstream.is_empty().then_some(view.end);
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
