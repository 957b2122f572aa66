//! The routes that give estimates.

use std::sync::Arc;

use axum::{
    Json,
    extract::{Query, State},
    http::StatusCode,
    response::IntoResponse,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::sources::{Refusal, Sources, page_size};
use crate::{
    limits::MAX_LISTED_GRAPHS,
    service::cache::{Entry, EstimateCache, HistoryKey, Order},
};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Selection {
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
    fn pick(&self, cache: &EstimateCache) -> Result<(usize, Vec<Entry>), Refusal> {
        let Some(name) = &self.graph else {
            return Ok(cache.list(
                &self.search,
                self.sort,
                self.offset,
                page_size(self.limit, MAX_LISTED_GRAPHS)?,
            ));
        };
        let missing = || (StatusCode::NOT_FOUND, format!("no estimate of the graph {name:?}\n"));
        Ok((1, vec![cache.latest(name).ok_or_else(missing)?]))
    }
}

pub(super) async fn records(
    State(it): State<Arc<Sources>>,
    Query(selection): Query<Selection>,
) -> impl IntoResponse {
    selection.pick(&it.estimates).map(|(matched, entries)| {
        let records: Vec<_> = entries.into_iter().flat_map(|entry| entry.estimates).collect();
        ([("x-total-count", matched.to_string())], Json(records))
    })
}

pub(super) async fn rows(
    State(it): State<Arc<Sources>>,
    Query(selection): Query<Selection>,
) -> impl IntoResponse {
    let row = |entry: &Entry| {
        let mut row = json!(entry.summary);
        row["graph"] = json!(entry.graph);
        row
    };
    selection.pick(&it.estimates).map(|(matched, entries)| {
        Json(json!({"matched": matched, "graphs": entries.iter().map(row).collect::<Value>()}))
    })
}

#[derive(Deserialize)]
pub(super) struct Opened {
    name: String,
    /// A window's end, in milliseconds since the Unix epoch.
    window: Option<i64>,
}

/// A graph that the cache lacks may yet be found in the topic, so this is never a 404.
pub(super) async fn graph(
    State(it): State<Arc<Sources>>,
    Query(Opened { name, window }): Query<Opened>,
) -> Json<Value> {
    let key = HistoryKey { graph: name, window };
    let mut view = json!(it.estimates.history(&key, jiff::Timestamp::now().as_millisecond()));
    view["latest"] = json!(it.estimates.latest(&key.graph));
    view["step"] = json!(it.settings.window.map(|window| window.windowing().step));
    Json(view)
}
