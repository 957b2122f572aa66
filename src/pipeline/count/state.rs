//! One graph in one window, with its samplers.

use std::ops::RangeInclusive;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::steps::Steps;
use crate::{
    alerts::Detector,
    pipeline::{
        report::{Counters, SamplerHistory},
        settings::CountSettings,
        window::Windowing,
    },
    sampler::{Error, Floors, Lifetime, Sampler},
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
    /// In place of a window, for a graph's detector. No window starts so late.
    pub(crate) const DETECTOR: Option<i64> = Some(i64::MAX);

    #[inline]
    pub(crate) fn is_detector(&self) -> bool {
        self.window == Self::DETECTOR
    }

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
    /// Where windows overlap, the key has none, and this has them all.
    pub steps: Option<Box<Steps>>,
    /// Under the key of a detector, which has no samplers.
    pub detector: Option<Box<Detector>>,
    /// Its figures have changed since they were last reported.
    pub(super) has_changed: bool,
}

pub(crate) struct SamplerState {
    pub sampler: Sampler,
    pub history: SamplerHistory,
}

/// Where in the stream some changes are.
pub(super) struct Position {
    /// Of the records that they came in.
    pub offsets: RangeInclusive<i64>,
    /// Where windows overlap, those that they are for.
    pub steps: Option<(Windowing, Lifetime)>,
    pub first_open: i64,
}

/// An error, and the index of the sampler that had it.
pub(super) type SamplerFailure = (usize, Error);

impl GraphState {
    pub(crate) fn new(key: GraphKey, counters: Counters, samplers: Box<[Option<SamplerState>]>) -> Self {
        Self { key, counters, samplers, steps: None, detector: None, has_changed: false }
    }

    pub(crate) fn of_detector(graph: &str, detector: Detector) -> Self {
        let key = GraphKey { window: GraphKey::DETECTOR, graph: graph.into() };
        Self { detector: Some(Box::new(detector)), ..Self::new(key, Counters::default(), Box::default()) }
    }

    /// `add` gives a sampler so many `edges`.
    #[inline]
    pub(super) fn add(
        &mut self,
        edges: usize,
        position: &Position,
        settings: &CountSettings,
        add: impl Fn(&mut Sampler) -> Result<(), Error>,
    ) -> Result<(), SamplerFailure> {
        for (index, entry) in self.samplers.iter_mut().enumerate().filter(|(_, entry)| entry.is_none()) {
            let mut sampler = settings.new_sampler(index).map_err(|error| (index, error))?;
            if position.steps.is_some() {
                sampler.start_at(position.first_open);
            }
            let (since, joined_late) = (*position.offsets.start(), self.counters.edges > 0);
            *entry = Some(SamplerState {
                sampler,
                history: SamplerHistory { since, joined_late, shrunk_to: None },
            });
        }
        self.counters.edges = self.counters.edges.saturating_add(edges as u64);
        self.counters.offset = *position.offsets.end();
        self.change(position, add)
    }

    /// A sampler that needs every edge can only have been added since the floors were given. It begins again.
    pub(super) fn count_dropped(
        &mut self,
        floors: &Floors,
        edges: u64,
        position: &Position,
        settings: &CountSettings,
    ) -> Result<(), SamplerFailure> {
        let count = |sampler: &mut Sampler| {
            sampler.count_dropped(floors, edges);
            Ok(())
        };
        match edges {
            0 => self.change(position, count)?,
            _ => self.add(edges as usize, position, settings, count)?,
        }
        self.samplers.iter_mut().for_each(|entry| _ = entry.take_if(|state| !state.sampler.takes_counts()));
        Ok(())
    }

    /// Changes the samplers that have begun.
    #[inline]
    pub(super) fn change(
        &mut self,
        position: &Position,
        change: impl Fn(&mut Sampler) -> Result<(), Error>,
    ) -> Result<(), SamplerFailure> {
        for (index, state) in self.samplers.iter_mut().enumerate() {
            let Some(SamplerState { sampler, .. }) = state else { continue };
            if let Some((windowing, lifetime)) = position.steps {
                self.steps.get_or_insert_default().note(windowing, lifetime);
                sampler.set_lifetime(lifetime);
            }
            change(sampler).map_err(|error| (index, error))?;
        }
        Ok(())
    }

    /// Counts deletions, and records that were turned away.
    #[inline]
    pub(super) fn count(&mut self, counts: [u64; 2], position: &Position) {
        let Counters { deletions, more, .. } = &mut self.counters;
        match position.steps {
            _ if counts == [0; 2] => {}
            Some((_, lifetime)) => {
                self.steps.get_or_insert_default().counts.add(lifetime, counts, position.first_open)
            }
            None => {
                *deletions = deletions.saturating_add(counts[0]);
                more.filtered = more.filtered.saturating_add(counts[1]);
            }
        }
    }

    /// With the counts of one of its overlapping windows.
    pub(super) fn counters_of(&self, window: Option<i64>) -> Counters {
        let mut counters = self.counters;
        if let Some((steps, window)) = self.steps.as_ref().zip(window) {
            let [deletions, filtered] = steps.counts.of(window);
            counters.deletions = counters.deletions.saturating_add(deletions);
            counters.more.filtered = counters.more.filtered.saturating_add(filtered);
        }
        counters
    }

    pub(super) fn has_samplers(&self) -> bool {
        self.samplers.iter().any(Option::is_some)
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        let samplers: usize = self.samplers.iter().flatten().map(|state| state.sampler.bytes()).sum();
        self.overhead() + samplers + self.detector.as_ref().map_or(0, |detector| detector.bytes())
    }

    /// The most that `bytes` can grow to. `known` may have a lower bound for a sampler than its budget.
    #[inline]
    pub(super) fn ceiling(
        &self,
        settings: &CountSettings,
        known: impl Fn(&Sampler) -> Option<usize>,
    ) -> usize {
        let cut = |entry: &Option<SamplerState>| {
            entry.as_ref().and_then(|state| known(&state.sampler).or(state.history.shrunk_to))
        };
        let budgets = self.samplers.iter().map(|entry| cut(entry).unwrap_or(settings.budget()));
        // The counts of very many steps may pass a small budget.
        let steps =
            settings.overlapping().map_or(0, |_| self.bytes() + GRAPH_BYTES * (1 + self.samplers.len()));
        budgets.fold(self.overhead() + steps, usize::saturating_add)
    }

    fn overhead(&self) -> usize {
        GRAPH_BYTES
            + self.key.graph.len()
            + SAMPLER_BYTES * self.samplers.len()
            + self.steps.as_ref().map_or(0, |steps| steps.bytes())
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
        for SamplerState { sampler, .. } in self.samplers.iter_mut().flatten() {
            sampler.set_filtered(new.options.is_filtered);
            // What is stored was made under the old settings.
            sampler.stop_changelog();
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
