//! The engine against a model of Kafka.

mod alerts;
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
mod nodes;
mod schemas;
mod simulation;
mod steps;
mod windows;
mod world;
