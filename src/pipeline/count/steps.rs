//! Which of the overlapping windows a graph is in.

use serde::{Deserialize, Serialize};

use crate::{
    pipeline::window::Windowing,
    sampler::{Lifetime, Tally},
};

const OWN_BYTES: usize = 96;
const STEP_BYTES: usize = 16;

/// What a graph knows of its overlapping windows, besides what its samplers do.
#[derive(Serialize, Deserialize)]
pub(crate) struct Steps {
    /// By rising number: each open step with a change, and the first window that it gives no final record.
    open: Vec<(i64, i64)>,
    /// The same for all the closed steps together.
    reported_until: i64,
    /// Deletions, and records that were turned away.
    pub(super) counts: Tally,
}

impl Default for Steps {
    fn default() -> Self {
        Self { open: Vec::new(), reported_until: i64::MIN, counts: Tally::default() }
    }
}

impl Steps {
    /// Notes a change to the graph.
    #[inline]
    pub(super) fn note(&mut self, windowing: Windowing, lifetime: Lifetime) {
        let until = windowing.last_reported(lifetime);
        match self.open.binary_search_by_key(&lifetime.from, |step| step.0) {
            Ok(at) => self.open[at].1 = self.open[at].1.max(until),
            Err(at) => self.open.insert(at, (lifetime.from, until)),
        }
    }

    /// The first window from `first_open` on that gets a final record.
    pub(super) fn next_window(&self, first_open: i64) -> Option<i64> {
        let later = self.open.iter().find(|step| step.1 > first_open).map(|step| step.0.max(first_open));
        if first_open < self.reported_until { Some(first_open) } else { later }
    }

    pub(super) fn close_before(&mut self, first_open: i64) {
        let closed = self.open.drain(..self.open.partition_point(|step| step.0 < first_open));
        self.reported_until = closed.map(|step| step.1).fold(self.reported_until, i64::max);
        self.counts.close_before(first_open);
    }

    /// The windows that are worth a record before their final one. One is the latest that event time can be in. Any
    /// later one may come from a wrong clock, but it also has the edges that no other record shows.
    pub(super) fn current(
        &self,
        windowing: Windowing,
        closed_before: i64,
    ) -> impl Iterator<Item = i64> + use<> {
        let near = closed_before.saturating_add(windowing.grace).saturating_add(windowing.step);
        let (first_open, near) = (windowing.number(closed_before), windowing.number(near));
        let steps = || self.open.iter().rev().map(|step| step.0);
        let present =
            steps().find(|&step| step <= near).or((first_open < self.reported_until).then_some(first_open));
        present.into_iter().chain(steps().next().filter(|&last| Some(last) > present))
    }

    /// The first of those, or else the last closed one's successor: under `all` a quiet graph stays as it is.
    pub(super) fn present(&self, windowing: Windowing, closed_before: i64) -> Option<i64> {
        let quiet = windowing.is_all().then(|| windowing.number(closed_before));
        self.current(windowing, closed_before).next().or(quiet)
    }

    pub(super) fn last_step(&self) -> Option<i64> {
        self.open.last().map(|step| step.0)
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        OWN_BYTES + STEP_BYTES * self.open.len() + self.counts.bytes()
    }
}
