use std::time::Duration;

use super::*;
use crate::{
    config::Window,
    graph::{Estimate, Interval, WindowSpan, rfc_3339},
    limits::{MAX_HISTORIES, MAX_HISTORY_POINTS},
    service::split::Split,
};

/// In 2030.
const NOW: i64 = 1_900_000_000_000;

fn new_cache() -> EstimateCache {
    EstimateCache::new(&Settings::default(), Arc::default())
}

fn hourly() -> EstimateCache {
    let window = Some(Window { size: Duration::from_secs(3600), ..Window::default() });
    EstimateCache::new(&Settings { window, ..Settings::default() }, Arc::default())
}

fn heading(record: &EstimateRecord) -> EstimateHeading {
    serde_json::from_value(serde_json::json!(record)).unwrap()
}

fn post_if_lacking(cache: &EstimateCache, record: &EstimateRecord, at: i64) {
    if cache.lacks(&heading(record), at, false) {
        cache.post_earlier(record, at);
    }
}

pub(crate) fn record(graph: &str, records: u64) -> EstimateRecord {
    let edges = Some(Interval::exactly(records as f64));
    EstimateRecord::new(graph, Estimate { sampler: "profile".into(), records, edges, ..Estimate::default() })
}

fn windowed(hour: u32, records: u64, is_final: bool) -> EstimateRecord {
    let time = |hour| format!("2026-01-01T{hour:02}:00:00Z");
    let window = Some(WindowSpan { start: time(hour), end: time(hour + 1) });
    EstimateRecord { window, is_final, ..record("g", records) }
}

fn names((matched, entries): (usize, Vec<Entry>)) -> (usize, String) {
    (matched, entries.into_iter().map(|entry| entry.graph).collect::<Vec<_>>().join(" "))
}

fn records_over_time(cache: &EstimateCache, graph: &str) -> Vec<u64> {
    let history = cache.history(&HistoryKey { graph: graph.into(), window: None }, 0).history;
    history.iter().flat_map(|series| &series.points).map(|point| point.records).collect()
}

#[test]
fn each_sampler_keeps_its_latest_record_whole() {
    let cache = new_cache();
    let mut exact = record("g", 2);
    exact.estimate.sampler = "exact".into();
    for record in [record("g", 1), exact.clone(), record("g", 2)] {
        cache.post(&record, 0);
    }
    assert_eq!(cache.latest("g").unwrap().estimates, [exact, record("g", 2)]);
    assert!(cache.latest("h").is_none());
}

#[test]
fn a_closed_window_stays_beside_the_open_one() {
    let cache = hourly();
    for record in [windowed(1, 5, false), windowed(2, 1, false), windowed(1, 6, true)] {
        cache.post(&record, NOW);
    }
    assert_eq!(cache.latest("g").unwrap().estimates, [windowed(2, 1, false), windowed(1, 6, true)]);
    cache.post(&windowed(2, 3, true), NOW);
    assert_eq!(cache.latest("g").unwrap().estimates, [windowed(2, 3, true)]);
    assert_eq!(records_over_time(&cache, "g"), [6, 3]);
}

#[test]
fn windows_that_all_start_at_the_epoch_are_told_apart_by_their_ends() {
    let as_of = |hour, records, is_final| {
        let mut record = windowed(hour, records, is_final);
        record.window.as_mut().unwrap().start = "1970-01-01T00:00:00Z".into();
        record
    };
    let cache = new_cache();
    for record in [as_of(1, 5, true), as_of(2, 7, true), as_of(3, 8, false)] {
        cache.post(&record, 0);
    }
    assert_eq!(cache.latest("g").unwrap().estimates, [as_of(3, 8, false), as_of(2, 7, true)]);
    assert_eq!(records_over_time(&cache, "g"), [5, 7, 8]);
}

#[test]
fn the_list_is_searched_sorted_and_paged() {
    let cache = new_cache();
    for (graph, records) in [("pay", 1), ("Payments", 9), ("repay", 5), ("calls", 7), ("ÉCOLE", 2)] {
        cache.post(&record(graph, records), 0);
    }
    assert_eq!(names(cache.list("", Order::Records, 1, 2)), (5, "calls repay".into()));
    assert_eq!(names(cache.list("PAY", Order::Edges, 0, 9)), (3, "pay Payments repay".into()));
    assert_eq!(names(cache.list("éco", Order::Name, 0, 9)), (1, "ÉCOLE".into()));
    assert_eq!(names(cache.list("", Order::Name, usize::MAX, 9)), (5, String::new()));
}

#[test]
fn a_split_shows_as_a_warning_whatever_comes_after_it() {
    let cache = new_cache();
    let (graph, topic) = ("torn".into(), "edges".into());
    cache.splits.note(&Split { graph, topic, partitions: vec![0, 1], until: None, is_new: true });
    cache.post(&record("torn", 1), 0);
    cache.post(&record("large", 9), 0);
    assert_eq!(cache.totals().split, 1);
    assert_eq!(cache.latest("torn").unwrap().estimates[0].estimate.warnings[0].code, "split_key");
    assert_eq!(names(cache.list("", Order::Warnings, 0, 9)), (2, "torn large".into()));
}

#[test]
fn neither_a_late_edge_nor_a_stray_one_replaces_the_current_window() {
    let stray = |year: &str| {
        let window =
            WindowSpan { start: format!("{year}-01-01T00:00:00Z"), end: format!("{year}-01-01T01:00:00Z") };
        EstimateRecord { window: Some(window), ..record("g", 1) }
    };
    let (closed, current) = (windowed(1, 6, true), windowed(3, 50, false));
    let records = [
        closed.clone(),
        windowed(2, 7, false),
        current.clone(),
        windowed(2, 8, false),
        stray("2100"),
        stray("2027"),
    ];
    let (live, backwards) = (hourly(), hourly());
    for (at, record) in (NOW..).zip(&records) {
        live.post(record, at);
    }
    for (index, record) in records.iter().enumerate().rev() {
        post_if_lacking(&backwards, record, NOW + index as i64);
    }
    for cache in [live, backwards] {
        assert_eq!(cache.latest("g").unwrap().estimates, [current.clone(), closed.clone()]);
        assert_eq!(cache.latest("g").unwrap().summary.edges, Some(50.0));
        // Event time has got to the stray after all. The one in the future still waits.
        cache.post(&windowed(3, 50, true), NOW + 9);
        assert_eq!(cache.latest("g").unwrap().estimates, [stray("2027"), windowed(3, 50, true)]);
        let closed = EstimateRecord { is_final: true, ..stray("2027") };
        cache.post(&closed, NOW + 9);
        assert_eq!(cache.latest("g").unwrap().estimates, [closed]);
    }
}

#[test]
fn of_too_many_windows_those_around_the_opened_one_are_kept_and_the_cut_is_told() {
    let (cache, hour) = (hourly(), 3_600_000);
    let window = |index: i64| {
        let window = Some(WindowSpan { start: rfc_3339(index * hour), end: rfc_3339((index + 1) * hour) });
        EstimateRecord { window, is_final: true, ..record("g", index as u64) }
    };
    let key = HistoryKey { graph: "g".into(), window: Some(301 * hour) };
    cache.history(&key, 0);
    for record in (0..1000).rev().map(window) {
        if cache.histories().lacks(&key, &heading(&record), 0) {
            cache.histories().add_earlier(&key, &record, 0);
        }
    }
    let view = cache.history(&key, 0);
    let (points, half) = (&view.history[0].points, MAX_HISTORY_POINTS as u64 / 2);
    assert_eq!((view.opened, view.history[0].is_cut), (Some(vec![window(300)]), [true; 2]));
    assert!(points.iter().map(|point| point.records).eq(301 - half..301 + half));
}

#[test]
fn past_its_budget_the_board_forgets_the_least_recent() {
    let cache = new_cache();
    lock(&cache.contents).budget = 50_000;
    for index in 0..2000 {
        cache.post(&record(&format!("g{index}"), 1), index / 500);
        assert!(lock(&cache.contents).bytes <= 50_000);
    }
    let totals = cache.totals();
    assert!(totals.graphs > 100, "{totals:?}");
    assert_eq!(totals.graphs as u64 + totals.forgotten, 2000);
    assert!(cache.latest("g0").is_none());
}

#[test]
fn an_expired_graph_leaves_the_board() {
    let cache = new_cache();
    cache.post(&record("quiet", 1), 10);
    cache.post(&record("busy", 1), 20);
    cache.expire(20);
    assert_eq!(names(cache.list("", Order::Name, 0, 9)), (1, "busy".into()));
    cache.post(&record("quiet", 7), 30);
    assert_eq!(records_over_time(&cache, "quiet"), [7]);
}

#[test]
fn a_long_history_is_thinned_evenly_whether_it_is_followed_or_read_back() {
    let (followed, read_back, key) =
        (new_cache(), new_cache(), HistoryKey { graph: "g".into(), window: None });
    read_back.history(&key, 0);
    for step in 1..=5000 {
        followed.post(&record("g", step), step as i64 * 5000);
        let (earlier, at) = (record("g", 5001 - step), (5001 - step) as i64 * 5000);
        if read_back.histories().lacks(&key, &heading(&earlier), at) {
            read_back.histories().add_earlier(&key, &earlier, at);
        }
    }
    let widest = 4 * 5000 / MAX_HISTORY_POINTS as u64;
    for (cache, first) in [(followed, 1), (read_back, widest)] {
        let records = records_over_time(&cache, "g");
        assert!((MAX_HISTORY_POINTS / 2..=MAX_HISTORY_POINTS).contains(&records.len()));
        assert!(records[0] <= first && records[records.len() - 1] == 5000);
        assert!(records.windows(2).all(|pair| pair[1] - pair[0] <= widest), "{records:?}");
    }
}

#[test]
fn among_many_graphs_the_large_and_the_viewed_keep_a_history() {
    let cache = new_cache();
    let crowd = |records| (0..3 * MAX_HISTORIES).map(move |index| record(&format!("g{index}"), records));
    for (at, record) in crowd(5).chain([record("large", 100), record("small", 1)]).enumerate() {
        cache.post(&record, at as i64);
    }
    assert_eq!(records_over_time(&cache, "small"), [0; 0]);
    for record in crowd(50).chain([record("large", 200), record("small", 2)]) {
        cache.post(&record, 1_000_000);
    }
    assert_eq!(records_over_time(&cache, "large"), [100, 200]);
    assert_eq!(records_over_time(&cache, "small"), [2]);
}

#[test]
fn a_graph_that_the_metrics_name_is_never_forgotten() {
    let mut settings = Settings::default();
    settings.metrics.graphs = vec!["0".into()];
    let cache = EstimateCache::new(&settings, Arc::default());
    lock(&cache.contents).budget = 1;
    (0..10).for_each(|at| cache.post(&record(&at.to_string(), 1), at));
    assert_eq!(names(cache.list("", Order::Name, 0, 10)), (1, "0".into()));
}
