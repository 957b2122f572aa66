//! What a degree sketch stores, in order. The lengths of arrays are part of the form, so they are written out.

use super::{
    DegreeSketch,
    gate::NoveltyGate,
    head::{Bucket, Head},
    tail::{HeavyHitter, Tail},
};
use crate::{graph::Total, sampler::stored_form::stored_form, stored};

stored_form! {
    struct DegreeSketch {
        gate: Option<NoveltyGate>,
        edges: Total,
        head: Head,
        tail: Tail,
    }

    struct NoveltyGate {
        #[serde(with = "stored::bytes")]
        registers: Vec<u8>,
        #[serde(skip)]
        open: u128,
        #[serde(skip)]
        whole: f64,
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
}
