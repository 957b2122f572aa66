//! The names of the nodes that lead in one kind of degree, and the counters that find them.

use crate::{
    graph::{Node, NodeId},
    sampler::{
        degree_sketch::Tail,
        hub_candidates::HubCandidates,
        profile::{shares::Shares, sketch},
        rng::Rng,
        stored_form::stored_form,
        top_k::top_k,
    },
};

pub(super) struct Leaders {
    pub names: HubCandidates,
    /// The held degrees as of the last rescoring, and the held edges that have come since.
    pub tail: Tail,
}

impl Leaders {
    /// Of an exact graph's nodes, with their degrees.
    pub(super) fn new<'a>(shares: &Shares, nodes: impl Iterator<Item = (Node<'a>, u32)>) -> Self {
        let names = sketch::hub_names(shares, nodes.map(|(node, degree)| (move || node, degree as f32)));
        Self { names, tail: tail(shares) }
    }

    /// The most that it can take.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.names.most_bytes() + self.tail.bytes()
    }

    /// Returns the node's degree if that is news, or else 0.
    #[inline]
    pub(super) fn count(&mut self, node: NodeId, weight: f64, rng: &mut Rng) -> f32 {
        self.tail.add(self.tail.locate(node), weight, rng.next_u64() as u32)
    }

    #[inline]
    pub(super) fn nominate(&mut self, node: Node, weight: f64, rng: &mut Rng) {
        let degree = self.count(node.id, weight, rng);
        if self.names.wants([degree, 0.0]) {
            self.names.insert(node, degree, |_| 0.0);
        }
    }

    /// Call once the tail has counted the held edges afresh.
    pub(super) fn rescore(&mut self) {
        self.names.rescore(|key| self.tail.degree(key));
    }

    /// Call after a rescoring.
    pub(super) fn merge(&mut self, other: &Self) {
        other.names.nodes().for_each(|node| self.names.insert(node, self.tail.degree(node.id), |_| 0.0));
    }

    pub(super) fn resize(&mut self, shares: &Shares) {
        self.names.resize(shares.names, shares.names_limit, |_| 0.0);
        self.tail = tail(shares);
    }

    /// Its names, and those of the `most` highest of the `exact` nodes.
    pub(super) fn snapshot<'a>(
        &self,
        most: usize,
        exact: impl Iterator<Item = (u32, Node<'a>)>,
    ) -> HubCandidates {
        let mut names = self.names.clone();
        names.resize(usize::MAX, usize::MAX, |_| 0.0);
        top_k(most.max(1), 0, exact)
            .into_iter()
            .for_each(|(degree, node)| names.insert(node, degree as f32, |_| 0.0));
        names
    }

    pub(super) fn is_valid(&self) -> bool {
        self.names.is_valid() && self.tail.is_valid()
    }
}

fn tail(shares: &Shares) -> Tail {
    Tail::new(shares.node_sample.min(4 << 20))
}

/// What the senders and the receivers have, each.
pub(super) fn one_way(shares: &Shares) -> Shares {
    let Shares { node_sample, names, names_limit, .. } = *shares;
    Shares {
        node_sample: node_sample.min(4 << 20) / 4,
        names: names / 2,
        names_limit: names_limit / 2,
        ..*shares
    }
}

stored_form! {
    struct Leaders {
        names: HubCandidates,
        tail: Tail,
    }
}
