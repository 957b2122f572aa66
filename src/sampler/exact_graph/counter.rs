//! A store whose nodes know their triangles, whenever they are asked.
//!
//! While it is read often, each edge is counted as it arrives. Once it has grown by half with no read,
//! it stops counting, and the next read counts everything afresh. The figures are the same either way.

use serde::{Deserialize, Serialize};

use super::{Full, Limit};
use crate::{
    graph::{Edge, Node, NodeId},
    sampler::store::{Ahead, Found, Layout, Reach, Room, Store, prefetch},
};

/// Each merge makes room for this fraction more edges, and gives up below the second.
const GROWTH: usize = 6;
const LEAST_GROWTH: usize = 64;

/// A graph of fewer edges always counts them as they arrive.
const LAZY_EDGES: usize = 4096;

pub(in crate::sampler) struct Counted {
    pub(super) store: Store<Self>,
    /// The edges at the last read. `None` if the nodes' triangles have fallen behind since.
    read_at: Option<u32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[repr(C, packed(4))]
pub(in crate::sampler) struct WholeNode {
    pub id: NodeId,
    pub triangles: u64,
}

impl WholeNode {
    #[inline]
    fn add_triangles(&mut self, triangles: u64) {
        self.triangles = self.triangles.wrapping_add(triangles);
    }
}

/// Third corners of triangles, which are credited once they have had time to reach the cache.
#[derive(Default)]
struct Corners {
    numbers: [u32; 32],
    len: usize,
}

impl Layout for Counted {
    type Node = WholeNode;
    type Mark = ();
    type Arrival = ();

    fn key(node: &WholeNode) -> u64 {
        node.id
    }
}

impl From<Store<Self>> for Counted {
    fn from(store: Store<Self>) -> Self {
        Self { read_at: Some(store.edges() as u32), store }
    }
}

impl Default for Counted {
    fn default() -> Self {
        let mut store = Store::new();
        store.set_room(Room::default());
        store.into()
    }
}

impl Counted {
    /// Adds up to `EDGES` edges, until one doesn't fit. Returns how many were repeats, and where it stopped.
    pub(super) fn add<const EDGES: usize>(&mut self, edges: &[Edge], limit: Limit) -> (u64, Option<Full>) {
        self.read_at.take_if(|&mut read| self.store.edges() > LAZY_EDGES.max(read as usize / 2 * 3));
        let keys = |edge: &Edge| [edge.source.id, edge.target.id];
        let reach = if self.read_at.is_some() { Reach::Close } else { Reach::Join };
        let mut ahead = Ahead::<EDGES>::new(&self.store, edges.iter().map(keys), reach);
        let (mut repeats, mut full, mut corners) = (0, None, Corners::default());
        for (at, edge) in edges.iter().enumerate() {
            let known = ahead.find(&self.store, at, keys(edge));
            match self.add_one(edge, known, limit, &mut ahead, &mut corners) {
                Ok(is_new) => repeats += u64::from(!is_new),
                Err(needed) => {
                    full = Some(Full { at, needed });
                    break;
                }
            }
            if corners.len > corners.numbers.len() / 2 {
                self.credit(&mut corners);
            }
        }
        self.credit(&mut corners);
        (repeats, full)
    }

    /// Returns whether the edge is new.
    #[inline(always)]
    fn add_one<const EDGES: usize>(
        &mut self,
        edge: &Edge,
        [source, target]: [Found; 2],
        limit: Limit,
        ahead: &mut Ahead<EDGES>,
        corners: &mut Corners,
    ) -> Result<bool, usize> {
        let pair = source.number().zip(target.number());
        if pair.is_some_and(|(u, v)| self.store.joins(u, v)) {
            return Ok(false);
        }
        if !self.store.has_room(edge) {
            self.grow(edge.source.name.len() + edge.target.name.len(), limit)?;
        }
        if let Some((u, v)) = pair.filter(|_| self.read_at.is_some()) {
            self.close([u, v], corners);
        }
        let mut number = |found: Found, end: Node| {
            found.number().unwrap_or_else(|| {
                ahead.note_added(end.id);
                self.store.add_node(WholeNode { id: end.id, triangles: 0 }, end.name)
            })
        };
        let ends = [number(source, edge.source), number(target, edge.target)];
        self.store.add_edge(ends, (), ());
        Ok(true)
    }

    #[inline(never)]
    fn close(&mut self, ends: [u32; 2], corners: &mut Corners) {
        let mut closed = 0;
        self.store.close(ends, |number, shared, _| {
            if let Some(place) = corners.numbers.get_mut(corners.len) {
                prefetch(std::slice::from_ref(shared), 0);
                (*place, corners.len) = (number, corners.len + 1);
            } else {
                shared.add_triangles(1);
            }
            closed += 1;
        });
        ends.into_iter().for_each(|end| self.store.node_mut(end).add_triangles(closed));
    }

    fn credit(&mut self, corners: &mut Corners) {
        for &number in &corners.numbers[..std::mem::take(&mut corners.len)] {
            self.store.node_mut(number).add_triangles(1);
        }
    }

    #[cold]
    fn grow(&mut self, text: usize, limit: Limit) -> Result<(), usize> {
        let nodes_per_edge = self.store.merge(|(), ()| ());
        let edges = self.store.edges();
        let allowed = limit.edges.saturating_sub(edges);
        let wanted = (edges / GROWTH).max(edges.clamp(4, 16));
        let room = self.store.fit(
            wanted.min(allowed),
            nodes_per_edge,
            text,
            limit.bytes.saturating_sub(limit.reserve * edges),
        );
        let least = (edges / LEAST_GROWTH).min(allowed).max(1);
        if room.recent < least {
            self.tighten();
            return Err(self.store.cost(self.store.plan(least, nodes_per_edge, text)));
        }
        self.store.set_room(room);
        Ok(())
    }

    /// Gives back all memory that holds nothing.
    pub(super) fn tighten(&mut self) {
        self.store.merge(|(), ()| ());
        self.store.set_room(self.store.tight());
    }

    /// Brings the nodes' triangles up to date.
    pub(super) fn settle(&mut self) {
        if self.read_at.replace(self.store.edges() as u32).is_none() {
            self.store.numbers().for_each(|u| self.store.node_mut(u).triangles = 0);
            self.store.credit_supports(WholeNode::add_triangles);
            // A triangle lies on two edges at each of its corners.
            self.store.numbers().for_each(|u| self.store.node_mut(u).triangles /= 2);
        }
    }

    pub(in crate::sampler) fn into_store(mut self) -> Store<Self> {
        self.tighten();
        self.store
    }
}
