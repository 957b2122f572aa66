//! Finds dense groups and rising hubs among a graph's recent edges.
//!
//! A [`Detector`] holds the edges of one span whole, in a budget of its own, and judges them at the end of each step.
//! It also remembers which pairs were joined before, and how many neighbours each busy node usually has. Its alerts
//! follow from the edges of each step, and not from their order within it.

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
