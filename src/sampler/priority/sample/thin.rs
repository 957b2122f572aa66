//! The end of a round: the sample is thinned, in one pass, to make room for the next.
//!
//! An edge of weight `w` and chance `q` stays with probability `r = min(1, λw / q)`, and its chance becomes
//! `q · r`. `λ` is set to free about 6% of a small sample, and up to a quarter of a large one.

use super::EdgeSample;
use crate::sampler::{
    hash::{GOLDEN, mix},
    priority::{
        payload::{AGES, Age, EdgeLabel, Level},
        shares::SampleLimit,
        weights::EndWeight,
    },
    store::{Capacity, NameColumn},
};

/// A thinning makes room for new edges, between these many for each one kept. Shallow cuts keep the
/// sample fuller, and deep ones are fewer.
const LEAST_SPARE: f64 = 0.06;
const MOST_SPARE: f64 = 0.3;

/// A sample of this many edges is far outside the cache, and slow to thin.
const LARGE_EDGES: f64 = 100_000.0;

/// The threshold is set from about this many edges.
const SAMPLED_PRIORITIES: usize = 2048;

impl EdgeSample {
    pub(in crate::sampler::priority) fn take_names(&mut self) -> Option<NameColumn> {
        self.store.take_names()
    }

    /// `limit` is for all of the sample, and `covariances` is the part of it for those.
    pub(in crate::sampler::priority) fn resize(&mut self, limit: SampleLimit, covariances: usize) {
        self.triangles.resize(covariances / 2);
        self.wedges.resize(covariances / 2);
        let bytes = limit.bytes.saturating_sub(self.triangles.bytes() + self.wedges.bytes());
        self.limit = SampleLimit { bytes, ..limit };
        self.end_round(0);
    }

    /// Makes room for the next round, whose first edge has `text` bytes of names.
    #[inline(never)]
    pub(super) fn end_round(&mut self, text: usize) {
        self.wedges = self.wedges();
        let spare = self.spare();
        let mut dither = self.rng.next_u64() as u32;
        for number in self.store.numbers() {
            dither = dither.wrapping_add((GOLDEN >> 32) as u32);
            self.store.node_mut(number).start_round(dither);
        }
        let nodes_per_edge = self.merge(dither);

        let mut share = self.affordable(spare, nodes_per_edge, text);
        loop {
            self.thin(share);
            let (edges, wanted) = (self.store.edges(), self.wanted(spare, nodes_per_edge, text));
            let allowed = self.limit.edges.saturating_sub(edges).min(edges + 1);
            let capacity = self.store.fit(allowed, nodes_per_edge, text, self.limit.bytes);
            if 3 * capacity.recent >= wanted.recent || edges == 0 {
                return self.store.reallocate(if capacity.recent > 0 { capacity } else { wanted });
            }
            // Fewer nodes went than edges, so less was freed than planned.
            share = self.affordable(spare, nodes_per_edge, text).min(0.99);
        }
    }

    fn wanted(&self, spare: f64, nodes_per_edge: f64, text: usize) -> Capacity {
        self.store.plan((self.store.edges() as f64 * spare) as usize + 1, nodes_per_edge, text)
    }

    /// The share of the sample that could stay, and still leave the room that is wanted.
    fn affordable(&self, spare: f64, nodes_per_edge: f64, text: usize) -> f64 {
        let capacity = self.wanted(spare, nodes_per_edge, text);
        let by_bytes = self.limit.bytes as f64 / self.store.cost(capacity) as f64;
        by_bytes.min(self.limit.edges as f64 / (self.store.edges() + capacity.recent) as f64)
    }

    /// A large sample that admits much of the stream is cut deep, or thinning would take most of the time.
    fn spare(&self) -> f64 {
        let admitted = self.store.unmerged().len() as f64 / f64::from(self.time.max(1));
        let size = (self.store.edges() as f64 / LARGE_EDGES).min(1.0);
        (LEAST_SPARE + size * (0.02 + 2.0 * admitted)).min(MOST_SPARE)
    }

    /// Brings every edge's age up to date, and merges the round's edges with the rest.
    fn merge(&mut self, dither: u32) -> f64 {
        let (time, round) = (self.time, f64::from(self.time));
        let rates = self.ages.end_round(self.earlier as f64, round);
        if time > 0 {
            self.weights.fit_ages(&rates, round, self.store.edges());
        }
        (self.earlier, self.time) = (self.earlier.saturating_add(time.into()), 0);

        let older: [u32; AGES] =
            std::array::from_fn(|age| Age::encode(Age::decode(age as u32) + time as f32, dither));
        self.store.relabel(|label| EdgeLabel::new(label.level(), older[label.age() as usize]));
        self.store.merge(|label, arrival| {
            EdgeLabel::new(label.level(), Age::encode(time.saturating_sub(arrival.time) as f32, 1 << 31))
        })
    }

    /// Keeps about `share` of the edges, each with the chance that takes it to its new level.
    fn thin(&mut self, share: f64) {
        self.weights.find_leaders(&self.store, self.triangles.observation_weight());
        self.weights.set_threshold(&self.sample_priorities(), share);
        if share >= 1.0 {
            return;
        }
        let (weights, salt) = (&self.weights, self.rng.next_u64());
        self.store.retain(
            |node, held| weights.end(node, held).0,
            |[u, v], ends, label| {
                let level = weights.retention(ends.map(EndWeight), label);
                let coin = mix(salt ^ (u64::from(u.min(v)) << 32 | u64::from(u.max(v)))) >> 1;
                let stays = coin < Level(level.0 - label.level().0).odds();
                (EdgeLabel::new(level, label.age()), stays & (level < Level::LAST))
            },
        );
    }

    /// The priorities of evenly spaced edges.
    fn sample_priorities(&self) -> Vec<i32> {
        let stride = (2 * self.store.edges() / SAMPLED_PRIORITIES) | 1;
        let end = |u: u32| self.weights.end(self.store.node(u), self.store.degree(u));
        self.store
            .every_nth_arc(stride)
            .map(|(ends, label)| self.weights.priority(ends.map(end), label))
            .collect()
    }
}
