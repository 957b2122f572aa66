//! Brings each graph's edges to one partition, where the input has them in several.

pub(super) mod aligner;
pub(super) mod record;
pub(super) mod router;
