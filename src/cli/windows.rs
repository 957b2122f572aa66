//! `graphtap estimate --window`: a file's edges in tumbling windows, by the service's own rule.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    mem,
    time::Duration,
};

use anyhow::{Context, anyhow};

use super::{failure::Usage, progress::say, sampler_args::outgrown, table::counted};
use crate::{
    graph::EstimateRecord,
    input::Changes,
    pipeline::window::watermark::{Watermark, Windowing, late_warning},
    sampler::{Options, Sampler, Spec},
    units::{parse_duration, show_duration},
};

#[derive(clap::Args)]
#[command(next_help_heading = "Windows")]
pub(super) struct WindowArgs {
    /// Estimate each tumbling window of this length, such as 1h or 7d
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, requires = "time")]
    window: Option<Duration>,
    /// The column or JSON pointer with each edge's time: epoch seconds or milliseconds, or RFC 3339
    #[arg(long, value_name = "COLUMN", requires = "window")]
    pub time: Option<String>,
    /// How long a window waits for edges that come out of order
    #[arg(long, value_name = "DURATION", value_parser = parse_duration, default_value = "1m", requires = "window")]
    grace: Duration,
}

pub(super) struct Windows<'a> {
    graph: &'a str,
    specs: &'a [Spec],
    options: &'a Options,
    windowing: Windowing,
    watermark: Watermark,
    /// Each window's samplers, and the late edges that it reports.
    open: BTreeMap<i64, (Vec<Sampler>, u64)>,
    late: u64,
    /// The latest time so far, and the furthest that any edge has come behind it.
    latest: i64,
    disorder: i64,
}

impl WindowArgs {
    pub(super) fn start<'a>(
        &self,
        graph: &'a str,
        specs: &'a [Spec],
        options: &'a Options,
    ) -> Result<Option<Windows<'a>>, Usage> {
        let Some(size) = self.window else { return Ok(None) };
        if size.is_zero() {
            return Err(Usage("--window must be at least 1ms".into()));
        }
        let windowing = Windowing { size: size.as_millis() as i64, grace: self.grace.as_millis() as i64 };
        let (watermark, open) = (Watermark::default(), BTreeMap::new());
        Ok(Some(Windows {
            graph,
            specs,
            options,
            windowing,
            watermark,
            open,
            late: 0,
            latest: i64::MIN,
            disorder: 0,
        }))
    }
}

impl Windows<'_> {
    /// Returns the final records of the windows that this batch closes.
    pub(super) fn add(&mut self, batch: &Changes) -> anyhow::Result<Vec<EstimateRecord>> {
        let mut closed = Vec::new();
        for ((source, target), &time) in batch.edges.iter().zip(&batch.times) {
            let refused = |reason| anyhow!("the edge {source:?} to {target:?} has no window: {reason}");
            self.watermark.admit(self.windowing, time, false).map_err(refused)?;
            self.latest = self.latest.max(time);
            self.disorder = self.disorder.max(self.latest - time);
            let Some(start) = self.watermark.assign(self.windowing, time) else {
                self.late += 1;
                self.open.values_mut().take(1).for_each(|(_, late)| *late += 1);
                continue;
            };
            let (samplers, _) = match self.open.entry(start) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => {
                    let samplers = self.specs.iter().map(|spec| Sampler::new(spec, self.options));
                    entry.insert((samplers.collect::<Result<_, _>>()?, 0))
                }
            };
            for (sampler, spec) in samplers.iter_mut().zip(self.specs) {
                sampler.add(source, target).with_context(|| outgrown(spec))?;
            }
            if let Some(start) = self.watermark.vote(self.windowing, time) {
                closed.extend(self.close_before(start));
            }
        }
        Ok(closed)
    }

    /// The end of the input closes every window.
    pub(super) fn finish(mut self) -> Vec<EstimateRecord> {
        if self.late > 0 {
            let (late, grace) = (counted(self.late, "edge"), show_duration(rounded_up(self.disorder)));
            say(&format!(
                "warning: {late} came too late for any window; sort the file by time, or give --grace {grace}"
            ));
        }
        self.close_before(i64::MAX)
    }

    fn close_before(&mut self, start: i64) -> Vec<EstimateRecord> {
        let later = self.open.split_off(&start);
        let mut records = Vec::new();
        for (start, (samplers, late)) in mem::replace(&mut self.open, later) {
            records.extend(samplers.iter().map(|sampler| {
                let mut estimate = sampler.estimate();
                estimate.warnings.extend(late_warning(late));
                let window = Some(self.windowing.span(start));
                EstimateRecord { window, is_final: true, ..EstimateRecord::new(self.graph, estimate) }
            }));
        }
        records
    }
}

/// To whole days, hours or minutes, whichever is the largest that `millis` reaches.
fn rounded_up(millis: i64) -> Duration {
    let millis = millis.unsigned_abs();
    let unit = [86_400_000, 3_600_000, 60_000].into_iter().find(|&unit| unit <= millis).unwrap_or(1000);
    Duration::from_millis(millis.next_multiple_of(unit))
}
