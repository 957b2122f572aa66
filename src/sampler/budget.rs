//! The budget of `profile` and `priority`: their memory, and the sizes that a SPEC pins.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{
    arguments::Arguments,
    degree_sketch::DegreeSizes,
    error::Error,
    options::{DEFAULT_MEMORY, Deletions, Options},
    stored_form::stored_form,
};
use crate::limits::{MAX_SAMPLE_SIZE, MIN_PROFILE_MEMORY};

/// What one of `vertices`, and the gate's share of one of `edges`, stand for.
const PIN_UNIT_BYTES: usize = 16;
const PIN_RANGE: std::ops::RangeInclusive<usize> = 16..=MAX_SAMPLE_SIZE;

/// Sizes that a SPEC fixes, in place of shares of the memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct PinnedSizes {
    pub edges: Option<usize>,
    pub vertices: Option<usize>,
}

impl PinnedSizes {
    pub(super) fn read(arguments: &mut Arguments) -> Result<Self, Error> {
        let range = format!("a whole number from {} to {}", PIN_RANGE.start(), PIN_RANGE.end());
        let mut size = |key| arguments.optional(key, &range, |size| PIN_RANGE.contains(size));
        Ok(Self { edges: size("edges")?, vertices: size("vertices")? })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    pub pins: PinnedSizes,
    /// `None` only beside pinned sizes.
    pub memory: Option<usize>,
    pub distinct: bool,
    pub keep_names: bool,
    /// The stored form of `priority` has no place for these two.
    pub expects_removals: bool,
    pub is_filtered: bool,
}

/// The bytes that a pinned size stands for.
pub(super) fn pinned(size: usize) -> usize {
    size.saturating_mul(PIN_UNIT_BYTES)
}

impl Budget {
    pub(super) fn new(pins: PinnedSizes, options: &Options) -> Result<Self, Error> {
        let Options { distinct, keep_names, deletions, is_filtered, .. } = *options;
        let expects_removals = deletions == Deletions::Edge;
        let mut budget = Self { pins, memory: None, distinct, keep_names, expects_removals, is_filtered };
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

    /// The gate gets at most `gate` bytes.
    pub(super) fn degree_sizes(&self, gate: usize) -> DegreeSizes {
        let (memory, PinnedSizes { edges, vertices }) = (self.memory.unwrap_or(usize::MAX), self.pins);
        // Whoever pins only the edges is after triangles, and a large degree sketch would slow them.
        let vertices = vertices.or(edges.map(|edges| (edges / 2).clamp(1024, 32_000 + edges / 32)));
        let degrees = vertices.map_or(memory / 7, |vertices| pinned(vertices).min(memory / 5)).min(256 << 20);
        DegreeSizes::new(edges.map_or(memory, pinned).min(gate).min(1 << 31), degrees)
    }

    pub(super) fn serialize_whole<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        (self, self.expects_removals, self.is_filtered).serialize(to)
    }

    pub(super) fn deserialize_whole<'de, D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (budget, expects_removals, is_filtered) = Deserialize::deserialize(from)?;
        Ok(Self { expects_removals, is_filtered, ..budget })
    }

    pub(super) fn is_valid(&self) -> bool {
        [self.pins.edges, self.pins.vertices].iter().flatten().all(|size| PIN_RANGE.contains(size))
            && self.memory.map_or(self.pins.edges.is_some(), |memory| memory >= MIN_PROFILE_MEMORY)
    }
}

stored_form! {
    struct Budget {
        pins: PinnedSizes,
        memory: Option<usize>,
        distinct: bool,
        keep_names: bool,
        #[serde(skip)]
        expects_removals: bool,
        #[serde(skip)]
        is_filtered: bool,
    }

    struct PinnedSizes {
        edges: Option<usize>,
        vertices: Option<usize>,
    }
}
