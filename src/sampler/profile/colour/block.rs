//! The held edges of one colour, or of several small ones, packed.
//!
//! A block lists its nodes' fingerprints in order, without the prefix that they share. That numbers them, and an edge is
//! then one number: its cell in the adjacency matrix. Both lists are Rice coded.

use super::{
    cells::{Cells, MOST_NODES},
    floor::Floor,
    rice::{Code, PADDING},
};
use crate::{
    limits::MAX_ID_BYTES,
    sampler::{
        hash::KEY_BITS,
        profile::pending::{Change, MOST_ENTRIES},
        stored_form::stored_form,
    },
    stored,
};

/// The struct, and what its allocation has besides the lists.
const BLOCK_BYTES: usize = 48 + PADDING;
const _: () = assert!(size_of::<Block>() + PADDING <= BLOCK_BYTES);

/// An edge never counts for less, which bounds the time and the scratch memory that a dense graph takes.
const LEAST_EDGE_BYTES: usize = 2;

/// The scratch memory that a pass over a block takes.
const SCRATCH_NODE_BYTES: usize = 16;
const SCRATCH_EDGE_BYTES: usize = 12;

/// The bits that no fingerprint has.
const PLACES: u64 = u64::MAX >> KEY_BITS;
const _: () = assert!(2 * MOST_ENTRIES < PLACES as usize);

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
    /// The nodes, the edges from `edges_at`, the names from `names_at`, and padding.
    packed: Box<[u8]>,
    edges_at: u32,
    names_at: u32,
}

/// A block as plain arrays.
#[derive(Default)]
pub(super) struct Unpacked<'a> {
    /// Rising fingerprints, each with its bits at the top.
    pub nodes: Vec<u64>,
    /// One for each node, or none.
    pub names: Vec<&'a str>,
    /// The numbers of each edge's higher and lower end, in order.
    pub edges: Vec<[u32; 2]>,
}

/// The last hash that has the top `depth` bits of `start`.
pub(super) fn last_hash(start: u64, depth: u32) -> u64 {
    start | u64::MAX >> depth
}

impl Block {
    /// `first` is the number that `edges` have for the first of `nodes`.
    fn pack(
        start: u64,
        depth: u32,
        bits: u8,
        nodes: &[u64],
        names: &[&str],
        edges: &[[u32; 2]],
        first: u32,
    ) -> Self {
        let (node_count, edge_count) = (nodes.len() as u32, edges.len() as u32);
        let block = Self {
            start,
            depth: depth as u8,
            bits,
            nodes: node_count,
            edges: edge_count,
            reach: edges.iter().map(|[high, low]| high - low).max().unwrap_or(0),
            packed: Box::default(),
            edges_at: 0,
            names_at: 0,
        };
        let mut packed = Vec::with_capacity(block.most_list_bytes() + PADDING);
        block.node_code().write(nodes.iter().map(|node| (node - start) >> (64 - bits)), &mut packed);
        let edges_at = packed.len() as u32;
        let cells = block.cells();
        block
            .edge_code()
            .write(edges.iter().map(|edge| cells.index(edge.map(|end| end - first))), &mut packed);
        let names_at = packed.len() as u32;
        packed.reserve_exact(names.iter().map(|name| 2 + name.len()).sum::<usize>() + PADDING);
        for name in names {
            packed.extend((name.len() as u16).to_le_bytes());
            packed.extend(name.as_bytes());
        }
        packed.extend([0; PADDING]);
        Self { packed: packed.into(), edges_at, names_at, ..block }
    }

    fn node_code(&self) -> Code {
        Code::new(self.nodes as usize, 1 << (self.bits - self.depth))
    }

    fn edge_code(&self) -> Code {
        Code::new(self.edges as usize, self.cells().count())
    }

    fn cells(&self) -> Cells {
        Cells::new(self.nodes, self.reach)
    }

    fn most_list_bytes(&self) -> usize {
        self.node_code().most_bytes() + self.edge_code().most_bytes()
    }

    pub(super) fn fingerprints(&self) -> impl Iterator<Item = u64> {
        self.node_code().read(&self.packed).map(|offset| self.start + (offset << (64 - self.bits)))
    }

    pub(super) fn pairs(&self) -> impl Iterator<Item = [u32; 2]> {
        let cells = self.cells();
        self.edge_code().read(&self.packed[self.edges_at as usize..]).map(move |cell| cells.edge(cell))
    }

    /// Two short loops run faster than one long one.
    fn append_pairs(&self, edges: &mut Vec<[u32; 2]>) {
        let (first, cells) = (edges.len(), self.cells());
        let indexes = self.edge_code().read(&self.packed[self.edges_at as usize..]);
        edges.resize(first + self.edges as usize, [0; 2]);
        edges[first..]
            .iter_mut()
            .zip(indexes)
            .for_each(|(edge, index)| *edge = [index as u32, (index >> 32) as u32]);
        edges[first..]
            .iter_mut()
            .for_each(|edge| *edge = cells.edge(u64::from(edge[1]) << 32 | u64::from(edge[0])));
    }

    fn name_bytes(&self) -> &[u8] {
        &self.packed[self.names_at as usize..self.packed.len() - PADDING]
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let mut rest = self.name_bytes();
        std::iter::from_fn(move || {
            let len = usize::from(u16::from_le_bytes(rest.split_off(..2)?.try_into().ok()?));
            str::from_utf8(rest.split_off(..len).filter(|_| len <= MAX_ID_BYTES)?).ok()
        })
    }

    pub(super) fn unpack(&self) -> Unpacked<'_> {
        let (mut nodes, mut edges) =
            (Vec::with_capacity(self.nodes as usize), Vec::with_capacity(self.edges as usize));
        self.fingerprints().for_each(|node| nodes.push(node));
        self.append_pairs(&mut edges);
        Unpacked { nodes, names: self.names().collect(), edges }
    }

    pub(super) fn bytes(&self) -> usize {
        BLOCK_BYTES - PADDING + self.packed.len()
    }

    /// At least its bytes. It follows from the held edges alone, and never falls as more are held.
    pub(super) fn cost(&self) -> usize {
        BLOCK_BYTES
            + self.most_list_bytes().max(LEAST_EDGE_BYTES * self.edges as usize)
            + self.name_bytes().len()
    }

    pub(super) fn scratch_bytes(&self) -> usize {
        SCRATCH_NODE_BYTES * self.nodes as usize + SCRATCH_EDGE_BYTES * self.edges as usize
    }

    /// `depth` and `bits` are known to be sound.
    pub(super) fn is_valid(&self, has_names: bool) -> bool {
        self.edges_at <= self.names_at
            && self.names_at as usize + PADDING <= self.packed.len()
            && self.nodes.max(self.edges) as usize <= 8 * self.packed.len()
            && self.nodes <= MOST_NODES
            && self.fingerprints().count() == self.nodes as usize
            && self.pairs().count() == self.edges as usize
            && self.names().count() == if has_names { self.nodes as usize } else { 0 }
    }
}

impl<'a> Unpacked<'a> {
    /// A block with these changes made, and how many of the edges that they add were there already. Each change has
    /// its higher fingerprint first. `new_names` go by rising fingerprint, and are `None` where no names are kept.
    pub(super) fn changed(
        block: Option<&'a Block>,
        changes: &[Change],
        new_names: Option<&[(u64, &'a str)]>,
    ) -> (Self, u64) {
        // Below an end's fingerprint goes its place among the changes' ends.
        let ends = changes.iter().flat_map(|change| change.keys).zip(0..).map(|(key, place)| key | place);
        let mut ends: Vec<_> = ends.collect();
        ends.sort_unstable();
        let (old_nodes, old_edges) =
            block.map_or((0, 0), |block| (block.nodes as usize, block.edges as usize));

        // Both lists of nodes rise, so new numbers keep the edges in order.
        let (mut nodes, mut renumbered) =
            (Vec::with_capacity(old_nodes + ends.len()), Vec::with_capacity(old_nodes));
        let (mut changed, mut ends_left) = (vec![[0; 2]; changes.len()], ends.into_iter());
        let mut next_end = ends_left.next().unwrap_or(u64::MAX);
        // Takes in the ends up to this node, which comes next.
        let mut take_ends = |node: u64, nodes: &mut Vec<u64>| {
            while next_end <= node | PLACES && next_end != u64::MAX {
                let key = next_end & !PLACES;
                if key < node && nodes.last() != Some(&key) {
                    nodes.push(key);
                }
                changed.as_flattened_mut()[(next_end & PLACES) as usize] =
                    nodes.len() as u32 - u32::from(key < node);
                next_end = ends_left.next().unwrap_or(u64::MAX);
            }
        };
        if let Some(block) = block {
            block.fingerprints().for_each(|node| {
                take_ends(node, &mut nodes);
                renumbered.push(nodes.len() as u32);
                nodes.push(node);
            });
        }
        take_ends(u64::MAX, &mut nodes);
        drop(ends_left);

        let mut names = Vec::new();
        if let Some(new) = new_names {
            let name =
                |node| new.get(new.partition_point(|named| named.0 < node)).map_or("", |named| named.1);
            let mut old = renumbered.iter().zip(block.into_iter().flat_map(Block::names)).peekable();
            names.extend((0..).zip(&nodes).map(|(number, &node)| {
                old.next_if(|old| *old.0 == number).map_or_else(|| name(node), |old| old.1)
            }));
        }

        // The old edges start behind a gap for the new ones, and move up as those are merged in.
        let mut edges = Vec::with_capacity(changes.len() + old_edges);
        edges.resize(changes.len(), [0; 2]);
        if let Some(block) = block {
            block.append_pairs(&mut edges);
        }
        edges[changes.len()..].as_flattened_mut().iter_mut().for_each(|end| *end = renumbered[*end as usize]);
        drop(renumbered);
        let order = |[high, low]: [u32; 2]| u64::from(high) << 32 | u64::from(low);
        let (mut written, mut read, mut repeats) = (0, changes.len(), 0);
        for (edge, change) in changed.into_iter().zip(changes) {
            while let Some(&old) = edges.get(read).filter(|&&old| order(old) < order(edge)) {
                (edges[written], written, read) = (old, written + 1, read + 1);
            }
            let was_held = edges.get(read) == Some(&edge);
            repeats += u64::from(was_held && !change.is_removal);
            (edges[written], read) = (edge, read + usize::from(was_held));
            written += usize::from(!change.is_removal);
        }
        edges.drain(written..read);

        let mut graph = Self { nodes, names, edges };
        if changes.iter().any(|change| change.is_removal) {
            graph.drop_lone_nodes();
        }
        (graph, repeats)
    }

    /// Keeps the edges that `floor` holds.
    pub(super) fn thin(&mut self, floor: Floor) {
        // The lower ends are scattered. In a loop of their own, their cache misses overlap.
        let tops: Vec<_> = self.nodes.iter().map(|node| (node >> 32) as u32).collect();
        let lows: Vec<_> = self.edges.iter().map(|edge| tops[edge[1] as usize]).collect();
        let mut kept = 0;
        for (at, low) in lows.into_iter().enumerate() {
            let edge = self.edges[at];
            self.edges[kept] = edge;
            kept += usize::from(floor.holds(u64::from(tops[edge[0] as usize]) << 32, u64::from(low) << 32));
        }
        drop(tops);
        self.edges.truncate(kept);
        self.drop_lone_nodes();
    }

    fn drop_lone_nodes(&mut self) {
        let mut numbers = vec![0; self.nodes.len()];
        self.edges.as_flattened().iter().for_each(|&end| numbers[end as usize] = 1);
        let mut stays = numbers.iter();
        self.names.retain(|_| stays.next() == Some(&1));
        let mut kept = 0;
        for (at, number) in numbers.iter_mut().enumerate() {
            self.nodes[kept as usize] = self.nodes[at];
            kept += std::mem::replace(number, kept);
        }
        self.nodes.truncate(kept as usize);
        self.edges.as_flattened_mut().iter_mut().for_each(|end| *end = numbers[*end as usize]);
    }

    /// Appends its blocks. `depth` gives that of a node's block, and no edge may cross from one to another.
    pub(super) fn pack(&self, bits: u8, depth: impl Fn(u64) -> u32, blocks: &mut Vec<Block>) {
        let (mut first, mut edges) = (0, &self.edges[..]);
        while let Some(&node) = self.nodes.get(first) {
            let (depth, last) = (depth(node), last_hash(node, depth(node)));
            let end = self.nodes.partition_point(|&node| node <= last);
            let own;
            (own, edges) = edges.split_at(edges.partition_point(|edge| (edge[0] as usize) < end));
            let (start, names) = (last - (u64::MAX >> depth), self.names.get(first..end).unwrap_or_default());
            blocks.push(Block::pack(start, depth, bits, &self.nodes[first..end], names, own, first as u32));
            first = end;
        }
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
        edges_at: u32,
        names_at: u32,
    }
}
