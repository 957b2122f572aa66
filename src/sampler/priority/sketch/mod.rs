//! The parts that a `priority` sampler consists of once its graph no longer fits.

mod estimate;
mod update;

use super::{sample::EdgeSample, shares};
use crate::{
    graph::Node,
    sampler::{
        budget::Budget, degree_sketch::DegreeSketch, exact_graph::TriangleCounter,
        hub_candidates::HubCandidates, method::Retained, rng::Rng,
    },
};

/// Of its share, what the list of candidates plans on for each name.
const BYTES_PER_NAME: usize = 64;

/// What the struct itself counts for.
const OWN_BYTES: usize = 1328;

pub(super) struct GraphSketch {
    pub(super) degrees: DegreeSketch,
    pub(super) sample: EdgeSample,
    pub(super) candidates: HubCandidates,
    pub(super) rng: Rng,
}

impl GraphSketch {
    /// A sketch of `graph`, whose counts start from its true ones.
    pub(super) fn new(graph: TriangleCounter, budget: &Budget, seed: u64) -> Self {
        let (shares, counts) = (shares::of(budget), [graph.triangles(), graph.wedges()]);
        let store = graph.into_store();
        let degrees = DegreeSketch::new(&store, shares.degrees, budget.distinct);
        let (sample, candidates) = (EdgeSample::new(store, counts, seed), HubCandidates::default());
        let mut sketch = Self { degrees, sample, candidates, rng: Rng::new(!seed) };
        sketch.nominate_held_nodes(budget);
        sketch.resize_sample(budget);
        sketch
    }

    /// Saves the names that may matter, and lets the rest go unless they are to be kept.
    fn nominate_held_nodes(&mut self, budget: &Budget) {
        let (store, triangles) = (self.sample.store(), |id| self.sample.triangles_at(id));
        let shares = shares::of(budget);
        self.candidates.resize(shares.candidates / BYTES_PER_NAME, shares.candidates_limit, triangles);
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
        OWN_BYTES + self.degrees.bytes()
    }

    pub(super) fn resize(&mut self, budget: &Budget) {
        let shares = shares::of(budget);
        self.degrees.resize(shares.degrees);
        self.candidates.resize(shares.candidates / BYTES_PER_NAME, shares.candidates_limit, |id| {
            self.sample.triangles_at(id)
        });
        self.resize_sample(budget);
    }

    fn resize_sample(&mut self, budget: &Budget) {
        let sample_limit = shares::sample_limit(budget, self.fixed_bytes() + self.candidates.most_bytes());
        self.sample.resize(sample_limit, shares::of(budget).covariances);
    }

    pub(super) fn retained(&self) -> Option<Retained> {
        self.sample.store().retained()
    }

    /// Names the damaged part.
    pub(super) fn validate(&self) -> Result<(), &'static str> {
        let parts = [
            ("degree sketch", self.degrees.is_valid()),
            ("edge sample", self.sample.is_valid()),
            ("list of hubs", self.candidates.is_valid()),
        ];
        parts.into_iter().find(|part| !part.1).map_or(Ok(()), |part| Err(part.0))
    }
}
