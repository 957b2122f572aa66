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
    sampler::{profile::pending::Change, stored_form::stored_form},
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
        nodes.extend(self.fingerprints());
        edges.extend(self.pairs());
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
        let mut ends: Vec<_> = changes.iter().flat_map(|change| change.keys).collect();
        ends.sort_unstable();
        ends.dedup();
        let (old_nodes, old_edges) =
            block.map_or((0, 0), |block| (block.nodes as usize, block.edges as usize));

        // Both lists of nodes rise, so new numbers keep the edges in order.
        let mut nodes = Vec::with_capacity(old_nodes + ends.len());
        let (mut renumbered, mut end_numbers) =
            (Vec::with_capacity(old_nodes), Vec::with_capacity(ends.len()));
        for node in block.into_iter().flat_map(Block::fingerprints) {
            while let Some(&end) = ends.get(end_numbers.len()).filter(|&&end| end <= node) {
                end_numbers.push(nodes.len() as u32);
                nodes.extend((end < node).then_some(end));
            }
            renumbered.push(nodes.len() as u32);
            nodes.push(node);
        }
        let later = &ends[end_numbers.len()..];
        end_numbers.extend((nodes.len() as u32..).take(later.len()));
        nodes.extend(later);

        let mut names = Vec::new();
        if let Some(new) = new_names {
            let name =
                |node| new.get(new.partition_point(|named| named.0 < node)).map_or("", |named| named.1);
            let mut old = renumbered.iter().zip(block.into_iter().flat_map(Block::names)).peekable();
            names.extend((0..).zip(&nodes).map(|(number, &node)| {
                old.next_if(|old| *old.0 == number).map_or_else(|| name(node), |old| old.1)
            }));
        }

        let number = |key: u64| end_numbers[ends.partition_point(|&end| end < key)];
        let order = |[high, low]: [u32; 2]| u64::from(high) << 32 | u64::from(low);
        let mut changes_left = changes.iter().map(|change| (change.keys.map(number), change.is_removal));
        let (mut edges, mut next, mut repeats) =
            (Vec::with_capacity(old_edges + changes.len()), changes_left.next(), 0);
        for edge in
            block.into_iter().flat_map(Block::pairs).map(|edge| edge.map(|end| renumbered[end as usize]))
        {
            let mut is_replaced = false;
            while let Some((changed, is_removal)) = next.filter(|next| order(next.0) <= order(edge)) {
                is_replaced = changed == edge;
                repeats += u64::from(is_replaced && !is_removal);
                edges.extend((!is_removal).then_some(changed));
                next = changes_left.next();
            }
            if !is_replaced {
                edges.push(edge);
            }
        }
        edges.extend(next.into_iter().chain(changes_left).filter(|change| !change.1).map(|change| change.0));

        drop(renumbered);
        let mut graph = Self { nodes, names, edges };
        if changes.iter().any(|change| change.is_removal) {
            graph.drop_lone_nodes();
        }
        (graph, repeats)
    }

    /// Keeps the edges that `floor` holds.
    pub(super) fn thin(&mut self, floor: Floor) {
        let mut kept = 0;
        for at in 0..self.edges.len() {
            let [u, v] = self.edges[at];
            self.edges[kept] = [u, v];
            kept += usize::from(floor.holds(self.nodes[u as usize], self.nodes[v as usize]));
        }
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
