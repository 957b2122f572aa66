//! Finds dense groups and rising hubs among a graph's recent edges.
//!
//! A [`Detector`] holds the edges of one span whole, in a budget of its own, and judges them at the end of each step.
//! It also remembers which pairs were joined before, and how many neighbours each busy node usually has. Its alerts
//! follow from the edges of each step, and not from their order within it.
//!
//! A span has 20 steps and the detector holds 21, so that it has the whole of any event that takes one span.
//! Half of the budget is for those edges, at about 80 bytes each with short names. The rest is for what is
//! remembered, and for edges that wait for other partitions.

mod clock;
mod detector;
mod doubts;
mod evidence;
mod groups;
mod hubs;
mod known_pairs;
mod recent;
mod settings;
#[cfg(test)]
mod tests;
mod waiting;

pub(crate) use self::{
    clock::{EventClock, Frontier},
    detector::{Context, Detector},
    settings::{AlertSettings, STEPS},
};
