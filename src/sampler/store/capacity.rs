//! How much a store can take before its next merge, and the memory that this costs.

use super::{
    FencePointers, GraphStore, HashIndex, NameColumn, NodeRecord, PREFETCH_DISTANCE, Payload, RecentEdge,
    RecentList, allocation::set_capacity,
};
use crate::{graph::Edge, limits::MAX_ID_BYTES, sampler::stored_form::stored_form};

/// Places in the arrays are 32-bit numbers.
const MAX_PLACES: usize = u32::MAX as usize - 1;

/// Room is always left for this many more nodes.
const SPARE_NODES: usize = 2;

/// The capacities of a store's arrays.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::sampler) struct Capacity {
    pub nodes: usize,
    /// Edges that can arrive before the next merge.
    pub recent: usize,
    /// Bytes of names.
    pub text: usize,
}

impl<P: Payload> GraphStore<P> {
    /// The memory allocated, the struct itself aside.
    #[inline]
    pub(in crate::sampler) fn bytes(&self) -> usize {
        self.cost(self.capacity)
    }

    /// Whether the edge would fit even if both its ends were new.
    #[inline]
    pub(in crate::sampler) fn has_capacity(&self, edge: &Edge) -> bool {
        let text = || edge.source.name.len() + edge.target.name.len();
        self.recent.len() < self.capacity.recent
            && self.records.len() + 2 <= self.capacity.nodes
            && self.names.as_ref().is_none_or(|names| names.text_bytes() + text() <= self.capacity.text)
    }

    /// How many more edges can arrive before the next merge.
    pub(in crate::sampler) fn spare_edges(&self) -> usize {
        self.capacity.recent - self.recent.len()
    }

    /// A capacity for nothing more.
    pub(in crate::sampler) fn tight_capacity(&self) -> Capacity {
        Capacity {
            nodes: self.records.len(),
            recent: 0,
            text: self.names.as_ref().map_or(0, NameColumn::text_bytes),
        }
    }

    /// The capacity that a merged store needs for `recent` more edges, the first of which has `text` bytes of names.
    pub(in crate::sampler) fn plan(&self, recent: usize, nodes_per_edge: f64, text: usize) -> Capacity {
        let recent = recent.min(self.most_recent());
        let least = self.records.len() as f64 / (4 * self.edges() + 1) as f64;
        let expected = (recent as f64 * (1.1 * nodes_per_edge).max(least)) as usize;
        let new_nodes = expected.min(2 * recent) + SPARE_NODES;
        let text = self.names.as_ref().map_or(0, |names| {
            let mean = names.text_bytes() / self.records.len().max(1) + 1;
            names.text_bytes() + (new_nodes * mean).max(text)
        });
        Capacity { nodes: self.records.len() + new_nodes, recent, text }
    }

    /// The largest [`plan`](Self::plan) for up to `recent` edges that costs `limit` at most.
    /// It has room for no edge if none does.
    pub(in crate::sampler) fn fit(
        &self,
        recent: usize,
        nodes_per_edge: f64,
        text: usize,
        limit: usize,
    ) -> Capacity {
        let (mut fits, mut too_many) = (0, recent + 1);
        while fits + 1 < too_many {
            let middle = fits.midpoint(too_many);
            let capacity = self.plan(middle, nodes_per_edge, text);
            *(if self.can_address(capacity) && self.cost(capacity) <= limit {
                &mut fits
            } else {
                &mut too_many
            }) = middle;
        }
        self.plan(fits, nodes_per_edge, text)
    }

    /// A bound on the cost of any plan on the way through so many more edges with so many bytes of names. `None` if such a
    /// plan might be too large to address.
    pub(in crate::sampler) fn most_bytes_after(&self, edges: usize, text: usize) -> Option<usize> {
        let (all, all_text) = (self.edges() + edges, self.tight_capacity().text + text);
        let recent = all / 6 + 16;
        let (new_nodes, mean) = (2 * recent + SPARE_NODES, all_text / self.records.len().max(1) + 1);
        let nodes = self.records.len() + 2 * edges + new_nodes;
        let capacity = Capacity { nodes, recent, text: all_text + (new_nodes * mean).max(text) };
        let can_address =
            self.can_address(Capacity { recent: recent + self.recent.len() + edges, ..capacity });
        can_address.then(|| self.cost_with(2 * all, capacity).max(self.bytes()))
    }

    /// What it would take once merged and [`tight_capacity`](Self::tight_capacity).
    pub(in crate::sampler) fn least_bytes(&self) -> usize {
        self.cost_with(2 * self.edges(), self.tight_capacity())
    }

    #[inline]
    pub(in crate::sampler) fn cost(&self, capacity: Capacity) -> usize {
        self.cost_with(self.arcs.len(), capacity)
    }

    #[inline]
    fn cost_with(&self, arcs: usize, capacity: Capacity) -> usize {
        const {
            assert!(size_of::<NodeRecord<P::Node>>() <= P::NODE_BYTES);
            assert!(size_of::<P::Label>() <= P::LABEL_BYTES);
            assert!(size_of::<RecentEdge<P>>() <= P::RECENT_EDGE_BYTES);
        }
        let names = if self.names.is_some() { 4 * capacity.nodes + capacity.text } else { 0 };
        let nodes = capacity.nodes * P::NODE_BYTES + HashIndex::bytes(capacity.nodes);
        let rows = (arcs + 2 * capacity.recent) * (4 + P::LABEL_BYTES) + FencePointers::bytes(arcs);
        names + nodes + rows + capacity.recent * P::RECENT_EDGE_BYTES + HashIndex::bytes(capacity.recent)
    }

    /// Reallocates a merged store, and rebuilds its indexes.
    pub(in crate::sampler) fn reallocate(&mut self, capacity: Capacity) {
        self.capacity = capacity;
        let arcs = self.arcs.len() + 2 * capacity.recent;
        set_capacity(&mut self.recent, capacity.recent);
        set_capacity(&mut self.arcs, arcs);
        set_capacity(&mut self.labels, arcs);
        set_capacity(&mut self.records, capacity.nodes);
        if let Some(names) = &mut self.names {
            names.reallocate(capacity.nodes, capacity.text);
        }
        self.fences.rebuild(&self.arcs);
        self.by_ends.reset(capacity.recent);
        if self.by_key.suits(capacity.nodes) {
            return;
        }
        self.by_key.reset(capacity.nodes);
        for (number, record) in (0..).zip(&self.records) {
            if let Some(coming) = self.records.get(number as usize + PREFETCH_DISTANCE) {
                self.by_key.prefetch(P::key(&coming.node));
            }
            self.by_key.insert(P::key(&record.node), number);
        }
    }

    /// Whether a plan could have given `capacity`, which now holds `recent` edges.
    pub(super) fn is_plausible(&self, capacity: Capacity, recent: usize) -> bool {
        let text = self.tight_capacity().text;
        let new_nodes = 2 * capacity.recent.min(self.most_recent()) + SPARE_NODES;
        (recent..=self.most_recent()).contains(&capacity.recent)
            && (self.records.len()..=self.records.len() + new_nodes).contains(&capacity.nodes)
            && (text..=text + new_nodes * (MAX_ID_BYTES + 1)).contains(&capacity.text)
            && self.can_address(capacity)
    }

    fn most_recent(&self) -> usize {
        (self.arcs.len() / 6 + 16).min(RecentList::MAX_EDGES)
    }

    pub(super) fn can_address(&self, capacity: Capacity) -> bool {
        capacity.nodes.max(capacity.text).max(self.arcs.len() + 2 * capacity.recent) <= MAX_PLACES
    }
}

stored_form! {
    struct Capacity {
        nodes: usize,
        recent: usize,
        text: usize,
    }
}
