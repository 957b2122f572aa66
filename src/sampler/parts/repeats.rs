//! Notices that edges repeat, which every published method assumes they don't.

use serde::{Deserialize, Serialize};

use crate::{graph::Warning, limits::WATCHED_EDGES};

/// Watches the edges of least hash: a fair sample, whatever the method itself keeps.
#[derive(Default, Serialize, Deserialize)]
pub(in crate::sampler) struct Repeats {
    seen: bool,
    /// Rising. Given up once a repeat is seen.
    watched: Vec<u64>,
}

impl Repeats {
    #[inline]
    pub(in crate::sampler) fn watch(&mut self, key: u64) {
        let is_full = self.watched.len() >= WATCHED_EDGES;
        if self.seen || is_full && self.watched.last().is_some_and(|&last| key > last) {
            return;
        }
        match self.watched.binary_search(&key) {
            Ok(_) => self.note(),
            Err(at) => {
                self.watched.truncate(WATCHED_EDGES - 1);
                self.watched.insert(at.min(self.watched.len()), key);
            }
        }
    }

    /// For a repeat that the method found in its own sample.
    pub(in crate::sampler) fn note(&mut self) {
        *self = Self { seen: true, watched: Vec::new() };
    }

    /// Whether it is safe to say that no edge has repeated.
    pub(in crate::sampler) fn are_ruled_out(&self, promised: bool) -> bool {
        !self.seen && (promised || self.watched.len() < WATCHED_EDGES)
    }

    pub(in crate::sampler) fn bytes(&self) -> usize {
        size_of::<u64>() * self.watched.len().next_power_of_two()
    }

    pub(in crate::sampler) fn warning(&self) -> Option<Warning> {
        let message = "an edge arrived more than once, perhaps once in each direction, and this method assumes \
                       that none does, so its figures may be far off; the `profile` sampler handles repeats";
        self.seen.then(|| Warning::new("repeated_edges", message))
    }
}
