//! HTTP clients and the service's own server.

mod agent;
#[cfg(feature = "service")]
mod board;
pub(crate) mod crawl;
#[cfg(feature = "service")]
mod metrics;
#[cfg(feature = "service")]
mod oauth;
#[cfg(feature = "service")]
mod page;
mod proxy;
#[cfg(feature = "service")]
mod registry;
#[cfg(feature = "service")]
mod routes;
#[cfg(feature = "service")]
mod server;
#[cfg(feature = "service")]
mod status;
#[cfg(all(test, feature = "service"))]
mod tests;

pub(crate) use agent::{Agent, Tls};

#[cfg(feature = "service")]
pub(crate) use self::{
    board::Board,
    metrics::{Metrics, Outcome},
    oauth::{Grant, Token, Tokens},
    registry::Registry,
    server::{Server, serve},
    status::{PartitionStatus, Phase, Status, Work},
};
