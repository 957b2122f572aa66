//! Estimates what a graph looks like from one pass over its edges, in fixed memory.
//!
//! A [`Sampler`] takes edges, which may repeat in either direction, and gives an [`Estimate`] at any time. Its
//! figures are exact until the graph outgrows the budget, and from then on have 95% intervals.
//!
//! ```
//! use graphtap::{Options, Sampler};
//!
//! let mut options = Options::default();
//! options.memory = Some(1 << 20);
//! let mut sampler = Sampler::new(&"profile".parse()?, &options)?;
//! for (source, target) in [("ada", "bo"), ("bo", "cy"), ("cy", "ada"), ("bo", "ada")] {
//!     sampler.add(source, target)?;
//! }
//! assert_eq!(sampler.estimate().triangles.map(|count| count.value), Some(1.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A [`Spec`] chooses the method:
//!
//! | SPEC | gives |
//! |---|---|
//! | `profile` | every figure, whether or not edges repeat |
//! | `priority` | every figure, from a weighted sample that can neither remove nor merge |
//! | `exact` | every figure, from the whole graph |
//! | `gsh:p=P,q=Q`, `gsh-t:p=P,q=Q` | counts of edges, wedges and triangles, and a [`WeightedSample`] for sums of your own |
//! | `t-sample:base=C` | triangles, and a [`Subgraph`] |
//! | `headtail:ph=P,pt=P` | the degree distribution |
//! | `pies:nodes=N`, `node:nodes=N`, `edge:nodes=N`, `bfs:nodes=N` | a [`Subgraph`] |
//!
//! Every sampler can be saved and loaded. `profile` and `exact` can also remove an edge, and merge with another of
//! the same method and seed, so the parts of a graph can be counted apart.
//!
//! ```
//! use graphtap::{Options, Sampler};
//!
//! let new = || Sampler::new(&"profile".parse()?, &Options::default());
//! let (mut monday, mut tuesday) = (new()?, new()?);
//! monday.add_all([("ada", "bo"), ("bo", "cy"), ("cy", "di")])?;
//! tuesday.add_all([("cy", "ada"), ("bo", "ada")])?;
//! let saved: Vec<u8> = monday.to_bytes();
//!
//! let mut both = Sampler::from_bytes(&saved)?;
//! both.merge(&tuesday)?;
//! both.remove("di", "cy")?;
//! assert_eq!(both.estimate().edges.map(|count| count.value), Some(3.0));
//! # Ok::<(), graphtap::Error>(())
//! ```
//!
//! With [`Options::deletions`] they follow a table by its [rows](Sampler::set_row), and with
//! [`Options::window_steps`] a window that [slides](Sampler::advance).
//!
//! [`triples`] draws paths of two edges from a graph, even one that can only be crawled.
//!
//! The features `files`, `cli` and `service` build the `graphtap` command and the Python package, and add nothing to this interface. Depend
//! on the crate with `default-features = false`, and it has no C code.

#![warn(missing_docs)]
// The commands use parts of the core that the bare library has no call for.
#![cfg_attr(not(feature = "service"), allow(dead_code, unused_imports))]

#[cfg(feature = "files")]
mod alerts;
#[cfg(feature = "files")]
#[doc(hidden)]
pub mod binding;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "service")]
mod config;
#[cfg(feature = "service")]
mod engine;
#[cfg(feature = "files")]
mod evaluate;
#[cfg(all(feature = "service", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzz;
mod graph;
#[cfg(feature = "cli")]
mod http_client;
#[cfg(feature = "files")]
mod input;
#[cfg(feature = "files")]
mod job;
#[cfg(feature = "service")]
mod kafka;
mod limits;
mod lock;
#[cfg(feature = "service")]
mod output;
#[cfg(feature = "files")]
mod pipeline;
mod prefetch;
#[cfg(feature = "files")]
mod printable;
mod sampler;
#[cfg(feature = "service")]
mod service;
#[cfg(feature = "files")]
mod show;
mod stored;
pub mod triples;
mod units;
#[cfg(feature = "service")]
mod web;

pub use graph::{
    DegreeCount, Directed, Estimate, Hub, Interval, NodeEstimate, PathLength, SampleSize, Subgraph,
    TriangleHub, Warning,
};
pub use sampler::{Deletions, Error, Options, Sampler, Spec, WeightedSample};

/// The entry point of the `graphtap` binary. It is no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::command_line;
