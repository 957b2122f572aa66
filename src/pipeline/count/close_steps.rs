//! Closes overlapping windows.

use super::{Graphs, owner::GraphOwner, table::GraphId};
use crate::pipeline::{report::Counters, window::Windowing};

impl<O: GraphOwner> Graphs<O> {
    /// Publishes every graph's final records from the step at `old` up to that at `start`, one window after the other.
    pub(super) fn close_steps(&mut self, windowing: Windowing, old: i64, start: i64) {
        let (mut first_open, end) = (windowing.number(old), windowing.number(start));
        if end <= first_open {
            return;
        }
        let ids = self.table.in_order(self.table.ids());
        let next_window =
            |this: &Self, id: GraphId, first_open| this.table[id].steps.as_ref()?.next_window(first_open);
        while let Some(window) = ids.iter().filter_map(|&id| next_window(self, id, first_open)).min()
            && window < end
        {
            first_open = window + 1;
            for &id in &ids {
                if next_window(self, id, window) == Some(window) {
                    self.report(id, Some(window.saturating_mul(windowing.step)), true);
                    self.close_graph_before(id, first_open).late = 0;
                }
            }
        }
        self.totals.waiting_graphs = 0;
        for id in ids {
            let is_late = self.close_graph_before(id, end).late > 0;
            let is_warned =
                is_late || self.table[id].steps.as_ref().is_some_and(|steps| steps.counts.bytes() > 0);
            if next_window(self, id, end).is_some() || (windowing.is_all() && self.table[id].has_samplers()) {
                continue;
            }
            // It has left the window. Only its counts wait for its next one.
            if is_warned && !self.table[id].has_samplers() {
                self.totals.waiting_graphs += 1;
            } else {
                self.remove(id);
            }
        }
    }

    fn close_graph_before(&mut self, id: GraphId, first_open: i64) -> &mut Counters {
        self.owner.before_change(id, &mut self.table[id]);
        let graph = &mut self.table[id];
        let before = graph.bytes();
        graph.steps.iter_mut().for_each(|steps| steps.close_before(first_open));
        graph.samplers.iter_mut().flatten().for_each(|state| state.sampler.close_before(first_open));
        self.bytes = self.bytes - before + graph.bytes();
        &mut graph.counters
    }
}
