//! The records of the state topic: their stored forms, writing them, and reading them back.
//!
//! `keys` has the keys, and `envelope` the wrapping of every value. Inside it is a `progress` record, a part
//! of the `schema_log`, or one of the `chunks` of a `graph`, which in format 2 follows the header of a
//! `page`. `docs/internals/formats.md` says how these may change.
//!
//! A partition's state is in the state topic's partition of the same number, modulo that topic's count.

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
