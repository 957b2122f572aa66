//! The records of the state topic, and reading them back. `docs/design.md` gives the format.

pub(crate) mod envelope;
pub(crate) mod keys;
mod loader;
pub(crate) mod page;
mod progress;
pub(crate) mod schema_log;
mod settings_json;
pub(crate) mod writer;

pub(crate) use self::loader::{CheckpointLoader, RestoredState};
pub(crate) use self::{
    keys::{ChunkKey, GraphKey, progress_key},
    loader::StoredChunks,
    progress::{Event, GraphDigest, Manifest, PartitionState, Progress},
};
