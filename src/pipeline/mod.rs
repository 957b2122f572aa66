//! The steps from input to estimates, which files and topics share.
//!
//! | step | in | does |
//! |---|---|---|
//! | decode | [`crate::input`] | turns bytes into an ordered batch of [`Changes`](crate::input::Changes) |
//! | filter | [`filter`] | takes out the changes that don't count |
//! | assign windows | [`window`] | gives each edge its window, and says when windows close |
//! | route | [`route`] | hands each graph's edges to a [`Sink`] |
//! | count | [`count`] | keeps the samplers of every graph and window |
//! | detect | [`crate::alerts`] | looks for dense groups and rising hubs among each graph's recent edges |
//! | report | [`report`] | turns them into estimate records |
//!
//! [`FileCounter`] takes a file through these steps, and the engine a partition of a topic. Nothing here does I/O
//! or reads a clock.

mod alert_settings;
pub(crate) mod count;
mod file;
mod file_alerts;
mod filter;
pub(crate) mod report;
mod route;
pub(crate) mod settings;
pub(crate) mod window;

pub(crate) use self::{
    file::{FileCounter, Reporter, outgrown},
    file_alerts::FileAlerts,
    filter::{deletions_warning, filter, updates_warning},
    route::{Edit, Route, Sink},
};
