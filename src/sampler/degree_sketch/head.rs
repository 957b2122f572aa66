//! The head of the degree distribution: a uniform sample of nodes, each counted from its first edge.
//!
//! Each bucket keeps the nodes of lowest rank, a rank being a hash. Its threshold only falls, so a node
//! that is in the sample has always been.

use crate::{
    graph::{NodeId, Total},
    prefetch::prefetch,
    sampler::rounding::round_stochastically,
};

const WAYS: usize = 15;
const MAX_BUCKETS: usize = 1 << 14;
const EMPTY: u32 = u32::MAX;

/// A bucket and its threshold.
const BUCKET_BYTES: usize = 188;
const _: () = assert!(size_of::<Bucket>() + size_of::<u32>() <= BUCKET_BYTES);

/// An entry is the top 16 bits of its node's id, a flag, and 47 bits for the degree. These are a
/// bitmap of hashed edges, which no repeat changes; or, with the flag, a count.
pub(super) const BITMAP_BITS: u32 = 47;
const COUNTING: u64 = 1 << BITMAP_BITS;
const PLACE: u64 = !0 << (BITMAP_BITS + 1);

/// A fuller bitmap would miss more new edges than the gate does.
const BITMAP_FULL: u32 = 33;

/// The degree for each number of bits. Each was set with a known chance, and counts for its inverse.
const BITMAP_DEGREES: [f64; BITMAP_BITS as usize + 1] = {
    let (mut degrees, mut set) = ([0.0; BITMAP_BITS as usize + 1], 0);
    while set < BITMAP_BITS as usize {
        degrees[set + 1] = degrees[set] + BITMAP_BITS as f64 / (BITMAP_BITS as usize - set) as f64;
        set += 1;
    }
    degrees
};

#[derive(Clone)]
pub(super) struct Head {
    /// Apart from the buckets, since most nodes get no further.
    pub(super) thresholds: Vec<u32>,
    pub(super) buckets: Vec<Bucket>,
    /// Each node is counted as it first gets under a threshold, at the inverse of that chance.
    pub count: Total,
}

#[derive(Clone)]
pub(super) struct Bucket {
    pub(super) ranks: [u32; WAYS],
    pub(super) entries: [u64; WAYS],
}

pub(super) struct HeadNode {
    /// Without its last 16 bits, which no part uses.
    pub id: NodeId,
    pub degree: f64,
    /// While its bitmap counts it, the edges that it surely has.
    pub bits: Option<u32>,
    pub inverse_probability: f64,
}

/// A sampled node's degree.
pub(super) struct DegreeCounter<'a>(&'a mut u64);

impl Head {
    pub(super) const MAX_BYTES: usize = MAX_BUCKETS * BUCKET_BYTES;

    pub(super) fn new(bytes: usize) -> Self {
        let buckets = (bytes / BUCKET_BYTES).clamp(1, MAX_BUCKETS);
        Self {
            thresholds: vec![EMPTY; buckets],
            buckets: vec![Bucket { ranks: [EMPTY; WAYS], entries: [0; WAYS] }; buckets],
            count: Total::default(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.buckets.len() * BUCKET_BYTES
    }

    /// Whether the node is in the sample, or would enter it.
    #[inline]
    pub(super) fn admits(&self, id: NodeId) -> bool {
        rank(id) < self.thresholds[self.bucket(id)]
    }

    #[inline]
    pub(super) fn prefetch(&self, id: NodeId) {
        let bucket = &self.buckets[self.bucket(id)];
        prefetch(&bucket.ranks, 0);
        [0, WAYS / 2, WAYS - 1].into_iter().for_each(|way| prefetch(&bucket.entries, way));
    }

    /// `None` for a node outside the sample.
    #[inline]
    pub(super) fn degree(&mut self, id: NodeId) -> Option<DegreeCounter<'_>> {
        if self.admits(id) { self.enter(self.bucket(id), id).map(DegreeCounter) } else { None }
    }

    fn enter(&mut self, at: usize, id: NodeId) -> Option<&mut u64> {
        let (Bucket { ranks, entries }, rank) = (&mut self.buckets[at], rank(id));
        if let Some(way) = ranks.iter().position(|&held| held == rank) {
            return Some(&mut entries[way]);
        }
        self.count.count(inverse_probability(self.thresholds[at]));
        let (way, &highest) = ranks.iter().enumerate().max_by_key(|&(_, &rank)| rank)?;
        self.thresholds[at] = self.thresholds[at].min(highest.max(rank));
        (rank < highest).then(|| {
            (ranks[way], entries[way]) = (rank, id & PLACE);
            &mut entries[way]
        })
    }

    #[inline]
    fn bucket(&self, id: NodeId) -> usize {
        ((id >> 48) as usize * self.thresholds.len()) >> 16
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = HeadNode> + Clone {
        self.entries().map(|(id, entry, threshold)| HeadNode {
            id,
            degree: degree(entry),
            bits: (entry & COUNTING == 0).then(|| (entry & !PLACE).count_ones()),
            inverse_probability: inverse_probability(threshold),
        })
    }

    /// How many nodes the next one that enters stands for, on average.
    pub(super) fn weight(&self) -> f64 {
        let admitted: u64 = self.thresholds.iter().map(|&threshold| u64::from(threshold)).sum();
        self.thresholds.len() as f64 * f64::from(EMPTY) / admitted.max(1) as f64
    }

    pub(super) fn has_every_node(&self) -> bool {
        self.thresholds.iter().all(|&threshold| threshold == EMPTY)
    }

    fn entries(&self) -> impl Iterator<Item = (NodeId, u64, u32)> + Clone {
        self.buckets.iter().zip(&self.thresholds).flat_map(|(bucket, &threshold)| {
            let held = bucket.ranks.iter().zip(&bucket.entries).filter(move |&(&rank, _)| rank < threshold);
            held.map(move |(&rank, &entry)| {
                (entry & PLACE | u64::from(rank.rotate_right(16)) << 16, entry, threshold)
            })
        })
    }

    pub(super) fn resize(&mut self, bytes: usize) {
        let mut resized = Self::new(bytes);
        // A new bucket knows only the nodes below every threshold that its places had.
        let (old, new) = (self.thresholds.len(), resized.thresholds.len());
        for (at, threshold) in resized.thresholds.iter_mut().enumerate() {
            *threshold = self.thresholds[at * old / new..((at + 1) * old).div_ceil(new)]
                .iter()
                .copied()
                .min()
                .unwrap_or(0);
        }
        for (id, entry, _) in self.entries() {
            if let Some(degree) = resized.degree(id) {
                *degree.0 = entry;
            }
        }
        *self = Self { count: self.count, ..resized };
    }

    pub(super) fn is_valid(&self) -> bool {
        (1..=MAX_BUCKETS).contains(&self.thresholds.len())
            && self.thresholds.len() == self.buckets.len()
            && self.nodes().all(|node| node.degree.is_finite())
    }
}

fn inverse_probability(threshold: u32) -> f64 {
    f64::from(EMPTY) / f64::from(threshold)
}

/// The 32 bits after the place, low half first, since the other parts place a node by the high half.
#[inline]
fn rank(id: NodeId) -> u32 {
    ((id >> 16) as u32).rotate_left(16)
}

impl DegreeCounter<'_> {
    /// Takes an edge that may be a repeat. `weight` is what the gate made of it, or 0.
    #[inline]
    pub(super) fn observe(self, edge_hash: u64, weight: f64, dither: u32) {
        if *self.0 & COUNTING != 0 {
            return self.add(weight, dither);
        }
        *self.0 |= 1 << (((edge_hash >> 16 & 0xffff) * u64::from(BITMAP_BITS)) >> 16);
        if (*self.0 & !PLACE).count_ones() >= BITMAP_FULL {
            self.add(0.0, dither);
        }
    }

    /// Adds edges that are known to be new. From here on the node is counted, without a bitmap.
    #[inline]
    pub(super) fn add(self, edges: f64, dither: u32) {
        *self.0 = *self.0 & PLACE
            | COUNTING
            | u64::from(round_stochastically(degree(*self.0) + edges, dither).to_bits());
    }

    /// Takes all of a node's edges so far.
    pub(super) fn start(self, edge_hashes: impl ExactSizeIterator<Item = u64>, distinct: bool) {
        if distinct || edge_hashes.len() >= BITMAP_FULL as usize {
            self.add(edge_hashes.len() as f64, 0);
        } else {
            edge_hashes.for_each(|hash| DegreeCounter(self.0).observe(hash, 1.0, 0));
        }
    }
}

#[inline]
fn degree(entry: u64) -> f64 {
    if entry & COUNTING != 0 {
        return f32::from_bits(entry as u32).into();
    }
    BITMAP_DEGREES[(entry & !PLACE).count_ones() as usize]
}
