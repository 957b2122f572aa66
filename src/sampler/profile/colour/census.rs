//! The whole graph's figures from the held edges: each shape counts for the inverse of its chance, given its colour.
//!
//! Shapes that share at most one node are uncorrelated. So a variance needs only what each pair of nodes has in
//! common, and for nearly all of that the pair is an edge.
//!
//! Weighting by the colour spares a hub the luck of a large or a small one. Transitivity is a ratio of two
//! unbiased totals, so its bias is of the order of the squared relative error of the wedges.
//!
//! A sample that would take too many steps to count is read at a higher floor. Scratch memory is a copy of
//! the sample, and 13 bytes for each node and 8 for each edge of one colour.

use std::collections::BTreeMap;

use super::{
    ColourSample,
    floor::{Colour, Floor, LEVELS_PER_OCTAVE, TOP_LEVEL},
    left_out::LeftOut,
    rewrite,
    shapes::OrientedGraph,
    subgraph::Subgraph,
};
use crate::{graph::Total, sampler::hubs::ValueCounts};

/// The steps that counting may take, or so many for each held edge if that is more. A graph that is dense enough to
/// need more has so many triangles that a higher floor costs it little.
const MOST_WORK: f64 = 6e7;
const WORK_PER_EDGE: f64 = 20.0;

#[derive(Default)]
pub(in crate::sampler::profile) struct Census {
    pub edges: Total,
    pub wedges: Total,
    pub triangles: Total,
    /// Of the last two.
    pub covariance: f64,
    /// How many edges a counted one stands for.
    pub edge_weight: f64,
    /// By how much nodes that share a fingerprint may have changed the edges, the wedges and the triangles.
    pub collision_error: [f64; 3],
    /// Such an error is no more than so many times what is expected.
    pub collision_margin: f64,
    /// Each estimated degree, and how many held nodes have it.
    pub degrees: Vec<(Total, f64)>,
    pub node_triangles: ValueCounts,
    /// Those of the nodes that were asked for.
    pub watched: Vec<NodeFigures>,
}

#[derive(Clone, Copy)]
pub(in crate::sampler::profile) struct NodeFigures {
    pub degree: f64,
    /// What each of its held edges counts for.
    pub edge_weight: f64,
    pub triangles: Total,
}

impl NodeFigures {
    /// Adds the triangles on one of a node's edges to twice its triangles, and to the pairs of them that share an edge.
    #[inline]
    pub(super) fn add_support([twice, pairs]: [f64; 2], support: u32) -> [f64; 2] {
        let support = f64::from(support);
        [twice + support, pairs + support * (support - 1.0)]
    }

    /// From its held edges, and those sums over them.
    pub(super) fn new(colour: Colour, edges: u32, [twice, pairs]: [f64; 2]) -> Self {
        let (value, weight, edge_weight) =
            (twice / 2.0 / colour.triangle(), 1.0 / colour.triangle(), 1.0 / colour.edge());
        let triangles = Total { value, variance: value * (weight - 1.0) + pairs * colour.pair_covariance() };
        Self { degree: f64::from(edges) * edge_weight, edge_weight, triangles }
    }
}

/// What is held in the colours of one kind.
#[derive(Default)]
struct Sums {
    /// The number of nodes with each degree.
    low_degrees: Vec<u32>,
    high_degrees: BTreeMap<u32, u32>,
    /// Three for each triangle.
    supports: f64,
    /// Ordered pairs of shapes that both have the two ends of one edge.
    triangle_pairs: f64,
    wedge_pairs: f64,
    mixed_pairs: f64,
    /// Paths of three edges.
    paths: f64,
}

impl Sums {
    fn add_node(&mut self, degree: u32) {
        self.low_degrees.resize(256, 0);
        match self.low_degrees.get_mut(degree as usize) {
            Some(count) => *count += 1,
            None => *self.high_degrees.entry(degree).or_default() += 1,
        }
    }

    #[inline]
    fn add_edge(&mut self, [u, v]: [u32; 2], triangles: u32) {
        let (u, v, triangles) = (f64::from(u) - 1.0, f64::from(v) - 1.0, f64::from(triangles));
        let wedges = u + v + triangles;
        self.supports += triangles;
        self.triangle_pairs += triangles * (triangles - 1.0);
        self.wedge_pairs += wedges * (wedges - 1.0);
        self.mixed_pairs += triangles * wedges;
        self.paths += u * v - triangles;
    }
}

impl ColourSample {
    /// `watched` are rising fingerprints.
    pub(in crate::sampler::profile) fn census(&self, watched: &[u64], left_out: &LeftOut) -> Census {
        let mut floor = self.floor;
        loop {
            let most_work = floor.raised(1).map_or(f64::INFINITY, |_| self.most_work());
            match self.census_at(floor, watched, left_out, most_work) {
                Ok(census) => return census,
                // The work falls as the square of the edges.
                Err(work) => {
                    let levels = f64::from(LEVELS_PER_OCTAVE) / 2.0 * libm::log2(work / most_work);
                    floor = floor.raised(levels as u16 + 2).unwrap_or(floor);
                }
            }
        }
    }

    fn most_work(&self) -> f64 {
        MOST_WORK.max(WORK_PER_EDGE * self.held_edges() as f64)
    }

    /// The floor for a count that takes `steps` for each edge and each neighbour of its end of lower degree.
    pub(in crate::sampler::profile) fn affordable_floor(&self, steps: f64) -> Floor {
        let mut walked = 0u64;
        for graph in self.subgraphs() {
            let degrees = graph.degrees();
            graph.for_each_pair(|[u, v]| walked += u64::from(degrees[u as usize].min(degrees[v as usize])));
        }
        let weight = self.floor.edge_weight() * f64::sqrt(steps * walked as f64 / self.most_work());
        let mut floors = std::iter::successors(Some(self.floor), |floor| floor.raised(1));
        floors.find(|floor| floor.edge_weight() >= weight).unwrap_or(TOP_LEVEL.into())
    }

    /// Fails with the work that it would take, as soon as that is seen to be too much.
    fn census_at(
        &self,
        floor: Floor,
        watched: &[u64],
        left_out: &LeftOut,
        most_work: f64,
    ) -> Result<Census, f64> {
        let unseen = |&node| NodeFigures::new(floor.colour(node), 0, [0.0; 2]);
        let mut census = Census {
            edge_weight: floor.edge_weight(),
            watched: watched.iter().map(unseen).collect(),
            ..Census::default()
        };
        let (mut sums, mut work, mut edges_done, mut collisions) = (<[Sums; 3]>::default(), 0.0, 0.0, 0.0);
        let (all_edges, kinds) = (self.held_edges() as f64, floor.kinds());
        for held in self.subgraphs() {
            let thinned = (floor != self.floor).then(|| {
                let mut blocks = held.0.to_vec();
                rewrite::thin(&mut blocks, floor);
                blocks
            });
            let subgraph = thinned.as_deref().map_or(held, Subgraph);
            let nodes = subgraph.nodes(|id| id);
            let number = |node: &u64| nodes.binary_search(node).ok().map(|number| number as u32);
            let left_out = left_out.within(&nodes, subgraph);
            let first_watched = watched.partition_point(|&node| node < held.0[0].start);
            let within = watched[first_watched..].iter().take_while(|&node| Some(node) <= nodes.last());
            let found: Vec<_> = (first_watched..)
                .zip(within)
                .filter_map(|(index, node)| Some((number(node)?, index)))
                .collect();
            let bounds = [1, 2].map(|kind| nodes.partition_point(|&node| floor.kind(node) < kind) as u32);
            let kind = |node: u32| usize::from(node >= bounds[0]) + usize::from(node >= bounds[1]);
            collisions += census.add_collisions(subgraph, floor);

            let node_count = nodes.len();
            drop(nodes);
            let graph = OrientedGraph::new(subgraph, &left_out.edges);
            (work, edges_done) = (work + graph.work() as f64, edges_done + held.edge_count() as f64);
            if work > most_work * (edges_done / all_edges + 0.125).min(1.0) {
                return Err(work * all_edges / edges_done);
            }
            let supports = graph.supports();
            // Twice each node's triangles. A watched one has that exactly, and the pairs of them that share an edge.
            let mut corners = vec![0f32; node_count];
            let mut exact = vec![[0f64; 2]; found.len()];
            let mut is_watched = vec![false; node_count];
            found.iter().for_each(|found| is_watched[found.0 as usize] = true);
            for (ends, support) in
                graph.edges().zip(supports).chain(left_out.edges.iter().map(|&ends| (ends, 0)))
            {
                let support = support + left_out.kept(ends);
                sums[kind(ends[0])].add_edge(ends.map(|end| graph.degrees[end as usize]), support);
                for end in ends.into_iter().filter(|_| support > 0) {
                    corners[end as usize] += support as f32;
                    if is_watched[end as usize] {
                        let own = &mut exact[found.partition_point(|found| found.0 < end)];
                        *own = NodeFigures::add_support(*own, support);
                    }
                }
            }
            for (node, (&degree, &corner)) in (0..).zip(graph.degrees.iter().zip(&corners)) {
                sums[kind(node)].add_node(degree);
                if corner > 0.0 {
                    census.node_triangles.add(f64::from(corner) / 2.0 / kinds[kind(node)].triangle(), 1.0);
                }
            }
            for &(node, index) in &found {
                let own = exact[found.partition_point(|found| found.0 < node)];
                census.watched[index] =
                    NodeFigures::new(kinds[kind(node)], graph.degrees[node as usize], own);
            }
        }
        sums.iter()
            .zip(kinds)
            .for_each(|(sums, colour)| census.add_kind(sums, colour, self.collision_chance(colour)));
        // So far these are expected errors. Markov's inequality bounds one that rests on few collisions.
        let margin = (2.0 + 20.0 / f64::sqrt(collisions)).min(20.0);
        census.collision_margin = margin;
        census.collision_error = census.collision_error.map(|expected| (margin * expected).floor());
        Ok(census)
    }
}

impl Census {
    /// Two nodes with one fingerprint make wedges of each other's edges. Returns how many such pairs to expect.
    fn add_collisions(&mut self, graph: Subgraph, floor: Floor) -> f64 {
        let block = &graph.0[0];
        let fingerprints = ((graph.0.len() as u64) << (block.bits - block.depth)) as f64;
        let pairs = |items: usize| items as f64 * items as f64 / 2.0 / fingerprints;
        let chance = floor.colour(block.start).edge();
        self.collision_error[1] += pairs(2 * graph.edge_count()) / (chance * chance);
        pairs(graph.node_count())
    }

    /// `shared` is the chance that two of its nodes share a fingerprint.
    fn add_kind(&mut self, sums: &Sums, colour: Colour, shared: f64) {
        let (per_edge, per_triangle) = (1.0 / colour.edge(), 1.0 / colour.triangle());
        let per_wedge = per_edge * per_edge;
        let (mut edges, mut wedges, triangles) = (0.0, 0.0, sums.supports / 3.0);
        for (degree, &nodes) in (0..)
            .zip(&sums.low_degrees)
            .chain(sums.high_degrees.iter().map(|(&degree, nodes)| (degree, nodes)))
        {
            let (degree, nodes) = (f64::from(degree), f64::from(nodes));
            edges += nodes * degree / 2.0;
            wedges += nodes * degree * (degree - 1.0) / 2.0;
            let value = degree * per_edge;
            self.degrees.extend(
                (nodes > 0.0).then_some((Total { value, variance: value * (per_edge - 1.0) }, nodes)),
            );
        }
        for (total, held, weight) in [
            (&mut self.edges, edges, per_edge),
            (&mut self.wedges, wedges, per_wedge),
            (&mut self.triangles, triangles, per_triangle),
        ] {
            total.value += held * weight;
            total.variance += held * weight * (weight - 1.0);
        }
        self.triangles.variance += sums.triangle_pairs * colour.pair_covariance();
        // A triangle's own wedges share all three of their nodes, and were counted on each of its edges. Wedges also
        // covary where they close a cycle of four. Those number between none and all of the paths, so half are taken.
        let spanning_four = per_edge * per_wedge;
        let wedge_pairs = sums.wedge_pairs - 18.0 * triangles + sums.paths / 2.0;
        self.wedges.variance += wedge_pairs * (per_wedge * per_wedge - spanning_four)
            + 6.0 * triangles * (per_wedge * per_wedge - per_triangle).max(0.0);
        self.covariance += (sums.mixed_pairs - 9.0 * triangles) * per_triangle * (per_wedge - per_edge)
            + 3.0 * triangles * per_triangle * (per_wedge - 1.0);

        // A shared fingerprint loses an edge whose ends have it, or one of a wedge's, and closes a path of three.
        self.collision_error[0] += shared * (edges + wedges) * per_edge;
        self.collision_error[1] += shared * (2.0 * wedges + sums.wedge_pairs) * per_wedge;
        self.collision_error[2] += shared * sums.paths * per_triangle;
    }
}
