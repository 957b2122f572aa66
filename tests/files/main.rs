//! The commands that work on files, run as a user runs them.

#![cfg(feature = "cli")]

mod alerts;
mod change_capture;
mod changes;
mod columnar;
mod command;
mod directed;
mod estimate;
mod evaluate;
#[cfg(feature = "service")]
mod layers;
mod links;
mod members;
mod nodes;
mod python;
mod sample;
mod saved;
mod saved_bytes;
mod schemas;
#[cfg(feature = "service")]
mod source;
#[cfg(feature = "service")]
mod surface;
mod triples;
