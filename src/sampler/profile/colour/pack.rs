//! Fills empty blocks from a list of pairs in any order.
//!
//! Each pair goes to the block of its higher end, and a copy of its lower end to the block of that. There the copy is
//! exchanged for its node's number. So all sorting is within one block, in the cache.

use super::{
    block::Block,
    distribute::{self, Sorter, top},
    floor::Floor,
    pair::Pair,
    subgraph::same_colour,
};
use crate::prefetch::prefetch;

/// `floor` holds all the pairs. Returns how many of them were repeats.
pub(super) fn fill(blocks: &mut [Block], floor: Floor, mut pairs: Vec<Pair>) -> usize {
    pairs.shrink_to_fit();
    let starts = distribute::partition(&mut pairs, blocks[0].depth.into(), Pair::head);
    let (mut end, all) = (blocks.len(), pairs.len());
    // From the back, so that the list can shrink as the blocks grow.
    for subgraph in blocks.chunk_by_mut(same_colour(floor)).collect::<Vec<_>>().into_iter().rev() {
        let first = end - subgraph.len();
        fill_subgraph(subgraph, &pairs, &starts[first..=end]);
        pairs.truncate(starts[first]);
        pairs.shrink_to_fit();
        end = first;
    }
    all - blocks.iter().map(|block| block.edges as usize).sum::<usize>()
}

/// `starts` bound each block's pairs.
fn fill_subgraph(blocks: &mut [Block], pairs: &[Pair], starts: &[usize]) {
    let (depth, least) = (u32::from(blocks[0].depth), blocks[0].start);
    let block_of = |node: u64| top(node - least, depth);
    // Within its block, a fingerprint has at most 32 bits.
    let offset = |node: u64| (node << depth >> 32) as u32;
    let lows = pairs[starts[0]..starts[blocks.len()]].iter().map(|pair| pair.ends()[1]);
    let low_starts = distribute::starts(blocks.len(), lows.clone().map(block_of));
    let (mut copies, mut cursors) = (vec![0; lows.len()], low_starts.clone());
    for low in lows {
        let cursor = &mut cursors[block_of(low)];
        prefetch(&copies, *cursor + 16);
        copies[*cursor] = offset(low);
        *cursor += 1;
    }

    cursors.clone_from(&low_starts);
    let (mut ends, mut numbers, mut nodes, mut edges) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let (mut sorter, mut first) = (Sorter::default(), 0);
    for (at, block) in blocks.iter_mut().enumerate() {
        let (own, own_copies) = (&pairs[starts[at]..starts[at + 1]], low_starts[at]..low_starts[at + 1]);
        // Below an end's offset goes its place among the block's ends.
        let highs = own.iter().map(|pair| offset(pair.ends()[0]));
        let offsets = highs.chain(copies[own_copies.clone()].iter().copied());
        ends.clear();
        ends.extend(offsets.enumerate().map(|(place, offset)| u64::from(offset) << 32 | place as u64));
        sorter.sort(&mut ends, |end| end);
        numbers.resize(ends.len(), 0);
        // The nodes take the place of their ends.
        let (mut len, mut last) = (0, u64::MAX);
        for at in 0..ends.len() {
            let end = ends[at];
            len += usize::from(std::mem::replace(&mut last, end >> 32) != end >> 32);
            numbers[end as u32 as usize] = first + len as u32 - 1;
            ends[len - 1] = block.start | end >> 32 << 32 >> depth;
        }
        ends[..len].clone_into(&mut nodes);
        copies[own_copies].copy_from_slice(&numbers[own.len()..]);

        // No lower end lies in a later block, so all have their numbers, in the order in which they were copied.
        ends.clear();
        ends.extend(own.iter().zip(&numbers).map(|(pair, &high)| {
            let cursor = &mut cursors[block_of(pair.ends()[1])];
            prefetch(&copies, *cursor + 16);
            *cursor += 1;
            u64::from(high - first) << 32 | u64::from(copies[*cursor - 1])
        }));
        let shifts = [len as u32, first + len as u32].map(|most| most.max(1).leading_zeros());
        sorter
            .sort(&mut ends, |edge| (edge >> 32 << 32 | u64::from((edge as u32) << shifts[1])) << shifts[0]);
        ends.dedup();
        edges.clear();
        edges.extend(ends.iter().map(|&edge| [first + (edge >> 32) as u32, edge as u32]));
        *block = block.with_nodes(&nodes, &[]).with_edges(&edges, first);
        first += len as u32;
    }
}
