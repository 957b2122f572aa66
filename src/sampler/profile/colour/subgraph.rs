//! Blocks that no edge leaves, read as one graph: all those of a large colour, or one that has several small colours.

use super::{block::Block, cells::MOST_NODES, floor::Floor};
use crate::graph::{Edge, Node};

/// What counting a subgraph takes, which is more than any change to it does.
const SCRATCH_NODE_BYTES: usize = 13;
const SCRATCH_EDGE_BYTES: usize = 8;

/// Its nodes are numbered from 0, by rising fingerprint.
#[derive(Clone, Copy)]
pub(super) struct Subgraph<'a>(pub &'a [Block]);

/// Whether two blocks are of one subgraph.
pub(super) fn same_colour(floor: Floor) -> impl Fn(&Block, &Block) -> bool {
    move |a, b| (a.start ^ b.start).leading_zeros() >= floor.colour(a.start).depth
}

impl<'a> Subgraph<'a> {
    pub(super) fn node_count(self) -> usize {
        self.0.iter().map(|block| block.nodes as usize).sum()
    }

    pub(super) fn edge_count(self) -> usize {
        self.0.iter().map(|block| block.edges as usize).sum()
    }

    pub(super) fn scratch_bytes(self) -> usize {
        SCRATCH_NODE_BYTES * self.node_count() + SCRATCH_EDGE_BYTES * self.edge_count()
    }

    /// What `of` makes of each node's fingerprint.
    pub(super) fn nodes<T>(self, of: impl Fn(u64) -> T) -> Vec<T> {
        let mut nodes = Vec::with_capacity(self.node_count());
        self.0.iter().for_each(|block| nodes.extend(block.fingerprints().map(&of)));
        nodes
    }

    /// Each with the number of its first node.
    #[inline]
    pub(super) fn numbered_blocks(self) -> impl Iterator<Item = (u32, &'a Block)> {
        self.0.iter().scan(0, |next, block| Some((std::mem::replace(next, *next + block.nodes), block)))
    }

    /// Visits the numbers of each edge's higher and lower end, in order.
    #[inline]
    pub(super) fn for_each_pair(self, mut visit: impl FnMut([u32; 2])) {
        let mut edges = Vec::new();
        for (first, block) in self.numbered_blocks() {
            block.read_edges(first, &mut edges);
            edges.iter().for_each(|&edge| visit(edge));
        }
    }

    /// Its ends have their fingerprints for ids, and their names if those are kept.
    pub(super) fn for_each_edge(self, mut visit: impl FnMut(Edge<'a>)) {
        let (nodes, names): (_, Vec<_>) =
            (self.nodes(|id| id), self.0.iter().flat_map(Block::names).collect());
        let node = |end: u32| Node { id: nodes[end as usize], name: names.get(end as usize).unwrap_or(&"") };
        self.for_each_pair(|[high, low]| visit(Edge { source: node(low), target: node(high) }));
    }

    pub(super) fn degrees(self) -> Vec<u32> {
        let mut degrees = vec![0; self.node_count()];
        self.for_each_pair(|ends| ends.into_iter().for_each(|end| degrees[end as usize] += 1));
        degrees
    }

    /// Its blocks are known to be in their places.
    pub(super) fn is_valid(self, floor: Floor, has_names: bool) -> bool {
        if self.node_count() > MOST_NODES as usize || !self.0.iter().all(|block| block.is_valid(has_names)) {
            return false;
        }
        let (nodes, mut is_valid) = (self.nodes(|id| id), true);
        self.for_each_pair(|[high, low]| {
            is_valid &= low < high && floor.holds(nodes[high as usize], nodes[low as usize]);
        });
        is_valid
    }
}
