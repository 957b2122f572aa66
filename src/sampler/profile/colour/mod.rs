//! The colour sample: the edges whose ends have the same colour, under the lowest floor at which they fit.
//!
//! Whether an edge is held depends on the edge alone, and whether the sample is full depends on the held edges alone.
//! So the sample is a set: order and repeats make no difference, and two samples merge by union.

mod backlog;
mod block;
mod cells;
mod census;
mod distribute;
mod elias_fano;
mod floor;
mod lazy;
mod left_out;
mod neighbourhood;
mod pack;
mod pair;
mod rewrite;
mod shapes;
mod subgraph;
mod undercount;

use std::{borrow::Cow, mem, ops::RangeInclusive};

use self::{
    block::Block,
    subgraph::{Subgraph, same_colour},
};
pub(super) use self::{
    census::{Census, NodeFigures},
    floor::{Colour, Floor, LEVELS_PER_OCTAVE, TOP_LEVEL},
    lazy::LazySample,
    left_out::LeftOut,
    neighbourhood::Neighbourhood,
};
use super::pending::{Change, ENTRY_BYTES, Pending, least_room};
use crate::{
    graph::{Edge, NodeId},
    sampler::{hash::KEY_BITS, stored_form::stored_form},
};

/// A full sample's blocks have about this to twice this, so that one can be unpacked in the cache.
const LEAST_BLOCK_BYTES: usize = 8192;

/// Past so many edges each counts for 3.5 bytes, however well they pack, since an estimate takes time for each.
const MANY_EDGES: usize = 1 << 20;

pub(super) const FINGERPRINT_BITS: RangeInclusive<u8> = 32..=KEY_BITS as u8;

/// How many edges that are in order are packed at once. Each takes 40 bytes of scratch memory meanwhile.
const SORTED_EDGES: RangeInclusive<usize> = 1 << 12..=1 << 18;

/// Fingerprints can't grow with a budget that is raised, so they bound what it is good for.
#[inline]
pub(super) fn most_bytes(bits: u8) -> usize {
    if u32::from(bits) < KEY_BITS { 1 << (bits / 2 + 7) } else { usize::MAX }
}

/// Those of up to `MOST` edges that `floor` may hold. It finds their `places` with no branch to mispredict.
#[inline]
fn near_edges<'a, 'b, const MOST: usize>(
    floor: Floor,
    edges: &'a [Edge<'b>],
    places: &'a mut [u16; MOST],
) -> impl ExactSizeIterator<Item = &'a Edge<'b>> {
    let len = (0..).zip(edges).fold(0, |len, (at, edge)| {
        places[len % MOST] = at;
        len + usize::from(floor.may_hold(edge.source.id, edge.target.id))
    });
    places[..len].iter().map(|&at| &edges[usize::from(at)])
}

#[derive(Clone)]
pub(super) struct ColourSample {
    /// The length of a node's fingerprint, which is the top of its id.
    bits: u8,
    keeps_names: bool,
    limit: Limit,
    floor: Floor,
    /// They cover all hashes, in order.
    blocks: Vec<Block>,
    block_bytes: usize,
    pending: Pending,
    /// How often an edge was found to be held already, or to have been changed twice between two passes.
    pub repeats: u64,
    removals: u64,
}

/// The most that a sample may take.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    /// `usize::MAX` where only the edges are limited.
    pub bytes: usize,
    pub edges: usize,
    /// For counting one colour.
    pub scratch: usize,
    pub expects_removals: bool,
}

impl Limit {
    /// About how many bytes the sample will come to.
    fn scale(self) -> usize {
        self.bytes.min(self.edges.saturating_mul(8)).max(1)
    }

    /// Only a few of the nodes in a full sample share a fingerprint of this length.
    pub(super) fn fingerprint_bits(self) -> u8 {
        (2 * (self.scale() / 8).max(1).ilog2() as u8)
            .clamp(*FINGERPRINT_BITS.start(), *FINGERPRINT_BITS.end())
    }

    /// What it must leave for its pending changes. A pass with removals costs twice as much.
    fn least_room(self) -> usize {
        least_room(self.bytes) << u8::from(self.expects_removals)
    }

    fn block_depth(self) -> u32 {
        (self.scale() / LEAST_BLOCK_BYTES).max(1).ilog2().min(30)
    }

    /// The most that these blocks take of any of its parts.
    fn fullness(self, blocks: &[Block], floor: Floor, cost: fn(&Block) -> usize) -> f64 {
        let subgraphs = blocks.chunk_by(same_colour(floor)).map(Subgraph);
        let taken = [
            (blocks.iter().map(cost).sum(), self.bytes - self.least_room()),
            (Subgraph(blocks).edge_count(), self.edges.min((self.bytes / 7 * 2).max(MANY_EDGES))),
            (subgraphs.map(Subgraph::scratch_bytes).max().unwrap_or(0), self.scratch),
        ];
        taken.into_iter().map(|(taken, most)| taken as f64 / most.max(1) as f64).fold(0.0, f64::max)
    }
}

impl ColourSample {
    pub(super) fn new(limit: Limit, keeps_names: bool) -> Self {
        Self::empty(limit.fingerprint_bits(), keeps_names, limit, 0.into())
    }

    /// Of the edges that `edges` adds, which the floor holds. Each is its fingerprints, the higher first, and they come
    /// in order.
    pub(super) fn from_sorted(
        bits: u8,
        limit: Limit,
        floor: Floor,
        edges: impl FnOnce(&mut dyn FnMut([u64; 2])),
    ) -> Self {
        let (mut sample, mut changes) = (Self::empty(bits, false, limit, floor), Vec::new());
        let most = (limit.scale() / 64).clamp(*SORTED_EDGES.start(), *SORTED_EDGES.end());
        edges(&mut |ends| {
            let change = Change::new(ends, false);
            if changes.last() != Some(&change) {
                changes.push(change);
            }
            if changes.len() == most {
                sample.apply(&changes, None);
                changes.clear();
            }
        });
        sample.apply(&changes, None);
        sample.make_room();
        sample
    }

    fn empty(bits: u8, keeps_names: bool, mut limit: Limit, floor: Floor) -> Self {
        if !keeps_names {
            limit.bytes = limit.bytes.min(most_bytes(bits));
        }
        let (blocks, pending) = (Block::all(limit.block_depth(), bits).collect(), Pending::default());
        let mut sample = Self {
            bits,
            keeps_names,
            limit,
            floor,
            blocks,
            block_bytes: 0,
            pending,
            repeats: 0,
            removals: 0,
        };
        sample.make_room();
        sample
    }

    /// How many of its changes have added no edge.
    pub(super) fn undone(&self) -> u64 {
        self.repeats.saturating_add(self.removals)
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
        let change = Change::new([high.id, low.id].map(|id| self.fingerprint(id)), is_removal);
        self.removals = self.removals.saturating_add(is_removal.into());
        let is_full =
            self.pending.push(change, (self.keeps_names && !is_removal).then_some([high.name, low.name]));
        if is_full {
            self.flush();
        }
        is_full
    }

    /// Returns whether that led to a pass.
    #[inline]
    pub(super) fn add(&mut self, edge: &Edge) -> bool {
        self.admits(edge.source.id, edge.target.id) && self.change(edge, false)
    }

    /// The same for up to `MOST` edges.
    #[inline]
    fn add_all<const MOST: usize>(&mut self, edges: &[Edge]) {
        near_edges(self.floor, edges, &mut [0; MOST]).for_each(|edge| _ = self.add(edge));
    }

    /// Returns whether its own floor was lower, which led to a pass.
    pub(super) fn raise_to(&mut self, floor: Floor) -> bool {
        let is_lower = self.floor.level < floor.level;
        if is_lower {
            self.settle();
            self.raise(self.floor.level.max(floor.level).into());
            self.make_room();
        }
        is_lower
    }

    /// Makes the pending changes, and raises the floor until all fits.
    pub(super) fn flush(&mut self) {
        self.settle();
        self.make_room();
    }

    fn settle(&mut self) {
        self.apply_pending();
        self.skip_floors();
        while self.fullness() > 1.0
            && let Some(floor) = self.floor.raised(1)
        {
            self.raise(floor);
        }
    }

    fn apply_pending(&mut self) {
        let pending = mem::take(&mut self.pending);
        let changes = pending.changes().unwrap_or_default();
        self.apply(&changes.list, self.keeps_names.then_some(&changes.names));
        self.repeats = self.repeats.saturating_add(changes.superseded);
    }

    fn apply(&mut self, mut rest: &[Change], names: Option<&[(u64, &str)]>) {
        for blocks in self.blocks.chunk_by_mut(same_colour(self.floor)) {
            let last = blocks[blocks.len() - 1].last_hash();
            let own = rewrite::take_while(&mut rest, |change| change.keys()[0] <= last);
            if !own.is_empty() {
                self.repeats = self.repeats.saturating_add(rewrite::apply(blocks, own, names));
            }
            if own.iter().any(|change| change.is_removal()) {
                rewrite::thin(blocks, self.floor);
            }
        }
    }

    fn subgraphs(&self) -> impl Iterator<Item = Subgraph<'_>> {
        self.blocks.chunk_by(same_colour(self.floor)).map(Subgraph)
    }

    fn fullness(&self) -> f64 {
        self.limit.fullness(&self.blocks, self.floor, Block::cost)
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

    /// Gives the pending changes the memory that is left, within bounds, since sorting them takes four times as much.
    fn make_room(&mut self) {
        self.count_bytes();
        self.pending = Pending::new(self.room_beside(self.block_bytes));
    }

    /// What a settled sample takes once it has made room. Unlike [`Self::bytes`], that follows from its edges alone.
    pub(super) fn flushed_bytes(&self) -> usize {
        let blocks = self.blocks.iter().map(Block::bytes).sum();
        blocks + self.room_beside(blocks)
    }

    fn room_beside(&self, block_bytes: usize) -> usize {
        let Limit { bytes, edges, scratch, .. } = self.limit;
        bytes
            .saturating_sub(block_bytes)
            .min(bytes / 4)
            .min(scratch / 8)
            .min(edges.saturating_mul(ENTRY_BYTES))
    }

    /// With no changes pending.
    fn raise(&mut self, floor: Floor) {
        let before = mem::replace(&mut self.floor, floor);
        for blocks in self.blocks.chunk_by_mut(same_colour(before)) {
            // Colours get finer as the floor rises, and toward the lower hashes.
            if floor.colour(blocks[0].start) != before.colour(blocks[blocks.len() - 1].last_hash()) {
                rewrite::thin(blocks, floor);
            }
        }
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
        let mut resized = Self {
            repeats: self.repeats,
            removals: self.removals,
            ..Self::empty(self.bits, self.keeps_names, limit, self.floor)
        };
        if resized.blocks.len() == self.blocks.len() {
            resized.blocks = mem::take(&mut self.blocks);
        } else {
            self.for_each_edge(|edge| _ = resized.add(&edge));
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
            longer.for_each_edge(|edge| _ = self.add(&edge));
        } else {
            self.make_room();
        }
        other.for_each_edge(|edge| _ = self.add(&edge));
        self.flush();
    }

    // What follows sees no pending changes.

    pub(super) fn held_edges(&self) -> usize {
        Subgraph(&self.blocks).edge_count()
    }

    pub(super) fn held_nodes(&self) -> usize {
        Subgraph(&self.blocks).node_count()
    }

    /// Its ends have their fingerprints for ids, and their names if those are kept.
    pub(super) fn for_each_edge(&self, mut visit: impl FnMut(Edge)) {
        self.subgraphs().for_each(|graph| graph.for_each_edge(&mut visit));
    }

    /// Visits each part that no edge leaves: its rising fingerprints, and its edges by their places among those. Over all
    /// the parts, edges come in order, with the higher end first.
    pub(super) fn for_each_subgraph(&self, mut visit: impl FnMut(&[u64], Vec<(u32, u32)>)) {
        for graph in self.subgraphs() {
            let mut edges = Vec::with_capacity(graph.edge_count());
            graph.for_each_pair(|ends| edges.push(ends.into()));
            visit(&graph.nodes(|id| id), edges);
        }
    }

    /// The chance that two nodes of such a colour share a fingerprint.
    pub(super) fn collision_chance(&self, colour: Colour) -> f64 {
        1.0 / colour.width() / (1u64 << self.bits) as f64
    }

    pub(super) fn fingerprints(&self) -> impl Iterator<Item = u64> {
        self.blocks.iter().flat_map(Block::fingerprints)
    }

    /// Visits each node's fingerprint in order, with its number of held edges.
    pub(super) fn for_each_degree(&self, mut visit: impl FnMut(u64, u32)) {
        for graph in self.subgraphs() {
            let nodes = graph.0.iter().flat_map(Block::fingerprints);
            nodes.zip(graph.degrees()).for_each(|(node, degree)| visit(node, degree));
        }
    }

    /// Checks a restored sample against the most that it can have been given.
    pub(super) fn is_valid(&self, most: Limit, keeps_names: bool) -> bool {
        if !FINGERPRINT_BITS.contains(&self.bits) || self.keeps_names != keeps_names {
            return false;
        }
        let (depth, place) =
            (self.limit.block_depth(), |block: &Block| (block.start, block.depth, block.bits));
        let is_held = |[u, v]: [u64; 2]| u > v && self.admits(u, v) && self.fingerprint(u | v) == u | v;
        (1..=most.bytes).contains(&self.limit.bytes)
            && (self.limit.edges, self.limit.scratch) == (most.edges, most.scratch)
            && self.pending.bytes() <= self.room_beside(self.block_bytes)
            && self.pending.changes().is_some_and(|changes| changes.list.iter().all(|it| is_held(it.keys())))
            && self.blocks.iter().map(place).eq(Block::all(depth, self.bits).map(|block| place(&block)))
            && self.subgraphs().all(|graph| graph.is_valid(self.floor, keeps_names))
    }

    fn count_bytes(&mut self) {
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
        removals: u64,
    } then count_bytes

    struct Limit {
        bytes: usize,
        edges: usize,
        scratch: usize,
        expects_removals: bool,
    }
}
