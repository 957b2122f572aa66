//! What a sampler says about its graph.

use serde::{Deserialize, Serialize};

use super::{DegreeCount, Subgraph, number::number};

/// One sampler's figures for the whole graph. What its method can't estimate is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The sampler's SPEC.
    pub sampler: String,
    /// Every edge taken, repeats and self-loops included. Always exact.
    pub records: u64,
    /// Edges from a node to itself, which are otherwise ignored.
    pub self_loops: u64,
    /// Nothing has been dropped yet, so every figure is the true one.
    pub exact: bool,
    /// What the sampler holds.
    pub sample: SampleSize,
    /// Nodes with at least one edge.
    pub nodes: Option<Interval>,
    /// Distinct undirected edges.
    pub edges: Option<Interval>,
    /// Sets of three nodes that are all joined.
    pub triangles: Option<Interval>,
    /// Paths of two edges, open or closed.
    pub wedges: Option<Interval>,
    /// The share of wedges that are closed; `None` without wedges.
    pub transitivity: Option<Interval>,
    /// The complementary cumulative degree histogram, by rising degree.
    pub degrees: Option<Vec<DegreeCount>>,
    /// The nodes of highest degree, highest first.
    pub hubs: Option<Vec<Hub>>,
    /// The nodes in most triangles, most first.
    pub triangle_hubs: Option<Vec<TriangleHub>>,
    /// Figures of the retained sample itself, for methods that aim at a representative subgraph.
    pub subgraph: Option<Subgraph>,
    /// Whatever makes a figure doubtful.
    pub warnings: Vec<Warning>,
    /// For each of `hubs`, in its order, an interval of its degree that allows for its having been chosen.
    pub hub_intervals: Option<Vec<Interval>>,
    /// The same for the triangles of each of `triangle_hubs`.
    pub triangle_hub_intervals: Option<Vec<Interval>>,
}

/// A figure and its 95% interval.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interval {
    /// The estimate.
    #[serde(serialize_with = "number")]
    pub value: f64,
    /// The interval's lower end.
    #[serde(serialize_with = "number")]
    pub low: f64,
    /// The interval's upper end.
    #[serde(serialize_with = "number")]
    pub high: f64,
    /// The estimated standard deviation of `value` over seeds.
    #[serde(serialize_with = "number")]
    pub std_error: f64,
}

impl Estimate {
    /// Lists nodes by name, with their degrees and with their triangles.
    pub(crate) fn with_hubs(
        self,
        hubs: Vec<(String, Interval)>,
        triangle_hubs: Vec<(String, Interval)>,
    ) -> Self {
        let intervals = |list: &[(String, Interval)]| Some(list.iter().map(|entry| entry.1).collect());
        let whole = |(node, interval): (String, Interval)| (node, interval.value.round() as u64);
        Self {
            hub_intervals: intervals(&hubs),
            triangle_hub_intervals: intervals(&triangle_hubs),
            hubs: Some(hubs.into_iter().map(whole).map(|(node, degree)| Hub { node, degree }).collect()),
            triangle_hubs: Some(
                triangle_hubs
                    .into_iter()
                    .map(whole)
                    .map(|(node, triangles)| TriangleHub { node, triangles })
                    .collect(),
            ),
            ..self
        }
    }
}

impl Interval {
    pub(crate) fn exactly(value: f64) -> Self {
        Self { value, low: value, high: value, std_error: 0.0 }
    }
}

/// The size of what a sampler holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SampleSize {
    /// Nodes held.
    pub nodes: u64,
    /// Edges held.
    pub edges: u64,
    /// Memory in use, names included.
    pub bytes: u64,
}

/// A node of high degree.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hub {
    /// Its name in the input.
    pub node: String,
    /// Its estimated degree.
    pub degree: u64,
}

/// A node that is in many triangles.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TriangleHub {
    /// Its name in the input.
    pub node: String,
    /// The estimated number of triangles that it is in.
    pub triangles: u64,
}

/// Something that makes a figure doubtful.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// A stable name in snake case, for programs.
    pub code: String,
    /// The cause and the remedy, for people.
    pub message: String,
}

impl Warning {
    pub(crate) fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.to_owned(), message: message.into() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stored;

    #[test]
    fn whole_figures_come_back_from_a_binary_format() {
        let estimate = Estimate {
            edges: Some(Interval::exactly(7.0)),
            degrees: Some(vec![DegreeCount { degree: 1, at_least: 2.0 }]),
            ..Estimate::default()
        };
        assert_eq!(stored::decode::<Estimate>(&stored::encode(&estimate)).unwrap(), estimate);
    }
}
