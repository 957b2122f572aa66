//! What a sampler says about one node.

use serde::{Deserialize, Serialize};

use super::{Interval, WindowSpan};

/// One node's figures. A node that the sample can't see has a `high` above 0, and one that an exact graph lacks has
/// none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeEstimate {
    /// Its name in the input.
    pub node: String,
    /// Nothing has been dropped yet, so every figure is the true one.
    pub exact: bool,
    /// Its distinct neighbours.
    pub degree: Interval,
    /// The triangles that it is in.
    pub triangles: Interval,
    /// The share of the pairs of its neighbours that are joined; `None` if it surely has fewer than two.
    pub clustering: Option<Interval>,
    /// The nodes that have an edge to it, where the graph is [`directed`](crate::Options::directed).
    pub in_degree: Option<Interval>,
    /// The nodes that it has an edge to, in such a graph.
    pub out_degree: Option<Interval>,
}

/// The true figures of one node.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct NodeCounts {
    pub degree: u32,
    pub triangles: u64,
    /// In and out.
    pub directed: Option<[u32; 2]>,
}

impl NodeEstimate {
    pub(crate) fn exactly(node: &str, NodeCounts { degree, triangles, directed }: NodeCounts) -> Self {
        let (degree, triangles) = (f64::from(degree), triangles as f64);
        let side = |side: usize| directed.map(|degrees| Interval::exactly(degrees[side].into()));
        Self {
            node: node.to_owned(),
            exact: true,
            degree: Interval::exactly(degree),
            triangles: Interval::exactly(triangles),
            clustering: (degree >= 2.0)
                .then(|| Interval::exactly(2.0 * triangles / (degree * (degree - 1.0)))),
            in_degree: side(0),
            out_degree: side(1),
        }
    }
}

/// The record of `schemas/node.schema.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NodeRecord {
    pub version: u32,
    pub graph: String,
    pub window: Option<WindowSpan>,
    #[serde(flatten)]
    pub figures: NodeEstimate,
}

impl NodeRecord {
    pub(crate) fn new(graph: &str, window: Option<WindowSpan>, figures: NodeEstimate) -> Self {
        Self { version: 1, graph: graph.to_owned(), window, figures }
    }
}
