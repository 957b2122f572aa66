//! Figures that describe a retained sample, not the graph it came from.

use serde::{Deserialize, Serialize};

use super::{Adjacency, DegreeCount, Shape};
use crate::limits::{MAX_PATH_LENGTHS, RECORD_PATH_SOURCES};

/// The retained sample, measured as a graph in its own right.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Subgraph {
    /// Its nodes, isolated ones included.
    pub nodes: u64,
    /// Its edges.
    pub edges: u64,
    /// Its connected components. An isolated node is one.
    pub components: u64,
    /// The nodes of its largest component.
    pub largest_component: u64,
    /// Its triangles.
    pub triangles: u64,
    /// The share of its wedges that are closed; `None` without wedges.
    pub transitivity: Option<f64>,
    /// The mean local clustering coefficient of its nodes of degree 2 or more; `None` without any.
    pub mean_clustering: Option<f64>,
    /// The mean distance between connected nodes; `None` without edges.
    pub mean_path_length: Option<f64>,
    /// The distances between connected nodes, measured from up to 64 nodes of each component.
    pub path_lengths: Vec<PathLength>,
    /// Its complementary cumulative degree histogram, by rising degree.
    pub degrees: Vec<DegreeCount>,
}

/// A point of the cumulative distribution of shortest paths.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PathLength {
    /// A number of edges.
    pub length: u64,
    /// The share of connected pairs of nodes that are at most so far apart.
    pub share_within: f64,
}

impl Subgraph {
    pub(crate) fn of(graph: &Adjacency) -> Self {
        let shape = Shape::of(graph, RECORD_PATH_SOURCES);
        let (wedges, pairs) = (graph.wedges(), shape.path_lengths.total());
        let mut within = 0.0;
        let cumulative = shape.path_lengths.iter().map(|(length, count)| {
            within += count;
            PathLength { length, share_within: within / pairs }
        });
        let mut path_lengths: Vec<_> = cumulative.collect();
        let longest = path_lengths.len() as u64;
        let stride = longest.div_ceil(MAX_PATH_LENGTHS);
        path_lengths.retain(|point| (longest - point.length).is_multiple_of(stride));
        Self {
            nodes: graph.nodes() as u64,
            edges: graph.edges() as u64,
            components: shape.component_sizes.total() as u64,
            largest_component: shape.component_sizes.iter().last().map_or(0, |(size, _)| size),
            triangles: shape.triangles,
            transitivity: (wedges > 0).then(|| 3.0 * shape.triangles as f64 / wedges as f64),
            mean_clustering: shape.mean_clustering,
            mean_path_length: shape.path_lengths.mean(),
            path_lengths,
            degrees: shape.degrees.at_least(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_triangle_with_a_tail_beside_an_edge_and_a_lone_node_is_measured() {
        let figures = Subgraph::of(&Adjacency::new(7, &[(0, 1), (1, 2), (2, 0), (2, 3), (4, 5)]));
        assert_eq!((figures.nodes, figures.edges, figures.triangles), (7, 5, 1));
        assert_eq!((figures.components, figures.largest_component), (3, 4));
        assert_eq!(figures.transitivity, Some(0.6));
        assert!((figures.mean_clustering.unwrap() - 7.0 / 9.0).abs() < 1e-12);
        assert_eq!(figures.mean_path_length, Some(9.0 / 7.0));
        let shares: Vec<_> = figures.path_lengths.iter().map(|at| (at.length, at.share_within)).collect();
        assert_eq!(shares, [(1, 5.0 / 7.0), (2, 1.0)]);
        let degrees: Vec<_> = figures.degrees.iter().map(|at| (at.degree, at.at_least)).collect();
        assert_eq!(degrees, [(0, 7.0), (1, 6.0), (2, 3.0), (3, 1.0)]);
    }

    #[test]
    fn a_long_path_gives_a_short_list_of_lengths() {
        let edges: Vec<_> = (0..2999).map(|node| (node, node + 1)).collect();
        let figures = Subgraph::of(&Adjacency::new(3000, &edges));
        assert!((100..=128).contains(&figures.path_lengths.len()));
        assert_eq!(figures.path_lengths.last().unwrap().share_within, 1.0);
        assert!((figures.mean_path_length.unwrap() / 1000.0 - 1.0).abs() < 0.1);
    }

    #[test]
    fn an_empty_sample_has_no_ratios() {
        assert_eq!(Subgraph::of(&Adjacency::new(0, &[])), Subgraph::default());
    }
}
