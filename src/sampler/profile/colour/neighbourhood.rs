//! What the sample holds around one node, from its own colour and the pending changes that touch it.
//!
//! Making all those changes would take a pass, so this reads at the floor of the last one.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::{
    ColourSample, census::NodeFigures, floor::Colour, left_out::LeftOut, rewrite, subgraph::Subgraph,
};
use crate::graph::NodeId;

pub(in crate::sampler::profile) struct Neighbourhood {
    pub fingerprint: u64,
    pub colour: Colour,
    /// Their rising fingerprints.
    pub neighbours: Vec<u64>,
    /// Those between two neighbours, each once, by their places.
    pub edges: Vec<[u32; 2]>,
}

impl Neighbourhood {
    /// As a census would give them.
    pub(in crate::sampler::profile) fn figures(&self, left_out: &LeftOut) -> NodeFigures {
        let mut supports = vec![0u32; self.neighbours.len()];
        for &ends in &self.edges {
            let [v, w] = ends.map(|end| self.neighbours[end as usize]);
            if !left_out.has([self.fingerprint, v, w]) {
                ends.into_iter().for_each(|end| supports[end as usize] += 1);
            }
        }
        let sums = supports.into_iter().fold([0.0; 2], NodeFigures::add_support);
        NodeFigures::new(self.colour, self.neighbours.len() as u32, sums)
    }
}

impl ColourSample {
    /// Also returns whether one of the node's edges has come again since the last pass.
    pub(in crate::sampler::profile) fn neighbourhood(&self, id: NodeId) -> (Neighbourhood, bool) {
        let node = self.fingerprint(id);
        let is_own = |graph: &Subgraph| graph.0.last().is_some_and(|block| node <= block.last_hash());
        let graph = self.subgraphs().find(is_own).unwrap_or(Subgraph(&[]));
        let changes = self.pending.changes_where(|keys| keys.contains(&node)).unwrap_or_default();
        let (mut neighbours, mut has_repeats) = (graph.neighbours(node), changes.superseded > 0);
        for change in changes.list {
            let other = change.keys()[0] ^ change.keys()[1] ^ node;
            if change.is_removal() {
                neighbours.remove(&other);
            } else {
                has_repeats |= !neighbours.insert(other);
            }
        }
        let neighbours = Vec::from_iter(neighbours);
        let edges = self.edges_among(graph, &neighbours);
        (Neighbourhood { fingerprint: node, colour: self.floor.colour(node), neighbours, edges }, has_repeats)
    }

    /// By their places in `nodes`, which are rising fingerprints of `graph`'s colour.
    fn edges_among(&self, graph: Subgraph, nodes: &[u64]) -> Vec<[u32; 2]> {
        if nodes.len() < 2 {
            return Vec::new();
        }
        let places: HashMap<_, _> = nodes.iter().copied().zip(0u32..).collect();
        let ends = |[u, v]: [u64; 2]| Some([*places.get(&u)?, *places.get(&v)?]);
        let changes = self.pending.changes_where(|keys| ends(keys).is_some()).unwrap_or_default().list;
        let mut changed = changes.iter().filter_map(|change| ends(change.keys())).peekable();
        let mut edges = graph.edges_among(nodes);
        edges.retain(|edge| {
            while changed.next_if(|changed| changed < edge).is_some() {}
            changed.peek() != Some(edge)
        });
        edges.extend(
            changes.iter().filter(|change| !change.is_removal()).filter_map(|change| ends(change.keys())),
        );
        edges
    }
}

impl Subgraph<'_> {
    fn neighbours(self, node: u64) -> BTreeSet<u64> {
        let (mut own, mut numbers, mut edges) = (None, Vec::new(), Vec::new());
        // An edge lies in the block of its higher end.
        for (first, block) in self.numbered_blocks().filter(|(_, block)| node <= block.last_hash()) {
            own = own
                .or_else(|| block.fingerprints().position(|other| other == node).map(|at| first + at as u32));
            let Some(own) = own else { break };
            block.read_edges(first, &mut edges);
            let star = edges.iter().filter(|&&[high, low]| (high == own) | (low == own));
            numbers.extend(star.map(|[high, low]| high ^ low ^ own));
        }
        let (mut rest, mut neighbours) = (&numbers[..], Vec::new());
        for (first, block) in self.numbered_blocks() {
            let (mut nodes, own) = (
                block.fingerprints().zip(first..),
                rewrite::take_while(&mut rest, |&it| it < first + block.nodes),
            );
            neighbours.extend(own.iter().filter_map(|&number| Some(nodes.find(|node| node.1 == number)?.0)));
        }
        neighbours.into_iter().collect()
    }

    /// In order, by their places in `nodes`, the higher first.
    fn edges_among(self, nodes: &[u64]) -> Vec<[u32; 2]> {
        // Each node's place from 1, or 0.
        let mut places = vec![0u32; self.node_count()];
        let (mut rest, mut edges, mut among) = (nodes, Vec::new(), Vec::new());
        for (first, block) in self.numbered_blocks() {
            let before = (nodes.len() - rest.len()) as u32;
            let own = rewrite::take_while(&mut rest, |&node| node <= block.last_hash());
            if own.is_empty() {
                continue;
            }
            let mut own = own.iter().zip(before + 1..).peekable();
            for (node, number) in block.fingerprints().zip(first as usize..) {
                while own.next_if(|own| *own.0 < node).is_some() {}
                if let Some((_, place)) = own.next_if(|own| *own.0 == node) {
                    places[number] = place;
                }
            }
            block.read_edges(first, &mut edges);
            let place = |end: u32| places[end as usize].checked_sub(1);
            among.extend(edges.iter().filter_map(|&[high, low]| Some([place(high)?, place(low)?])));
        }
        among
    }
}
