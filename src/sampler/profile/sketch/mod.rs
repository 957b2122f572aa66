//! The parts that a profile consists of once its graph no longer fits.

mod estimate;
mod update;

use super::{
    budget::Budget, gate::NoveltyGate, head::Head, hub_candidates::HubCandidates, sample::EdgeSample,
    tail::Tail,
};
use crate::{
    graph::{Node, NodeId, Total},
    sampler::{exact_graph::TriangleCounter, hash::mix, method::Retained, rng::Rng},
};

/// What the struct itself counts for.
const OWN_BYTES: usize = 1328;

pub(super) struct GraphSketch {
    /// `None` where edges are promised to be distinct.
    pub(super) gate: Option<NoveltyGate>,
    pub(super) edges: Total,
    pub(super) head: Head,
    pub(super) tail: Tail,
    pub(super) sample: EdgeSample,
    pub(super) candidates: HubCandidates,
    pub(super) rng: Rng,
}

impl GraphSketch {
    /// A sketch of `graph`, whose counts start from its true ones.
    pub(super) fn new(graph: TriangleCounter, budget: &Budget, seed: u64) -> Self {
        let (shares, counts) = (budget.shares(), [graph.triangles(), graph.wedges()]);
        let store = graph.into_store();
        let mut gate = (!budget.distinct).then(|| NoveltyGate::new(shares.gate));
        let (mut head, mut tail) = (Head::new(shares.head), Tail::new(shares.tail));
        for u in store.numbers() {
            let (id, others) = (store.node(u).id, store.merged(u).0);
            let hash = |&v: &u32| edge_hash([id, store.node(v).id]);
            if let Some(gate) = &mut gate {
                others.iter().take_while(|&&v| v < u).for_each(|v| _ = gate.offer(hash(v)));
            }
            if let Some(degree) = head.degree(id) {
                degree.start(others.iter().map(hash), budget.distinct);
            }
            tail.start(id, others.len() as f32);
        }
        head.count = Total { value: store.nodes() as f64, variance: 0.0 };
        let edges = Total { value: store.edges() as f64, variance: 0.0 };
        let (sample, candidates) = (EdgeSample::new(store, counts, seed), HubCandidates::default());
        let mut sketch = Self { gate, edges, head, tail, sample, candidates, rng: Rng::new(!seed) };
        sketch.nominate_held_nodes(budget);
        sketch.resize_sample(budget);
        sketch
    }

    /// Saves the names that may matter, and lets the rest go unless they are to be kept.
    fn nominate_held_nodes(&mut self, budget: &Budget) {
        let (store, triangles) = (self.sample.store(), |id| self.sample.triangles_at(id));
        self.candidates.resize(&budget.shares(), triangles);
        for u in store.numbers() {
            let (id, degree) = (store.node(u).key(), store.degree(u) as f32);
            if let Some(names) =
                store.names().filter(|_| self.candidates.wants([degree, store.node(u).triangles()]))
            {
                self.candidates.insert(Node { id, name: names.get(u) }, degree, triangles);
            }
        }
        if !budget.keep_names {
            self.sample.take_names();
        }
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.fixed_bytes() + self.candidates.bytes() + self.sample.bytes()
    }

    #[inline]
    fn fixed_bytes(&self) -> usize {
        OWN_BYTES + self.gate.as_ref().map_or(0, NoveltyGate::bytes) + self.head.bytes() + self.tail.bytes()
    }

    pub(super) fn resize(&mut self, budget: &Budget) {
        let shares = budget.shares();
        self.gate.iter_mut().for_each(|gate| gate.resize(shares.gate));
        self.head.resize(shares.head);
        self.tail.resize(shares.tail);
        self.candidates.resize(&shares, |id| self.sample.triangles_at(id));
        self.resize_sample(budget);
    }

    fn resize_sample(&mut self, budget: &Budget) {
        let sample_limit = budget.sample_limit(self.fixed_bytes() + self.candidates.most_bytes());
        self.sample.resize(sample_limit, budget.shares().covariances);
    }

    pub(super) fn retained(&self) -> Option<Retained> {
        self.sample.store().retained()
    }

    /// Names the damaged part.
    pub(super) fn validate(&self) -> Result<(), &'static str> {
        let totals = [self.head.count, self.edges].map(|total| [total.value, total.variance]);
        let parts = [
            ("gate", self.gate.iter().all(NoveltyGate::is_valid)),
            ("count", totals.as_flattened().iter().all(|figure| (0.0..f64::INFINITY).contains(figure))),
            ("degree sketch", self.head.is_valid() && self.tail.is_valid()),
            ("edge sample", self.sample.is_valid()),
            ("list of hubs", self.candidates.is_valid()),
        ];
        parts.into_iter().find(|part| !part.1).map_or(Ok(()), |part| Err(part.0))
    }
}

/// The same for both directions.
#[inline]
fn edge_hash([a, b]: [NodeId; 2]) -> u64 {
    mix(a.wrapping_add(b))
}
