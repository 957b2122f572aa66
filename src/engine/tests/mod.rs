//! The engine against a model of Kafka.

mod changes;
mod damage;
mod graphs;
mod simulation;
mod windows;
mod world;
