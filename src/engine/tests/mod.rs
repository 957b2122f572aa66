//! The engine against a model of Kafka.

mod bounds;
mod changes;
mod clocks;
mod compaction;
pub(super) mod damage;
mod deletions;
mod expiry;
mod fixtures;
mod floors;
mod graphs;
mod large;
mod schemas;
mod simulation;
mod steps;
mod windows;
mod world;
