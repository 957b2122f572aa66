//! Counts the triangles on the core's edges from the node sample, by their third nodes, where that is the better way.

use std::collections::BTreeSet;

use super::{
    colour::{ColourSample, LeftOut},
    core::{Core, Member, each_bit},
    node_sample::{NodeSample, sample_key},
};
use crate::graph::Total;

/// The node sample is used only if its count is as good as one of so many equal observations, and has this many times
/// less variance than the colours'. Choosing by the count itself then adds next to no bias.
const LEAST_OBSERVATIONS: f64 = 25.0;
const ADVANTAGE: f64 = 2.0;

/// Two hubs that so many sampled nodes are joined to are taken to have many common neighbours.
const LEAST_COMMON: u32 = 3;

#[derive(Default)]
pub(super) struct CoreTriangles {
    /// The triangles that are counted here, and so must not be by their colours.
    pub left_out: LeftOut,
    pub total: Total,
    /// What may lie on a few other edges between hubs, which the colours say nothing of.
    pub unseen: f64,
    /// Each member's key, and its own part of those two.
    pub members: Vec<(u64, Total, f64)>,
}

/// A sampled node that is joined to two members or more.
struct Third {
    joined: u64,
    /// Its own bit, if it is a member.
    itself: u64,
    is_heavy: bool,
    /// What a pair of its edges counts for, and that less the variance that it takes away.
    weight: f64,
    certainty: f64,
}

/// The sampled common neighbours of two members.
#[derive(Clone, Copy, Default)]
struct Common {
    seen: u32,
    count: f64,
    squares: f64,
}

impl CoreTriangles {
    /// `heavy` are the rising keys of nodes of high degree. As third nodes they are too few, and each is in too many
    /// triangles, for the node sample. They are left to the colours. `has_more` says that the list may be cut short.
    pub(super) fn count(
        core: &Core,
        nodes: &NodeSample,
        edges: &ColourSample,
        heavy: &[u64],
        has_more: bool,
    ) -> Self {
        let edge_weight = edges.floor().edge_weight();
        if edges.floor().level == 0 {
            return Self::default();
        }
        let mut core = core.clone();
        core.resize(core.members.len());
        let members = &core.members[..];
        let thirds = thirds(members, nodes, heavy);
        let mut common = vec![vec![Common::default(); members.len()]; members.len()];
        for Third { joined, weight, .. } in &thirds {
            for (a, b) in each_bit(*joined).flat_map(|a| each_bit(joined & below(a)).map(move |b| (a, b))) {
                let Common { seen, count, squares } = &mut common[a][b];
                (*seen, *count, *squares) = (*seen + 1, *count + weight, *squares + weight * weight);
            }
        }

        // The edges among the first few members are counted here, for as many members as saves most variance.
        let gain = |size: usize| {
            let total = count_by_thirds(members, &thirds, size, None);
            let linked = (0..size).flat_map(|a| each_bit(members[a].links & below(a)).map(move |b| (a, b)));
            // One more heavy node could be joined to every member.
            let missed = f64::from(has_more) * linked.clone().count() as f64 / nodes.chance();
            let pairs: f64 =
                linked.map(|(a, b)| common[a][b]).map(|it| it.count * it.count - it.squares).sum();
            let by_colours = pairs * (edge_weight - 1.0) + total.value * (edge_weight * edge_weight - 1.0);
            let is_sound =
                total.value > 0.0 && total.value * total.value >= LEAST_OBSERVATIONS * total.variance;
            (if is_sound { by_colours - ADVANTAGE * (total.variance + missed * missed) } else { 0.0 }, size)
        };
        let sizes = [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64].map(|size| members.len().min(size));
        let (_, size) = sizes
            .map(gain)
            .into_iter()
            .fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best });

        let is_counted = |a: usize, b: usize| a.max(b) < size && members[a].links >> b & 1 == 1;
        let is_known = |a: usize, b: usize| {
            let (a, b) = (&members[a], &members[b]);
            a.is_original && b.is_original
        };
        // An edge that may be there, and whose triangles neither sample counts.
        let is_hidden = |a: usize, b: usize| {
            a != b
                && !is_counted(a, b)
                && !edges.admits(members[a].key, members[b].key)
                && (members[a].links >> b & 1 == 1 || !is_known(a, b))
        };
        let unseen = |only: Option<usize>| {
            let pairs = (0..members.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
            let pairs =
                pairs.filter(|&(a, b)| only.is_none_or(|only| only == a || only == b) && is_hidden(a, b));
            // One member has too few pairs for the colours to stand for the small ones.
            let least = if only.is_some() { 1 } else { LEAST_COMMON };
            let crowded = pairs.map(|(a, b)| common[a][b]).filter(|it| it.seen >= least);
            let (sum, squares, most) = crowded.fold((0.0, 0.0, 0.0), |(sum, squares, most), it| {
                (sum + it.count, squares + it.squares, it.count.max(most))
            });
            // If there were many such edges, the colours would hold a few, and their variance would show it.
            (sum + 2.0 * f64::sqrt(squares)).min(Total::default().interval(most * edge_weight).high)
        };
        let own = |only: Option<usize>| {
            let mut total = count_by_thirds(members, &thirds, size, only);
            let [closed, open] = count_within(members, size, only, is_known);
            total.value += closed;
            (total, unseen(only) + open * if only.is_some() { 1.0 } else { 1.0 - nodes.chance() })
        };

        let pairs = (0..size).flat_map(|a| (0..size).map(move |b| (a, b))).filter(|&(a, b)| is_counted(a, b));
        let pairs = pairs.map(|(a, b)| [a, b].map(|at| edges.fingerprint(members[at].key)));
        let mut counted: Vec<_> = pairs.filter(|[u, v]| u > v).collect();
        counted.sort_unstable();
        let (total, unseen) = own(None);
        let members = members
            .iter()
            .enumerate()
            .map(|(at, member)| (member.key, own(Some(at))))
            .map(|(key, (total, unseen))| (key, total, unseen));
        let outside =
            heavy.iter().filter(|&&key| size > 0 && core.members[..size].iter().all(|it| it.key != key));
        let mut kept_thirds: Vec<_> = outside.map(|&key| edges.fingerprint(key)).collect();
        kept_thirds.dedup();
        Self { left_out: LeftOut { edges: counted, kept_thirds }, total, unseen, members: members.collect() }
    }
}

/// The first `size` members.
fn below(size: usize) -> u64 {
    !u64::MAX.unbounded_shl(size as u32)
}

fn thirds(members: &[Member], nodes: &NodeSample, heavy: &[u64]) -> Vec<Third> {
    let heavy: BTreeSet<_> = heavy.iter().map(|&key| sample_key(key)).collect();
    let bits = |is_it: &dyn Fn(&Member) -> bool| {
        members.iter().rev().fold(0, |bits, member| bits << 1 | u64::from(is_it(member)))
    };
    let thirds = nodes.iter().filter(|node| node.held() >= 2).filter_map(|node| {
        let joined =
            Some(bits(&|member| node.holds(member.key))).filter(|joined| joined.count_ones() >= 2)?;
        let (itself, chance) = (bits(&|member| sample_key(member.key) == node.key), node.chance());
        let certainty = if chance == 1.0 { nodes.chance() } else { 0.0 };
        Some(Third {
            joined,
            itself,
            is_heavy: heavy.contains(&node.key),
            weight: 1.0 / (nodes.chance() * chance * chance),
            certainty,
        })
    });
    thirds.collect()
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
        let value = triangles * third.weight;
        total = Total {
            value: total.value + value,
            variance: total.variance + value * value * (1.0 - third.certainty),
        };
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
