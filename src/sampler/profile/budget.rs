//! How a profile's memory is shared among its parts.

use super::{OWN_BYTES, head::Head, payload::SamplePayload};
use crate::{
    limits::{MAX_SAMPLE_SIZE, MIN_PROFILE_MEMORY},
    sampler::{
        arguments::Arguments,
        error::Error,
        exact_graph::SizeLimit,
        options::{DEFAULT_MEMORY, Options},
        store::Payload,
    },
};

/// What one of `vertices`, and the gate's share of one of `edges`, stand for.
const PIN_UNIT_BYTES: usize = 16;
const PIN_RANGE: std::ops::RangeInclusive<usize> = 16..=MAX_SAMPLE_SIZE;

/// Sizes that a SPEC fixes, in place of shares of the memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::sampler) struct PinnedSizes {
    pub(super) edges: Option<usize>,
    pub(super) vertices: Option<usize>,
}

impl PinnedSizes {
    pub(super) fn read(arguments: &mut Arguments) -> Result<Self, Error> {
        let range = format!("a whole number from {} to {}", PIN_RANGE.start(), PIN_RANGE.end());
        let mut size = |key| arguments.optional(key, &range, |size| PIN_RANGE.contains(size));
        Ok(Self { edges: size("edges")?, vertices: size("vertices")? })
    }
}

pub(super) struct Budget {
    pub(super) pins: PinnedSizes,
    /// `None` only beside pinned sizes.
    pub(super) memory: Option<usize>,
    pub distinct: bool,
    pub keep_names: bool,
}

/// The bytes of each part but the edge sample, which takes what is left.
pub(super) struct Shares {
    pub gate: usize,
    pub head: usize,
    pub tail: usize,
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

impl Budget {
    pub(super) fn new(pins: PinnedSizes, options: &Options) -> Result<Self, Error> {
        let mut budget =
            Self { pins, memory: None, distinct: options.distinct, keep_names: options.keep_names };
        let default = DEFAULT_MEMORY + PIN_UNIT_BYTES * pins.vertices.unwrap_or(0);
        if let Some(memory) = options.memory.or(pins.edges.is_none().then_some(default)) {
            budget.set_memory(memory)?;
        }
        Ok(budget)
    }

    pub(super) fn set_memory(&mut self, memory: usize) -> Result<(), Error> {
        if memory < MIN_PROFILE_MEMORY {
            return Err(Error::Memory { needed: MIN_PROFILE_MEMORY, budget: memory });
        }
        self.memory = Some(memory);
        Ok(())
    }

    /// The exact graph leaves some memory free, for the sketch and its edges' labels are made beside it.
    #[inline]
    pub(super) fn exact_limit(&self) -> SizeLimit {
        let SampleLimit { bytes, edges } = self.sample_limit(self.memory.map_or(0, |memory| memory / 6));
        SizeLimit { bytes, edges, reserve: 2 * SamplePayload::LABEL_BYTES }
    }

    /// What is left for edges when `taken` bytes are spoken for.
    #[inline]
    pub(super) fn sample_limit(&self, taken: usize) -> SampleLimit {
        let bytes = self.memory.map_or(usize::MAX, |memory| memory.saturating_sub(OWN_BYTES + taken));
        SampleLimit { bytes, edges: self.pins.edges.unwrap_or(usize::MAX) }
    }

    pub(super) fn shares(&self) -> Shares {
        let memory = self.memory.unwrap_or(usize::MAX);
        let pinned = |size: usize| size.saturating_mul(PIN_UNIT_BYTES);
        let PinnedSizes { edges, vertices } = self.pins;
        // Whoever pins only the edges is after triangles, and a large degree sketch would slow them.
        let vertices = vertices.or(edges.map(|edges| (edges / 2).clamp(1024, 32_000 + edges / 32)));
        let degrees = vertices.map_or(memory / 7, |vertices| pinned(vertices).min(memory / 5)).min(256 << 20);
        let head = (degrees / 5 * 2).min(Head::MAX_BYTES);
        // With pinned edges, the small parts are sized as for a budget that would hold as many.
        let scale = edges.map_or(memory, |edges| pinned(edges).saturating_mul(8).max(256 << 10).min(memory));
        let candidates = (scale / 40).max((scale / 10).min(6 << 10)).min(128 << 10);
        Shares {
            gate: edges.map_or(memory, pinned).min(memory / 5).min(1 << 31),
            head,
            tail: degrees - head,
            candidates,
            candidates_limit: candidates.max((memory / 128).min(256 << 10)),
            covariances: (scale / 64).clamp(1 << 10, 64 << 10),
        }
    }

    pub(super) fn is_valid(&self) -> bool {
        [self.pins.edges, self.pins.vertices].iter().flatten().all(|size| PIN_RANGE.contains(size))
            && self.memory.map_or(self.pins.edges.is_some(), |memory| memory >= MIN_PROFILE_MEMORY)
    }
}
