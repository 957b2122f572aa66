//! What the routes answer from, and how they refuse.

use std::sync::Arc;

use axum::http::StatusCode;
use tokio::sync::Semaphore;

use crate::{
    config::Settings,
    http_client::PeerClient,
    limits::{MAX_NODE_QUERIES, NODE_QUERY_TIMEOUT},
    service::{alerts::AlertCache, cache::EstimateCache, dead_letters::DeadLetterTally, status::Status},
};

pub(crate) struct Sources {
    pub estimates: Arc<EstimateCache>,
    pub alerts: Arc<AlertCache>,
    pub dead_letters: Arc<DeadLetterTally>,
    pub(super) settings: Settings,
    pub(super) status: Arc<Status>,
    pub(super) peers: PeerClient,
    /// A permit for each call to another instance, which takes a thread.
    pub(super) calls: Arc<Semaphore>,
}

impl Sources {
    pub(crate) fn new(settings: &Settings, status: Arc<Status>) -> anyhow::Result<Self> {
        Ok(Self {
            estimates: Arc::new(EstimateCache::new(settings, status.splits.clone())),
            alerts: Arc::default(),
            dead_letters: Arc::default(),
            settings: settings.clone(),
            status,
            peers: PeerClient::new(2 * NODE_QUERY_TIMEOUT)?,
            calls: Arc::new(Semaphore::new(MAX_NODE_QUERIES)),
        })
    }
}

/// A status, and the reason as a line of text.
pub(super) type Refusal = (StatusCode, String);

pub(super) fn page_size(limit: Option<usize>, most: usize) -> Result<usize, Refusal> {
    Some(limit.unwrap_or(most)).filter(|limit| *limit <= most).ok_or_else(|| {
        (StatusCode::BAD_REQUEST, format!("limit is at most {most}; use offset for the rest\n"))
    })
}
