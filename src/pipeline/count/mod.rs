//! The samplers of every graph and window. Only a graph that changes costs any work.

mod alerts;
mod batch;
mod close_steps;
mod dropped;
mod edit;
mod feed;
mod nodes;
mod owner;
mod shrink;
mod sources;
mod state;
mod steps;
mod table;

use std::mem;

use self::{alerts::Detectors, batch::Batch, sources::SourceWatch, state::SamplerFailure};
pub(crate) use self::{
    dropped::Dropped,
    nodes::PresentGraph,
    owner::{CountError, GraphOwner},
    state::{GraphKey, GraphState, SamplerState},
    steps::Steps,
    table::{GraphId, GraphTable},
};
use super::{
    report::{Report, Totals},
    settings::CountSettings,
};

pub(crate) struct Graphs<O> {
    pub owner: O,
    pub table: GraphTable,
    pub totals: Totals,
    /// Of the record that is being taken.
    pub offset: i64,
    /// Since the owner last took the count.
    pub late_edges: u64,
    pub sources: SourceWatch,
    settings: CountSettings,
    bytes: usize,
    batch: Batch,
    detectors: Detectors,
    /// The graph of the last change, if it is still ready for more.
    current: Option<GraphId>,
    /// Those with figures to report, and some that have gone since.
    changed: Vec<GraphId>,
    /// No graph's last record lies before this.
    oldest_offset: i64,
}

impl<O: GraphOwner> Graphs<O> {
    pub(crate) fn new(owner: O, settings: CountSettings, table: GraphTable, totals: Totals) -> Self {
        Self {
            bytes: table.ids().into_iter().map(|id| table[id].bytes()).sum(),
            detectors: Detectors::of(&table),
            owner,
            table,
            totals,
            offset: 0,
            late_edges: 0,
            sources: SourceWatch::default(),
            settings,
            batch: Batch::default(),
            current: None,
            changed: Vec::new(),
            oldest_offset: 0,
        }
    }

    /// Call before any change to a graph.
    #[inline]
    fn touch(&mut self, id: GraphId) {
        self.owner.before_change(id, &mut self.table[id]);
        self.mark_changed(id);
    }

    #[inline]
    fn mark_changed(&mut self, id: GraphId) {
        if !mem::replace(&mut self.table[id].has_changed, true) {
            self.changed.push(id);
        }
    }

    fn remove(&mut self, id: GraphId) {
        let graph = self.table.remove(id);
        self.bytes -= graph.bytes();
        self.owner.removed(id, graph);
    }

    /// `window` is the start of its last step.
    fn report(&mut self, id: GraphId, window: Option<i64>, is_final: bool) {
        let warnings = self.alert_warnings(&self.table[id].key.graph);
        let (state, settings, totals) = (&self.table[id], &self.settings, &self.totals);
        let counters = state.counters_of(settings.windowing.zip(window).map(|(it, start)| it.number(start)));
        let samplers = &mut state.samplers.iter().flatten().map(|state| (&state.sampler, &state.history));
        self.owner.publish(Report {
            graph: &state.key.graph,
            window,
            settings,
            is_final,
            counters,
            totals,
            warnings,
            samplers,
        });
    }

    /// Reports a graph's figures so far.
    fn report_open(&mut self, id: GraphId) {
        let Some(windowing) = self.settings.overlapping() else {
            return self.report(id, self.table[id].key.window, false);
        };
        let steps =
            self.table[id].steps.as_ref().map(|steps| steps.current(windowing, self.totals.closed_before));
        for window in steps.into_iter().flatten() {
            self.report(id, Some(window.saturating_mul(windowing.step)), false);
        }
    }

    /// The graphs whose figures have changed since the last call.
    pub(crate) fn take_changed(&mut self) -> Result<Vec<GraphId>, O::Error> {
        self.settle()?;
        let mut changed = mem::take(&mut self.changed);
        changed.retain(|&id| self.table.get_mut(id).is_some_and(|graph| mem::take(&mut graph.has_changed)));
        Ok(changed)
    }

    /// Reports those graphs, by window and name.
    pub(crate) fn report_changes(&mut self) -> Result<(), O::Error> {
        let changed = self.take_changed()?;
        self.table.in_order(changed).into_iter().for_each(|id| self.report_open(id));
        Ok(())
    }

    /// About how many records that would give.
    pub(crate) fn pending_records(&self) -> usize {
        self.changed.len() * self.settings.samplers.len()
    }

    /// Frees the graphs whose last record lies before `offset`. Returns whether there were any.
    pub(crate) fn expire(&mut self, offset: i64) -> Result<bool, O::Error> {
        if offset <= self.oldest_offset
            || self.settings.windowing.is_some_and(|windowing| !windowing.is_all())
        {
            return Ok(false);
        }
        self.settle()?;
        self.oldest_offset = offset;
        let idle: Vec<_> =
            self.table.iter().filter(|(_, graph)| graph.counters.offset < offset).map(|(id, _)| id).collect();
        let has_expired = !idle.is_empty();
        self.forget(idle);
        Ok(has_expired)
    }

    /// Frees the windows from `start` on, with no final records.
    pub(crate) fn forget_from(&mut self, start: i64) -> Result<(), O::Error> {
        self.settle()?;
        let wild = self.table.take_windows_from(start);
        self.forget(wild);
        Ok(())
    }

    fn forget(&mut self, ids: Vec<GraphId>) {
        for id in self.table.in_order(ids) {
            if self.table[id].has_changed {
                self.report_open(id);
            }
            match self.settings.alerts.filter(|_| self.table[id].key.is_detector()) {
                Some(settings) => self.remove_detector(id, &settings),
                None => self.remove(id),
            }
        }
    }

    /// Goes on under other settings. Call [`settle`](Self::settle) first if the owner's change with them.
    pub(crate) fn adopt(&mut self, settings: CountSettings) -> Result<(), O::Error> {
        self.settle()?;
        let old = mem::replace(&mut self.settings, settings);
        self.adopt_alerts(old.alerts);
        for id in self.table.ids() {
            self.owner.before_change(id, &mut self.table[id]);
            let before = self.table[id].bytes();
            let adopted = self.table[id].adopt(&old, &self.settings);
            adopted.map_err(|failure| self.sampler_failed(id, failure))?;
            self.bytes = self.bytes - before + self.table[id].bytes();
            // An idle graph whose sample has just been thinned has new figures.
            if self.settings.budget() < old.budget() && self.table[id].bytes() < before {
                self.mark_changed(id);
            }
        }
        self.keep_limit()
    }

    #[cold]
    fn sampler_failed(&self, id: GraphId, (index, error): SamplerFailure) -> O::Error {
        let (graph, spec) = (&*self.table[id].key.graph, &self.settings.samplers[index]);
        self.owner.explain(CountError::Sampler { graph, spec, error })
    }

    /// The end of the last step in which any graph has changed, where windows overlap.
    pub(crate) fn last_step_end(&self) -> Option<i64> {
        let last = self.table.iter().filter_map(|(_, graph)| graph.steps.as_ref()?.last_step()).max()?;
        Some(last.saturating_add(1).saturating_mul(self.settings.windowing?.step))
    }

    pub(crate) fn is_nearly_full(&self) -> bool {
        self.bytes > self.settings.memory_limit / 4 * 3
    }

    pub(crate) fn settings(&self) -> &CountSettings {
        &self.settings
    }

    /// With the detectors'.
    pub(crate) fn bytes(&self) -> usize {
        self.bytes + self.detectors.bytes
    }
}
