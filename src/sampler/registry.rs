//! The list of methods, and dispatch over it.
//!
//! To add a method:
//!
//! 1. Write a module that implements `Method`. Its comment gives the idea, the guarantee and the paper, and
//!    its `CAPABILITIES` say what it supports.
//! 2. List its stored fields with `stored_form!`.
//! 3. Count its memory from constants, never from `size_of`, since a replay must cut the sample at the same
//!    edge.
//! 4. Add it at the end of the list here, since checkpoints store its place.
//! 5. Add a SPEC to `SPECS` in `tests/mod.rs`, and a row to `tests/pinned_state.rs`. The shared tests then
//!    check its determinism, its budget, its stored form and its capabilities.

use serde::{Deserialize, Serialize};

use super::{
    arguments::Arguments,
    error::Error,
    exact, gsh, headtail,
    method::{Capabilities, Method, Retained},
    options::Options,
    priority, profile,
    subgraph::{self, SubgraphSampler},
    t_sample,
};
use crate::graph::{Adjacency, Edge, Estimate};

macro_rules! methods {
    ($($variant:ident($method:ty) $(= $($name:literal)|+)?,)+) => {
        pub(super) const NAMES: &[&str] = &[$($($($name,)+)?)+];

        #[derive(Clone, Debug, PartialEq)]
        pub(super) enum AnyParams {
            $($variant(<$method as Method>::Params),)+
        }

        impl AnyParams {
            /// `None` for an unknown name.
            pub(super) fn read(arguments: &mut Arguments) -> Option<Result<Self, Error>> {
                match arguments.method() {
                    $($($($name)|+ => Some(<$method>::params(arguments).map(Self::$variant)),)?)+
                    _ => None,
                }
            }

            pub(super) fn capabilities(&self) -> Capabilities {
                match self { $(Self::$variant(_) => <$method>::CAPABILITIES,)+ }
            }
        }

        #[derive(Serialize, Deserialize)]
        pub(super) enum AnyMethod {
            $($variant(Box<$method>),)+
        }

        impl AnyMethod {
            pub(super) fn new(params: &AnyParams, options: &Options) -> Result<Self, Error> {
                Ok(match params {
                    $(AnyParams::$variant(params) => Self::$variant(Box::new(<$method>::new(params, options)?)),)+
                })
            }

            pub(super) fn is_method_of(&self, params: &AnyParams) -> bool {
                matches!((self, params), $((Self::$variant(_), AnyParams::$variant(_)))|+)
            }

            pub(super) fn add(&mut self, edge: Edge) -> Result<(), Error> {
                match self { $(Self::$variant(method) => method.add(edge),)+ }
            }

            pub(super) fn add_batch(&mut self, edges: &[Edge]) -> Result<(), Error> {
                match self { $(Self::$variant(method) => method.add_batch(edges),)+ }
            }

            pub(super) fn note_self_loop(&mut self) {
                match self { $(Self::$variant(method) => method.note_self_loop(),)+ }
            }

            /// A restored sampler's may be other than its SPEC's.
            pub(super) fn capabilities(&self) -> Capabilities {
                match self { $(Self::$variant(_) => <$method>::CAPABILITIES,)+ }
            }

            pub(super) fn remove(&mut self, edge: Edge) {
                match self { $(Self::$variant(method) => method.remove(edge),)+ }
            }

            pub(super) fn clear(&mut self) {
                match self { $(Self::$variant(method) => method.clear(),)+ }
            }

            /// `None` for two different methods.
            pub(super) fn merge(&mut self, other: &Self) -> Option<Result<(), Error>> {
                match (self, other) {
                    $((Self::$variant(method), Self::$variant(other)) => Some(method.merge(other)),)+
                    _ => None,
                }
            }

            pub(super) fn estimate(&self) -> Estimate {
                match self { $(Self::$variant(method) => method.estimate(),)+ }
            }

            pub(super) fn estimate_with_squares(&self) -> Estimate {
                match self { $(Self::$variant(method) => method.estimate_with_squares(),)+ }
            }

            pub(super) fn bytes(&self) -> usize {
                match self { $(Self::$variant(method) => method.bytes(),)+ }
            }

            pub(super) fn resize(&mut self, memory: usize) -> Result<(), Error> {
                match self { $(Self::$variant(method) => method.resize(memory),)+ }
            }

            pub(super) fn retained(&self) -> Option<Retained> {
                match self { $(Self::$variant(method) => method.retained(),)+ }
            }

            pub(super) fn subgraph(&self) -> Option<Adjacency> {
                match self { $(Self::$variant(method) => method.subgraph(),)+ }
            }

            pub(super) fn validate(&self) -> Result<(), String> {
                match self { $(Self::$variant(method) => method.validate(),)+ }
            }
        }
    };
}

// Checkpoints store a method's place in this list, so add only at the end. The options choose one that has no name.
methods! {
    Priority(priority::Priority) = "priority",
    Exact(exact::Exact) = "exact",
    Gsh(gsh::Gsh) = "gsh" | "gsh-t",
    TSample(t_sample::TSample) = "t-sample",
    Headtail(headtail::Headtail) = "headtail",
    Pies(SubgraphSampler<subgraph::Pies>) = "pies",
    Node(SubgraphSampler<subgraph::NodeSampling>) = "node",
    Edge(SubgraphSampler<subgraph::EdgeSampling>) = "edge",
    Bfs(SubgraphSampler<subgraph::Bfs>) = "bfs",
    Profile(profile::Profile) = "profile",
    Temporal(profile::Temporal),
}
