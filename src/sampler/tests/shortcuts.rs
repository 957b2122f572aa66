//! The faster ways to take edges must give what the plain way does.

use super::*;
use crate::sampler::{Deletions, use_cores};

#[test]
fn the_number_of_cores_changes_no_stored_byte() {
    let stream = untidy_stream(400_000, 1);
    for (deletions, keep_names) in [(Deletions::Ignore, false), (Deletions::Edge, true)] {
        let options = Options {
            memory: Some(if keep_names { 6 << 20 } else { 3 << 20 }),
            deletions,
            keep_names,
            ..Options::default()
        };
        let [one, three] = [1, 3].map(|cores| {
            use_cores(cores);
            let mut sampler = sampler("profile", &options);
            sampler.add_all(stream.iter()).unwrap();
            stream
                .iter()
                .take(if keep_names { 100_000 } else { 0 })
                .for_each(|(u, v)| sampler.remove(u, v).unwrap());
            (saved(&sampler), sampler.estimate())
        });
        assert!(one.1.sample.edges > 60_000 && !one.1.exact, "{:?}", one.1.sample);
        assert!(one == three, "{deletions:?}");
    }
}

#[test]
fn an_exact_graph_that_is_sorted_in_bulk_has_the_same_figures() {
    let stream = untidy_stream(130_000, 2);
    let [mut plain, mut bulk] = [(); 2].map(|()| sampler("exact", &Options::default()));
    bulk.expect_one_read();
    let figures = |sampler: &Sampler| {
        let mut estimate = sampler.estimate();
        estimate.sample.bytes = 0;
        estimate
    };
    plain.add_all(stream.range(0..140_000)).unwrap();
    // The repeats fill the backlog.
    (0..9).for_each(|_| bulk.add_all(stream.range(0..140_000)).unwrap());
    (bulk.records, bulk.self_loops) = (plain.records, plain.self_loops);
    assert_eq!(figures(&bulk), figures(&plain));

    let mut restored = Sampler::from_bytes(&bulk.to_bytes()).unwrap();
    for sampler in [&mut plain, &mut bulk, &mut restored] {
        sampler.add_all(stream.iter()).unwrap();
        stream.iter().take(500).for_each(|(u, v)| sampler.remove(u, v).unwrap());
    }
    assert_eq!([figures(&bulk), figures(&restored)], [figures(&plain), figures(&plain)]);
}

#[test]
fn a_profile_never_passes_the_bytes_that_it_has_promised() {
    let (stream, mut rng) = (untidy_stream(30_000, 3), Xoshiro256PlusPlus::seed_from_u64(3));
    for text in ["profile", "profile:edges=9000"] {
        let mut sampler = sampler(text, &Options { memory: Some(1 << 19), ..Options::default() });
        let (mut at, mut promises) = (0, 0);
        while at < stream.len() {
            let run = at..stream.len().min(at + rng.random_range(1..300));
            let names = stream.range(run.clone()).map(|(u, v)| u.len() + v.len()).sum();
            let most = sampler.most_bytes_after(run.len(), names);
            for (u, v) in stream.range(run.clone()) {
                sampler.add(u, v).unwrap();
                assert!(most.is_none_or(|most| sampler.bytes() <= most && most < 1 << 19), "{text} at {at}");
            }
            assert!(most.is_none() || sampler.estimate().exact);
            (at, promises) = (run.end, promises + usize::from(most.is_some()));
        }
        assert!(promises > 20 && !sampler.estimate().exact, "{promises}");
    }
}
