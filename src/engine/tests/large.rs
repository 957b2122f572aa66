//! The checkpoints of large and huge graphs.

use super::world::World;
use crate::{
    engine::{Destination, GraphFinder, state::GraphSizes},
    graph::shuffled_graph,
    limits::CHUNK_BYTES,
};

/// Sends these edges of a large graph, and stops cleanly. Returns the bytes written to the state topic.
fn count(world: &mut World, edges: impl Iterator<Item = usize>) -> usize {
    let (before, edges) = (world.state.len(), Vec::from_iter(edges));
    for part in edges.chunks(1000) {
        let pairs = part.iter().map(|at| format!("[{},{}]", at / 4 + 9, at / 4 + [8, 7, 5, 0][at % 4]));
        world.send("g", &[&format!("[{}]", Vec::from_iter(pairs).join(","))]);
    }
    world.run().unwrap();
    let end = world.logs[0].high;
    world.logs[0].delete_before(end);
    world.state[before..].iter().filter_map(|(_, value)| value.as_ref()).map(Vec::len).sum()
}

#[test]
fn a_checkpoint_writes_a_large_graphs_changes_until_they_add_up_to_its_size() {
    for budget in [2 << 20, 16 << 20] {
        let mut world = World::new(1, |settings| settings.state.memory_per_graph = budget);
        let mut undisturbed = world.clone();
        let whole = count(&mut world, 0..150_000);
        assert!(whole > 500_000 && count(&mut world, 150_000..150_100) < 3000, "{whole}");

        // Repeats lengthen the log, and not the graph.
        let written: Vec<_> = (0..16).map(|_| count(&mut world, 0..25_000)).collect();
        let rewrites = written.iter().filter(|&&bytes| bytes > 400_000).count();
        assert!((1..=4).contains(&rewrites), "{written:?}");
        count(&mut world, 150_100..150_200);
        count(&mut undisturbed, (0..150_100).chain((0..16).flat_map(|_| 0..25_000)).chain(150_100..150_200));
        assert_eq!(world.last("g").estimate, undisturbed.last("g").estimate);

        world.compact();
        let mut finder = GraphFinder::new("g");
        world.state.iter().for_each(|(key, value)| finder.add(key, value.as_deref()));
        assert_eq!(finder.finish().unwrap()[0].samplers[0].1.estimate().records, 550_200);
    }
}

#[test]
fn changes_that_have_lost_what_came_before_them_stop_the_start() {
    let mut world = World::new(1, |_| {});
    count(&mut world, 0..100_000);
    (1..3).for_each(|at| _ = count(&mut world, 100_000 * at..100_000 * at + 10));
    world.compact();
    let pages: Vec<_> = world.state.iter().filter(|it| !it.0.ends_with(b"progress")).cloned().collect();
    assert!(pages.len() >= 3);
    for (key, _) in pages {
        let mut damaged = world.clone();
        damaged.state.push((key, None));
        damaged.assert_stops(&["part of the checkpoint is missing", "Nothing has been overwritten"]);
    }
}

#[test]
fn a_huge_graph_is_streamed_in_small_commits_and_a_crash_between_them_loses_nothing() {
    for landing in [1, usize::MAX] {
        let mut world = World::new(1, |_| {});
        world.graph_sizes = Some(GraphSizes { large: 1 << 20, huge: 3 << 20 });
        let graph = shuffled_graph(200_000, 1);
        let pairs = Vec::from_iter(graph.iter().map(|(source, target)| format!("[{source},{target}]")));
        pairs.chunks(1000).for_each(|pairs| world.send("g", &[&format!("[{}]", pairs.join(","))]));
        let mut owner = world.own(0).unwrap();
        world.feed(&mut owner, usize::MAX).unwrap();
        // No checkpoint is due by the clock.
        world.commit(&mut owner, false).unwrap();
        assert!(owner.engine.must_stream() && owner.engine.is_full(world.budget));
        let mut commits = 0;
        owner.engine.stream_checkpoint(2, &mut |commit| {
            assert!(
                commit.writes.iter().all(|it| it.to == Destination::State)
                    && commit.bytes() < CHUNK_BYTES + 1000
            );
            commits += 1;
            world.land(0, commit) && commits < landing
        });
        assert!(commits >= landing.min(3));
        if landing > 1 {
            world.work(&mut [owner], false).unwrap();
            world.logs[0].delete_before(200);
        }
        let before = world.last("g").estimate.clone();
        world.send("g", &[&format!("[{}]", pairs[0])]);
        world.run().unwrap();
        let after = &world.last("g").estimate;
        assert_eq!((after.records, after.edges, after.triangles), (200_001, before.edges, before.triangles));
    }
}
