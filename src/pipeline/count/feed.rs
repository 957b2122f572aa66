//! How edges reach their graphs.
//!
//! Edges wait in a batch. The result is always as if each were added alone, and the memory limit checked after it.

use std::{
    mem,
    ops::{Range, RangeInclusive},
};

use super::{
    Graphs,
    batch::{Batch, Run},
    owner::GraphOwner,
    state::{GraphKey, GraphState, Position, SamplerFailure},
    table::GraphId,
};
use crate::{
    alerts::Frontier,
    graph::Edges,
    limits::MAX_WAITING_WARNINGS,
    pipeline::{
        report::Counters,
        route::{Edit, Sink},
    },
    sampler::{Error, Sampler},
};

/// So long a run is a batch by itself, and is not copied.
const LONG_RUN: usize = 64;

/// How many of the oldest windows are searched for one that can carry a graph's warning.
const WARNED_WINDOWS: usize = 8;

impl<O: GraphOwner> Graphs<O> {
    /// Gives the samplers the edges that are waiting. Anything that reads or changes graphs calls this first.
    pub(crate) fn settle(&mut self) -> Result<(), O::Error> {
        self.flush()?;
        self.current = None;
        Ok(())
    }

    #[inline]
    pub(super) fn flush(&mut self) -> Result<(), O::Error> {
        if self.batch.runs().is_empty() {
            return Ok(());
        }
        let mut batch = mem::take(&mut self.batch);
        let added = self.add_batch(&batch);
        batch.clear();
        self.batch = batch;
        added
    }

    fn add_batch(&mut self, batch: &Batch) -> Result<(), O::Error> {
        if self.has_room_for(batch.runs()) {
            return batch.runs().iter().try_for_each(|run| {
                let add = |sampler: &mut Sampler| sampler.add_all(batch.edges(run));
                self.add(run.graph, run.edges, &self.position(run.pane, batch.offsets(run)), add)
            });
        }
        batch.in_order().try_for_each(|(run, offset, (source, target))| {
            self.add(run.graph, 1, &self.position(run.pane, offset..=offset), |sampler| {
                sampler.add(source, target)
            })
        })
    }

    /// Whether the graphs surely stay within the memory limit, so that the order of their edges makes no difference.
    #[inline]
    fn has_room_for(&self, runs: &[Run]) -> bool {
        let fits = |most: &dyn Fn(&GraphState, &Run) -> usize| {
            let growth =
                |run: &Run| most(&self.table[run.graph], run).saturating_sub(self.table[run.graph].bytes());
            runs.iter().map(growth).fold(self.bytes, usize::saturating_add) <= self.settings.memory_limit
        };
        fits(&|graph, _| graph.ceiling(&self.settings, |_| None))
            || fits(&|graph, run| {
                graph.ceiling(&self.settings, |it| it.most_bytes_after(run.edges, run.bytes))
            })
    }

    /// `add` gives a sampler so many `edges`.
    #[inline]
    fn add(
        &mut self,
        id: GraphId,
        edges: usize,
        position: &Position,
        add: impl Fn(&mut Sampler) -> Result<(), Error>,
    ) -> Result<(), O::Error> {
        let before = self.table[id].bytes();
        let added = self.table[id].add(edges, position, &self.settings, add);
        self.account(id, before, added)
    }

    #[inline]
    pub(super) fn position(&self, window: Option<i64>, offsets: RangeInclusive<i64>) -> Position {
        let (windowing, closed_before) = (self.settings.overlapping(), self.totals.closed_before);
        Position {
            offsets,
            steps: windowing.zip(window).map(|(windowing, pane)| (windowing, windowing.lifetime(pane))),
            first_open: windowing.map_or(0, |windowing| windowing.number(closed_before)),
        }
    }

    /// Call after edges were added to a graph that had `before` bytes.
    #[inline]
    pub(super) fn account(
        &mut self,
        id: GraphId,
        before: usize,
        added: Result<(), SamplerFailure>,
    ) -> Result<(), O::Error> {
        self.bytes = self.bytes - before + self.table[id].bytes();
        added.map_err(|failure| self.sampler_failed(id, failure))?;
        self.keep_limit()
    }

    /// Makes a graph of all time, which then has figures though no edge may come.
    pub(crate) fn start(&mut self, graph: &str) -> Result<(), O::Error> {
        let id = self.select(graph, None)?;
        self.add(id, 0, &self.position(None, self.offset..=self.offset), |_| Ok(()))
    }

    /// Finds a graph, ready to be changed. `None` if it has no state, unless it `may_create` that.
    #[inline]
    pub(super) fn graph_for(
        &mut self,
        graph: &str,
        window: Option<i64>,
        may_create: bool,
    ) -> Result<Option<GraphId>, O::Error> {
        let window = self.own_window(window);
        let is_it =
            |&id: &GraphId| self.table[id].key.window == window && *self.table[id].key.graph == *graph;
        if self.current.filter(is_it).is_none() {
            let id = match self.table.find(graph, window) {
                Some(id) => id,
                None if may_create => self.select(graph, window)?,
                None => return Ok(None),
            };
            self.touch(id);
            self.current = Some(id);
        }
        Ok(self.current)
    }

    /// The window in a graph's key.
    #[inline]
    fn own_window(&self, window: Option<i64>) -> Option<i64> {
        window.filter(|_| self.settings.overlapping().is_none())
    }

    /// A source that was idle can bring edges for a step that the others have closed.
    #[inline]
    pub(super) fn has_closed(&self, window: Option<i64>) -> bool {
        window.is_some_and(|start| start < self.totals.closed_before)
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
            let tumbles = self.settings.windowing.is_some_and(|windowing| windowing.overlap.is_none());
            *waiting = waiting.saturating_add(tumbles.into());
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

    pub(super) fn count_late(&mut self, graph: &str, edges: u64) -> Result<(), O::Error> {
        self.late_edges = self.late_edges.saturating_add(edges);
        if let Some(id) = self.find_or_make_to_warn(graph)? {
            let counters = &mut self.table[id].counters;
            counters.late = counters.late.saturating_add(edges);
        }
        Ok(())
    }

    /// The window of a graph whose records should warn of something that has no window of its own.
    fn find_to_warn(&self, graph: &str) -> Option<GraphId> {
        let mut windows = self.table.windows().take(WARNED_WINDOWS).map(Some).chain([None]);
        windows.find_map(|window| self.table.find(graph, window))
    }

    /// Such a graph, made if need be and if there is room.
    pub(super) fn find_or_make_to_warn(&mut self, graph: &str) -> Result<Option<GraphId>, O::Error> {
        let window = match self.find_to_warn(graph) {
            Some(id) => self.table[id].key.window,
            None if self.totals.waiting_graphs < MAX_WAITING_WARNINGS => {
                self.totals.waiting_graphs += u64::from(self.settings.overlapping().is_some());
                None
            }
            None => return Ok(None),
        };
        let id = self.select(graph, window)?;
        self.keep_limit()?;
        self.table[id].counters.offset = self.offset;
        Ok(Some(id))
    }
}

impl<O: GraphOwner> Sink for Graphs<O> {
    type Error = O::Error;

    #[inline]
    fn edge(&mut self, graph: &str, window: Option<i64>, source: &str, target: &str) -> Result<(), O::Error> {
        self.detect(graph, source, target);
        if self.has_closed(window) {
            if let Some(pane) = window.filter(|_| self.settings.overlapping().is_some()) {
                self.apply(Some(graph), window, Edit::AddLate(pane, source, target))?;
            }
            return self.late(graph);
        }
        let Some(id) = self.graph_for(graph, window, true)? else { return Ok(()) };
        self.watch_pair(id, source, target);
        if !self.batch.takes(id, window) {
            self.flush()?;
        }
        self.totals.edges = self.totals.edges.saturating_add(1);
        if self.batch.push(id, window, self.offset, (source, target)) { self.flush() } else { Ok(()) }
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
            && !self.has_closed(window)
            && let Some(id) = self.graph_for(graph, window, true)?
        {
            self.flush()?;
            let (others, most) =
                (self.bytes - self.table[id].bytes(), self.table[id].ceiling(&self.settings, |_| None));
            if others.saturating_add(most) <= self.settings.memory_limit {
                self.totals.edges = self.totals.edges.saturating_add(run.len() as u64);
                let position = self.position(window, self.offset..=self.offset);
                return self
                    .add(id, run.len(), &position, |sampler| sampler.add_all(edges.range(run.clone())));
            }
        }
        edges.range(run).try_for_each(|(source, target)| self.edge(graph, window, source, target))
    }

    #[inline]
    fn edit(&mut self, graph: Option<&str>, window: Option<i64>, edit: Edit) -> Result<(), O::Error> {
        if let (Some(graph), Edit::AddToRow(_, source, target) | Edit::AddLate(_, source, target)) =
            (graph, edit)
        {
            self.detect(graph, source, target);
        }
        self.apply(graph, window, edit)
    }

    #[inline]
    fn set_time(&mut self, time: Option<i64>) {
        self.detectors.time = time;
    }

    fn pass_step(&mut self, frontier: Frontier) {
        self.advance_detectors(frontier);
    }

    fn read_from(&mut self, source: u16) {
        self.sources.source = Some(source);
    }

    fn late(&mut self, graph: &str) -> Result<(), O::Error> {
        self.count_late(graph, 1)
    }

    fn deletions(&mut self, graph: Option<&str>, count: u64) -> Result<(), O::Error> {
        let Some(id) = graph.map(|graph| self.find_or_make_to_warn(graph)).transpose()?.flatten() else {
            self.totals.stray_deletions = self.totals.stray_deletions.saturating_add(count);
            return Ok(());
        };
        // A sliding window warns of them for as long as it has the edges that came before.
        let last_step = self.table[id].steps.as_ref().and_then(|steps| steps.last_step());
        let pane = self.settings.overlapping().and_then(|windowing| {
            let closed = Some(self.totals.closed_before).filter(|&start| start > i64::MIN);
            closed.or(last_step.map(|step| step.saturating_mul(windowing.step)))
        });
        let (position, before) = (self.position(pane, self.offset..=self.offset), self.table[id].bytes());
        self.table[id].count([count, 0], &position);
        self.account(id, before, Ok(()))
    }

    fn refused(&mut self, graph: &str) {
        let Some(id) = self.find_to_warn(graph) else { return };
        self.owner.before_change(id, &mut self.table[id]);
        let counters = &mut self.table[id].counters;
        counters.refused = counters.refused.saturating_add(1);
        if counters.lacks_much(&self.settings) {
            self.mark_changed(id);
        }
    }

    #[inline]
    fn keyed_by_node(&mut self, edges: u64) {
        if let Some(id) = self.current.filter(|_| edges > 0) {
            let counters = &mut self.table[id].counters;
            counters.at_key = counters.at_key.saturating_add(edges);
            self.totals.at_key = self.totals.at_key.saturating_add(edges);
        }
    }

    fn close_before(&mut self, start: i64) -> Result<(), O::Error> {
        self.settle()?;
        let old = self.totals.closed_before;
        self.totals.closed_before = old.max(start);
        if let Some(windowing) = self.settings.overlapping() {
            self.close_steps(windowing, old, start);
        }
        for id in self.table.take_windows_before(start) {
            self.report(id, self.table[id].key.window, true);
            self.remove(id);
        }
        Ok(())
    }

    fn gap(&mut self, until: i64) -> Result<(), O::Error> {
        self.settle()?;
        self.totals.gap_until = self.totals.gap_until.max(Some(until));
        self.table.ids().into_iter().for_each(|id| self.touch(id));
        Ok(())
    }
}
