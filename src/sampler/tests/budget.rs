use super::*;
use crate::limits::{MAX_ID_BYTES, MIN_PAPER_MEMORY};

fn within(memory: usize, keep_names: bool) -> Options {
    Options { memory: Some(memory), keep_names, ..Options::default() }
}

#[test]
fn the_budget_is_kept_after_every_edge_and_every_resize() {
    let stream = untidy_stream(12_000, 3);
    for text in specs_that(|method| method.keeps_any_budget) {
        for keep_names in [false, true] {
            let (mut sampler, mut edges) = (sampler(text, &within(4 * SMALL, keep_names)), stream.iter());
            for memory in [4 * SMALL, SMALL, 2 * SMALL, SMALL + 1] {
                sampler.resize(memory).expect(text);
                assert!(sampler.bytes() <= memory, "{text}");
                for (u, v) in edges.by_ref().take(3400) {
                    sampler.add(u, v).unwrap();
                    assert!(sampler.bytes() <= memory, "{text} has {} bytes of {memory}", sampler.bytes());
                }
                assert!(sampler.estimate().sample.bytes <= memory as u64, "{text}");
                // It reports its size once its waiting edges are merged in, as they are by a resize.
                if text.starts_with("profile") {
                    sampler.resize(memory).expect(text);
                }
                let size = sampler.estimate().sample;
                assert!(size.bytes == sampler.bytes() as u64 && size.nodes > 20, "{text}: {size:?}");
            }
        }
    }
}

#[test]
fn the_longest_ids_do_not_break_the_least_budget() {
    let graph = shuffled_graph(1500, 1);
    let long = |id| format!("{id:x>MAX_ID_BYTES$}");
    for text in specs_that(|method| method.keeps_any_budget) {
        let memory = if is_published(text) { MIN_PAPER_MEMORY } else { SMALL };
        let mut sampler = sampler(text, &within(memory, true));
        for (u, v) in graph.iter() {
            sampler.add(&long(u), &long(v)).unwrap();
            assert!(sampler.bytes() <= memory, "{text}");
        }
    }
}

#[test]
fn a_budget_that_cannot_be_kept_is_refused_and_changes_nothing() {
    for text in SPECS {
        let mut sampler = sampler(text, &within(SMALL, false));
        sampler.add_all(untidy_stream(1000, 1).iter()).unwrap();
        let before = saved(&sampler);
        assert!(matches!(sampler.resize(100), Err(Error::Memory { budget: 100, .. })), "{text}");
        assert!(saved(&sampler) == before, "{text}");
    }
}

#[test]
fn exact_fails_rather_than_outgrow_its_budget() {
    let mut sampler = Sampler::new(&spec("exact"), &within(SMALL, false)).unwrap();
    assert!(matches!(sampler.add_all(shuffled_graph(20_000, 1).iter()), Err(Error::Memory { .. })));
    assert!(sampler.bytes() <= SMALL);
}

#[test]
fn a_published_method_warns_only_once_the_budget_binds() {
    let stream = shuffled_graph(6000, 1);
    for text in published() {
        let [free, roomy, tight] = [None, Some(1 << 20), Some(MIN_PAPER_MEMORY)].map(|memory| {
            let mut sampler = sampler(text, &Options { memory, ..Options::default() });
            sampler.add_all(stream.iter()).unwrap();
            sampler
        });
        assert_eq!(free.estimate(), roomy.estimate());
        assert!(!warns(&roomy, "sample_shrunk") && warns(&tight, "sample_shrunk"), "{text}");
    }
}

#[test]
fn a_sampler_starts_small_whatever_its_budget() {
    for text in SPECS.into_iter().chain(["t-sample:base=1000000000", "pies:nodes=1000000000"]) {
        let mut sampler = sampler(text, &within(1 << 30, false));
        sampler.add_all([("a", "b"), ("b", "c"), ("c", "a")]).unwrap();
        assert!(sampler.bytes() < 2048, "{text}: {}", sampler.bytes());
    }
}
