//! Requests to other servers: a schema registry, a token endpoint, AWS, a web API to crawl, and the app's other instances.

mod agent;
#[cfg(feature = "service")]
mod aws;
pub(crate) mod crawl;
#[cfg(feature = "service")]
mod oauth;
#[cfg(feature = "service")]
mod peer;
mod proxy;
#[cfg(feature = "service")]
mod registry;
#[cfg(feature = "service")]
mod token;

pub(crate) use agent::{Agent, Tls};

#[cfg(feature = "service")]
pub(crate) use self::{
    aws::msk_tokens,
    oauth::ClientCredentials,
    peer::PeerClient,
    registry::Registry,
    token::{Token, TokenSource},
};
