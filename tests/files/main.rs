//! The commands that work on files, run as a user runs them.

#![cfg(feature = "cli")]

mod command;
mod estimate;
mod evaluate;
mod links;
mod sample;
mod schemas;
#[cfg(feature = "service")]
mod surface;
mod triples;
