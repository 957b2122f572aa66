//! The records of the state topic, and reading them back. `docs/design.md` gives the format.

pub(super) mod envelope;
pub(super) mod keys;
mod progress;
mod rules_json;
mod shelf;

pub(crate) use self::shelf::{Shelf, Stored};
pub(super) use self::{
    keys::{SlotKey, chunk_key, progress_key},
    progress::{Checkpoint, Event, Inventory, Ledger, Progress},
    shelf::Saved,
};
