//! The records of the state topic, and reading them back. `docs/design.md` gives the format.

pub(super) mod envelope;
pub(super) mod keys;
mod loader;
pub(super) mod page;
mod progress;
pub(super) mod schema_log;
mod settings_json;

pub(crate) use self::loader::{CheckpointLoader, RestoredState};
pub(super) use self::{
    keys::{ChunkKey, GraphKey, progress_key},
    loader::StoredChunks,
    progress::{Event, GraphDigest, Manifest, PartitionState, Progress},
};
