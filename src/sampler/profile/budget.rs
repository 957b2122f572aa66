//! How a profile's memory is shared among its parts.

use serde::{Deserialize, Serialize};

use super::{OWN_BYTES, head::Head, payload::Mark};
use crate::{
    limits::{MAX_SAMPLE_SIZE, MIN_PROFILE_MEMORY},
    sampler::{DEFAULT_MEMORY, Error, Options, exact_graph::Limit, spec::Arguments},
};

/// What one of `vertices`, and the gate's share of one of `edges`, stand for.
const PIN_UNIT_BYTES: usize = 16;
const PIN_RANGE: std::ops::RangeInclusive<usize> = 16..=MAX_SAMPLE_SIZE;

/// Sizes that a SPEC fixes, in place of shares of the memory.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::sampler) struct Pins {
    edges: Option<usize>,
    vertices: Option<usize>,
}

impl Pins {
    pub(super) fn read(arguments: &mut Arguments) -> Result<Self, Error> {
        let range = format!("a whole number from {} to {}", PIN_RANGE.start(), PIN_RANGE.end());
        let mut size = |key| arguments.optional(key, &range, |size| PIN_RANGE.contains(size));
        Ok(Self { edges: size("edges")?, vertices: size("vertices")? })
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Budget {
    pins: Pins,
    /// `None` only beside pinned sizes.
    memory: Option<usize>,
    pub distinct: bool,
    pub keep_names: bool,
}

/// The bytes of each part but the edge sample, which takes what is left.
pub(super) struct Shares {
    pub gate: usize,
    pub head: usize,
    pub tail: usize,
    pub roster: usize,
    /// How far long names may stretch the roster.
    pub roster_limit: usize,
    pub covariances: usize,
}

/// The most that the edge sample may hold.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Capacity {
    pub bytes: usize,
    pub edges: usize,
}

impl Budget {
    pub(super) fn new(pins: Pins, options: &Options) -> Result<Self, Error> {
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

    /// The whole graph leaves some memory free, for the sketches and its edges' marks are made beside it.
    #[inline]
    pub(super) fn whole_limit(&self) -> Limit {
        let Capacity { bytes, edges } = self.capacity(self.memory.map_or(0, |memory| memory / 6));
        Limit { bytes, edges, reserve: 2 * size_of::<Mark>() }
    }

    /// What is left for edges when `taken` bytes are spoken for.
    #[inline]
    pub(super) fn capacity(&self, taken: usize) -> Capacity {
        let bytes = self.memory.map_or(usize::MAX, |memory| memory.saturating_sub(OWN_BYTES + taken));
        Capacity { bytes, edges: self.pins.edges.unwrap_or(usize::MAX) }
    }

    pub(super) fn shares(&self) -> Shares {
        let memory = self.memory.unwrap_or(usize::MAX);
        let pinned = |size: usize| size.saturating_mul(PIN_UNIT_BYTES);
        let Pins { edges, vertices } = self.pins;
        // Whoever pins only the edges is after triangles, and a large degree sketch would slow them.
        let vertices = vertices.or(edges.map(|edges| (edges / 2).clamp(1024, 32_000 + edges / 32)));
        let degrees = vertices.map_or(memory / 7, |vertices| pinned(vertices).min(memory / 5)).min(256 << 20);
        let head = (degrees / 5 * 2).min(Head::MAX_BYTES);
        // With pinned edges, the small parts are sized as for a budget that would hold as many.
        let scale = edges.map_or(memory, |edges| pinned(edges).saturating_mul(8).max(256 << 10).min(memory));
        let roster = (scale / 40).max((scale / 10).min(6 << 10)).min(128 << 10);
        Shares {
            gate: edges.map_or(memory, pinned).min(memory / 5).min(1 << 31),
            head,
            tail: degrees - head,
            roster,
            roster_limit: roster.max((memory / 128).min(256 << 10)),
            covariances: (scale / 64).clamp(1 << 10, 64 << 10),
        }
    }

    pub(super) fn is_sound(&self) -> bool {
        [self.pins.edges, self.pins.vertices].iter().flatten().all(|size| PIN_RANGE.contains(size))
            && self.memory.map_or(self.pins.edges.is_some(), |memory| memory >= MIN_PROFILE_MEMORY)
    }
}
