//! What `priority` stores, in order. The lengths of arrays are part of the form, so they are written out.

use super::{
    Mode, Priority,
    ages::AgeStatistics,
    count::SubgraphCount,
    payload::{Arrival, SamplePayload, SampledNode},
    sample::EdgeSample,
    shares::SampleLimit,
    sketch::GraphSketch,
    weights::Weights,
};
use crate::{
    graph::Total,
    sampler::{
        budget::Budget, degree_sketch::DegreeSketch, hub_candidates::HubCandidates, rng::Rng,
        store::GraphStore, stored_form::stored_form,
    },
};

stored_form! {
    struct Priority {
        budget: Budget,
        seed: u64,
        repeats_seen: u64,
        mode: Mode,
    }

    struct GraphSketch {
        degrees: DegreeSketch,
        sample: EdgeSample,
        candidates: HubCandidates,
        rng: Rng,
    }

    struct EdgeSample {
        store: GraphStore<SamplePayload>,
        limit: SampleLimit,
        triangles: SubgraphCount,
        wedges: SubgraphCount,
        weights: Weights,
        ages: AgeStatistics,
        earlier: u64,
        time: u32,
        rng: Rng,
    }

    #[repr(C, packed(4))]
    struct SampledNode {
        packed: u64,
        fresh: f32,
    }

    struct Arrival {
        time: u32,
        fresh: f32,
    }

    struct SampleLimit {
        bytes: usize,
        edges: usize,
    }

    struct SubgraphCount {
        own: Total,
        shared_variance: f64,
        sums: Vec<f32>,
    }

    struct Weights {
        by_age: [[i16; 32]; 2],
        arriving: i16,
        threshold: i32,
        leaders_threshold: u32,
    }

    struct AgeStatistics {
        triangles: [f64; 32],
        exposure: [f64; 32],
    }

}
