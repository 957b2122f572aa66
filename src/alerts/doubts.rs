//! What may have kept an alert from being raised.

use serde::{Deserialize, Serialize};

use super::settings::STEPS;
use crate::{graph::Warning, units::show_bytes};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Doubt {
    count: u64,
    last_step: i64,
}

impl Doubt {
    pub(super) fn note(&mut self, count: usize, step: i64) {
        *self = Self { count: self.count.saturating_add(count as u64), last_step: step };
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Doubts {
    /// Edges that were dropped for want of room.
    pub dropped: Doubt,
    /// Times that a hub's usual degree was forgotten for that reason.
    pub forgotten: Doubt,
    /// Edges whose time is before the span, or too far after it.
    pub untimely: Doubt,
    /// Steps whose search for groups was cut short.
    pub crowded: Doubt,
}

impl Doubts {
    /// Those that bear on the span which ends with `step`; without it, all.
    pub(super) fn warnings(&self, step: Option<i64>, budget: usize) -> Vec<Warning> {
        let count = |doubt: Doubt| {
            let is_recent = step.is_none_or(|step| step.saturating_sub(doubt.last_step) <= STEPS);
            Some(doubt.count).filter(|&count| count > 0 && is_recent)
        };
        let thinned = |effect: String| {
            let (budget, remedy) =
                (show_bytes(budget), "Raise alerts.memory and alerts.memory_per_partition or --memory");
            Warning::new(
                "alerts_thinned",
                format!("The span doesn't fit in {budget}, so {effect}. {remedy}, or shorten the span."),
            )
        };
        let dropped = count(self.dropped).map(|edges| {
            thinned(format!(
                "the edges of quiet nodes were dropped ({edges} so far), and an alert may be missed"
            ))
        });
        let forgotten = count(self.forgotten)
            .map(|_| thinned("some busy nodes were forgotten, and may be taken for rising hubs".to_owned()));
        let untimely = count(self.untimely).map(|edges| {
            let message = format!(
                "Edges whose time is more than a span behind the others, or far ahead of them, are left out of the \
                 alerts ({edges} so far). Check the producers' clocks, or sort the input by time."
            );
            Warning::new("alerts_untimely", message)
        });
        let crowded = count(self.crowded).map(|_| {
            let message = "So many nodes are newly and densely joined that the search for groups was cut short, and an \
                           alert may be missed. Shorten the span.";
            Warning::new("alerts_crowded", message)
        });
        [dropped.or(forgotten), untimely, crowded].into_iter().flatten().collect()
    }
}
