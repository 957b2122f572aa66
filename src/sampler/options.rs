//! The settings that every method takes.

use serde::{Deserialize, Serialize};

/// The budget of a sampler whose SPEC pins no size, where none is given.
pub(crate) const DEFAULT_MEMORY: usize = 16 << 20;

/// How edges leave a graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Deletions {
    /// The graph is expected only to grow.
    #[default]
    Ignore,
    /// A deletion names both ends, and the edge is gone however often it was added.
    Edge,
    /// Edges belong to the rows of a table, and each lives while any row has it.
    Row,
}

impl Deletions {
    pub(crate) fn is_ignored(&self) -> bool {
        *self == Self::Ignore
    }

    /// As the setting spells it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Ignore => "ignore",
            Self::Edge => "edge",
            Self::Row => "row",
        }
    }
}

/// What a sampler needs to know besides its [`Spec`](crate::Spec).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The budget in bytes. Unset, `exact` and sizes pinned in a SPEC are unbounded, and all else gets 16 MiB.
    pub memory: Option<usize>,
    /// Fixes every hash and random choice.
    pub seed: u64,
    /// A promise that no edge repeats, in either direction. It buys accuracy.
    pub distinct: bool,
    /// Keeps the name of every held node, not only of hubs. Names count toward the budget.
    pub keep_names: bool,
    /// How edges will leave. `profile` and `exact` remove edges without it, but `profile` makes better use of its budget
    /// with [`Deletions::Edge`]. Rows need [`Deletions::Row`].
    pub deletions: Deletions,
    /// Makes the figures those of a sliding window of so many steps. [`Sampler::advance`](crate::Sampler::advance)
    /// begins the next step.
    pub window_steps: Option<u32>,
    /// Keeps each edge's direction, for [`Estimate::directed`](crate::Estimate::directed). Only `profile` and `exact` can.
    pub directed: bool,
    /// A promise that no name is both a source and a target. `profile` and `exact` then give
    /// [`Estimate::squares`](crate::Estimate::squares).
    pub bipartite: bool,
    /// Its edges come through readers that will drop those below its floors.
    pub(crate) is_filtered: bool,
}
