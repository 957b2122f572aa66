//! Drops the changes that a graph's owner would drop, and counts them.
//!
//! The owner asks for this once three quarters of a graph's edges can be dropped. Each tumbling window begins
//! unfiltered, and a sliding one stays filtered from step to step. A row whose edges are dropped still sends
//! its key, since its old edges must go. Deletions on an input of one partition are never filtered: the table
//! may be truncated, and must then be exact again.

use super::record::{RepartitionEntry, RepartitionRecord};
use crate::{
    engine::floors::GraphFloors,
    pipeline::{Edit, count::Dropped},
    sampler::EdgeFilter,
};

/// With more graphs and panes than this, the counts are written out.
const MOST_COUNTS: usize = 32;

/// For the graphs of one partition of the repartition topic.
#[derive(Default)]
pub(super) struct ReaderFilter {
    graphs: Vec<(GraphFloors, EdgeFilter)>,
    counts: Vec<Count>,
}

struct Count {
    graph: Box<str>,
    pane: Option<i64>,
    dropped: Dropped,
}

impl ReaderFilter {
    /// Counts that were made under other floors must have been written.
    pub(super) fn adopt<'a>(&mut self, floors: impl Iterator<Item = &'a GraphFloors>, seed: u64) {
        self.graphs = floors.map(|it| (it.clone(), it.floors.filter(seed))).collect();
    }

    /// Returns whether the entry is dropped. `hash` is that of the graph's name.
    #[inline]
    pub(super) fn drops(
        &mut self,
        graph: &str,
        hash: u64,
        pane: Option<i64>,
        entry: &RepartitionEntry,
    ) -> bool {
        let is_for = |GraphFloors { graph, panes, .. }: &GraphFloors| {
            *graph == hash
                && panes.as_ref().map_or(pane.is_none(), |all| pane.is_some_and(|it| all.contains(&it)))
        };
        let Some((told, filter)) = self.graphs.iter().find(|it| is_for(&it.0)) else { return false };
        let (source, target, is_deletion) = match *entry {
            RepartitionEntry::Edge(source, target) => (source, target, false),
            RepartitionEntry::Edit(edit) | RepartitionEntry::UntimedEdit(edit) => match edit {
                Edit::AddToRow(_, source, target) => (source, target, false),
                Edit::Remove(source, target) => (source, target, true),
                _ => return false,
            },
            _ => return false,
        };
        if filter.passes(source, target) {
            return false;
        }
        let at = self.counts.iter().rposition(|count| count.pane == pane && *count.graph == *graph);
        let at = at.unwrap_or_else(|| {
            let dropped = Dropped { floors: told.floors.clone(), edges: 0, deletions: 0 };
            self.counts.push(Count { graph: graph.into(), pane, dropped });
            self.counts.len() - 1
        });
        let Dropped { edges, deletions, .. } = &mut self.counts[at].dropped;
        *(if is_deletion { deletions } else { edges }) += 1;
        true
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.counts.len() > MOST_COUNTS
    }

    /// The owner publishes between records, so a record must not end without its counts.
    pub(super) fn write_counts(&mut self, record: &mut RepartitionRecord) {
        for Count { graph, pane, dropped } in self.counts.drain(..) {
            record.select(&graph, pane);
            record.push(&RepartitionEntry::Dropped(dropped));
        }
    }
}
