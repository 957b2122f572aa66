//! What the topic of nodes holds of each graph, so that only what changes is written.
//!
//! Nothing here is stored. Every commit brings the topic up to date, so where a replay ends it holds what the graphs do.

use std::{collections::BTreeSet, mem};

use hashbrown::HashMap;

use super::FatalError;
use crate::{
    graph::{NodeCounts, Numbering},
    pipeline::count::{GraphId, GraphState, PresentGraph},
};

/// What a node takes besides its name.
const NODE_BYTES: usize = 48;

/// Why a node has no figures.
#[derive(Debug)]
pub(crate) enum NodeError {
    /// The partition has no such graph.
    UnknownGraph,
    /// Its samplers can't tell, and the remedy.
    Unsupported(String),
    Fatal(FatalError),
}

#[derive(Default)]
pub(super) struct PublishedNodes {
    graphs: HashMap<Box<str>, Snapshot>,
    pub bytes: usize,
    /// The graphs that may have changed since, and by number whether each is among them.
    stale: BTreeSet<Box<str>>,
    is_stale: Vec<bool>,
}

/// Every node of one graph.
#[derive(Default)]
pub(super) struct Snapshot {
    names: Numbering,
    counts: Vec<NodeCounts>,
    is_doubtful: bool,
    bytes: usize,
}

impl Snapshot {
    /// `None` if the graph has outgrown its budget.
    pub(super) fn of(graph: &PresentGraph) -> Option<Self> {
        let mut snapshot = Self { is_doubtful: graph.is_doubtful, ..Self::default() };
        let is_exact = graph.for_each_exact_node(&mut |name, counts| {
            if snapshot.names.number(name) == Some(snapshot.counts.len() as u32) {
                snapshot.counts.push(counts);
                snapshot.bytes += NODE_BYTES + name.len();
            }
        });
        is_exact.then_some(snapshot)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.counts.is_empty()
    }

    fn iter(&self) -> impl Iterator<Item = (&str, &NodeCounts)> {
        (0..).zip(&self.counts).map(|(node, counts)| (self.names.name(node), counts))
    }

    /// By name, which is the same after a restore. A node that is gone has no counts.
    pub(super) fn changes_since<'a>(&'a self, old: &'a Self) -> Vec<(&'a str, Option<&'a NodeCounts>)> {
        let was = |name| old.names.find(name).map(|node| &old.counts[node as usize]);
        let changed = self
            .iter()
            .filter(|&(name, counts)| self.is_doubtful != old.is_doubtful || was(name) != Some(counts));
        let gone = old.iter().filter(|(name, _)| self.names.find(name).is_none());
        let mut changes: Vec<_> =
            changed.map(|it| (it.0, Some(it.1))).chain(gone.map(|it| (it.0, None))).collect();
        changes.sort_unstable_by_key(|change| change.0);
        changes
    }
}

impl PublishedNodes {
    #[inline]
    pub(super) fn note_change(&mut self, id: GraphId, graph: &GraphState) {
        self.is_stale.resize(self.is_stale.len().max(id as usize + 1), false);
        if !graph.key.is_detector() && !mem::replace(&mut self.is_stale[id as usize], true) {
            self.stale.insert(graph.key.graph.clone());
        }
    }

    /// Its number may go to another graph.
    pub(super) fn note_removal(&mut self, id: GraphId, graph: &GraphState) {
        self.note_change(id, graph);
        self.is_stale[id as usize] = false;
    }

    /// In order.
    pub(super) fn take_stale(&mut self) -> BTreeSet<Box<str>> {
        self.is_stale.clear();
        mem::take(&mut self.stale)
    }

    pub(super) fn take(&mut self, graph: &str) -> Snapshot {
        let snapshot = self.graphs.remove(graph).unwrap_or_default();
        self.bytes -= snapshot.bytes;
        snapshot
    }

    pub(super) fn put(&mut self, graph: Box<str>, snapshot: Snapshot) {
        self.bytes += snapshot.bytes;
        if !snapshot.is_empty() {
            self.graphs.insert(graph, snapshot);
        }
    }
}
