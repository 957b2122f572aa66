//! How much a store can take before its next merge, and the memory that this costs.

use serde::{Deserialize, Serialize};

use super::{Chain, Fences, Index, Layout, NameColumn, QUEUE, Recent, Slot, Store};
use crate::{graph::Edge, limits::MAX_ID_BYTES};

/// Places in the arrays are 32-bit numbers.
const MAX_PLACES: usize = u32::MAX as usize - 1;

/// Room is always left for this many more nodes.
const SPARE_NODES: usize = 2;

/// The capacities of a store's arrays.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(in crate::sampler) struct Room {
    pub nodes: usize,
    /// Edges that can arrive before the next merge.
    pub recent: usize,
    /// Bytes of names.
    pub text: usize,
}

impl<L: Layout> Store<L> {
    /// The memory allocated, the struct itself aside.
    #[inline]
    pub(in crate::sampler) fn bytes(&self) -> usize {
        self.cost(self.room)
    }

    /// Whether the edge would fit even if both its ends were new.
    #[inline]
    pub(in crate::sampler) fn has_room(&self, edge: &Edge) -> bool {
        let text = || edge.source.name.len() + edge.target.name.len();
        self.recent.len() < self.room.recent
            && self.slots.len() + 2 <= self.room.nodes
            && self.names.as_ref().is_none_or(|names| names.text_bytes() + text() <= self.room.text)
    }

    /// Room for nothing more.
    pub(in crate::sampler) fn tight(&self) -> Room {
        Room {
            nodes: self.slots.len(),
            recent: 0,
            text: self.names.as_ref().map_or(0, NameColumn::text_bytes),
        }
    }

    /// Room in a merged store for `recent` more edges, the first of which has `text` bytes of names.
    pub(in crate::sampler) fn plan(&self, recent: usize, nodes_per_edge: f64, text: usize) -> Room {
        let recent = recent.min(self.most_recent());
        let least = self.slots.len() as f64 / (4 * self.edges() + 1) as f64;
        let expected = (recent as f64 * (1.1 * nodes_per_edge).max(least)) as usize;
        let new_nodes = expected.min(2 * recent) + SPARE_NODES;
        let text = self.names.as_ref().map_or(0, |names| {
            let mean = names.text_bytes() / self.slots.len().max(1) + 1;
            names.text_bytes() + (new_nodes * mean).max(text)
        });
        Room { nodes: self.slots.len() + new_nodes, recent, text }
    }

    /// The largest [`plan`](Self::plan) for up to `recent` edges that costs `limit` at most.
    /// It has room for no edge if none does.
    pub(in crate::sampler) fn fit(
        &self,
        recent: usize,
        nodes_per_edge: f64,
        text: usize,
        limit: usize,
    ) -> Room {
        let (mut fits, mut too_many) = (0, recent + 1);
        while fits + 1 < too_many {
            let middle = fits.midpoint(too_many);
            let room = self.plan(middle, nodes_per_edge, text);
            *(if self.can_address(room) && self.cost(room) <= limit { &mut fits } else { &mut too_many }) =
                middle;
        }
        self.plan(fits, nodes_per_edge, text)
    }

    /// What it would take once merged and [`tight`](Self::tight).
    pub(in crate::sampler) fn least_bytes(&self) -> usize {
        self.cost_with(2 * self.edges(), self.tight())
    }

    #[inline]
    pub(in crate::sampler) fn cost(&self, room: Room) -> usize {
        self.cost_with(self.arcs.len(), room)
    }

    #[inline]
    fn cost_with(&self, arcs: usize, room: Room) -> usize {
        let names = if self.names.is_some() { 4 * room.nodes + room.text } else { 0 };
        let nodes = room.nodes * size_of::<Slot<L::Node>>() + Index::bytes(room.nodes);
        let rows = (arcs + 2 * room.recent) * (4 + size_of::<L::Mark>()) + Fences::bytes(arcs);
        names + nodes + rows + room.recent * size_of::<Recent<L>>() + Index::bytes(room.recent)
    }

    /// Reallocates a merged store, and rebuilds its indexes.
    pub(in crate::sampler) fn set_room(&mut self, room: Room) {
        self.room = room;
        let arcs = self.arcs.len() + 2 * room.recent;
        set_capacity(&mut self.recent, room.recent);
        set_capacity(&mut self.arcs, arcs);
        set_capacity(&mut self.marks, arcs);
        set_capacity(&mut self.slots, room.nodes);
        if let Some(names) = &mut self.names {
            names.set_room(room.nodes, room.text);
        }
        self.fences.rebuild(&self.arcs);
        self.by_ends.reset(room.recent);
        if self.by_key.suits(room.nodes) {
            return;
        }
        self.by_key.reset(room.nodes);
        for (number, slot) in (0..).zip(&self.slots) {
            if let Some(coming) = self.slots.get(number as usize + QUEUE) {
                self.by_key.prefetch(L::key(&coming.node));
            }
            self.by_key.insert(L::key(&slot.node), number);
        }
    }

    /// Whether a plan could have given `room`, which now holds `recent` edges.
    pub(super) fn is_plausible(&self, room: Room, recent: usize) -> bool {
        let text = self.tight().text;
        let new_nodes = 2 * room.recent.min(self.most_recent()) + SPARE_NODES;
        (recent..=self.most_recent()).contains(&room.recent)
            && (self.slots.len()..=self.slots.len() + new_nodes).contains(&room.nodes)
            && (text..=text + new_nodes * (MAX_ID_BYTES + 1)).contains(&room.text)
            && self.can_address(room)
    }

    fn most_recent(&self) -> usize {
        (self.arcs.len() / 6 + 16).min(Chain::MAX_EDGES)
    }

    fn can_address(&self, room: Room) -> bool {
        room.nodes.max(room.text).max(self.arcs.len() + 2 * room.recent) <= MAX_PLACES
    }
}

/// Resizes the allocation where it lies, if the allocator can, so that no second copy is resident.
pub(super) fn set_capacity<T>(items: &mut Vec<T>, capacity: usize) {
    items.reserve_exact(capacity - items.len());
    items.shrink_to(capacity);
}
