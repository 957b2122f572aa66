//! The engine against a model of Kafka. The fuzzer's build has only the modules that make its seeds.

#[cfg(test)]
mod alerts;
#[cfg(test)]
mod bounds;
#[cfg(test)]
mod changes;
#[cfg(test)]
mod clocks;
#[cfg(test)]
mod compaction;
pub(super) mod damage;
#[cfg(test)]
mod deletions;
#[cfg(test)]
mod expiry;
#[cfg(test)]
mod fixtures;
#[cfg(test)]
mod floors;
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
