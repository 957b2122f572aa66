//! Figures that describe a retained sample, not the graph it came from.

use serde::{Deserialize, Serialize};

/// The retained sample, measured as a graph in its own right.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subgraph {
    /// Its nodes, isolated ones included.
    pub nodes: u64,
    /// Its edges.
    pub edges: u64,
}
