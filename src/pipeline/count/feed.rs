//! How edges reach their graphs.
//!
//! Edges for one graph are gathered into a batch, so that its samplers can look ahead. The result is always
//! as if each edge were added alone and the memory limit checked after it.

use std::ops::Range;

use super::{
    Graphs,
    owner::GraphOwner,
    state::{GraphKey, GraphState, SamplerFailure},
    table::GraphId,
};
use crate::{
    graph::Edges,
    limits::MAX_WAITING_WARNINGS,
    pipeline::{report::Counters, route::Sink},
};

const BATCH_EDGES: usize = 256;

/// So long a run is a batch by itself, and is not copied.
const LONG_RUN: usize = 64;

/// How many of the oldest windows are searched for one that can carry a graph's warning.
const WARNED_WINDOWS: usize = 8;

#[derive(Default)]
pub(super) struct Batch {
    graph: Option<GraphId>,
    edges: Edges,
    first_offset: i64,
    last_offset: i64,
    /// The graph could grow past the memory limit, so its edges go one at a time.
    is_near_limit: bool,
}

impl<O: GraphOwner> Graphs<O> {
    /// Gives the samplers the edges that are waiting. Anything that reads or changes graphs calls this first.
    pub(crate) fn settle(&mut self) -> Result<(), O::Error> {
        self.flush()?;
        self.batch.graph = None;
        Ok(())
    }

    #[inline]
    fn flush(&mut self) -> Result<(), O::Error> {
        let Batch { graph, edges, first_offset, last_offset, .. } = &mut self.batch;
        let Some(id) = graph.filter(|_| !edges.is_empty()) else { return Ok(()) };
        let before = self.table[id].bytes();
        let added = self.table[id].add(edges, 0..edges.len(), *first_offset..=*last_offset, &self.settings);
        edges.clear();
        self.account(id, before, added)
    }

    /// Call after edges were added to a graph that had `before` bytes.
    #[inline]
    fn account(
        &mut self,
        id: GraphId,
        before: usize,
        added: Result<(), SamplerFailure>,
    ) -> Result<(), O::Error> {
        self.bytes = self.bytes - before + self.table[id].bytes();
        added.map_err(|failure| self.sampler_failed(id, failure))?;
        self.keep_limit()
    }

    /// Adds a run with no copy, and starts the graph's samplers even if the run is empty.
    fn add_run(&mut self, id: GraphId, edges: &Edges, run: Range<usize>) -> Result<(), O::Error> {
        self.flush()?;
        self.totals.edges = self.totals.edges.saturating_add(run.len() as u64);
        let before = self.table[id].bytes();
        let added = self.table[id].add(edges, run, self.offset..=self.offset, &self.settings);
        self.account(id, before, added)
    }

    /// Makes a graph of all time, which then has figures though no edge may come.
    pub(crate) fn start(&mut self, graph: &str) -> Result<(), O::Error> {
        let id = self.select(graph, None)?;
        self.add_run(id, &Edges::default(), 0..0)
    }

    /// Makes this the batch's graph. `None` if its window has closed.
    #[inline]
    fn batch_for(&mut self, graph: &str, window: Option<i64>) -> Result<Option<GraphId>, O::Error> {
        let is_current =
            |&id: &GraphId| self.table[id].key.window == window && *self.table[id].key.graph == *graph;
        if self.batch.graph.filter(is_current).is_none() {
            // A source that was idle can bring edges for a window that the others have closed.
            if window.is_some_and(|start| start < self.totals.closed_before) {
                return Ok(None);
            }
            let id = self.select(graph, window)?;
            let state = &self.table[id];
            let most = (self.bytes - state.bytes()).saturating_add(state.ceiling(&self.settings));
            (self.batch.graph, self.batch.is_near_limit) = (Some(id), most > self.settings.memory_limit);
        }
        Ok(self.batch.graph)
    }

    fn select(&mut self, graph: &str, window: Option<i64>) -> Result<GraphId, O::Error> {
        self.settle()?;
        let id = self.table.find(graph, window).unwrap_or_else(|| self.create(graph, window));
        self.touch(id);
        Ok(id)
    }

    fn create(&mut self, graph: &str, window: Option<i64>) -> GraphId {
        let (waiting, mut counters) = (&mut self.totals.waiting_graphs, Counters::default());
        if window.is_none() {
            *waiting = waiting.saturating_add(self.settings.windowing.is_some().into());
        } else if let Some(id) = (*waiting > 0).then(|| self.table.find(graph, None)).flatten() {
            *waiting -= 1;
            counters = self.table[id].counters;
            self.remove(id);
        }
        let samplers = self.settings.samplers.iter().map(|_| None).collect();
        let state = GraphState::new(GraphKey { window, graph: graph.into() }, counters, samplers);
        self.bytes += state.bytes();
        let id = self.table.insert(state);
        self.owner.created(id, &self.table[id]);
        id
    }

    /// The window of a graph whose records should warn of something that has no window of its own.
    fn find_to_warn(&self, graph: &str) -> Option<GraphId> {
        let mut windows = self.table.windows().take(WARNED_WINDOWS).map(Some).chain([None]);
        windows.find_map(|window| self.table.find(graph, window))
    }

    /// Its counters, made if need be and if there is room.
    fn counters_to_warn(&mut self, graph: &str) -> Result<Option<&mut Counters>, O::Error> {
        let window = match self.find_to_warn(graph) {
            Some(id) => self.table[id].key.window,
            None if self.totals.waiting_graphs < MAX_WAITING_WARNINGS => None,
            None => return Ok(None),
        };
        let id = self.select(graph, window)?;
        self.keep_limit()?;
        self.table[id].counters.offset = self.offset;
        Ok(Some(&mut self.table[id].counters))
    }
}

impl<O: GraphOwner> Sink for Graphs<O> {
    type Error = O::Error;

    #[inline]
    fn edge(&mut self, graph: &str, window: Option<i64>, source: &str, target: &str) -> Result<(), O::Error> {
        if self.batch_for(graph, window)?.is_none() {
            return self.late(graph);
        }
        if self.batch.edges.is_empty() {
            self.batch.first_offset = self.offset;
        }
        self.batch.last_offset = self.offset;
        self.batch.edges.push(source, target);
        self.totals.edges = self.totals.edges.saturating_add(1);
        if self.batch.is_near_limit || self.batch.edges.len() >= BATCH_EDGES { self.flush() } else { Ok(()) }
    }

    #[inline]
    fn edges(
        &mut self,
        graph: &str,
        window: Option<i64>,
        edges: &Edges,
        run: Range<usize>,
    ) -> Result<(), O::Error> {
        if run.len() >= LONG_RUN
            && let Some(id) = self.batch_for(graph, window)?
            && !self.batch.is_near_limit
        {
            return self.add_run(id, edges, run);
        }
        edges.range(run).try_for_each(|(source, target)| self.edge(graph, window, source, target))
    }

    fn late(&mut self, graph: &str) -> Result<(), O::Error> {
        self.late_edges += 1;
        if let Some(counters) = self.counters_to_warn(graph)? {
            counters.late = counters.late.saturating_add(1);
        }
        Ok(())
    }

    fn deletions(&mut self, graph: Option<&str>, count: u64) -> Result<(), O::Error> {
        if let Some(counters) = graph.map(|graph| self.counters_to_warn(graph)).transpose()?.flatten() {
            counters.deletions = counters.deletions.saturating_add(count);
        } else {
            self.totals.stray_deletions = self.totals.stray_deletions.saturating_add(count);
        }
        Ok(())
    }

    fn refused(&mut self, graph: &str) {
        let Some(id) = self.find_to_warn(graph) else { return };
        self.owner.before_change(id, &self.table[id]);
        let counters = &mut self.table[id].counters;
        counters.refused = counters.refused.saturating_add(1);
        if counters.lacks_much() {
            self.mark_changed(id);
        }
    }

    #[inline]
    fn keyed_by_node(&mut self, edges: u64) {
        if let Some(id) = self.batch.graph.filter(|_| edges > 0) {
            let counters = &mut self.table[id].counters;
            counters.at_key = counters.at_key.saturating_add(edges);
            self.totals.at_key = self.totals.at_key.saturating_add(edges);
        }
    }

    fn close_before(&mut self, start: i64) -> Result<(), O::Error> {
        self.settle()?;
        self.totals.closed_before = self.totals.closed_before.max(start);
        for id in self.table.take_windows_before(start) {
            self.report(id, true);
            self.remove(id);
        }
        Ok(())
    }

    fn gap(&mut self, until: i64) -> Result<(), O::Error> {
        self.settle()?;
        self.totals.gap_until = self.totals.gap_until.max(Some(until));
        self.table.ids().into_iter().for_each(|id| self.mark_changed(id));
        Ok(())
    }
}
