//! The names of the nodes of highest estimated degree.

use super::{EdgeClass, NodeSums};
use crate::{
    graph::{Hub, Node, NodeId},
    limits::HUBS,
    sampler::{node_name::NodeName, sampled_graph::SampledGraph},
};

/// An entry of the list, and as much again to spare.
const HUB_BYTES: usize = 48;

type Sample = SampledGraph<NodeSums, EdgeClass>;

/// An estimate rises only when an edge of its node is held, and then the name is at hand.
#[derive(Default)]
pub(super) struct Hubs {
    pub(super) named: Vec<(NodeId, NodeName)>,
    /// No more than the least weight among `named`, once that is full.
    pub(super) threshold: f64,
    pub(super) bytes: u32,
}

fn weight(id: NodeId, graph: &Sample) -> f64 {
    graph.find_node(id).map_or(0.0, |node| graph.node(node).weight)
}

impl Hubs {
    pub(super) fn consider(&mut self, node: Node, graph: &Sample) {
        let own = weight(node.id, graph);
        if own <= self.threshold || self.named.iter().any(|(id, _)| *id == node.id) {
            return;
        }
        if self.named.len() >= HUBS {
            let weights = self.named.iter().map(|(id, _)| weight(*id, graph)).enumerate();
            let (at, least) = weights.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
            self.threshold = least;
            if own <= least {
                return;
            }
            self.named.swap_remove(at);
        }
        self.named.push((node.id, NodeName::new(node.name, true)));
        self.measure();
    }

    pub(super) fn forget_dropped(&mut self, graph: &Sample) {
        self.named.retain(|(id, _)| graph.find_node(*id).is_some());
        self.threshold = 0.0;
        self.measure();
    }

    pub(super) fn list(&self, graph: &Sample, scale: f64) -> Vec<Hub> {
        let hub = |(id, name): &(NodeId, NodeName)| Hub {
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
        self.bytes = (names + HUB_BYTES * self.named.len()) as u32;
    }
}
