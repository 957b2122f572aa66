//! The figures of the graphs that `metrics.graphs` names, from their latest committed estimates.
//!
//! Every instance knows every graph, but exports only those of its own partitions, so each appears once.

use std::collections::BTreeMap;

use prometheus_client::{metrics::gauge::ConstGauge, registry::Registry};
use wildmatch::WildMatch;

use super::series::{Labels, family};
use crate::{
    config::Settings,
    graph::{Estimate, EstimateRecord, Interval},
    service::{
        cache::{CacheSummary, Entry, EstimateCache},
        status::PartitionStatus,
    },
};

type Figure = fn(&Estimate) -> Option<Interval>;

/// Each also has a `_low` and a `_high`.
const FIGURES: [(&str, &str, Figure); 10] = [
    ("graph_nodes", "Nodes with at least one edge", |it| it.nodes),
    ("graph_edges", "Distinct undirected edges", |it| it.edges),
    ("graph_triangles", "Triangles", |it| it.triangles),
    ("graph_wedges", "Paths of two edges", |it| it.wedges),
    ("graph_transitivity", "The share of wedges that are closed", |it| it.transitivity),
    ("graph_max_degree", "The degree of the largest hub", |it| it.hub_intervals.as_ref()?.first().copied()),
    ("graph_squares", "Cycles of four edges", |it| it.squares),
    ("graph_directed_edges", "Distinct ordered pairs", |it| Some(it.directed.as_ref()?.edges)),
    ("graph_reciprocity", "The share of edges whose reverse is there too", |it| {
        it.directed.as_ref()?.reciprocity
    }),
    ("graph_cycles", "Directed cycles of three edges", |it| Some(it.directed.as_ref()?.cycles)),
];

/// From a record and the time of its graph's last estimate, in milliseconds.
type Fact = fn(&EstimateRecord, i64) -> Option<f64>;

const FACTS: [(&str, &str, Fact); 5] = [
    ("graph_records", "Edges taken, repeats included", |it, _| Some(it.estimate.records as f64)),
    ("graph_exact", "1 while the figures are the true ones", |it, _| Some(it.estimate.exact.into())),
    ("graph_sample_bytes", "Memory that the sampler uses", |it, _| Some(it.estimate.sample.bytes as f64)),
    ("graph_estimate_timestamp_seconds", "When the graph last had an estimate", |_, at| {
        Some(at as f64 / 1e3)
    }),
    ("graph_window_end_timestamp_seconds", "The window's end, in event time", |it, _| {
        Some(it.window.as_ref()?.end.parse::<jiff::Timestamp>().ok()?.as_millisecond() as f64 / 1e3)
    }),
];

const WARNING: (&str, &str) = ("graph_warning", "1 for each warning that the estimate has");

struct Series {
    name: &'static str,
    /// `low` or `high`, for an end of the figure's interval.
    bound: Option<&'static str>,
    help: &'static str,
    labels: Labels,
    value: f64,
}

pub(super) fn add(
    registry: &mut Registry,
    settings: &Settings,
    cache: &EstimateCache,
    own: &[PartitionStatus],
) {
    let (series, left_out) = choose(settings, cache, own);
    let mut metrics = BTreeMap::<_, Vec<_>>::new();
    for Series { name, bound, help, labels, value } in series {
        metrics.entry((name, bound, help)).or_default().push((labels, value));
    }
    for ((name, bound, help), series) in metrics {
        let (name, help) = bound.map_or((name.to_owned(), help.to_owned()), |bound| {
            (format!("{name}_{bound}"), format!("{help}: the {bound} end of the 95% interval"))
        });
        registry.register(name, help, family(series.into_iter()));
    }
    let totals = if settings.metrics.graphs.is_empty() { CacheSummary::default() } else { cache.totals() };
    for (name, help, value) in [
        ("graphs_left_out", "Chosen graphs that metrics.max_series has no room for", left_out as i64),
        (
            "graphs_behind",
            "1 while the chosen graphs' figures may be old or missing",
            totals.behind.is_some().into(),
        ),
        (
            "graphs_forgotten",
            "Graphs whose last estimates were dropped for lack of memory",
            totals.forgotten as i64,
        ),
    ] {
        registry.register(name, help, ConstGauge::new(value));
    }
}

/// Whole graphs, as far as the cap allows, and how many more there are. Those that are named in full come first.
fn choose(settings: &Settings, cache: &EstimateCache, own: &[PartitionStatus]) -> (Vec<Series>, usize) {
    let wanted = &settings.metrics.graphs;
    if wanted.is_empty() {
        return (Vec::new(), 0);
    }
    let patterns = Vec::from_iter(wanted.iter().map(|pattern| WildMatch::new(pattern)));
    let mut names = cache.graphs_of(own.iter().map(|it| (it.topic.as_str(), it.partition)));
    names.retain(|name| patterns.iter().any(|pattern| pattern.matches(name)));
    names.sort_unstable();
    names.sort_by_cached_key(|name| !wanted.contains(name));
    // The cache may still hold the last estimate of a sampler that has been removed.
    let samplers = Vec::from_iter(settings.samplers.iter().map(ToString::to_string));
    let mut all = Vec::new();
    for (place, name) in names.iter().enumerate() {
        let Some(Entry { estimates, updated, .. }) = cache.latest(name) else { continue };
        let current = estimates.iter().filter(|record| samplers.contains(&record.estimate.sampler));
        let series = Vec::from_iter(current.flat_map(|record| series(record, updated)));
        if all.len() + series.len() > settings.metrics.max_series {
            return (all, names.len() - place);
        }
        all.extend(series);
    }
    (all, 0)
}

fn series(record: &EstimateRecord, updated: i64) -> Vec<Series> {
    let window = match (&record.window, record.is_final) {
        (None, _) => "none",
        (_, false) => "open",
        (_, true) => "final",
    };
    let labels = [("graph", &*record.graph), ("sampler", &record.estimate.sampler), ("window", window)];
    let labels = Labels::from(labels.map(|(name, value)| (name, value.to_owned())));
    let one = |(name, help), bound, value| Series { name, bound, help, labels: labels.clone(), value };
    let mut all = Vec::new();
    for (name, help, read) in FIGURES {
        let Some(Interval { value, low, high, .. }) = read(&record.estimate) else { continue };
        let parts = [(None, value), (Some("low"), low), (Some("high"), high)];
        all.extend(parts.map(|(bound, value)| one((name, help), bound, value)));
    }
    all.extend(
        FACTS.iter().filter_map(|&(name, help, read)| Some(one((name, help), None, read(record, updated)?))),
    );
    for warning in &record.estimate.warnings {
        let mut series = one(WARNING, None, 1.0);
        series.labels.push(("code", warning.code.clone()));
        all.push(series);
    }
    all
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::{
        config::{Settings, Window},
        graph::{EstimateRecord, Interval, Source, Warning, WindowSpan},
        service::{
            cache::{EstimateCache, tests::record},
            metrics::render,
            status::{PartitionStatus, Status},
        },
    };

    fn in_partition(graph: &str, partition: i32) -> EstimateRecord {
        let source = Some(Source { topic: "edges".into(), partition, since: 0, offset: 9 });
        EstimateRecord { source, ..record(graph, 7) }
    }

    /// The lines about graphs, from the owner of partition 0.
    fn scrape(graphs: &[&str], configure: impl Fn(&mut Settings), records: &[EstimateRecord]) -> Vec<String> {
        let (mut settings, status) = (Settings::default(), Status::new());
        settings.metrics.graphs = graphs.iter().map(|name| name.to_string()).collect();
        configure(&mut settings);
        status.set_partition(PartitionStatus::new("edges", 0));
        let cache = EstimateCache::new(&settings, Arc::default());
        records.iter().for_each(|record| cache.post(record, 1_900_000_000_500));
        let page = render(&settings, &status, &cache);
        let lines = page.lines().filter_map(|line| line.strip_prefix("graphtap_"));
        let mut lines = Vec::from_iter(
            lines.filter(|it| it.starts_with("graph_") || it.starts_with("graphs_left")).map(str::to_owned),
        );
        lines.sort();
        lines
    }

    fn exported(lines: &[String]) -> Vec<&str> {
        lines.iter().filter_map(|line| line.strip_prefix("graph_edges{graph=\"")?.split('"').next()).collect()
    }

    #[test]
    fn a_graph_has_its_figures_bounds_and_warnings_under_its_name_as_it_is() {
        let mut record = in_partition("a \"b\"\\\n graphtap_records ", 0);
        record.estimate.edges = Some(Interval { value: 7.5, low: 6.0, high: 9.0, std_error: 1.0 });
        record.estimate.warnings.push(Warning::new("thin_sample", "It is thin."));
        let labels = r#"graph="a \"b\"\\\n graphtap_records ",sampler="profile",window="none""#;
        let expected = [
            "graph_edges_high{@} 9.0",
            "graph_edges_low{@} 6.0",
            "graph_edges{@} 7.5",
            "graph_estimate_timestamp_seconds{@} 1900000000.5",
            "graph_exact{@} 0.0",
            "graph_records{@} 7.0",
            "graph_sample_bytes{@} 0.0",
            "graph_warning{@,code=\"thin_sample\"} 1.0",
            "graphs_left_out 0",
        ];
        assert_eq!(scrape(&["*"], |_| {}, &[record.clone()]), expected.map(|line| line.replace('@', labels)));
        assert_eq!(scrape(&[], |_| {}, &[record]), ["graphs_left_out 0"]);
    }

    #[test]
    fn only_the_chosen_graphs_of_its_own_partitions_and_present_samplers_are_exported() {
        let mut records =
            [("shop-1", 0), ("shop-2", 1), ("shop-10", 0), ("bank", 0), ("banks", 0), ("shop-3", 0)]
                .map(|(graph, partition)| in_partition(graph, partition));
        records[5].estimate.sampler = "exact".into();
        assert_eq!(exported(&scrape(&["shop-?", "bank"], |_| {}, &records)), ["bank", "shop-1"]);
    }

    #[test]
    fn the_cap_leaves_out_whole_graphs_and_keeps_those_that_are_named() {
        let records = ["a", "b", "c", "z"].map(|graph| in_partition(graph, 0));
        let lines = scrape(&["*", "z"], |settings| settings.metrics.max_series = 20, &records);
        assert_eq!((exported(&lines), lines.len()), (vec!["a", "z"], 2 * 7 + 1));
        assert!(lines.contains(&"graphs_left_out 2".to_owned()));
    }

    #[test]
    fn figures_that_may_be_out_of_date_say_so() {
        let mut settings = Settings::default();
        settings.metrics.graphs = vec!["*".into()];
        let cache = EstimateCache::new(&settings, Arc::default());
        for (reason, line) in
            [(Some("Kafka is down".into()), "graphs_behind 1\n"), (None, "graphs_behind 0\n")]
        {
            cache.set_behind(reason);
            assert!(render(&settings, &Status::new(), &cache).contains(line));
        }
    }

    #[test]
    fn the_open_window_and_the_last_closed_one_are_told_apart() {
        let time = |hour| format!("2026-01-01T0{hour}:00:00Z");
        let records = [(1, true), (2, true), (3, false)].map(|(hour, is_final)| {
            let window = Some(WindowSpan { start: time(hour - 1), end: time(hour) });
            EstimateRecord { window, is_final, ..in_partition("g", 0) }
        });
        let hourly = Window { size: std::time::Duration::from_secs(3600), ..Window::default() };
        let lines = scrape(&["g"], |settings| settings.window = Some(hourly), &records);
        let ends = Vec::from_iter(
            lines.iter().filter(|it| it.contains("window_end")).filter_map(|it| it.split("window=").nth(1)),
        );
        assert_eq!(ends, ["\"final\"} 1767232800.0", "\"open\"} 1767236400.0"]);
    }
}
