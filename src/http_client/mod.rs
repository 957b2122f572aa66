//! Requests to other servers: a schema registry, a token endpoint, a web API to crawl, and the app's other instances.

mod agent;
pub(crate) mod crawl;
#[cfg(feature = "service")]
mod oauth;
#[cfg(feature = "service")]
mod peer;
mod proxy;
#[cfg(feature = "service")]
mod registry;

pub(crate) use agent::{Agent, Tls};

#[cfg(feature = "service")]
pub(crate) use self::{
    oauth::{ClientCredentials, Token, TokenSource},
    peer::PeerClient,
    registry::Registry,
};
