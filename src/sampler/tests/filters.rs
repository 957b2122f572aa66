//! A filter at a sampler's own floors must change nothing, and a changelog must bring a stored sampler up to date.

use super::*;
use crate::sampler::{Deletions, Floors};

fn options(deletions: Deletions, directed: bool) -> Options {
    Options { memory: Some(SMALL), seed: 3, deletions, directed, is_filtered: true, ..Options::default() }
}

/// Gives a sampler the change at one place of a stream, or its count if `floors` drop it. Returns whether they did.
fn change(sampler: &mut Sampler, stream: &Edges, at: usize, floors: Option<&Floors>) -> bool {
    let deletions = sampler.options().deletions;
    let is_removal = deletions == Deletions::Edge && at % 7 == 6;
    let (source, target) = stream.get(if is_removal { at / 2 } else { at });
    let row = (at % 9 * 2 + if at.is_multiple_of(5) { at / 2 } else { at } * 20) as u64;
    if deletions == Deletions::Row {
        sampler.clear_row(row).unwrap();
    }
    let dropping = floors.filter(|floors| !floors.filter(3).passes(source, target));
    match (dropping, deletions) {
        (Some(floors), _) => sampler.count_dropped(floors, (!is_removal).into()),
        (None, Deletions::Row) => sampler.add_to_row(row, source, target).unwrap(),
        (None, _) if is_removal => sampler.remove(source, target).unwrap(),
        (None, _) => sampler.add(source, target).unwrap(),
    }
    dropping.is_some()
}

const KINDS: [(Deletions, bool); 4] =
    [(Deletions::Ignore, false), (Deletions::Edge, false), (Deletions::Row, false), (Deletions::Edge, true)];

#[test]
fn a_filter_at_its_own_floors_drops_many_edges_and_changes_no_figure() {
    let stream = untidy_stream(60_000, 1);
    for ((deletions, directed), delay) in KINDS.into_iter().zip([1, 5000, 5000, 1]).chain([(KINDS[0], 5000)])
    {
        let [mut whole, mut filtered] = [(); 2].map(|()| sampler("profile", &options(deletions, directed)));
        let (mut floors, mut dropped) = (None, 0);
        for at in 0..stream.len() {
            if at % delay == 0 {
                floors = filtered.floors().map(|it| it.0);
            }
            change(&mut whole, &stream, at, None);
            dropped += usize::from(change(&mut filtered, &stream, at, floors.as_ref()));
        }
        assert!(dropped > stream.len() / 3, "{deletions:?}: {dropped}");
        let [mut expected, found] = [whole, filtered].map(|sampler| sampler.estimate());
        // Old floors lack the newest hubs, whose edges are then not known.
        if delay > 1 {
            let (known, all) = (found.triangles.unwrap(), expected.triangles.unwrap());
            assert!(known.value == all.value && known.high >= all.high, "{known:?} {all:?}");
            (expected.triangles, expected.transitivity) = (found.triangles, found.transitivity);
            expected.triangle_hub_intervals.clone_from(&found.triangle_hub_intervals);
            (expected.warnings, expected.sample.bytes) = (found.warnings.clone(), found.sample.bytes);
        }
        assert_eq!(found, expected, "{deletions:?}, directed {directed}, delay {delay}");
    }
}

#[test]
fn the_degree_sketch_goes_at_the_same_edge_in_any_batches() {
    let stream = untidy_stream(30_000, 2);
    let [mut single, mut batched] = [(); 2].map(|()| sampler("profile", &options(Deletions::Ignore, false)));
    stream.iter().for_each(|(source, target)| single.add(source, target).unwrap());
    batched.add_all(stream.iter()).unwrap();
    assert!(single.floors().is_some() && saved(&single) == saved(&batched));
}

#[test]
fn edges_among_hubs_pass_so_that_their_triangles_are_counted() {
    let mut sampler =
        sampler("profile", &Options { memory: Some(64 << 10), ..options(Deletions::Edge, false) });
    let users = (0..40_000)
        .flat_map(|user| [user % 4, (user + 1) % 4].map(|hub| (format!("hub{hub}"), user.to_string())));
    users.for_each(|(hub, user)| sampler.add(&hub, &user).unwrap());
    let (floors, _) = sampler.floors().unwrap();
    for hub in 0..4 {
        let [source, target] = [hub, (hub + 1) % 4].map(|hub| format!("hub{hub}"));
        assert!(floors.filter(3).passes(&source, &target));
        sampler.add(&source, &target).unwrap();
    }
    sampler.count_dropped(&floors, 0);
    let triangles = sampler.estimate().triangles.unwrap();
    assert!((triangles.value / 40_000.0 - 1.0).abs() < 0.2, "{triangles:?}");

    // Floors that lack the hubs may have dropped the removal of their edges.
    sampler.count_dropped(&Floors::at(0, 0), 0);
    let triangles = sampler.estimate().triangles.unwrap();
    assert!(triangles.low < 20_000.0 && triangles.high > 40_000.0, "{triangles:?}");
}

#[test]
fn a_changelog_brings_a_stored_sampler_up_to_date() {
    let stream = untidy_stream(20_000, 3);
    let plain = specs_that(|method| method.keeps_any_budget).map(|text| (text, KINDS[0]));
    for (text, (deletions, directed)) in plain.chain(KINDS.map(|kind| ("profile", kind))) {
        let mut live = sampler(text, &options(deletions, directed));
        let mut restored = Sampler::restore(&spec(text), &saved(&live)).unwrap();
        for part in (0..stream.len()).collect::<Vec<_>>().chunks(3000) {
            let floors = live.floors().map(|it| it.0);
            live.start_changelog(usize::MAX);
            part.iter().for_each(|&at| _ = change(&mut live, &stream, at, floors.as_ref()));
            restored.replay(live.changelog().unwrap()).unwrap();
            assert!(saved(&restored) == saved(&live), "{text} {deletions:?}");
        }
    }
}

#[test]
fn a_changelog_is_given_up_once_it_is_too_long_or_lacks_a_change() {
    let mut sampler = sampler("profile", &Options::default());
    sampler.start_changelog(10);
    let logged = ["b", "c", "d"].map(|target| {
        sampler.add("a", target).unwrap();
        sampler.changelog().map(<[u8]>::len)
    });
    assert_eq!(logged, [Some(5), Some(10), None]);
    sampler.start_changelog(10);
    sampler.resize(SMALL).unwrap();
    assert_eq!(sampler.changelog(), None);
}

#[test]
fn an_estimate_that_is_made_later_is_of_the_sampler_as_it_was() {
    let stream = untidy_stream(20_000, 4);
    for (distinct, bipartite) in [(false, false), (true, false), (false, true)] {
        let mut sampler =
            sampler("profile", &Options { memory: Some(SMALL), distinct, bipartite, ..Options::default() });
        sampler.add_all(stream.range(0..10_000)).unwrap();
        assert!(sampler.estimate_later(SMALL).is_none());
        let (expected, later) = (sampler.estimate(), sampler.estimate_later(0).unwrap());
        sampler.add_all(stream.iter()).unwrap();
        assert_eq!(later(), expected);
    }
}
