//! Which group each node was lately in, so that a group that grows or goes on is told once.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use crate::{alerts::settings::STEPS, graph::NodeId};

/// A group that shares so many members with one of the last two spans is that one.
const SHARED: usize = 3;
const KEPT_STEPS: i64 = 2 * STEPS;

const MEMBER_BYTES: usize = 40;

/// For each node: when it was last found in a group, and that group's number.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::alerts) struct Memberships {
    nodes: HashMap<NodeId, (i64, u64)>,
    groups: u64,
}

impl Memberships {
    /// Returns whether these are a recent group, which then has them all.
    pub(in crate::alerts) fn renew(&mut self, members: &[NodeId], step: i64) -> bool {
        let recent =
            members.iter().filter_map(|node| self.nodes.get(node)).filter(|it| is_recent(it.0, step));
        let mut earlier: Vec<_> = recent.map(|it| it.1).collect();
        earlier.sort_unstable();
        let same = earlier.chunk_by(u64::eq).find(|run| run.len() >= SHARED).map(|run| run[0]);
        same.inspect(|&group| self.nodes.extend(members.iter().map(|&node| (node, (step, group))))).is_some()
    }

    /// The same, but if they are none they begin one.
    pub(in crate::alerts) fn renew_or_begin(&mut self, members: &[NodeId], step: i64) -> bool {
        let is_recent = self.renew(members, step);
        if !is_recent {
            self.groups = self.groups.wrapping_add(1);
            self.nodes.extend(members.iter().map(|&node| (node, (step, self.groups))));
        }
        is_recent
    }

    /// Forgets old groups; and if need be, all but a few members of the large ones, and then the oldest.
    pub(in crate::alerts) fn fit(&mut self, budget: usize, step: i64) {
        self.nodes.retain(|_, it| is_recent(it.0, step));
        if self.bytes() <= budget {
            return;
        }
        let mut all: Vec<_> = self.nodes.drain().map(|(node, (step, group))| (group, node, step)).collect();
        all.sort_unstable();
        let places = all.chunk_by(|a, b| a.0 == b.0).flat_map(|group| group.iter().enumerate());
        let mut all: Vec<_> =
            places.map(|(place, &(group, node, step))| (place / 16, !group, node, step)).collect();
        all.sort_unstable();
        self.nodes = all
            .iter()
            .take(budget / MEMBER_BYTES)
            .map(|&(_, group, node, step)| (node, (step, !group)))
            .collect();
    }

    #[inline]
    pub(in crate::alerts) fn bytes(&self) -> usize {
        MEMBER_BYTES * self.nodes.len()
    }
}

fn is_recent(then: i64, step: i64) -> bool {
    step.saturating_sub(then) <= KEPT_STEPS
}
