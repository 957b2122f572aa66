//! Settings that change between runs, and limits on memory.

use super::input::stopped;
use crate::support::{App, Process, shared, warnings};

#[test]
fn a_change_that_makes_the_state_meaningless_is_refused_and_harms_nothing() {
    let app = stopped(App::new(shared(), 2));
    app.feed(100);
    for (change, cause) in [
        ("seed=1", "seed was 0 and is now 1"),
        ("input.distinct=true", "input.distinct was false"),
        ("window.size=1h", "window.size was unset"),
        ("input.graph=topic", "makes the stored state meaningless"),
        ("samplers=exact", "no longer lists profile"),
    ] {
        app.start_with(&[change]).wait().expect(78, &[cause, "graphtap reset"]);
    }
    let _instance = app.start();
    app.assert_reference();
}

#[test]
fn a_sampler_that_is_added_after_a_crash_says_from_where_it_counts() {
    let app = App::new(shared(), 1).set("state.checkpoint_every=1h");
    app.feed(2000);
    let instance = app.start();
    app.await_counted();
    instance.kill();
    app.feed(500);
    let _instance = app.start_with(&["samplers=profile,exact"]);
    app.assert_reference();
    let is_last = |it: &serde_json::Value| it["sampler"] == "exact" && it["source"]["offset"] == 2499;
    let all = app.await_estimates("the new sampler", |all| all.iter().any(is_last));
    let added = all.iter().find(|it| is_last(it)).unwrap();
    assert_eq!((&added["records"], &added["source"]["since"]), (&500.into(), &2000.into()));
    assert_eq!(warnings(added), ["sampler_added_late"]);
}

#[test]
fn after_a_reset_the_app_starts_over_under_new_settings() {
    let app = stopped(App::new(shared(), 2).set("seed=1"));
    Process::run(app.command("reset", &[]).arg("--execute")).expect(0, &["Removed"]);
    app.empty(&app.topic("estimates"));
    app.feed(3000);
    let _instance = app.start_with(&["seed=0"]);
    app.assert_reference();
}

#[test]
fn outgrowing_memory_total_stops_the_process_and_a_higher_limit_loses_nothing() {
    let app = App::new(shared(), 4);
    app.feed(3000);
    app.start_with(&["state.memory_total=64KiB"]).wait().expect(78, &["more than state.memory_total"]);
    let _instance = app.start_with(&["state.memory_total=1MiB"]);
    app.assert_reference();
}

#[test]
fn under_memory_per_partition_graphs_shrink_and_say_so() {
    let mut app =
        App::new(shared(), 1).set("state.memory_per_graph=1MiB").set("state.memory_per_partition=256KiB");
    app.graphs = 4;
    app.feed_packed(20_000);
    let mut instance = app.start();
    app.await_counted();
    let last = app.last_estimates();
    assert!(
        last.values().all(|it| it["records"] == 20_000 && warnings(it).contains(&"budget_shrunk")),
        "{last:?}"
    );
    let partitions =
        instance.await_partitions("no lag", |all| matches!(all, [one] if one["lag_records"] == 0));
    assert!(partitions[0]["memory_bytes"].as_u64().unwrap() <= 256 << 10);
}
