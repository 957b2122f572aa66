//! The weighted edge sample, which counts triangles and wedges.
//!
//! Each held edge knows its chance of still being held. An arriving edge is counted against the
//! sample before it is offered a place, each sighting at the inverse of its chance (Horvitz and
//! Thompson, 1952). A round lasts until the sample is full, and ends with a thinning.

mod arrive;
mod thin;

use serde::{Deserialize, Serialize};

pub(super) use self::arrive::Offer;
use super::{
    ages::Ages,
    budget::Capacity,
    count::Count,
    payload::{Age, HeldNode, Level, Mark, Sampled, edge_key, key},
    weights::Weights,
};
use crate::{
    graph::NodeId,
    sampler::{
        exact_graph::Counted,
        hash::{mix, place},
        rng::Dice,
        store::Store,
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
    pub(super) fn new(store: Store<Counted>, counts: [f64; 2], seed: u64) -> Self {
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
        self.store.for_each_unmerged(|ends, mark, arrival| {
            let later_edges = ends[0].fresh() + ends[1].fresh() - f64::from(arrival.fresh);
            count(later_edges, mark);
            depend(ends, later_edges, mark);
        });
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
