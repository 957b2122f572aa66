//! What all the rest speaks of: nodes, edges and estimates.

mod adjacency;
mod alert;
mod edge;
mod estimate;
mod generate;
mod histogram;
mod interval;
mod node;
mod number;
mod numbering;
mod record;
mod shape;
mod subgraph;
#[cfg(feature = "files")]
mod time;

pub(crate) use adjacency::Adjacency;
pub(crate) use alert::AlertRecord;
pub(crate) use edge::{Edge, Edges, Names, Node, NodeId};
pub use estimate::{Directed, Estimate, Hub, Interval, SampleSize, TriangleHub, Warning};
pub(crate) use generate::HolmeKim;
#[cfg(any(test, fuzzing))]
pub(crate) use generate::shuffled_graph;
pub use histogram::DegreeCount;
pub(crate) use histogram::Histogram;
pub(crate) use interval::{Total, normal_score};
pub use node::NodeEstimate;
pub(crate) use node::{NodeCounts, NodeRecord};
pub(crate) use numbering::{NumberedEdges, Numbering, TooManyNodes};
pub(crate) use record::{EstimateRecord, Source, WindowSpan};
pub(crate) use shape::Shape;
pub use subgraph::{PathLength, Subgraph};
#[cfg(feature = "files")]
pub(crate) use time::{DAY, TIMES, check_range, rfc_3339};
