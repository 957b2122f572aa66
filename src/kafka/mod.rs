//! Everything that talks to Kafka: clients, threads and clocks, but no decisions.

pub(crate) mod client;
pub(crate) mod follow;
pub(crate) mod reset;
pub(crate) mod scan;
pub(crate) mod topics;
pub(crate) mod writer;
