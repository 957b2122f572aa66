//! From the pairs that share neighbours to the groups.

use std::cmp::Reverse;

use hashbrown::HashSet;

use super::{
    DenseSet,
    chance::{Chance, is_rare_within},
    core::{Core, LEAST_LINKS, NewEdges},
    peel::Peeling,
};
use crate::{alerts::settings::AlertSettings, graph::Adjacency};

/// A search may look at so many neighbours, and so many more for each edge of the core.
const LOOKS: usize = 2_000_000;
const LOOKS_PER_EDGE: usize = 200;

/// A block must be denser than a ring by this much, since it has fewer pairs to fill.
const BLOCK_MARGIN: f64 = 0.1;

/// All sets of nodes here are in rising order, and so by rising degree.
pub(super) struct Search<'a> {
    graph: &'a Adjacency,
    /// By node, its number in the span's graph.
    numbers: &'a [u32],
    is_fresh: &'a [bool],
    new_edges: &'a NewEdges<'a>,
    chance: Chance<'a>,
    settings: &'a AlertSettings,
    /// By node. All are 0 between two uses.
    counts: Vec<u32>,
    looks: usize,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        Core { graph, nodes, is_fresh }: &'a Core,
        new_edges: &'a NewEdges<'a>,
        settings: &'a AlertSettings,
    ) -> Self {
        Self {
            graph,
            numbers: nodes,
            is_fresh,
            new_edges,
            chance: Chance::new(new_edges.graph),
            settings,
            counts: vec![0; graph.nodes()],
            looks: 0,
        }
    }

    /// Returns the groups, and whether there was too much to search it all.
    pub(super) fn run(mut self) -> (Vec<DenseSet>, bool) {
        let most_looks = LOOKS + LOOKS_PER_EDGE * self.graph.edges();
        let (seeds, is_cut_short) = self.seeds(most_looks);
        let (mut groups, mut is_grouped) = (Vec::new(), vec![false; self.graph.nodes()]);
        let mut tried = HashSet::new();
        self.looks = 0;
        for pair in seeds {
            if self.looks > most_looks {
                return (groups, true);
            }
            if pair.iter().all(|&node| is_grouped[node as usize]) {
                continue;
            }
            let shared = self.joined_to(&pair, 2, false);
            let first = self.joined_to(&shared, shared.len().div_ceil(3).max(LEAST_LINKS), true);
            if first.len() < LEAST_LINKS || !tried.insert(first.clone()) {
                continue;
            }
            let second = self.joined_to(&first, first.len().div_ceil(2).max(LEAST_LINKS), true);
            if self.is_old_cluster(&first, second.len()) || self.is_old_cluster(&second, first.len()) {
                continue;
            }
            let first = self.joined_to(&second, second.len().div_ceil(3).max(LEAST_LINKS), true);
            if let Some(group) = self.ring(&first, &second).or_else(|| self.block(&first, &second)) {
                group.nodes.iter().for_each(|&node| is_grouped[node as usize] = true);
                groups.push(group);
            }
        }
        (groups, is_cut_short)
    }

    /// The pairs that share more neighbours than chance would give them, and one of them by a new edge. Those that
    /// share most of their neighbours come first, since pairs of hubs are many and seldom a group.
    ///
    /// Each cycle of four is met from its node of highest degree, which bounds the work (Chiba and Nishizeki, 1985).
    fn seeds(&mut self, most_looks: usize) -> (Vec<[u32; 2]>, bool) {
        let (graph, mut seeds, mut met) = (self.graph, Vec::new(), Vec::new());
        let mut fresh_for = vec![u32::MAX; graph.nodes()];
        let mut tops = 0..graph.nodes() as u32;
        while self.looks <= most_looks
            && let Some(top) = tops.next()
        {
            let below = |node| graph.neighbours(node).iter().copied().take_while(move |&other| other < top);
            for middle in below(top) {
                for other in below(middle) {
                    self.count(other, &mut met);
                    if self.is_fresh[middle as usize]
                        && (self.is_fresh[top as usize] || self.is_fresh[other as usize])
                    {
                        fresh_for[other as usize] = top;
                    }
                }
            }
            for other in met.drain(..) {
                let shared = std::mem::take(&mut self.counts[other as usize]) as usize;
                if shared >= LEAST_LINKS && fresh_for[other as usize] == top {
                    seeds.extend(self.rank([other, top], shared).map(|rank| (rank, [other, top])));
                }
            }
            // A seed takes memory too.
            self.looks = self.looks.max(64 * seeds.len());
        }
        seeds.sort_unstable();
        (seeds.into_iter().map(|seed| seed.1).collect(), !tops.is_empty())
    }

    /// Whether a few nodes that have many `neighbours` in common knew each other before, and are busy besides. Newcomers
    /// to such a node often join its old neighbours too.
    fn is_old_cluster(&self, few: &[u32], neighbours: usize) -> bool {
        let numbers = Vec::from_iter(few.iter().map(|&node| self.numbers[node as usize]));
        neighbours > 2 * few.len()
            && numbers.iter().any(|&node| self.chance.degree(node) > neighbours)
            && self.new_edges.known_pairs(&numbers) >= Some(few.len() / 2)
    }

    /// `None` for a pair that is not worth growing.
    fn rank(&self, pair: [u32; 2], shared: usize) -> Option<(bool, Reverse<usize>)> {
        let [low, high] = pair.map(|node| (self.graph.degree(node) - shared) as f64);
        let (expected, found) = (low * high / self.graph.nodes() as f64, shared as f64);
        let is_loose = low > 3.0 * found;
        let least = if is_loose { expected + 5.0 * expected.sqrt() } else { 0.0 };
        // Old neighbours gain the same newcomers, and a new group has other pairs.
        let is_old = || self.new_edges.was_joined(pair.map(|node| self.numbers[node as usize]));
        (found >= least.max(2.0 * expected) && !is_old()).then_some((is_loose, Reverse(shared)))
    }

    #[inline]
    fn count(&mut self, node: u32, met: &mut Vec<u32>) {
        if self.counts[node as usize] == 0 {
            met.push(node);
        }
        self.counts[node as usize] += 1;
        self.looks += 1;
    }

    /// The nodes that are joined to at least `least` of `set`. With `or_in`, being in it counts as one.
    fn joined_to(&mut self, set: &[u32], least: usize, or_in: bool) -> Vec<u32> {
        // Each is joined to one of those of lowest degree, so a hub's neighbours need not be gone through.
        let (low, high) = set.split_at((set.len() + 1).saturating_sub(least.max(1)));
        let (graph, mut met) = (self.graph, Vec::new());
        let around = |node: u32| graph.neighbours(node).iter().copied().chain(or_in.then_some(node));
        low.iter().flat_map(|&node| around(node)).for_each(|other| self.count(other, &mut met));
        for &node in high {
            self.looks += graph.degree(node).min(8 * met.len());
            if graph.degree(node) <= 8 * met.len() {
                around(node).for_each(|other| {
                    self.counts[other as usize] += u32::from(self.counts[other as usize] > 0)
                });
            } else {
                let is_joined = |other: &&u32| {
                    graph.neighbours(node).binary_search(other).is_ok() || (or_in && **other == node)
                };
                met.iter().filter(is_joined).for_each(|&other| self.counts[other as usize] += 1);
            }
        }
        met.retain(|&node| std::mem::take(&mut self.counts[node as usize]) as usize >= least);
        met.sort_unstable();
        met
    }

    /// The edges among `nodes`, by their places in it.
    fn edges_among(&mut self, nodes: &[u32]) -> Vec<(u32, u32)> {
        let mut edges = Vec::new();
        (1..).zip(nodes).for_each(|(place, &node)| self.counts[node as usize] = place);
        for (at, &node) in (0..).zip(nodes) {
            // Even a hub has few neighbours of higher degree.
            let higher = self.graph.neighbours(node).iter().rev().take_while(|&&other| other > node);
            let places = higher.map(|&other| self.counts[other as usize]).inspect(|_| self.looks += 1);
            edges.extend(places.filter(|&place| place > 0).map(|place| (at, place - 1)));
        }
        nodes.iter().for_each(|&node| self.counts[node as usize] = 0);
        // Peeling costs more than looking.
        self.looks += 8 * edges.len();
        edges
    }

    fn ring(&mut self, first: &[u32], second: &[u32]) -> Option<DenseSet> {
        let (nodes, least) = (union(first, second), self.settings.group_size as usize);
        let edges = Some(&nodes).filter(|nodes| nodes.len() >= least).map(|nodes| self.edges_among(nodes))?;
        let least_edges = Some(self.settings.group_edges()).filter(|&least| edges.len() >= least)?;
        let mut left = Peeling::new(vec![false; nodes.len()], &edges);
        let pairs = loop {
            let size = Some(left.sizes()[0]).filter(|&size| size >= least && left.edges >= least_edges)?;
            let pairs = size * (size - 1) / 2;
            if left.edges as f64 >= self.settings.group_density * pairs as f64 {
                break pairs;
            }
            left.remove_least(0);
        };
        let mut members = self.unless_chance(&left, &nodes, pairs)?;
        let dense = members.len();
        // It is told as soon as a part of it is dense, when the other members have fewer of their edges.
        for _ in 0..3 {
            members = union(&members, &self.close_to(&members, 4));
        }
        self.stands_out(&members, dense, left.edges, pairs).then_some(DenseSet { nodes: members, few: None })
    }

    fn block(&mut self, first: &[u32], second: &[u32]) -> Option<DenseSet> {
        // A node that is in both goes with the smaller side, as a shop that is joined to the other shops.
        let (few, many) = if first.len() <= second.len() { (first, second) } else { (second, first) };
        let (nodes, least) = (union(few, many), self.settings.group_size as usize);
        let least_edges = self.settings.group_edges();
        let is_many: Vec<_> = nodes.iter().map(|node| few.binary_search(node).is_err()).collect();
        if nodes.len() < least || few.len() * (nodes.len() - few.len()) < least_edges {
            return None;
        }
        let mut edges = self.edges_among(&nodes);
        edges.retain(|&(u, v)| is_many[u as usize] != is_many[v as usize]);
        let mut left = Peeling::new(is_many, &edges);
        let pairs = loop {
            let [a, b] = left.sizes();
            if a.min(b) < LEAST_LINKS || a + b < least || left.edges < least_edges {
                return None;
            }
            let links = [0, 1].map(|side| left.least_links(side));
            let density = (self.settings.group_density + BLOCK_MARGIN).min(1.0);
            match links.iter().position(|&links| links < LEAST_LINKS) {
                Some(side) => left.remove_least(side),
                None if left.edges as f64 >= density * (a * b) as f64 => break a * b,
                // The one with the least share of the other side.
                None => left.remove_least(usize::from(links[1] * b <= links[0] * a)),
            }
        };
        let members = self.unless_chance(&left, &nodes, pairs)?;
        let (mut few, mut many): (Vec<_>, Vec<_>) =
            members.iter().partition(|node| few.binary_search(node).is_ok());
        for _ in 0..2 {
            many = union(&many, &without(self.close_to(&few, 3), &few));
            few = union(&few, &without(self.close_to(&many, 3), &many));
        }
        let nodes = union(&few, &many);
        let stands_out = self.stands_out(&nodes, members.len(), left.edges, pairs);
        stands_out.then_some(DenseSet { nodes, few: Some(if few.len() <= many.len() { few } else { many }) })
    }

    /// Whether a group, of which so many nodes are `dense`, is more than the densest part of a loose community. How often
    /// its members share a neighbour outside it shows how large that community is.
    fn stands_out(&mut self, members: &[u32], dense: usize, edges: usize, pairs: usize) -> bool {
        // Hubs share neighbours with everyone.
        let (graph, mut met) = (self.graph, Vec::new());
        let most = 2 * graph.degree(members[members.len() / 2]);
        let quiet = &members[..members.partition_point(|&node| graph.degree(node) <= most)];
        let outside = quiet
            .iter()
            .flat_map(|&node| graph.neighbours(node))
            .filter(|node| members.binary_search(node).is_err());
        outside.for_each(|&node| self.count(node, &mut met));
        let counts = met.into_iter().map(|node| f64::from(std::mem::take(&mut self.counts[node as usize])));
        let (links, shared) =
            counts.fold((0.0, 0.0), |sums, count| (sums.0 + count, sums.1 + count * (count - 1.0)));
        let degree = links / quiet.len() as f64;
        let community = links * (links - degree) / shared;
        degree < LEAST_LINKS as f64
            || shared < members.len() as f64
            || is_rare_within(community, degree / community, dense, edges, pairs)
    }

    fn unless_chance(&self, left: &Peeling, nodes: &[u32], pairs: usize) -> Option<Vec<u32>> {
        let (places, edges) = left.left();
        let members: Vec<_> = places.into_iter().map(|at| nodes[at as usize]).collect();
        let numbers: Vec<_> = members.iter().map(|&node| self.numbers[node as usize]).collect();
        self.chance.is_rare(&numbers, &edges, pairs).then_some(members)
    }

    /// The nodes that are joined to at least one in `share` of `set`. A very busy one must be joined to half.
    fn close_to(&mut self, set: &[u32], share: usize) -> Vec<u32> {
        let least = set.len().div_ceil(share).max(LEAST_LINKS);
        let (mut close, closest) = (
            self.joined_to(set, least, false),
            self.joined_to(set, set.len().div_ceil(2).max(least + 1), false),
        );
        close.retain(|&node| {
            self.chance.degree(self.numbers[node as usize]) <= 8 * least
                || closest.binary_search(&node).is_ok()
        });
        close
    }
}

fn union(first: &[u32], second: &[u32]) -> Vec<u32> {
    let mut all = [first, second].concat();
    all.sort_unstable();
    all.dedup();
    all
}

fn without(mut nodes: Vec<u32>, others: &[u32]) -> Vec<u32> {
    nodes.retain(|node| others.binary_search(node).is_err());
    nodes
}
