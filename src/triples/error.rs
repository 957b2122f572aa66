//! Why no more triples can be drawn.

use crate::{graph::TooManyNodes, limits::MAX_IDLE_STEPS};

/// Whatever made a lookup fail.
pub type LookupError = Box<dyn std::error::Error + Send + Sync>;

/// Why no more triples can be drawn. Nodes are named by their `Debug` form.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The options can't be met.
    #[error("{0}")]
    Options(String),
    /// A graph in memory has 2³² nodes or more.
    #[error("{}", TooManyNodes)]
    TooManyNodes,
    /// No node of the graph has two neighbours.
    #[error("the graph has no triple: no node has two neighbours")]
    NoTriple,
    /// No node of the start's component has two neighbours.
    #[error("no triple can be reached from {0}: no node of its component has two neighbours")]
    NoTripleFrom(String),
    /// The start is not in the graph.
    #[error("the start {0} is not a node of the graph")]
    UnknownStart(String),
    /// Direct sampling found that every weight is zero.
    #[error("every triple has weight 0, so none can be drawn")]
    NoWeight,
    /// A walk searched for long and found nothing to draw.
    #[error("the walk found no triple with a weight above 0 in {MAX_IDLE_STEPS} steps")]
    NothingFound,
    /// A weight is negative, infinite or not a number.
    #[error("the weight of {of} is {weight}; a weight must be a finite number, 0 or more")]
    #[non_exhaustive]
    BadWeight {
        /// The triple, or the triples whose weights were added up.
        of: String,
        /// What the weight function gave.
        weight: f64,
    },
    /// An edge appears in the list of only one of its ends.
    #[error(
        "the neighbour lists are one-sided: {node} lists {neighbour}, but {neighbour} doesn't list {node}"
    )]
    #[non_exhaustive]
    OneSided {
        /// The node whose list has the edge.
        node: String,
        /// The node whose list lacks it.
        neighbour: String,
    },
    /// The [`Lookup`](super::Lookup) failed.
    #[error("can't look up the neighbours of {node}")]
    #[non_exhaustive]
    Lookup {
        /// The node that was asked for.
        node: String,
        /// The lookup's own error.
        source: LookupError,
    },
}
