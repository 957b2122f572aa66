//! A graph with nothing dropped, and its true figures: all of `exact`, and the start of `profile`.

use serde::{Deserialize, Serialize};

use super::store::{Ahead, Layout, Room, Store, prefetch};
use crate::{
    graph::{DegreeCount, Edge, Estimate, Histogram, Hub, Interval, NodeId, SampleSize, TriangleHub},
    limits::HUBS,
};

/// Each merge makes room for this fraction more edges, and gives up below the second.
const GROWTH: usize = 6;
const LEAST_GROWTH: usize = 64;

#[derive(Serialize, Deserialize)]
pub(super) struct Whole {
    store: Store<Self>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[repr(C, packed(4))]
pub(super) struct WholeNode {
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

impl Layout for Whole {
    type Node = WholeNode;
    type Mark = ();
    type Arrival = ();

    fn key(node: &WholeNode) -> u64 {
        node.id
    }
}

/// The most that a whole graph may hold.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub bytes: usize,
    pub edges: usize,
    /// Of `bytes`, what must stay free for each edge held.
    pub reserve: usize,
}

/// The place in a batch of a new edge that was not taken, and the bytes with which it would have been.
pub(super) struct Full {
    pub at: usize,
    pub needed: usize,
}

impl Whole {
    pub(super) fn new() -> Self {
        let mut store = Store::new();
        store.set_room(Room::default());
        Self { store }
    }

    /// Returns whether the edge is new.
    #[inline]
    fn add_one(&mut self, edge: &Edge, limit: Limit, corners: &mut Corners) -> Result<bool, usize> {
        let ends = [edge.source, edge.target];
        let known = ends.map(|end| self.store.find(end.id));
        if !self.store.has_room(edge) {
            if known[0].zip(known[1]).is_some_and(|(u, v)| self.store.joins(u, v)) {
                return Ok(false);
            }
            self.grow(ends[0].name.len() + ends[1].name.len(), limit)?;
        }
        if let [Some(u), Some(v)] = known {
            let mut closed = 0;
            let is_new = self.store.close([u, v], |number, shared, _| {
                if let Some(place) = corners.numbers.get_mut(corners.len) {
                    prefetch(std::slice::from_ref(shared), 0);
                    (*place, corners.len) = (number, corners.len + 1);
                } else {
                    shared.add_triangles(1);
                }
                closed += 1;
            });
            if !is_new {
                return Ok(false);
            }
            [u, v].into_iter().for_each(|end| self.store.node_mut(end).add_triangles(closed));
        }
        let numbers = [0, 1].map(|side| {
            let end = ends[side];
            known[side]
                .unwrap_or_else(|| self.store.add_node(WholeNode { id: end.id, triangles: 0 }, end.name))
        });
        self.store.add_edge(numbers, (), ());
        Ok(true)
    }

    /// Adds edges until one doesn't fit. Returns how many of them were repeats, and where it stopped.
    pub(super) fn add(&mut self, edges: &[Edge], limit: Limit) -> (u64, Option<Full>) {
        let (mut ahead, mut corners) = (Ahead::new(&self.store, edges.len()), Corners::default());
        let (mut repeats, mut full) = (0, None);
        for step in ahead.steps() {
            let keys = |at: usize| [edges[at].source.id, edges[at].target.id];
            let Some(at) = ahead.step(&self.store, step, keys) else { continue };
            match self.add_one(&edges[at], limit, &mut corners) {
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

    pub(super) fn store(&self) -> &Store<Self> {
        &self.store
    }

    pub(super) fn into_store(mut self) -> Store<Self> {
        self.tighten();
        self.store
    }

    pub(super) fn triangles(&self) -> f64 {
        let corners: u128 = self.store.numbers().map(|u| u128::from(self.store.node(u).triangles)).sum();
        (corners / 3) as f64
    }

    pub(super) fn wedges(&self) -> f64 {
        let degrees = self.store.numbers().map(|u| self.store.degree(u) as u64);
        degrees.map(|degree| degree * degree.saturating_sub(1) / 2).sum::<u64>() as f64
    }

    /// `bytes` is the owner's whole size.
    pub(super) fn estimate(&self, bytes: usize) -> Estimate {
        let (nodes, edges) = (self.store.nodes() as u64, self.store.edges() as u64);
        let (triangles, wedges) = (self.triangles(), self.wedges());
        let hubs = self.leaders(|u| self.store.degree(u) as u64).map(|(node, degree)| Hub { node, degree });
        let triangle_hubs = self.leaders(|u| self.store.node(u).triangles);
        Estimate {
            exact: true,
            sample: SampleSize { nodes, edges, bytes: bytes as u64 },
            nodes: Some(Interval::exactly(nodes as f64)),
            edges: Some(Interval::exactly(edges as f64)),
            triangles: Some(Interval::exactly(triangles)),
            wedges: Some(Interval::exactly(wedges)),
            transitivity: (wedges > 0.0).then(|| Interval::exactly(3.0 * triangles / wedges)),
            degrees: Some(self.degrees()),
            hubs: Some(hubs.collect()),
            triangle_hubs: Some(
                triangle_hubs.map(|(node, triangles)| TriangleHub { node, triangles }).collect(),
            ),
            ..Estimate::default()
        }
    }

    fn degrees(&self) -> Vec<DegreeCount> {
        // Nearly all nodes have a low degree, and an array counts those faster than a map.
        let (mut low, mut high) = ([0.0; 128], Vec::new());
        for degree in self.store.numbers().map(|u| self.store.degree(u)) {
            match low.get_mut(degree) {
                Some(count) => *count += 1.0,
                None => high.push((degree as u64, 1.0)),
            }
        }
        (0..).zip(low).chain(high).collect::<Histogram>().at_least()
    }

    /// The names and scores of the highest scorers above zero.
    fn leaders(&self, score: impl Fn(u32) -> u64) -> impl Iterator<Item = (String, u64)> {
        let name = |u| self.store.names().map_or("", |names| names.get(u)).to_owned();
        highest(HUBS, 0, self.store.numbers().map(|u| (score(u), u)))
            .into_iter()
            .map(move |(score, u)| (name(u), score))
    }
}

/// The `count` items with the highest scores above `bar`, highest first. Ties go to the earlier.
pub(super) fn highest<S: Copy + Ord, T>(
    count: usize,
    mut bar: S,
    items: impl Iterator<Item = (S, T)>,
) -> Vec<(S, T)> {
    let mut best: Vec<(S, T)> = Vec::new();
    for item in items {
        if item.0 > bar {
            best.insert(best.partition_point(|other| other.0 >= item.0), item);
            best.truncate(count);
            bar = best.get(count - 1).map_or(bar, |last| last.0);
        }
    }
    best
}
