//! Windows in event time.

use serde_json::Value;

use super::{OpenTransaction, each};
use crate::support::{
    App, EDGES_PER_WINDOW, Outgoing, Spread,
    proxy::{Proxy, local},
    schemas, shared, time, warnings,
};

fn finals(estimates: &[Value]) -> Vec<&Value> {
    estimates.iter().filter(|estimate| estimate["final"] == true).collect()
}

fn edge_at(time: u64) -> Outgoing {
    Outgoing::new("graph-0", format!(r#"{{"src":"a","dst":"b","ts":{time}}}"#)).to(0)
}

#[test]
fn each_window_gets_one_final_record_across_crashes() {
    each([Spread::ByKey, Spread::ByField], |spread| {
        let app = App::spread(shared(), 2, spread).windowed().set("state.checkpoint_every=3s");
        app.while_edges_flow(|| {
            for _ in 0..2 {
                let instance = app.start();
                app.await_more(2 * EDGES_PER_WINDOW);
                instance.kill();
            }
        });
        app.close_windows();
        let _instance = app.start();
        app.assert_reference();
        schemas::assert_described("estimate", app.last_estimates().values().next_back().unwrap());
    });
}

#[test]
fn a_wild_time_closes_no_window_and_a_late_edge_is_reported() {
    let app = App::new(shared(), 1).windowed();
    app.feed(100);
    app.kafka.produce(&app.input, [edge_at(time(1000 * EDGES_PER_WINDOW))]);
    app.feed(2 * EDGES_PER_WINDOW - 200);
    app.kafka.produce(&app.input, [edge_at(time(0))]);
    app.feed(100);
    app.close_windows();
    let mut instance = app.start();
    let all = app.await_estimates("two windows", |all| finals(all).len() >= 2);
    let found: Vec<_> =
        finals(&all).into_iter().map(|it| (it["records"].as_u64().unwrap(), warnings(it))).collect();
    assert_eq!(found, [(EDGES_PER_WINDOW, vec![]), (EDGES_PER_WINDOW, vec!["late_edges"])]);
    instance.await_status("a count of late edges", |status| status["late_edges"] == 1);
}

#[test]
fn a_lagging_partition_holds_windows_open_for_its_edges() {
    let app = App::spread(shared(), 2, Spread::ByTopic).windowed();
    // Nothing behind this can be read, and it must not pass for an idle partition.
    let obstacle = OpenTransaction::write(&app, &app.input, 1, "a", "a b");
    app.feed(10 * EDGES_PER_WINDOW);
    app.close_windows();
    let _instance = app.start_with(&["window.idle=200ms"]);
    app.await_estimates("the other partition's windows", |all| all.len() >= 11);
    // Time enough for the mistake, if it is going to be made.
    std::thread::sleep(std::time::Duration::from_secs(2));
    assert!(app.last_estimates().values().all(|estimate| estimate["final"] == false));
    obstacle.abort();
    app.assert_reference();
}

#[test]
fn the_clock_closes_the_last_window_of_a_quiet_topic_once() {
    each([Spread::ByKey, Spread::ByTopic], |spread| {
        // The second partition never has an edge.
        let app = App::spread(shared(), 2, spread).windowed().set("window.idle=500ms");
        let app = app.set("state.checkpoint_every=1h");
        let last_moment = |window| time(window * EDGES_PER_WINDOW - 1);
        for window in 1..=2 {
            app.kafka.produce(&app.input, vec![edge_at(last_moment(window)); 3]);
            let instance = app.start();
            app.await_estimates("a final record", |all| finals(all).len() >= window as usize);
            instance.kill();
        }
        let last = app.last_estimates();
        assert!(
            last.len() == 2 && last.values().all(|it| it["final"] == true && it["records"] == 3),
            "{last:?}"
        );
    });
}

#[test]
fn without_a_time_field_windows_follow_the_records_timestamps() {
    let app = App::new(shared(), 1).set("window.size=1h").set("window.grace=0s");
    let hour = 3_600_000;
    let start = (std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64 / hour - 2) * hour;
    let times = [0, 1, 2, hour - 1, hour, hour, hour];
    app.kafka.produce(&app.input, times.map(|time| Outgoing::new("graph-0", "a b").at(start + time)));
    let _instance = app.start();
    assert_eq!(
        finals(&app.await_estimates("a final record", |all| !finals(all).is_empty()))[0]["records"],
        4
    );
}

#[test]
fn wrong_clocks_make_no_edge_of_a_paused_backfill_late() {
    each([Spread::ByKey, Spread::ByTopic], |spread| {
        let app = App::spread(shared(), 1, spread)
            .set("window.size=1h")
            .set("input.time=/ts")
            .set("window.idle=200ms");
        let now = std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64;
        let ahead = |minute: u64| now + 3650 * 86_400_000 + minute * 60_000;
        let pairs: Vec<_> =
            (0..20_000).map(|at| format!(r#"{{"u":1,"v":2,"ts":{}}}"#, ahead(60 * at))).collect();
        app.feed(100);
        app.kafka.produce(&app.input, (0..200).map(|minute| edge_at(ahead(minute))));
        app.kafka.produce(&app.input, [Outgoing::new("graph-0", format!("[{}]", pairs.join(",")))]);
        app.kafka.produce(&app.input, vec![edge_at(now - 7_200_000); 5]);
        let mut instance = app.start();
        instance.await_status("the dead letters", |status| status["dead_letters"] == 201);
        // Time enough for the mistake, if it is going to be made.
        std::thread::sleep(std::time::Duration::from_secs(5));
        instance.kill();
        app.feed(1000);
        let _instance = app.start();
        assert_eq!(warnings(&app.await_records(&app.graph(0), 1100)), ["dead_letters"]);
        assert_eq!((app.last_estimates().len(), app.kafka.read(&app.topic("dead-letters")).len()), (2, 201));
    });
}

#[test]
fn more_finals_than_a_transaction_has_time_for_land_once_each_through_a_kill() {
    const GRAPHS: usize = 8000;
    let (app, proxy) =
        (App::new(local(), 1).windowed().set("kafka.properties.compression.type=none"), Proxy::start());
    let record = |graph, time| Outgoing { key: Some(format!("g{graph}").into()), ..edge_at(time) };
    app.kafka.produce(&app.input, (0..GRAPHS).map(|graph| record(graph, time(0))));
    let instance = app.start();
    app.await_estimates("every graph", |all| all.len() == GRAPHS);
    instance.leave();
    // They take about 6 MB, and a transaction has 3 seconds.
    proxy.slow_requests_to(800_000);
    app.close_windows();
    let instance = app.start_behind(&proxy);
    app.await_estimates("the first finals", |all| all.len() > GRAPHS + 10);
    instance.kill();
    assert!(finals(&app.last_estimates().into_values().collect::<Vec<_>>()).len() < GRAPHS);
    let _instance = app.start_behind(&proxy);
    app.await_records("end", 3);
    assert_eq!(finals(&app.last_estimates().into_values().collect::<Vec<_>>()).len(), GRAPHS);
}

#[test]
fn a_backfill_of_many_tenants_keeps_within_the_memory_and_raises_no_warning() {
    let app = App::spread(shared(), 2, Spread::ByField).windowed().set("state.memory_per_partition=4MiB");
    let record = |window: u64, tenant: u64| {
        let time = time(window * EDGES_PER_WINDOW);
        Outgoing::keyless(format!(r#"{{"tenant":{tenant},"src":1,"dst":2,"ts":{time}}}"#))
            .to(tenant as i32 % 2)
    };
    app.kafka
        .produce(&app.input, (0..60).flat_map(|window| (0..300).map(move |tenant| record(window, tenant))));
    let instance = app.start();
    let mut count = (0, 0);
    app.await_estimates("the finals", |all| {
        count = (all.len(), count.1 + finals(&all[count.0..]).len());
        count.1 >= 58 * 300
    });
    let log = instance.leave().stderr;
    assert!(!log.contains("reset"), "{log}");
}
