//! One graph that is far past its budget, whose readers drop what its owner would.

use super::each;
use crate::support::{App, Spread, shared};

#[test]
fn readers_drop_most_edges_through_kills_and_the_counts_stay_exact() {
    each(["ignore", "edge"], |deletions| {
        let mut app = App::spread(shared(), 4, Spread::ByTopic).set("state.memory_per_graph=16KiB");
        if deletions == "edge" {
            app = app.set("input.deletions=edge");
        }
        app.feed(20_000);
        let mut first = app.start();
        first.await_status("a start", |status| status["ready"] == true);
        app.await_read();
        let mut second = app.start();
        app.feed(10_000);
        second.await_partitions("a share", |partitions| !partitions.is_empty());
        app.feed(10_000);
        first.kill();
        app.await_read();

        // The readers take up to a second to hear of new floors.
        let is_filtered = |_| {
            let before = second.metric("repartitioned_edges_total");
            app.feed(2000);
            app.await_read();
            (1.0..400.0).contains(&(second.metric("repartitioned_edges_total") - before))
        };
        assert!((0..20).any(is_filtered), "the readers go on sending most edges");
        let last = app.settled(&app.input);
        assert_eq!(last["records"].as_u64().unwrap() + last["deletions"].as_u64().unwrap_or(0), app.sent());

        let whole = App::on(shared(), &app.input).set(&format!("input.deletions={deletions}"));
        let mut instance = whole.start();
        instance.await_status("a start", |status| status["ready"] == true);
        let truth = whole.settled(&app.input);
        assert_eq!((&truth["exact"], &last["exact"]), (&true.into(), &false.into()));
        for figure in ["nodes", "edges", "wedges", "triangles"] {
            let [low, high] = ["low", "high"].map(|end| last[figure][end].as_f64().unwrap());
            let truth = truth[figure]["value"].as_f64().unwrap();
            assert!(
                low * 0.9 <= truth && truth <= high * 1.1,
                "{figure}: {truth} is outside {low} to {high}"
            );
        }
    });
}
