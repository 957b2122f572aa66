//! Finds the groups that are densely joined by the span's new edges.
//!
//! Any such group lies in the 3-core of those edges, which is usually tiny, and has two nodes that share three
//! neighbours. Each such pair is grown into two sets that are joined to each other: the same set for a ring, and two
//! different ones for a block. That is peeled until it is dense, and tested against chance.

mod chance;
mod core;
mod members;
mod memberships;
mod peel;
mod search;

use self::search::Search;
pub(super) use self::{core::NewEdges, members::Group, memberships::Memberships};
use super::settings::AlertSettings;

/// The part of a group that lies in the core.
pub(super) struct DenseSet {
    /// In order.
    pub nodes: Vec<u32>,
    /// For a block, those of its smaller side.
    pub few: Option<Vec<u32>>,
}

impl NewEdges<'_> {
    /// Returns the sets by their numbers in the span's graph, and whether there was too much to search it all.
    pub(super) fn dense_sets(&self, settings: &AlertSettings) -> (Vec<DenseSet>, bool) {
        let Some(core) = self.core(settings.group_edges()) else { return Default::default() };
        let (mut sets, is_cut_short) = Search::new(&core, self, settings).run();
        for nodes in sets.iter_mut().flat_map(|set| set.few.iter_mut().chain([&mut set.nodes])) {
            nodes.iter_mut().for_each(|node| *node = core.nodes[*node as usize]);
            nodes.sort_unstable();
        }
        (sets, is_cut_short)
    }
}
