//! Turns a graph's samplers into estimate records, with the warnings that a sampler can't know of.

use serde::{Deserialize, Serialize};

use super::{
    filter::{deletions_warning, updates_warning},
    settings::CountSettings,
    window::Windowing,
};
use crate::{
    graph::{Estimate, EstimateRecord, Warning},
    sampler::{Deletions, LaterEstimate, Sampler},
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
    pub more: MoreCounters,
}

/// Those that release 0.1 doesn't have. They are stored as they are, unless all are zero.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct MoreCounters {
    pub filtered: u64,
    /// Deletions that were to be applied, and don't say which edge goes.
    pub unknown_deletions: u64,
    pub blind_updates: u64,
    /// The changes to one pair or one row have come from several partitions.
    pub is_split: bool,
}

impl Counters {
    /// A stray bad record is routine, unless it leaves a row as it was. Many mean that a producer has changed.
    pub(super) fn lacks_much(&self, settings: &CountSettings) -> bool {
        let is_table = settings.options.deletions == Deletions::Row;
        (self.refused >= 10 && self.refused > self.edges / 100) || (is_table && self.refused > 0)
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
    pub alerts: AlertTotals,
}

/// In steps of the span.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct AlertTotals {
    /// Where event time is.
    pub frontier: Option<i64>,
    /// When a detector was last dropped for want of room.
    pub dropped_at: Option<i64>,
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
            alerts: AlertTotals::default(),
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
    /// The start of its last step.
    pub window: Option<i64>,
    pub settings: &'a CountSettings,
    pub is_final: bool,
    pub counters: Counters,
    pub totals: &'a Totals,
    /// Those about its alerts.
    pub warnings: Vec<Warning>,
    pub samplers: &'a mut dyn Iterator<Item = (&'a Sampler, &'a SamplerHistory)>,
}

impl<'a> Report<'a> {
    /// A record for each sampler, with no source. `name` is the one that users know the graph by.
    ///
    /// A sample of `later_from` bytes or more may be left to be read later. Its record then has only the warnings.
    pub(crate) fn records(
        self,
        name: &str,
        later_from: usize,
    ) -> impl Iterator<Item = (EstimateRecord, &'a SamplerHistory, Option<LaterEstimate>)> {
        let Self { window, settings, is_final, counters, totals, samplers, warnings: mut more, .. } = self;
        let has_gap = has_gap(totals, settings, window);
        let window = settings.windowing.zip(window);
        let is_applied = !settings.options.deletions.is_ignored();
        let deletions = counters.deletions.saturating_add(totals.stray_deletions);
        let doubts = doubts(&counters, totals, settings);
        let read = samplers.map(|(sampler, history)| {
            let later = sampler.estimate_later(later_from);
            let estimate = match later {
                Some(_) => Estimate::default(),
                None => sampler.estimate_window(window.map(|(windowing, start)| windowing.number(start))),
            };
            (estimate, sampler, history, later)
        });
        let read: Vec<_> = read.collect();
        let has_nodes = |(estimate, sampler, history, _): &(Estimate, &Sampler, &SamplerHistory, _)| {
            estimate.exact && !history.joined_late && sampler.spec().has_nodes()
        };
        if settings.publishes_nodes && !read.iter().any(has_nodes) {
            more.push(nodes_stopped(settings));
        }
        read.into_iter().map(move |(mut estimate, _, history, later)| {
            estimate.exact &= !has_gap && doubts.is_empty();
            estimate.warnings.extend(late_warning(counters.late, settings.windowing));
            estimate.warnings.extend_from_slice(&doubts);
            if !is_applied {
                estimate.warnings.extend((deletions > 0).then(|| deletions_warning(deletions)));
                let updates = counters.more.blind_updates;
                estimate.warnings.extend((updates > 0).then(|| updates_warning(updates)));
            }
            estimate.warnings.extend(warnings(&counters, history, totals, settings, has_gap));
            estimate.warnings.extend_from_slice(&more);
            let record = EstimateRecord {
                window: window.map(|(windowing, start)| windowing.span(start)),
                is_final,
                filtered: settings.filters.then_some(counters.more.filtered),
                deletions: (is_applied || deletions > 0).then_some(deletions),
                ..EstimateRecord::new(name, estimate)
            };
            (record, history, later)
        })
    }
}

/// Whether the input lacks something that the window with this last step needs.
pub(super) fn is_doubtful(
    counters: &Counters,
    totals: &Totals,
    settings: &CountSettings,
    window: Option<i64>,
) -> bool {
    has_gap(totals, settings, window) || !doubts(counters, totals, settings).is_empty()
}

fn has_gap(totals: &Totals, settings: &CountSettings, window: Option<i64>) -> bool {
    let reach = settings.windowing.zip(window).and_then(|(windowing, start)| windowing.reach(start));
    totals.gap_until.is_some_and(|until| reach.is_none_or(|reach| reach <= until))
}

/// Why the graph that is left may not be the true one, where deletions are applied.
pub(crate) fn doubts(counters: &Counters, totals: &Totals, settings: &CountSettings) -> Vec<Warning> {
    if settings.options.deletions.is_ignored() {
        return Vec::new();
    }
    let MoreCounters { unknown_deletions, blind_updates, is_split, .. } = counters.more;
    let unknown = unknown_deletions.saturating_add(totals.stray_deletions);
    let unapplied = || {
        let what = if unknown == 1 { "deletion doesn't" } else { "deletions don't" };
        let message = format!(
            "{unknown} {what} say which edge goes, so the figures still include it. To follow a table by its keys, \
             set input.deletions=row or give --deletions row"
        );
        Warning::new("deletions_ignored", message)
    };
    let split = "The records of one pair of nodes, or of one row, lie in several partitions, which have no common \
        order. So a deleted edge may be counted, or a restored one missed. Key the records by their pair, in either \
        direction alike.";
    let doubts = [
        (unknown > 0).then(unapplied),
        (blind_updates > 0).then(|| updates_warning(blind_updates)),
        (is_split && counters.deletions > 0).then(|| Warning::new("split_pair", split)),
    ];
    doubts.into_iter().flatten().collect()
}

/// A few edges could all touch the key by chance.
fn mostly_at_key(at_key: u64, edges: u64) -> bool {
    edges >= 10 && at_key >= edges - edges / 10
}

fn warnings(
    counters: &Counters,
    history: &SamplerHistory,
    totals: &Totals,
    settings: &CountSettings,
    has_gap: bool,
) -> Vec<Warning> {
    let mut warnings = Vec::new();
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
    if counters.lacks_much(settings) {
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

fn late_warning(edges: u64, windowing: Option<Windowing>) -> Option<Warning> {
    let effect = match windowing.and_then(|windowing| windowing.overlap) {
        None => "their windows had closed are in no estimate",
        Some(_) => "their step had closed are only in the windows that were still open",
    };
    let message =
        || format!("Edges that came after {effect} ({edges} so far). A longer grace waits for them.");
    (edges > 0).then(|| Warning::new("late_edges", message()))
}

pub(crate) fn nodes_stopped(settings: &CountSettings) -> Warning {
    let effect = if settings.loses_nodes() {
        "its node records are withdrawn until it fits again"
    } else {
        "its node records stay as they last were"
    };
    let message = format!(
        "The graph has outgrown its budget, so {effect}. GET /nodes still gives any node's figures, with intervals. \
             For records of every node, raise state.memory_per_graph and state.memory_per_partition, and reset."
    );
    Warning::new("nodes_stopped", message)
}
