//! Completes a dense set for its alert. It is told while it is still forming, when some members have only two edges.

use hashbrown::HashMap;

use super::{
    DenseSet, NewEdges,
    chance::{Chance, is_shared_often},
};

/// The most members whose pairs are all looked up among the known ones.
const MOST_LOOKED_UP: usize = 1000;

/// Nodes and edges go by their numbers in the span's graph.
pub(in crate::alerts) struct Group {
    pub members: Vec<u32>,
    /// The new edges among them. Of a block, only those between its sides.
    pub edges: Vec<usize>,
    /// For a block, the size of the side that the others are joined to.
    pub few: Option<usize>,
    /// How many of its pairs were joined before the span, unless it is huge.
    pub known: Option<usize>,
}

impl NewEdges<'_> {
    /// Leaves out those that all their edges show to be nothing new.
    pub(in crate::alerts) fn complete(&self, sets: Vec<DenseSet>) -> Vec<Group> {
        let (graph, chance) = (self.graph, Chance::new(self.graph));
        let mut all: Vec<_> = sets.iter().flat_map(|set| &set.nodes).copied().collect();
        all.sort_unstable();
        all.dedup();
        let around = graph.edges_of(&all);
        let group = |DenseSet { nodes, few }| {
            let has = |set: &[u32], node: u32| set.binary_search(&node).is_ok();
            let (centre, mut links) = (few.as_deref().unwrap_or(&nodes), HashMap::<u32, Vec<usize>>::new());
            for (&node, at) in centre.iter().filter_map(|node| Some((node, all.binary_search(node).ok()?))) {
                for &edge in around[at].iter().filter(|&&edge| self.is_new(edge)) {
                    let [source, target] = graph.ends(edge);
                    links.entry(if source == node { target } else { source }).or_default().push(edge);
                }
            }
            links.retain(|&node, _| few.is_none() || !has(centre, node));
            let inside: usize =
                links.iter().filter(|(node, _)| has(&nodes, **node)).map(|it| it.1.len()).sum();
            let outside =
                centre.iter().map(|&node| chance.degree(node)).sum::<usize>().saturating_sub(inside);
            let mut strangers = [0.0; 2];
            links.retain(|&node, edges| {
                let is_member = has(&nodes, node) || chance.is_rarely_joined(node, edges.len(), outside);
                strangers[usize::from(edges.len() > 1)] += f64::from(!is_member);
                is_member
            });
            // Newcomers to a busy node often join its old neighbours too.
            let is_old_cluster = |few: &[u32]| {
                strangers[0] + strangers[1] >= links.len() as f64
                    && self.known_pairs(few) >= Some(few.len() / 2)
            };
            if few
                .as_deref()
                .is_some_and(|few| is_shared_often(strangers, links.len()) || is_old_cluster(few))
            {
                return None;
            }
            let members: Vec<_> =
                links.keys().filter(|&&node| !has(&nodes, node)).chain(&nodes).copied().collect();
            let mut edges: Vec<_> = links.into_values().flatten().collect();
            edges.sort_unstable();
            edges.dedup();
            let known = self.known_pairs(&members);
            // Newcomers to a group that was dense before don't make it a new one.
            (known <= Some(edges.len())).then(|| Group {
                members,
                edges,
                few: few.as_ref().map(Vec::len),
                known,
            })
        };
        sets.into_iter().filter_map(group).collect()
    }

    /// How many pairs of `nodes` were joined before the span, unless there are very many.
    pub(super) fn known_pairs(&self, nodes: &[u32]) -> Option<usize> {
        let pairs = nodes.iter().enumerate().flat_map(|(at, &u)| nodes[..at].iter().map(move |&v| [u, v]));
        (nodes.len() <= MOST_LOOKED_UP).then(|| pairs.filter(|&ends| self.was_joined(ends)).count())
    }
}
