//! The engine against a model of Kafka.

mod changes;
pub(super) mod damage;
mod graphs;
mod simulation;
mod windows;
mod world;
