//! Synthetic graphs with hubs and triangles.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

/// An endless stream of distinct edges, by preferential attachment with triad formation (Holme and
/// Kim, 2002). Nodes count up from 0, and each edge is `(new node, older node)`.
///
/// It keeps 4 bytes for each edge that it has made.
pub(crate) struct HolmeKim {
    edges_per_node: usize,
    triad_chance: f64,
    rng: Xoshiro256PlusPlus,
    /// The older end of every edge. The newer end follows from its place.
    targets: Vec<u32>,
}

impl HolmeKim {
    /// After a node's first edge, each further one closes a triangle with probability `triad_chance`.
    pub(crate) fn new(edges_per_node: usize, triad_chance: f64, seed: u64) -> Self {
        let rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { edges_per_node: edges_per_node.max(1), triad_chance, rng, targets: Vec::new() }
    }

    /// The first `edges_per_node` nodes only receive edges.
    fn source(&self, edge: usize) -> u32 {
        (self.edges_per_node + edge / self.edges_per_node) as u32
    }

    /// An older node that the one whose edges start at `first` might join.
    fn candidate(&mut self, first: usize) -> u32 {
        let per_node = self.edges_per_node;
        let previous = self.targets[first..].last().map(|&node| node as usize);
        match previous.filter(|&node| node >= per_node && self.rng.random::<f64>() < self.triad_chance) {
            Some(node) => self.targets[(node - per_node) * per_node + self.rng.random_range(0..per_node)],
            None => {
                // Either end of a random edge is a node drawn in proportion to its degree.
                let edge = self.rng.random_range(0..first);
                if self.rng.random() { self.targets[edge] } else { self.source(edge) }
            }
        }
    }
}

impl Iterator for HolmeKim {
    type Item = (u64, u64);

    fn next(&mut self) -> Option<(u64, u64)> {
        let edge = self.targets.len();
        let first = edge - edge % self.edges_per_node;
        let target = loop {
            let target = if first == 0 { edge as u32 } else { self.candidate(first) };
            if !self.targets[first..].contains(&target) {
                break target;
            }
        };
        self.targets.push(target);
        Some((self.source(edge).into(), target.into()))
    }
}

/// The first `edges` edges of a [`HolmeKim`] graph with 5 edges a node, by name and in random order.
#[cfg(any(test, fuzzing))]
pub(crate) fn shuffled_graph(edges: usize, seed: u64) -> super::Edges {
    use rand::seq::SliceRandom;

    let mut pairs: Vec<_> = HolmeKim::new(5, 0.6, seed).take(edges).collect();
    pairs.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(!seed));
    let mut named = super::Edges::default();
    pairs.iter().for_each(|(u, v)| named.push(&u.to_string(), &v.to_string()));
    named
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::graph::Adjacency;

    #[test]
    fn the_graph_is_simple_and_has_hubs_and_triangles() {
        let graph = |triad_chance| {
            let edges = HolmeKim::new(5, triad_chance, 7).take(10_000).map(|(u, v)| (u as u32, v as u32));
            Adjacency::new(2005, &edges.collect::<Vec<_>>())
        };
        let triangles = |graph: &Adjacency| graph.triangles_by_node().iter().sum::<u64>();
        let (clustered, plain) = (graph(1.0), graph(0.0));
        assert_eq!((clustered.edges(), plain.edges()), (10_000, 10_000));
        assert!(plain.degrees().max() > Some(100));
        assert!(triangles(&clustered) > 4 * triangles(&plain));
    }
}
