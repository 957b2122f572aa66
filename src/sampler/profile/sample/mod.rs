//! The weighted edge sample, which counts triangles and wedges.
//!
//! Each held edge knows its chance of still being held. An arriving edge is counted against the
//! sample before it is offered a place, each sighting at the inverse of its chance (Horvitz and
//! Thompson, 1952). A round lasts until the sample is full, and ends with a thinning.

mod thin;

use serde::{Deserialize, Serialize};

use super::{
    ages::Ages,
    budget::Capacity,
    count::Count,
    held::{Age, Arrival, HeldNode, Level, Mark, Sampled, edge_key, key},
    weights::{End, Weights},
};
use crate::{
    graph::{Edge, NodeId},
    sampler::{
        chance::{mix, narrow, place},
        parts::Dice,
        store::Store,
        whole::Whole,
    },
};

/// How many edges are enough to tell the covariance of the wedges.
const COVARIANCE_EDGES: usize = 12_000;

#[derive(Serialize, Deserialize)]
pub(super) struct EdgeSample {
    store: Store<Sampled>,
    capacity: Capacity,
    triangles: Count,
    /// Without the round so far, which [`Self::wedges`] adds.
    wedges: Count,
    weights: Weights,
    ages: Ages,
    /// Edges offered before this round, and in it.
    earlier: u64,
    time: u32,
    dice: Dice,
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
            capacity: Capacity::default(),
            triangles,
            wedges,
            weights: Weights::new(),
            ages: Ages::default(),
            earlier: edges as u64,
            time: 0,
            dice: Dice::new(seed),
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

    /// A held node's triangles, and what each of its held edges stands for.
    pub(super) fn held_at(&self, id: NodeId) -> Option<(f64, impl Iterator<Item = f64>)> {
        let number = self.store.find(key(id))?;
        let weights = self.store.marks_at(number).map(|mark| mark.level().weight());
        Some((self.store.node(number).triangles().into(), weights))
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.store.bytes() + self.triangles.bytes() + self.wedges.bytes()
    }

    /// Takes a new edge that stands for `weight` edges. Returns whether it was seen to close a
    /// triangle, or `None` if it is held already.
    #[inline(always)]
    pub(super) fn add(&mut self, edge: &Edge, weight: f64, dither: u32) -> Option<bool> {
        if !self.store.has_room(edge) || self.time == u32::MAX {
            self.end_round(edge.source.name.len() + edge.target.name.len());
        }
        let coin = self.dice.roll() >> 1;
        let coin = if weight == 1.0 { coin } else { (coin as i64 as f64 / weight) as i64 as u64 };
        let keys = [key(edge.source.id), key(edge.target.id)];
        let known = [self.store.find(keys[0]), self.store.find(keys[1])];
        let (closed, [(a, a_seen), (b, b_seen)]) = match known {
            _ if keys[0] == keys[1] => return Some(false),
            [None, None] => (0.0, [(End::NEW, 0.0); 2]),
            [Some(u), None] | [None, Some(u)] => (0.0, [self.touch(u, weight, dither), (End::NEW, 0.0)]),
            [Some(u), Some(v)] => (
                self.close([u, v], keys, weight)?,
                [self.touch(u, weight, dither), self.touch(v, weight, dither)],
            ),
        };
        self.time += 1;
        let held_ends = u8::from(known[0].is_some()) + u8::from(known[1].is_some());
        let earlier_edges =
            if weight > 1.0 { self.doubt_wedges(a_seen + b_seen, held_ends, weight) } else { 0.0 };

        let level = self.weights.admission([a, b]);
        if coin < level.odds() {
            // An edge can't be likelier to be held than it was to pass the gate.
            let level = Level(level.0.max(Level::at_most(weight).0));
            if coin < level.odds() {
                self.hold(edge, known, level, dither);
                if weight > 1.0 {
                    self.triangles.carry(edge_key(keys[0], keys[1]), closed * (1.0 - 1.0 / weight));
                    self.wedges.carry(edge_key(keys[0], keys[1]), earlier_edges * (weight - 1.0));
                }
            }
        }
        Some(closed > 0.0)
    }

    /// Had the gate stopped an edge, its wedges with all earlier edges would have gone together. Adds
    /// that to the variance, and returns about how many those edges are.
    #[inline(always)]
    fn doubt_wedges(&mut self, seen: f32, held_ends: u8, weight: f64) -> f64 {
        // A node's `seen` leaves out the edge that first held it, and those that this one stood for.
        let first = self.weights.admission([End::NEW; 2]).weight().max(weight);
        let unseen = f64::from(held_ends) * first;
        let earlier = f64::from(seen) + unseen;
        self.wedges.own.variance += (earlier * earlier - unseen * (first - 1.0)) * weight * (weight - 1.0);
        earlier
    }

    /// Counts an edge at a held node. Returns the node's part in its weight, and the node's earlier edges.
    #[inline(always)]
    fn touch(&mut self, number: u32, weight: f64, dither: u32) -> (End, f32) {
        let held = self.store.degree(number);
        let node = self.store.node_mut(number);
        let seen = node.seen();
        node.add_edges(weight, dither);
        (self.weights.end(node, held + 1), seen)
    }

    /// Counts the triangles that an edge closes; `None` if it is held already.
    #[inline(never)]
    fn close(&mut self, ends: [u32; 2], keys: [u64; 2], weight: f64) -> Option<f64> {
        let Self { store, triangles, ages, dice, time, .. } = self;
        let mut closed = 0.0;
        let is_new = store.close(ends, |_, shared, sides| {
            let amount = weight * sides[0].mark.level().weight() * sides[1].mark.level().weight();
            triangles.own.count(amount);
            triangles.own.variance += 2.0 * amount * closed * (1.0 - 1.0 / weight);
            closed += amount;
            for (side, key) in sides.iter().zip(keys) {
                triangles.depend(edge_key(key, shared.key()), amount, side.mark.level().miss());
                let age = match side.arrival {
                    Some(arrival) => time.saturating_sub(arrival.time) as f32,
                    None => Age::decode(side.mark.age()) + *time as f32,
                };
                ages.observe(age, amount);
            }
            shared.add_triangles(amount, dice.roll() as u32);
        });
        if closed > 0.0 {
            ends.into_iter().for_each(|end| store.node_mut(end).add_triangles(closed, dice.roll() as u32));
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
        let (mut wedges, mut own) = (self.wedges.clone(), self.wedges.own);
        let mut count = |later_edges: f64, mark: Mark| {
            let weight = mark.level().weight();
            own.value += later_edges * weight;
            own.variance += later_edges * later_edges * weight * (weight - 1.0);
        };
        let mut depend = |[u, v]: [&HeldNode; 2], later_edges: f64, mark: Mark| {
            wedges.depend(
                edge_key(u.key(), v.key()),
                later_edges * mark.level().weight(),
                mark.level().miss(),
            );
        };

        let stride = (self.store.edges() / COVARIANCE_EDGES).clamp(1, 8);
        self.store.for_each_arc(
            |node, mark| count(node.fresh(), mark),
            (place(mix(self.earlier), stride), stride),
            |ends, mark| depend(ends, ends[0].fresh() * stride as f64, mark),
        );
        for (ends, mark, arrival) in self.store.unmerged() {
            let later_edges = self.fresh(ends) - f64::from(arrival.fresh);
            count(later_edges, mark);
            depend(ends.map(|end| self.store.node(end)), later_edges, mark);
        }
        wedges.own = own;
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
