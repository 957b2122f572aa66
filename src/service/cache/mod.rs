//! The latest committed estimates of every graph, in bounded memory.

mod graph;
mod history;
mod order;
mod packing;
mod series;
#[cfg(test)]
pub(crate) mod tests;
mod window;

use std::sync::{Arc, Mutex, MutexGuard};

use hashbrown::{HashMap, HashSet};

pub(crate) use self::{graph::Entry, history::HistoryKey, order::Order};
use self::{
    graph::{CachedGraph, partition_id},
    history::{Histories, HistoryView},
    order::Listed,
    packing::RecordCodec,
};
use super::split::SplitKeys;
use crate::{
    config::Settings, graph::EstimateRecord, kafka::subscriber::EstimateHeading,
    limits::MAX_ESTIMATE_CACHE_BYTES, lock::lock, pipeline::window::Windowing,
};

/// Written by the follower of the output topic, read by the HTTP server.
pub(crate) struct EstimateCache {
    contents: Mutex<Contents>,
    /// Never held while `contents` is waited for.
    histories: Mutex<Histories>,
    splits: Arc<SplitKeys>,
    windowing: Option<Windowing>,
    samplers: usize,
}

struct Contents {
    by_name: HashMap<String, CachedGraph>,
    codec: RecordCodec,
    /// The names in `metrics.graphs`, which are never dropped for lack of room.
    kept: HashSet<String>,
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
    pub(crate) fn new(settings: &Settings, splits: Arc<SplitKeys>) -> Self {
        let contents = Contents {
            by_name: HashMap::new(),
            codec: RecordCodec::new(),
            kept: settings.metrics.graphs.iter().cloned().collect(),
            budget: MAX_ESTIMATE_CACHE_BYTES,
            bytes: 0,
            totals: CacheSummary::default(),
        };
        Self {
            contents: Mutex::new(contents),
            histories: Mutex::default(),
            splits,
            windowing: settings.window.map(|window| window.windowing()),
            samplers: settings.samplers.len(),
        }
    }

    /// Takes the next estimate, which was published at `at` milliseconds since the Unix epoch.
    pub(crate) fn post(&self, record: &EstimateRecord, at: i64) {
        let current = self.keep(record, at);
        self.histories().add(record, at, current);
    }

    /// Takes an estimate that it [`lacks`](Self::lacks).
    pub(crate) fn post_earlier(&self, record: &EstimateRecord, at: i64) {
        self.keep(record, at);
    }

    /// Returns the end of the graph's current window.
    fn keep(&self, record: &EstimateRecord, at: i64) -> Option<i64> {
        let graphs = &mut *lock(&self.contents);
        let packed = graphs.codec.pack(record);
        let name = record.graph.as_str();
        let graph = graphs.by_name.entry_ref(name).or_default();
        graphs.bytes -= graph.bytes(name);
        graph.update(record, packed, at, self.windowing);
        graphs.bytes += graph.bytes(name);
        let current = graph.current_end();
        if graphs.bytes > graphs.budget {
            graphs.forget_least_recent(&mut self.histories());
        }
        current
    }

    /// Whether an estimate that is read out of its turn is newer than what the cache has.
    pub(crate) fn lacks(&self, heading: &EstimateHeading, at: i64, is_asked_for: bool) -> bool {
        let graphs = lock(&self.contents);
        // A full cache would only trade a newer graph for this one.
        let has_room = is_asked_for || graphs.kept.contains(&heading.graph) || graphs.totals.forgotten == 0;
        graphs.by_name.get(&heading.graph).map_or(has_room, |graph| graph.lacks(heading, at, self.samplers))
    }

    /// Drops the graphs that have had no estimate since `at`.
    pub(crate) fn expire(&self, at: i64) {
        lock(&self.contents).remove_if(&mut self.histories(), |_, graph| graph.updated < at);
    }

    /// Says why the cache may be out of date, or that it isn't.
    pub(crate) fn set_behind(&self, reason: Option<String>) {
        lock(&self.contents).totals.behind = reason;
    }

    pub(crate) fn totals(&self) -> CacheSummary {
        let graphs = lock(&self.contents);
        CacheSummary { graphs: graphs.by_name.len(), split: self.splits.count(), ..graphs.totals.clone() }
    }

    /// How many names contain `search`, in either case, and one page of them.
    pub(crate) fn list(
        &self,
        search: &str,
        order: Order,
        offset: usize,
        limit: usize,
    ) -> (usize, Vec<Entry>) {
        let Contents { by_name, codec, .. } = &mut *lock(&self.contents);
        let (search, needs_splits) =
            (search.to_lowercase(), order == Order::Warnings && self.splits.count() > 0);
        let found = by_name.iter().filter(|(name, _)| contains(name, &search));
        let mut found = Vec::from_iter(found.map(|(name, graph)| Listed {
            name,
            graph,
            is_split: needs_splits && self.splits.find(name).is_some(),
        }));
        let matched = found.len();
        // A name typed in full comes first, or a short one might never be reached.
        let compare = |a: &Listed, b: &Listed| {
            let typed = |name: &str| name.eq_ignore_ascii_case(&search);
            typed(b.name).cmp(&typed(a.name)).then_with(|| order.compare(a, b))
        };
        let end = offset.saturating_add(limit);
        if end < matched {
            found.select_nth_unstable_by(end, compare);
            found.truncate(end);
        }
        found.sort_unstable_by(compare);
        (matched, found.iter().skip(offset).map(|it| self.warned(it.graph.entry(it.name, codec))).collect())
    }

    /// The names of the graphs whose latest estimates came from these partitions.
    pub(crate) fn graphs_of<'a>(&self, partitions: impl Iterator<Item = (&'a str, i32)>) -> Vec<String> {
        let ids: HashSet<_> =
            partitions.map(|(topic, partition)| Some(partition_id(topic, partition))).collect();
        let graphs = lock(&self.contents);
        graphs
            .by_name
            .iter()
            .filter(|(_, graph)| ids.contains(&graph.partition))
            .map(|(name, _)| name.clone())
            .collect()
    }

    pub(crate) fn latest(&self, name: &str) -> Option<Entry> {
        let Contents { by_name, codec, .. } = &mut *lock(&self.contents);
        by_name.get(name).map(|graph| self.warned(graph.entry(name, codec)))
    }

    /// A graph's figures over time, for each sampler. Asking has the follower read back what is missing.
    pub(crate) fn history(&self, key: &HistoryKey, now: i64) -> HistoryView {
        let current = lock(&self.contents).by_name.get(&key.graph).and_then(CachedGraph::current_end);
        let mut view = self.histories().view(key, current, now);
        view.opened.iter_mut().flatten().for_each(|record| _ = self.warn(record));
        view
    }

    pub(super) fn histories(&self) -> MutexGuard<'_, Histories> {
        lock(&self.histories)
    }

    fn warned(&self, mut entry: Entry) -> Entry {
        entry.estimates.iter_mut().for_each(|record| entry.summary.warned |= self.warn(record));
        entry
    }

    /// Adds the warning of a split key, which no partition can give. Returns whether it did.
    fn warn(&self, record: &mut EstimateRecord) -> bool {
        let topic = record.source.as_ref().map_or("", |source| &source.topic);
        self.splits
            .warning(&record.graph, topic)
            .map(|warning| record.estimate.warnings.push(warning))
            .is_some()
    }
}

impl Contents {
    /// An eighth at a time, so that the scan is paid for by many posts.
    fn forget_least_recent(&mut self, histories: &mut Histories) {
        let kept = self.kept.clone();
        let others = self.by_name.iter().filter(|(name, _)| !kept.contains(*name));
        let mut times: Vec<i64> = others.map(|(_, graph)| graph.updated).collect();
        if times.is_empty() {
            return;
        }
        let count = times.len().div_ceil(8);
        let (earlier, &mut cut, _) = times.select_nth_unstable(count - 1);
        let mut ties = count - earlier.iter().filter(|time| **time < cut).count();
        self.totals.forgotten += count as u64;
        self.remove_if(histories, |name, graph| {
            if kept.contains(name) {
                return false;
            }
            let is_tie = graph.updated == cut && ties > 0;
            ties -= usize::from(is_tie);
            graph.updated < cut || is_tie
        });
    }

    fn remove_if(&mut self, histories: &mut Histories, mut is_due: impl FnMut(&str, &CachedGraph) -> bool) {
        for (name, graph) in self.by_name.extract_if(|name, graph| is_due(name, graph)) {
            histories.remove(&name);
            self.bytes -= graph.bytes(&name);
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
