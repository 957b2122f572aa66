//! The core: the few dozen nodes of highest degree, and the edges that are known to join them.
//!
//! An edge between two hubs may lie in a great many triangles, and the colour sample holds all or none of them. With
//! this table they can be counted from the node sample instead.
//!
//! It is filled from the exact graph, and kept up as hubs rise. So it misses an edge that came after sampling
//! began and before both its ends were members, unless that edge repeats.

use crate::{
    graph::NodeId,
    sampler::{hash::node_key, stored_form::stored_form},
};

/// A set of members is the bits of one word.
pub(super) const MOST_MEMBERS: usize = 64;

/// A member, and its part of the filter.
pub(super) const MEMBER_BYTES: usize = 32;

/// A node must pass a member's degree by this factor to take its place, since the member's edges are then forgotten.
const MARGIN: f32 = 1.25;

#[derive(Clone)]
pub(super) struct Core {
    capacity: usize,
    pub members: Vec<Member>,
    /// A bit for each member's key, which spares nearly every edge the search.
    filter: [u64; 16],
    /// A newcomer's degree must pass this.
    threshold: f32,
}

#[derive(Clone, Copy)]
pub(super) struct Member {
    pub key: u64,
    pub degree: f32,
    /// It has been a member since the graph was exact. Between two such, every edge is known.
    pub is_original: bool,
    /// The members that it is known to be joined to.
    pub links: u64,
}

/// The indexes of the bits that are set.
pub(super) fn each_bit(mut bits: u64) -> impl Iterator<Item = usize> + Clone {
    std::iter::from_fn(move || {
        let at = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(at)
    })
}

impl Core {
    /// Of an exact graph, whose edges the caller adds next. `leaders` are its nodes by falling degree.
    pub(super) fn new(capacity: usize, leaders: impl Iterator<Item = (NodeId, f32)>) -> Self {
        let member = |(id, degree)| Member { key: node_key(id), degree, is_original: true, links: 0 };
        let mut members = Vec::with_capacity(capacity);
        members.extend(leaders.take(capacity).map(member));
        let mut core = Self { capacity, members, filter: [0; 16], threshold: 0.0 };
        core.reindex();
        core
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        MEMBER_BYTES * self.capacity
    }

    #[inline]
    fn may_have(&self, id: NodeId) -> bool {
        self.filter[(id >> 60) as usize] >> (id >> 54 & 63) & 1 != 0
    }

    pub(super) fn find(&self, id: NodeId) -> Option<usize> {
        self.members.iter().position(|member| member.key == node_key(id))
    }

    /// A node of higher degree would have entered.
    pub(super) fn threshold(&self) -> f32 {
        self.threshold
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    /// The places of two members.
    #[inline]
    pub(super) fn joins(&self, u: NodeId, v: NodeId) -> Option<(usize, usize)> {
        let u = (self.may_have(u) & self.may_have(v)).then(|| self.find(u))??;
        Some((u, self.find(v).filter(|&v| v != u)?))
    }

    #[inline]
    pub(super) fn change(&mut self, u: NodeId, v: NodeId, is_removal: bool) {
        if let Some((u, v)) = self.joins(u, v) {
            for (member, bit) in [(u, 1 << v), (v, 1 << u)] {
                let links = &mut self.members[member].links;
                *links = if is_removal { *links & !bit } else { *links | bit };
            }
        }
    }

    /// Takes news of a node's degree, and returns whether that lets it in. One below `noise` lets nobody in.
    #[inline]
    pub(super) fn nominate(&mut self, id: NodeId, degree: f32, noise: f32) -> bool {
        degree > self.threshold / MARGIN && self.consider(id, degree, noise)
    }

    #[inline(never)]
    fn consider(&mut self, id: NodeId, degree: f32, noise: f32) -> bool {
        let newcomer = Member { key: node_key(id), degree, is_original: false, links: 0 };
        let place = self.find(id);
        match place {
            Some(at) => self.members[at].degree = degree,
            None if degree <= self.threshold.max(noise) => return false,
            None if self.members.len() < self.capacity => self.members.push(newcomer),
            None => {
                let Some(at) = (0..self.members.len()).min_by_key(|&at| self.members[at].degree.to_bits())
                else {
                    return false;
                };
                self.members[at] = newcomer;
                self.members.iter_mut().for_each(|member| member.links &= !(1 << at));
            }
        }
        self.reindex();
        place.is_none()
    }

    /// Changes to the edges of the other members may have been missed. Returns whether there are any.
    pub(super) fn forget_links_unless(&mut self, is_followed: impl Fn(u64) -> bool) -> bool {
        let mut missed = 0u64;
        for (at, member) in self.members.iter_mut().enumerate().filter(|(_, it)| !is_followed(it.key)) {
            (member.is_original, member.links, missed) = (false, 0, missed | 1 << at);
        }
        self.members.iter_mut().for_each(|member| member.links &= !missed);
        missed != 0
    }

    pub(super) fn rescore(&mut self, degree: impl Fn(NodeId) -> f32) {
        self.members.iter_mut().for_each(|member| member.degree = degree(member.key));
        self.reindex();
    }

    /// Keeps the members of highest degree, and puts them in that order.
    pub(super) fn resize(&mut self, capacity: usize) {
        *self = Self::from_known(capacity, self.members.clone(), &[self]);
    }

    /// `degree` is that in the union of the two graphs.
    pub(super) fn merge(&mut self, other: &Self, degree: impl Fn(NodeId) -> f32) {
        let is_original = |key| {
            [&*self, other].iter().all(|core| core.find(key).is_some_and(|at| core.members[at].is_original))
        };
        let theirs = other.members.iter().filter(|member| self.find(member.key).is_none());
        let member = |&Member { key, .. }| Member {
            key,
            degree: degree(key),
            is_original: is_original(key),
            links: 0,
        };
        *self = Self::from_known(
            self.capacity,
            self.members.iter().chain(theirs).map(member).collect(),
            &[self, other],
        );
    }

    /// The highest of `members`, with every edge among them that one of `known` has.
    fn from_known(capacity: usize, mut members: Vec<Member>, known: &[&Self]) -> Self {
        members.sort_by(|a, b| b.degree.total_cmp(&a.degree).then(a.key.cmp(&b.key)));
        let mut core = Self::new(capacity, members.iter().map(|member| (member.key, member.degree)));
        core.members.iter_mut().zip(&members).for_each(|(member, old)| member.is_original = old.is_original);
        known.iter().flat_map(|known| known.edges()).for_each(|[u, v]| core.change(u, v, false));
        core
    }

    /// By their keys, in both directions.
    fn edges(&self) -> impl Iterator<Item = [u64; 2]> {
        self.members
            .iter()
            .flat_map(|member| each_bit(member.links).map(|other| [member.key, self.members[other].key]))
    }

    fn reindex(&mut self) {
        self.filter = [0; 16];
        self.members
            .iter()
            .for_each(|Member { key, .. }| self.filter[(key >> 60) as usize] |= 1 << (key >> 54 & 63));
        let least = self.members.iter().map(|member| member.degree).fold(f32::INFINITY, f32::min);
        self.threshold = if self.members.len() < self.capacity { 0.0 } else { MARGIN * least };
    }

    pub(super) fn is_valid(&self) -> bool {
        let is_sound = |member: &Member| {
            member.links.unbounded_shr(self.members.len() as u32) == 0 && member.degree >= 0.0
        };
        self.members.len() <= self.capacity
            && self.capacity <= MOST_MEMBERS
            && self.members.iter().all(is_sound)
    }
}

stored_form! {
    struct Core {
        capacity: usize,
        members: Vec<Member>,
        #[serde(skip)]
        filter: [u64; 16],
        #[serde(skip)]
        threshold: f32,
    } then reindex

    struct Member {
        key: u64,
        degree: f32,
        is_original: bool,
        links: u64,
    }
}
