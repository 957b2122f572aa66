//! The engine against a model of Kafka.

mod changes;
pub(super) mod damage;
mod fixtures;
mod graphs;
mod simulation;
mod windows;
mod world;
