//! The end of a round: the sample is thinned, in one pass, to make room for the next.

use super::EdgeSample;
use crate::sampler::{
    chance::{GOLDEN, mix},
    profile::{
        held::{AGES, Age, Level, Mark},
        weights::End,
    },
    store::NameColumn,
    whole::Limit,
};

/// A thinning makes room for this many new edges for each one kept.
const SPARE: f64 = 0.1;

/// The bar is set from about this many edges.
const POLLED_EDGES: usize = 2048;

impl EdgeSample {
    pub(in crate::sampler::profile) fn take_names(&mut self) -> Option<NameColumn> {
        self.store.take_names()
    }

    /// `limit` is for all of the sample, and `covariances` is the part of it for those.
    pub(in crate::sampler::profile) fn resize(&mut self, limit: Limit, covariances: usize) {
        self.triangles.resize(covariances / 2);
        self.wedges.resize(covariances / 2);
        let bytes = limit.bytes.saturating_sub(self.triangles.bytes() + self.wedges.bytes());
        self.limit = Limit { bytes, ..limit };
        self.end_round(0);
    }

    /// Makes room for the next round, whose first edge has `text` bytes of names.
    #[inline(never)]
    pub(super) fn end_round(&mut self, text: usize) {
        self.wedges = self.wedges();
        let mut dither = self.coins.toss() as u32;
        for number in self.store.numbers() {
            dither = dither.wrapping_add((GOLDEN >> 32) as u32);
            self.store.node_mut(number).settle(dither);
        }
        let nodes_per_edge = self.merge(dither);

        let room = loop {
            let edges = self.store.edges();
            let spare = (edges as f64 * SPARE) as usize + 1;
            let cost = self.store.cost(self.store.plan(spare, nodes_per_edge, text));
            let share = f64::min(
                self.limit.bytes as f64 / cost as f64,
                self.limit.edges as f64 / (edges + spare) as f64,
            );
            self.thin(share);
            let edges = self.store.edges();
            let allowed = self.limit.edges.saturating_sub(edges);
            let room = self.store.fit(allowed.min(edges + 1), nodes_per_edge, text, self.limit.bytes);
            if edges == 0 {
                break self.store.plan(room.recent.max(1), nodes_per_edge, text);
            } else if 3 * room.recent >= (edges as f64 * SPARE) as usize + 1 {
                break room;
            }
        };
        self.store.set_room(room);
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
        self.store.remark(|mark| Mark::new(mark.level(), older[mark.age() as usize]));
        self.store.merge(|mark, arrival| {
            Mark::new(mark.level(), Age::encode(time.saturating_sub(arrival.time) as f32, 1 << 31))
        })
    }

    /// Keeps about `share` of the edges, each with the chance that takes it to its new level.
    fn thin(&mut self, share: f64) {
        self.weights.aim(&self.poll(), share);
        if share >= 1.0 {
            return;
        }
        let (weights, salt) = (&self.weights, self.coins.toss());
        self.store.retain(
            |node, held| End::new(node.seen(), held).0,
            |[u, v], ends, mark| {
                let level = weights.retention(ends.map(End), mark);
                let coin = mix(salt ^ (u64::from(u.min(v)) << 32 | u64::from(u.max(v)))) >> 1;
                let stays = coin < Level(level.0 - mark.level().0).odds();
                (Mark::new(level, mark.age()), stays & (level < Level::LAST))
            },
        );
    }

    /// The merits of evenly spaced edges.
    fn poll(&self) -> Vec<i32> {
        let stride = (2 * self.store.edges() / POLLED_EDGES) | 1;
        let end = |u: u32| End::new(self.store.node(u).seen(), self.store.degree(u));
        self.store.every(stride).map(|(ends, mark)| self.weights.merit(ends.map(end), mark)).collect()
    }
}
