//! HTTP clients and the service's own server.

mod agent;

pub(crate) use agent::{Tls, agent};
