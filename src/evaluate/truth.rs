//! The exact answer, computed apart from every sampler.

use std::{cell::OnceCell, cmp::Reverse};

use hashbrown::HashSet;
use serde::Serialize;

use crate::{
    graph::{Adjacency, DegreeCount, Histogram, Shape},
    limits::{EVALUATED_PATH_SOURCES, HUBS},
    sampler::Options,
};

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Counts {
    pub records: u64,
    pub self_loops: u64,
    pub nodes: u64,
    pub edges: u64,
    pub triangles: u64,
    pub wedges: u64,
    pub transitivity: Option<f64>,
    pub max_degree: u64,
    pub components: u64,
    /// Of a graph that is said to be bipartite.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub squares: Option<u64>,
    /// These three are of one that is said to be directed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub directed_edges: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reciprocity: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycles: Option<u64>,
}

pub(super) struct Truth {
    /// A node that has no edge yet is here, but counts nowhere.
    pub graph: Adjacency,
    pub counts: Counts,
    pub degrees: Histogram,
    pub degree_curve: Vec<DegreeCount>,
    pub by_degree: Ranking,
    pub by_triangles: Ranking,
    /// The senders and the receivers. They are empty unless the graph is directed.
    pub by_direction: [Ranking; 2],
    shape: OnceCell<Shape>,
}

impl Truth {
    pub(super) fn of(nodes: usize, records: &[(u32, u32)], options: &Options) -> Self {
        let graph = Adjacency::new(nodes, records);
        let by_degree = Ranking::new(graph.degrees().map(|degree| degree as u64).collect());
        let by_triangles = Ranking::new(graph.triangles_by_node());
        let degrees = Histogram::counting(by_degree.scores.iter().copied().filter(|&degree| degree > 0));
        let (closed, wedges) = (by_triangles.scores.iter().sum::<u64>(), graph.wedges());
        let arcs: HashSet<_> = records.iter().copied().filter(|(u, v)| options.directed && u != v).collect();
        let mut by_direction = [(); 2].map(|()| vec![0; if options.directed { nodes } else { 0 }]);
        for &(source, target) in &arcs {
            by_direction[0][source as usize] += 1;
            by_direction[1][target as usize] += 1;
        }
        let mutual = arcs.iter().filter(|&&(u, v)| arcs.contains(&(v, u))).count();
        let counts = Counts {
            records: records.len() as u64,
            self_loops: records.iter().filter(|(u, v)| u == v).count() as u64,
            nodes: degrees.total() as u64,
            edges: graph.edges() as u64,
            triangles: closed / 3,
            wedges,
            transitivity: (wedges > 0).then(|| closed as f64 / wedges as f64),
            max_degree: graph.degrees().max().unwrap_or(0) as u64,
            components: graph.components().1.iter().filter(|&&nodes| nodes > 1).count() as u64,
            squares: options.bipartite.then(|| squares(&graph)),
            directed_edges: options.directed.then_some(arcs.len() as u64),
            reciprocity: (!arcs.is_empty()).then(|| mutual as f64 / arcs.len() as f64),
            cycles: options.directed.then(|| cycles(&graph, &arcs)),
        };
        let degree_curve = degrees.at_least();
        let by_direction = by_direction.map(Ranking::new);
        Self {
            graph,
            counts,
            degrees,
            degree_curve,
            by_degree,
            by_triangles,
            by_direction,
            shape: OnceCell::new(),
        }
    }

    /// Measured only if some method keeps a subgraph, since path lengths take long.
    pub(super) fn shape(&self) -> &Shape {
        self.shape.get_or_init(|| {
            let mut shape = Shape::of(&self.graph, EVALUATED_PATH_SOURCES);
            shape.degrees.remove(0);
            shape.component_sizes.remove(1);
            shape
        })
    }
}

fn cycles(graph: &Adjacency, arcs: &HashSet<(u32, u32)>) -> u64 {
    let (leads, mut cycles) = (|u, v| arcs.contains(&(u, v)), 0);
    graph.for_each_triangle(|[u, v, w]| {
        cycles += u64::from(leads(u, v) && leads(v, w) && leads(w, u));
        cycles += u64::from(leads(v, u) && leads(w, v) && leads(u, w));
    });
    cycles
}

/// Counts the squares of the node of highest degree, takes it out, and goes on with the next.
fn squares(graph: &Adjacency) -> u64 {
    let mut order: Vec<_> = (0..graph.nodes() as u32).collect();
    order.sort_by_key(|&node| Reverse(graph.degree(node)));
    let (mut is_gone, mut wedges, mut squares) = (vec![false; order.len()], vec![0; order.len()], 0);
    for node in order {
        is_gone[node as usize] = true;
        let around = |node| graph.neighbours(node).iter().copied().filter(|&other| !is_gone[other as usize]);
        for end in around(node).flat_map(around) {
            squares += wedges[end as usize];
            wedges[end as usize] += 1;
        }
        around(node).flat_map(around).for_each(|end| wedges[end as usize] = 0);
    }
    squares
}

/// Every node's score, and the scores of the top ones.
pub(super) struct Ranking {
    scores: Vec<u64>,
    top: Vec<u64>,
}

impl Ranking {
    fn new(scores: Vec<u64>) -> Self {
        let mut top: Vec<_> = scores.iter().copied().filter(|&score| score > 0).collect();
        top.sort_unstable();
        Self { scores, top: top.split_off(top.len().saturating_sub(HUBS)) }
    }

    pub(super) fn score(&self, node: Option<u32>) -> f64 {
        node.map_or(0.0, |node| self.scores[node as usize] as f64)
    }

    /// The share of the top places that `listed` fills. A node tied for the last place fills one.
    pub(super) fn recall(&self, listed: impl Iterator<Item = Option<u32>>) -> Option<f64> {
        let bar = *self.top.first()?;
        let found = listed.take(self.top.len()).flatten().filter(|&node| self.scores[node as usize] >= bar);
        Some(found.count() as f64 / self.top.len() as f64)
    }
}
