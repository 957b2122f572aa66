//! What the cache keeps of one graph: for each sampler its running estimate, and its last final one.

use std::mem;

use serde::Serialize;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{packing::RecordCodec, window::CachedWindow};
use crate::{
    graph::EstimateRecord,
    kafka::subscriber::EstimateHeading,
    limits::{MAX_CACHED_WINDOWS_AHEAD, MAX_SHOWN_SAMPLERS},
    pipeline::window::Windowing,
};

#[derive(Default)]
pub(super) struct CachedGraph {
    /// By sampler; then its open windows by their ends, the current one first; then its last closed one.
    estimates: Vec<CachedEstimate>,
    pub updated: i64,
    /// The [`partition_id`] of its latest estimate's source.
    pub partition: Option<u64>,
    pub summary: Summary,
}

/// Smaller than the topic's name, which very many graphs would repeat.
pub(super) fn partition_id(topic: &str, partition: i32) -> u64 {
    xxh3_64_with_seed(topic.as_bytes(), partition as u64)
}

struct CachedEstimate {
    sampler: Box<str>,
    window: Option<CachedWindow>,
    at: i64,
    summary: Summary,
    packed: Box<[u8]>,
}

/// What the list shows of a graph, and so what it is sorted by.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Summary {
    pub records: u64,
    pub edges: Option<f64>,
    pub triangles: Option<f64>,
    pub warned: bool,
}

/// A graph's latest estimates.
#[derive(Debug, Serialize)]
pub(crate) struct Entry {
    pub graph: String,
    /// Milliseconds since the Unix epoch.
    pub updated: i64,
    pub estimates: Vec<EstimateRecord>,
    #[serde(skip)]
    pub summary: Summary,
}

impl CachedGraph {
    pub(super) fn update(
        &mut self,
        record: &EstimateRecord,
        packed: Box<[u8]>,
        at: i64,
        windowing: Option<Windowing>,
    ) {
        let estimate = &record.estimate;
        let (sampler, window) = (estimate.sampler.as_str(), CachedWindow::of(record, at, windowing));
        let summary = Summary {
            records: estimate.records,
            edges: estimate.edges.map(|edges| edges.value),
            triangles: estimate.triangles.map(|triangles| triangles.value),
            warned: !estimate.warnings.is_empty(),
        };
        self.estimates.retain(|old| {
            *old.sampler != *sampler || window.zip(old.window).is_some_and(|(new, old)| !new.supersedes(old))
        });
        if self.estimates.len() >= 2 * MAX_SHOWN_SAMPLERS + MAX_CACHED_WINDOWS_AHEAD {
            let least_recent = (0..self.estimates.len()).min_by_key(|index| self.estimates[*index].at);
            self.estimates.remove(least_recent.unwrap_or(0));
        }
        let place = self.estimates.partition_point(|old| (&*old.sampler, old.window) < (sampler, window));
        self.estimates.reserve_exact(1);
        self.estimates.insert(place, CachedEstimate { sampler: sampler.into(), window, at, summary, packed });
        windowing.inspect(|windowing| self.find_current(sampler, *windowing));

        // Samplers publish together, and one may estimate what another can't.
        let both = |first: Summary, next: Summary| Summary {
            records: first.records,
            edges: first.edges.or(next.edges),
            triangles: first.triangles.or(next.triangles),
            warned: first.warned || next.warned,
        };
        self.summary = self.shown().map(|it| it.summary).reduce(both).unwrap_or_default();
        if at >= self.updated {
            self.updated = at;
            self.partition =
                record.source.as_ref().map(|source| partition_id(&source.topic, source.partition));
        }
    }

    /// Drops the open windows that event time has passed, which only late edges change, and all but a few that it
    /// has yet to reach.
    fn find_current(&mut self, sampler: &str, windowing: Windowing) {
        let first = self.estimates.partition_point(|it| *it.sampler < *sampler);
        let own = self.estimates[first..].iter().take_while(|it| *it.sampler == *sampler);
        let open = Vec::from_iter(own.filter_map(|it| it.window).filter(|window| !window.is_final));
        let passed =
            open.windows(2).take_while(|pair| pair[1].is_reached_while_open(pair[0], windowing)).count();
        let kept = open.len().min(passed + 1 + MAX_CACHED_WINDOWS_AHEAD);
        self.estimates.drain(first + kept..first + open.len());
        self.estimates.drain(first..first + passed);
    }

    /// A window in the future is shown only where there is nothing else.
    fn shown(&self) -> impl Iterator<Item = &CachedEstimate> {
        self.estimates.chunk_by(|a, b| a.sampler == b.sampler).flat_map(|own| {
            let closed = own.last().filter(|it| it.window.is_some_and(|window| window.is_final));
            let is_current =
                |window: CachedWindow| !window.is_final && (closed.is_none() || !window.is_future);
            own.first().filter(|it| it.window.is_none_or(is_current)).into_iter().chain(closed)
        })
    }

    /// The end of the first window that is shown.
    pub(super) fn current_end(&self) -> Option<i64> {
        Some(self.shown().next()?.window?.end)
    }

    /// Whether an estimate that is read out of its turn is worth taking. An app has so many `samplers` now.
    pub(super) fn lacks(&self, heading: &EstimateHeading, at: i64, samplers: usize) -> bool {
        let mut own = self.estimates.iter().filter(|it| *it.sampler == *heading.sampler).peekable();
        if own.peek().is_none() {
            return self.estimates.chunk_by(|a, b| a.sampler == b.sampler).count() < samplers;
        }
        let end = heading.window.as_ref().and_then(CachedWindow::end_of);
        own.all(|old| match old.window.zip(end) {
            Some((window, end)) if window.is_final => end > window.end,
            Some((window, end)) if heading.is_final || end != window.end => true,
            _ => old.at < at,
        })
    }

    pub(super) fn bytes(&self, name: &str) -> usize {
        if self.estimates.is_empty() {
            return 0;
        }
        let bytes =
            |it: &CachedEstimate| mem::size_of::<CachedEstimate>() + it.sampler.len() + it.packed.len();
        // Twice the slot, since a hash table may be half empty.
        2 * mem::size_of::<(String, Self)>() + name.len() + self.estimates.iter().map(bytes).sum::<usize>()
    }

    /// By sampler, and the running estimate before the final one.
    pub(super) fn entry(&self, name: &str, codec: &mut RecordCodec) -> Entry {
        let estimates = self.shown().filter_map(|it| codec.unpack(&it.packed)).collect();
        Entry { graph: name.to_owned(), updated: self.updated, estimates, summary: self.summary }
    }
}
