//! A graph with nothing dropped, and its true figures: all of `exact`, and the start of `profile`.

mod counter;
mod estimate;

use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(super) use self::counter::Counted;
use super::{BATCH, Retained, store::Store};
use crate::{
    graph::{Edge, Estimate},
    lock::lock,
};

pub(super) struct Whole {
    /// A read may have to catch up on the counting. Adding edges takes no lock.
    graph: Mutex<Counted>,
    bytes: usize,
}

/// The most that a whole graph may hold.
#[derive(Clone, Copy)]
pub(super) struct Limit {
    pub bytes: usize,
    pub edges: usize,
    /// Of `bytes`, what must stay free for each edge held.
    pub reserve: usize,
}

/// The place in a batch of a new edge that was not taken, and the bytes with which it would have been.
pub(super) struct Full {
    pub at: usize,
    pub needed: usize,
}

impl From<Counted> for Whole {
    fn from(graph: Counted) -> Self {
        Self { bytes: graph.store.bytes(), graph: Mutex::new(graph) }
    }
}

impl Whole {
    pub(super) fn new() -> Self {
        Counted::default().into()
    }

    /// Adds edges until one doesn't fit. Returns how many of them were repeats, and where it stopped.
    pub(super) fn add(&mut self, edges: &[Edge], limit: Limit) -> (u64, Option<Full>) {
        self.change(|graph| {
            let mut repeats = 0;
            for (start, edges) in (0..).step_by(BATCH).zip(edges.chunks(BATCH)) {
                let (more, full) = match edges.len() {
                    ..=8 => graph.add::<8>(edges, limit),
                    _ => graph.add::<BATCH>(edges, limit),
                };
                repeats += more;
                if let Some(full) = full {
                    return (repeats, Some(Full { at: start + full.at, ..full }));
                }
            }
            (repeats, None)
        })
    }

    /// Gives back all memory that holds nothing.
    pub(super) fn tighten(&mut self) {
        self.change(Counted::tighten);
    }

    /// Leaves it empty.
    pub(super) fn take(&mut self) -> Counted {
        self.change(|graph| {
            graph.settle();
            std::mem::take(graph)
        })
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// What it would take after [`tighten`](Self::tighten).
    pub(super) fn least_bytes(&self) -> usize {
        lock(&self.graph).store.least_bytes()
    }

    /// `bytes` is the owner's whole size.
    pub(super) fn estimate(&self, bytes: usize) -> Estimate {
        self.settled().estimate(bytes)
    }

    pub(super) fn retained(&self) -> Option<Retained> {
        lock(&self.graph).store.retained()
    }

    #[inline]
    fn change<T>(&mut self, change: impl FnOnce(&mut Counted) -> T) -> T {
        let graph = self.graph.get_mut().unwrap_or_else(PoisonError::into_inner);
        let outcome = change(graph);
        self.bytes = graph.store.bytes();
        outcome
    }

    fn settled(&self) -> MutexGuard<'_, Counted> {
        let mut graph = lock(&self.graph);
        graph.settle();
        graph
    }
}

impl Serialize for Whole {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.settled().store.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Store::deserialize(deserializer).map(|store| Counted::from(store).into())
    }
}
