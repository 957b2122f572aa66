//! What the owners of repartitioned graphs tell the readers, and what comes of it.

use std::time::Duration;

use super::world::{Owner, World, codes};
use crate::{
    config::{GraphBy, Settings, StateFormat, Window},
    engine::{
        PauseReason,
        floors::{GraphFloors, graph_hash},
    },
    graph::shuffled_graph,
    sampler::{Deletions, Floors},
};

fn world(configure: impl FnOnce(&mut Settings)) -> World {
    let mut world = World::new(2, |settings| {
        (settings.input.graph, settings.state.memory_per_graph) = (GraphBy::Topic, 16 << 10);
        configure(settings);
    });
    world.unread_changes = Some(500);
    world
}

/// Returns the share of them that was written to the repartition topic.
fn count(world: &mut World, edges: usize, seed: u64) -> f64 {
    for (at, (source, target)) in shuffled_graph(edges, seed).iter().enumerate() {
        world.send_at(at % 2, "key", &format!("{seed}-{source} {seed}-{target}"), 0);
    }
    world.counts.clear();
    let mut owners = world.own_all().unwrap();
    hear(world, &mut owners);
    world.work(&mut owners, true).unwrap();
    world.counts.iter().map(|counts| counts.repartitioned_edges).sum::<u64>() as f64 / edges as f64
}

/// Lets them hear of the others before they read.
fn hear(world: &mut World, owners: &mut [Owner]) {
    for owner in owners {
        world.feed(owner, 0).unwrap();
        world.commit(owner, false).unwrap();
    }
}

fn high_floors(world: &World) -> Option<Vec<GraphFloors>> {
    let panes = world.settings.window.map(|_| i64::MIN..i64::MAX);
    Some(vec![GraphFloors { graph: graph_hash("edges"), panes, floors: Floors::at(80, 160) }])
}

#[test]
fn the_owner_gets_an_ever_smaller_share_and_the_figures_are_those_of_all_edges() {
    let (mut filtered, mut whole) = (world(|_| {}), world(|_| {}));
    whole.heard_floors = Some(Vec::new());
    let shares = [(200, 1), (20_000, 2), (40_000, 3)].map(|(edges, seed)| {
        assert_eq!(count(&mut whole, edges, seed), 1.0);
        count(&mut filtered, edges, seed)
    });
    assert!(shares[0] == 1.0 && shares[1] < 0.6 && shares[2] < 0.1, "{shares:?}");
    let [found, expected] = [&filtered, &whole].map(|world| {
        let it = &world.last("edges").estimate;
        (it.records, it.nodes, it.edges, it.wedges, it.triangles.unwrap().value)
    });
    assert_eq!((found.0, found), (60_200, expected));
}

#[test]
fn a_new_owner_goes_on_telling_the_floors() {
    let mut world = world(|_| {});
    count(&mut world, 20_000, 1);
    let floors =
        |world: &World| Vec::from_iter(world.owners().into_iter().flat_map(|owner| owner.metadata.floors));
    let told = floors(&world);
    // Any change of settings makes it commit at once.
    world.settings.state.keep_names = true;
    let mut owners = world.own_all().unwrap();
    hear(&mut world, &mut owners);
    assert_eq!((floors(&world), told.len()), (told.clone(), 1));
}

#[test]
fn nothing_is_dropped_in_format_1_nor_for_a_sampler_that_needs_every_edge() {
    let mut old = world(|settings| settings.state.format = Some(StateFormat::One));
    let mut mixed = world(|settings| settings.samplers.push("gsh:p=0.01,q=0.1".parse().unwrap()));
    for world in [&mut old, &mut mixed] {
        assert_eq!(count(world, 20_000, 1), 1.0);
        assert!(world.owners().iter().all(|owner| owner.metadata.floors.is_empty()));
        world.heard_floors = high_floors(world);
        assert_eq!(count(world, 1000, 2), 1.0);
    }
}

#[test]
fn a_sampler_that_is_added_while_counts_are_under_way_starts_behind_them() {
    let mut world = world(|_| {});
    count(&mut world, 20_000, 1);
    (0..2000).for_each(|at| world.send_at(0, "key", &format!("a{at} b{at}"), 0));
    let mut reader = [world.own(0).unwrap()];
    hear(&mut world, &mut reader);
    world.work(&mut reader, true).unwrap();
    world.settings.samplers.push("exact".parse().unwrap());
    world.settings.state.memory_per_graph = 1 << 20;
    world.run().unwrap();
    count(&mut world, 50, 2);
    let last = |spec: &str| world.estimates.iter().rfind(|it| it.estimate.sampler == spec).unwrap();
    assert_eq!(last("profile").estimate.records, 22_050);
    assert_eq!((last("exact").estimate.records, codes(last("exact"))), (50, vec!["sampler_added_late"]));
    assert!(world.owners().iter().all(|owner| owner.metadata.floors.is_empty()));
}

#[test]
fn a_graph_that_has_expired_has_no_floors_and_begins_exact() {
    let mut world = world(|settings| settings.state.expire_after = Some(Duration::from_secs(600)));
    count(&mut world, 20_000, 1);
    assert!(world.owners().iter().any(|owner| !owner.metadata.floors.is_empty()));
    let mut owners = world.own_all().unwrap();
    (0..200).for_each(|_| world.work(&mut owners, false).unwrap());
    assert_eq!(count(&mut world, 100, 2), 1.0);
    assert!(world.last("edges").estimate.exact && world.last("edges").estimate.records == 100);
}

#[test]
fn dropped_edges_of_a_window_that_has_closed_are_as_late_as_any() {
    for step in [None, Some(Duration::from_secs(1))] {
        let [filtered, whole] = [true, false].map(|is_filtered| {
            let [size, grace, idle] = [3, 0, 20].map(Duration::from_secs);
            let mut world = world(|settings| settings.window = Some(Window { size, step, grace, idle }));
            let mut owners = world.own_all().unwrap();
            for second in 0..8 {
                (0..10).for_each(|at| world.send_at(0, "key", &format!("a{second} b{at}"), second * 1000));
                world.work(&mut owners, false).unwrap();
            }
            world.heard_floors = high_floors(&world).filter(|_| is_filtered);
            world.work(&mut owners, false).unwrap();
            (0..600).for_each(|at| world.send_at(1, "key", &format!("c{at} d{at}"), at * 12));
            (0..20).for_each(|_| world.work(&mut owners, false).unwrap());
            let sent: u64 = world.counts.iter().map(|counts| counts.repartitioned_edges).sum();
            assert_eq!(sent < 300, is_filtered, "{sent}");
            let finals = world.estimates.iter().filter(|record| record.is_final);
            (world.late_edges(), Vec::from_iter(finals.map(|it| (it.window.clone(), it.estimate.records))))
        });
        assert!(whole.0 > 100, "{whole:?}");
        assert_eq!(filtered, whole);
    }
}

#[test]
fn a_reader_waits_for_an_owner_that_is_far_behind_and_not_for_its_next_estimate() {
    let mut world = world(|settings| settings.output.every = Duration::from_secs(3600));
    (0..5000).for_each(|at| world.send_at(0, "key", &format!("a{} b", at % 50), 0));
    let mut owners = world.own_all().unwrap();
    hear(&mut world, &mut owners);
    let mut take_turns = |world: &mut World, units: &[usize]| {
        for &unit in units.iter().cycle().take(60 * units.len()) {
            world.now += 100;
            world.feed(&mut owners[unit], 400).unwrap();
            world.commit(&mut owners[unit], false).unwrap();
        }
        (owners[0].engine.offset(), owners[0].engine.pause_reason())
    };
    assert!(matches!(take_turns(&mut world, &[0]), (500, Some(PauseReason::Owner(_)))));
    assert_eq!(take_turns(&mut world, &[0, 2, 3]), (5000, None));
    assert_eq!(world.estimates.len(), 1);
}

#[test]
fn the_floors_of_many_large_graphs_fit_in_an_offsets_metadata() {
    let mut world = world(|settings| {
        settings.input.graph = GraphBy::Field("3".into());
        settings.samplers = vec!["profile:edges=32".parse().unwrap()];
        settings.state.memory_per_graph = 128 << 10;
        settings.input.fields.deletions = Deletions::Edge;
    });
    world.unread_changes = None;
    for at in 0..5000 {
        (0..50).for_each(|graph| world.send_at(0, "key", &format!("a{at} b{at} g{graph}"), 0));
    }
    world.run().unwrap();
    for owner in world.owners() {
        let (graphs, text) = (owner.metadata.floors.len(), owner.metadata.to_json());
        assert!(graphs >= 15 && (3000..4096).contains(&text.len()), "{graphs} graphs in {text}");
    }
}
