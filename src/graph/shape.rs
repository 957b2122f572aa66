//! The four distributions by which a sample is compared with its graph.

use rand::{SeedableRng, rngs::Xoshiro256PlusPlus, seq::SliceRandom};

use super::{Adjacency, Histogram};

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub degrees: Histogram,
    /// Ordered pairs of connected nodes, by their distance.
    pub path_lengths: Histogram,
    /// Nodes of degree 2 or more, by their local clustering coefficient in whole percent.
    pub clustering: Histogram,
    pub component_sizes: Histogram,
    pub mean_clustering: Option<f64>,
    pub triangles: u64,
}

impl Shape {
    /// Path lengths are exact in a component of up to `sources` nodes, and in a larger one scaled up
    /// from so many of its nodes.
    pub(crate) fn of(graph: &Adjacency, sources: usize) -> Self {
        let triangles = graph.triangles_by_node();
        let coefficients = || {
            let centres = graph.degrees().zip(&triangles).filter(|&(degree, _)| degree >= 2);
            centres.map(|(degree, &closed)| 2.0 * closed as f64 / (degree as f64 * (degree - 1) as f64))
        };
        let clustering = Histogram::counting(coefficients().map(|share| (100.0 * share).round() as u64));
        let centres = clustering.total();
        let (component, sizes) = graph.components();
        Self {
            degrees: Histogram::counting(graph.degrees().map(|degree| degree as u64)),
            path_lengths: path_lengths(graph, &component, sources),
            clustering,
            component_sizes: Histogram::counting(sizes.iter().map(|&size| size as u64)),
            mean_clustering: (centres > 0.0).then(|| coefficients().sum::<f64>() / centres),
            triangles: triangles.iter().sum::<u64>() / 3,
        }
    }
}

fn path_lengths(graph: &Adjacency, component: &[u32], sources: usize) -> Histogram {
    let mut nodes: Vec<_> = (0..graph.nodes() as u32).collect();
    nodes.shuffle(&mut Xoshiro256PlusPlus::seed_from_u64(0));
    nodes.sort_by_key(|&node| component[node as usize]);
    let blank = vec![0; graph.nodes()];
    let mut search = Search { graph, seen: blank.clone(), arriving: blank, pairs: Vec::new() };
    for members in nodes.chunk_by(|&u, &v| component[u as usize] == component[v as usize]) {
        let chosen = &members[..members.len().min(sources)];
        for batch in chosen.chunks(64) {
            members.iter().for_each(|&node| search.seen[node as usize] = 0);
            search.spread(batch, members.len() as f64 / chosen.len() as f64);
        }
    }
    (1..).zip(search.pairs).collect()
}

/// Breadth-first search from 64 nodes at once, each with its own bit (Then et al., 2014).
struct Search<'a> {
    graph: &'a Adjacency,
    seen: Vec<u64>,
    arriving: Vec<u64>,
    /// Pairs at distance 1, 2 and so on.
    pairs: Vec<f64>,
}

impl Search<'_> {
    fn spread(&mut self, sources: &[u32], weight: f64) {
        let mut frontier: Vec<_> = sources.iter().enumerate().map(|(bit, &u)| (u, 1u64 << bit)).collect();
        frontier.iter().for_each(|&(node, bit)| self.seen[node as usize] = bit);
        let mut reached = Vec::new();
        for distance in 0.. {
            for (u, bits) in frontier.drain(..) {
                for &v in self.graph.neighbours(u) {
                    let new = bits & !self.seen[v as usize];
                    if new != 0 {
                        if self.arriving[v as usize] == 0 {
                            reached.push(v);
                        }
                        self.seen[v as usize] |= new;
                        self.arriving[v as usize] |= new;
                    }
                }
            }
            if reached.is_empty() {
                return;
            }
            frontier.extend(reached.drain(..).map(|v| (v, std::mem::take(&mut self.arriving[v as usize]))));
            let found: u64 = frontier.iter().map(|(_, bits)| u64::from(bits.count_ones())).sum();
            self.pairs.resize(self.pairs.len().max(distance + 1), 0.0);
            self.pairs[distance] += weight * found as f64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_has_two_nodes_at_each_distance_from_each_node_however_many_are_sources() {
        let edges: Vec<_> = (0..201).map(|node| (node, (node + 1) % 201)).collect();
        let expected: Histogram = (1..=100).map(|distance| (distance, 402.0)).collect();
        for sources in [3, 1000] {
            assert_eq!(Shape::of(&Adjacency::new(201, &edges), sources).path_lengths, expected);
        }
    }
}
