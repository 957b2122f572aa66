//! What each path answers. Nothing here changes the service.

use std::{net::IpAddr, sync::Arc};

use axum::{
    Json, Router,
    extract::{Query, Request, State},
    http::{HeaderValue, StatusCode, header, uri::Authority},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::page;
use crate::{
    limits::MAX_LISTED_GRAPHS,
    service::{
        cache::{Entry, EstimateCache, Order},
        metrics,
        status::{PartitionStatus, Status},
    },
};

#[derive(Clone)]
struct Sources {
    status: Arc<Status>,
    cache: Arc<EstimateCache>,
}

pub(super) fn router(status: Arc<Status>, cache: Arc<EstimateCache>, on_loopback: bool) -> Router {
    let mut data = Router::new()
        .route("/estimates", get(estimates))
        .route("/status", get(instance))
        .route("/page/graphs", get(graphs))
        .route("/page/graph", get(graph));
    if on_loopback {
        data = data.route_layer(middleware::from_fn(refuse_foreign_hosts));
    }
    data.route("/healthz", get(|State(it): State<Sources>| async move { probe(it.status.health()) }))
        .route("/ready", get(|State(it): State<Sources>| async move { probe(it.status.readiness()) }))
        .route("/metrics", get(scrape))
        .merge(page::router())
        .fallback(async || {
            (StatusCode::NOT_FOUND, "not found; try /, /estimates, /status, /metrics, /healthz or /ready\n")
        })
        .layer(middleware::map_response(async |response| with_common_headers(response)))
        .with_state(Sources { status, cache })
}

fn probe(result: Result<(), String>) -> (StatusCode, String) {
    match result {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
    }
}

async fn scrape(State(Sources { status, cache }): State<Sources>) -> impl IntoResponse {
    let format = "text/plain; version=0.0.4; charset=utf-8";
    ([(header::CONTENT_TYPE, format)], metrics::render(&status, &cache.totals()))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Selection {
    graph: Option<String>,
    #[serde(default)]
    search: String,
    #[serde(default)]
    sort: Order,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

impl Selection {
    fn pick(&self, cache: &EstimateCache) -> Result<(usize, Vec<Entry>), (StatusCode, String)> {
        match (&self.graph, self.limit.unwrap_or(MAX_LISTED_GRAPHS)) {
            (Some(name), _) => Ok((1, vec![find(cache, name)?])),
            (None, limit @ ..=MAX_LISTED_GRAPHS) => {
                Ok(cache.list(&self.search, self.sort, self.offset, limit))
            }
            (None, _) => Err((
                StatusCode::BAD_REQUEST,
                format!("limit is at most {MAX_LISTED_GRAPHS}; use offset for the rest\n"),
            )),
        }
    }
}

fn find(cache: &EstimateCache, name: &str) -> Result<Entry, (StatusCode, String)> {
    cache.latest(name).ok_or_else(|| (StatusCode::NOT_FOUND, format!("no estimate of the graph {name:?}\n")))
}

async fn estimates(State(it): State<Sources>, Query(selection): Query<Selection>) -> impl IntoResponse {
    selection.pick(&it.cache).map(|(matched, entries)| {
        let records: Vec<_> = entries.into_iter().flat_map(|entry| entry.estimates).collect();
        ([("x-total-count", matched.to_string())], Json(records))
    })
}

async fn graphs(State(it): State<Sources>, Query(selection): Query<Selection>) -> impl IntoResponse {
    selection.pick(&it.cache).map(|(matched, entries)| {
        Json(json!({"matched": matched, "graphs": entries.iter().map(row).collect::<Value>()}))
    })
}

fn row(entry: &Entry) -> Value {
    let estimates = || entry.estimates.iter().map(|record| &record.estimate);
    json!({
        "graph": entry.graph,
        "updated": entry.updated,
        "records": estimates().next().map(|estimate| estimate.records),
        "edges": estimates().find_map(|estimate| estimate.edges).map(|edges| edges.value),
        "triangles": estimates().find_map(|estimate| estimate.triangles).map(|triangles| triangles.value),
        "warned": estimates().any(|estimate| !estimate.warnings.is_empty()),
    })
}

#[derive(Deserialize)]
struct Name {
    name: String,
}

async fn graph(State(it): State<Sources>, Query(Name { name }): Query<Name>) -> impl IntoResponse {
    find(&it.cache, &name).map(|entry| {
        let history = it.cache.history(&entry, jiff::Timestamp::now().as_millisecond());
        Json(json!({"latest": entry, "history": history}))
    })
}

async fn instance(State(Sources { status, cache }): State<Sources>) -> Json<Value> {
    let metrics = &status.metrics;
    let (readiness, totals) = (status.readiness(), cache.totals());
    Json(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "now": jiff::Timestamp::now().as_millisecond(),
        "healthy": status.health().is_ok(),
        "ready": readiness.is_ok(),
        "reason": readiness.err(),
        "records": metrics.records.get(),
        "edges": metrics.edges.get(),
        "dead_letters": metrics.dead_letters.get(),
        "late_edges": metrics.late_edges.get(),
        "split_keys": totals.split,
        "page": {"graphs": totals.graphs, "forgotten": totals.forgotten, "behind": totals.behind},
        "partitions": status.partitions().iter().map(partition).collect::<Value>(),
    }))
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

/// A web site can point a name of its own at 127.0.0.1, and would then read node names through the browser.
async fn refuse_foreign_hosts(request: Request, next: Next) -> Response {
    let is_local = |host: &HeaderValue| {
        Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
            let host = authority.host().trim_matches(['[', ']']);
            host.eq_ignore_ascii_case("localhost") || host.parse::<IpAddr>().is_ok()
        })
    };
    if request.headers().get(header::HOST).is_none_or(is_local) {
        return next.run(request).await;
    }
    let remedy = "graphtap listens on loopback: ask for it as localhost or by address, or set http.listen\n";
    (StatusCode::FORBIDDEN, remedy).into_response()
}

fn with_common_headers(mut response: Response) -> Response {
    let policy =
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'";
    for (name, value) in [
        (header::CONTENT_SECURITY_POLICY, policy),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ] {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}
