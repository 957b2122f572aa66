//! The true figures of an exact graph's nodes.

use std::collections::BTreeSet;

use super::{TriangleCounter, estimate::Losses};
use crate::graph::{Node, NodeCounts, NodeId};

impl TriangleCounter {
    /// Reads no further than its neighbours' edges. Each removed edge has its lower end first.
    pub(super) fn node(&self, id: NodeId, removed: &BTreeSet<[u32; 2]>) -> NodeCounts {
        let store = &self.store;
        let Some(u) = store.find(id) else { return NodeCounts::default() };
        if removed.is_empty() && self.is_up_to_date() {
            return self.counts_left(u, &Losses::default());
        }
        let mut neighbours: Vec<_> = store.neighbours_from(u, 0).collect();
        neighbours.sort_unstable();
        neighbours.retain(|&v| !removed.contains(&[u.min(v), u.max(v)]));
        let mut marks = vec![0u64; store.nodes().div_ceil(64)];
        neighbours.iter().for_each(|&v| marks[v as usize / 64] |= 1 << (v % 64));
        let mark = |w: u32| marks[w as usize / 64] >> (w % 64) & 1;
        // Each edge between two neighbours is counted at its lower end.
        let triangles = neighbours.iter().map(|&v| {
            let gone = removed.range([v, 0]..=[v, u32::MAX]).map(|&[_, w]| mark(w));
            store.neighbours_from(v, v).map(mark).sum::<u64>().saturating_sub(gone.sum())
        });
        NodeCounts { degree: neighbours.len() as u32, triangles: triangles.sum(), directed: None }
    }

    /// Its triangles must be up to date.
    pub(super) fn for_each_node(&self, lost: &Losses, visit: &mut dyn FnMut(Node, NodeCounts)) {
        let nodes = self.store.numbers().map(|u| (u, self.counts_left(u, lost)));
        nodes
            .filter(|(_, counts)| counts.degree > 0)
            .for_each(|(u, counts)| visit(self.store.named(u), counts));
    }

    fn counts_left(&self, u: u32, lost: &Losses) -> NodeCounts {
        NodeCounts {
            degree: self.degree_left(u, lost) as u32,
            triangles: self.triangles_left(u, lost),
            directed: None,
        }
    }
}
