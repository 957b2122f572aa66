//! Changes the blocks of one subgraph in place.
//!
//! Edges lead only to lower nodes, and new numbers keep the nodes in order. So once the nodes have their new numbers, each
//! block can be unpacked, renumbered and packed again by itself, and on any core.

use std::{iter, mem};

use super::{block::Block, floor::Floor, subgraph::Subgraph};
use crate::sampler::{
    hash::KEY_BITS,
    parallel,
    profile::pending::{Change, MOST_ENTRIES},
};

/// The bits that no fingerprint has.
const PLACES: u64 = u64::MAX >> KEY_BITS;
const _: () = assert!(2 * MOST_ENTRIES < PLACES as usize);

/// Neighbouring blocks, for one core.
struct Part<'a> {
    blocks: &'a mut [Block],
    /// The old number of its first node.
    first: u32,
}

/// Cuts the blocks into parts of about equal `weight`.
fn parts(mut rest: &mut [Block], weight: impl Fn(&Block) -> u32) -> Vec<Part<'_>> {
    let weights: Vec<_> = rest.iter().map(|block| weight(block) as usize).collect();
    let total: usize = weights.iter().sum();
    let (count, mut parts, mut first, mut len, mut sum) = (parallel::parts(total), Vec::new(), 0, 0, 0);
    for weight in weights {
        (len, sum) = (len + 1, sum + weight);
        if len == rest.len() || (sum * count > total * (parts.len() + 1)) {
            let blocks;
            (blocks, rest) = mem::take(&mut rest).split_at_mut(mem::take(&mut len));
            let nodes = Subgraph(blocks).node_count() as u32;
            parts.push(Part { blocks, first });
            first += nodes;
        }
    }
    parts
}

/// Each part with its stretch of a list that has an item for each old node.
fn with_nodes<'a, 'b, T>(
    parts: Vec<Part<'a>>,
    mut items: &'b mut [T],
) -> impl Iterator<Item = (Part<'a>, &'b mut [T])> {
    parts.into_iter().map_while(move |part| {
        let own = items.split_off_mut(..Subgraph(part.blocks).node_count())?;
        Some((part, own))
    })
}

/// Makes the changes, each of which has its higher fingerprint first, and returns how many of the edges that they add
/// were there already. `names` go by rising fingerprint, and are `None` where no names are kept.
///
/// A removal can leave nodes without edges, which [`thin`] drops.
pub(super) fn apply(blocks: &mut [Block], changes: &[Change], names: Option<&[(u64, &str)]>) -> u64 {
    let (mut of_old_nodes, per_block) =
        (vec![0; Subgraph(blocks).node_count()], (changes.len() / blocks.len()) as u32);
    let numbered = parallel::map(
        with_nodes(parts(blocks, |block| block.nodes + 2 * per_block), &mut of_old_nodes),
        |(part, numbers)| number_nodes(part.blocks, changes, names, numbers),
    );
    let (mut of_changes, mut fresh, mut first, mut rest) =
        (vec![[0; 2]; changes.len()], Vec::new(), 0, &mut of_old_nodes[..]);
    for Numbered { blocks, old_nodes, ends } in numbered {
        if let Some(own) = rest.split_off_mut(..old_nodes).filter(|_| first > 0) {
            own.iter_mut().for_each(|number| *number += first);
        }
        for end in ends {
            of_changes.as_flattened_mut()[(end & PLACES) as usize] = first + (end >> 32) as u32;
        }
        for block in blocks {
            let next = first + block.nodes;
            fresh.push((block, mem::replace(&mut first, next)));
        }
    }

    let mut fresh = fresh.into_iter();
    let parts = parts(blocks, |block| block.edges + per_block).into_iter().map(|part| {
        let own: Vec<_> = fresh.by_ref().take(part.blocks.len()).collect();
        (part, own)
    });
    let repeats = parallel::map(parts, |(Part { blocks, first: mut old_first }, fresh)| {
        let mut made = changes.partition_point(|change| change.keys()[0] < blocks[0].start);
        let (mut repeats, mut old_edges, mut edges) = (0, Vec::new(), Vec::new());
        for (block, (fresh, first)) in blocks.iter_mut().zip(fresh) {
            block.read_edges(old_first, &mut old_edges);
            renumber(&mut old_edges, &of_old_nodes);
            let own = take_while(&mut &changes[made..], |change| change.keys()[0] <= block.last_hash());
            repeats += merge_edges(&old_edges, of_changes[made..].iter().copied().zip(own), &mut edges);
            (made, old_first) = (made + own.len(), old_first + block.nodes);
            *block = fresh.with_edges(&edges, first);
        }
        repeats
    });
    repeats.into_iter().sum()
}

/// The nodes of one part after the changes, numbered from 0.
struct Numbered {
    /// They have no edges yet.
    blocks: Vec<Block>,
    old_nodes: usize,
    /// For each of the changes' ends that lies in it: its number in the top half, and its place among all ends.
    ends: Vec<u64>,
}

/// Fills `of_old_nodes` with the new number of each node that the blocks have now.
fn number_nodes(
    blocks: &[Block],
    changes: &[Change],
    names: Option<&[(u64, &str)]>,
    mut of_old_nodes: &mut [u32],
) -> Numbered {
    // Below an end's fingerprint goes its place among the changes' ends.
    let (hashes, old_nodes) = (blocks[0].start..=blocks[blocks.len() - 1].last_hash(), of_old_nodes.len());
    let (mut ends, mut len) = (vec![0; 2 * changes.len()], 0);
    for (key, place) in changes.iter().flat_map(|change| change.keys()).zip(0..) {
        ends[len] = key | place;
        len += usize::from(hashes.contains(&key));
    }
    ends.truncate(len);
    ends.sort_unstable();
    let (mut rest, mut next, mut old, mut nodes) = (&mut ends[..], 0, Vec::new(), Vec::new());
    let number = |block: &Block| {
        let own =
            rest.split_off_mut(..rest.partition_point(|&end| end <= block.last_hash())).unwrap_or_default();
        read_nodes(block, &mut old);
        merge_nodes(&old, own, next, of_old_nodes.split_off_mut(..old.len()).unwrap_or_default(), &mut nodes);
        next += nodes.len() as u32;
        block.with_nodes(&nodes, &names.map_or(Vec::new(), |new| merged_names(block, &nodes, new)))
    };
    Numbered { blocks: blocks.iter().map(number).collect(), old_nodes, ends }
}

/// Lists a block's old nodes and the changes' ends in `nodes`, and numbers them from `first`. Each end gets its number in
/// place of its fingerprint.
fn merge_nodes(old: &[u64], ends: &mut [u64], first: u32, renumbered: &mut [u32], nodes: &mut Vec<u64>) {
    nodes.resize(old.len() + ends.len(), 0);
    let (mut read, mut written) = (0, 0);
    for end in ends.iter_mut().chain([&mut { u64::MAX }]) {
        while let Some(&node) = old.get(read).filter(|&&node| node <= *end) {
            (nodes[written], renumbered[read]) = (node, first + written as u32);
            (read, written) = (read + 1, written + 1);
        }
        if *end != u64::MAX {
            nodes[written] = *end & !PLACES;
            written += usize::from(written == 0 || nodes[written - 1] != *end & !PLACES);
            *end = u64::from(first + written as u32 - 1) << 32 | *end & PLACES;
        }
    }
    nodes.truncate(written);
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
    // First the top of each node's hash, which is all that a floor looks at, and then its new number.
    let mut numbers = vec![0; Subgraph(blocks).node_count() + 1];
    parallel::map(with_nodes(parts(blocks, |block| block.nodes), &mut numbers), |(part, mut tops)| {
        for block in &*part.blocks {
            let own = tops.split_off_mut(..block.nodes as usize).unwrap_or_default();
            iter::zip(own, block.fingerprints()).for_each(|(top, node)| *top = (node >> 32) as u32);
        }
    });
    let sifted = parallel::map(parts(blocks, |block| block.edges), |part| sift(&part, &numbers, floor));
    let mut next = 0;
    for (at, numbers) in numbers.chunks_mut(64).enumerate() {
        let stays = sifted.iter().fold(0, |stays, it| stays | it.nodes[at]);
        for (bit, number) in numbers.iter_mut().enumerate() {
            (*number, next) = (next, next + (stays >> bit & 1) as u32);
        }
    }

    let stay: Vec<_> = sifted.iter().flat_map(|it| &it.edges).collect();
    let mut stay = &stay[..];
    let parts = parts(blocks, |block| block.nodes + block.edges).into_iter();
    parallel::map(
        parts.map(|part| (stay.split_off(..part.blocks.len()).unwrap_or_default(), part)),
        |(stay, part)| {
            let (mut first, mut nodes, mut edges) = (part.first as usize, Vec::new(), Vec::new());
            for (block, edge_stays) in part.blocks.iter_mut().zip(stay).filter(|it| it.0.nodes > 0) {
                let (mut names, node_stays) =
                    (block.names().collect(), || numbers[first..].windows(2).map(|it| it[0] < it[1]));
                read_nodes(block, &mut nodes);
                block.read_edges(first as u32, &mut edges);
                retain(&mut names, node_stays());
                retain(&mut nodes, node_stays());
                retain(&mut edges, edge_stays.iter().copied());
                renumber(&mut edges, &numbers);
                let thinned = block.with_nodes(&nodes, &names).with_edges(&edges, numbers[first]);
                first += mem::replace(block, thinned).nodes as usize;
            }
        },
    );
}

/// What a floor keeps of one part's edges.
struct Sifted {
    /// For each block, whether each edge stays.
    edges: Vec<Vec<bool>>,
    /// A bit for each node of the subgraph that has such an edge.
    nodes: Vec<u64>,
}

fn sift(part: &Part, all_tops: &[u32], floor: Floor) -> Sifted {
    let (mut nodes, mut first) = (vec![0u64; all_tops.len().div_ceil(64)], part.first);
    let (mut edges, mut tops) = (Vec::new(), Vec::new());
    let sift_block = |block: &Block| {
        block.read_edges(first, &mut edges);
        first += block.nodes;
        // The lower ends are scattered. In short loops, their cache misses overlap.
        edges.clone_into(&mut tops);
        renumber(&mut tops, all_tops);
        let stay: Vec<_> =
            tops.iter().map(|&[u, v]| floor.holds(u64::from(u) << 32, u64::from(v) << 32)).collect();
        for (ends, &stays) in edges.iter().zip(&stay) {
            ends.iter().for_each(|&end| nodes[end as usize / 64] |= u64::from(stays) << (end % 64));
        }
        stay
    };
    Sifted { edges: part.blocks.iter().map(sift_block).collect(), nodes }
}

fn read_nodes(block: &Block, nodes: &mut Vec<u64>) {
    nodes.clear();
    nodes.extend(block.fingerprints());
}

fn renumber(edges: &mut [[u32; 2]], numbers: &[u32]) {
    edges.as_flattened_mut().iter_mut().for_each(|end| *end = numbers[*end as usize]);
}

/// With no branch to mispredict.
fn retain<T: Copy>(items: &mut Vec<T>, stays: impl Iterator<Item = bool>) {
    let mut kept = 0;
    for (at, stays) in (0..items.len()).zip(stays) {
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
