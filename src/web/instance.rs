//! `/status`: this instance, and the whole app as it sees it.

use std::{sync::Arc, time::SystemTime};

use axum::{Json, extract::State};
use serde_json::{Value, json};

use super::sources::Sources;
use crate::service::{
    metrics,
    roster::{AppPartition, instance_name},
    status::{Outage, PartitionStatus},
};

pub(super) async fn status(State(sources): State<Arc<Sources>>) -> Json<Value> {
    let Sources { status, settings, .. } = &*sources;
    let (metrics, roster, member) = (&status.metrics, status.roster(), status.member());
    let (readiness, totals, alerts) =
        (status.readiness(), sources.estimates.totals(), sources.alerts.summary());
    let own = roster.as_ref().zip(member).and_then(|(roster, id)| roster.member(&id));
    Json(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "now": jiff::Timestamp::now().as_millisecond(),
        "instance": own.map(|member| instance_name(member)).as_deref().or(status.address()),
        "healthy": status.health().is_ok(),
        "ready": readiness.is_ok(),
        "reason": readiness.err(),
        "outage": status.outage().map(outage),
        "records": metrics.records.get(),
        "edges": metrics.edges.get(),
        "dead_letters": metrics.dead_letters.get(),
        "late_edges": metrics.late_edges.get(),
        "split_keys": totals.split,
        "page": {"graphs": totals.graphs, "forgotten": totals.forgotten, "behind": totals.behind},
        "alerts": settings.alerts.map(|_| json!({"count": alerts.count, "partial": alerts.is_partial, "behind": alerts.behind})),
        "partitions": status.partitions().iter().map(partition).collect::<Value>(),
        "app_partitions": roster.iter().flat_map(|it| &it.partitions).map(app_partition).collect::<Value>(),
        "app_dead_letters": dead_letters(&sources),
    }))
}

fn outage(Outage { address, since, remedy }: Outage) -> Value {
    let since = since.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_millis() as u64;
    json!({"address": address, "since": since, "remedy": remedy})
}

fn partition(status: &PartitionStatus) -> Value {
    json!({
        "topic": status.topic,
        "partition": status.partition,
        "phase": status.phase.name(),
        "offset": status.offset,
        "lag_records": status.lag,
        "graphs": status.graphs,
        "memory_bytes": status.memory_bytes,
        "checkpoint_age_seconds": status.checkpoint_at.map(metrics::age),
        "checkpoint_size_bytes": status.checkpoint_bytes,
        "restore_progress_ratio": status.progress(),
        "note": status.note,
    })
}

fn app_partition(partition: &AppPartition) -> Value {
    json!({
        "topic": partition.topic_partition.topic,
        "partition": partition.topic_partition.partition,
        "owner": partition.owner.as_deref().map(instance_name),
        "offset": partition.offset,
        "lag_records": partition.lag,
    })
}

fn dead_letters(sources: &Sources) -> Value {
    let summary = sources.dead_letters.summary();
    json!({
        "topic": sources.settings.dead_letter_topic(),
        "count": summary.count,
        "partial": summary.is_partial,
        "reasons": summary.reasons,
        "behind": summary.behind,
    })
}
