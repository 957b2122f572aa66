//! The records of the state topic, and reading them back. `docs/design.md` gives the format.

pub(super) mod envelope;
pub(super) mod keys;
pub(super) mod page;
mod progress;
mod rules_json;
pub(super) mod schema_log;
mod shelf;

pub(crate) use self::shelf::{Shelf, Stored};
pub(super) use self::{
    keys::{Address, SlotKey, progress_key},
    progress::{Checkpoint, Event, Inventory, Ledger, Progress},
    shelf::Saved,
};
