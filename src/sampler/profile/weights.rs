//! Which edges are worth holding. Any weights computed from the past leave the counts unbiased;
//! these lower the variance.
//!
//! A weight is a product of powers, kept as a sum of logarithms in 256ths of an octave.

use serde::{Deserialize, Serialize};

use super::{
    ages::Rates,
    held::{AGES, Age, Level, Mark},
};
const SEEN_OFFSET: f64 = 4.0;
const SEEN_POWER: f64 = 0.25;
const HELD_POWER: f64 = 0.15;
const AGE_POWER: f64 = 0.1;
const AGE_OFFSET: f64 = 0.1;
const RATE_POWER: f64 = 0.5;
const RATE_OFFSET: f64 = 0.2;
const HELD_STAY: f64 = 1.0;
const NEWBORN_STAY: f64 = 0.5;

const PER_OCTAVE: i32 = 256;
const PER_LEVEL: i32 = PER_OCTAVE / 16;

/// No bar needs to lie beyond this, either way.
const FARTHEST_BAR: i32 = 128 * PER_OCTAVE;

/// What one end adds to an edge's weight: a term for its edges seen, and one for its edges held.
#[derive(Clone, Copy)]
pub(super) struct End(pub u32);

impl End {
    #[inline]
    pub(super) fn new(seen: f32, held: usize) -> Self {
        let seen = (log2(SEEN_OFFSET as f32 + seen) as f64 * SEEN_POWER) as u32;
        let held = (log2(held as i32 as f32) as f64 * HELD_POWER) as u32;
        Self(seen << 16 | held)
    }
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
}

impl Weights {
    pub(super) fn new() -> Self {
        Self { by_age: [[0; AGES / 2]; 2], newborn: 0, bar: 0 }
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
            (f64::from(PER_OCTAVE) * (youth + locality)) as i16
        };
        for (age, by_age) in (0..).zip(self.by_age.as_flattened_mut()) {
            *by_age = term(Age::decode(age).into(), round * HELD_STAY);
        }
        self.newborn = term(0.0, round * NEWBORN_STAY);
    }

    /// Sets the bar so that `share` of the edges with these merits stay. Past 1, more will be admitted.
    pub(super) fn aim(&mut self, merits: &[i32], share: f64) {
        if share >= 1.0 || merits.is_empty() {
            let easier = (f64::from(PER_OCTAVE) * (share - 1.0).clamp(0.0, 1.0)) as i32;
            let safe = merits.iter().copied().min().unwrap_or(self.bar);
            self.bar = (self.bar.min(safe) - easier).max(-FARTHEST_BAR);
            return;
        }
        let (mut lax, mut strict) = (-FARTHEST_BAR, FARTHEST_BAR);
        while lax + 1 < strict {
            let bar = lax.midpoint(strict);
            let staying: u64 = merits.iter().map(|&merit| level(bar, merit).odds() >> 32).sum();
            let wanted = share * (merits.len() << 31) as f64;
            *(if staying as f64 > wanted { &mut lax } else { &mut strict }) = bar;
        }
        self.bar = strict;
    }

    pub(super) fn is_sound(&self) -> bool {
        (-FARTHEST_BAR..=FARTHEST_BAR).contains(&self.bar)
    }
}

#[inline]
fn level(bar: i32, weight: i32) -> Level {
    Level((bar - weight).max(0) as u32 / PER_LEVEL as u32)
}
