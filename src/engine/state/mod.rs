//! The records of the state topic: their stored forms, writing them, and reading them back. `docs/internals/design.md` gives
//! the format.

mod chunks;
pub(super) mod envelope;
mod generations;
mod graph;
pub(super) mod keys;
mod loader;
pub(super) mod page;
mod progress;
pub(super) mod schema_log;
mod settings_json;
mod writer;

pub(crate) use self::loader::{CheckpointLoader, RestoredState};
pub(super) use self::{
    keys::{ChunkKey, progress_key},
    progress::{Event, GraphDigest, IdleTimes, Manifest, PartitionState, Progress},
    writer::{CheckpointWriter, GraphSizes},
};
