//! The demo's edges, and their true figures.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::fraud::Fraud;
use crate::{
    graph::{Estimate, HolmeKim},
    sampler::{Deletions, Options, Sampler},
};

/// One record in this many repeats an earlier edge, the other way round.
const REPEAT_ONE_IN: u32 = 8;

/// The alerts' span, and the time from one record to the next, in milliseconds.
pub(super) const SPAN: i64 = 60_000;
pub(super) const PACE: i64 = 6;

/// A planted event takes so many records, which is a quarter of a span.
const FRAUD_RECORDS: usize = 2500;

/// Only so many edges are kept to be repeated or deleted, since the stream may go on for days.
const MOST_KEPT: usize = 1 << 20;

/// A graph with hubs, triangles and repeats, which grows until its users begin to leave.
pub(super) struct Stream {
    graph: HolmeKim,
    rng: Xoshiro256PlusPlus,
    added: Vec<(u32, u32)>,
    /// The edges that are still to be deleted, the next one last.
    doomed: Vec<(u32, u32)>,
    records: usize,
    /// Of the last record.
    pub time: i64,
    /// The edges that are still to be planted, the next one last, and the records from one to the next.
    planted: Vec<(String, String)>,
    spacing: usize,
    frauds: usize,
    /// Until it goes on without end.
    truth: Option<Sampler>,
}

impl Stream {
    pub(super) fn new(edges_per_node: usize, seed: u64, time: i64) -> anyhow::Result<Self> {
        Ok(Self {
            graph: HolmeKim::new(edges_per_node, 0.7, seed),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            added: Vec::new(),
            doomed: Vec::new(),
            records: 0,
            time,
            planted: Vec::new(),
            spacing: 1,
            frauds: 0,
            truth: Some(Sampler::new(
                &"exact".parse()?,
                &Options { deletions: Deletions::Edge, ..Options::default() },
            )?),
        })
    }

    pub(super) fn len(&self) -> usize {
        self.records
    }

    /// Mixes a ring or a mule, by turns, into the next records. Says which.
    pub(super) fn plant(&mut self) -> String {
        let (number, users) = (self.frauds / 2 + 1, self.added.iter().map(|edge| edge.0).max().unwrap_or(0));
        let Fraud { story, edges } = match self.frauds % 2 {
            0 => Fraud::ring(number, &mut self.rng),
            _ => Fraud::mule(number, users as usize, &mut self.rng),
        };
        (self.spacing, self.planted, self.frauds) = (FRAUD_RECORDS / edges.len(), edges, self.frauds + 1);
        story
    }

    pub(super) fn is_planting(&self) -> bool {
        !self.planted.is_empty()
    }

    /// From now on it only grows, and no truth is kept.
    pub(super) fn go_on(&mut self) {
        (self.doomed, self.truth) = (Vec::new(), None);
    }

    /// From now on users leave in random order, each with all its edges.
    pub(super) fn begin_shrinking(&mut self) {
        let users = self.added.iter().map(|&(source, target)| source.max(target) + 1).max();
        let mut turns: Vec<_> = (0..users.unwrap_or(0)).collect();
        turns.shuffle(&mut self.rng);
        self.doomed = self.added.iter().map(|&(u, v)| (u.min(v), u.max(v))).collect();
        self.doomed.sort_unstable_by_key(|&(u, v)| (turns[u as usize].max(turns[v as usize]), u, v));
        self.doomed.dedup();
    }

    /// Once it shrinks.
    pub(super) fn edges_left(&self) -> usize {
        self.doomed.len()
    }

    /// The next change, as a JSON record.
    pub(super) fn next_record(&mut self) -> anyhow::Result<String> {
        (self.records, self.time) = (self.records + 1, self.time + PACE);
        let planted = self.planted.pop_if(|_| self.records.is_multiple_of(self.spacing));
        let is_deleted = planted.is_none() && !self.doomed.is_empty();
        let (source, target) = planted.unwrap_or_else(|| {
            let (source, target) = self.doomed.pop().unwrap_or_else(|| self.next_edge());
            (name(source), name(target))
        });
        let change = if is_deleted { Sampler::remove } else { Sampler::add };
        self.truth.iter_mut().try_for_each(|truth| change(truth, &source, &target))?;
        let deleted = if is_deleted { r#","__deleted":true"# } else { "" };
        Ok(format!(r#"{{"src":"{source}","dst":"{target}","ts":{}{deleted}}}"#, self.time))
    }

    fn next_edge(&mut self) -> (u32, u32) {
        let edge = if !self.added.is_empty() && self.rng.random_ratio(1, REPEAT_ONE_IN) {
            let (source, target) = self.added[self.rng.random_range(0..self.added.len())];
            (target, source)
        } else {
            self.graph.next().map_or((0, 1), |(source, target)| (source as u32, target as u32))
        };
        self.added.extend((self.added.len() < MOST_KEPT).then_some(edge));
        edge
    }

    /// The exact figures of the records so far.
    pub(super) fn truth(&self) -> Estimate {
        self.truth.as_ref().map(Sampler::estimate).unwrap_or_default()
    }
}

fn name(node: u32) -> String {
    format!("user-{node}")
}
