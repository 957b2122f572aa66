//! Finds the groups that are densely joined by the span's new edges.
//!
//! Any such group lies in the 3-core of those edges, which is usually tiny, and has two nodes that share three
//! neighbours. Each such pair is grown into two sets that are joined to each other: the same set for a ring, and two
//! different ones for a block. That is peeled until it is dense, and tested against chance.

mod chance;
mod core;
mod memberships;
mod peel;
mod search;

use self::{chance::Chance, search::Search};
pub(super) use self::{core::NewEdges, memberships::Memberships};
use super::settings::AlertSettings;

/// The most members whose pairs are all looked up among the known ones.
const MOST_LOOKED_UP: usize = 1000;

/// Nodes and edges go by their numbers in the span's graph.
pub(super) struct Group {
    pub members: Vec<u32>,
    /// The new edges among them.
    pub edges: Vec<usize>,
    /// For a block, the size of each side; the smaller first.
    pub sides: Option<[usize; 2]>,
    /// How many of its pairs were joined before the span, unless it is huge.
    pub known: Option<usize>,
}

#[derive(Default)]
pub(super) struct Found {
    pub groups: Vec<Group>,
    pub is_cut_short: bool,
}

impl NewEdges<'_> {
    pub(super) fn groups(&self, settings: &AlertSettings) -> Found {
        let Some(core) = self.core(least_edges(settings)) else { return Found::default() };
        let chance = Chance::new(self.graph, &core.nodes);
        let (sets, is_cut_short) = Search::new(&core.graph, &chance, settings).run();
        let group = |(members, sides): (Vec<u32>, _)| {
            let is_member = |node: &u32| members.binary_search(node).is_ok();
            let pairs = members.iter().flat_map(|&u| {
                core.graph
                    .neighbours(u)
                    .iter()
                    .take_while(move |&&v| v < u)
                    .filter(|v| is_member(v))
                    .map(move |&v| [u, v])
            });
            let outer = |node: u32| core.nodes[node as usize];
            let edges = pairs.filter_map(|ends| self.graph.find_edge(ends.map(outer))).collect();
            let members: Vec<_> = members.iter().copied().map(outer).collect();
            let pairs =
                members.iter().enumerate().flat_map(|(at, &u)| members[..at].iter().map(move |&v| [u, v]));
            let known = (members.len() <= MOST_LOOKED_UP)
                .then(|| pairs.filter(|&ends| self.was_joined(ends)).count());
            Group { members, edges, sides, known }
        };
        Found { groups: sets.into_iter().map(group).collect(), is_cut_short }
    }
}

/// Those of the smallest ring. A block needs as many.
fn least_edges(settings: &AlertSettings) -> usize {
    let size = f64::from(settings.group_size);
    (settings.group_density * size * (size - 1.0) / 2.0).ceil() as usize
}
