//! A graph with nothing dropped, and its true figures: all of `exact`, and the start of `profile` and `priority`.

mod backlog;
mod counter;
mod dynamic;
mod estimate;
mod nodes;

use std::{
    collections::BTreeSet,
    ops::{Deref, DerefMut},
    sync::{Mutex, MutexGuard, PoisonError},
};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use self::{backlog::Backlog, estimate::Losses};
pub(super) use self::{counter::TriangleCounter, dynamic::DynamicGraph};
use super::{
    method::{BATCH, Retained},
    store::GraphStore,
};
use crate::{
    graph::{Edge, Estimate, Node, NodeCounts, NodeId},
    lock::lock,
};

pub(super) struct ExactGraph {
    /// A read may have to catch up on the counting. Adding edges takes no lock.
    parts: Mutex<Parts>,
    bytes: usize,
}

struct Parts {
    graph: TriangleCounter,
    backlog: Option<Box<Backlog>>,
}

impl Parts {
    #[inline]
    fn finish_backlog(&mut self) {
        if let Some(backlog) = self.backlog.take() {
            backlog.finish(&mut self.graph);
        }
    }
}

/// The graph with all its edges.
struct Locked<'a>(MutexGuard<'a, Parts>);

impl Deref for Locked<'_> {
    type Target = TriangleCounter;

    fn deref(&self) -> &TriangleCounter {
        &self.0.graph
    }
}

impl DerefMut for Locked<'_> {
    fn deref_mut(&mut self) -> &mut TriangleCounter {
        &mut self.0.graph
    }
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
        Self { bytes: graph.store.bytes(), parts: Mutex::new(Parts { graph, backlog: None }) }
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
        graph.expect_one_read();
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

    /// For one that has no budget. Until it is next read or otherwise changed, it takes edges faster, and doesn't count
    /// their repeats. Its bytes then depend on when that is.
    pub(super) fn expect_one_read(&mut self) {
        self.parts.get_mut().unwrap_or_else(PoisonError::into_inner).backlog.get_or_insert_default();
    }

    /// Adds edges until one doesn't fit. Returns how many of them were repeats, and where it stopped.
    pub(super) fn add(&mut self, edges: &[Edge], limit: SizeLimit) -> (u64, Option<Overflow>) {
        let parts = self.parts.get_mut().unwrap_or_else(PoisonError::into_inner);
        let (mut repeats, mut overflow) = (0, None);
        for (start, edges) in (0..).step_by(BATCH).zip(edges.chunks(BATCH)) {
            if let Some(backlog) =
                parts.backlog.as_mut().filter(|_| parts.graph.store.edges() >= backlog::LEAST_EDGES)
            {
                if backlog.add(&mut parts.graph, edges) {
                    continue;
                }
                parts.finish_backlog();
            }
            let (more, stop) = match edges.len() {
                ..=8 => parts.graph.add::<8>(edges, limit),
                _ => parts.graph.add::<BATCH>(edges, limit),
            };
            (repeats, overflow) = (repeats + more, stop.map(|stop| Overflow { at: start + stop.at, ..stop }));
            if overflow.is_some() {
                break;
            }
        }
        self.bytes = parts.graph.store.bytes() + parts.backlog.as_deref().map_or(0, Backlog::bytes);
        (repeats, overflow)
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
        self.locked().store.least_bytes()
    }

    /// `bytes` is the owner's whole size.
    pub(super) fn estimate(&self, bytes: usize) -> Estimate {
        self.recounted().estimate(bytes, &Losses::default())
    }

    pub(super) fn node(&self, id: NodeId) -> NodeCounts {
        self.locked().node(id, &BTreeSet::new())
    }

    pub(super) fn for_each_node(&self, visit: &mut dyn FnMut(Node, NodeCounts)) {
        self.recounted().for_each_node(&Losses::default(), visit);
    }

    pub(super) fn retained(&self) -> Option<Retained> {
        let retained = self.locked().store.retained()?;
        Some(Retained { chances: Some(vec![1.0; retained.edges.len()]), ..retained })
    }

    #[inline]
    fn change<T>(&mut self, change: impl FnOnce(&mut TriangleCounter) -> T) -> T {
        let parts = self.parts.get_mut().unwrap_or_else(PoisonError::into_inner);
        parts.finish_backlog();
        let outcome = change(&mut parts.graph);
        self.bytes = parts.graph.store.bytes();
        outcome
    }

    fn locked(&self) -> Locked<'_> {
        let mut parts = lock(&self.parts);
        parts.finish_backlog();
        Locked(parts)
    }

    fn recounted(&self) -> Locked<'_> {
        let mut graph = self.locked();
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
