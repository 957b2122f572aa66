//! What each path answers. Nothing here changes the service.

use std::{net::IpAddr, sync::Arc};

use axum::{
    Router,
    extract::{Request, State},
    http::{HeaderValue, StatusCode, header, uri::Authority},
    middleware::{self, Next},
    response::{IntoResponse, Response},
    routing::get,
};

use super::{alerts, estimates, instance, nodes, page, sources::Sources};
use crate::service::metrics;

pub(super) fn router(sources: Arc<Sources>, on_loopback: bool) -> Router {
    let mut data = Router::new()
        .route("/estimates", get(estimates::records))
        .route("/nodes", get(nodes::node))
        .route("/alerts", get(alerts::records))
        .route("/status", get(instance::status))
        .route(nodes::peer::PATH, get(nodes::peer::answer))
        .route("/page/graphs", get(estimates::rows))
        .route("/page/graph", get(estimates::graph))
        .route("/page/alerts", get(alerts::rows))
        .route("/page/alert", get(alerts::alert));
    if on_loopback {
        data = data.route_layer(middleware::from_fn(refuse_foreign_hosts));
    }
    data.route("/healthz", get(|State(it): State<Arc<Sources>>| async move { probe(it.status.health()) }))
        .route("/ready", get(|State(it): State<Arc<Sources>>| async move { probe(it.status.readiness()) }))
        .route("/metrics", get(scrape))
        .merge(page::router())
        .fallback(async || {
            let paths = "/, /estimates, /nodes, /alerts, /status, /metrics, /healthz or /ready";
            (StatusCode::NOT_FOUND, format!("not found; try {paths}\n"))
        })
        .layer(middleware::map_response(async |response| with_common_headers(response)))
        .with_state(sources)
}

fn probe(result: Result<(), String>) -> (StatusCode, String) {
    match result {
        Ok(()) => (StatusCode::OK, "ok\n".to_owned()),
        Err(reason) => (StatusCode::SERVICE_UNAVAILABLE, reason + "\n"),
    }
}

async fn scrape(State(it): State<Arc<Sources>>) -> impl IntoResponse {
    let format = "text/plain; version=0.0.4; charset=utf-8";
    ([(header::CONTENT_TYPE, format)], metrics::render(&it.settings, &it.status, &it.estimates))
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
    if response.status() == StatusCode::SERVICE_UNAVAILABLE {
        response.headers_mut().insert(header::RETRY_AFTER, HeaderValue::from_static("1"));
    }
    response
}
