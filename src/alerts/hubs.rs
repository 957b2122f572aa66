//! Remembers how many neighbours each busy node usually has in a span, and notices when one has far more.
//!
//! What is usual is the most that it has had in any span that ended before this one began, fading with time.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::settings::{AlertSettings, STEPS};
use crate::graph::NodeId;

/// A node's history moves in periods of half a span. Those of the last three may overlap the span.
const PERIOD: i64 = STEPS / 2;
const RECENT: usize = 3;

const NODE_BYTES: usize = 96;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct UsualDegrees(HashMap<NodeId, History>);

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct History {
    /// The one that the rest is as of.
    period: i64,
    usual: f32,
    /// Newest first: its highest degree in each period, and how many of its edges were dropped for want of room.
    peaks: [u32; RECENT],
    dropped: [u32; RECENT],
    /// Its rise has been told, and until this step any more of it is the same event.
    rising_until: Option<i64>,
}

impl History {
    fn at(mut self, step: i64, settings: &AlertSettings) -> Self {
        let period = step.div_euclid(PERIOD);
        let passed = period.saturating_sub(self.period).max(0);
        if passed == 0 {
            return self;
        }
        for _ in 0..passed.min(RECENT as i64) {
            self.usual = self.usual.max(self.peaks[RECENT - 1] as f32);
            self.peaks = [0, self.peaks[0], self.peaks[1]];
            self.dropped = [0, self.dropped[0], self.dropped[1]];
        }
        let half_lives = passed as f32 * PERIOD as f32 / settings.half_life_steps() as f32;
        Self { period, usual: self.usual * libm::exp2f(-half_lives), ..self }
    }

    fn most(&self) -> f32 {
        self.peaks.iter().fold(self.usual, |most, &peak| most.max(peak as f32))
    }
}

/// A node with fewer neighbours is no hub yet, and would be a rising one if it became one.
pub(super) fn least_remembered(settings: &AlertSettings) -> u32 {
    (f64::from(settings.hub_degree) / settings.hub_factor).ceil() as u32
}

impl UsualDegrees {
    fn history(&mut self, node: NodeId, step: i64, settings: &AlertSettings) -> &mut History {
        let history =
            self.0.entry(node).or_insert(History { period: step.div_euclid(PERIOD), ..History::default() });
        *history = history.at(step, settings);
        history
    }

    /// Takes a node's degree at the end of a step. If that makes it a rising hub, returns its usual one.
    ///
    /// While `is_learning`, nothing is known to be unusual.
    pub(super) fn observe(
        &mut self,
        node: NodeId,
        degree: u32,
        step: i64,
        is_learning: bool,
        settings: &AlertSettings,
    ) -> Option<f32> {
        let history = self.history(node, step, settings);
        // Dropped edges may have been repeats. So they raise what is usual, but never make an alert.
        let most = history.dropped.iter().fold(degree, |sum, &edges| sum.saturating_add(edges));
        history.peaks[0] = history.peaks[0].max(most);
        let (usual, is_told) = (history.usual, is_learning || Some(step) <= history.rising_until);
        let rises = !is_told
            && degree >= settings.hub_degree
            && f64::from(degree) >= settings.hub_factor * f64::from(usual);
        if rises {
            history.rising_until = Some(step.saturating_add(STEPS));
        }
        if rises || is_told {
            history.usual = usual.max(most as f32);
        }
        rises.then_some(usual)
    }

    /// Whether the node is a hub in any case, so that a few more of its edges tell little.
    pub(super) fn is_hub(&self, node: NodeId, settings: &AlertSettings) -> bool {
        self.0.get(&node).is_some_and(|history| history.usual >= settings.hub_degree as f32)
    }

    pub(super) fn note_dropped(&mut self, node: NodeId, edges: u32, step: i64, settings: &AlertSettings) {
        let dropped = &mut self.history(node, step, settings).dropped[0];
        *dropped = dropped.saturating_add(edges);
    }

    /// Forgets the least busy nodes, if need be. Returns whether one of them was a hub.
    pub(super) fn fit(&mut self, budget: usize, step: i64, settings: &AlertSettings) -> bool {
        if self.bytes() <= budget {
            return false;
        }
        let mut all: Vec<_> =
            self.0.drain().map(|(node, it)| (it.at(step, settings).most(), node, it)).collect();
        all.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        let kept = budget / NODE_BYTES * 3 / 4;
        self.0 = all[..kept].iter().map(|&(_, node, history)| (node, history)).collect();
        all[kept].0 >= settings.hub_degree as f32
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        NODE_BYTES * self.0.len()
    }
}
