//! A Holme-Kim graph of any size in 4 bytes an edge, with its true figures.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

const PER_NODE: usize = 5;

/// Each node's older neighbours. The first few nodes have none.
pub struct HolmeKim(Vec<[u32; PER_NODE]>);

impl HolmeKim {
    /// Each edge of a node but its first closes a triangle with probability 0.5.
    pub fn new(edges: usize) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut graph = Self(Vec::with_capacity(edges / PER_NODE));
        graph.0.push([0, 1, 2, 3, 4]);
        while graph.edges() < edges {
            let (mut row, mut len, mut anchor) = ([0; PER_NODE], 0, 0);
            while len < PER_NODE {
                let other = match graph.older(anchor) {
                    older @ [_, ..] if rng.random() => older[rng.random_range(0..PER_NODE)],
                    _ => {
                        anchor = graph.edge(rng.random_range(0..graph.edges()))[rng.random_range(0..2)];
                        anchor
                    }
                };
                if !row[..len].contains(&other) {
                    (row[len], len) = (other, len + 1);
                }
            }
            graph.0.push(row);
        }
        graph
    }

    pub fn edges(&self) -> usize {
        PER_NODE * self.0.len()
    }

    fn edge(&self, at: usize) -> [u32; 2] {
        [(PER_NODE + at / PER_NODE) as u32, self.0.as_flattened()[at]]
    }

    fn older(&self, node: u32) -> &[u32] {
        (node as usize).checked_sub(PER_NODE).map_or(&[], |row| &self.0[row])
    }

    /// Every edge once, in the order of a pseudorandom permutation.
    pub fn shuffled(&self) -> impl Iterator<Item = [u32; 2]> {
        let bits = self.edges().next_power_of_two().ilog2();
        let round =
            move |at: usize, factor: usize| (at ^ at >> (bits / 2)).wrapping_mul(factor) % (1 << bits);
        let places =
            (0..1 << bits).map(move |at| [0x9e37_79b1, 0x85eb_ca6b, 0xc2b2_ae35].into_iter().fold(at, round));
        places.filter(|&at| at < self.edges()).map(|at| self.edge(at))
    }

    /// Nodes, edges, triangles, wedges and transitivity.
    pub fn truth(&self) -> [f64; 5] {
        let mut degrees = vec![0u32; PER_NODE + self.0.len()];
        (0..self.edges()).flat_map(|at| self.edge(at)).for_each(|end| degrees[end as usize] += 1);
        let wedges =
            degrees.iter().map(|&degree| u64::from(degree) * u64::from(degree - 1) / 2).sum::<u64>() as f64;
        let closed = |row: &[u32; PER_NODE]| {
            row.iter().flat_map(|&v| self.older(v)).filter(|w| row.contains(w)).count()
        };
        let triangles = self.0.iter().map(closed).sum::<usize>() as f64;
        [degrees.len() as f64, self.edges() as f64, triangles, wedges, 3.0 * triangles / wedges]
    }
}
