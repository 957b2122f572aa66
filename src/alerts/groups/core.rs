//! The part of the span in which a group can lie.

use crate::{
    alerts::{
        known_pairs::{KnownPairs, fingerprint},
        recent::RecentGraph,
    },
    graph::Adjacency,
};

/// Each member of a group is joined to at least so many others.
pub(super) const LEAST_LINKS: usize = 3;

/// The edges of the span between nodes that were not joined before it.
pub(in crate::alerts) struct NewEdges<'a> {
    pub graph: &'a RecentGraph,
    pub known: &'a KnownPairs,
    /// When the span begins.
    pub since: i64,
    /// The edges up to this age have not been searched yet.
    pub unjudged: u8,
}

/// Its nodes are numbered by rising degree, and otherwise by id, so that the order of arrival plays no part.
pub(super) struct Core {
    pub graph: Adjacency,
    /// Their numbers in the span's graph.
    pub nodes: Vec<u32>,
    /// By node, whether it has an unjudged edge.
    pub is_fresh: Vec<bool>,
}

impl NewEdges<'_> {
    #[inline]
    pub(super) fn is_new(&self, edge: usize) -> bool {
        self.graph.time(edge) >= self.since && !self.known.contains(self.graph.fingerprint(edge))
    }

    pub(super) fn was_joined(&self, ends: [u32; 2]) -> bool {
        self.known.contains(fingerprint(ends.map(|end| self.graph.id(end))))
            || self.graph.find_edge(ends).is_some_and(|edge| self.graph.time(edge) < self.since)
    }

    /// About their 3-core. `None` if that has fewer edges than `least`, or none that is unjudged.
    pub(super) fn core(&self, least: usize) -> Option<Core> {
        let graph = self.graph;
        if graph.edge_count() < least {
            return None;
        }
        let is_linked = |degrees: &[u32], ends: [u32; 2]| {
            degrees[ends[0] as usize].min(degrees[ends[1] as usize]) >= LEAST_LINKS as u32
        };
        let mut edges: Vec<_> =
            graph.edges().filter(|&(_, ends, _)| is_linked(graph.degrees(), ends)).collect();
        let mut degrees = vec![0; graph.degrees().len()];
        let mut peel = |edges: &mut Vec<(usize, [u32; 2], u8)>| {
            loop {
                let before = edges.len();
                edges.iter().flat_map(|edge| edge.1).for_each(|end| degrees[end as usize] = 0);
                edges.iter().flat_map(|edge| edge.1).for_each(|end| degrees[end as usize] += 1);
                edges.retain(|edge| is_linked(&degrees, edge.1));
                // The last few would each cost a pass, and only make the search a little longer.
                if edges.len() >= before - before / 16 {
                    return edges.len() >= least && edges.iter().any(|edge| edge.2 <= self.unjudged);
                }
            }
        };
        peel(&mut edges).then_some(())?;
        edges.retain(|&(edge, ..)| self.is_new(edge));
        peel(&mut edges).then_some(())?;

        let mut is_listed = vec![false; degrees.len()];
        let ends = edges.iter().flat_map(|edge| edge.1);
        let mut nodes: Vec<_> = (ends
            .filter(|&node| !std::mem::replace(&mut is_listed[node as usize], true)))
        .map(|node| (degrees[node as usize], graph.id(node), node))
        .collect();
        nodes.sort_unstable();
        let (nodes, mut numbers): (Vec<_>, _) = (nodes.into_iter().map(|it| it.2).collect(), degrees);
        (0..).zip(&nodes).for_each(|(number, &node)| numbers[node as usize] = number);
        let pairs: Vec<_> = edges.iter().map(|edge| edge.1.map(|end| numbers[end as usize]).into()).collect();
        let mut is_fresh = vec![false; nodes.len()];
        let fresh = edges.iter().filter(|edge| edge.2 <= self.unjudged).flat_map(|edge| edge.1);
        fresh.for_each(|end| is_fresh[numbers[end as usize] as usize] = true);
        Some(Core { graph: Adjacency::new(nodes.len(), &pairs), nodes, is_fresh })
    }
}
