//! What `profile` and `exact` become where edges belong to rows or have a direction, or windows slide.
//!
//! Each edge is held with its row, its direction and its lifetime, which is the stretch of windows that it is in. So one store serves
//! every window that is open. An estimate takes a snapshot of one window, and counts it as the plain method would.
//!
//! New edges are held exactly. When memory is full they move to the samples, whose floors then rise for the windows
//! that they are in. Later windows start exact again.
//!
//! Guarantee: that of the plain method, for each window.
//!
//! Paper: none.

mod colours;
mod entry;
mod floors;
mod hubs;
mod leaders;
mod levelled;
mod list;
mod named;
mod neighbours;
mod node;
mod orientation;
mod room;
mod sample;
mod state;

pub(in crate::sampler) use self::state::{Plain, Temporal};
