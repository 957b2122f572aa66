//! An evaluation, for people.

pub(crate) mod plots;
pub(crate) mod table;
