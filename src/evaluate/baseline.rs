//! Methods that see the whole graph, for the streaming ones to be compared with.

use std::collections::VecDeque;

use rand::{
    RngExt, SeedableRng,
    rngs::Xoshiro256PlusPlus as Rng,
    seq::{IndexedRandom, SliceRandom},
};

use crate::graph::Adjacency;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Baseline {
    /// Leskovec and Faloutsos, 2006. `burn` is the forward burning probability.
    ForestFire { nodes: usize, burn: f64 },
    /// The ends of random edges, and then every edge between them: ES-i in the PIES paper.
    InducedEdge { nodes: usize },
    /// What a uniform reservoir holds at the end of the stream.
    Reservoir { edges: usize },
}

impl Baseline {
    pub(super) fn choose(self, graph: &Adjacency, seed: u64) -> Chosen {
        let rng = &mut Rng::seed_from_u64(seed);
        let mut sample = Chosen { places: vec![None; graph.nodes()], nodes: Vec::new(), edges: Vec::new() };
        match self {
            Self::ForestFire { nodes, burn } => burn_forest(graph, nodes, burn, &mut sample, rng),
            Self::InducedEdge { nodes } => {
                let edges = shuffled_edges(graph, rng);
                for node in edges.iter().flat_map(|&(u, v)| [u, v]) {
                    if sample.nodes.len() < nodes {
                        sample.add(node);
                    }
                }
                for (u, v) in edges {
                    if sample.has(u) && sample.has(v) {
                        sample.join(u, v);
                    }
                }
            }
            Self::Reservoir { edges } => {
                shuffled_edges(graph, rng).into_iter().take(edges).for_each(|(u, v)| sample.join(u, v));
            }
        }
        sample
    }
}

/// A sample, by the graph's own numbers.
pub(super) struct Chosen {
    /// Where each of the graph's nodes is in `nodes`.
    places: Vec<Option<u32>>,
    pub nodes: Vec<u32>,
    /// A fire may burn an edge from both ends, and it is then here twice.
    pub edges: Vec<(u32, u32)>,
}

impl Chosen {
    /// With its nodes numbered anew.
    pub(super) fn subgraph(&self) -> Adjacency {
        let renumbered = |&(u, v): &(u32, u32)| self.places[u as usize].zip(self.places[v as usize]);
        Adjacency::new(self.nodes.len(), &self.edges.iter().filter_map(renumbered).collect::<Vec<_>>())
    }

    fn has(&self, node: u32) -> bool {
        self.places[node as usize].is_some()
    }

    fn add(&mut self, node: u32) {
        if !self.has(node) {
            self.places[node as usize] = Some(self.nodes.len() as u32);
            self.nodes.push(node);
        }
    }

    fn join(&mut self, u: u32, v: u32) {
        self.add(u);
        self.add(v);
        self.edges.push((u, v));
    }
}

fn shuffled_edges(graph: &Adjacency, rng: &mut Rng) -> Vec<(u32, u32)> {
    let lower = |u| graph.neighbours(u).iter().filter(move |&&v| v < u).map(move |&v| (u, v));
    let mut edges: Vec<_> = (0..graph.nodes() as u32).flat_map(lower).collect();
    edges.shuffle(rng);
    edges
}

/// Each burning node burns a geometric number of its edges. A fire that dies starts again at a random node.
fn burn_forest(graph: &Adjacency, nodes: usize, burn: f64, sample: &mut Chosen, rng: &mut Rng) {
    let mut seeds: Vec<_> = (0..graph.nodes() as u32).filter(|&node| graph.degree(node) > 0).collect();
    seeds.shuffle(rng);
    let mut burning = VecDeque::new();
    while sample.nodes.len() < nodes {
        let Some(u) = burning
            .pop_front()
            .or_else(|| std::iter::from_fn(|| seeds.pop()).find(|&node| !sample.has(node)))
        else {
            return;
        };
        sample.add(u);
        let spread = (0..graph.degree(u)).take_while(|_| rng.random::<f64>() < burn).count();
        for &v in graph.neighbours(u).sample(rng, spread) {
            if !sample.has(v) {
                if sample.nodes.len() == nodes {
                    return;
                }
                burning.push_back(v);
            }
            sample.join(u, v);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample_of_a_clique(baseline: Baseline) -> Adjacency {
        let edges: Vec<_> = (0..200).flat_map(|u| (0..u).map(move |v| (u, v))).collect();
        baseline.choose(&Adjacency::new(210, &edges), 1).subgraph()
    }

    #[test]
    fn induced_edge_sampling_keeps_every_edge_between_its_nodes() {
        let sample = sample_of_a_clique(Baseline::InducedEdge { nodes: 21 });
        assert_eq!((sample.nodes(), sample.edges()), (21, 210));
    }

    #[test]
    fn a_forest_fire_burns_a_geometric_number_of_edges_at_each_node() {
        assert_eq!(sample_of_a_clique(Baseline::ForestFire { nodes: 50, burn: 0.7 }).nodes(), 50);
        let full = sample_of_a_clique(Baseline::ForestFire { nodes: 1000, burn: 0.7 });
        assert_eq!(full.nodes(), 200);
        assert!((full.edges() as f64 / 200.0 - 0.7 / 0.3).abs() < 0.5, "{}", full.edges());
    }

    #[test]
    fn a_reservoir_holds_as_many_edges_as_asked() {
        assert_eq!(sample_of_a_clique(Baseline::Reservoir { edges: 77 }).edges(), 77);
    }
}
