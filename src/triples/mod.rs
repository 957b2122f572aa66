//! Draws triples, which are paths of two edges, from a graph in memory or from one that can only be crawled.
//!
//! The three methods are those of Rahman and Al Hasan, "Sampling Triples from Restricted Networks using MCMC
//! Strategy". Each draws a triple in proportion to its [`Weight`]. The two walks need only a [`Lookup`], which
//! gives one node's neighbours.
//!
//! ```
//! use graphtap::triples::{Draws, Lookup, LookupError, Options, Weight};
//!
//! /// A ring in which each node is joined to the two before it and the two after it.
//! struct Ring(u32);
//!
//! impl Lookup for Ring {
//!     type Node = u32;
//!
//!     fn neighbours(&mut self, node: &u32) -> Result<Vec<u32>, LookupError> {
//!         Ok([1, 2, self.0 - 1, self.0 - 2].map(|step| (node + step) % self.0).to_vec())
//!     }
//! }
//!
//! let even_centres_twice = Weight::by(|triple| if triple.centre() % 2 == 0 { 2.0 } else { 1.0 });
//! let mut draws = Draws::crawl(Ring(100), &[0], even_centres_twice, &Options::default())?;
//! for triple in &mut draws {
//!     let triple = triple?;
//!     println!("{:?} around {}", triple.ends, triple.centre);
//! }
//! let transitivity = draws.summary().transitivity.expect("there were draws");
//! assert!(transitivity.low < 0.5 && 0.5 < transitivity.high);
//! # Ok::<(), graphtap::triples::Error>(())
//! ```

mod autocorrelation;
mod chain;
mod context;
mod direct;
mod draws;
mod error;
mod graph;
mod lookup;
mod neighbour_list;
mod options;
mod population;
mod summary;
#[cfg(test)]
mod tests;
mod trace;
mod triple_walk;
mod vertex_walk;
mod weight;

pub use draws::Draws;
pub use error::{Error, LookupError};
pub use graph::Graph;
pub use lookup::Lookup;
pub use options::{Method, Options};
pub use population::Scope;
pub use summary::Summary;
pub use weight::{Candidate, Triple, Weight};
