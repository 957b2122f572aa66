//! The names of the nodes of highest estimated degree.

use serde::{Deserialize, Serialize};

use super::{Arrival, Ends};
use crate::{
    graph::{Hub, Node, NodeId},
    limits::HUBS,
    sampler::{node_name::Name, sampled_graph::Held},
};

type Graph = Held<Ends, Arrival>;

/// An estimate rises only when an edge of its node is held, and then the name is at hand.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Hubs {
    named: Vec<(NodeId, Name)>,
    /// No more than the least weight among `named`, once that is full.
    bar: f64,
    bytes: u32,
}

fn weight(id: NodeId, graph: &Graph) -> f64 {
    graph.find_node(id).map_or(0.0, |node| graph.node(node).weight)
}

impl Hubs {
    pub(super) fn consider(&mut self, node: Node, graph: &Graph) {
        let own = weight(node.id, graph);
        if own <= self.bar || self.named.iter().any(|(id, _)| *id == node.id) {
            return;
        }
        if self.named.len() >= HUBS {
            let weights = self.named.iter().map(|(id, _)| weight(*id, graph)).enumerate();
            let (at, least) = weights.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            self.bar = least;
            if own <= least {
                return;
            }
            self.named.swap_remove(at);
        }
        self.named.push((node.id, Name::new(node.name, true)));
        self.measure();
    }

    pub(super) fn forget_dropped(&mut self, graph: &Graph) {
        self.named.retain(|(id, _)| graph.find_node(*id).is_some());
        self.bar = 0.0;
        self.measure();
    }

    pub(super) fn list(&self, graph: &Graph, scale: f64) -> Vec<Hub> {
        let hub = |(id, name): &(NodeId, Name)| Hub {
            node: name.as_str().to_owned(),
            degree: (weight(*id, graph) / scale).round() as u64,
        };
        let mut hubs: Vec<_> = self.named.iter().map(hub).collect();
        hubs.sort_by(|a, b| b.degree.cmp(&a.degree).then_with(|| a.node.cmp(&b.node)));
        hubs
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes as usize
    }

    fn measure(&mut self) {
        let names: usize = self.named.iter().map(|(_, name)| name.bytes()).sum();
        self.bytes = (names + 2 * size_of_val(&self.named[..])) as u32;
    }
}
