//! A sample of nodes by their hashes, each with a capped sample of its neighbours. Like the colour sample it is a set.
//!
//! It gives the nodes and the low degrees where the degree sketch can't, and the common neighbours of hubs.

use std::{borrow::Cow, mem};

use super::pending::{Change, Pending, least_room};
use crate::{
    graph::{Edge, NodeId, Total},
    sampler::{
        hash::{KEY_BITS, mix, node_key},
        stored_form::stored_form,
    },
};

/// A node with more neighbours keeps those of lowest hash.
pub(super) const MOST_NEIGHBOURS: usize = 32;
pub(super) const NEIGHBOUR_BITS: u32 = 24;

const NODE_BYTES: usize = 8;
const NEIGHBOUR_BYTES: usize = 3;

/// The nodes of an exact graph are summed by so many bits of their keys.
const COST_BITS: u32 = 10;

/// The share of the nodes halves in so many levels, and that of a node's neighbours in so many.
pub(super) const NODE_OCTAVE: u16 = 32;
const NEIGHBOUR_OCTAVE: u16 = 4;
pub(super) const TOP_LEVEL: u16 = 32 * NODE_OCTAVE;
pub(super) const TOP_NEIGHBOUR_LEVEL: u8 = 100;

#[derive(Clone)]
pub(super) struct NodeSample {
    limit: usize,
    level: u16,
    /// A node is held if the top 32 bits of its key are below this.
    threshold: u64,
    /// By rising key. Below the key are a byte for the level of its neighbours, and one for their number.
    nodes: Vec<u64>,
    /// Each node's in turn, as rising hashes.
    neighbours: Vec<[u8; 3]>,
    pending: Pending,
}

pub(super) struct SampledNode<'a> {
    pub key: u64,
    level: u8,
    neighbours: &'a [[u8; 3]],
}

/// 2^`bits` at level 0, and half as much with each `octave` levels.
fn threshold(bits: u32, level: u16, octave: u16) -> u64 {
    let share = libm::exp2(-f64::from(level % octave) / f64::from(octave));
    (((share * 65_536.0).round() as u64) << (bits - 16)).unbounded_shr((level / octave).into())
}

pub(super) fn node_threshold(level: u16) -> u64 {
    threshold(32, level, NODE_OCTAVE)
}

pub(super) fn neighbour_threshold(level: u8) -> u64 {
    threshold(NEIGHBOUR_BITS, level.into(), NEIGHBOUR_OCTAVE)
}

/// A shuffle of a node's id that owes nothing to its colour. Its top 32 bits follow from any fingerprint.
#[inline]
pub(super) fn sample_key(id: NodeId) -> u64 {
    let round = |bits: u32, factor: u32| (bits ^ bits >> 16).wrapping_mul(factor);
    let top = round(round(round((id >> 32) as u32, 0x9e37_79b1), 0x85eb_ca6b), 0xc2b2_ae35);
    node_key(u64::from(top) << 32 | id & u64::from(u32::MAX))
}

/// It differs for each node that has the neighbour, so that they choose independently.
#[inline]
pub(super) fn neighbour_hash(key: u64, neighbour: NodeId) -> u32 {
    (mix(key.wrapping_add(node_key(neighbour).rotate_left(KEY_BITS))) >> (64 - NEIGHBOUR_BITS)) as u32
}

fn unpacked(&[a, b, c]: &[u8; 3]) -> u32 {
    u32::from_be_bytes([0, a, b, c])
}

impl SampledNode<'_> {
    /// The chance that each of its neighbours is held.
    pub(super) fn chance(&self) -> f64 {
        neighbour_threshold(self.level).max(1) as f64 / f64::from(1 << NEIGHBOUR_BITS)
    }

    pub(super) fn held(&self) -> usize {
        self.neighbours.len()
    }

    /// Tells whether a node is one of its held neighbours. A bit for each of those spares most others the search.
    pub(super) fn holds(&self) -> impl Fn(NodeId) -> bool {
        let mut filter = [0u64; 16];
        self.neighbours
            .iter()
            .map(unpacked)
            .for_each(|hash| filter[hash as usize / 64 % 16] |= 1 << (hash % 64));
        move |neighbour| {
            let hash = neighbour_hash(self.key, neighbour);
            filter[hash as usize / 64 % 16] >> (hash % 64) & 1 == 1
                && self.neighbours.binary_search_by_key(&hash, unpacked).is_ok()
        }
    }

    pub(super) fn degree(&self) -> Total {
        let (weight, held) = (1.0 / self.chance(), self.held() as f64);
        Total { value: held * weight, variance: held * weight * (weight - 1.0) }
    }

    /// One that has reached the cap counts as full, so that the cost never falls as edges come.
    fn cost(&self) -> usize {
        NODE_BYTES + NEIGHBOUR_BYTES * if self.level > 0 { MOST_NEIGHBOURS } else { self.held() }
    }
}

impl NodeSample {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            limit,
            level: 0,
            threshold: 1 << 32,
            nodes: Vec::new(),
            neighbours: Vec::new(),
            pending: Pending::new(limit),
        }
    }

    /// One whose threshold stays at `level`.
    pub(super) fn unbounded(level: u16) -> Self {
        Self { level, threshold: node_threshold(level), ..Self::new(usize::MAX) }
    }

    /// Pending changes have all the memory that the nodes leave.
    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.limit
    }

    pub(super) fn level(&self) -> u16 {
        self.level
    }

    /// Goes straight to a level that these nodes, with their degrees, will surely bring it to. That spares passes.
    pub(super) fn expect(&mut self, nodes: impl Iterator<Item = (NodeId, usize)>) {
        let mut costs = vec![0; 1 << COST_BITS];
        for (id, degree) in nodes {
            let neighbours = degree.min(MOST_NEIGHBOURS);
            costs[(sample_key(id) >> (64 - COST_BITS)) as usize] += NODE_BYTES + NEIGHBOUR_BYTES * neighbours;
        }
        let mut sums = costs.iter().scan(0, |sum, cost| {
            *sum += cost;
            Some(*sum)
        });
        // The room for pending changes is margin enough for the few hashes that coincide.
        if let Some(full) = sums.position(|sum| sum > self.limit) {
            let end = (full as u64 + 1) << (32 - COST_BITS);
            self.raise_to(
                (0..TOP_LEVEL).take_while(|&level| node_threshold(level) >= end).last().unwrap_or(0),
            );
        }
    }

    pub(super) fn raise_to(&mut self, level: u16) {
        let level = level.min(TOP_LEVEL + 1);
        if level > self.level {
            self.level = level;
            self.find_threshold();
            self.flush();
        }
    }

    /// The chance that a node is held.
    pub(super) fn chance(&self) -> f64 {
        self.threshold.max(1) as f64 / (1u64 << 32) as f64
    }

    #[inline]
    pub(super) fn admits(&self, key: u64) -> bool {
        key >> 32 < self.threshold
    }

    #[inline]
    pub(super) fn change(&mut self, edge: &Edge, is_removal: bool) {
        for (node, neighbour) in [(edge.source.id, edge.target.id), (edge.target.id, edge.source.id)] {
            self.change_one_end(node, neighbour, is_removal);
        }
    }

    /// Adds up to `MOST` edges, with no branch on whether each end is held.
    #[inline]
    pub(super) fn add_all<const MOST: usize>(&mut self, edges: &[Edge]) {
        let (mut held, mut len) = ([[0; 2]; MOST], 0);
        for (at, Edge { source, target }) in (0u16..).zip(edges) {
            for (side, id) in [(0, source.id), (1, target.id)] {
                held.as_flattened_mut()[len % (2 * MOST)] = 2 * at + side;
                len += usize::from(self.admits(sample_key(id)));
            }
        }
        for &end in &held.as_flattened()[..len] {
            let (Edge { source, target }, side) = (&edges[usize::from(end / 2)], usize::from(end % 2));
            let ids = [source.id, target.id];
            self.change_one_end(ids[side], ids[1 - side], false);
        }
    }

    #[inline]
    pub(super) fn change_one_end(&mut self, node: NodeId, neighbour: NodeId, is_removal: bool) {
        if self.admits(sample_key(node)) {
            self.push(sample_key(node), neighbour, is_removal);
        }
    }

    #[inline(never)]
    fn push(&mut self, key: u64, neighbour: NodeId, is_removal: bool) {
        let hash = u64::from(neighbour_hash(key, neighbour)) << (64 - NEIGHBOUR_BITS);
        if self.pending.push(Change::new([key, hash], is_removal), None) {
            self.flush();
        }
    }

    pub(super) fn flush(&mut self) {
        self.settle();
        self.make_room();
    }

    fn settle(&mut self) {
        let pending = mem::take(&mut self.pending);
        self.apply(&pending.changes().unwrap_or_default().list);
    }

    fn apply(&mut self, changes: &[Change]) {
        let changes = changes.chunk_by(|a, b| a.keys()[0] == b.keys()[0]).map(|own| (own[0].keys()[0], own));
        self.rewrite(changes, |own, _, hashes| {
            for change in own {
                let hash = (change.keys()[1] >> (64 - NEIGHBOUR_BITS)) as u32;
                match hashes.binary_search(&hash) {
                    Ok(at) if change.is_removal() => _ = hashes.remove(at),
                    // They come in order, and no more than the cap can stay.
                    Err(at) if !change.is_removal() && at <= MOST_NEIGHBOURS => hashes.insert(at, hash),
                    _ => {}
                }
            }
        });
    }

    /// Lets `change` alter the level and the neighbours of each node in `others`, which come by rising key. Then cuts
    /// those to the cap, and the nodes to the limit.
    fn rewrite<T>(
        &mut self,
        others: impl Iterator<Item = (u64, T)>,
        change: impl Fn(T, &mut u8, &mut Vec<u32>),
    ) {
        let (nodes, neighbours) = (mem::take(&mut self.nodes), mem::take(&mut self.neighbours));
        let (mut old, mut hashes) = (Self::walk(&nodes, &neighbours).peekable(), Vec::new());
        self.nodes.reserve_exact(nodes.len() + nodes.len() / 4);
        self.neighbours.reserve_exact(neighbours.len() + neighbours.len() / 4);
        for (key, other) in others {
            while let Some(node) = old.next_if(|node| node.key < key) {
                self.append(node.key, node.level, node.neighbours.iter().copied());
            }
            let node = old.next_if(|node| node.key == key);
            let mut level = node.as_ref().map_or(0, |node| node.level);
            hashes.clear();
            hashes.extend(node.iter().flat_map(|node| node.neighbours).map(unpacked));
            change(other, &mut level, &mut hashes);
            self.append_capped(key, level, &hashes);
        }
        old.for_each(|node| self.append(node.key, node.level, node.neighbours.iter().copied()));
        self.cut();
    }

    /// Adds a node behind the others, with as many of its rising `hashes` as its level and the cap allow.
    pub(super) fn append_capped(&mut self, key: u64, mut level: u8, hashes: &[u32]) {
        let held = |level: u8| {
            let threshold = neighbour_threshold(level);
            hashes.partition_point(|&hash| u64::from(hash) < threshold)
        };
        let mut count = if level == 0 { hashes.len() } else { held(level) };
        while count > MOST_NEIGHBOURS {
            level += 1;
            count = held(level);
        }
        // One that was cut may still have neighbours, though none is held.
        if count > 0 || level > 0 {
            self.append(
                key,
                level,
                hashes[..count].iter().map(|hash| [16, 8, 0].map(|shift| (hash >> shift) as u8)),
            );
        }
    }

    fn append(&mut self, key: u64, level: u8, neighbours: impl ExactSizeIterator<Item = [u8; 3]>) {
        self.nodes.push(key | u64::from(level) << 8 | neighbours.len() as u64);
        self.neighbours.extend(neighbours);
    }

    /// Lowers the threshold until it shuts out the first node that doesn't fit.
    fn cut(&mut self) {
        let mut costs = self.iter().scan(0, |sum, node| {
            *sum += node.cost();
            Some((*sum, node.key))
        });
        let beyond = costs.find(|&(sum, _)| sum > self.limit - least_room(self.limit));
        drop(costs);
        while beyond.is_some_and(|(_, key)| self.admits(key)) && self.level <= TOP_LEVEL {
            self.level += 1;
            self.find_threshold();
        }
        self.nodes.truncate(self.nodes.partition_point(|&key| self.admits(key)));
        self.neighbours.truncate(self.iter().map(|node| node.held()).sum());
    }

    fn make_room(&mut self) {
        self.nodes.shrink_to_fit();
        self.neighbours.shrink_to_fit();
        self.pending = Pending::new(self.most_room());
    }

    fn most_room(&self) -> usize {
        self.limit.saturating_sub(NODE_BYTES * self.nodes.len() + NEIGHBOUR_BYTES * self.neighbours.len())
    }

    /// The sample with no changes pending. The original stays as it is.
    pub(super) fn settled(&self) -> Cow<'_, Self> {
        if self.pending.is_empty() {
            return Cow::Borrowed(self);
        }
        let mut copy = self.clone();
        copy.settle();
        Cow::Owned(copy)
    }

    /// A settled sample of this node alone, which is empty unless the node is held.
    pub(super) fn only(&self, id: NodeId) -> Self {
        let (key, mut sample) = (sample_key(id), Self::unbounded(self.level));
        if self.admits(key) {
            if let Some(node) = self.iter().find(|node| node.key == key) {
                sample.append(key, node.level, node.neighbours.iter().copied());
            }
            sample.apply(&self.pending.changes_where(|keys| keys[0] == key).unwrap_or_default().list);
        }
        sample
    }

    pub(super) fn resize(&mut self, limit: usize) {
        self.limit = limit;
        self.flush();
    }

    pub(super) fn merge(&mut self, other: &Self) {
        let other = other.settled();
        self.settle();
        self.level = self.level.max(other.level);
        self.find_threshold();
        self.rewrite(other.iter().map(|node| (node.key, node)), |node, level, hashes| {
            *level = node.level.max(*level);
            hashes.extend(node.neighbours.iter().map(unpacked));
            hashes.sort_unstable();
            hashes.dedup();
        });
        self.make_room();
    }

    /// It sees no pending changes.
    pub(super) fn iter(&self) -> impl Iterator<Item = SampledNode<'_>> + Clone {
        Self::walk(&self.nodes, &self.neighbours)
    }

    fn walk<'a>(
        nodes: &'a [u64],
        neighbours: &'a [[u8; 3]],
    ) -> impl Iterator<Item = SampledNode<'a>> + Clone {
        nodes.iter().scan(neighbours, |rest, &node| {
            let neighbours = rest.split_off(..usize::from(node as u8))?;
            Some(SampledNode { key: node_key(node), level: (node >> 8) as u8, neighbours })
        })
    }

    /// How many of its nodes have a held neighbour, and a key whose top `bits` are those of `key`.
    pub(super) fn count_matches(&self, key: u64, bits: u32) -> usize {
        let rest = &self.nodes[self.nodes.partition_point(|&node| node < key)..];
        rest.iter()
            .take_while(|&&node| (node ^ key).leading_zeros() >= bits)
            .filter(|&&node| node as u8 > 0)
            .count()
    }

    pub(super) fn is_valid(&self, most_bytes: usize) -> bool {
        let is_sound = |node: SampledNode| {
            node.held() <= MOST_NEIGHBOURS
                && node.level <= TOP_NEIGHBOUR_LEVEL
                && node.neighbours.is_sorted_by(|a, b| a < b)
        };
        self.limit <= most_bytes
            && self.level <= TOP_LEVEL + 1
            && self.pending.bytes() <= self.most_room()
            && self.pending.changes().is_some()
            && self.nodes.is_sorted_by(|&a, &b| node_key(a) < node_key(b))
            && self.iter().map(is_sound).filter(|&is_sound| is_sound).count() == self.nodes.len()
    }

    fn find_threshold(&mut self) {
        self.threshold = node_threshold(self.level);
    }
}

stored_form! {
    struct NodeSample {
        limit: usize,
        level: u16,
        #[serde(skip)]
        threshold: u64,
        nodes: Vec<u64>,
        neighbours: Vec<[u8; 3]>,
        pending: Pending,
    } then find_threshold
}
