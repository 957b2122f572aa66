//! The weighted edge sample, which counts triangles and wedges.
//!
//! Each held edge knows its chance of still being held. An arriving edge is counted against the
//! sample before it is offered a place, each sighting at the inverse of its chance (Horvitz and
//! Thompson, 1952). A round lasts until the sample is full, and ends with a thinning.

mod thin;

use serde::{Deserialize, Serialize};

use super::{
    ages::Ages,
    count::Count,
    held::{Age, Arrival, HeldNode, Level, Mark, Sampled, edge_key, key},
    weights::{End, Weights},
};
use crate::{
    graph::{Edge, NodeId},
    sampler::{
        chance::{Coins, narrow},
        store::Store,
        whole::{Limit, Whole},
    },
};

#[derive(Serialize, Deserialize)]
pub(super) struct EdgeSample {
    store: Store<Sampled>,
    limit: Limit,
    triangles: Count,
    /// Without the round so far, which [`Self::wedges`] adds.
    wedges: Count,
    weights: Weights,
    ages: Ages,
    /// Edges offered before this round, and in it.
    earlier: u64,
    time: u32,
    coins: Coins,
}

impl EdgeSample {
    /// Takes over a whole graph and its counts. [`resize`](Self::resize) must follow.
    pub(super) fn new(store: Store<Whole>, counts: [f64; 2], seed: u64) -> Self {
        let edges = store.edges();
        // The order of these edges is not known, so all get the mean age.
        let mark = Mark::new(Level::CERTAIN, Age::encode(edges as f32 / 2.0, 0));
        let mut store =
            store.convert(|node, degree| HeldNode::new(node.id, degree as f32, node.triangles as f32), mark);
        store.set_room(store.tight());
        let [triangles, wedges] = counts.map(|value| Count::new(value, 0));
        Self {
            store,
            limit: Limit { bytes: 0, edges: 0 },
            triangles,
            wedges,
            weights: Weights::new(),
            ages: Ages::default(),
            earlier: edges as u64,
            time: 0,
            coins: Coins::new(seed),
        }
    }

    pub(super) fn store(&self) -> &Store<Sampled> {
        &self.store
    }

    pub(super) fn triangles(&self) -> &Count {
        &self.triangles
    }

    /// The triangles of a held node, or else 0.
    pub(super) fn triangles_at(&self, id: NodeId) -> f32 {
        self.store.find(key(id)).map_or(0.0, |number| self.store.node(number).triangles())
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.store.bytes() + self.triangles.bytes() + self.wedges.bytes()
    }

    /// Takes a new edge that stands for `weight` edges. Returns the triangles of its ends, or `None`
    /// if it is held already.
    #[inline]
    pub(super) fn add(&mut self, edge: &Edge, weight: f64, dither: u32) -> Option<[f32; 2]> {
        if !self.store.has_room(edge) || self.time == u32::MAX {
            self.end_round(edge.source.name.len() + edge.target.name.len());
        }
        let keys = [key(edge.source.id), key(edge.target.id)];
        let known = keys.map(|key| self.store.find(key));
        let closed = match known {
            _ if keys[0] == keys[1] => return Some([0.0; 2]),
            [Some(u), Some(v)] => self.close([u, v], keys, weight)?,
            _ => 0.0,
        };
        self.time += 1;

        let (mut ends, mut triangles, mut earlier_edges) = ([End::new(0.0, 1); 2], [0.0; 2], 0.0);
        for side in 0..2 {
            let Some(number) = known[side] else { continue };
            let held = self.store.degree(number);
            let node = self.store.node_mut(number);
            earlier_edges += f64::from(node.seen());
            node.add_edges(weight, dither);
            (ends[side], triangles[side]) = (End::new(node.seen(), held + 1), node.triangles());
        }
        // Had the gate stopped this edge, its wedges with all earlier ones would have gone together.
        self.wedges.own.variance += earlier_edges * earlier_edges * weight * (weight - 1.0);

        // An edge can't be likelier to be held than it was to pass the gate.
        let (coin, level) = ((self.coins.toss() >> 1) as i64 as f64, self.weights.admission(ends));
        if coin < level.odds() as f64 * weight {
            let level = Level(level.0.max(Level::at_most(weight).0));
            if coin < level.odds() as f64 * weight {
                self.hold(edge, known, level, dither);
                self.triangles.carry(edge_key(keys[0], keys[1]), closed * (1.0 - 1.0 / weight));
                self.wedges.carry(edge_key(keys[0], keys[1]), earlier_edges * (weight - 1.0));
            }
        }
        Some(triangles)
    }

    /// Counts the triangles that an edge closes; `None` if it is held already.
    #[inline(never)]
    fn close(&mut self, ends: [u32; 2], keys: [u64; 2], weight: f64) -> Option<f64> {
        let Self { store, triangles, ages, coins, time, .. } = self;
        let mut closed = 0.0;
        let is_new = store.close(ends, |_, shared, sides| {
            let amount = weight * sides[0].mark.level().weight() * sides[1].mark.level().weight();
            triangles.own.count(amount);
            triangles.own.variance += 2.0 * amount * closed * (1.0 - 1.0 / weight);
            closed += amount;
            for (side, key) in sides.iter().zip(keys) {
                triangles.depend(edge_key(key, shared.key()), amount, 1.0 - side.mark.level().chance());
                let age = match side.arrival {
                    Some(arrival) => time.saturating_sub(arrival.time) as f32,
                    None => Age::decode(side.mark.age()) + *time as f32,
                };
                ages.observe(age, amount);
            }
            shared.add_triangles(amount, coins.toss() as u32);
        });
        if closed > 0.0 {
            ends.into_iter().for_each(|end| store.node_mut(end).add_triangles(closed, coins.toss() as u32));
        }
        is_new.then_some(closed)
    }

    #[inline(never)]
    fn hold(&mut self, edge: &Edge, known: [Option<u32>; 2], level: Level, dither: u32) {
        let ends = [(known[0], edge.source), (known[1], edge.target)].map(|(number, end)| {
            number.unwrap_or_else(|| self.store.add_node(HeldNode::new(end.id, 0.0, 0.0), end.name))
        });
        let fresh = narrow(self.fresh(ends), dither);
        self.store.add_edge(ends, Mark::new(level, 0), Arrival { time: self.time, fresh });
    }

    fn fresh(&self, [u, v]: [u32; 2]) -> f64 {
        self.store.node(u).fresh() + self.store.node(v).fresh()
    }

    /// The wedges so far. A held edge makes one with each later edge at either end, and its chance
    /// is fixed within a round, so they are added up here and a hub costs nothing as edges arrive.
    pub(super) fn wedges(&self) -> Count {
        let mut wedges = self.wedges.clone();
        let mut count = |[u, v]: [&HeldNode; 2], mark: Mark, later_edges: f64| {
            let (amount, miss) = (later_edges * mark.level().weight(), 1.0 - mark.level().chance());
            wedges.own.value += amount;
            wedges.own.variance += amount * amount * miss;
            wedges.depend(edge_key(u.key(), v.key()), amount, miss);
        };
        self.store
            .for_each_merged(|node| node.fresh() > 0.0, |ends, mark| count(ends, mark, ends[0].fresh()));
        for (ends, mark, arrival) in self.store.unmerged() {
            count(ends.map(|end| self.store.node(end)), mark, self.fresh(ends) - f64::from(arrival.fresh));
        }
        wedges
    }

    pub(super) fn is_sound(&self) -> bool {
        let is_count = |count: f64| (0.0..1e30).contains(&count);
        self.triangles.is_sound()
            && self.wedges.is_sound()
            && self.weights.is_sound()
            && self.ages.is_sound()
            && self.store.numbers().all(|u| is_count(self.store.node(u).fresh()))
            && self.store.unmerged().all(|(_, _, arrival)| is_count(arrival.fresh.into()))
    }
}
