//! One graph in one window, with its samplers.

use std::ops::{Range, RangeInclusive};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::{
    graph::Edges,
    pipeline::{
        report::{Counters, SamplerHistory},
        settings::CountSettings,
    },
    sampler::{Error, Sampler},
};

/// What a graph and each sampler cost besides the method's own state. They are fixed, and not taken
/// from `size_of`, because they decide when graphs shrink, and a replay must decide the same.
const GRAPH_BYTES: usize = 256;
const SAMPLER_BYTES: usize = 96;

/// One graph in one window.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GraphKey {
    pub window: Option<i64>,
    pub graph: Box<str>,
}

impl GraphKey {
    /// The same on every machine.
    pub(crate) fn fingerprint(&self, generation: u64) -> u64 {
        let seed = generation.rotate_left(48) ^ self.window.unwrap_or(i64::MIN) as u64;
        xxh3_64_with_seed(self.graph.as_bytes(), seed)
    }
}

pub(crate) struct GraphState {
    pub key: GraphKey,
    pub counters: Counters,
    /// In the order of the settings; each starts with its first edge.
    pub samplers: Box<[Option<SamplerState>]>,
    /// Its figures have changed since they were last reported.
    pub(super) has_changed: bool,
}

pub(crate) struct SamplerState {
    pub sampler: Sampler,
    pub history: SamplerHistory,
}

/// An error, and the index of the sampler that had it.
pub(super) type SamplerFailure = (usize, Error);

impl GraphState {
    pub(crate) fn new(key: GraphKey, counters: Counters, samplers: Box<[Option<SamplerState>]>) -> Self {
        Self { key, counters, samplers, has_changed: false }
    }

    /// `offsets` are those of the records that the edges came in.
    #[inline]
    pub(super) fn add(
        &mut self,
        edges: &Edges,
        run: Range<usize>,
        offsets: RangeInclusive<i64>,
        settings: &CountSettings,
    ) -> Result<(), SamplerFailure> {
        for (index, entry) in self.samplers.iter_mut().enumerate() {
            let state = match entry {
                Some(state) => state,
                None => entry.insert(SamplerState {
                    sampler: settings.new_sampler(index).map_err(|error| (index, error))?,
                    history: SamplerHistory {
                        since: *offsets.start(),
                        joined_late: self.counters.edges > 0,
                        shrunk_to: None,
                    },
                }),
            };
            let added = if run.len() == 1 {
                let (source, target) = edges.get(run.start);
                state.sampler.add(source, target)
            } else {
                state.sampler.add_all(edges.range(run.clone()))
            };
            added.map_err(|error| (index, error))?;
        }
        self.counters.edges = self.counters.edges.saturating_add(run.len() as u64);
        self.counters.offset = *offsets.end();
        Ok(())
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let samplers: usize = self.samplers.iter().flatten().map(|state| state.sampler.bytes()).sum();
        self.overhead() + samplers
    }

    /// The most that `bytes` can grow to.
    #[inline]
    pub(super) fn ceiling(&self, settings: &CountSettings) -> usize {
        let cut = |entry: &Option<SamplerState>| entry.as_ref().and_then(|state| state.history.shrunk_to);
        let budgets = self.samplers.iter().map(|entry| cut(entry).unwrap_or(settings.budget()));
        budgets.fold(self.overhead(), usize::saturating_add)
    }

    fn overhead(&self) -> usize {
        GRAPH_BYTES + self.key.graph.len() + SAMPLER_BYTES * self.samplers.len()
    }

    /// Drops the samplers that `new` doesn't list, and gives the rest its method and its budget if those have changed.
    pub(super) fn adopt(&mut self, old: &CountSettings, new: &CountSettings) -> Result<(), SamplerFailure> {
        let mut carry = |spec| self.samplers[old.samplers.iter().position(|known| known == spec)?].take();
        self.samplers = new.samplers.iter().map(&mut carry).collect();
        if old.profile_is_priority && !new.profile_is_priority {
            for (entry, spec) in self.samplers.iter_mut().zip(&new.samplers) {
                entry.iter_mut().for_each(|state| state.sampler.move_to_profile(spec));
            }
        }
        if (old.budget(), old.memory_limit) == (new.budget(), new.memory_limit) {
            return Ok(());
        }
        for (index, entry) in self.samplers.iter_mut().enumerate() {
            if let Some(SamplerState { sampler, history }) = entry {
                sampler.resize(new.budget()).map_err(|error| (index, error))?;
                history.shrunk_to = None;
            }
        }
        Ok(())
    }
}
