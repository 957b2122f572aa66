//! Takes the least joined node off a set, again and again, until the rest is dense (Charikar, 2000).

use std::collections::BTreeSet;

use crate::graph::Adjacency;

/// A small graph that nodes leave. Each is on one of two sides, or all are on the first.
pub(super) struct Peeling {
    graph: Adjacency,
    is_second: Vec<bool>,
    links: Vec<usize>,
    /// For each side, its nodes by their links.
    sides: [BTreeSet<(usize, u32)>; 2],
    pub edges: usize,
}

impl Peeling {
    pub(super) fn new(is_second: Vec<bool>, edges: &[(u32, u32)]) -> Self {
        let graph = Adjacency::new(is_second.len(), edges);
        let (links, mut sides): (Vec<_>, [BTreeSet<_>; 2]) = (graph.degrees().collect(), Default::default());
        for (node, &links) in (0..).zip(&links) {
            sides[usize::from(is_second[node as usize])].insert((links, node));
        }
        Self { edges: graph.edges(), graph, is_second, links, sides }
    }

    pub(super) fn sizes(&self) -> [usize; 2] {
        self.sides.each_ref().map(BTreeSet::len)
    }

    /// Of the least joined node on a side.
    pub(super) fn least_links(&self, side: usize) -> usize {
        self.sides[side].first().map_or(0, |it| it.0)
    }

    pub(super) fn remove_least(&mut self, side: usize) {
        let Some((links, node)) = self.sides[side].pop_first() else { return };
        self.edges -= links;
        for &other in self.graph.neighbours(node) {
            let (side, links) = (
                &mut self.sides[usize::from(self.is_second[other as usize])],
                &mut self.links[other as usize],
            );
            if side.remove(&(*links, other)) {
                *links -= 1;
                side.insert((*links, other));
            }
        }
    }

    /// The nodes that are left, in order, and their edges by the places in that list.
    pub(super) fn left(&self) -> (Vec<u32>, Vec<[u32; 2]>) {
        let mut nodes: Vec<_> = self.sides.iter().flatten().map(|it| it.1).collect();
        nodes.sort_unstable();
        let arcs = (0..)
            .zip(&nodes)
            .flat_map(|(at, &node)| self.graph.neighbours(node).iter().map(move |other| (at, other)));
        let edges = arcs
            .filter_map(|(at, other)| Some([at, nodes[..at as usize].binary_search(other).ok()? as u32]))
            .collect();
        (nodes, edges)
    }
}
