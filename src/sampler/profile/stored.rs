//! What `profile` stores, in order. The lengths of arrays are part of the form, so they are written out.

use super::{
    Mode, Profile,
    ages::AgeStatistics,
    budget::{Budget, PinnedSizes, SampleLimit},
    count::SubgraphCount,
    gate::NoveltyGate,
    head::{Bucket, Head},
    hub_candidates::{HubCandidate, HubCandidates},
    payload::{Arrival, SamplePayload, SampledNode},
    sample::EdgeSample,
    sketch::GraphSketch,
    tail::{HeavyHitter, Tail},
    weights::Weights,
};
use crate::{
    graph::{NodeId, Total},
    sampler::{rng::Rng, store::GraphStore, stored_form::stored_form},
    stored,
};

stored_form! {
    struct Profile {
        budget: Budget,
        seed: u64,
        repeats_seen: u64,
        mode: Mode,
    }

    struct Budget {
        pins: PinnedSizes,
        memory: Option<usize>,
        distinct: bool,
        keep_names: bool,
    }

    struct PinnedSizes {
        edges: Option<usize>,
        vertices: Option<usize>,
    }

    struct GraphSketch {
        gate: Option<NoveltyGate>,
        edges: Total,
        head: Head,
        tail: Tail,
        sample: EdgeSample,
        candidates: HubCandidates,
        rng: Rng,
    }

    struct NoveltyGate {
        #[serde(with = "stored::bytes")]
        registers: Vec<u8>,
        #[serde(skip)]
        open: u128,
    } then rebuild

    struct Head {
        thresholds: Vec<u32>,
        buckets: Vec<Bucket>,
        count: Total,
    }

    struct Bucket {
        ranks: [u32; 15],
        entries: [u64; 15],
    }

    struct Tail {
        groups: Vec<[HeavyHitter; 7]>,
        #[serde(with = "stored::bytes")]
        counters: Vec<u8>,
        scale: u8,
        #[serde(skip)]
        counter_sum: u64,
        #[serde(skip)]
        fingerprints: Vec<u64>,
        #[serde(skip)]
        least_noise: u8,
    } then rebuild

    struct HeavyHitter {
        key: u32,
        degree: f32,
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

    struct HubCandidates {
        entries: Vec<HubCandidate>,
        bytes: usize,
        most_names: usize,
        most_bytes: usize,
        thresholds: [f32; 2],
    }

    struct HubCandidate {
        key: NodeId,
        degree: f32,
        #[serde(with = "stored::text")]
        name: Box<str>,
    }
}
