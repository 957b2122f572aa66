//! Which edges are worth holding. Any weights computed from the past leave the counts unbiased;
//! these lower the variance.
//!
//! A weight is a product of powers, kept as a sum of logarithms in 256ths of an octave.
//!
//! Its factors favour edges between two busy nodes; edges that make wedges with held ones, and need no new
//! node; young edges, which have more of the stream ahead; the ages that have lately been in most triangles;
//! and the nodes in most triangles. The same constants serve every graph.

use super::{
    ages::AgeRates,
    payload::{AGES, Age, EdgeLabel, Level, SamplePayload, SampledNode},
};
use crate::sampler::{store::GraphStore, top_k::top_k};

/// An edge weighs `(1 + edges seen at its lesser end / SEEN_OFFSET)^SEEN_POWER`,
const SEEN_OFFSET: f64 = 4.0;
const SEEN_POWER: f64 = 0.25;
/// times, for each end, `(edges held there)^HELD_POWER`,
const HELD_POWER: f64 = 0.21;
/// times, for each end, its triangles over the leaders' threshold, between 1 and `2^LEADER_OCTAVES`,
const LEADER_OCTAVES: f64 = 2.25;
/// times `(age + AGE_OFFSET × edges in the sample)^-AGE_POWER`,
const AGE_OFFSET: f64 = 0.1;
const AGE_POWER: f64 = 0.15;
/// times `(RATE_OFFSET + the learned rate of its age)^RATE_POWER`.
const RATE_OFFSET: f64 = 0.2;
const RATE_POWER: f64 = 0.5;

/// The leaders in triangles are favoured, so that they can be ranked: up to this many nodes, with up
/// to this share of the held edges, and each with at least this many observations.
const LEADERS: usize = 80;
const LEADERS_SHARE: f64 = 0.2;
const LEADER_OBSERVATIONS: f64 = 3.5;

const PER_OCTAVE: i32 = 256;
const PER_LEVEL: i32 = PER_OCTAVE / 16;

/// No threshold needs to lie beyond this, either way.
const FARTHEST_THRESHOLD: i32 = 128 * PER_OCTAVE;

/// Within this, no age can lift an edge past the farthest threshold, where no thinning could drop it.
const MOST_AGE_TERM: i16 = 16 * PER_OCTAVE as i16;

/// What one end adds to an edge's weight: the term for its edges seen, and in the low half all others.
#[derive(Clone, Copy)]
pub(super) struct EndWeight(pub u32);

impl EndWeight {
    /// A node that is not held yet.
    pub(super) const NEW: Self = Self(0);
}

/// Straight between the powers of two, which is close enough and the same on every machine.
#[inline]
fn log2(number: f32) -> u32 {
    number.to_bits().saturating_sub(1f32.to_bits()) >> 15
}

#[inline]
fn of_ends([EndWeight(a), EndWeight(b)]: [EndWeight; 2]) -> i32 {
    ((a >> 16).min(b >> 16) + (a & 0xffff) + (b & 0xffff)) as i32
}

pub(super) struct Weights {
    /// The term for each age of a held edge, and for an edge that arrives.
    pub(super) by_age: [[i16; AGES / 2]; 2],
    pub(super) arriving: i16,
    /// An edge of this weight or more is held for certain; a lighter one in proportion.
    pub(super) threshold: i32,
    /// The logarithm of the triangles from which a node is favoured.
    pub(super) leaders_threshold: u32,
}

impl Weights {
    pub(super) fn new() -> Self {
        Self {
            by_age: [[0; AGES / 2]; 2],
            arriving: 0,
            threshold: -FARTHEST_THRESHOLD,
            leaders_threshold: u32::MAX,
        }
    }

    #[inline]
    pub(super) fn end(&self, node: &SampledNode, held: usize) -> EndWeight {
        let power = |number: f32, power: f64| (log2(number) * (power * 256.0) as u32) >> 8;
        let seen = power(1.0 + node.seen() * (1.0 / SEEN_OFFSET as f32), SEEN_POWER);
        let lead =
            node.log2_triangles().saturating_sub(self.leaders_threshold).min((LEADER_OCTAVES * 256.0) as u32);
        EndWeight(seen << 16 | (power(held as i32 as f32, HELD_POWER) + lead))
    }

    /// `observation_weight` is what a triangle typically counts for.
    pub(super) fn find_leaders(&mut self, store: &GraphStore<SamplePayload>, observation_weight: f64) {
        let least = log2((LEADER_OBSERVATIONS * (1.0 + observation_weight)) as f32);
        let leaders = top_k(LEADERS + 1, least, store.each_node().map(SampledNode::log2_triangles).zip(0..));
        let mut ends = 0;
        let first_left_out = leaders.iter().enumerate().find(|&(rank, &(_, number))| {
            ends += store.degree(number);
            rank >= LEADERS || ends as f64 > LEADERS_SHARE * 2.0 * store.edges() as f64
        });
        self.leaders_threshold = first_left_out.map_or(least, |(_, leader)| leader.0);
    }

    /// The level at which an arriving edge is to be held.
    #[inline]
    pub(super) fn admission(&self, ends: [EndWeight; 2]) -> Level {
        level(self.threshold, of_ends(ends) + i32::from(self.arriving))
    }

    /// The level at which a held edge is to be held from now on.
    #[inline]
    pub(super) fn retention(&self, ends: [EndWeight; 2], label: EdgeLabel) -> Level {
        Level(level(self.threshold, self.of_held(ends, label)).0.max(label.level().0))
    }

    /// The highest threshold at which a held edge is safe.
    pub(super) fn priority(&self, ends: [EndWeight; 2], label: EdgeLabel) -> i32 {
        self.of_held(ends, label) + PER_LEVEL * label.level().0 as i32
    }

    #[inline]
    fn of_held(&self, ends: [EndWeight; 2], label: EdgeLabel) -> i32 {
        of_ends(ends) + i32::from(self.by_age.as_flattened()[label.age() as usize])
    }

    /// An edge stays until the next thinning, so it is judged on a whole `round` of its life.
    pub(super) fn fit_ages(&mut self, rates: &AgeRates, round: f64, held: usize) {
        let term = |age: f64, stay: f64| {
            let youth = -AGE_POWER * libm::log2(1.0 + age + AGE_OFFSET * held as f64);
            let locality = RATE_POWER * libm::log2(RATE_OFFSET + rates.over(age, stay.max(1.0)));
            ((f64::from(PER_OCTAVE) * (youth + locality)) as i16).clamp(-MOST_AGE_TERM, MOST_AGE_TERM)
        };
        for (age, by_age) in (0..).zip(self.by_age.as_flattened_mut()) {
            *by_age = term(Age::decode(age).into(), round);
        }
        self.arriving = term(0.0, round / 2.0);
    }

    /// Sets the threshold so that `share` of the edges with these priorities stay. Past 1, more will be admitted.
    pub(super) fn set_threshold(&mut self, priorities: &[i32], share: f64) {
        if share >= 1.0 || priorities.is_empty() {
            let easier = (f64::from(PER_OCTAVE) * (share - 1.0).clamp(0.0, 1.0)) as i32;
            self.threshold = (self.threshold - easier).max(-FARTHEST_THRESHOLD);
            return;
        }
        let (mut lax, mut strict) = (-FARTHEST_THRESHOLD, FARTHEST_THRESHOLD);
        while lax + 1 < strict {
            let threshold = lax.midpoint(strict);
            let staying: u64 =
                priorities.iter().map(|&priority| level(threshold, priority).odds() >> 32).sum();
            let wanted = share * ((priorities.len() as u64) << 31) as f64;
            *(if staying as f64 > wanted { &mut lax } else { &mut strict }) = threshold;
        }
        self.threshold = strict;
    }

    pub(super) fn is_valid(&self) -> bool {
        let mut terms = self.by_age.as_flattened().iter().chain([&self.arriving]);
        (-FARTHEST_THRESHOLD..=FARTHEST_THRESHOLD).contains(&self.threshold)
            && terms.all(|term| (-MOST_AGE_TERM..=MOST_AGE_TERM).contains(term))
    }
}

#[inline]
fn level(threshold: i32, weight: i32) -> Level {
    Level((threshold - weight).max(0) as u32 / PER_LEVEL as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_valid_weights_can_thin_the_heaviest_edge() {
        let mut weights =
            Weights { by_age: [[MOST_AGE_TERM; AGES / 2]; 2], leaders_threshold: 0, ..Weights::new() };
        let mut node = SampledNode::new(0, f32::MAX, f32::MAX);
        node.add_edges(1e30, 0);
        let (ends, label) = ([weights.end(&node, i32::MAX as usize); 2], EdgeLabel::new(Level::LAST, 0));
        weights.set_threshold(&[weights.priority(ends, label)], 0.5);
        assert!(weights.is_valid() && weights.retention(ends, label) > Level::LAST);
        weights.by_age[0][0] += 1;
        assert!(!weights.is_valid());
    }
}
