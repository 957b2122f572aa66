//! `Sampler::to_bytes` and `Sampler::from_bytes`, as a program uses them.

use graphtap::{Error, Options, Sampler};

use crate::sample::ring;

fn sampler(spec: &str) -> Sampler {
    let mut options = Options::default();
    (options.seed, options.keep_names) = (7, true);
    Sampler::new(&spec.parse().unwrap(), &options).unwrap()
}

fn add(sampler: &mut Sampler, lines: std::ops::Range<usize>) {
    let ring = ring();
    let edges = ring.lines().take(lines.end).skip(lines.start).map(|line| line.split_once(' ').unwrap());
    sampler.add_all(edges).unwrap();
}

#[track_caller]
fn refusal(bytes: &[u8]) -> String {
    match Sampler::from_bytes(bytes) {
        Err(Error::Unreadable(message)) => message,
        other => panic!("{other:?}"),
    }
}

fn small() -> Vec<u8> {
    let mut sampler = sampler("profile");
    add(&mut sampler, 0..20);
    sampler.to_bytes()
}

#[test]
fn every_method_goes_on_from_its_bytes_as_if_it_had_not_been_saved() {
    for spec in [
        "profile",
        "profile:edges=300",
        "priority:edges=300",
        "exact",
        "gsh:p=0.3,q=0.3",
        "gsh-t:p=0.3,q=0.3",
        "t-sample:base=300",
        "headtail:ph=0.5,pt=0.3",
        "pies:nodes=40",
        "node:nodes=40",
        "edge:nodes=40",
        "bfs:nodes=40",
    ] {
        let mut kept = sampler(spec);
        for lines in [0..900, 900..1800] {
            let mut loaded = Sampler::from_bytes(&kept.to_bytes()).unwrap();
            assert_eq!(loaded.estimate(), kept.estimate(), "{spec}");
            add(&mut kept, lines.clone());
            add(&mut loaded, lines);
            assert_eq!(loaded.estimate(), kept.estimate(), "{spec}");
            assert!(loaded.to_bytes() == kept.to_bytes(), "{spec}");
        }
    }
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused() {
    let bytes = small();
    (8..bytes.len()).for_each(|len| assert!(refusal(&bytes[..len]).contains("cut short"), "{len}"));
    for bit in 0..8 * bytes.len() {
        let mut damaged = bytes.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let message = refusal(&damaged);
        assert!(bit / 8 < 17 || message.contains("checksum"), "{message}");
    }
    assert!(refusal(&bytes.repeat(2)).contains("follow its end"));
}

#[test]
fn foreign_bytes_and_a_newer_version_are_told_apart() {
    for foreign in [&b""[..], b"a b\nb c\nc a\n"] {
        assert!(refusal(foreign).contains("not a saved sampler"));
    }
    let mut newer = small();
    newer[8] = 2;
    assert!(refusal(&newer).contains("version 2") && refusal(&newer).contains("newer release"));
}

#[test]
fn a_spec_that_is_unknown_or_is_not_the_states_is_refused_though_the_checksum_holds() {
    for (spec, words) in [(b"magic  ", "no sampler \"magic\""), (b"exact  ", "not that of exact")] {
        let mut bytes = small();
        assert_eq!(&bytes[26..33], b"profile");
        bytes[26..33].copy_from_slice(spec);
        let checksum = xxhash_rust::xxh3::xxh3_64(&bytes[25..]);
        bytes[17..25].copy_from_slice(&checksum.to_le_bytes());
        assert!(refusal(&bytes).contains(words), "{}", refusal(&bytes));
    }
}

#[test]
fn what_version_1_saved_loads_and_merges() {
    let mut loaded = Sampler::from_bytes(include_bytes!("../fixtures/v1/exact.sampler")).unwrap();
    let mut other = sampler("exact");
    other.add("di", "ada").unwrap();
    loaded.merge(&other).unwrap();
    let estimate = loaded.estimate();
    assert_eq!((estimate.records, estimate.self_loops, estimate.triangles.unwrap().value), (6, 1, 2.0));
}
