//! Raises the alerts of a file, as one graph.

use std::mem;

use crate::{
    alerts::{AlertSettings, Context, Detector, EventClock, Frontier},
    graph::{AlertRecord, Warning, check_range},
    input::Changes,
};

pub(crate) struct FileAlerts {
    graph: String,
    settings: AlertSettings,
    clock: EventClock,
    detector: Detector,
    raised: Vec<AlertRecord>,
}

impl FileAlerts {
    pub(crate) fn new(graph: String, settings: AlertSettings) -> Self {
        Self {
            graph,
            settings,
            clock: EventClock::default(),
            detector: Detector::new(settings.memory),
            raised: Vec::new(),
        }
    }

    /// Takes a batch that has times. Returns the alerts of the steps that it ends.
    pub(crate) fn add(&mut self, changes: &Changes) -> Vec<AlertRecord> {
        let context = &mut Context { graph: &self.graph, settings: &self.settings, alerts: &mut self.raised };
        for (&time, (source, target)) in changes.times.iter().zip(changes.edges.iter()) {
            if check_range(time).is_err() {
                self.detector.note_untimely(1);
                continue;
            }
            self.detector.add(context, self.clock.step(), (time, source, target));
            if let Some(frontier) = self.clock.vote(self.settings.step_of(time)) {
                self.detector.advance(context, frontier);
            }
        }
        mem::take(&mut self.raised)
    }

    /// The end of the input ends every step.
    pub(crate) fn finish(&mut self) -> Vec<AlertRecord> {
        let context = &mut Context { graph: &self.graph, settings: &self.settings, alerts: &mut self.raised };
        self.detector.advance(context, Frontier::END);
        mem::take(&mut self.raised)
    }

    /// Whether the input has been too short for any alert.
    pub(crate) fn is_learning(&self) -> bool {
        self.detector.is_learning()
    }

    pub(crate) fn warnings(&self) -> Vec<Warning> {
        self.detector.warnings(true)
    }
}
