//! Which edges can still change a sampled profile, so that whoever reads them can drop the rest and send only a count.
//!
//! The count comes with the floors that were used, and the profile raises its own to at least those. So any floors are
//! safe: low ones only cost work, and high ones only precision.
//!
//! An edge changes nothing if the colour sample doesn't hold it, the node sample has neither of its ends, and
//! the core lacks one of them. A member of the core that the reader didn't know loses its edges there, and
//! they count as possibly missed.
//!
//! The degree sketch needs every edge. It is dropped at the first pass after which a filter would pay,
//! whether or not any reader has heard of that, so the figures don't depend on when the readers do.

use serde::{Deserialize, Serialize};

use super::{
    colour::Floor,
    core::Core,
    node_sample::{node_threshold, sample_key},
};
use crate::graph::{Node, NodeId};

/// A filter pays once no more than this share of the edges passes it.
const PAYING_SHARE: f64 = 0.25;

/// The levels of a profile's two samples, and the hubs among which it wants every edge.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Floors {
    pub(super) colours: u16,
    pub(super) nodes: u16,
    /// The top bytes of their ids, in order.
    hubs: Vec<[u8; 2]>,
}

/// [`Floors`], made ready for use.
pub(crate) struct EdgeFilter {
    seed: u64,
    floor: Floor,
    node_threshold: u64,
    /// A bit for each value of an id's top bytes.
    hubs: Box<[u64; 1 << 10]>,
}

#[inline]
fn top(id: NodeId) -> u16 {
    (id >> 48) as u16
}

/// Whether a filter at these levels pays.
pub(super) fn pays([colours, nodes]: [u16; 2]) -> bool {
    let node_share = node_threshold(nodes) as f64 / (1u64 << 32) as f64;
    1.0 / Floor::from(colours).edge_weight() + 2.0 * node_share <= PAYING_SHARE
}

impl Floors {
    /// `None` unless a filter at these levels pays.
    pub(super) fn new(levels @ [colours, nodes]: [u16; 2], core: &Core) -> Option<Self> {
        let mut hubs: Vec<_> = core.members.iter().map(|member| top(member.key).to_be_bytes()).collect();
        hubs.sort_unstable();
        pays(levels).then_some(Self { colours, nodes, hubs })
    }

    #[cfg(test)]
    pub(crate) fn at(colours: u16, nodes: u16) -> Self {
        Self { colours, nodes, hubs: Vec::new() }
    }

    /// Those that pass what either does.
    pub(crate) fn union(mut self, other: Self) -> Self {
        self.hubs.extend(other.hubs);
        self.hubs.sort_unstable();
        self.hubs.dedup();
        Self { colours: self.colours.min(other.colours), nodes: self.nodes.min(other.nodes), ..self }
    }

    pub(super) fn has_hub(&self, id: NodeId) -> bool {
        self.hubs.contains(&top(id).to_be_bytes())
    }

    /// For samplers of this seed.
    pub(crate) fn filter(&self, seed: u64) -> EdgeFilter {
        let mut hubs = Box::new([0; 1 << 10]);
        for hub in self.hubs.iter().map(|&hub| u16::from_be_bytes(hub)) {
            hubs[usize::from(hub / 64)] |= 1 << (hub % 64);
        }
        EdgeFilter { seed, floor: self.colours.into(), node_threshold: node_threshold(self.nodes), hubs }
    }
}

impl EdgeFilter {
    /// A self-loop passes, since its ends have one colour.
    #[inline]
    pub(crate) fn passes(&self, source: &str, target: &str) -> bool {
        let [u, v] = [source, target].map(|name| Node::new(name, self.seed).id);
        let is_sampled = |id| sample_key(id) >> 32 < self.node_threshold;
        let is_hub = |id| self.hubs[usize::from(top(id) / 64)] >> (top(id) % 64) & 1 == 1;
        self.floor.holds(u, v) | is_sampled(u) | is_sampled(v) | (is_hub(u) & is_hub(v))
    }
}
