//! The engine against a model of Kafka. The fuzzer's build has only the modules that it runs on.

#[cfg(test)]
mod alerts;
mod apps;
#[cfg(test)]
mod bounds;
#[cfg(test)]
mod changes;
#[cfg(test)]
mod clocks;
#[cfg(test)]
mod compaction;
#[cfg(test)]
mod damage;
#[cfg(test)]
mod deletions;
#[cfg(test)]
mod expiry;
#[cfg(test)]
mod fixtures;
#[cfg(test)]
mod floors;
pub(super) mod fuzz;
#[cfg(test)]
mod graphs;
#[cfg(test)]
mod large;
#[cfg(test)]
mod nodes;
#[cfg(test)]
mod schemas;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod steps;
#[cfg(test)]
mod windows;
mod world;
