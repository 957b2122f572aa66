//! A graph with nothing dropped, and its true figures: all of `exact`, and the start of `profile` and `priority`.

mod counter;
mod dynamic;
mod estimate;

use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::estimate::Losses;
pub(super) use self::{counter::TriangleCounter, dynamic::DynamicGraph};
use super::{
    method::{BATCH, Retained},
    store::GraphStore,
};
use crate::{
    graph::{Edge, Estimate},
    lock::lock,
};

pub(super) struct ExactGraph {
    /// A read may have to catch up on the counting. Adding edges takes no lock.
    graph: Mutex<TriangleCounter>,
    bytes: usize,
}

/// The most that an exact graph may hold.
#[derive(Clone, Copy)]
pub(super) struct SizeLimit {
    pub bytes: usize,
    pub edges: usize,
    /// Of `bytes`, what must stay free for each edge held.
    pub reserve: usize,
}

/// The place in a batch of a new edge that was not taken, and the bytes with which it would have been.
pub(super) struct Overflow {
    pub at: usize,
    pub needed: usize,
}

impl From<TriangleCounter> for ExactGraph {
    fn from(graph: TriangleCounter) -> Self {
        Self { bytes: graph.store.bytes(), graph: Mutex::new(graph) }
    }
}

impl ExactGraph {
    pub(super) fn new() -> Self {
        TriangleCounter::default().into()
    }

    /// Of all the edges that `edges` adds, for one reading.
    pub(super) fn of<'a>(edges: impl FnOnce(&mut dyn FnMut(Edge<'a>))) -> Self {
        let (mut graph, mut batch) = (Self::new(), Vec::with_capacity(BATCH));
        let limit = SizeLimit { bytes: usize::MAX, edges: usize::MAX, reserve: 0 };
        edges(&mut |edge| {
            batch.push(edge);
            if batch.len() == BATCH {
                graph.add(&batch, limit);
                batch.clear();
            }
        });
        graph.add(&batch, limit);
        graph.shrink_to_fit();
        graph
    }

    /// Adds edges until one doesn't fit. Returns how many of them were repeats, and where it stopped.
    pub(super) fn add(&mut self, edges: &[Edge], limit: SizeLimit) -> (u64, Option<Overflow>) {
        self.change(|graph| {
            let mut repeats = 0;
            for (start, edges) in (0..).step_by(BATCH).zip(edges.chunks(BATCH)) {
                let (more, overflow) = match edges.len() {
                    ..=8 => graph.add::<8>(edges, limit),
                    _ => graph.add::<BATCH>(edges, limit),
                };
                repeats += more;
                if let Some(overflow) = overflow {
                    return (repeats, Some(Overflow { at: start + overflow.at, ..overflow }));
                }
            }
            (repeats, None)
        })
    }

    /// Gives back all memory that holds nothing.
    pub(super) fn shrink_to_fit(&mut self) {
        self.change(TriangleCounter::shrink_to_fit);
    }

    /// Leaves it empty.
    pub(super) fn take(&mut self) -> TriangleCounter {
        self.change(|graph| {
            graph.recount();
            std::mem::take(graph)
        })
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// What it would take after [`shrink_to_fit`](Self::shrink_to_fit).
    pub(super) fn least_bytes(&self) -> usize {
        lock(&self.graph).store.least_bytes()
    }

    /// `bytes` is the owner's whole size.
    pub(super) fn estimate(&self, bytes: usize) -> Estimate {
        self.recounted().estimate(bytes, &Losses::default())
    }

    pub(super) fn retained(&self) -> Option<Retained> {
        let retained = lock(&self.graph).store.retained()?;
        Some(Retained { chances: Some(vec![1.0; retained.edges.len()]), ..retained })
    }

    #[inline]
    fn change<T>(&mut self, change: impl FnOnce(&mut TriangleCounter) -> T) -> T {
        let graph = self.graph.get_mut().unwrap_or_else(PoisonError::into_inner);
        let outcome = change(graph);
        self.bytes = graph.store.bytes();
        outcome
    }

    fn recounted(&self) -> MutexGuard<'_, TriangleCounter> {
        let mut graph = lock(&self.graph);
        graph.recount();
        graph
    }
}

impl Serialize for ExactGraph {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.recounted().store.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for ExactGraph {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        GraphStore::deserialize(deserializer).map(|store| TriangleCounter::from(store).into())
    }
}
