//! The triples that the draws come from.

use serde::Serialize;

/// The part of a graph that triples were drawn from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scope {
    /// Every triple of the graph.
    WholeGraph,
    /// The component with most triples.
    LargestComponent,
    /// The component of the start.
    StartComponent,
}

#[derive(Clone, Copy)]
pub(super) struct Population {
    pub scope: Scope,
    pub wedges: Option<u64>,
    /// Those of the whole graph.
    pub all_wedges: Option<u64>,
}
