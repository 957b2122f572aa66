//! Notices that edges repeat, which every published method assumes they don't.

use super::{hash::edge_key, stored_form::stored_form};
use crate::{
    graph::{Edge, Warning},
    limits::WATCHED_EDGES,
};

const KEY_BYTES: usize = 8;

/// Watches the edges of least hash: a fair sample, whatever the method itself keeps.
#[derive(Default)]
pub(super) struct RepeatDetector {
    seen: bool,
    /// Rising. Given up once a repeat is seen.
    watched: Vec<u64>,
}

impl RepeatDetector {
    #[inline]
    pub(super) fn watch(&mut self, key: u64) {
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

    /// Watches an edge, and says whether the method's own sample has it already.
    #[inline]
    pub(super) fn is_held(&mut self, edge: Edge, find: impl FnOnce(u64) -> Option<u32>) -> bool {
        let key = edge_key(edge.source.id, edge.target.id);
        let is_held = find(key).is_some();
        if is_held {
            self.note()
        } else {
            self.watch(key)
        }
        is_held
    }

    fn note(&mut self) {
        *self = Self { seen: true, watched: Vec::new() };
    }

    /// Whether it is safe to say that no edge has repeated.
    pub(super) fn are_ruled_out(&self, promised: bool) -> bool {
        !self.seen && (promised || self.watched.len() < WATCHED_EDGES)
    }

    pub(super) fn bytes(&self) -> usize {
        KEY_BYTES * self.watched.len().next_power_of_two()
    }

    pub(super) fn warning(&self) -> Option<Warning> {
        let message = "an edge arrived more than once, perhaps once in each direction, and this method assumes \
                       that none does, so its figures may be far off; the `profile` sampler handles repeats";
        self.seen.then(|| Warning::new("repeated_edges", message))
    }
}

/// The warning for `repeats` edges that came again under `distinct`. `effect` is that on the figures.
pub(super) fn broken_promise(repeats: u64, effect: &str) -> Option<Warning> {
    let message = || {
        format!(
            "edges were promised to be distinct, but repeats were seen ({repeats} or more), so the figures {effect}; \
             turn `distinct` off"
        )
    };
    (repeats > 0).then(|| Warning::new("repeated_edges", message()))
}

stored_form! {
    struct RepeatDetector {
        seen: bool,
        watched: Vec<u64>,
    }
}
