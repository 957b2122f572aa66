//! How edges reach their slots.
//!
//! Edges for one slot are gathered into a run, so that its samplers can look ahead. The result is always
//! as if each edge were added alone and the memory limit checked after it.

use super::{GraphState, Graphs, table::GraphId};
use crate::{
    engine::{FatalError, state::GraphKey},
    graph::Edges,
    limits::MAX_WAITING_WARNINGS,
    pipeline::route::Sink,
};

const RUN_EDGES: usize = 256;

/// How many of the oldest windows are searched for one that can carry a graph's warning.
const WARNED_WINDOWS: usize = 8;

#[derive(Default)]
pub(crate) struct Run {
    slot: Option<GraphId>,
    edges: Edges,
    first_offset: i64,
    last_offset: i64,
    /// 1 where the slot could grow past the partition's limit.
    longest: usize,
}

impl Graphs {
    /// Gives the samplers the edges that are waiting. Anything that reads or changes slots calls this first.
    pub(crate) fn settle(&mut self) -> Result<(), FatalError> {
        self.flush()?;
        self.run.slot = None;
        Ok(())
    }

    #[inline]
    fn flush(&mut self) -> Result<(), FatalError> {
        let Some(id) = self.run.slot.filter(|_| !self.run.edges.is_empty()) else { return Ok(()) };
        let slot = &mut self.table[id];
        let before = slot.bytes();
        let added = slot.add(&self.run.edges, self.run.first_offset..=self.run.last_offset, &self.settings);
        self.bytes = self.bytes - before + slot.bytes();
        self.run.edges.clear();
        added.map_err(|(index, error)| self.sampler_failed(id, index, &error))?;
        self.keep_limit()
    }

    #[inline]
    pub(crate) fn keep_limit(&mut self) -> Result<(), FatalError> {
        if self.bytes > self.settings.memory_per_partition { self.shrink() } else { Ok(()) }
    }

    fn select(&mut self, graph: &str, window: Option<i64>) -> Result<GraphId, FatalError> {
        self.settle()?;
        let id = self.table.find(graph, window).unwrap_or_else(|| self.create(graph, window));
        self.touch(id);
        Ok(id)
    }

    fn create(&mut self, graph: &str, window: Option<i64>) -> GraphId {
        let mut slot = GraphState::new(GraphKey { window, graph: graph.into() }, &self.settings);
        let waiting = &mut self.totals.waiting_graphs;
        if window.is_none() {
            *waiting = waiting.saturating_add(self.settings.window.is_some().into());
        } else if let Some(id) = (*waiting > 0).then(|| self.table.find(graph, None)).flatten() {
            *waiting -= 1;
            slot.counters = self.table[id].counters;
            self.remove(id);
        }
        self.writer.created(&mut slot);
        self.bytes += slot.bytes();
        self.table.insert(slot)
    }

    /// The slot whose records should warn of something that has no window of its own.
    fn find_to_warn(&self, graph: &str) -> Option<GraphId> {
        let mut windows = self.table.windows().take(WARNED_WINDOWS).map(Some).chain([None]);
        windows.find_map(|window| self.table.find(graph, window))
    }

    /// The same, made if need be and if there is room.
    fn slot_to_warn(&mut self, graph: &str) -> Result<Option<&mut GraphState>, FatalError> {
        let window = match self.find_to_warn(graph) {
            Some(id) => self.table[id].key.window,
            None if self.totals.waiting_graphs < MAX_WAITING_WARNINGS => None,
            None => return Ok(None),
        };
        let id = self.select(graph, window)?;
        self.keep_limit()?;
        self.table[id].counters.offset = self.offset;
        Ok(Some(&mut self.table[id]))
    }
}

impl Sink for Graphs {
    #[inline]
    fn edge(
        &mut self,
        graph: &str,
        window: Option<i64>,
        source: &str,
        target: &str,
    ) -> Result<(), FatalError> {
        let is_current =
            |&id: &GraphId| self.table[id].key.window == window && *self.table[id].key.graph == *graph;
        if self.run.slot.filter(is_current).is_none() {
            // A source that was idle can bring edges for a window that the others have closed.
            if window.is_some_and(|start| start < self.totals.closed_before) {
                return self.late(graph);
            }
            let id = self.select(graph, window)?;
            let slot = &self.table[id];
            let most = (self.bytes - slot.bytes()).saturating_add(slot.ceiling(&self.settings));
            self.run.longest = if most > self.settings.memory_per_partition { 1 } else { RUN_EDGES };
            self.run.slot = Some(id);
        }
        if self.run.edges.is_empty() {
            self.run.first_offset = self.offset;
        }
        self.run.last_offset = self.offset;
        self.run.edges.push(source, target);
        self.totals.edges = self.totals.edges.saturating_add(1);
        if self.run.edges.len() >= self.run.longest { self.flush() } else { Ok(()) }
    }

    fn late(&mut self, graph: &str) -> Result<(), FatalError> {
        self.late_edges += 1;
        if let Some(slot) = self.slot_to_warn(graph)? {
            slot.counters.late = slot.counters.late.saturating_add(1);
        }
        Ok(())
    }

    fn deletions(&mut self, graph: Option<&str>, count: u64) -> Result<(), FatalError> {
        if let Some(slot) = graph.map(|graph| self.slot_to_warn(graph)).transpose()?.flatten() {
            slot.counters.deletions = slot.counters.deletions.saturating_add(count);
        } else {
            self.totals.stray_deletions = self.totals.stray_deletions.saturating_add(count);
        }
        Ok(())
    }

    fn refused(&mut self, graph: &str) {
        let Some(id) = self.find_to_warn(graph) else { return };
        self.writer.before_change(id, &mut self.table[id]);
        let counters = &mut self.table[id].counters;
        counters.refused = counters.refused.saturating_add(1);
        if counters.lacks_much() {
            self.mark_unpublished(id);
        }
    }

    fn key_is_node(&mut self) {
        if let Some(id) = self.run.slot {
            let counters = &mut self.table[id].counters;
            counters.at_key = counters.at_key.saturating_add(1);
            self.totals.at_key = self.totals.at_key.saturating_add(1);
        }
    }

    fn close_before(&mut self, start: i64) -> Result<(), FatalError> {
        self.settle()?;
        self.totals.closed_before = self.totals.closed_before.max(start);
        for id in self.table.take_windows_before(start) {
            self.reporter.report(&self.table[id], true, &self.settings, &self.totals);
            self.remove(id);
        }
        Ok(())
    }

    fn gap(&mut self, until: i64) -> Result<(), FatalError> {
        self.settle()?;
        self.totals.gap_until = self.totals.gap_until.max(Some(until));
        self.table.ids().into_iter().for_each(|id| self.mark_unpublished(id));
        Ok(())
    }
}
