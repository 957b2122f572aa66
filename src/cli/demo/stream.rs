//! The demo's edges, and their true figures.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{
    graph::{Estimate, HolmeKim},
    sampler::{Options, Sampler},
};

/// One record in this many repeats an earlier edge, the other way round.
const REPEAT_ONE_IN: u32 = 8;

/// A growing graph with hubs, triangles and repeats.
pub(super) struct Stream {
    graph: HolmeKim,
    rng: Xoshiro256PlusPlus,
    sent: Vec<(u32, u32)>,
    truth: Sampler,
    counted: usize,
}

impl Stream {
    pub(super) fn new(edges_per_node: usize, seed: u64) -> anyhow::Result<Self> {
        Ok(Self {
            graph: HolmeKim::new(edges_per_node, 0.7, seed),
            rng: Xoshiro256PlusPlus::seed_from_u64(seed),
            sent: Vec::new(),
            truth: Sampler::new(&"exact".parse()?, &Options::default())?,
            counted: 0,
        })
    }

    pub(super) fn len(&self) -> usize {
        self.sent.len()
    }

    /// The next edge, as a JSON record.
    pub(super) fn next_record(&mut self) -> String {
        let (source, target) = if !self.sent.is_empty() && self.rng.random_ratio(1, REPEAT_ONE_IN) {
            let (source, target) = self.sent[self.rng.random_range(0..self.sent.len())];
            (target, source)
        } else {
            self.graph.next().map_or((0, 1), |(source, target)| (source as u32, target as u32))
        };
        self.sent.push((source, target));
        format!(r#"{{"src":"{}","dst":"{}"}}"#, name(source), name(target))
    }

    /// The exact figures of the first `records` records. It can't go back.
    pub(super) fn truth_after(&mut self, records: usize) -> anyhow::Result<Estimate> {
        for &(source, target) in self.sent.get(self.counted..records).unwrap_or_default() {
            self.truth.add(&name(source), &name(target))?;
            self.counted += 1;
        }
        Ok(self.truth.estimate())
    }
}

fn name(node: u32) -> String {
    format!("user-{node}")
}
