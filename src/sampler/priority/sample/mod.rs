//! The weighted edge sample, which counts triangles and wedges.
//!
//! Each held edge knows its chance of still being held. An arriving edge is counted against the
//! sample before it is offered a place, each observation at the inverse of its chance (Horvitz and
//! Thompson, 1952). A round lasts until the sample is full, and ends with a thinning.
//!
//! Why it is unbiased: let `H` be the inverse of an edge's chance while it is held, and 0 otherwise. Every
//! coin that the edge faces, at the gate, on admission or in a thinning, is won with a chance that is fixed
//! before the toss, and divides `H` by that chance if it is won. So `H` keeps its mean of 1. Different edges
//! have different coins, so the product of two has a mean of 1 too, and that is what a triangle counts for
//! when its last edge arrives.
//!
//! Weights, thresholds and the moment of a thinning may therefore depend on anything in the past. That is why
//! the budget can change at any time: a cut is one more thinning.

mod arrive;
mod thin;

pub(super) use self::arrive::ArrivingEdge;
use super::{
    ages::AgeStatistics,
    count::SubgraphCount,
    payload::{Age, EdgeLabel, Level, SamplePayload, SampledNode, edge_key},
    shares::SampleLimit,
    weights::Weights,
};
use crate::{
    graph::NodeId,
    sampler::{
        exact_graph::TriangleCounter,
        hash::{bucket_of, mix, node_key},
        rng::Rng,
        store::GraphStore,
    },
};

/// How many edges are enough to tell the covariance of the wedges.
const COVARIANCE_EDGES: usize = 12_000;

pub(super) struct EdgeSample {
    pub(super) store: GraphStore<SamplePayload>,
    pub(super) limit: SampleLimit,
    pub(super) triangles: SubgraphCount,
    /// Without the round so far, which [`Self::wedges`] adds.
    pub(super) wedges: SubgraphCount,
    pub(super) weights: Weights,
    pub(super) ages: AgeStatistics,
    /// Edges offered before this round, and in it.
    pub(super) earlier: u64,
    pub(super) time: u32,
    pub(super) rng: Rng,
}

impl EdgeSample {
    /// Takes over an exact graph and its counts. [`resize`](Self::resize) must follow.
    pub(super) fn new(store: GraphStore<TriangleCounter>, counts: [f64; 2], seed: u64) -> Self {
        let edges = store.edges();
        // The order of these edges is not known, so all get the mean age.
        let label = EdgeLabel::new(Level::CERTAIN, Age::encode(edges as f32 / 2.0, 0));
        let mut store = store
            .convert(|node, degree| SampledNode::new(node.id, degree as f32, node.triangles as f32), label);
        store.reallocate(store.tight_capacity());
        let [triangles, wedges] = counts.map(|value| SubgraphCount::new(value, 0));
        Self {
            store,
            limit: SampleLimit::default(),
            triangles,
            wedges,
            weights: Weights::new(),
            ages: AgeStatistics::default(),
            earlier: edges as u64,
            time: 0,
            rng: Rng::new(seed),
        }
    }

    pub(super) fn store(&self) -> &GraphStore<SamplePayload> {
        &self.store
    }

    pub(super) fn triangles(&self) -> &SubgraphCount {
        &self.triangles
    }

    /// The triangles of a held node, or else 0.
    pub(super) fn triangles_at(&self, id: NodeId) -> f32 {
        self.store.find(node_key(id)).map_or(0.0, |number| self.store.node(number).triangles())
    }

    /// A held node's triangles, and what each of its held edges stands for.
    pub(super) fn held_at(&self, id: NodeId) -> Option<(f64, impl Iterator<Item = f64>)> {
        let number = self.store.find(node_key(id))?;
        let weights = self.store.labels_at(number).map(|label| label.level().weight());
        Some((self.store.node(number).triangles().into(), weights))
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.store.bytes() + self.triangles.bytes() + self.wedges.bytes()
    }

    /// The wedges so far. A held edge makes one with each later edge at either end, and its chance
    /// is fixed within a round, so they are added up here and a hub costs nothing as edges arrive.
    pub(super) fn wedges(&self) -> SubgraphCount {
        let (mut wedges, mut own) = (self.wedges.clone(), self.wedges.own);
        let mut count = |later_edges: f64, label: EdgeLabel| {
            let weight = label.level().weight();
            own.value += later_edges * weight;
            own.variance += later_edges * later_edges * weight * (weight - 1.0);
        };
        let mut add_covariance = |[u, v]: [&SampledNode; 2], later_edges: f64, label: EdgeLabel| {
            wedges.add_covariance(
                edge_key(u.key(), v.key()),
                later_edges * label.level().weight(),
                label.level().miss(),
            );
        };

        let stride = (self.store.edges() / COVARIANCE_EDGES).clamp(1, 8);
        self.store.for_each_arc(
            |node, label| count(node.fresh(), label),
            (bucket_of(mix(self.earlier), stride), stride),
            |ends, label| add_covariance(ends, ends[0].fresh() * stride as f64, label),
        );
        self.store.for_each_unmerged(|ends, label, arrival| {
            let later_edges = ends[0].fresh() + ends[1].fresh() - f64::from(arrival.fresh);
            count(later_edges, label);
            add_covariance(ends, later_edges, label);
        });
        wedges.own = own;
        wedges
    }

    pub(super) fn is_valid(&self) -> bool {
        let is_count = |count: f64| (0.0..1e30).contains(&count);
        self.triangles.is_valid()
            && self.wedges.is_valid()
            && self.weights.is_valid()
            && self.ages.is_valid()
            && self.store.numbers().all(|u| is_count(self.store.node(u).fresh()))
            && self.store.unmerged().all(|(_, _, arrival)| is_count(arrival.fresh.into()))
    }
}
