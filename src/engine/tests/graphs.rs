//! Keys, dead letters, memory and expiry.

use std::time::Duration;

use super::world::{World, codes, triangles};
use crate::{config::GraphBy, engine::GraphFinder, graph::shuffled_graph, sampler::Sampler};

#[test]
fn a_graph_gets_the_figures_that_its_sampler_gives_alone() {
    let mut world = World::new(1, |settings| settings.state.memory_per_graph = 32 << 10);
    world.send_graph("g", 5000, 1);
    world.run().unwrap();
    let mut alone = Sampler::new(&world.settings.samplers[0], &world.settings.sampler_options()).unwrap();
    alone.add_all(shuffled_graph(5000, 1).iter()).unwrap();
    let (published, alone) = (&world.last("g").estimate, alone.estimate());
    assert!(!alone.exact);
    assert_eq!((published.triangles, &published.hubs), (alone.triangles, &alone.hubs));
}

#[test]
fn a_bad_record_goes_whole_to_the_dead_letters_with_its_place_and_reason() {
    let mut world = World::new(1, |_| {});
    world.send("g", &["a b", "{\"src\": 1}", "b c"]);
    world.append(0, None, Some("c a".into()), 0);
    world.run().unwrap();
    assert_eq!(world.last("g").estimate.records, 2);
    let header = |letter: usize, at: usize| {
        String::from_utf8(world.dead_letters[letter].headers[at].1.clone().unwrap()).unwrap()
    };
    assert_eq!(world.dead_letters[0].value.as_deref(), Some(&b"{\"src\": 1}"[..]));
    assert_eq!([header(0, 0), header(0, 1), header(0, 2)], ["edges", "0", "1"]);
    assert!(header(1, 3).contains("no key") && header(1, 3).contains("input.graph=topic"));
}

#[test]
fn many_dead_letters_show_in_their_graphs_estimate() {
    for graph in [GraphBy::Key, GraphBy::Topic] {
        let mut world = World::new(1, |settings| settings.input.graph = graph);
        world.send("edges", &["a b", "{}"]);
        world.run_and_crash().unwrap();
        assert!(codes(world.last("edges")).is_empty());
        world.send("edges", &["{}"; 9]);
        world.run().unwrap();
        assert_eq!(codes(world.last("edges")), ["dead_letters"]);
    }
}

#[test]
fn a_dead_letter_too_large_for_its_topic_is_cut_and_says_so() {
    let mut world = World::new(1, |_| {});
    world.send("g", &[&"{".repeat(5000)]);
    world.run().unwrap();
    let letter = &mut world.dead_letters[0];
    letter.cut_dead_letter(2000);
    assert_eq!(
        (letter.bytes(), letter.headers.len(), &*letter.headers[0].0),
        (2000, 5, "__graphtap.truncated")
    );
}

#[test]
fn keys_that_are_node_ids_are_named_with_the_remedy() {
    let as_long = |node: u64| node.to_be_bytes().to_vec();
    for key_of in [|node: u64| node.to_string().into_bytes(), as_long] {
        let mut world = World::new(1, |_| {});
        (0..20).for_each(|node| world.append(0, Some(key_of(node)), Some(format!("{node} 99").into()), 0));
        world.run().unwrap();
        assert!(world.estimates.iter().all(|record| codes(record) == ["key_is_node"]));
        assert!(world.estimates[0].estimate.warnings[0].message.contains("input.graph=topic"));
    }
}

#[test]
fn deletions_are_counted_and_warned_of() {
    for graph in [GraphBy::Key, GraphBy::Topic, GraphBy::Field("/in".into())] {
        let mut world = World::new(1, |settings| settings.input.graph = graph);
        world.send("edges", &[r#"{"u": 1, "v": 2, "in": "edges"}"#]);
        world.append(0, Some("edges".into()), None, 0);
        world.run().unwrap();
        assert_eq!(codes(world.last("edges")), ["deletions_ignored"]);
    }
}

#[test]
fn a_triangle_spread_over_partitions_is_brought_together() {
    let mut world = World::new(3, |settings| settings.input.name = Some("all".into()));
    for (unit, edge) in ["a b", "b c", "c a"].into_iter().enumerate() {
        world.append(unit, None, Some(edge.into()), 0);
    }
    world.run().unwrap();
    assert_eq!(triangles(world.last("all")), 1.0);
    assert!(
        world.logs[3..].iter().all(|log| log.records.is_empty()),
        "checkpointed repartition records are purged"
    );
}

#[test]
fn repartitioned_keys_keep_their_names_and_are_brought_together() {
    for (topics, name) in [(&["edges"][..], "g"), (&["edges", "more"], "edges/g")] {
        let mut world = World::new(3, |settings| {
            settings.input.topics = topics.iter().map(|&topic| topic.into()).collect();
            (settings.input.repartition_keys, settings.state.keep_names) = (true, true);
        });
        ["a b", "b c", "c a"]
            .into_iter()
            .enumerate()
            .for_each(|(unit, edge)| world.send_at(unit, "g", edge, 0));
        world.run().unwrap();
        assert_eq!(triangles(world.last(name)), 1.0);
        let mut finder = GraphFinder::new(name);
        world.state.iter().for_each(|(key, value)| finder.add(key, value.as_deref()));
        assert_eq!(finder.finish().unwrap().len(), 1);
    }
}

#[test]
fn a_small_graph_costs_under_two_kib_and_an_idle_one_no_writes() {
    let mut world = World::new(1, |_| {});
    (0..2000).for_each(|graph| world.send(&format!("tenant-{graph}"), &["a b", "b c", "c a", "c d", "d e"]));
    world.run().unwrap();
    assert!(world.own(0).unwrap().engine.summary().memory_bytes <= 2000 * 2048);
    let before = (world.estimates.len(), world.state.len());
    world.send("tenant-7", &["e f"]);
    world.run().unwrap();
    // A chunk, the progress record, and the old chunk's tombstone.
    assert_eq!((world.estimates.len(), world.state.len()), (before.0 + 1, before.1 + 3));
}

#[test]
fn the_largest_graphs_shrink_in_the_same_way_whatever_the_restarts() {
    let finish = |stretch: usize| {
        let mut world = World::new(1, |settings| settings.state.memory_per_partition = 200 << 10);
        world.send("small", &["a b", "b c", "c a"]);
        let graphs = [1, 2, 3].map(|seed| shuffled_graph(6000, seed));
        for index in 0..6000 {
            for (graph, edges) in ["x", "y", "z"].into_iter().zip(&graphs) {
                let (source, target) = edges.get(index);
                world.send(graph, &[&format!("{source} {target}")]);
            }
            match (index % stretch, index / stretch % 2) {
                (0, 0) => world.run().unwrap(),
                (0, _) => world.run_and_crash().unwrap(),
                _ => {}
            }
        }
        world.run().unwrap();
        assert!(world.own(0).unwrap().engine.summary().memory_bytes <= 200 << 10);
        ["small", "x", "y", "z"].map(|graph| world.last(graph).clone())
    };
    let records = finish(usize::MAX);
    assert_eq!(records, finish(701));
    assert!(records[0].estimate.exact);
    assert!(records[1..].iter().all(|record| codes(record).contains(&"budget_shrunk")));
}

#[test]
fn interleaved_graphs_shrink_as_if_each_edge_were_added_alone() {
    for limit in [200 << 10, 400 << 10, 64 << 20] {
        let [batched, single] = [usize::MAX, 1].map(|stride| {
            let mut world = World::new(1, |settings| {
                (settings.state.memory_per_graph, settings.state.memory_per_partition) = (128 << 10, limit);
            });
            for (at, (source, target)) in shuffled_graph(12_000, 1).iter().enumerate() {
                world.send(&format!("g{}", (at * at / 7) % 9), &[&format!("{source} {target}")]);
            }
            let mut owner = world.own(0).unwrap();
            while owner.engine.offset() < 12_000 {
                world.feed(&mut owner, stride).unwrap();
                owner.engine.settle();
            }
            world.commit(&mut owner, false).unwrap();
            world.estimates
        });
        assert_eq!(batched.iter().any(|record| codes(record).contains(&"budget_shrunk")), limit < 1 << 20);
        assert_eq!(batched, single);
    }
}

#[test]
fn the_service_stops_when_nothing_can_shrink() {
    let mut world = World::new(1, |settings| settings.state.memory_per_partition = 100 << 10);
    (0..500).for_each(|graph| world.send(&format!("g{graph}"), &["a b"]));
    world.assert_stops(&["state.memory_per_partition", "state.expire_after"]);

    let mut world = World::new(1, |settings| {
        (settings.samplers, settings.state.memory_per_graph) = (vec!["exact".parse().unwrap()], 32 << 10);
    });
    world.send_graph("big", 5000, 1);
    world.assert_stops(&["sampler exact", "graph big", "state.memory_per_graph"]);
}

#[test]
fn an_idle_graph_expires_with_its_state_and_starts_again() {
    let mut world = World::new(1, |settings| settings.state.expire_after = Some(Duration::from_secs(3600)));
    world.send("idle", &["a b", "b c"]);
    world.run().unwrap();
    world.now += 3_000_000;
    world.send("busy", &["a b"]);
    world.run().unwrap();
    world.now += 1_000_000;
    world.run().unwrap();
    world.compact();
    let keys: Vec<_> = world.state.iter().map(|(key, _)| String::from_utf8_lossy(key)).collect();
    assert_eq!(keys, ["edges/0/page/1", "edges/0/progress"]);
    world.send("idle", &["c a"]);
    world.run().unwrap();
    let again = world.last("idle");
    assert_eq!((again.estimate.records, again.source.as_ref().unwrap().since), (1, 3));
}

#[test]
fn one_graph_is_found_in_the_state_topic_by_its_published_name() {
    let mut world = World::new(1, |settings| {
        settings.input.topics.push("more".into());
        settings.state.keep_names = true;
    });
    world.send("a/b", &["x y"]);
    world.send("other", &["p q"]);
    world.run().unwrap();
    let mut finder = GraphFinder::new(&world.estimates[0].graph);
    world.state.iter().for_each(|(key, value)| finder.add(key, value.as_deref()));
    let found = finder.finish().unwrap();
    assert_eq!((found.len(), &*world.estimates[0].graph), (1, "edges/a/b"));
    let mut ends =
        <[&str; 2]>::from(found[0].samplers[0].1.retained().unwrap().edges.get(0)).map(str::to_owned);
    ends.sort();
    assert_eq!(ends, ["x", "y"]);
}
