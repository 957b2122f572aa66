//! Hashes that come out the same on every machine.

use crate::graph::NodeId;

/// Scrambles a number, with the constants of SplitMix64 (Steele, Lea and Flood, 2014).
#[inline]
pub(super) fn mix(number: u64) -> u64 {
    let round = |bits: u64, shift: u32, factor: u64| (bits ^ bits >> shift).wrapping_mul(factor);
    round(round(round(number, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
}

/// 2^64 over the golden ratio, whose multiples spread evenly.
pub(super) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// Maps the top half of a hash onto `0..len`, keeping its order.
#[inline]
pub(super) fn bucket_of(hash: u64, len: usize) -> usize {
    (((hash >> 32) * len as u64) >> 32) as usize
}

/// A hash of an edge, the same in both directions.
#[inline]
pub(super) fn edge_key(u: NodeId, v: NodeId) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&(u128::from(u.min(v)) << 64 | u128::from(u.max(v))).to_le_bytes())
}

pub(super) const KEY_BITS: u32 = 42;

/// The bits of an id that a sample keeps at most. Among a billion nodes, one in 4,000 shares them.
#[inline]
pub(super) fn node_key(id: NodeId) -> u64 {
    id & !(u64::MAX >> KEY_BITS)
}
