//! What a temporal graph's sample knows of hubs: their names, and the edges among the highest.

use std::collections::BTreeSet;

use super::{
    entry::{Entry, Layout},
    leaders::{Leaders, one_way},
    list::{EdgeList, Removal},
    named::NamedEdges,
};
use crate::{
    graph::{Edge, NodeId},
    sampler::{
        cycles::Directions,
        hash::{KEY_BITS, node_key},
        lifetime::Lifetime,
        profile::{core::Core, filter::Floors, shares::Shares, sketch},
        rng::Rng,
        stored_form::stored_form,
        top_k::top_k,
    },
};

/// About what an edge of the core takes, without a row and with one.
const LINK_BYTES: [usize; 2] = [10, 20];
const KNOWN_BYTES: usize = 16;

/// What the structs of the senders and the receivers count for.
const DIRECTED_BYTES: usize = 320;

pub(super) struct Hubs {
    pub leaders: Leaders,
    /// The senders and the receivers, where edges have a direction.
    pub directed: Option<Box<[Leaders; 2]>>,
    /// Its members' links stay empty.
    core: Core,
    links: EdgeList,
    links_limit: usize,
    /// For a member that has come late, the first window in which all its links are known.
    known_from: Vec<(u64, i64)>,
    rng: Rng,
}

/// The bytes for the core's edges, and as many members as leave room for all their pairs.
fn core_size(shares: &Shares, layout: Layout) -> (usize, usize) {
    let bytes = (shares.node_sample / 2).min(256 << 10);
    let pair_bytes = LINK_BYTES[usize::from(layout.has_rows)] * (2 + usize::from(layout.is_directed)) / 2;
    (bytes, shares.core_members.min((bytes / pair_bytes).isqrt()))
}

impl Hubs {
    /// Of an exact graph, whose edges the caller adds next.
    pub(super) fn new(exact: &NamedEdges, first_open: i64, shares: &Shares, seed: u64) -> Self {
        let (degrees, (links_limit, members)) =
            (exact.degrees(first_open, |_| true), core_size(shares, exact.layout()));
        let nodes = || exact.nodes().zip(degrees.iter().copied());
        let leaders = top_k(members.max(1), 0, nodes().map(|(node, degree)| (degree, node.id)));
        let directed = exact.layout().is_directed.then(|| exact.directed_degrees(first_open, |_| true));
        let leading = |degrees: Vec<u32>| Leaders::new(&one_way(shares), exact.nodes().zip(degrees));
        Self {
            leaders: Leaders::new(shares, nodes()),
            directed: directed.map(|degrees| Box::new(degrees.map(leading))),
            core: Core::new(members, leaders.into_iter().map(|(degree, id)| (id, degree as f32))),
            links: EdgeList::new(exact.layout()),
            links_limit,
            known_from: Vec::new(),
            rng: Rng::new(!seed),
        }
    }

    /// The most that it can take.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let known = KNOWN_BYTES * self.core.capacity();
        let directed =
            self.directed.as_deref().map_or(0, |[out, back]| DIRECTED_BYTES + out.bytes() + back.bytes());
        self.leaders.bytes() + directed + self.core.bytes() + self.links_limit + known
    }

    fn each_way(&mut self) -> impl Iterator<Item = &mut Leaders> {
        self.directed.iter_mut().flat_map(|directed| directed.iter_mut())
    }

    /// Takes news of a held edge. `weight` is what it stands for.
    #[inline]
    pub(super) fn nominate(&mut self, edge: &Edge, weight: f64) {
        for (way, node) in [edge.source, edge.target].into_iter().enumerate() {
            let degree = self.leaders.count(node.id, weight, &mut self.rng);
            if sketch::nominate(&mut self.leaders.names, &mut self.core, node, degree, weight) {
                // If it has been a member before, it has not heard of removals since.
                let key = node.id >> (64 - KEY_BITS);
                self.links.settle(i64::MIN, |group| group.retain(|entry| !entry.keys.contains(&key)));
            }
            if let Some(directed) = &mut self.directed {
                directed[way].nominate(node, weight, &mut self.rng);
            }
        }
    }

    #[inline]
    fn keys(&self, [u, v]: [NodeId; 2]) -> Option<[u64; 2]> {
        self.core.joins(u, v).map(|_| [u.max(v), u.min(v)].map(|id| id >> (64 - KEY_BITS)))
    }

    /// Returns whether it is full.
    #[inline]
    pub(super) fn add(&mut self, ends: [NodeId; 2], row: u64, lifetime: Lifetime) -> bool {
        let Some(keys) = self.keys(ends) else { return false };
        self.links.add(Entry { keys, row, lifetime }, ends[0] < ends[1]);
        self.links.bytes() > self.links_limit
    }

    /// Returns whether it is full.
    #[inline]
    pub(super) fn remove(&mut self, removal: Removal<[NodeId; 2]>, from: i64) -> bool {
        self.links.remove(removal.keyed(|ends| self.keys(ends)), from);
        self.links.bytes() > self.links_limit
    }

    /// `end` is the first window that has no sampled edge.
    pub(super) fn settle(&mut self, first_open: i64, end: i64) {
        let Self { links, core, .. } = self;
        links.settle(first_open, |group| {
            group.iter_mut().for_each(|entry| entry.lifetime.until = entry.lifetime.until.min(end));
            group.retain(|entry| core.joins(id(entry.keys[0]), id(entry.keys[1])).is_some());
        });
        // Very many rows for the same few edges.
        if links.bytes() > self.links_limit / 4 * 3 {
            *links = EdgeList::new(links.layout());
            core.members.iter_mut().for_each(|member| member.is_original = false);
        }
        self.date_newcomers(end);
    }

    /// `None` unless a filter at these levels pays.
    pub(super) fn floors(&self, levels: [u16; 2]) -> Option<Floors> {
        Floors::new(levels, &self.core)
    }

    /// Forgets the edges of the members that a filter didn't know.
    pub(super) fn follow(&mut self, floors: &Floors) {
        if self.core.forget_links_unless(|key| floors.has_hub(key)) {
            let is_followed = |entry: &Entry| entry.keys.iter().all(|&key| floors.has_hub(id(key)));
            self.links.settle(i64::MIN, |group| group.retain(is_followed));
        }
    }

    /// A newcomer's edges in the windows before `end` may have been missed.
    pub(super) fn date_newcomers(&mut self, end: i64) {
        let Self { core, known_from, .. } = self;
        known_from
            .retain(|known| core.members.iter().any(|member| member.key == known.0 && member.is_original));
        for member in core.members.iter_mut().filter(|member| !member.is_original) {
            known_from.push((member.key, end));
            member.is_original = true;
        }
    }

    /// Puts the degrees of these edges, with their weights, in place of those that have become wrong.
    pub(super) fn rescore(&mut self, edges: impl Iterator<Item = ([NodeId; 2], Directions, f64)>) {
        self.leaders.tail.clear();
        self.each_way().for_each(|leaders| leaders.tail.clear());
        for ([u, v], directions, weight) in edges {
            [u, v].into_iter().for_each(|end| _ = self.leaders.count(end, weight, &mut self.rng));
            let Some([senders, receivers]) = self.directed.as_deref_mut() else { continue };
            for ([source, target], _) in [[u, v], [v, u]].into_iter().zip(directions.each()).filter(|it| it.1)
            {
                senders.count(source, weight, &mut self.rng);
                receivers.count(target, weight, &mut self.rng);
            }
        }
        self.leaders.rescore();
        self.each_way().for_each(Leaders::rescore);
        self.core.rescore(|key| self.leaders.tail.degree(key));
    }

    /// The caller settles and rescores it next.
    pub(super) fn resize(&mut self, shares: &Shares) {
        let members;
        (self.links_limit, members) = core_size(shares, self.links.layout());
        self.core.resize(members);
        self.leaders.resize(shares);
        self.each_way().for_each(|leaders| leaders.resize(&one_way(shares)));
    }

    /// Takes in another's, where all lifetimes are endless. Call after a rescoring by the edges of both.
    pub(super) fn merge(&mut self, other: &Self) {
        self.leaders.merge(&other.leaders);
        let theirs = other.directed.iter().flat_map(|it| it.iter());
        self.each_way().zip(theirs).for_each(|(ours, theirs)| ours.merge(theirs));
        let (mut core, arcs) = (self.core_of(0, 0), [&*self, other].map(|hubs| hubs.arcs_of(0, 0)));
        core.merge(&other.core_of(0, 0), |key| self.leaders.tail.degree(key));
        core.members.iter_mut().for_each(|member| member.links = 0);
        (self.core, self.links, self.known_from) = (core, EdgeList::new(self.links.layout()), Vec::new());
        arcs.into_iter().flatten().for_each(|ends| _ = self.add(ends, 0, Lifetime::ALWAYS));
        self.settle(0, i64::MAX);
    }

    /// The core's edges in one window, by the keys of their source and their target.
    pub(super) fn arcs_of(&self, first_open: i64, window: i64) -> BTreeSet<[u64; 2]> {
        let mut arcs = BTreeSet::new();
        self.links.for_each_group(first_open, |group| {
            for entry in group.iter().filter(|entry| entry.lifetime.contains(window)) {
                let [high, low] = entry.keys.map(id);
                arcs.insert(if entry.is_reversed() { [low, high] } else { [high, low] });
            }
        });
        arcs
    }

    /// The core of one window.
    pub(super) fn core_of(&self, first_open: i64, window: i64) -> Core {
        let mut core = self.core.clone();
        for member in &mut core.members {
            member.is_original &=
                self.known_from.iter().all(|known| known.0 != member.key || known.1 <= window);
        }
        self.arcs_of(first_open, window).into_iter().for_each(|[u, v]| core.change(u, v, false));
        core
    }

    pub(super) fn is_valid(&self, layout: Layout) -> bool {
        self.leaders.is_valid()
            && self
                .directed
                .as_ref()
                .map_or(!layout.is_directed, |it| layout.is_directed && it.iter().all(Leaders::is_valid))
            && self.core.is_valid()
            && self.links_limit <= u32::MAX as usize
            && self.links.is_valid(layout, |_| true)
    }
}

#[inline]
fn id(key: u64) -> NodeId {
    node_key(key << (64 - KEY_BITS))
}

stored_form! {
    struct Hubs {
        leaders: Leaders,
        directed: Option<Box<[Leaders; 2]>>,
        core: Core,
        links: EdgeList,
        links_limit: usize,
        known_from: Vec<(u64, i64)>,
        rng: Rng,
    }
}
