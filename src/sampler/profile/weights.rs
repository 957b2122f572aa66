//! Which edges are worth holding. Any weights computed from the past leave the counts unbiased;
//! these lower the variance.
//!
//! A weight is a product of powers, kept as a sum of logarithms in 256ths of an octave.

use serde::{Deserialize, Serialize};

use super::{
    ages::Rates,
    payload::{AGES, Age, HeldNode, Level, Mark, Sampled},
};
use crate::sampler::{store::Store, top_k::highest};

/// An edge weighs `(1 + edges seen at its lesser end / SEEN_OFFSET)^SEEN_POWER`,
const SEEN_OFFSET: f64 = 4.0;
const SEEN_POWER: f64 = 0.25;
/// times, for each end, `(edges held there)^HELD_POWER`,
const HELD_POWER: f64 = 0.21;
/// times, for each end, its triangles over the leaders' bar, between 1 and `2^LEADER_OCTAVES`,
const LEADER_OCTAVES: f64 = 2.25;
/// times `(age + AGE_OFFSET × edges in the sample)^-AGE_POWER`,
const AGE_OFFSET: f64 = 0.1;
const AGE_POWER: f64 = 0.15;
/// times `(RATE_OFFSET + the learned rate of its age)^RATE_POWER`.
const RATE_OFFSET: f64 = 0.2;
const RATE_POWER: f64 = 0.5;

/// The leaders in triangles are favoured, so that they can be ranked: up to this many nodes, with up
/// to this share of the held edges, and each with at least this many sightings.
const LEADERS: usize = 80;
const LEADERS_SHARE: f64 = 0.2;
const LEADER_SIGHTINGS: f64 = 3.5;

const PER_OCTAVE: i32 = 256;
const PER_LEVEL: i32 = PER_OCTAVE / 16;

/// No bar needs to lie beyond this, either way.
const FARTHEST_BAR: i32 = 128 * PER_OCTAVE;

/// Within this, no age can lift an edge past the farthest bar, where no thinning could drop it.
const MOST_AGE_TERM: i16 = 16 * PER_OCTAVE as i16;

/// What one end adds to an edge's weight: the term for its edges seen, and in the low half all others.
#[derive(Clone, Copy)]
pub(super) struct End(pub u32);

impl End {
    /// A node that is not held yet.
    pub(super) const NEW: Self = Self(0);
}

/// Straight between the powers of two, which is close enough and the same on every machine.
#[inline]
fn log2(number: f32) -> u32 {
    number.to_bits().saturating_sub(1f32.to_bits()) >> 15
}

#[inline]
fn of_ends([End(a), End(b)]: [End; 2]) -> i32 {
    ((a >> 16).min(b >> 16) + (a & 0xffff) + (b & 0xffff)) as i32
}

#[derive(Serialize, Deserialize)]
pub(super) struct Weights {
    /// The term for each age of a held edge, and for an edge that arrives.
    by_age: [[i16; AGES / 2]; 2],
    newborn: i16,
    /// An edge of this weight or more is held for certain; a lighter one in proportion.
    bar: i32,
    /// The logarithm of the triangles from which a node is favoured.
    leaders_bar: u32,
}

impl Weights {
    pub(super) fn new() -> Self {
        Self { by_age: [[0; AGES / 2]; 2], newborn: 0, bar: -FARTHEST_BAR, leaders_bar: u32::MAX }
    }

    #[inline]
    pub(super) fn end(&self, node: &HeldNode, held: usize) -> End {
        let power = |number: f32, power: f64| (log2(number) * (power * 256.0) as u32) >> 8;
        let seen = power(1.0 + node.seen() * (1.0 / SEEN_OFFSET as f32), SEEN_POWER);
        let lead =
            node.log2_triangles().saturating_sub(self.leaders_bar).min((LEADER_OCTAVES * 256.0) as u32);
        End(seen << 16 | (power(held as i32 as f32, HELD_POWER) + lead))
    }

    /// `sighting` is what a triangle typically counts for.
    pub(super) fn find_leaders(&mut self, store: &Store<Sampled>, sighting: f64) {
        let least = log2((LEADER_SIGHTINGS * (1.0 + sighting)) as f32);
        let leaders = highest(LEADERS + 1, least, store.each_node().map(HeldNode::log2_triangles).zip(0..));
        let mut ends = 0;
        let first_left_out = leaders.iter().enumerate().find(|&(rank, &(_, number))| {
            ends += store.degree(number);
            rank >= LEADERS || ends as f64 > LEADERS_SHARE * 2.0 * store.edges() as f64
        });
        self.leaders_bar = first_left_out.map_or(least, |(_, leader)| leader.0);
    }

    /// The level at which an arriving edge is to be held.
    #[inline]
    pub(super) fn admission(&self, ends: [End; 2]) -> Level {
        level(self.bar, of_ends(ends) + i32::from(self.newborn))
    }

    /// The level at which a held edge is to be held from now on.
    #[inline]
    pub(super) fn retention(&self, ends: [End; 2], mark: Mark) -> Level {
        Level(level(self.bar, self.of_held(ends, mark)).0.max(mark.level().0))
    }

    /// The highest bar at which a held edge is safe.
    pub(super) fn merit(&self, ends: [End; 2], mark: Mark) -> i32 {
        self.of_held(ends, mark) + PER_LEVEL * mark.level().0 as i32
    }

    #[inline]
    fn of_held(&self, ends: [End; 2], mark: Mark) -> i32 {
        of_ends(ends) + i32::from(self.by_age.as_flattened()[mark.age() as usize])
    }

    /// An edge stays until the next thinning, so it is judged on a whole `round` of its life.
    pub(super) fn fit_ages(&mut self, rates: &Rates, round: f64, held: usize) {
        let term = |age: f64, stay: f64| {
            let youth = -AGE_POWER * libm::log2(1.0 + age + AGE_OFFSET * held as f64);
            let locality = RATE_POWER * libm::log2(RATE_OFFSET + rates.over(age, stay.max(1.0)));
            ((f64::from(PER_OCTAVE) * (youth + locality)) as i16).clamp(-MOST_AGE_TERM, MOST_AGE_TERM)
        };
        for (age, by_age) in (0..).zip(self.by_age.as_flattened_mut()) {
            *by_age = term(Age::decode(age).into(), round);
        }
        self.newborn = term(0.0, round / 2.0);
    }

    /// Sets the bar so that `share` of the edges with these merits stay. Past 1, more will be admitted.
    pub(super) fn aim(&mut self, merits: &[i32], share: f64) {
        if share >= 1.0 || merits.is_empty() {
            let easier = (f64::from(PER_OCTAVE) * (share - 1.0).clamp(0.0, 1.0)) as i32;
            self.bar = (self.bar - easier).max(-FARTHEST_BAR);
            return;
        }
        let (mut lax, mut strict) = (-FARTHEST_BAR, FARTHEST_BAR);
        while lax + 1 < strict {
            let bar = lax.midpoint(strict);
            let staying: u64 = merits.iter().map(|&merit| level(bar, merit).odds() >> 32).sum();
            let wanted = share * ((merits.len() as u64) << 31) as f64;
            *(if staying as f64 > wanted { &mut lax } else { &mut strict }) = bar;
        }
        self.bar = strict;
    }

    pub(super) fn is_sound(&self) -> bool {
        let mut terms = self.by_age.as_flattened().iter().chain([&self.newborn]);
        (-FARTHEST_BAR..=FARTHEST_BAR).contains(&self.bar)
            && terms.all(|term| (-MOST_AGE_TERM..=MOST_AGE_TERM).contains(term))
    }
}

#[inline]
fn level(bar: i32, weight: i32) -> Level {
    Level((bar - weight).max(0) as u32 / PER_LEVEL as u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_sound_weights_can_thin_the_heaviest_edge() {
        let mut weights =
            Weights { by_age: [[MOST_AGE_TERM; AGES / 2]; 2], leaders_bar: 0, ..Weights::new() };
        let mut node = HeldNode::new(0, f32::MAX, f32::MAX);
        node.add_edges(1e30, 0);
        let (ends, mark) = ([weights.end(&node, i32::MAX as usize); 2], Mark::new(Level::LAST, 0));
        weights.aim(&[weights.merit(ends, mark)], 0.5);
        assert!(weights.is_sound() && weights.retention(ends, mark) > Level::LAST);
        weights.by_age[0][0] += 1;
        assert!(!weights.is_sound());
    }
}
