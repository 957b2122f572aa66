//! The live page's files, built into the binary.

use axum::{Router, http::header, routing::get};

const SCRIPT: &str = "text/javascript; charset=utf-8";

const FILES: &[(&str, &str, &str)] = &[
    ("/", "text/html; charset=utf-8", include_str!("index.html")),
    ("/page/style.css", "text/css; charset=utf-8", include_str!("style.css")),
    ("/page/icon.svg", "image/svg+xml", include_str!("icon.svg")),
    ("/page/alert.js", SCRIPT, include_str!("alert.js")),
    ("/page/alerts.js", SCRIPT, include_str!("alerts.js")),
    ("/page/api.js", SCRIPT, include_str!("api.js")),
    ("/page/cards.js", SCRIPT, include_str!("cards.js")),
    ("/page/charts.js", SCRIPT, include_str!("charts.js")),
    ("/page/dom.js", SCRIPT, include_str!("dom.js")),
    ("/page/drawing.js", SCRIPT, include_str!("drawing.js")),
    ("/page/format.js", SCRIPT, include_str!("format.js")),
    ("/page/graph.js", SCRIPT, include_str!("graph.js")),
    ("/page/instance.js", SCRIPT, include_str!("instance.js")),
    ("/page/layouts.js", SCRIPT, include_str!("layouts.js")),
    ("/page/list.js", SCRIPT, include_str!("list.js")),
    ("/page/main.js", SCRIPT, include_str!("main.js")),
    ("/page/node.js", SCRIPT, include_str!("node.js")),
    ("/page/partitions.js", SCRIPT, include_str!("partitions.js")),
    ("/page/pause.js", SCRIPT, include_str!("pause.js")),
    ("/page/route.js", SCRIPT, include_str!("route.js")),
    ("/page/windows.js", SCRIPT, include_str!("windows.js")),
];

pub(super) fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    FILES.iter().fold(Router::new(), |router, &(path, kind, text)| {
        router.route(path, get(async move || ([(header::CONTENT_TYPE, kind)], text)))
    })
}
