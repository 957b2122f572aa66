//! Takes the batches of a file through the pipeline, as one graph.

use std::mem;

use anyhow::anyhow;

use super::{
    count::{CountError, GraphKey, GraphOwner, GraphState, GraphTable, Graphs, SamplerState},
    report::{Counters, Report, SamplerHistory, Totals},
    route::{Route, Sink},
    settings::CountSettings,
    window::{EventTime, WindowAssigner},
};
use crate::{
    input::Changes,
    sampler::{Sampler, Spec},
};

pub(crate) struct FileCounter<R> {
    graph: String,
    windows: WindowAssigner,
    graphs: Graphs<Owner<R>>,
    /// The latest time so far, and the furthest that any edge has come behind it.
    latest: i64,
    disorder: i64,
}

/// Makes a command's output of the reports: one for each window as it closes, or else one at the end.
pub(crate) trait Reporter {
    fn report(&mut self, report: Report) -> anyhow::Result<()>;
}

struct Owner<R> {
    reporter: R,
    /// After a failure the reporter gets nothing more.
    outcome: anyhow::Result<()>,
}

impl<R: Reporter> FileCounter<R> {
    pub(crate) fn new(graph: String, settings: CountSettings, reporter: R) -> anyhow::Result<Self> {
        Self::with_table(graph, settings, GraphTable::default(), reporter)
    }

    /// Goes on from what `sampler` has counted, over all time.
    pub(crate) fn resume(
        graph: String,
        sampler: Sampler,
        settings: CountSettings,
        reporter: R,
    ) -> anyhow::Result<Self> {
        let key = GraphKey { window: None, graph: graph.as_str().into() };
        let history = SamplerHistory { since: 0, joined_late: false, shrunk_to: None };
        let mut table = GraphTable::default();
        table.insert(GraphState::new(
            key,
            Counters::default(),
            [Some(SamplerState { sampler, history })].into(),
        ));
        Self::with_table(graph, settings, table, reporter)
    }

    fn with_table(
        graph: String,
        settings: CountSettings,
        table: GraphTable,
        reporter: R,
    ) -> anyhow::Result<Self> {
        let windowing = settings.windowing;
        let mut graphs = Graphs::new(Owner { reporter, outcome: Ok(()) }, settings, table, Totals::default());
        if windowing.is_none() {
            graphs.start(&graph)?;
        }
        let windows = WindowAssigner::new(windowing, EventTime::default());
        Ok(Self { graph, windows, graphs, latest: i64::MIN, disorder: 0 })
    }

    /// Takes a batch that has been filtered. It reports the windows that this closes.
    pub(crate) fn add(&mut self, changes: &Changes) -> anyhow::Result<()> {
        let assigned = self.windows.assign_lines(changes);
        let route = Route { graph: Some(&self.graph), ..Route::default() };
        route.send(changes, self.windows.assigned(), &mut self.graphs)?;
        assigned.map_err(anyhow::Error::msg)?;
        for &time in &changes.times {
            self.latest = self.latest.max(time);
            self.disorder = self.disorder.max(self.latest - time);
        }
        // A file's window is reported only when it closes.
        if self.windows.windowing.is_some() {
            self.graphs.take_changed()?;
        }
        mem::replace(&mut self.graphs.owner.outcome, Ok(()))
    }

    pub(crate) fn reporter(&mut self) -> &mut R {
        &mut self.graphs.owner.reporter
    }

    /// How many edges came too late, if any did, and the grace in milliseconds that would have waited for all.
    pub(crate) fn lateness(&self) -> Option<(u64, i64)> {
        (self.graphs.late_edges > 0).then_some((self.graphs.late_edges, self.disorder))
    }

    /// The first sampler, with every edge so far. `None` where there are windows.
    pub(crate) fn sampler(&mut self) -> anyhow::Result<Option<&Sampler>> {
        self.graphs.settle()?;
        let table = &self.graphs.table;
        Ok(table.find(&self.graph, None).and_then(|id| Some(&table[id].samplers.first()?.as_ref()?.sampler)))
    }

    /// The end of the input closes every window, or under `all` those up to the last change.
    pub(crate) fn finish(mut self) -> anyhow::Result<R> {
        self.graphs.settle()?;
        match self.windows.windowing {
            Some(windowing) if windowing.is_all() => {
                self.graphs.close_before(self.graphs.last_step_end().unwrap_or(i64::MIN))?;
            }
            Some(_) => self.graphs.close_before(i64::MAX)?,
            None => self.graphs.report_changes()?,
        }
        let Owner { reporter, outcome } = self.graphs.owner;
        outcome.map(|()| reporter)
    }
}

impl<R: Reporter> GraphOwner for Owner<R> {
    type Error = anyhow::Error;

    fn publish(&mut self, report: Report) {
        if self.outcome.is_ok() {
            self.outcome = self.reporter.report(report);
        }
    }

    fn explain(&self, error: CountError) -> anyhow::Error {
        match error {
            CountError::Sampler { spec, error, .. } => anyhow!(error).context(outgrown(spec)),
            CountError::Full { graphs } => anyhow!("{graphs} windows fill the memory"),
        }
    }
}

/// The context for a sampler's refusal of an edge. The readers have checked the ids, so only memory is left.
pub(crate) fn outgrown(spec: &Spec) -> String {
    format!("{spec} has outgrown --memory")
}
