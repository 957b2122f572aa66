//! What the edge sample keeps about each node and edge, packed tight: error falls nearly in
//! proportion to the edges that fit.
//!
//! An edge takes 12 bytes and a node 27. With the room for new edges, that is 25 to 65 bytes for each held
//! edge, from dense graphs to sparse ones.

use serde::{Deserialize, Serialize};

use crate::{
    graph::NodeId,
    sampler::{
        hash::{GOLDEN, KEY_BITS, node_key},
        rounding::{Minifloat, round_stochastically},
        store::Payload,
    },
};

pub(super) struct SamplePayload;

impl Payload for SamplePayload {
    type Node = SampledNode;
    type Label = EdgeLabel;
    type Arrival = Arrival;

    const NODE_BYTES: usize = 20;
    const LABEL_BYTES: usize = 2;
    const RECENT_EDGE_BYTES: usize = 36;

    #[inline]
    fn key(node: &SampledNode) -> u64 {
        node_key(node.packed)
    }
}

type Seen = Minifloat<2>;
type Triangles = Minifloat<8>;
const SEEN_SHIFT: u32 = Triangles::MAX.count_ones();
const KEY_SHIFT: u32 = SEEN_SHIFT + Seen::MAX.count_ones();
const _: () = assert!(KEY_SHIFT == 64 - KEY_BITS);

/// A hash of the edge between two keys, the same for both orders.
#[inline]
pub(super) fn edge_key(a: u64, b: u64) -> u64 {
    ((a ^ b) >> KEY_SHIFT).wrapping_mul(GOLDEN)
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub(super) struct SampledNode {
    /// The key; the node's edges from when it was first held to the last thinning; its triangles.
    pub(super) packed: u64,
    /// Its edges since the last thinning, held or not.
    pub(super) fresh: f32,
}

impl SampledNode {
    pub(super) fn new(id: NodeId, seen: f32, triangles: f32) -> Self {
        let (seen, triangles) = (Seen::encode(seen, 1 << 31), Triangles::encode(triangles, 1 << 31));
        Self { packed: node_key(id) | u64::from(seen << SEEN_SHIFT | triangles), fresh: 0.0 }
    }

    #[inline]
    pub(super) fn key(&self) -> u64 {
        node_key(self.packed)
    }

    #[inline]
    pub(super) fn fresh(&self) -> f64 {
        self.fresh.into()
    }

    #[inline]
    pub(super) fn seen(&self) -> f32 {
        Seen::decode(self.packed as u32 >> SEEN_SHIFT) + self.fresh
    }

    #[inline]
    pub(super) fn triangles(&self) -> f32 {
        Triangles::decode(self.packed as u32)
    }

    /// In 256ths of an octave.
    #[inline]
    pub(super) fn log2_triangles(&self) -> u32 {
        self.packed as u32 & Triangles::MAX
    }

    #[inline]
    pub(super) fn add_edges(&mut self, edges: f64, dither: u32) {
        self.fresh = round_stochastically(self.fresh() + edges, dither);
    }

    #[inline]
    pub(super) fn add_triangles(&mut self, triangles: f64, dither: u32) {
        let code = Triangles::encode(self.triangles() + triangles as f32, dither);
        self.packed = self.packed & !u64::from(Triangles::MAX) | u64::from(code);
    }

    /// Starts the next round.
    #[inline]
    pub(super) fn start_round(&mut self, dither: u32) {
        let code = u64::from(Seen::encode(self.seen(), dither));
        (self.packed, self.fresh) =
            (self.packed & !u64::from(Seen::MAX << SEEN_SHIFT) | code << SEEN_SHIFT, 0.0);
    }
}

/// An edge's [`Level`], and its [`Age`] at the last thinning.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct EdgeLabel(u16);

/// An age in half-octaves, up to 2^31 edges.
pub(super) type Age = Minifloat<1>;
pub(super) const AGES: usize = 64;

impl EdgeLabel {
    #[inline]
    pub(super) fn new(level: Level, age: u32) -> Self {
        Self((level.0.min(Level::LAST.0) * AGES as u32 + age.min(AGES as u32 - 1)) as u16)
    }

    #[inline]
    pub(super) fn level(self) -> Level {
        Level(u32::from(self.0) / AGES as u32)
    }

    #[inline]
    pub(super) fn age(self) -> u32 {
        u32::from(self.0) % AGES as u32
    }
}

/// What an edge knows from its arrival to its first thinning.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    /// Edges into the round.
    pub time: u32,
    /// The sum of its ends' `fresh`, which came before it and make no later wedge with it.
    pub fresh: f32,
}

/// The chance 2^(-level / 16). Coins are made to match these chances, so the rounding biases nothing.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(super) struct Level(pub u32);

/// 2^(step / 16).
const STEPS: [f64; 16] = {
    let (mut steps, mut step) = ([1.0; 16], 1);
    while step < 16 {
        steps[step] = steps[step - 1] * 1.044_273_782_427_413_8;
        step += 1;
    }
    steps
};

const LEVELS: usize = Level::LAST.0 as usize + 1;

/// For each level, 2^(level / 16) and 2^(63 - level / 16).
static WEIGHTS_AND_ODDS: ([f64; LEVELS], [u64; LEVELS]) = {
    let (mut weights, mut odds, mut level) = ([0.0; LEVELS], [0; LEVELS], 0);
    while level < LEVELS {
        weights[level] = STEPS[level % 16] * (1u64 << (level / 16)) as f64;
        odds[level] = ((1u64 << 63) as f64 / STEPS[level % 16]) as u64 >> (level / 16);
        level += 1;
    }
    (weights, odds)
};

impl Level {
    pub(super) const CERTAIN: Self = Self(0);
    /// About 2^-64, which no coin wins.
    pub(super) const LAST: Self = Self(1023);

    /// The first level whose chance is at most `1 / weight`.
    #[inline]
    pub(super) fn at_most(weight: f64) -> Self {
        let octaves = (weight.to_bits() >> 52).saturating_sub(1023) as u32;
        let fraction = f64::from_bits(weight.to_bits() << 12 >> 12 | 1f64.to_bits());
        Self(16 * octaves + STEPS.partition_point(|&step| step < fraction) as u32)
    }

    /// The inverse of the chance.
    #[inline]
    pub(super) fn weight(self) -> f64 {
        WEIGHTS_AND_ODDS.0[self.0.min(Self::LAST.0) as usize]
    }

    /// The chance, out of 2^63.
    #[inline]
    pub(super) fn odds(self) -> u64 {
        WEIGHTS_AND_ODDS.1[self.0.min(Self::LAST.0) as usize]
    }

    /// The chance of losing.
    #[inline]
    pub(super) fn miss(self) -> f64 {
        ((1 << 63) - self.odds()).min(i64::MAX as u64) as i64 as f64 / (1u64 << 63) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_level_weighs_the_inverse_of_its_coin_down_to_one_in_a_trillion() {
        for level in (0..640).map(Level) {
            assert!((level.weight() * level.odds() as f64 / 2f64.powi(63) - 1.0).abs() < 1e-6, "{level:?}");
            assert_eq!(Level::at_most(level.weight()), level);
            assert_eq!(Level::at_most(level.weight() * 1.001), Level(level.0 + 1));
            assert_eq!(EdgeLabel::new(level, 99).level(), level);
        }
    }
}
