//! The catalogue of the service's own metrics. No label here holds a graph's name, so their number is bounded.

mod graphs;
mod series;

use std::time::SystemTime;

use prometheus_client::{
    encoding::text,
    metrics::{
        family::Family,
        gauge::{ConstGauge, Gauge},
    },
    registry::Registry,
};

use self::series::{Labels, family};
use super::{
    cache::{CacheSummary, EstimateCache},
    counters::Metrics,
    status::{PartitionStatus, Phase, Status},
};
use crate::config::Settings;

/// Everything, in Prometheus's text format.
pub(crate) fn render(settings: &Settings, status: &Status, cache: &EstimateCache) -> String {
    let ([mut own, mut of_graphs], partitions) =
        (["graphtap"; 2].map(Registry::with_prefix), status.partitions());
    add_counters(&mut own, &status.metrics);
    add_process(&mut own, status, &cache.totals());
    add_partitions(&mut own, &partitions);
    graphs::add(&mut of_graphs, settings, cache, &partitions);
    let mut page = String::new();
    text::encode_registry(&mut page, &own).expect("a String takes any write");
    // Before the graphs' names, which may hold any text.
    let mut page = name_counters_in_full(&page);
    text::encode(&mut page, &of_graphs).expect("a String takes any write");
    page
}

/// The encoder writes OpenMetrics, whose headings leave out a counter's `_total`. Not every scraper reads that.
fn name_counters_in_full(page: &str) -> String {
    let counters = page.lines().filter_map(|line| line.strip_prefix("# TYPE ")?.strip_suffix(" counter"));
    counters
        .fold(page.to_owned(), |page, name| page.replace(&format!(" {name} "), &format!(" {name}_total ")))
}

fn add_counters(registry: &mut Registry, metrics: &Metrics) {
    for (name, help, counter) in [
        ("records", "Input records read", &metrics.records),
        ("edges", "Edges taken from the records, repeats included", &metrics.edges),
        ("repartitioned_edges", "Edges written to the repartition topic", &metrics.repartitioned_edges),
        ("dead_letters", "Records that could not be read as edges", &metrics.dead_letters),
        ("late_edges", "Edges that came after their window had closed", &metrics.late_edges),
        ("deletions", "Deletions read, whether or not they are applied", &metrics.deletions),
        ("estimates", "Estimate records published", &metrics.estimates),
        ("node_records", "Node records and their tombstones published", &metrics.node_records),
        ("alerts", "Alerts published", &metrics.alerts),
        ("rebalances", "Changes to this instance's partitions", &metrics.rebalances),
        ("checkpoints", "Checkpoints completed", &metrics.checkpoints),
        ("restored_bytes", "State read back from Kafka", &metrics.restored_bytes),
    ] {
        registry.register(name, help, counter.clone());
    }
    registry.register("transactions", "Transactions, by how they ended", metrics.transactions.clone());
    registry.register(
        "transaction_duration_seconds",
        "Time from a transaction's start to its end",
        metrics.transaction_seconds.clone(),
    );
}

fn add_process(registry: &mut Registry, status: &Status, cache: &CacheSummary) {
    for (name, help, value) in [
        ("healthy", "1 while the work moves, as /healthz", i64::from(status.health().is_ok())),
        ("ready", "1 when restored and consuming, as /ready", i64::from(status.readiness().is_ok())),
        ("split_keys", "Graphs whose key is in more than one partition", cache.split as i64),
        ("start_time_seconds", "When the process started, since the Unix epoch", status.started_at()),
    ] {
        registry.register(name, help, ConstGauge::new(value));
    }
    let build = Family::<_, Gauge>::default();
    build.get_or_create(&[("version", env!("CARGO_PKG_VERSION"))]).set(1);
    registry.register("build_info", "The version of graphtap", build);
}

/// Built afresh at each scrape, so that a partition's series leave with it.
fn add_partitions(registry: &mut Registry, partitions: &[PartitionStatus]) {
    type Read = fn(&PartitionStatus) -> Option<f64>;
    let gauges: [(&str, &str, Read); 7] = [
        ("offset", "The next offset to read", |p| p.offset.map(|offset| offset as f64)),
        ("lag_records", "Offsets between the position and the end", |p| p.lag.map(|lag| lag as f64)),
        ("graphs", "Graphs held", |p| Some(p.graphs as f64)),
        ("memory_bytes", "Memory that the samplers use", |p| Some(p.memory_bytes as f64)),
        ("checkpoint_age_seconds", "Time since the last checkpoint", |p| p.checkpoint_at.map(age)),
        ("checkpoint_size_bytes", "Size of the last checkpoint", |p| Some(p.checkpoint_bytes as f64)),
        ("restore_progress_ratio", "How far the restore has come, from 0 to 1", |p| Some(p.progress())),
    ];
    for (name, help, read) in gauges {
        let series = partitions.iter().filter_map(|partition| Some((labels(partition), read(partition)?)));
        registry.register(name, help, family(series));
    }
    let phases = partitions.iter().flat_map(|partition| {
        Phase::ALL.map(|phase| {
            let mut labels = labels(partition);
            labels.push(("phase", phase.name().to_owned()));
            (labels, f64::from(partition.phase == phase))
        })
    });
    registry.register("partition_phase", "1 for the phase that a partition is in", family(phases));
}

fn labels(partition: &PartitionStatus) -> Labels {
    vec![("topic", partition.topic.clone()), ("partition", partition.partition.to_string())]
}

pub(crate) fn age(time: SystemTime) -> f64 {
    time.elapsed().unwrap_or_default().as_secs_f64()
}
