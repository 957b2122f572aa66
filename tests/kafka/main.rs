//! Tests against a real broker, which `support::shared` finds or starts.

#[path = "../support/mod.rs"]
pub mod support;

mod apicurio;
mod check;
mod commands;
mod formats;
mod harness;
mod lookups;
mod manual;
mod registry;
mod replicas;
mod reset;
mod security;
mod service;
mod subscriber;
mod topics;
mod watch;
