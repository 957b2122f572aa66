//! A graph expires only if it was idle in the input, wherever its edges are held up.

use std::time::Duration;

use super::world::World;
use crate::config::GraphBy;

fn counted(graph: GraphBy) -> World {
    let mut world = World::new(2, |settings| {
        (settings.input.graph, settings.state.expire_after) = (graph, Some(Duration::from_secs(20)));
        settings.output.every = Duration::from_millis(100);
    });
    world.send("edges", &["a b"; 1000]);
    world.run().unwrap();
    world
}

#[test]
fn edges_that_wait_in_the_input_keep_their_graph() {
    for graph in [GraphBy::Key, GraphBy::Topic] {
        let mut world = counted(graph);
        world.send("edges", &["b c"; 22]);
        // Every owner runs for long, and that of the first input partition reads nothing.
        let mut owners = world.own_all().unwrap();
        for _ in 0..3 {
            world.now += 22_000;
            world.feed(&mut owners[0], 0).unwrap();
            world.work(&mut owners[1..], false).unwrap();
        }
        world.work(&mut owners, true).unwrap();
        assert_eq!(world.last("edges").estimate.records, 1022);

        world.now += 22_000;
        world.run().unwrap();
        assert!(world.own_all().unwrap().iter().all(|owner| owner.engine.summary().graphs == 0));
    }
}

#[test]
fn after_an_outage_producers_get_time_to_deliver() {
    let mut world = counted(GraphBy::Key);
    world.now += 60_000;
    world.unbroken_since = world.now;
    world.run().unwrap();
    world.send("edges", &["b c"]);
    world.run().unwrap();
    assert_eq!(world.last("edges").estimate.records, 1001);
}

#[test]
fn a_backlog_that_would_fill_the_memory_frees_the_graphs_that_it_has_left_behind() {
    let mut world = counted(GraphBy::Key);
    world.settings.state.memory_per_partition = 1 << 20;
    (0..5000).for_each(|graph| world.send(&format!("g{graph}"), &["a b"]));
    let mut owner = world.own(0).unwrap();
    for _ in 0..500 {
        world.now += 1000;
        world.feed(&mut owner, 10).unwrap();
        while world.commit(&mut owner, false).unwrap() {}
    }
    assert_eq!(world.estimates.len(), 5001);
}

#[test]
fn a_partition_that_is_nearly_full_still_waits_for_a_reader_that_is_away() {
    let mut world = counted(GraphBy::Field("3".into()));
    world.settings.state.memory_per_partition = 100 << 10;
    (0..170).for_each(|graph| world.send("", &[&format!("1 2 g{graph}")]));
    world.run().unwrap();
    let mut owners = world.own_all().unwrap();
    assert!(owners.iter().any(|owner| owner.engine.summary().memory_bytes > 75 << 10));
    for _ in 0..60 {
        world.now += 1000;
        (0..170).for_each(|graph| world.send_at(usize::from(graph >= 20), "", &format!("1 2 g{graph}"), 0));
        world.work(&mut owners[1..], false).unwrap();
    }
    world.work(&mut owners, true).unwrap();
    assert!((0..20).all(|graph| world.last(&format!("g{graph}")).estimate.records == 61));
}
