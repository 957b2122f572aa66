//! The level at which each window is sampled.
//!
//! Later windows never have a higher level than earlier ones. An entry is held if the level of its last window admits
//! it, and so every window finds all that its own level does.
//!
//! When memory is full, the lowest levels rise first. A burst raises those of the steps that share a window
//! with it, and the steps after those have room again. So a window two windows after the burst is as it would
//! have been.

use serde::{Deserialize, Serialize};

/// By rising window and falling level: the windows before the first number have at least the second.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Floors(pub Vec<(i64, u16)>);

impl Floors {
    /// The first window that has no level yet.
    #[inline]
    pub(super) fn end(&self) -> i64 {
        self.0.last().map_or(i64::MIN, |last| last.0)
    }

    /// The place of the level for a lifetime that lasts until `until`.
    #[inline]
    pub(super) fn place(&self, until: i64) -> usize {
        self.0.partition_point(|floor| floor.0 < until)
    }

    #[inline]
    pub(super) fn level(&self, until: i64) -> u16 {
        self.0.get(self.place(until)).map_or(0, |floor| floor.1)
    }

    /// Gives the windows up to `until` a level, unless they have one. It is no higher than any other.
    pub(super) fn extend(&mut self, until: i64, level: u16) {
        if until > self.end() {
            self.0.pop_if(|last| last.1 == level);
            self.0.push((until, level));
        }
    }

    /// Gives the windows up to `until`, which have a level, at least this one.
    pub(super) fn raise(&mut self, until: i64, level: u16) {
        if self.level(until) < level {
            self.0.retain(|floor| floor.1 > level || floor.0 > until);
            self.0.insert(self.place(until), (until, level));
        }
    }

    /// Returns false if it is at `top` already.
    pub(super) fn raise_lowest(&mut self, top: u16) -> bool {
        let Some((until, level)) = self.0.pop_if(|last| last.1 < top) else { return false };
        self.extend(until, level + 1);
        true
    }

    pub(super) fn close_before(&mut self, first_open: i64) {
        self.0.retain(|floor| floor.0 > first_open);
    }

    /// The windows from `end` on have no level any more.
    pub(super) fn cut(&mut self, end: i64) {
        self.0.truncate(self.place(end) + 1);
        self.0.iter_mut().for_each(|floor| floor.0 = floor.0.min(end));
    }

    pub(super) fn is_valid(&self, top: u16) -> bool {
        self.0.is_sorted_by(|a, b| a.0 < b.0 && a.1 > b.1) && self.0.iter().all(|floor| floor.1 <= top)
    }
}
