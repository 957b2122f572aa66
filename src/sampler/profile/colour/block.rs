//! The held nodes of one range of hashes, and their edges to lower nodes, packed.
//!
//! A block lists its nodes' fingerprints in order, without the prefix that they share. That numbers them, on from the
//! blocks before it, and an edge is then one number: its cell in the adjacency matrix. Both lists are Elias-Fano coded.
//!
//! A fingerprint has 32 to 42 of the 64 bits of a node's hash, by the budget, so that few held nodes share
//! one. The intervals allow for those that do.

use super::{
    cells::{Cells, MOST_NODES},
    elias_fano::{Code, PADDING},
};
use crate::{limits::MAX_ID_BYTES, sampler::stored_form::stored_form, stored};

/// The struct, and what its allocation has besides the lists.
const BLOCK_BYTES: usize = 40 + PADDING;
const _: () = assert!(size_of::<Block>() + PADDING <= BLOCK_BYTES);

/// An edge never counts for less, which bounds the time and the scratch memory that a dense graph takes.
const LEAST_EDGE_BYTES: usize = 2;

#[derive(Clone)]
pub(super) struct Block {
    /// It has the fingerprints whose top `depth` bits are those of `start`.
    pub start: u64,
    pub depth: u8,
    /// The length of a fingerprint.
    pub bits: u8,
    pub nodes: u32,
    pub edges: u32,
    /// The furthest that the numbers of an edge's ends lie apart.
    reach: u32,
    /// The nodes, the edges, the names, and padding.
    packed: Box<[u8]>,
}

impl Block {
    /// The empty blocks that cover all hashes.
    pub(super) fn all(depth: u32, bits: u8) -> impl Iterator<Item = Self> {
        (0..1u64 << depth).map(move |place| Self {
            start: place.unbounded_shl(64 - depth),
            depth: depth as u8,
            bits,
            nodes: 0,
            edges: 0,
            reach: 0,
            packed: [0; PADDING].into(),
        })
    }

    /// A block for the same hashes, with no edges yet. `nodes` are rising fingerprints, and `names` has one for each or is
    /// empty.
    pub(super) fn with_nodes(&self, nodes: &[u64], names: &[&str]) -> Self {
        let block = Self { nodes: nodes.len() as u32, edges: 0, reach: 0, packed: Box::default(), ..*self };
        let (names_at, name_bytes) =
            (block.list_bytes(), names.iter().map(|name| 2 + name.len()).sum::<usize>());
        let mut packed = vec![0; names_at + name_bytes + PADDING];
        block
            .node_code()
            .write(nodes.iter().map(|node| (node - self.start) >> (64 - self.bits)), &mut packed);
        packed.truncate(names_at);
        for name in names {
            packed.extend((name.len() as u16).to_le_bytes());
            packed.extend(name.as_bytes());
        }
        packed.extend([0; PADDING]);
        Self { packed: packed.into(), ..block }
    }

    /// One with the same nodes. `edges` are the numbers of each edge's higher and lower end, in order, where the first of
    /// the nodes has `first`.
    pub(super) fn with_edges(&self, edges: &[[u32; 2]], first: u32) -> Self {
        let reach = edges.iter().map(|[high, low]| high - low).max().unwrap_or(0);
        let block = Self { edges: edges.len() as u32, reach, packed: Box::default(), ..*self };
        let (edges_at, names_at, names) = (block.node_code().bytes(), block.list_bytes(), self.name_bytes());
        let (mut packed, cells) = (vec![0; names_at + names.len() + PADDING], Cells::new(first, reach));
        packed[..edges_at].copy_from_slice(&self.packed[..edges_at]);
        block.edge_code().write(edges.iter().map(|&edge| cells.index(edge)), &mut packed[edges_at..]);
        packed[names_at..][..names.len()].copy_from_slice(names);
        Self { packed: packed.into(), ..block }
    }

    pub(super) fn last_hash(&self) -> u64 {
        self.start | u64::MAX >> self.depth
    }

    fn node_code(&self) -> Code {
        Code::new(self.nodes, 1 << (self.bits - self.depth))
    }

    fn edge_code(&self) -> Code {
        Code::new(self.edges, u64::from(self.nodes) * u64::from(self.reach))
    }

    fn list_bytes(&self) -> usize {
        self.node_code().bytes() + self.edge_code().bytes()
    }

    #[inline]
    pub(super) fn fingerprints(&self) -> impl Iterator<Item = u64> {
        let (start, shift) = (self.start, 64 - self.bits);
        self.node_code().read(&self.packed).map(move |offset| start + (offset << shift))
    }

    /// Puts its edges in place of those in `edges`. `first` is the number of its first node.
    pub(super) fn read_edges(&self, first: u32, edges: &mut Vec<[u32; 2]>) {
        let (cells, bytes) = (Cells::new(first, self.reach), &self.packed[self.node_code().bytes()..]);
        edges.clear();
        edges.extend(self.edge_code().read(bytes).map(move |index| cells.edge(index)));
    }

    fn name_bytes(&self) -> &[u8] {
        &self.packed[self.list_bytes()..self.packed.len() - PADDING]
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let mut rest = self.name_bytes();
        std::iter::from_fn(move || {
            let len = usize::from(u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?));
            str::from_utf8(rest.split_off(..len).filter(|_| len <= MAX_ID_BYTES)?).ok()
        })
    }

    pub(super) fn bytes(&self) -> usize {
        BLOCK_BYTES - PADDING + self.packed.len()
    }

    /// At least its bytes. It follows from the held edges alone, and never falls as more are held.
    pub(super) fn cost(&self) -> usize {
        self.nameless_cost() + self.name_bytes().len()
    }

    /// One that has these counts and no lists. It is good only for its [`nameless_cost`](Self::nameless_cost).
    pub(super) fn outline(&self, nodes: u32, edges: u32, reach: u32) -> Self {
        Self { nodes, edges, reach, packed: Box::default(), ..*self }
    }

    pub(super) fn nameless_cost(&self) -> usize {
        BLOCK_BYTES + self.list_bytes().max(LEAST_EDGE_BYTES * self.edges as usize)
    }

    /// `depth` and `bits` are known to be sound. An edge's lower end may still be no node.
    pub(super) fn is_valid(&self, has_names: bool) -> bool {
        self.nodes.max(self.reach) <= MOST_NODES
            && self.list_bytes() + PADDING <= self.packed.len()
            && self.node_code().is_valid(&self.packed)
            && self.edge_code().is_valid(&self.packed[self.node_code().bytes()..])
            && self.names().count() == if has_names { self.nodes as usize } else { 0 }
    }
}

stored_form! {
    struct Block {
        start: u64,
        depth: u8,
        bits: u8,
        nodes: u32,
        edges: u32,
        reach: u32,
        #[serde(with = "stored::bytes")]
        packed: Box<[u8]>,
    }
}
