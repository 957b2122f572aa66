//! `profile`'s sample is a set: it follows from the graph, and not from the way that the graph came.

use std::collections::BTreeMap;

use proptest::prelude::*;
use rand::seq::SliceRandom;

use super::{streams::*, *};
use crate::graph::{Estimate, HolmeKim, SampleSize};

/// Each held edge, the lower name first, with its chance.
fn held(sampler: &Sampler) -> BTreeMap<[String; 2], f64> {
    let retained = sampler.retained().unwrap();
    let edges = retained.edges.iter().map(|(u, v)| [u.min(v), u.max(v)].map(String::from));
    edges.zip(retained.chances.unwrap()).collect()
}

/// Hubs that tie are in the order of their arrival, so only their intervals are kept.
fn of_the_graph(estimate: Estimate) -> Estimate {
    let (sampler, sample) = (String::new(), SampleSize::default());
    Estimate { sampler, records: 0, self_loops: 0, sample, hubs: None, triangle_hubs: None, ..estimate }
}

fn sampling() -> impl Strategy<Value = (&'static str, Options)> {
    let spec = prop::sample::select(&["profile", "profile:edges=500"][..]);
    (spec, 16 << 10..100_000usize, any::<u64>())
        .prop_map(|(spec, memory, seed)| (spec, Options { keep_names: true, ..within(memory, seed) }))
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn order_direction_and_repeats_leave_the_sample_the_same((spec, options) in sampling()) {
        let stream = untidy_stream(9000, options.seed);
        let mut again: Vec<_> = stream.iter().step_by(3).chain(stream.iter().map(|(u, v)| (v, u))).collect();
        again.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(options.seed));
        let sample = held(&fed(spec, &options, stream.iter()));
        prop_assert!((100..9000).contains(&sample.len()));
        prop_assert_eq!(held(&fed(spec, &options, again)), sample);
    }

    /// The parts overlap, and some are small enough to be exact.
    #[test]
    fn any_split_and_merge_leaves_the_sample_the_same(
        (spec, options) in sampling(),
        mut cuts in prop::collection::vec(prop_oneof![0..200usize, 0..9000usize], 1..6),
        keep_names in any::<bool>(),
    ) {
        let (stream, options) = (untidy_stream(9000, options.seed), Options { keep_names, ..options });
        cuts.extend([0, stream.len()]);
        cuts.sort_unstable();
        let parts = cuts.windows(2).map(|ends| fed(spec, &options, stream.range(ends[0] / 10 * 9..ends[1])));
        let merged = parts.reduce(|mut all, part| all.merge(&part).map(|()| all).unwrap()).unwrap();
        let whole = fed(spec, &options, stream.iter());
        let census = |Estimate { sample, wedges, .. }| (sample.nodes, sample.edges, wedges.map(|it| it.value));
        prop_assert_eq!(census(merged.estimate()), census(whole.estimate()));
        prop_assert!(!keep_names || held(&merged) == held(&whole));
    }

    #[test]
    fn removing_takes_out_just_those_edges_and_at_last_leaves_nothing((spec, options) in sampling()) {
        let stream = untidy_stream(9000, options.seed);
        let mut sampler = fed(spec, &options, stream.iter());
        let mut expected = held(&sampler);
        for (u, v) in stream.iter().step_by(3).chain([("never", "added")]) {
            sampler.remove(v, u).unwrap();
            expected.remove(&[u.min(v), u.max(v)].map(String::from));
            prop_assert!(Some(sampler.bytes()) <= options.memory);
        }
        prop_assert_eq!(held(&sampler), expected);

        stream.iter().for_each(|(u, v)| sampler.remove(u, v).unwrap());
        let left = sampler.estimate();
        prop_assert_eq!((left.sample.nodes, left.sample.edges, left.exact), (0, 0, false));
        for count in [left.nodes, left.edges, left.triangles, left.wedges] {
            prop_assert_eq!(count.map(|count| (count.value, count.low)), Some((0.0, 0.0)));
        }
        prop_assert_eq!((left.hubs, left.triangle_hubs, left.degrees), (Some(vec![]), Some(vec![]), Some(vec![])));
    }

    #[test]
    fn a_graph_that_fits_stays_exact_through_removals_merges_and_restores(
        spec in prop::sample::select(&["profile", "exact"][..]),
        changes in prop::collection::vec((0..30u64, 0..30u64, 0..100u8), 0..1500),
    ) {
        let (options, mut left) = (Options::default(), std::collections::BTreeSet::new());
        let mut sampler = sampler(spec, &options);
        for (u, v, kind) in changes {
            let (ends, [source, target]) = ((u.min(v), u.max(v)), [u, v].map(|end| end.to_string()));
            _ = if kind < 40 { left.remove(&ends) } else { left.insert(ends) };
            match kind {
                ..40 => sampler.remove(&source, &target).unwrap(),
                40..50 => sampler.merge(&fed(spec, &options, [(&*source, &*target)])).unwrap(),
                _ => sampler.add(&source, &target).unwrap(),
            }
            if kind % 50 == 0 {
                sampler = Sampler::from_bytes(&sampler.to_bytes()).unwrap();
            }
        }
        prop_assert_eq!(of_the_graph(sampler.estimate()), of_the_graph(truth(&named(left, 0))));
    }

    #[test]
    fn reading_and_restoring_change_no_result_of_later_removals((spec, options) in sampling()) {
        let stream = untidy_stream(6000, options.seed);
        let [plain, disturbed] = [usize::MAX, 397].map(|every| {
            let mut sampler = sampler(spec, &options);
            for (at, (u, v)) in stream.iter().enumerate() {
                sampler.add(u, v).unwrap();
                let (u, v) = stream.get(at / 3);
                sampler.remove(u, v).unwrap();
                if (at + 1) % every == 0 {
                    drop(sampler.estimate());
                    sampler = Sampler::from_bytes(&sampler.to_bytes()).unwrap();
                }
            }
            sampler.to_bytes()
        });
        prop_assert!(plain == disturbed);
    }
}

#[test]
fn estimates_are_honest_after_merges_of_unequal_budgets() {
    let edges = shuffled_graph(12_000, 3);
    assert_honest(&edges, |seed| {
        let mut all = fed("profile", &within(32 << 10, seed), edges.range(0..7000));
        all.merge(&fed("profile", &within(24 << 10, seed), edges.range(5000..11_800))).unwrap();
        all.merge(&fed("profile", &within(1 << 20, seed), edges.range(11_800..12_000))).unwrap();
        all.estimate()
    });
}

#[test]
fn estimates_are_honest_after_removals_and_a_shrink() {
    let edges = shuffled_graph(16_000, 4);
    let left = collected(edges.iter().enumerate().filter(|(at, _)| at % 4 != 0).map(|(_, edge)| edge));
    assert_honest(&left, |seed| {
        let mut sampler = fed("profile", &within(64 << 10, seed), edges.iter());
        edges.iter().step_by(4).for_each(|(u, v)| sampler.remove(u, v).unwrap());
        sampler.resize(32 << 10).unwrap();
        sampler.estimate()
    });
}

#[test]
fn the_chances_of_the_held_edges_add_up_to_the_graph() {
    let edges = shuffled_graph(20_000, 1);
    let sampler =
        fed("profile:edges=4000", &Options { keep_names: true, ..Options::default() }, edges.iter());
    let sample = held(&sampler);
    let total: f64 = sample.values().map(|chance| 1.0 / chance).sum();
    assert!((3600..=4000).contains(&sample.len()) && (total / 20_000.0 - 1.0).abs() < 0.05, "{total}");
}

/// The colour sample has under two thirds of the budget, with its room for pending changes.
#[test]
fn a_held_edge_takes_eight_bytes_of_a_sparse_graph_and_four_of_a_dense_one() {
    const MEMORY: usize = 256 << 10;
    let dense = (0..1500).flat_map(|u| (0..u).map(move |v| (u, v))).filter(|(u, v)| (u * u + v) % 5 == 0);
    for (edges, most) in [(named(HolmeKim::new(5, 0.5, 1).take(300_000), 0), 8), (named(dense, 0), 4)] {
        let held = estimate("profile", &within(MEMORY, 1), &edges).sample.edges as usize;
        assert!(held < edges.len() / 2 && MEMORY * 3 / 5 <= most * held, "{held}");
    }
}

#[test]
fn samplers_that_differ_refuse_to_merge_and_stay_as_they_were() {
    let edges = shuffled_graph(3000, 1);
    let named = Options { keep_names: true, ..within(SMALL, 1) };
    let mut ours = fed("profile", &named, edges.iter());
    let before = ours.to_bytes();
    for (spec, options, words) in [
        ("profile", Options { seed: 2, ..named.clone() }, "seed 2"),
        ("exact", named.clone(), "can't merge with exact"),
        ("priority", named, "priority can't merge"),
        ("profile", within(SMALL, 1), "names"),
    ] {
        let error = ours.merge(&fed(spec, &options, edges.iter())).unwrap_err().to_string();
        assert!(error.contains(words) && ours.to_bytes() == before, "{error}");
    }
}
