//! Everything that talks to Kafka: clients, threads and clocks, but no decisions.

pub(crate) mod checkpoint;
pub(crate) mod client;
pub(crate) mod cluster;
pub(crate) mod embedded;
pub(crate) mod fetch;
pub(crate) mod follow;
pub(crate) mod reset;
pub(crate) mod service;
pub(crate) mod writer;
