//! What graphs ask their readers to drop, and what a count of dropped changes does to them.

use std::{cmp::Reverse, ops::Range};

use serde::{Deserialize, Serialize};

use super::{Graphs, owner::GraphOwner, state::GraphState};
use crate::sampler::{Deletions, Floors};

/// A graph with a record among so many of the last is busy.
const RECENT_OFFSETS: i64 = 1000;

/// Changes to one graph in one pane, which lay below these floors.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Dropped {
    pub floors: Floors,
    pub edges: u64,
    pub deletions: u64,
}

impl<O: GraphOwner> Graphs<O> {
    /// Each graph for which a filter pays, with its floors and the panes that they are for. The busy ones come first.
    pub(crate) fn floors(&self) -> impl Iterator<Item = (&str, Option<Range<i64>>, Floors)> {
        let graphs = self.table.iter().filter(|_| self.settings.options.is_filtered);
        let mut found: Vec<_> =
            graphs.filter_map(|(_, graph)| Some((graph, common_floors(graph)?))).collect();
        found.sort_by_key(|&(GraphState { key, counters, .. }, _)| {
            (self.offset.saturating_sub(counters.offset) > RECENT_OFFSETS, Reverse(counters.edges), key)
        });
        found.into_iter().map(|(GraphState { key, .. }, (floors, until))| {
            let panes = match (key.window, self.settings.overlapping()) {
                (Some(start), _) => Some(start..start.saturating_add(1)),
                (None, windowing) => windowing.map(|it| i64::MIN..it.first_time_outlasting(until)),
            };
            (&*key.graph, panes, floors)
        })
    }

    /// Has the effect of the changes themselves, on samplers with at least those floors.
    pub(crate) fn count_dropped(
        &mut self,
        graph: &str,
        pane: Option<i64>,
        &Dropped { ref floors, edges, deletions }: &Dropped,
    ) -> Result<(), O::Error> {
        let (is_late, overlapping) = (self.has_closed(pane), self.settings.overlapping());
        let window = pane.map(|pane| pane.max(self.totals.closed_before));
        if (!is_late || overlapping.is_some())
            && let Some(id) = self.graph_for(graph, window, true)?
        {
            self.flush()?;
            let (mut position, before) =
                (self.position(window, self.offset..=self.offset), self.table[id].bytes());
            let state = &mut self.table[id];
            state.counters.offset = self.offset;
            state.count([deletions, 0], &position);
            if let Some(((windowing, lifetime), pane)) = position.steps.as_mut().zip(pane) {
                lifetime.until = windowing.lifetime(pane).until;
            }
            let mut counted = Ok(());
            if position.steps.is_none_or(|(_, lifetime)| lifetime.from < lifetime.until) {
                self.totals.edges = self.totals.edges.saturating_add(edges);
                counted = state.count_dropped(floors, edges, &position, &self.settings);
            }
            self.account(id, before, counted)?;
        }
        // A row's edges are never late, but count from the first open step.
        if is_late && edges > 0 && self.settings.options.deletions != Deletions::Row {
            self.count_late(graph, edges)?;
        }
        Ok(())
    }
}

/// Those that suit all its samplers, and the last end of a lifetime that they are for.
fn common_floors(graph: &GraphState) -> Option<(Floors, i64)> {
    let mut each = graph.samplers.iter().map(|entry| entry.as_ref()?.sampler.floors());
    let first = each.next()??;
    each.try_fold(first, |(floors, until), other| other.map(|it| (floors.union(it.0), until.min(it.1))))
}
