//! The colour sample: the edges whose ends have the same colour, under the lowest floor at which they fit.
//!
//! Whether an edge is held depends on the edge alone, and whether the sample is full depends on the held edges alone.
//! So the sample is a set: order and repeats make no difference, and two samples merge by union.

mod block;
mod cells;
mod census;
mod floor;
mod left_out;
mod rice;
mod shapes;

use std::{borrow::Cow, mem};

use self::block::{Block, Unpacked, last_hash};
pub(super) use self::{
    census::{Census, NodeFigures},
    floor::Floor,
    left_out::LeftOut,
};
use super::pending::{Change, ENTRY_BYTES, Pending, least_room};
use crate::{
    graph::{Edge, Node, NodeId},
    sampler::{hash::KEY_BITS, stored_form::stored_form},
};

/// Colours share a block, rather than have blocks that are much smaller than this.
const LEAST_BLOCK_BYTES: usize = 8192;

/// Past so many edges each counts for 3.5 bytes, however well they pack, since an estimate takes time for each.
const MANY_EDGES: usize = 1 << 20;

const LEAST_BITS: u8 = 32;

#[derive(Clone)]
pub(super) struct ColourSample {
    /// The length of a node's fingerprint, which is the top of its id.
    bits: u8,
    keeps_names: bool,
    limit: Limit,
    floor: Floor,
    /// By rising hash. None is empty.
    blocks: Vec<Block>,
    block_bytes: usize,
    pending: Pending,
    /// How often an edge was found to be held already, or to have been changed twice between two passes.
    pub repeats: u64,
}

/// The most that a sample may take.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    /// `usize::MAX` where only the edges are limited.
    pub bytes: usize,
    pub edges: usize,
    /// For a pass over one block.
    pub scratch: usize,
}

impl Limit {
    /// About how many bytes the sample will come to.
    fn scale(self) -> usize {
        self.bytes.min(self.edges.saturating_mul(8)).max(1)
    }

    fn block_depth(self) -> u32 {
        (self.scale() / LEAST_BLOCK_BYTES).max(1).ilog2().min(30)
    }
}

impl ColourSample {
    /// Its fingerprints are so long that only a few of the nodes in a full sample share one.
    pub(super) fn new(limit: Limit, keeps_names: bool) -> Self {
        let bits = (2 * (limit.scale() / 8).max(1).ilog2()).clamp(LEAST_BITS.into(), KEY_BITS) as u8;
        Self::empty(bits, keeps_names, limit, 0.into())
    }

    fn empty(bits: u8, keeps_names: bool, mut limit: Limit, floor: Floor) -> Self {
        // Fingerprints can't grow with a budget that is raised, so they bound what it is good for.
        if u32::from(bits) < KEY_BITS && !keeps_names {
            limit.bytes = limit.bytes.min(1 << (bits / 2 + 7));
        }
        let pending = Pending::default();
        let mut sample =
            Self { bits, keeps_names, limit, floor, blocks: Vec::new(), block_bytes: 0, pending, repeats: 0 };
        sample.make_room();
        sample
    }

    pub(super) fn floor(&self) -> Floor {
        self.floor
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.block_bytes + self.pending.bytes()
    }

    #[inline]
    pub(super) fn fingerprint(&self, id: NodeId) -> u64 {
        id & !(u64::MAX >> self.bits)
    }

    /// Whether the edge is held if it is in the graph.
    #[inline]
    pub(super) fn admits(&self, u: NodeId, v: NodeId) -> bool {
        self.floor.holds(u, v) && self.fingerprint(u ^ v) != 0
    }

    /// Adds or removes an edge that it admits. Returns whether that led to a pass, which may have raised the floor.
    pub(super) fn change(&mut self, edge: &Edge, is_removal: bool) -> bool {
        let (high, low) = if edge.source.id > edge.target.id {
            (edge.source, edge.target)
        } else {
            (edge.target, edge.source)
        };
        let change = Change { keys: [high.id, low.id].map(|id| self.fingerprint(id)), is_removal };
        let is_full =
            self.pending.push(change, (self.keeps_names && !is_removal).then_some([high.name, low.name]));
        if is_full {
            self.flush();
        }
        is_full
    }

    pub(super) fn add(&mut self, edge: &Edge) {
        if self.admits(edge.source.id, edge.target.id) {
            self.change(edge, false);
        }
    }

    /// Makes the pending changes, and raises the floor until all fits.
    pub(super) fn flush(&mut self) {
        self.settle();
        self.make_room();
    }

    fn settle(&mut self) {
        let pending = mem::take(&mut self.pending);
        let changes = pending.changes().unwrap_or_default();
        let (mut old, mut rest) = (mem::take(&mut self.blocks).into_iter().peekable(), &changes.list[..]);
        while let Some(first) = rest.first() {
            let last = last_hash(first.keys[0], self.block_depth(first.keys[0]));
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|change| change.keys[0] <= last));
            self.blocks.extend(std::iter::from_fn(|| {
                old.next_if(|block| last_hash(block.start, block.depth.into()) < last)
            }));
            let block = old.next_if(|block| block.start <= last);
            let (graph, repeats) =
                Unpacked::changed(block.as_ref(), own, self.keeps_names.then_some(&changes.names[..]));
            self.repeats = self.repeats.saturating_add(repeats);
            self.pack(&graph);
        }
        self.blocks.extend(old);
        self.repeats = self.repeats.saturating_add(changes.superseded);
        self.skip_floors();
        while self.fullness() > 1.0
            && let Some(floor) = self.floor.raised(1)
        {
            self.raise(floor);
        }
    }

    /// The most that it takes of any of its limits.
    fn fullness(&self) -> f64 {
        let Limit { bytes, edges, scratch } = self.limit;
        let taken = [
            (self.blocks.iter().map(Block::cost).sum(), bytes - least_room(bytes)),
            (self.held_edges(), edges.min((bytes / 7 * 2).max(MANY_EDGES))),
            (self.blocks.iter().map(Block::scratch_bytes).max().unwrap_or(0), scratch),
        ];
        taken.into_iter().map(|(taken, most)| taken as f64 / most.max(1) as f64).fold(0.0, f64::max)
    }

    /// Goes straight to a floor that is still too low, since each floor on the way would take a pass.
    fn skip_floors(&mut self) {
        let weight = self.floor.edge_weight() * self.fullness() * 0.98;
        let floors = std::iter::successors(self.floor.raised(2), |floor| floor.raised(1));
        if let Some(floor) = floors.take_while(|floor| floor.edge_weight() < weight).last() {
            let before = (self.floor, self.blocks.clone());
            self.raise(floor);
            if self.fullness() <= 1.0 {
                (self.floor, self.blocks) = before;
            }
        }
    }

    /// Gives the pending changes the memory that is left, within bounds, since sorting them takes five times as much.
    fn make_room(&mut self) {
        self.count_bytes();
        self.pending = Pending::new(self.most_room());
    }

    fn most_room(&self) -> usize {
        let Limit { bytes, edges, scratch } = self.limit;
        bytes
            .saturating_sub(self.block_bytes)
            .min(bytes / 4)
            .min(scratch / 8)
            .min(edges.saturating_mul(ENTRY_BYTES))
    }

    /// With no changes pending.
    fn raise(&mut self, floor: Floor) {
        let before = mem::replace(&mut self.floor, floor);
        for block in mem::take(&mut self.blocks) {
            // Colours get finer as the floor rises, and toward the lower hashes.
            if floor.colour(block.start) == before.colour(last_hash(block.start, block.depth.into())) {
                self.blocks.push(block);
            } else {
                let mut graph = block.unpack();
                graph.thin(floor);
                self.pack(&graph);
            }
        }
    }

    fn pack(&mut self, graph: &Unpacked) {
        let mut blocks = mem::take(&mut self.blocks);
        graph.pack(self.bits, |node| self.block_depth(node), &mut blocks);
        self.blocks = blocks;
    }

    fn block_depth(&self, node: u64) -> u32 {
        self.floor.colour(node).depth.min(self.limit.block_depth())
    }

    /// The sample with no changes pending. The original stays as it is, so that reading can't change a later result.
    pub(super) fn settled(&self) -> Cow<'_, Self> {
        if self.pending.is_empty() {
            return Cow::Borrowed(self);
        }
        let mut copy = self.clone();
        copy.settle();
        Cow::Owned(copy)
    }

    pub(super) fn resize(&mut self, limit: Limit) {
        self.settle();
        let mut resized =
            Self { repeats: self.repeats, ..Self::empty(self.bits, self.keeps_names, limit, self.floor) };
        if resized.block_depth(0) == self.block_depth(0) {
            resized.blocks = mem::take(&mut self.blocks);
        } else {
            self.for_each_edge(|edge| resized.add(&edge));
        }
        *self = resized;
        self.flush();
    }

    /// Takes in the other's edges, under the higher of the two floors and with the shorter fingerprints.
    pub(super) fn merge(&mut self, other: &Self) {
        let other = other.settled();
        self.settle();
        if other.floor.level > self.floor.level {
            self.raise(other.floor);
        }
        if other.bits < self.bits {
            let longer =
                mem::replace(self, Self::empty(other.bits, self.keeps_names, self.limit, self.floor));
            longer.for_each_edge(|edge| self.add(&edge));
        } else {
            self.make_room();
        }
        other.for_each_edge(|edge| self.add(&edge));
        self.flush();
    }

    // What follows sees no pending changes.

    pub(super) fn held_edges(&self) -> usize {
        self.blocks.iter().map(|block| block.edges as usize).sum()
    }

    pub(super) fn held_nodes(&self) -> usize {
        self.blocks.iter().map(|block| block.nodes as usize).sum()
    }

    /// Its ends have their fingerprints for ids, and their names if those are kept.
    pub(super) fn for_each_edge(&self, mut visit: impl FnMut(Edge)) {
        for Unpacked { nodes, names, edges } in self.blocks.iter().map(Block::unpack) {
            let node =
                |end: u32| Node { id: nodes[end as usize], name: names.get(end as usize).unwrap_or(&"") };
            edges.iter().for_each(|&[high, low]| visit(Edge { source: node(low), target: node(high) }));
        }
    }

    pub(super) fn fingerprints(&self) -> impl Iterator<Item = u64> {
        self.blocks.iter().flat_map(Block::fingerprints)
    }

    /// Visits each node's fingerprint in order, with its number of held edges.
    pub(super) fn for_each_degree(&self, mut visit: impl FnMut(u64, u32)) {
        for block in &self.blocks {
            let mut degrees = vec![0; block.nodes as usize];
            block.pairs().flatten().for_each(|end| degrees[end as usize] += 1);
            block.fingerprints().zip(degrees).for_each(|(node, degree)| visit(node, degree));
        }
    }

    /// Checks a restored sample against the most that it can have been given.
    pub(super) fn is_valid(&self, most: Limit, keeps_names: bool) -> bool {
        if !(LEAST_BITS..=KEY_BITS as u8).contains(&self.bits) || self.keeps_names != keeps_names {
            return false;
        }
        let is_in_place = |block: &Block| {
            let depth = self.block_depth(block.start);
            (block.bits, u32::from(block.depth), block.start << depth) == (self.bits, depth, 0)
        };
        let is_held = |&Change { keys: [u, v], .. }: &Change| {
            u > v && self.admits(u, v) && self.fingerprint(u | v) == u | v
        };
        (1..=most.bytes).contains(&self.limit.bytes)
            && (self.limit.edges, self.limit.scratch) == (most.edges, most.scratch)
            && self.pending.bytes() <= self.most_room()
            && self.pending.changes().is_some_and(|changes| changes.list.iter().all(is_held))
            && self.blocks.is_sorted_by(|a, b| a.start < b.start)
            && self
                .blocks
                .iter()
                .all(|block| is_in_place(block) && block.is_valid(keeps_names) && self.holds_all(block))
    }

    fn holds_all(&self, block: &Block) -> bool {
        let nodes: Vec<_> = block.fingerprints().collect();
        block.pairs().all(|[u, v]| self.floor.holds(nodes[u as usize], nodes[v as usize]))
    }

    fn count_bytes(&mut self) {
        self.blocks.shrink_to_fit();
        self.block_bytes = self.blocks.iter().map(Block::bytes).sum();
    }
}

stored_form! {
    struct ColourSample {
        bits: u8,
        keeps_names: bool,
        limit: Limit,
        floor: Floor,
        blocks: Vec<Block>,
        #[serde(skip)]
        block_bytes: usize,
        pending: Pending,
        repeats: u64,
    } then count_bytes

    struct Limit {
        bytes: usize,
        edges: usize,
        scratch: usize,
    }
}
