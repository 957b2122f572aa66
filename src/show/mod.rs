//! Results as text and plots for people, in a terminal or a notebook.

pub(crate) mod alert;
pub(crate) mod estimate_table;
pub(crate) mod evaluation;
pub(crate) mod table;
pub(crate) mod triples;
