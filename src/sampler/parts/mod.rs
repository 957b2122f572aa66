//! What the published methods are built from.

mod budget;
mod dice;
mod doubt;
mod held;
mod name;
mod repeats;
mod slots;

pub(super) use budget::Budget;
pub(super) use dice::Dice;
pub(super) use doubt::{bounds, show_chance, thin_sample};
pub(super) use held::{Held, edge_key};
pub(super) use name::Name;
pub(super) use repeats::Repeats;
pub(super) use slots::Slots;
