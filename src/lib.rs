//! Estimates what a graph looks like from one pass over its edges, in fixed memory.
//!
//! ```
//! use graphtap::{Options, Sampler};
//!
//! let mut sampler = Sampler::new(&"profile".parse()?, &Options::default())?;
//! for (source, target) in [("ada", "bo"), ("bo", "cy"), ("cy", "ada"), ("bo", "ada")] {
//!     sampler.add(source, target)?;
//! }
//! assert_eq!(sampler.estimate().triangles.map(|count| count.value), Some(1.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The commands use parts of the core that the bare library has no call for.
#![cfg_attr(not(feature = "service"), allow(dead_code, unused_imports))]

#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "service")]
mod config;
#[cfg(feature = "service")]
mod engine;
#[cfg(feature = "cli")]
mod evaluate;
#[cfg(all(feature = "service", any(test, fuzzing)))]
#[doc(hidden)]
pub mod fuzz;
mod graph;
#[cfg(feature = "cli")]
mod http;
#[cfg(feature = "cli")]
mod input;
#[cfg(feature = "service")]
mod kafka;
mod limits;
#[cfg(feature = "service")]
mod lock;
mod sampler;
mod stored;
pub mod triples;
mod units;

pub use graph::{
    DegreeCount, Estimate, Hub, Interval, PathLength, SampleSize, Subgraph, TriangleHub, Warning,
};
pub use sampler::{Error, Options, Sampler, Spec, WeightedSample};

/// The entry point of the `graphtap` binary. It is no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::command_line;
