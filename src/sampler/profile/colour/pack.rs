//! Fills empty blocks from a list of pairs in any order.
//!
//! Each pair goes to the block of its higher end, and a copy of its lower end to the block of that. There the copy is
//! exchanged for its node's number. So all sorting is within one block, in the cache.

use super::{
    block::Block,
    distribute::{self, Sorter, top},
    floor::Floor,
    pair::Pair,
    subgraph::{Subgraph, same_colour},
};
use crate::prefetch::prefetch;

/// The list gives back its memory in steps of so many pairs.
const FREED_PAIRS: usize = 1 << 16;

/// `floor` holds all the pairs. Returns how many of them were repeats.
pub(super) fn fill(blocks: &mut [Block], floor: Floor, mut pairs: Vec<Pair>) -> usize {
    pairs.shrink_to_fit();
    // The first block's pairs come last, so that the list can shrink as the blocks grow.
    let mut bounds = distribute::partition(&mut pairs, blocks[0].depth.into(), |pair| !pair.head());
    bounds.reverse();
    let mut first = 0;
    for subgraph in blocks.chunk_by_mut(same_colour(floor)) {
        fill_subgraph(subgraph, &mut pairs, &bounds[first + 1..][..subgraph.len()]);
        first += subgraph.len();
    }
    bounds[0] - Subgraph(blocks).edge_count()
}

/// Takes each block's pairs off the end of the list, from its place in `starts` on.
fn fill_subgraph(blocks: &mut [Block], pairs: &mut Vec<Pair>, starts: &[usize]) {
    let (depth, least) = (u32::from(blocks[0].depth), blocks[0].start);
    let block_of = |node: u64| top(node - least, depth);
    // Within its block, a fingerprint has at most 32 bits.
    let offset = |node: u64| (node << depth >> 32) as u32;
    let lows = pairs[starts[blocks.len() - 1]..].iter().rev().map(|pair| pair.ends()[1]);
    let low_starts = distribute::starts(blocks.len(), lows.clone().map(block_of));
    let (mut copies, mut cursors) = (vec![0; lows.len()], low_starts.clone());
    for low in lows {
        let cursor = &mut cursors[block_of(low)];
        prefetch(&copies, *cursor + 16);
        copies[*cursor] = offset(low);
        *cursor += 1;
    }

    cursors.clone_from(&low_starts);
    let (mut keys, mut numbers, mut edges) = (Vec::new(), Vec::new(), Vec::new());
    let (mut sorter, mut first) = (Sorter::default(), 0);
    for (at, block) in blocks.iter_mut().enumerate() {
        let (own, own_copies) =
            (pairs[starts[at]..].iter().rev(), &mut copies[low_starts[at]..low_starts[at + 1]]);
        let offsets = own.clone().map(|pair| offset(pair.ends()[0])).chain(own_copies.iter().copied());
        keys.clear();
        keys.extend(offsets.enumerate().map(|(place, offset)| u64::from(offset) << 32 | place as u64));
        sorter.sort(&mut keys, |end| end);
        number_nodes(block, first, &mut keys, &mut numbers);
        own_copies.copy_from_slice(&numbers[own.len()..]);
        *block = block.with_nodes(&keys, &[]);

        // No lower end lies in a later block, so all have their numbers, in the order in which they were copied.
        keys.clear();
        keys.extend(own.zip(&numbers).map(|(pair, &high)| {
            let cursor = &mut cursors[block_of(pair.ends()[1])];
            prefetch(&copies, *cursor + 16);
            *cursor += 1;
            u64::from(high - first) << 32 | u64::from(copies[*cursor - 1])
        }));
        pairs.truncate(starts[at]);
        if pairs.capacity() - pairs.len() > FREED_PAIRS {
            pairs.shrink_to_fit();
        }
        // The sort goes by top bits, so both numbers are moved up.
        let [row_shift, column_shift] =
            [block.nodes, first + block.nodes].map(|most| most.max(1).leading_zeros());
        sorter.sort(&mut keys, |edge| {
            (edge >> 32 << 32 | u64::from((edge as u32) << column_shift)) << row_shift
        });
        keys.dedup();
        edges.clear();
        edges.extend(keys.iter().map(|&edge| [first + (edge >> 32) as u32, edge as u32]));
        *block = block.with_edges(&edges, first);
        first += block.nodes;
    }
}

/// Each of the sorted `ends` is an offset in the block, and below that a place. Puts its node's number at that place in
/// `numbers`, and leaves the nodes' fingerprints in `ends`.
fn number_nodes(block: &Block, first: u32, ends: &mut Vec<u64>, numbers: &mut Vec<u32>) {
    numbers.resize(ends.len(), 0);
    let (mut nodes, mut last) = (0, u64::MAX);
    for at in 0..ends.len() {
        let (offset, place) = (ends[at] >> 32, ends[at] as u32);
        nodes += usize::from(std::mem::replace(&mut last, offset) != offset);
        numbers[place as usize] = first + nodes as u32 - 1;
        ends[nodes - 1] = block.start | offset << 32 >> block.depth;
    }
    ends.truncate(nodes);
}
