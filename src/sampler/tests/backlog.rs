//! A `profile` whose edges wait in a backlog must give what one that packs them as they come does.

use super::{streams::*, *};
use crate::graph::Estimate;

/// About the least at which there is a backlog. It is first full with 180,000 edges.
const MEMORY: usize = 1 << 20;

fn waiting(spec: &str, options: &Options) -> Sampler {
    let mut sampler = sampler(spec, options);
    sampler.allow_backlog();
    sampler
}

fn sampled(sampler: &Sampler) -> Estimate {
    let estimate = sampler.estimate();
    assert!(!estimate.exact && estimate.sample.bytes <= sampler.options.memory.unwrap_or(usize::MAX) as u64);
    estimate
}

#[test]
fn a_backlog_changes_no_figure_of_any_kind_of_graph() {
    let (sparse, pinned) = (shuffled_graph(700_000, 1), Options::default());
    let distinct = Options { distinct: true, ..within(MEMORY, 2) };
    let giant_hubs = named((0..150_000).flat_map(|node| (0..node.min(4)).map(move |hub| (hub, node))), 0);
    let dense = named((0..1100).flat_map(|u| (0..u).map(move |v| (u, v))), 0);
    for (case, (spec, options, stream)) in [
        ("profile", &within(MEMORY, 1), &sparse),
        ("profile", &distinct, &sparse),
        ("profile:edges=70000", &pinned, &sparse),
        ("profile", &within(MEMORY, 3), &collected(sparse.range(0..50_000))),
        ("profile", &within(MEMORY, 4), &with_repeats(&sparse)),
        ("profile", &within(MEMORY, 5), &collected((0..9).flat_map(|_| sparse.range(0..80_000)))),
        ("profile", &within(MEMORY, 6), &giant_hubs),
        ("profile", &within(MEMORY, 7), &dense),
    ]
    .into_iter()
    .enumerate()
    {
        let (plain, mut bulk) = (fed(spec, options, stream.iter()), waiting(spec, options));
        bulk.add_all(stream.iter()).unwrap();
        assert!(sampled(&bulk) == sampled(&plain), "case {case}");
        assert!(saved(&bulk) != saved(&plain), "case {case} had no backlog");
    }
}

#[test]
fn a_backlog_can_end_in_any_way_and_the_sampler_goes_on() {
    let (stream, options) = (untidy_stream(300_000, 1), within(MEMORY, 1));
    let other = fed("profile", &options, shuffled_graph(60_000, 2).iter());
    let endings: [&dyn Fn(&mut Sampler); 6] = [
        &|sampler| {
            let before = sampler.bytes();
            drop(sampler.estimate());
            assert_eq!(sampler.bytes(), before);
        },
        &|sampler| *sampler = Sampler::from_bytes(&sampler.to_bytes()).unwrap(),
        &|sampler| sampler.resize(MEMORY / 2).unwrap(),
        &|sampler| stream.range(0..1000).for_each(|(u, v)| sampler.remove(u, v).unwrap()),
        &|sampler| sampler.merge(&other).unwrap(),
        &|sampler| {
            let mut union = Sampler::from_bytes(&other.to_bytes()).unwrap();
            union.merge(sampler).unwrap();
            *sampler = union;
        },
    ];
    for (case, end) in endings.into_iter().enumerate() {
        let [plain, bulk] =
            [sampler("profile", &options), waiting("profile", &options)].map(|mut sampler| {
                sampler.add_all(stream.range(0..250_000)).unwrap();
                end(&mut sampler);
                sampler.add_all(stream.range(250_000..stream.len())).unwrap();
                figures(&sampled(&sampler))
            });
        assert_eq!(bulk, plain, "case {case}");
    }
}

#[test]
fn batching_changes_no_stored_byte_of_a_sampler_with_a_backlog() {
    let dense = named((0..900).flat_map(|u| (0..u).map(move |v| (u, v))), 0);
    for stream in [with_repeats(&shuffled_graph(250_000, 1)), dense] {
        let [mut batched, mut single] = [(); 2].map(|()| waiting("profile", &within(MEMORY, 1)));
        batched.add_all(stream.iter()).unwrap();
        stream.iter().for_each(|(u, v)| single.add(u, v).unwrap());
        assert!(saved(&batched) == saved(&single));
    }
}

#[test]
fn a_backlog_notices_a_false_promise_of_distinct_edges() {
    let (stream, options) = (shuffled_graph(500_000, 1), Options { distinct: true, ..within(MEMORY, 1) });
    let mut sampler = waiting("profile", &options);
    sampler.add_all(stream.iter().chain(stream.range(400_000..400_100))).unwrap();
    assert!(warns(&sampler, "repeated_edges"));
}
