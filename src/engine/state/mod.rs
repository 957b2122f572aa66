//! The records of the state topic, and reading them back. `docs/design.md` gives the format.

pub(super) mod envelope;
mod finder;
mod keys;
mod progress;
mod shelf;

pub(crate) use self::{
    finder::{Checkpointed, GraphFinder},
    shelf::Shelf,
};
pub(super) use self::{
    keys::{SlotKey, chunk_key, progress_key},
    progress::{Checkpoint, Event, Inventory, Ledger, Progress},
    shelf::{Saved, Stored},
};
