//! Every bound on what a user or a topic can send.

/// The longest node id or graph name.
pub(crate) const MAX_ID_BYTES: usize = 1024;

/// The most points of a degree histogram that a record on Kafka carries.
pub(crate) const MAX_PUBLISHED_DEGREES: usize = 128;

/// How many nodes `hubs` and `triangle_hubs` list.
pub(crate) const HUBS: usize = 20;
