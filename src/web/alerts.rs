//! The routes that give alerts.

use std::sync::Arc;

use axum::{
    Json,
    extract::{Query, State},
    http::StatusCode,
    response::IntoResponse,
};
use serde::Deserialize;
use serde_json::json;

use super::sources::{Refusal, Sources, page_size};
use crate::{
    limits::MAX_LISTED_ALERTS,
    service::alerts::{AlertCache, CachedAlert},
};

const JSON: (&str, &str) = ("content-type", "application/json");

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Selection {
    graph: Option<String>,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

impl Selection {
    fn pick(&self, sources: &Sources) -> Result<(usize, Vec<Arc<CachedAlert>>), Refusal> {
        let limit = page_size(self.limit, MAX_LISTED_ALERTS)?;
        Ok(loaded(sources)?.list(self.graph.as_deref(), self.offset, limit))
    }
}

/// An empty list must mean that nothing has happened.
fn loaded(Sources { settings, alerts, .. }: &Sources) -> Result<&AlertCache, Refusal> {
    let summary = alerts.summary();
    if settings.alerts.is_none() {
        Err((StatusCode::NOT_FOUND, "alerts are off; set alerts.span to turn them on\n".to_owned()))
    } else if summary.is_loaded {
        Ok(alerts)
    } else {
        let cause = summary.behind.map(|cause| format!(": {cause}")).unwrap_or_default();
        Err((StatusCode::SERVICE_UNAVAILABLE, format!("the alerts have not been read back yet{cause}\n")))
    }
}

pub(super) async fn records(
    State(it): State<Arc<Sources>>,
    Query(selection): Query<Selection>,
) -> impl IntoResponse {
    selection.pick(&it).map(|(matched, alerts)| {
        let records = Vec::from_iter(alerts.iter().map(|alert| &*alert.json)).join(",");
        ([JSON], [("x-total-count", matched.to_string())], format!("[{records}]"))
    })
}

pub(super) async fn rows(
    State(it): State<Arc<Sources>>,
    Query(selection): Query<Selection>,
) -> impl IntoResponse {
    selection.pick(&it).map(|(matched, alerts)| {
        let rows = Vec::from_iter(alerts.iter().map(Arc::as_ref));
        Json(json!({"matched": matched, "alerts": rows, "is_partial": it.alerts.summary().is_partial}))
    })
}

#[derive(Deserialize)]
pub(super) struct Id {
    id: String,
}

pub(super) async fn alert(
    State(it): State<Arc<Sources>>,
    Query(Id { id }): Query<Id>,
) -> Result<impl IntoResponse, Refusal> {
    let missing = "this alert is not among the recent ones; if the app has not been reset, the alerts topic may have it\n";
    let alert = loaded(&it)?.find(&id).ok_or((StatusCode::NOT_FOUND, missing.to_owned()))?;
    Ok(([JSON], alert.json.to_string()))
}
