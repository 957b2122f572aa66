//! Everything that talks to Kafka: clients, threads and clocks, but no decisions.

pub(crate) mod checkpoint;
pub(crate) mod client;
pub(crate) mod embedded;
mod fetch;
pub(crate) mod follow;
pub(crate) mod reset;
pub(crate) mod scan;
pub(crate) mod service;
pub(crate) mod topics;
pub(crate) mod writer;
