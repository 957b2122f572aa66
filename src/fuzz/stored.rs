//! Stored bytes are refused, or else give state that goes on working.

use crate::{
    engine,
    graph::HolmeKim,
    sampler::{Options, Sampler, Spec},
};

/// Small enough that a few hundred edges make each of them sample.
const SPECS: [&str; 12] = [
    "profile",
    "profile:edges=64,vertices=128",
    "priority:edges=64,vertices=128",
    "exact",
    "gsh:p=0.2,q=0.3",
    "gsh-t:p=0.2,q=0.3",
    "t-sample:base=20",
    "headtail:ph=0.3,pt=0.2",
    "pies:nodes=12",
    "node:nodes=12",
    "edge:nodes=12",
    "bfs:nodes=12,window=10",
];

/// A first byte from here on is followed by a checkpoint, and a lower one by a sampler.
const CHECKPOINT: u8 = 128;

fn feed(sampler: &mut Sampler, edges: usize, seed: u64) -> bool {
    HolmeKim::new(3, 0.6, seed).take(edges).all(|(a, b)| sampler.add(&a.to_string(), &b.to_string()).is_ok())
}

pub(super) fn seeds() -> Vec<Vec<u8>> {
    let mut seeds: Vec<_> =
        engine::fuzz_seeds().iter().map(|seed| [&[CHECKPOINT], &seed[..]].concat()).collect();
    for spec in SPECS {
        for (edges, is_plain) in [(0, true), (12, false), (150, true), (150, false)] {
            let options = Options { distinct: !is_plain, keep_names: !is_plain, ..Options::default() };
            let (mut sampler, mut seed) = (Sampler::new(&spec.parse().unwrap(), &options).unwrap(), vec![0]);
            assert!(feed(&mut sampler, edges, 1));
            sampler.save(&mut seed);
            seeds.push(seed);
        }
    }
    seeds
}

pub(super) fn check(data: &[u8]) {
    match data.split_first() {
        Some((CHECKPOINT.., bytes)) => _ = engine::fuzz_checkpoint(bytes),
        Some((choice, bytes)) => check_sampler(*choice, bytes),
        None => {}
    }
}

fn check_sampler(choice: u8, bytes: &[u8]) {
    // The SPEC is only a label here: the bytes say which method they are.
    let spec: Spec = SPECS[0].parse().unwrap();
    let Ok(mut sampler) = Sampler::restore(&spec, bytes) else { return };
    sampler.estimate();
    feed(&mut sampler, 200, choice.into());
    if choice % 2 == 1 {
        _ = sampler.resize(sampler.bytes() / 2);
        feed(&mut sampler, 20, 0);
    }
    sampler.estimate();
    sampler.retained();
    sampler.save(&mut Vec::new());
}
