//! The sampled nodes that are joined to several members of the core. They see the shapes among hubs whatever the colours.

use std::collections::BTreeSet;

use super::{
    colour::ColourSample,
    core::{Core, Member, each_bit},
    node_sample::{NodeSample, SampledNode, sample_key},
};
use crate::{graph::Total, sampler::cycles::Tier};

/// The node sample is used only if its count is as good as one of so many equal observations, and has this many times
/// less variance than the colours'. Choosing by the count itself then adds next to no bias.
const LEAST_OBSERVATIONS: f64 = 25.0;
const ADVANTAGE: f64 = 2.0;

/// Two hubs that so many sampled nodes are joined to are taken to have many common neighbours.
pub(super) const LEAST_COMMON: u32 = 3;

pub(super) struct Thirds {
    /// By falling degree.
    pub members: Vec<Member>,
    /// By rising key.
    pub nodes: Vec<Third>,
    /// The rising keys of nodes of high degree. They are too few, and each is in too many shapes, for the node sample. So
    /// they are left to the colours.
    pub heavy: Vec<u64>,
    /// The chance that a node is sampled.
    pub chance: f64,
}

/// A sampled node that is joined to two members or more.
pub(super) struct Third {
    pub key: u64,
    pub joined: u64,
    /// Its own bit, if it is a member.
    pub itself: u64,
    pub is_heavy: bool,
    /// What a pair of its edges counts for, and that less the variance that it takes away.
    pub weight: f64,
    certainty: f64,
}

/// The sampled common neighbours of two members.
#[derive(Clone, Copy, Default)]
pub(super) struct Common {
    pub seen: u32,
    pub count: f64,
    pub squares: f64,
}

impl Third {
    /// Whether it is neither heavy nor one of the first `size` members.
    pub(super) fn is_light(&self, size: usize) -> bool {
        !self.is_heavy && self.itself & below(size) == 0
    }

    /// What it stands for, if it is in so many shapes.
    pub(super) fn total(&self, shapes: f64) -> Total {
        let value = shapes * self.weight;
        Total { value, variance: value * value * (1.0 - self.certainty) }
    }
}

impl Common {
    pub(super) fn add(&mut self, weight: f64) {
        *self =
            Self { seen: self.seen + 1, count: self.count + weight, squares: self.squares + weight * weight };
    }

    /// Their ordered pairs.
    pub(super) fn pairs(self) -> f64 {
        self.count * self.count - self.squares
    }
}

impl Thirds {
    pub(super) fn new(core: &Core, nodes: &NodeSample, heavy: Vec<u64>) -> Self {
        let mut core = core.clone();
        core.resize(core.members.len());
        let heavy_keys: BTreeSet<_> = heavy.iter().map(|&key| sample_key(key)).collect();
        let mut all = Self { members: core.members, nodes: Vec::new(), heavy, chance: nodes.chance() };
        let thirds = nodes.iter().filter(|node| node.held() >= 2).filter_map(|node| {
            let (joined, chance) =
                (Some(all.joined(&node)).filter(|it| it.count_ones() >= 2)?, node.chance());
            Some(Third {
                key: node.key,
                joined,
                itself: all.bits(|member| sample_key(member.key) == node.key),
                is_heavy: heavy_keys.contains(&node.key),
                weight: 1.0 / (nodes.chance() * chance * chance),
                certainty: if chance == 1.0 { nodes.chance() } else { 0.0 },
            })
        });
        all.nodes = thirds.collect();
        all
    }

    pub(super) fn bits(&self, is_it: impl Fn(&Member) -> bool) -> u64 {
        self.members.iter().rev().fold(0, |bits, member| bits << 1 | u64::from(is_it(member)))
    }

    /// The members among a node's sampled neighbours.
    pub(super) fn joined(&self, node: &SampledNode) -> u64 {
        let holds = node.holds();
        self.bits(|member| holds(member.key))
    }

    /// For each two of the first `size` members, the higher place first, of the nodes that `counts` takes.
    pub(super) fn common(&self, size: usize, counts: impl Fn(&Third) -> bool) -> Vec<Vec<Common>> {
        let mut common = vec![vec![Common::default(); size]; size];
        for third in self.nodes.iter().filter(|third| counts(third)) {
            pairs_of(third.joined & below(size)).for_each(|(a, b)| common[a][b].add(third.weight));
        }
        common
    }

    /// How many of the first members should have their shapes counted here. For a number of them, `weigh` gives that
    /// count, what else its variance should allow for, and the variance that the colours would have.
    pub(super) fn best_size(&self, weigh: impl Fn(usize) -> (Total, f64, f64)) -> usize {
        let gain = |size: usize| {
            let (Total { value, variance }, missed, by_colours) = weigh(size);
            let is_sound = value > 0.0 && value * value >= LEAST_OBSERVATIONS * variance;
            (if is_sound { by_colours - ADVANTAGE * (variance + missed) } else { 0.0 }, size)
        };
        let mut sizes =
            [2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64].map(|size| self.members.len().min(size)).to_vec();
        sizes.dedup();
        sizes.into_iter().map(gain).fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best }).1
    }

    /// Whether the core has seen every edge between these two.
    pub(super) fn is_known(&self, a: usize, b: usize) -> bool {
        self.members[a].is_original && self.members[b].is_original
    }

    /// The tier of each fingerprint, where the first `size` members are the core.
    pub(super) fn tiers(&self, size: usize, edges: &ColourSample) -> impl Fn(u64) -> Tier {
        let heavy = self.heavy.iter().filter(|_| size > 0).map(|&key| (key, Tier::Heavy));
        let all = self.members[..size].iter().map(|member| (member.key, Tier::Core)).chain(heavy);
        let mut tiers: Vec<_> = all.map(|(key, tier)| (edges.fingerprint(key), tier)).collect();
        tiers.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(b.1.cmp(&a.1)));
        tiers.dedup_by_key(|tier| tier.0);
        move |node| tiers.binary_search_by_key(&node, |tier| tier.0).map_or(Tier::Light, |at| tiers[at].1)
    }
}

/// The first `size` members.
pub(super) fn below(size: usize) -> u64 {
    !u64::MAX.unbounded_shl(size as u32)
}

/// Each two of these members, the higher place first.
pub(super) fn pairs_of(members: u64) -> impl Iterator<Item = (usize, usize)> + Clone {
    each_bit(members).flat_map(move |a| each_bit(members & below(a)).map(move |b| (a, b)))
}

/// What an interval must allow for, given the shapes on each pair of hubs that neither sample counts.
pub(super) fn hidden(pairs: impl Iterator<Item = Total>, edge_weight: f64) -> f64 {
    let (sum, most) = pairs.fold((Total::default(), 0.0), |(sum, most), it| (sum + it, it.value.max(most)));
    // If there were many such pairs, the colours would hold a few, and their variance would show it.
    (sum.value + 2.0 * sum.variance.sqrt()).min(Total::default().interval(most * edge_weight).high)
}
