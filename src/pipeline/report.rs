//! Turns a graph's samplers into estimate records, with the warnings that a sampler can't know of.

use super::{filter::deletions_warning, window::Windowing};
use crate::{
    graph::{EstimateRecord, Warning},
    sampler::Sampler,
    units::show_bytes,
};

pub(crate) const KEY_IS_NODE: &str = "Nearly every edge has its record's key at one end, so the keys \
    look like node ids and each \"graph\" is one node's edges. To count the topic as one graph, set \
    input.graph=topic, and reset.";

/// What has happened to one graph in one window.
#[derive(Clone, Copy, Default)]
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
    pub(super) fn lacks_much(&self) -> bool {
        self.refused >= 10 && self.refused > self.edges / 100
    }
}

/// What has happened to one of its samplers.
#[derive(Clone, Copy)]
pub(crate) struct SamplerHistory {
    /// The offset of its first record.
    pub since: i64,
    /// The graph had edges before this sampler was added to the settings.
    pub joined_late: bool,
    /// Its budget, if the memory limit has cut it.
    pub shrunk_to: Option<usize>,
}

/// What has happened to all the graphs together.
#[derive(Clone, Debug)]
pub(crate) struct Totals {
    pub edges: u64,
    pub at_key: u64,
    /// Those of no known graph.
    pub stray_deletions: u64,
    /// Graphs with no window and no edges, which keep a windowed graph's warnings for its next window.
    pub waiting_graphs: u64,
    /// The last window that may lack edges.
    pub gap_until: Option<i64>,
    pub closed_before: i64,
}

impl Default for Totals {
    fn default() -> Self {
        Self {
            edges: 0,
            at_key: 0,
            stray_deletions: 0,
            waiting_graphs: 0,
            gap_until: None,
            closed_before: i64::MIN,
        }
    }
}

impl Totals {
    pub(crate) fn keys_are_nodes(&self) -> bool {
        mostly_at_key(self.at_key, self.edges)
    }
}

/// One graph in one window, at the moment that its figures are due. They cost nothing unless they are asked for.
pub(crate) struct Report<'a> {
    pub graph: &'a str,
    /// With its start.
    pub window: Option<(Windowing, i64)>,
    pub is_final: bool,
    pub counters: &'a Counters,
    pub totals: &'a Totals,
    pub samplers: &'a mut dyn Iterator<Item = (&'a Sampler, &'a SamplerHistory)>,
}

impl<'a> Report<'a> {
    /// A record for each sampler, with no source. `name` is the one that users know the graph by.
    pub(crate) fn records(self, name: &str) -> impl Iterator<Item = (EstimateRecord, &'a SamplerHistory)> {
        let Self { window, is_final, counters, totals, samplers, .. } = self;
        let has_gap = totals.gap_until.is_some_and(|until| window.is_none_or(|(_, start)| start <= until));
        samplers.map(move |(sampler, history)| {
            let mut estimate = sampler.estimate();
            estimate.exact &= !has_gap;
            estimate.warnings.extend(warnings(counters, history, totals, has_gap));
            let window = window.map(|(windowing, start)| windowing.span(start));
            (EstimateRecord { window, is_final, ..EstimateRecord::new(name, estimate) }, history)
        })
    }
}

/// A few edges could all touch the key by chance.
fn mostly_at_key(at_key: u64, edges: u64) -> bool {
    edges >= 10 && at_key >= edges - edges / 10
}

fn warnings(counters: &Counters, history: &SamplerHistory, totals: &Totals, has_gap: bool) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(late_warning(counters.late));
    let deletions = counters.deletions.saturating_add(totals.stray_deletions);
    if deletions > 0 {
        warnings.push(deletions_warning(deletions));
    }
    let mut warn = |code, message: &str| warnings.push(Warning::new(code, message));
    if has_gap {
        warn(
            "input_gap",
            "Some input was deleted or replaced before it was counted, so edges may be missing.",
        );
    }
    if mostly_at_key(counters.at_key, counters.edges)
        || (counters.at_key == counters.edges && totals.keys_are_nodes())
    {
        warn("key_is_node", KEY_IS_NODE);
    }
    if counters.lacks_much() {
        let message = format!(
            "{} of this graph's records could not be read, and went to the dead letters.",
            counters.refused
        );
        warn("dead_letters", &message);
    }
    if history.joined_late {
        let message = format!(
            "This sampler was added after the graph began, and counts from offset {}.",
            history.since
        );
        warn("sampler_added_late", &message);
    }
    if let Some(budget) = history.shrunk_to {
        let message = format!(
            "The budget was cut to {} to stay within state.memory_per_partition, so the intervals are wider.",
            show_bytes(budget)
        );
        warn("budget_shrunk", &message);
    }
    warnings
}

fn late_warning(edges: u64) -> Option<Warning> {
    let message = || {
        format!(
            "Edges that came after their windows had closed are in no estimate ({edges} so far). A longer grace waits for them."
        )
    };
    (edges > 0).then(|| Warning::new("late_edges", message()))
}
