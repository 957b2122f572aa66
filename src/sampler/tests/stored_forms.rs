use super::*;
use crate::sampler::{ALL_STEPS, Deletions};

/// Everything that the service does with a restored sampler.
fn exercise(mut sampler: Sampler, stream: &Edges) {
    drop((sampler.estimate(), sampler.retained()));
    _ = sampler.add_all(stream.iter());
    _ = sampler.resize(SMALL / 2);
    drop((sampler.estimate(), saved(&sampler)));
}

fn damage(bytes: &mut Vec<u8>, rng: &mut Xoshiro256PlusPlus) {
    // Sizes, probabilities and counters lie at the two ends, around the bulk of the sample.
    let near = rng.random_range(0..bytes.len().min(80));
    let at = [near, bytes.len() - 1 - near, rng.random_range(0..bytes.len())][rng.random_range(0..3)];
    match rng.random_range(0..6) {
        0 => bytes[at] ^= 1 << rng.random_range(0..8),
        1 => bytes[at] = rng.random(),
        2 => bytes[at] = 0,
        3 => bytes[at..].iter_mut().take(8).for_each(|byte| *byte = 0xff),
        // A small number becomes the largest there is.
        4 => drop(bytes.splice(at..=at, [253].into_iter().chain([0xff; 8]))),
        _ => drop(bytes.remove(at)),
    }
}

#[test]
fn damaged_bytes_are_refused_or_harmless() {
    let (later, mut rng) = (untidy_stream(200, 2), Xoshiro256PlusPlus::seed_from_u64(1));
    for text in SPECS {
        let (mut accepted, mut refused) = (0, 0);
        for (edges, keep_names) in [(12, true), (500, true), (3000, false)] {
            let mut sampler =
                sampler(text, &Options { memory: Some(SMALL), keep_names, ..Options::default() });
            sampler.add_all(untidy_stream(edges, 1).iter()).unwrap();
            let whole = saved(&sampler);
            for _ in 0..120 {
                let mut bytes = whole.clone();
                damage(&mut bytes, &mut rng);
                match Sampler::restore(&spec(text), &bytes) {
                    Ok(restored) => {
                        accepted += 1;
                        exercise(restored, &later);
                    }
                    Err(_) => refused += 1,
                }
            }
            assert!(Sampler::restore(&spec(text), &whole[..whole.len() - 1]).is_err(), "{text}");
        }
        assert!(accepted > 0 && refused > 0, "{text}: {accepted} accepted, {refused} refused");
    }
}

#[test]
fn damaged_rows_and_steps_are_refused_or_harmless() {
    let (stream, mut rng) = (untidy_stream(3000, 1), Xoshiro256PlusPlus::seed_from_u64(1));
    let feed = |sampler: &mut Sampler, edges| {
        for (at, (u, v)) in stream.iter().take(edges).enumerate() {
            _ = sampler.set_row(&(at % 2000).to_string(), [(u, v)]).or_else(|_| sampler.add(u, v));
            if at % 100 == 99 {
                _ = sampler.advance().and(sampler.remove(v, u));
            }
        }
    };
    let kinds = [(Deletions::Row, None), (Deletions::Ignore, Some(20)), (Deletions::Edge, Some(ALL_STEPS))];
    let cases =
        kinds.into_iter().flat_map(|kind| [(kind, 30, true), (kind, 3000, false), (kind, 3000, true)]);
    for ((deletions, window_steps), edges, directed) in cases {
        let (memory, bipartite) = (Some(SMALL), directed);
        let options = Options { memory, deletions, window_steps, directed, bipartite, ..Options::default() };
        let mut sampler = sampler("profile", &options);
        feed(&mut sampler, edges);
        let outcomes = (0..200).map(|_| {
            let mut bytes = saved(&sampler);
            damage(&mut bytes, &mut rng);
            let Ok(mut restored) = Sampler::restore(&spec("profile"), &bytes) else { return false };
            drop(restored.estimate());
            feed(&mut restored, 400);
            exercise(restored, &Edges::default());
            true
        });
        assert!((1..200).contains(&outcomes.filter(|&is_accepted| is_accepted).count()));
    }
}

#[test]
fn a_removed_edge_that_the_graph_never_had_is_refused() {
    let mut path = sampler("profile", &Options::default());
    (0..100).for_each(|u| path.add(&u.to_string(), &(u + 1).to_string()).unwrap());
    path.remove("70", "71").unwrap();
    let whole = saved(&path);
    let at = whole.windows(3).rposition(|list| list == [1, 70, 71]).unwrap() + 1;
    assert!(Sampler::restore(&spec("profile"), &whole).is_ok());
    for ends in [[70, 72], [70, 200], [71, 70], [70, 70]] {
        let bytes = [&whole[..at], &ends, &whole[at + 2..]].concat();
        let error = Sampler::restore(&spec("profile"), &bytes).err().unwrap().to_string();
        assert!(error.contains("removed edges"), "{ends:?}: {error}");
    }
}

/// A checkpoint must restore in every later release, and replay to the same state. If this fails, the
/// stored form or a method's choices have changed, and that needs a new stored version.
#[test]
fn the_published_methods_store_what_version_1_stored() {
    let mut stream = Edges::default();
    for at in 0..4000u64 {
        stream.push(&(at * at % 499).to_string(), &(at * at * at % 401).to_string());
    }
    let fingerprint = |text| {
        let options = Options { memory: Some(SMALL), seed: 7, keep_names: true, ..Options::default() };
        let mut sampler = sampler(text, &options);
        sampler.add_all(stream.iter()).unwrap();
        xxhash_rust::xxh3::xxh3_64(&saved(&sampler)) as u32
    };
    let expected = [
        2056354357, 1753320962, 172469491, 1486002439, 4231777095, 211626398, 267218695, 3997478326,
        4067568358, 4152118742, 3982223180,
    ];
    assert_eq!(published().map(fingerprint).collect::<Vec<_>>(), expected);
}
