//! Requests to other people's servers: a schema registry, a token endpoint, and a web API to crawl.

mod agent;
pub(crate) mod crawl;
#[cfg(feature = "service")]
mod oauth;
mod proxy;
#[cfg(feature = "service")]
mod registry;

pub(crate) use agent::{Agent, Tls};

#[cfg(feature = "service")]
pub(crate) use self::{
    oauth::{ClientCredentials, Token, TokenSource},
    registry::Registry,
};
