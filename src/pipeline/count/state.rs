//! One graph in one window, with its samplers.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{
    engine::{
        state::{GraphKey, StoredChunks},
        stored_settings::StoredSettings,
    },
    graph::Edges,
    sampler::{Error, Sampler, Spec},
    stored::{self, Unreadable},
};

/// What a slot and each sampler cost besides the method's own state. They are fixed, and not taken
/// from `size_of`, because they decide when graphs shrink, and a replay must decide the same.
const GRAPH_BYTES: usize = 256;
const SAMPLER_BYTES: usize = 96;

pub(crate) struct GraphState {
    pub(crate) key: GraphKey,
    pub(crate) counters: Counters,
    /// In the order of the rules; each starts with its first edge.
    pub(crate) samplers: Box<[Option<SamplerState>]>,
    pub(crate) is_unpublished: bool,
    pub(crate) is_unsaved: bool,
    /// The checkpoint under way needs this slot as it is now.
    pub(crate) is_due: bool,
    pub(crate) saved: Option<StoredChunks>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Counters {
    /// Of the last record.
    pub offset: i64,
    pub edges: u64,
    /// Edges with the record's key at one end.
    pub at_key: u64,
    pub late: u64,
    pub deletions: u64,
    pub refused: u64,
}

impl Counters {
    /// A stray bad record is routine. Many mean that a producer has changed.
    pub(crate) fn lacks_much(&self) -> bool {
        self.refused >= 10 && self.refused > self.edges / 100
    }
}

pub(crate) struct SamplerState {
    pub sampler: Sampler,
    pub history: SamplerHistory,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct SamplerHistory {
    pub since: i64,
    /// The graph had edges before this sampler was added to the settings.
    pub joined_late: bool,
    /// Its budget, if the partition's limit has cut it.
    pub shrunk_to: Option<usize>,
}

#[derive(Serialize, Deserialize)]
struct StoredSampler {
    history: SamplerHistory,
    #[serde(with = "stored::bytes")]
    state: Vec<u8>,
}

impl GraphState {
    pub(crate) fn new(key: GraphKey, settings: &StoredSettings) -> Self {
        let samplers = settings.samplers.iter().map(|_| None).collect();
        let counters = Counters::default();
        Self { key, counters, samplers, is_unpublished: false, is_unsaved: false, is_due: false, saved: None }
    }

    /// An error comes with the index of the sampler that had it.
    #[inline]
    pub(crate) fn add(
        &mut self,
        edges: &Edges,
        offsets: RangeInclusive<i64>,
        settings: &StoredSettings,
    ) -> Result<(), (usize, Error)> {
        for (index, entry) in self.samplers.iter_mut().enumerate() {
            let running = match entry {
                Some(running) => running,
                None => entry.insert(SamplerState {
                    sampler: Sampler::new(&settings.samplers[index], &settings.options())
                        .map_err(|e| (index, e))?,
                    history: SamplerHistory {
                        since: *offsets.start(),
                        joined_late: self.counters.edges > 0,
                        shrunk_to: None,
                    },
                }),
            };
            let added = if edges.len() == 1 {
                let (source, target) = edges.get(0);
                running.sampler.add(source, target)
            } else {
                running.sampler.add_all(edges.iter())
            };
            added.map_err(|error| (index, error))?;
        }
        self.counters.edges = self.counters.edges.saturating_add(edges.len() as u64);
        self.counters.offset = *offsets.end();
        Ok(())
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        let samplers: usize = self.samplers.iter().flatten().map(|running| running.sampler.bytes()).sum();
        self.overhead() + samplers
    }

    /// The most that `bytes` can grow to.
    #[inline]
    pub(crate) fn ceiling(&self, settings: &StoredSettings) -> usize {
        let cut = |entry: &Option<SamplerState>| entry.as_ref().and_then(|running| running.history.shrunk_to);
        let budgets = self.samplers.iter().map(|entry| cut(entry).unwrap_or(settings.memory_per_graph));
        budgets.fold(self.overhead(), usize::saturating_add)
    }

    fn overhead(&self) -> usize {
        GRAPH_BYTES + self.key.graph.len() + SAMPLER_BYTES * self.samplers.len()
    }

    /// Drops the samplers that `new` doesn't list, and gives the rest its budget if a limit has changed.
    pub(crate) fn adopt(&mut self, old: &StoredSettings, new: &StoredSettings) -> Result<(), (usize, Error)> {
        let mut carry = |spec| self.samplers[old.samplers.iter().position(|known| known == spec)?].take();
        self.samplers = new.samplers.iter().map(&mut carry).collect();
        if (old.memory_per_graph, old.memory_per_partition)
            == (new.memory_per_graph, new.memory_per_partition)
        {
            return Ok(());
        }
        for (index, running) in self.samplers.iter_mut().enumerate() {
            if let Some(SamplerState { sampler, history }) = running {
                sampler.resize(new.memory_per_graph).map_err(|error| (index, error))?;
                history.shrunk_to = None;
            }
        }
        Ok(())
    }

    pub(crate) fn save(&self) -> Vec<u8> {
        let store = |running: &SamplerState| {
            let mut state = Vec::with_capacity(running.sampler.bytes());
            running.sampler.save(&mut state);
            StoredSampler { history: running.history, state }
        };
        let samplers: Vec<_> = self.samplers.iter().map(|entry| entry.as_ref().map(store)).collect();
        stored::encode(&(self.counters, samplers))
    }

    pub(crate) fn restore(
        key: GraphKey,
        settings: &StoredSettings,
        state: &[u8],
    ) -> Result<Self, Unreadable> {
        let (counters, samplers): (Counters, Vec<Option<StoredSampler>>) = stored::decode(state)?;
        if samplers.len() != settings.samplers.len() || (key.window.is_some() && settings.window.is_none()) {
            return Err(Unreadable("a graph doesn't match the settings stored with it".into()));
        }
        let restore = |(entry, spec): (Option<StoredSampler>, &Spec)| {
            let Some(StoredSampler { history, state }) = entry else { return Ok(None) };
            Ok(Some(SamplerState { sampler: Sampler::restore(spec, &state)?, history }))
        };
        let samplers =
            samplers.into_iter().zip(&settings.samplers).map(restore).collect::<Result<_, Unreadable>>()?;
        Ok(Self { counters, samplers, ..Self::new(key, settings) })
    }

    pub(crate) fn offset(&self) -> i64 {
        self.counters.offset
    }

    pub(crate) fn into_samplers(self, settings: &StoredSettings) -> Vec<(Spec, Sampler)> {
        let entries = settings.samplers.iter().zip(self.samplers);
        entries.filter_map(|(spec, entry)| Some((spec.clone(), entry?.sampler))).collect()
    }
}
