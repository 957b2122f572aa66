//! The latest committed estimates of every graph, in bounded memory.

mod graph;
mod history;
mod packing;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::Mutex;

use hashbrown::HashMap;

pub(crate) use self::graph::{Entry, Order};
use self::{
    graph::CachedGraph,
    history::{Histories, Series},
    packing::RecordCodec,
};
use super::split::Split;
use crate::{graph::EstimateRecord, limits::MAX_ESTIMATE_CACHE_BYTES, lock::lock};

/// Written by the follower of the output topic, read by the HTTP server.
pub(crate) struct EstimateCache(Mutex<Contents>);

struct Contents {
    by_name: HashMap<String, CachedGraph>,
    histories: Histories,
    codec: RecordCodec,
    budget: usize,
    bytes: usize,
    totals: CacheSummary,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CacheSummary {
    pub graphs: usize,
    /// Graphs whose key is in more than one partition.
    pub split: usize,
    /// Graphs dropped to stay within the budget.
    pub forgotten: u64,
    /// Why the cache may be out of date.
    pub behind: Option<String>,
}

impl EstimateCache {
    pub(crate) fn new() -> Self {
        Self::with_budget(MAX_ESTIMATE_CACHE_BYTES)
    }

    fn with_budget(budget: usize) -> Self {
        Self(Mutex::new(Contents {
            by_name: HashMap::new(),
            histories: Histories::default(),
            codec: RecordCodec::new(),
            budget,
            bytes: 0,
            totals: CacheSummary::default(),
        }))
    }

    /// Takes an estimate that was published at `at` milliseconds since the Unix epoch.
    pub(crate) fn post(&self, record: &EstimateRecord, at: i64, split: Option<&Split>) {
        let graphs = &mut *lock(&self.0);
        graphs.histories.add(record, at);
        let packed = graphs.codec.pack(record);
        let name = record.graph.as_str();
        let graph = graphs.by_name.entry_ref(name).or_default();
        graphs.bytes -= graph.bytes(name);
        graphs.totals.split -= usize::from(graph.split.is_some());
        graph.update(record, packed, at, split);
        graphs.bytes += graph.bytes(name);
        graphs.totals.split += usize::from(graph.split.is_some());
        if graphs.bytes > graphs.budget {
            graphs.forget_least_recent();
        }
    }

    /// Whether the cache lacks a graph, or has only what was published before `at`.
    pub(crate) fn is_news(&self, graph: &str, at: i64) -> bool {
        let graphs = lock(&self.0);
        // A full cache would only trade a newer graph for this one.
        graphs.by_name.get(graph).map_or(graphs.totals.forgotten == 0, |graph| graph.updated < at)
    }

    /// Drops the graphs that have had no estimate since `at`.
    pub(crate) fn expire(&self, at: i64) {
        lock(&self.0).remove_if(|graph| graph.updated < at);
    }

    /// Says why the cache may be out of date, or that it isn't.
    pub(crate) fn set_behind(&self, reason: Option<String>) {
        lock(&self.0).totals.behind = reason;
    }

    pub(crate) fn totals(&self) -> CacheSummary {
        let graphs = lock(&self.0);
        CacheSummary { graphs: graphs.by_name.len(), ..graphs.totals.clone() }
    }

    /// How many names contain `search`, in either case, and one page of them.
    pub(crate) fn list(
        &self,
        search: &str,
        order: Order,
        offset: usize,
        limit: usize,
    ) -> (usize, Vec<Entry>) {
        let Contents { by_name, codec, .. } = &mut *lock(&self.0);
        let search = search.to_lowercase();
        let mut found: Vec<_> = by_name.iter().filter(|(name, _)| contains(name, &search)).collect();
        let matched = found.len();
        // A name typed in full comes first, or a short one might never be reached.
        let compare = |a: &(&String, &CachedGraph), b: &(&String, &CachedGraph)| {
            let typed = |name: &str| name.eq_ignore_ascii_case(&search);
            typed(b.0).cmp(&typed(a.0)).then_with(|| order.compare(a.1, b.1)).then_with(|| a.0.cmp(b.0))
        };
        let end = offset.saturating_add(limit);
        if end < matched {
            found.select_nth_unstable_by(end, compare);
            found.truncate(end);
        }
        found.sort_unstable_by(compare);
        (matched, found.iter().skip(offset).map(|(name, graph)| graph.entry(name, codec)).collect())
    }

    pub(crate) fn latest(&self, name: &str) -> Option<Entry> {
        let Contents { by_name, codec, .. } = &mut *lock(&self.0);
        by_name.get(name).map(|graph| graph.entry(name, codec))
    }

    /// A graph's figures over time, for each sampler. Asking starts a history where there is none.
    pub(crate) fn history(&self, entry: &Entry, now: i64) -> Vec<Series> {
        lock(&self.0).histories.view(entry, now)
    }
}

impl Contents {
    /// An eighth at a time, so that the scan is paid for by many posts.
    fn forget_least_recent(&mut self) {
        let mut times: Vec<i64> = self.by_name.values().map(|graph| graph.updated).collect();
        let count = times.len().div_ceil(8);
        let (earlier, &mut cut, _) = times.select_nth_unstable(count - 1);
        let mut ties = count - earlier.iter().filter(|time| **time < cut).count();
        self.totals.forgotten += count as u64;
        self.remove_if(|graph| {
            let is_tie = graph.updated == cut && ties > 0;
            ties -= usize::from(is_tie);
            graph.updated < cut || is_tie
        });
    }

    fn remove_if(&mut self, mut is_due: impl FnMut(&CachedGraph) -> bool) {
        for (name, graph) in self.by_name.extract_if(|_, graph| is_due(graph)) {
            self.histories.remove(&name);
            self.bytes -= graph.bytes(&name);
            self.totals.split -= usize::from(graph.split.is_some());
        }
    }
}

fn contains(name: &str, lower_case: &str) -> bool {
    if lower_case.is_empty() {
        true
    } else if name.is_ascii() {
        name.as_bytes().windows(lower_case.len()).any(|part| part.eq_ignore_ascii_case(lower_case.as_bytes()))
    } else {
        name.to_lowercase().contains(lower_case)
    }
}
