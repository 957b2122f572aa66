//! The estimate records of a count.

use std::mem;

use super::count::{Count, warn_of_lateness};
use crate::{
    graph::{EstimateRecord, Warning},
    pipeline::{FileCounter, Reporter, report::Report},
    sampler::Spec,
};

/// A count that has read all its input.
pub(crate) struct Estimation {
    pub counter: FileCounter<Vec<EstimateRecord>>,
    warnings: Vec<Warning>,
    deletions: u64,
}

impl Count {
    /// `closed` gets the records of the windows that close on the way.
    pub(crate) fn estimate(
        self,
        samplers: &[Spec],
        mut closed: impl FnMut(Vec<EstimateRecord>) -> anyhow::Result<()>,
    ) -> anyhow::Result<Estimation> {
        let (mut counter, console) =
            (self.counter(samplers, "profile", Vec::new())?, self.edges.console.clone());
        let summary = self.edges.for_each_unwarned(|batch| {
            counter.add(batch)?;
            closed(mem::take(counter.reporter()))
        })?;
        // The files' warnings come too late for a window's record.
        let warnings = if self.window.is_some() {
            summary.say_warnings(&*console);
            Vec::new()
        } else {
            summary.warnings()
        };
        warn_of_lateness(&counter, self.window, &*console);
        Ok(Estimation { counter, warnings, deletions: summary.deletions })
    }
}

impl Estimation {
    /// The records of the windows that are still open, or of all time.
    pub(crate) fn finish(self) -> anyhow::Result<Vec<EstimateRecord>> {
        let mut records = self.counter.finish()?;
        for record in &mut records {
            record.estimate.warnings.extend_from_slice(&self.warnings);
            if self.deletions > 0 && record.window.is_none() {
                record.deletions = Some(self.deletions);
            }
        }
        Ok(records)
    }
}

impl Reporter for Vec<EstimateRecord> {
    fn report(&mut self, report: Report) -> anyhow::Result<()> {
        let name = report.graph;
        self.extend(report.records(name, usize::MAX).map(|(record, ..)| record));
        Ok(())
    }
}
