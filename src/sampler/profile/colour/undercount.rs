//! A lower bound on how full a list of pairs would make a sample, from one pass and no sorting.
//!
//! Nodes and edges are hashed into maps of bits, so no more bits are set than there are different ones. A block's cost never
//! falls as its counts grow.

use super::{
    ColourSample,
    block::Block,
    distribute::top,
    floor::Floor,
    pair::{self, Pair, STRETCH},
};
use crate::{prefetch::prefetch, sampler::hash::mix};

/// A map has at least so many bits for each pair, and so misses at most a ninth of the edges.
const BITS_PER_PAIR: usize = 4;

pub(super) struct Undercount {
    pub fullness: f64,
    /// About how many different pairs are held.
    pub edges: f64,
    pub has_many_repeats: bool,
}

impl Undercount {
    /// Of the pairs that `floor` holds, in the blocks and under the limit of `sample`.
    pub(super) fn new(sample: &ColourSample, floor: Floor, pairs: &[Pair]) -> Self {
        let (depth, blocks) = (sample.limit.block_depth(), &sample.blocks);
        let bits = (BITS_PER_PAIR * pairs.len()).next_power_of_two().ilog2().max(depth + 6);
        let [mut node_map, mut edge_map] = [(); 2].map(|()| vec![0u64; 1 << (bits - 6)]);
        // For each block, its edges, and the lowest block that one of them leads to.
        let (mut counts, mut held) = (vec![(0, u32::MAX); blocks.len()], 0);
        let (mut stretch, mut cells) = ([Pair::default(); STRETCH], [[0; 3]; STRETCH]);
        for pairs in pairs.chunks(STRETCH) {
            let len = pair::copy_held(pairs, floor, &mut stretch);
            for (pair, cells) in stretch[..len].iter().zip(&mut cells) {
                let [high, low] = pair.ends();
                let hash = mix(high ^ low >> 24);
                *cells = [high, low, hash].map(|key| top(key, bits) as u32);
                let [high, low, edge] = *cells;
                prefetch(&node_map, high as usize / 64);
                prefetch(&node_map, low as usize / 64);
                prefetch(&edge_map, edge as usize / 64);
            }
            for &[high, low, edge] in &cells[..len] {
                set(&mut node_map, high);
                set(&mut node_map, low);
                let (edges, lowest) = &mut counts[(high >> (bits - depth)) as usize];
                *edges += u32::from(set(&mut edge_map, edge));
                *lowest = (low >> (bits - depth)).min(*lowest);
            }
            held += len;
        }

        let (mut firsts, mut outlines) = (vec![0], Vec::with_capacity(blocks.len()));
        for (at, words) in node_map.chunks(node_map.len() >> depth).enumerate() {
            let (nodes, (edges, lowest)) = (words.iter().map(|word| word.count_ones()).sum(), counts[at]);
            // An edge reaches past all the nodes of the blocks between its ends.
            let reach = firsts.get(lowest as usize + 1).map_or(0, |beyond| firsts[at] - beyond);
            outlines.push(blocks[at].outline(nodes, edges, reach));
            firsts.push(firsts[at] + nodes);
        }
        let (set, cells) =
            (counts.iter().map(|count| f64::from(count.0)).sum::<f64>(), (1u64 << bits) as f64);
        let edges = -cells * libm::log1p(-set / cells);
        let fullness = sample.limit.fullness(&outlines, floor, Block::nameless_cost);
        Self { fullness, edges, has_many_repeats: edges < 0.95 * held as f64 }
    }
}

/// Returns whether the bit was clear.
#[inline]
fn set(map: &mut [u64], cell: u32) -> bool {
    let (word, bit) = (&mut map[cell as usize / 64], 1 << (cell % 64));
    std::mem::replace(word, *word | bit) & bit == 0
}
