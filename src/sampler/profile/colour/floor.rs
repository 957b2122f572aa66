//! Which edges the colour sample holds, and the chance that it holds a shape.
//!
//! Node hashes are the leaves of a binary tree whose forks are numbered as in a heap. An edge's rank is the number of
//! the fork where its ends part, plus a fraction from its own hash. The sample holds the edges whose rank is at least
//! the floor. So the subtrees below the floor are the colours, and as the floor rises they split, one at a time.
//!
//! The floor moves on a grid of 16 steps to a doubling, and never falls. It is the lowest step at which the
//! held edges fit, by a cost that follows from those edges alone. So every order of a stream, and every way
//! to split and merge it under one budget, gives the same sample.

use serde::{Deserialize, Serialize};

use crate::sampler::hash::mix;

/// The floor doubles in so many levels.
pub(in crate::sampler::profile) const LEVELS_PER_OCTAVE: u16 = 16;

/// Forks and fractions come from the top 32 bits of a hash, which every fingerprint has.
pub(in crate::sampler::profile) const TOP_LEVEL: u16 = 31 * LEVELS_PER_OCTAVE;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "u16", into = "u16")]
pub(in crate::sampler::profile) struct Floor {
    pub level: u16,
    /// Of the colour that is splitting: its depth, and its place among the subtrees of that depth.
    depth: u32,
    splitting: u64,
    /// The fraction, in 32 bits, that an edge between its halves needs.
    fraction: u64,
}

/// Its methods give the chance that a shape is held, given that one of its nodes has this colour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::sampler::profile) struct Colour {
    pub depth: u32,
    /// The share that it keeps of the edges between its halves.
    kept: f64,
}

impl From<u16> for Floor {
    fn from(level: u16) -> Self {
        let level = level.min(TOP_LEVEL);
        let depth = u32::from(level / LEVELS_PER_OCTAVE);
        let octave = libm::exp2(f64::from(level % LEVELS_PER_OCTAVE) / f64::from(LEVELS_PER_OCTAVE)) - 1.0;
        // In fixed point, so that the last bit of `exp2` decides nothing.
        let position = ((octave * f64::from(1 << 20)).round() as u64) << (12 + depth);
        Self { level, depth, splitting: position >> 32, fraction: position & u64::from(u32::MAX) }
    }
}

impl From<Floor> for u16 {
    fn from(floor: Floor) -> Self {
        floor.level
    }
}

impl Floor {
    /// `None` at the top.
    pub(in crate::sampler::profile) fn raised(self, levels: u16) -> Option<Self> {
        (self.level < TOP_LEVEL).then(|| self.level.saturating_add(levels).into())
    }

    #[inline]
    pub(in crate::sampler::profile) fn holds(self, u: u64, v: u64) -> bool {
        self.may_hold(u, v) && self.holds_unpredictably(u, v)
    }

    /// A quick test, which at least half of the edges that pass it bear out.
    #[inline]
    pub(super) fn may_hold(self, u: u64, v: u64) -> bool {
        self.parting(u, v) <= 1
    }

    /// The same as [`holds`](Self::holds), with no branch.
    #[inline]
    pub(super) fn holds_unpredictably(self, u: u64, v: u64) -> bool {
        let rank = (self.subtree(u) + ((!self.parting(u, v) & 1) << 31)) << 32 | mix((u ^ v) >> 32) >> 32;
        self.may_hold(u, v) & (rank >= self.splitting << 32 | self.fraction)
    }

    /// 0 if the ends part below the floor's depth, and 1 if they part at it.
    #[inline]
    fn parting(self, u: u64, v: u64) -> u64 {
        (u ^ v) >> (63 - self.depth)
    }

    #[inline]
    fn subtree(self, node: u64) -> u64 {
        node >> 1 >> (63 - self.depth)
    }

    /// Colours are of three kinds, which follow each other in the order of the hashes: those that have split, the one
    /// that is splitting, and those that have yet to.
    pub(in crate::sampler::profile) fn kinds(self) -> [Colour; 3] {
        let whole = |depth| Colour { depth, kept: 1.0 };
        let kept = 1.0 - self.fraction as f64 / (1u64 << 32) as f64;
        [whole(self.depth + 1), Colour { depth: self.depth, kept }, whole(self.depth)]
    }

    /// A node's index in [`kinds`](Self::kinds).
    #[inline]
    pub(in crate::sampler::profile) fn kind(self, node: u64) -> usize {
        usize::from(self.subtree(node) >= self.splitting) + usize::from(self.subtree(node) > self.splitting)
    }

    pub(in crate::sampler::profile) fn colour(self, node: u64) -> Colour {
        self.kinds()[self.kind(node)]
    }

    /// How many of the graph's edges a held one stands for, on average.
    pub(in crate::sampler::profile) fn edge_weight(self) -> f64 {
        let subtrees = (1u64 << self.depth) as f64;
        let shares = [self.splitting as f64, 1.0, subtrees - 1.0 - self.splitting as f64];
        subtrees / self.kinds().iter().zip(shares).map(|(colour, share)| share * colour.edge()).sum::<f64>()
    }
}

impl Colour {
    /// Its share of all hashes.
    pub(in crate::sampler::profile) fn width(self) -> f64 {
        1.0 / (1u64 << self.depth) as f64
    }

    pub(in crate::sampler::profile) fn edge(self) -> f64 {
        self.width() * (1.0 + self.kept) / 2.0
    }

    /// Its other two nodes both lie in the first one's half, or else two of its edges cross.
    pub(in crate::sampler::profile) fn triangle(self) -> f64 {
        let (width, kept) = (self.width(), self.kept);
        width * width * (1.0 + 3.0 * kept * kept) / 4.0
    }

    /// If the shared edge lies in one half, each third node is beside it or has two edges that cross. If it crosses,
    /// each has one that does.
    pub(in crate::sampler::profile) fn two_triangles_on_an_edge(self) -> f64 {
        let (width, kept) = (self.width(), self.kept);
        let beside = (1.0 + kept * kept) / 2.0;
        width * width * width * (beside * beside + kept * kept * kept) / 2.0
    }

    /// What two triangles on one edge add to a variance.
    pub(in crate::sampler::profile) fn pair_covariance(self) -> f64 {
        1.0 / (self.triangle() * self.triangle()) - 1.0 / self.two_triangles_on_an_edge()
    }

    /// Two nodes and so many common neighbours; with two, a square. If the two lie in one half, each neighbour is beside
    /// them or has two edges that cross. If not, each has one that does.
    pub(in crate::sampler::profile) fn biclique(self, neighbours: u32) -> f64 {
        let (width, kept) = (self.width(), self.kept);
        let power = |base: f64| (0..neighbours).map(|_| width * base).product::<f64>();
        width * (power((1.0 + kept * kept) / 2.0) + power(kept)) / 2.0
    }

    /// The other three edges of each cross an even number of times if the shared edge lies in one half, or else an odd one.
    pub(in crate::sampler::profile) fn two_squares_on_an_edge(self) -> f64 {
        let (width, kept) = (self.width(), self.kept);
        let [even, odd] =
            [1.0 + 3.0 * kept * kept, kept * (3.0 + kept * kept)].map(|it| width * width * it / 4.0);
        width * (even * even + kept * odd * odd) / 2.0
    }
}
