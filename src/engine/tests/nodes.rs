//! The topic of nodes, and looking one up.

use std::time::Duration;

use super::world::{World, codes};
use crate::{config::Window, engine::NodeError, sampler::Deletions};

fn publishing(configure: impl FnOnce(&mut crate::config::Settings)) -> World {
    World::new(1, |settings| {
        settings.output.nodes = true;
        configure(settings);
    })
}

/// Each new record as `node:degree:triangles`, and each tombstone as `node`.
fn take(world: &mut World) -> Vec<String> {
    let show = |(key, record): (String, Option<crate::graph::NodeRecord>)| {
        let node = key.strip_prefix(r#"{"graph":"g","node":""#).unwrap().trim_end_matches("\"}").to_owned();
        record.map_or(node, |it| {
            format!("{}:{}:{}", it.figures.node, it.figures.degree.value, it.figures.triangles.value)
        })
    };
    world.nodes.drain(..).map(show).collect()
}

#[test]
fn only_the_nodes_that_changed_are_written_also_after_a_crash_and_those_that_go_get_tombstones() {
    let mut world = publishing(|settings| settings.input.fields.deletions = Deletions::Edge);
    world.send("g", &["a b", "b c", "x y"]);
    world.run_and_crash().unwrap();
    assert_eq!(take(&mut world), ["a:1:0", "b:2:0", "c:1:0", "x:1:0", "y:1:0"]);
    world.send("g", &["c a", "y x"]);
    world.run().unwrap();
    assert_eq!(take(&mut world), ["a:2:1", "b:2:1", "c:2:1"]);
    world.send("g", &[r#"{"src":"x","dst":"y","__deleted":true}"#]);
    world.run().unwrap();
    assert_eq!(take(&mut world), ["x", "y"]);
}

#[test]
fn turning_it_on_writes_every_node_and_an_expiry_takes_them_back() {
    let mut world = World::new(1, |_| {});
    world.send("g", &["a b"]);
    world.run().unwrap();
    world.settings.output.nodes = true;
    world.run().unwrap();
    assert_eq!(take(&mut world), ["a:1:0", "b:1:0"]);
    world.settings.state.expire_after = Some(Duration::from_secs(1));
    world.run().unwrap();
    assert_eq!(take(&mut world), ["a", "b"]);
}

#[test]
fn the_records_follow_the_window_that_closes_next() {
    for step in [None, Some(Duration::from_secs(5))] {
        let window =
            Window { size: Duration::from_secs(10), step, grace: Duration::ZERO, ..Window::default() };
        let mut world = publishing(|settings| settings.window = Some(window));
        (0..3).for_each(|time| world.send_at(0, "g", "a b", time));
        world.run().unwrap();
        assert_eq!(take(&mut world), ["a:1:0", "b:1:0"]);
        (0..3).for_each(|time| world.send_at(0, "g", "b c", 12_000 + time));
        world.run().unwrap();
        assert!(
            world.nodes[1].1.as_ref().unwrap().window.as_ref().unwrap().end.as_str() > "1970-01-01T00:00:12Z"
        );
        assert_eq!(take(&mut world), ["a", "c:1:0"]);
    }
}

#[test]
fn a_graph_that_outgrows_its_budget_warns_and_is_withdrawn_only_if_nodes_can_go() {
    for (deletions, last) in [(Deletions::Ignore, vec![]), (Deletions::Edge, vec!["a", "b"])] {
        let mut world = publishing(|settings| {
            (settings.state.memory_per_graph, settings.input.fields.deletions) = (16 << 10, deletions);
        });
        world.send("g", &["a b"]);
        world.run().unwrap();
        assert_eq!((take(&mut world).len(), codes(world.last("g"))), (2, vec![]));
        world.send_graph("g", 5000, 1);
        world.run().unwrap();
        assert_eq!(take(&mut world), last);
        let warning = world.last("g").estimate.warnings.iter().find(|it| it.code == "nodes_stopped").unwrap();
        assert!(warning.message.contains("state.memory_per_graph"));
    }
}

#[test]
fn a_node_is_looked_up_with_every_record_so_far_and_is_not_exact_after_a_gap() {
    let mut world = World::new(1, |settings| {
        settings.input.topics.push("more".into());
        settings.input.on_gap = crate::config::OnGap::Continue;
    });
    world.send("g", &["a b", "b c", "c a"]);
    let mut owner = world.own(0).unwrap();
    world.feed(&mut owner, 3).unwrap();
    let record = owner.engine.node("edges/g", "a").unwrap();
    assert_eq!(
        (&*record.graph, record.figures.exact, record.figures.triangles.value),
        ("edges/g", true, 1.0)
    );
    assert!(matches!(owner.engine.node("g", "a"), Err(NodeError::UnknownGraph)));
    world.send("g", &["a d", "a e"]);
    world.logs[0].delete_before(4);
    world.feed(&mut owner, 3).unwrap();
    let figures = owner.engine.node("edges/g", "a").unwrap().figures;
    assert_eq!((figures.exact, figures.degree.value), (false, 3.0));
}
