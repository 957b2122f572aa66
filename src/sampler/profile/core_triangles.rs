//! Counts the triangles on the core's edges from the node sample, by their third nodes, where that is the better way.
//!
//! They are then left out of the colour count. Third nodes of high degree stay with the colours, since the
//! node sample would see too few of them. This is done for as many of the top members as saves most variance,
//! which on most graphs is none. The choice rests on the sample, so where it is close it biases the count.
//!
//! The common neighbours of two members whose edge may have been missed go into the upper end of the
//! interval. If that more than doubles it, the estimate warns of `unknown_hub_edges`.

use super::{
    colour::{ColourSample, LeftOut},
    core::{Member, each_bit},
    thirds::{LEAST_COMMON, Third, Thirds, below, hidden, pairs_of},
};
use crate::{
    graph::{NodeId, Total},
    sampler::{cycles::Tier, hash::node_key},
};

#[derive(Default)]
pub(super) struct CoreTriangles {
    /// They are those on the edges among so many of the first members.
    pub size: usize,
    /// The triangles that are counted here, and so must not be by their colours.
    pub left_out: LeftOut,
    pub total: Total,
    /// What may lie on a few other edges between hubs, which the colours say nothing of.
    pub unseen: f64,
    /// Each member's key, and its own part of those two.
    pub members: Vec<(u64, Total, f64)>,
}

impl CoreTriangles {
    /// A node's part of the total, and what else its interval must allow for.
    pub(super) fn of(&self, id: NodeId) -> (Total, f64) {
        let member = self.members.iter().find(|member| member.0 == node_key(id));
        let (total, unseen) = member.map_or((Total::default(), 0.0), |member| (member.1, member.2));
        // Any other node may be the third of a triangle on one of the core's edges.
        (total, unseen + self.left_out.edges.len() as f64)
    }

    /// `has_more` says that the list of heavy nodes may be cut short.
    pub(super) fn count(core: &Thirds, edges: &ColourSample, has_more: bool) -> Self {
        let edge_weight = edges.floor().edge_weight();
        if edges.floor().level == 0 {
            return Self::default();
        }
        let Thirds { members, nodes: thirds, heavy, chance } = core;
        let common = core.common(members.len(), |_| true);
        let size = core.best_size(|size| {
            let total = count_by_thirds(members, thirds, size, None);
            let linked = pairs_of(below(size)).filter(|&(a, b)| members[a].links >> b & 1 == 1);
            // One more heavy node could be joined to every member.
            let missed = f64::from(has_more) * linked.clone().count() as f64 / chance;
            let pairs: f64 = linked.map(|(a, b)| common[a][b].pairs()).sum();
            (
                total,
                missed * missed,
                pairs * (edge_weight - 1.0) + total.value * (edge_weight * edge_weight - 1.0),
            )
        });

        let is_counted = |a: usize, b: usize| a.max(b) < size && members[a].links >> b & 1 == 1;
        let is_known = |a: usize, b: usize| core.is_known(a, b);
        // An edge that may be there, and whose triangles neither sample counts.
        let is_hidden = |a: usize, b: usize| {
            a != b
                && !is_counted(a, b)
                && !edges.admits(members[a].key, members[b].key)
                && (members[a].links >> b & 1 == 1 || !is_known(a, b))
        };
        let unseen = |only: Option<usize>| {
            let pairs = pairs_of(below(members.len()))
                .filter(|&(a, b)| only.is_none_or(|only| only == a || only == b) && is_hidden(a, b));
            // One member has too few pairs for the colours to stand for the small ones.
            let least = if only.is_some() { 1 } else { LEAST_COMMON };
            let crowded = pairs.map(|(a, b)| common[a][b]).filter(|it| it.seen >= least);
            hidden(crowded.map(|it| Total { value: it.count, variance: it.squares }), edge_weight)
        };
        let own = |only: Option<usize>| {
            let mut total = count_by_thirds(members, thirds, size, only);
            let [closed, open] = count_within(members, size, only, is_known);
            total.value += closed;
            (total, unseen(only) + open * if only.is_some() { 1.0 } else { 1.0 - chance })
        };

        let pairs = (0..size).flat_map(|a| (0..size).map(move |b| (a, b))).filter(|&(a, b)| is_counted(a, b));
        let pairs = pairs.map(|(a, b)| [a, b].map(|at| edges.fingerprint(members[at].key)));
        let mut counted: Vec<_> = pairs.filter(|[u, v]| u > v).collect();
        counted.sort_unstable();
        // Two members can share a fingerprint.
        counted.dedup();
        let (total, unseen) = own(None);
        let members = members
            .iter()
            .enumerate()
            .map(|(at, member)| (member.key, own(Some(at))))
            .map(|(key, (total, unseen))| (key, total, unseen));
        let (tier, heavy) = (core.tiers(size, edges), heavy.iter().map(|&key| edges.fingerprint(key)));
        let mut kept_thirds: Vec<_> = heavy.filter(|&node| tier(node) == Tier::Heavy).collect();
        kept_thirds.dedup();
        Self {
            size,
            left_out: LeftOut { edges: counted, kept_thirds },
            total,
            unseen,
            members: members.collect(),
        }
    }
}

/// The triangles on the edges among the first `size` members, but for those of three such edges. With `only`, those
/// that have this member and a third node from outside.
fn count_by_thirds(members: &[Member], thirds: &[Third], size: usize, only: Option<usize>) -> Total {
    let mut total = Total::default();
    for third in thirds {
        let joined = third.joined & below(size);
        let edges = |from: u64, to: u64| {
            f64::from(each_bit(from).map(|a| (members[a].links & to).count_ones()).sum::<u32>())
        };
        let triangles = match (each_bit(third.itself & below(size)).next(), only) {
            (None, _) if third.is_heavy => 0.0,
            (None, None) => edges(joined, joined) / 2.0,
            (None, Some(a)) => edges(joined & 1 << a, joined),
            // A triangle with two of the core's edges is seen from two of its nodes.
            (Some(itself), None) => {
                let (linked, others) = (joined & members[itself].links, joined & !members[itself].links);
                (edges(others, others) + edges(linked, others)) / 2.0
            }
            (Some(_), Some(_)) => 0.0,
        };
        total = total + third.total(triangles);
    }
    total
}

/// Among the first `size` members: the triangles of known edges, and those of one or two that may be closed unseen.
fn count_within(
    members: &[Member],
    size: usize,
    only: Option<usize>,
    is_known: impl Fn(usize, usize) -> bool,
) -> [f64; 2] {
    let mut counts = [0.0; 2];
    for (a, b, c) in (0..size).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| (a, b, c)))) {
        let sides = [(a, b), (b, c), (a, c)].map(|(u, v)| (members[u].links >> v & 1 == 1, is_known(u, v)));
        if only.is_none_or(|only| [a, b, c].contains(&only))
            && sides.iter().any(|side| side.0)
            && sides.iter().all(|side| side.0 || !side.1)
        {
            counts[usize::from(sides.iter().any(|side| !side.0))] += 1.0;
        }
    }
    counts
}
