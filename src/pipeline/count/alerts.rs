//! Each graph's detector. It lies in the table beside the graph's windows, and so is checkpointed as they are.
//!
//! The detectors have a memory limit of their own, so that they never change an estimate.

use std::{
    collections::{BTreeSet, BinaryHeap},
    mem,
};

use super::{
    Graphs,
    owner::GraphOwner,
    state::{GraphKey, GraphState},
    table::{GraphId, GraphTable},
};
use crate::{
    alerts::{AlertSettings, Context, Detector, Frontier, STEPS},
    graph::{AlertRecord, TIMES, Warning},
};

#[derive(Default)]
pub(super) struct Detectors {
    /// Of the next edges, if they have one.
    pub time: Option<i64>,
    pub bytes: usize,
    /// Those that wait for a frontier. A hash of the name orders them alike after a restore.
    due: BTreeSet<(Frontier, u64, GraphId)>,
    /// That of the last edge.
    current: Option<GraphId>,
    /// Kept for its memory.
    raised: Vec<AlertRecord>,
}

impl Detectors {
    pub(super) fn of(table: &GraphTable) -> Self {
        let mut detectors = Self::default();
        for (id, state) in table.iter().filter(|(_, state)| state.key.is_detector()) {
            detectors.bytes += state.bytes();
            detectors.due.extend(due(state).map(|due| (due, state.key.fingerprint(0), id)));
        }
        detectors
    }
}

#[inline]
fn due(state: &GraphState) -> Option<Frontier> {
    state.detector.as_ref()?.due()
}

impl<O: GraphOwner> Graphs<O> {
    /// Gives an edge to its graph's detector, if there are alerts.
    #[inline]
    pub(super) fn detect(&mut self, graph: &str, source: &str, target: &str) {
        if let Some((settings, time)) = self.settings.alerts.zip(self.detectors.time) {
            self.detect_timed(&settings, graph, (time, source, target));
        }
    }

    fn detect_timed(&mut self, settings: &AlertSettings, graph: &str, edge: (i64, &str, &str)) {
        let current = self.detectors.current.filter(|&id| *self.table[id].key.graph == *graph);
        let id = current.or_else(|| self.table.find(graph, GraphKey::DETECTOR)).unwrap_or_else(|| {
            let state = GraphState::of_detector(graph, Detector::new(settings.memory));
            self.detectors.bytes += state.bytes();
            let id = self.table.insert(state);
            self.owner.created(id, &self.table[id]);
            id
        });
        self.detectors.current = Some(id);
        let (frontier, has_room) =
            (self.totals.alerts.frontier, self.detectors.bytes < settings.memory_per_partition / 2);
        self.change_detector(id, settings, |detector, context| {
            if has_room && detector.budget() < settings.memory {
                detector.resize(context, settings.memory);
            }
            if TIMES.contains(&edge.0) {
                detector.add(context, frontier, edge)
            } else {
                detector.note_untimely(1)
            }
        });
        self.table[id].counters.offset = self.offset;
        if self.detectors.bytes > settings.memory_per_partition {
            self.shrink_detectors(settings);
        }
    }

    #[inline]
    fn change_detector(
        &mut self,
        id: GraphId,
        settings: &AlertSettings,
        change: impl FnOnce(&mut Detector, &mut Context),
    ) {
        let Self { owner, table, detectors, .. } = self;
        let state = &mut table[id];
        owner.before_change(id, state);
        let (bytes, was_due) = (state.bytes(), due(state));
        if let Some(detector) = &mut state.detector {
            change(
                detector,
                &mut Context { graph: &state.key.graph, settings, alerts: &mut detectors.raised },
            );
        }
        detectors.bytes = detectors.bytes - bytes + state.bytes();
        if due(state) != was_due {
            let name = state.key.fingerprint(0);
            was_due.inspect(|&due| _ = detectors.due.remove(&(due, name, id)));
            detectors.due.extend(due(state).map(|due| (due, name, id)));
        }
        if !detectors.raised.is_empty() {
            mem::take(&mut detectors.raised).into_iter().for_each(|alert| owner.raise(alert));
        }
    }

    /// Whether this frontier would give any detector work.
    pub(crate) fn awaits(&self, frontier: Frontier) -> bool {
        self.detectors.due.first().is_some_and(|first| first.0 <= frontier)
    }

    pub(super) fn advance_detectors(&mut self, frontier: Frontier) {
        let Some(settings) = self.settings.alerts else { return };
        self.totals.alerts.frontier = Some(frontier.step);
        let due: Vec<_> =
            self.detectors.due.iter().take_while(|it| it.0 <= frontier).map(|it| it.2).collect();
        for id in due {
            self.change_detector(id, &settings, |detector, context| detector.advance(context, frontier));
        }
    }

    /// It first judges what it has.
    pub(super) fn remove_detector(&mut self, id: GraphId, settings: &AlertSettings) {
        self.change_detector(id, settings, |detector, context| detector.advance(context, Frontier::END));
        let state = self.table.remove(id);
        (self.detectors.bytes, self.detectors.current) = (self.detectors.bytes - state.bytes(), None);
        self.owner.removed(id, state);
    }

    /// Cuts the largest budgets, and if that is not enough drops the detectors that have been quiet longest.
    #[cold]
    fn shrink_detectors(&mut self, settings: &AlertSettings) {
        let (goal, ids) = (settings.memory_per_partition / 10 * 9, self.table.detectors());
        let size = |this: &Self, id| (this.table[id].bytes(), this.table[id].key.fingerprint(0), id);
        let mut largest: BinaryHeap<_> = ids.iter().map(|&id| size(self, id)).collect();
        while let Some((bytes, _, id)) = largest.pop().filter(|it| it.0 > AlertSettings::LEAST_MEMORY)
            && self.detectors.bytes > goal
        {
            self.change_detector(id, settings, |detector, context| {
                detector.resize(context, bytes - bytes / 8)
            });
            largest.extend(Some(size(self, id)).filter(|it| it.0 < bytes));
        }
        let mut ids = ids;
        ids.sort_by_key(|&id| self.table[id].counters.offset);
        for id in ids {
            if self.detectors.bytes > goal {
                self.remove_detector(id, settings);
                self.totals.alerts.dropped_at = Some(self.totals.alerts.frontier.unwrap_or(i64::MAX));
            }
        }
    }

    /// Goes on from `old` under the present settings. Another span begins anew.
    pub(super) fn adopt_alerts(&mut self, old: Option<AlertSettings>) {
        let Some(old) = old.filter(|&old| Some(old) != self.settings.alerts) else { return };
        let Some(new) = self.settings.alerts.filter(|new| new.span == old.span) else {
            self.table.detectors().into_iter().for_each(|id| self.remove_detector(id, &old));
            return self.totals.alerts = Default::default();
        };
        for id in self.table.detectors() {
            self.change_detector(id, &new, |detector, context| detector.resize(context, new.memory));
        }
        if self.detectors.bytes > new.memory_per_partition {
            self.shrink_detectors(&new);
        }
    }

    /// What may keep a graph's alerts from being raised.
    pub(super) fn alert_warnings(&self, graph: &str) -> Vec<Warning> {
        if self.settings.alerts.is_none() {
            return Vec::new();
        }
        let detector =
            self.table.find(graph, GraphKey::DETECTOR).and_then(|id| self.table[id].detector.as_ref());
        let (mut warnings, totals) =
            (detector.map_or(Vec::new(), |it| it.warnings(false)), self.totals.alerts);
        if totals.dropped_at.is_some_and(|step| totals.frontier <= Some(step.saturating_add(STEPS))) {
            let message = "The spans of this partition's graphs don't fit in alerts.memory_per_partition, so those of the \
                           quietest were dropped, and an alert may be missed. Raise that limit.";
            warnings.retain(|warning| warning.code != "alerts_thinned");
            warnings.push(Warning::new("alerts_thinned", message));
        }
        warnings
    }
}
