//! One graph's span: it takes edges, slides, keeps to its budget, and raises the alerts.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::{
    clock::Frontier,
    doubts::Doubts,
    evidence::Evidence,
    groups::{Memberships, NewEdges},
    hubs::{UsualDegrees, least_remembered},
    known_pairs::KnownPairs,
    recent::RecentGraph,
    settings::{AlertSettings, STEPS, WAITING_SHARE},
    waiting::WaitingEdges,
};
use crate::graph::{AlertRecord, Warning};

const OWN_BYTES: usize = 1024;

/// The most that the graph takes, since its columns are addressed in 32 bits.
const MOST_BYTES: usize = 3 << 30;

/// The parts of the budget for known pairs, usual degrees and members of groups. The graph has what they and the
/// waiting edges leave.
const KNOWN_SHARE: usize = 8;
const USUAL_SHARE: usize = 8;
const MEMBER_SHARE: usize = 32;

/// After so many edges in a row from before the span, it is the span that is in the wrong place.
const LATE_RUN: u32 = 1000;

/// Whether after so many steps with no edge, nothing is known of what is usual.
fn has_faded(steps: i64, settings: &AlertSettings) -> bool {
    steps / 16 >= settings.half_life_steps().max(STEPS)
}

/// What a detector is told, and where its alerts go.
pub(crate) struct Context<'a> {
    pub graph: &'a str,
    pub settings: &'a AlertSettings,
    pub alerts: &'a mut Vec<AlertRecord>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Detector {
    budget: usize,
    /// The span is this step and the [`STEPS`] before it, so that it has all of any event that takes a span.
    step: Option<i64>,
    /// It went there for want of room, and not because event time did.
    was_hurried: bool,
    /// The first step that can have an alert. What comes before shows what is usual.
    learns_until: i64,
    /// The edges up to this age may have come since the last judgement.
    unjudged: Option<u8>,
    late_run: u32,
    graph: RecentGraph,
    waiting: WaitingEdges,
    known: KnownPairs,
    usual: UsualDegrees,
    memberships: Memberships,
    doubts: Doubts,
}

impl Detector {
    pub(crate) fn new(budget: usize) -> Self {
        Self { budget, ..Self::default() }
    }

    /// `frontier` is the step that event time is in, if that is known.
    #[inline]
    pub(crate) fn add(&mut self, context: &mut Context, frontier: Option<i64>, edge: (i64, &str, &str)) {
        let (time, source, target) = edge;
        if source == target {
            return;
        }
        let step = context.settings.step_of(time);
        let is_misplaced = |own: i64| {
            !self.was_hurried && frontier.is_some_and(|frontier| own.saturating_sub(frontier) > STEPS)
        };
        if self.late_run >= LATE_RUN && self.step.is_some_and(is_misplaced) {
            *self = Self { doubts: self.doubts, ..Self::new(self.budget) };
        }
        match self.step.map(|own| own.saturating_sub(step)) {
            Some(age @ 0..=STEPS) => self.insert(context.settings, edge, age as u8),
            Some(1..) => {
                self.late_run = self.late_run.saturating_add(1);
                return self.note_untimely(1);
            }
            _ => {
                self.waiting.push(step, edge);
                if Some(step) <= frontier {
                    self.advance(context, Frontier { step, is_idle: false });
                }
                self.fit_waiting(context);
            }
        }
        self.late_run = 0;
    }

    pub(crate) fn note_untimely(&mut self, edges: usize) {
        self.doubts.untimely.note(edges, self.step.or(self.waiting.first_step()).unwrap_or(i64::MAX));
    }

    #[inline]
    fn insert(&mut self, settings: &AlertSettings, (time, source, target): (i64, &str, &str), age: u8) {
        self.graph.add(source, target, time, age);
        self.unjudged = self.unjudged.max(Some(age));
        if self.graph.bytes() > self.graph_budget() {
            self.thin(settings);
        }
    }

    /// The least frontier at which [`advance`](Self::advance) has work.
    #[inline]
    pub(crate) fn due(&self) -> Option<Frontier> {
        let judgement = self.unjudged.and(self.step).map(|step| Frontier { step, is_idle: true });
        judgement.or_else(|| Some(Frontier { step: self.waiting.first_step()?, is_idle: false }))
    }

    /// Takes the edges that have waited for this frontier, and judges each step before it.
    pub(crate) fn advance(&mut self, context: &mut Context, frontier: Frontier) {
        while let Some(step) = self.waiting.first_step().filter(|&step| step <= frontier.step) {
            self.enter(context, step);
            self.was_hurried = false;
        }
        if self.due().is_some_and(|due| due <= frontier) {
            self.judge(context);
        }
    }

    /// Moves on to the first step of the waiting edges.
    fn enter(&mut self, context: &mut Context, step: i64) {
        self.judge(context);
        let settings = context.settings;
        let steps = self.step.replace(step).map_or(i64::MAX, |old| step.saturating_sub(old).max(0));
        if has_faded(steps, settings) {
            self.learns_until = step.saturating_add(STEPS);
        }
        self.known.extend(self.graph.slide(steps), self.budget / KNOWN_SHARE);
        self.waiting
            .take(step)
            .iter()
            .filter(|edge| edge.1 != edge.2)
            .for_each(|edge| self.insert(settings, edge, 0));
    }

    fn judge(&mut self, context: &mut Context) {
        let (Some(age), Some(step)) = (self.unjudged.take(), self.step) else { return };
        let (graph, settings, is_learning) = (&self.graph, context.settings, step < self.learns_until);
        let since = step.saturating_sub(STEPS).saturating_mul(settings.step());
        let new_edges = NewEdges { graph, known: &self.known, since, unjudged: age };
        let (mut sets, is_cut_short) = new_edges.dense_sets(settings);
        if is_cut_short && !is_learning {
            self.doubts.crowded.note(1, step);
        }
        let group_sizes: HashMap<_, _> =
            sets.iter().flat_map(|set| set.nodes.iter().map(|&node| (node, set.nodes.len()))).collect();
        let ids = |nodes: &[u32]| Vec::from_iter(nodes.iter().map(|&node| graph.id(node)));
        sets.retain(|set| !self.memberships.renew(&ids(&set.nodes), step));
        let (evidence, first) = (Evidence { name: context.graph, graph, settings }, context.alerts.len());
        for group in new_edges.complete(sets) {
            if !self.memberships.renew_or_begin(&ids(&group.members), step) && !is_learning {
                context.alerts.push(evidence.dense_group(group));
            }
        }

        // A node that has risen by joining a group is part of that event.
        let rising = graph.active_nodes(age, least_remembered(settings)).into_iter().filter_map(|node| {
            let degree = graph.degrees()[node as usize];
            let usual = self.usual.observe(graph.id(node), degree, step, is_learning, settings)?;
            group_sizes.get(&node).is_none_or(|&size| 2 * size < degree as usize).then_some((node, usual))
        });
        let (hubs, usual): (Vec<_>, Vec<_>) = rising.unzip();
        for (at, edges) in graph.edges_of(&hubs).into_iter().enumerate() {
            context.alerts.push(evidence.rising_hub(hubs[at], edges, usual[at]));
        }
        context.alerts[first..]
            .sort_by_cached_key(|alert| (alert.time.parse::<jiff::Timestamp>().ok(), alert.nodes.clone()));
        self.fit_history(settings);
    }

    pub(crate) fn budget(&self) -> usize {
        self.budget
    }

    /// Sets a new budget, and keeps to it at once.
    pub(crate) fn resize(&mut self, context: &mut Context, budget: usize) {
        self.budget = budget;
        self.known.fit(budget / KNOWN_SHARE);
        self.fit_waiting(context);
        self.fit_history(context.settings);
    }

    fn fit_history(&mut self, settings: &AlertSettings) {
        let step = self.step.unwrap_or_default();
        self.memberships.fit(self.budget / MEMBER_SHARE, step);
        if self.usual.fit(self.budget / USUAL_SHARE, step, settings) {
            self.doubts.forgotten.note(1, step);
        }
        if self.graph.bytes() > self.graph_budget() {
            self.thin(settings);
        }
    }

    /// Edges far beyond all the others have wrong times, and would wait for ever. Without such, it is the frontier
    /// that lags.
    #[inline]
    fn fit_waiting(&mut self, context: &mut Context) {
        while self.waiting.bytes() > self.budget / WAITING_SHARE
            && let Some((first, last)) = self.waiting.first_step().zip(self.waiting.last_step())
        {
            if has_faded(last.saturating_sub(self.step.unwrap_or(first)), context.settings) {
                let edges = self.waiting.take(last).iter().count();
                self.note_untimely(edges);
            } else {
                self.enter(context, first);
                self.was_hurried = true;
            }
        }
    }

    /// The waiting edges' share is always kept free.
    #[inline]
    fn graph_budget(&self) -> usize {
        let rest = OWN_BYTES + self.budget / WAITING_SHARE + self.history_bytes();
        self.budget.saturating_sub(rest).min(MOST_BYTES)
    }

    /// Drops the edges of quiet nodes: those with the fewest neighbours for the time that the edge has been there.
    #[cold]
    fn thin(&mut self, settings: &AlertSettings) {
        let (budget, step, least) =
            (self.graph_budget(), self.step.unwrap_or_default(), least_remembered(settings));
        self.graph.compact();
        while self.graph.bytes() > budget - budget / 8 {
            let (graph, before) = (&self.graph, self.graph.degrees().to_vec());
            let is_hub = |node, degree| degree >= least && self.usual.is_hub(graph.id(node), settings);
            let activity: Vec<_> = (0..)
                .zip(&before)
                .map(|(node, &degree)| if is_hub(node, degree) { 0 } else { degree })
                .collect();
            let score = |(edge, [u, v], age): (usize, [u32; 2], u8)| {
                let rate =
                    64 * u64::from(activity[u as usize].max(activity[v as usize])) / (u64::from(age) + 1);
                (rate, graph.time(edge), edge)
            };
            let mut edges: Vec<_> = graph.edges().map(score).collect();
            let excess = 1.0 - 0.75 * budget as f64 / graph.bytes() as f64;
            let count = ((edges.len() as f64 * excess).ceil() as usize).clamp(1, edges.len());
            edges.select_nth_unstable(count - 1);
            edges[..count].iter().for_each(|&(.., edge)| self.graph.remove(edge));
            for ((node, &old), &new) in (0..).zip(&before).zip(self.graph.degrees()) {
                if old >= least && new < old {
                    self.usual.note_dropped(self.graph.id(node), old - new, step, settings);
                }
            }
            self.doubts.dropped.note(count, step);
            self.graph.compact();
        }
        if self.usual.fit(self.budget / USUAL_SHARE, step, settings) {
            self.doubts.forgotten.note(1, step);
        }
    }

    #[inline]
    fn history_bytes(&self) -> usize {
        self.known.bytes() + self.usual.bytes() + self.memberships.bytes()
    }

    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        OWN_BYTES + self.graph.bytes() + self.waiting.bytes() + self.history_bytes()
    }

    /// Whether it has yet to see a whole span, and so raises no alert.
    pub(crate) fn is_learning(&self) -> bool {
        self.step.is_none_or(|step| step < self.learns_until)
    }

    /// What may keep an alert from being raised now; or with `ever`, what may have at any time.
    pub(crate) fn warnings(&self, ever: bool) -> Vec<Warning> {
        self.doubts.warnings(self.step.filter(|_| !ever), self.budget)
    }
}
