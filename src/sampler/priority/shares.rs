//! How `priority`'s memory is shared among its parts.

use super::{OWN_BYTES, payload::SamplePayload};
use crate::sampler::{
    budget::{Budget, pinned},
    degree_sketch::DegreeSizes,
    exact_graph::SizeLimit,
    store::Payload,
};

/// The bytes of each part but the edge sample, which takes what is left.
pub(super) struct Shares {
    pub degrees: DegreeSizes,
    pub candidates: usize,
    /// How far long names may stretch the list of candidates.
    pub candidates_limit: usize,
    pub covariances: usize,
}

/// The most that the edge sample may hold.
#[derive(Clone, Copy, Default)]
pub(super) struct SampleLimit {
    pub bytes: usize,
    pub edges: usize,
}

/// The exact graph leaves some memory free, for the sketch and its edges' labels are made beside it.
#[inline]
pub(super) fn exact_limit(budget: &Budget) -> SizeLimit {
    let SampleLimit { bytes, edges } = sample_limit(budget, budget.memory.map_or(0, |memory| memory / 6));
    SizeLimit { bytes, edges, reserve: 2 * SamplePayload::LABEL_BYTES }
}

/// What is left for edges when `taken` bytes are spoken for.
#[inline]
pub(super) fn sample_limit(budget: &Budget, taken: usize) -> SampleLimit {
    let bytes = budget.memory.map_or(usize::MAX, |memory| memory.saturating_sub(OWN_BYTES + taken));
    SampleLimit { bytes, edges: budget.pins.edges.unwrap_or(usize::MAX) }
}

pub(super) fn of(budget: &Budget) -> Shares {
    let (memory, edges) = (budget.memory.unwrap_or(usize::MAX), budget.pins.edges);
    // With pinned edges, the small parts are sized as for a budget that would hold as many.
    let scale = edges.map_or(memory, |edges| pinned(edges).saturating_mul(8).max(256 << 10).min(memory));
    let candidates = (scale / 40).max((scale / 10).min(6 << 10)).min(128 << 10);
    Shares {
        degrees: budget.degree_sizes(memory / 5),
        candidates,
        candidates_limit: candidates.max((memory / 128).min(256 << 10)),
        covariances: (scale / 64).clamp(1 << 10, 64 << 10),
    }
}
