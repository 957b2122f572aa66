//! What all the rest speaks of: nodes, edges and estimates.

mod edge;
mod estimate;
mod record;
mod subgraph;

pub(crate) use edge::{Edge, Edges, Names, Node, NodeId};
pub use estimate::{DegreeCount, Estimate, Hub, Interval, SampleSize, TriangleHub, Warning};
pub(crate) use record::{EstimateRecord, Source, WindowSpan};
pub use subgraph::Subgraph;
