//! Kafka's clients, each behind the few calls that graphtap needs. They make no decisions.

pub(crate) mod client;
pub(crate) mod cluster;
pub(crate) mod embedded;
pub(crate) mod fetch;
pub(crate) mod group;
pub(crate) mod producer;
pub(crate) mod subscriber;
pub(crate) mod transaction;
