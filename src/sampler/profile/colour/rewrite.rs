//! Changes the blocks of one subgraph in place.
//!
//! Edges lead only to lower nodes, and new numbers keep the nodes in order. So one block after the other can be
//! unpacked, renumbered and packed again, and the scratch memory is little more than a number for each node.

use std::mem;

use super::{block::Block, floor::Floor, subgraph::Subgraph};
use crate::sampler::{
    hash::KEY_BITS,
    profile::pending::{Change, MOST_ENTRIES},
};

/// The bits that no fingerprint has.
const PLACES: u64 = u64::MAX >> KEY_BITS;
const _: () = assert!(2 * MOST_ENTRIES < PLACES as usize);

/// Makes the changes, each of which has its higher fingerprint first, and returns how many of the edges that they add
/// were there already. `names` go by rising fingerprint, and are `None` where no names are kept.
///
/// A removal can leave nodes without edges, which [`thin`] drops.
pub(super) fn apply(blocks: &mut [Block], mut changes: &[Change], names: Option<&[(u64, &str)]>) -> u64 {
    // Below an end's fingerprint goes its place among the changes' ends.
    let mut ends = Vec::with_capacity(2 * changes.len());
    ends.extend(changes.iter().flat_map(|change| change.keys()).zip(0..).map(|(key, place)| key | place));
    ends.sort_unstable();
    let mut numbers = Numbers {
        of_old_nodes: Vec::with_capacity(Subgraph(blocks).node_count()),
        of_changes: vec![[0; 2]; changes.len()],
        next: 0,
    };
    let (mut ends, mut made, mut repeats) = (&ends[..], 0, 0);
    let (mut old_nodes, mut old_edges, mut nodes, mut edges) = Default::default();
    for block in blocks {
        let (old_first, first) = (numbers.of_old_nodes.len(), numbers.next);
        let own_ends = take_while(&mut ends, |&end| end <= block.last_hash());
        read_nodes(block, &mut old_nodes);
        numbers.merge_nodes(&old_nodes, own_ends, &mut nodes);
        let names = names.map_or(Vec::new(), |new| merged_names(block, &nodes, new));

        block.read_edges(old_first as u32, &mut old_edges);
        renumber(&mut old_edges, &numbers.of_old_nodes);
        let own = take_while(&mut changes, |change| change.keys()[0] <= block.last_hash());
        repeats += merge_edges(&old_edges, numbers.of_changes[made..].iter().copied().zip(own), &mut edges);
        made += own.len();

        *block = block.repacked(&nodes, &names, &edges, first);
    }
    repeats
}

/// The new numbers of the nodes in the blocks so far.
struct Numbers {
    /// By their old numbers.
    of_old_nodes: Vec<u32>,
    of_changes: Vec<[u32; 2]>,
    next: u32,
}

impl Numbers {
    /// Numbers the next block's nodes, which are the old ones and the changes' ends, and lists them in `nodes`.
    fn merge_nodes(&mut self, old: &[u64], ends: &[u64], nodes: &mut Vec<u64>) {
        let old_first = self.of_old_nodes.len();
        self.of_old_nodes.resize(old_first + old.len(), 0);
        nodes.resize(old.len() + ends.len(), 0);
        let (renumbered, mut read, mut written) = (&mut self.of_old_nodes[old_first..], 0, 0);
        for &end in ends.iter().chain(&[u64::MAX]) {
            while let Some(&node) = old.get(read).filter(|&&node| node <= end) {
                (nodes[written], renumbered[read]) = (node, self.next + written as u32);
                (read, written) = (read + 1, written + 1);
            }
            if end != u64::MAX {
                nodes[written] = end & !PLACES;
                written += usize::from(written == 0 || nodes[written - 1] != end & !PLACES);
                self.of_changes.as_flattened_mut()[(end & PLACES) as usize] = self.next + written as u32 - 1;
            }
        }
        nodes.truncate(written);
        self.next += written as u32;
    }
}

/// The name of each of `nodes`: the one that it has in the block, or else the one in `new`.
fn merged_names<'a>(block: &'a Block, nodes: &[u64], new: &[(u64, &'a str)]) -> Vec<&'a str> {
    let mut old = block.fingerprints().zip(block.names()).peekable();
    let name = |&node: &u64| {
        let named = old.next_if(|old| old.0 == node);
        named
            .or_else(|| new.get(new.partition_point(|new| new.0 < node)).copied())
            .map_or("", |named| named.1)
    };
    nodes.iter().map(name).collect()
}

/// Lists in `edges` those that are left, and returns how many were added again.
fn merge_edges<'a>(
    old: &[[u32; 2]],
    changes: impl ExactSizeIterator<Item = ([u32; 2], &'a Change)>,
    edges: &mut Vec<[u32; 2]>,
) -> u64 {
    let order = |[high, low]: [u32; 2]| u64::from(high) << 32 | u64::from(low);
    edges.resize(old.len() + changes.len(), [0; 2]);
    let (mut read, mut written, mut repeats) = (0, 0, 0);
    for (edge, change) in changes {
        while let Some(&before) = old.get(read).filter(|&&old| order(old) < order(edge)) {
            (edges[written], read, written) = (before, read + 1, written + 1);
        }
        let was_held = old.get(read) == Some(&edge);
        repeats += u64::from(was_held && !change.is_removal());
        (edges[written], read) = (edge, read + usize::from(was_held));
        written += usize::from(!change.is_removal());
    }
    edges.truncate(written);
    edges.extend(&old[read..]);
    repeats
}

/// Keeps the edges that `floor` holds, and the nodes that have one of those.
pub(super) fn thin(blocks: &mut [Block], floor: Floor) {
    let graph = Subgraph(blocks);
    // First the top of each node's hash, which is all that a floor looks at, and then its new number.
    let mut numbers = graph.nodes(|node| (node >> 32) as u32);
    let (mut edge_stays, mut node_stays) =
        (Vec::with_capacity(graph.edge_count()), vec![false; numbers.len()]);
    let mut tops = Vec::new();
    graph.for_each_block(|edges| {
        // The lower ends are scattered. In short loops, their cache misses overlap.
        edges.clone_into(&mut tops);
        renumber(&mut tops, &numbers);
        let first = edge_stays.len();
        edge_stays.extend(tops.iter().map(|&[u, v]| floor.holds(u64::from(u) << 32, u64::from(v) << 32)));
        for (ends, &stays) in edges.iter().zip(&edge_stays[first..]) {
            ends.iter().for_each(|&end| node_stays[end as usize] |= stays);
        }
    });
    let mut next = 0;
    for (number, &stays) in numbers.iter_mut().zip(&node_stays) {
        (*number, next) = (next, next + u32::from(stays));
    }

    let (mut old_first, mut old_edges, mut nodes, mut edges) = (0, 0, Vec::new(), Vec::new());
    for block in blocks.iter_mut().filter(|block| block.nodes > 0) {
        let mut names: Vec<_> = block.names().collect();
        read_nodes(block, &mut nodes);
        block.read_edges(old_first as u32, &mut edges);
        retain(&mut names, &node_stays[old_first..]);
        retain(&mut nodes, &node_stays[old_first..]);
        retain(&mut edges, &edge_stays[old_edges..]);
        renumber(&mut edges, &numbers);

        let repacked = block.repacked(&nodes, &names, &edges, numbers[old_first]);
        let old = mem::replace(block, repacked);
        (old_first, old_edges) = (old_first + old.nodes as usize, old_edges + old.edges as usize);
    }
}

fn read_nodes(block: &Block, nodes: &mut Vec<u64>) {
    nodes.clear();
    nodes.extend(block.fingerprints());
}

fn renumber(edges: &mut [[u32; 2]], numbers: &[u32]) {
    edges.as_flattened_mut().iter_mut().for_each(|end| *end = numbers[*end as usize]);
}

/// With no branch to mispredict.
fn retain<T: Copy>(items: &mut Vec<T>, stays: &[bool]) {
    let mut kept = 0;
    for (at, &stays) in (0..items.len()).zip(stays) {
        items[kept] = items[at];
        kept += usize::from(stays);
    }
    items.truncate(kept);
}

/// Splits off the start of a sorted list.
pub(super) fn take_while<'a, T>(rest: &mut &'a [T], is_taken: impl Fn(&T) -> bool) -> &'a [T] {
    let taken;
    (taken, *rest) = rest.split_at(rest.partition_point(is_taken));
    taken
}
