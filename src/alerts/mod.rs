//! Finds dense groups and rising hubs among a graph's recent edges.

mod settings;

pub(crate) use self::settings::AlertSettings;
