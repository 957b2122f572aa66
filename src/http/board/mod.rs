//! The latest committed estimates of every graph, in bounded memory.

mod history;
mod packing;
#[cfg(test)]
pub(super) mod tests;

use std::{
    cmp::Ordering,
    mem,
    sync::{Mutex, MutexGuard, PoisonError},
};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use self::{
    history::{Histories, Series},
    packing::Packer,
};
use crate::{
    graph::{EstimateRecord, Interval, Split, Warning},
    limits::{MAX_BOARD_BYTES, MAX_SHOWN_SAMPLERS},
};

/// Written by the follower of the output topic, read by the HTTP server.
pub(crate) struct Board(Mutex<Graphs>);

struct Graphs {
    by_name: HashMap<String, Graph>,
    histories: Histories,
    packer: Packer,
    budget: usize,
    bytes: usize,
    totals: Totals,
}

#[derive(Default)]
struct Graph {
    /// For each sampler, its running estimate and its last final one; least recent first.
    held: Vec<Held>,
    updated: i64,
    records: u64,
    edges: f32,
    triangles: f32,
    has_warnings: bool,
    split: Option<Box<Warning>>,
}

struct Held {
    /// Hashes: there are many graphs, and these are only compared.
    sampler: u64,
    window: u64,
    is_final: bool,
    packed: Box<[u8]>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Totals {
    pub graphs: usize,
    /// Graphs whose key is in more than one partition.
    pub split: usize,
    /// Graphs dropped to stay within the budget.
    pub forgotten: u64,
    /// Why the board may be out of date.
    pub behind: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Order {
    #[default]
    Records,
    Edges,
    Triangles,
    Updated,
    Warnings,
    Name,
}

/// A graph's latest estimates.
#[derive(Debug, Serialize)]
pub(super) struct Entry {
    pub graph: String,
    /// Milliseconds since the Unix epoch.
    pub updated: i64,
    pub estimates: Vec<EstimateRecord>,
}

impl Board {
    pub(crate) fn new() -> Self {
        Self::with_budget(MAX_BOARD_BYTES)
    }

    fn with_budget(budget: usize) -> Self {
        Self(Mutex::new(Graphs {
            by_name: HashMap::new(),
            histories: Histories::default(),
            packer: Packer::new(),
            budget,
            bytes: 0,
            totals: Totals::default(),
        }))
    }

    /// Takes an estimate that was published at `at` milliseconds since the Unix epoch.
    pub(crate) fn post(&self, record: &EstimateRecord, at: i64, split: Option<&Split>) {
        let graphs = &mut *self.lock();
        graphs.histories.add(record, at);
        let packed = graphs.packer.pack(record);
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

    /// Whether the board lacks a graph, or has only what was published before `at`.
    pub(crate) fn is_news(&self, graph: &str, at: i64) -> bool {
        let graphs = self.lock();
        // A full board would only trade a newer graph for this one.
        graphs.by_name.get(graph).map_or(graphs.totals.forgotten == 0, |graph| graph.updated < at)
    }

    /// Drops the graphs that have had no estimate since `at`.
    pub(crate) fn expire(&self, at: i64) {
        self.lock().remove_if(|graph| graph.updated < at);
    }

    /// Says why the board may be out of date, or that it isn't.
    pub(crate) fn set_behind(&self, reason: Option<String>) {
        self.lock().totals.behind = reason;
    }

    pub(super) fn totals(&self) -> Totals {
        let graphs = self.lock();
        Totals { graphs: graphs.by_name.len(), ..graphs.totals.clone() }
    }

    /// How many names contain `search`, in either case, and one page of them.
    pub(super) fn list(
        &self,
        search: &str,
        order: Order,
        offset: usize,
        limit: usize,
    ) -> (usize, Vec<Entry>) {
        let Graphs { by_name, packer, .. } = &mut *self.lock();
        let search = search.to_lowercase();
        let mut found: Vec<_> = by_name.iter().filter(|(name, _)| contains(name, &search)).collect();
        let matched = found.len();
        // A name typed in full comes first, or a short one might never be reached.
        let compare = |a: &(&String, &Graph), b: &(&String, &Graph)| {
            let typed = |name: &str| name.eq_ignore_ascii_case(&search);
            typed(b.0).cmp(&typed(a.0)).then_with(|| order.compare(a.1, b.1)).then_with(|| a.0.cmp(b.0))
        };
        let end = offset.saturating_add(limit);
        if end < matched {
            found.select_nth_unstable_by(end, compare);
            found.truncate(end);
        }
        found.sort_unstable_by(compare);
        (matched, found.iter().skip(offset).map(|(name, graph)| graph.entry(name, packer)).collect())
    }

    pub(super) fn latest(&self, name: &str) -> Option<Entry> {
        let Graphs { by_name, packer, .. } = &mut *self.lock();
        by_name.get(name).map(|graph| graph.entry(name, packer))
    }

    /// A graph's figures over time, for each sampler. Asking starts a history where there is none.
    pub(super) fn history(&self, entry: &Entry, now: i64) -> Vec<Series> {
        self.lock().histories.view(entry, now)
    }

    fn lock(&self) -> MutexGuard<'_, Graphs> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Graphs {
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

    fn remove_if(&mut self, mut is_due: impl FnMut(&Graph) -> bool) {
        for (name, graph) in self.by_name.extract_if(|_, graph| is_due(graph)) {
            self.bytes -= graph.bytes(&name);
            self.totals.split -= usize::from(graph.split.is_some());
        }
    }
}

impl Graph {
    fn update(&mut self, record: &EstimateRecord, packed: Box<[u8]>, at: i64, split: Option<&Split>) {
        let hash = |text: &str| xxhash_rust::xxh3::xxh3_64(text.as_bytes());
        let estimate = &record.estimate;
        let sampler = hash(&estimate.sampler);
        let window = record.window.as_ref().map_or(0, |window| hash(&window.start));
        self.held.retain(|old| {
            old.sampler != sampler || (old.is_final != record.is_final && old.window != window)
        });
        if self.held.len() >= 2 * MAX_SHOWN_SAMPLERS {
            self.held.remove(0);
        }
        self.held.reserve_exact(1);
        self.held.push(Held { sampler, window, is_final: record.is_final, packed });

        // Samplers publish together, and one may estimate what another can't.
        let figure = |new: Option<Interval>, old| new.map_or(old, |interval| interval.value as f32);
        self.edges = figure(estimate.edges, self.edges);
        self.triangles = figure(estimate.triangles, self.triangles);
        self.has_warnings = !estimate.warnings.is_empty();
        self.records = estimate.records;
        self.updated = at;
        self.split = split.map(|split| Box::new(split.warning()));
    }

    fn bytes(&self, name: &str) -> usize {
        if self.held.is_empty() {
            return 0;
        }
        let held: usize = self.held.iter().map(|held| mem::size_of::<Held>() + held.packed.len()).sum();
        let split = self.split.as_ref().map_or(0, |warning| warning.message.len());
        // Twice the slot, since a hash table may be half empty.
        2 * mem::size_of::<(String, Self)>() + name.len() + held + split
    }

    /// By sampler, and the running estimate before the final one.
    fn entry(&self, name: &str, packer: &mut Packer) -> Entry {
        let mut estimates: Vec<_> = self.held.iter().filter_map(|held| packer.unpack(&held.packed)).collect();
        estimates.sort_by_cached_key(|record| (record.estimate.sampler.clone(), record.is_final));
        for record in &mut estimates {
            record.estimate.warnings.extend(self.split.as_deref().cloned());
        }
        Entry { graph: name.to_owned(), updated: self.updated, estimates }
    }
}

impl Order {
    fn compare(self, a: &Graph, b: &Graph) -> Ordering {
        let doubt = |graph: &Graph| (graph.split.is_some(), graph.has_warnings, graph.records);
        match self {
            Self::Records => b.records.cmp(&a.records),
            Self::Edges => b.edges.total_cmp(&a.edges),
            Self::Triangles => b.triangles.total_cmp(&a.triangles),
            Self::Updated => b.updated.cmp(&a.updated),
            Self::Warnings => doubt(b).cmp(&doubt(a)),
            Self::Name => Ordering::Equal,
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
