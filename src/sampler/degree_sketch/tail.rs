//! The tail of the degree distribution: a table of the nodes of highest degree.
//!
//! Nodes outside the table share small counters, under conservative update (Estan and Varghese,
//! 2002). One whose counters pass the least degree in its group of the table takes that place, and
//! has a count of its own from then on.

use std::hint::select_unpredictable;

use crate::{
    graph::NodeId,
    prefetch::prefetch,
    sampler::{
        hash::{GOLDEN, bucket_of},
        rounding::round_stochastically,
        store::matching_bytes,
    },
};

const MAX_SCALE: u8 = 64;

const WAYS: usize = 7;
const TAG_LOW_BITS: u64 = 0x01_0101_0101_0101;

/// A group and its fingerprint.
const GROUP_BYTES: usize = 64;
const _: () = assert!(size_of::<([HeavyHitter; WAYS], u64)>() <= GROUP_BYTES);

/// The table's part of the memory. The counters have the rest.
const TABLE_SHARE: f64 = 0.45;
/// The part of the mean counter that is taken for noise.
const NOISE_SHARE: f64 = 0.8;
/// A degree is believed if it is this many times the noise.
const CLEARANCE: f64 = 1.5;

#[derive(Clone)]
pub(in crate::sampler) struct Tail {
    pub(super) groups: Vec<[HeavyHitter; WAYS]>,
    pub(super) counters: Vec<u8>,
    /// A counter counts in units of 2^scale.
    pub(super) scale: u8,
    pub(super) counter_sum: u64,
    /// For each group, a byte of each key, and then a level that its least degree is not below.
    /// With a level that the noise is not below, they spare most nodes a look at the table.
    pub(super) fingerprints: Vec<u64>,
    pub(super) least_noise: u8,
}

/// An empty entry has degree 0.
#[derive(Clone, Copy, Default)]
pub(super) struct HeavyHitter {
    pub(super) key: u32,
    pub(super) degree: f32,
}

/// A node's places in a tail, which hold until that is resized.
#[derive(Clone, Copy, Default)]
pub(in crate::sampler) struct TailPosition {
    key: u32,
    group: u32,
    cells: [u32; 2],
}

impl Tail {
    pub(in crate::sampler) fn new(bytes: usize) -> Self {
        let groups = ((bytes as f64 * TABLE_SHARE) as usize / GROUP_BYTES).max(1);
        Self {
            groups: vec![Default::default(); groups],
            counters: vec![0; bytes.saturating_sub(groups * GROUP_BYTES).max(WAYS)],
            scale: 0,
            counter_sum: 0,
            fingerprints: vec![0; groups],
            least_noise: 0,
        }
    }

    pub(in crate::sampler) fn bytes(&self) -> usize {
        self.groups.len() * GROUP_BYTES + self.counters.len()
    }

    pub(in crate::sampler) fn clear(&mut self) {
        self.groups.fill(Default::default());
        self.counters.fill(0);
        self.scale = 0;
        self.rebuild();
    }

    /// Finds a node's places, and starts to fetch them.
    #[inline(always)]
    pub(in crate::sampler) fn locate(&self, id: NodeId) -> TailPosition {
        let (key, group, cells) = (key(id), self.group(key(id)), self.cells(key(id)));
        prefetch(&self.fingerprints, group);
        prefetch(&self.counters, cells[0]);
        prefetch(&self.counters, cells[1]);
        TailPosition { key, group: group as u32, cells: [cells[0] as u32, cells[1] as u32] }
    }

    /// Fetches the entry that is likely the node's, once its fingerprint has come.
    #[inline(always)]
    pub(in crate::sampler) fn prefetch_entry(&self, TailPosition { key, group, .. }: TailPosition) {
        let matches = matching_bytes(self.fingerprints[group as usize], tag(key), TAG_LOW_BITS);
        let entry = group as usize * WAYS + matches.trailing_zeros() as usize / 8;
        prefetch(self.groups.as_flattened(), select_unpredictable(matches == 0, 0, entry));
    }

    /// Adds to a node's degree. Returns the degree if that is news, or else 0: news is an entry into
    /// the table, and after it each few percent of growth.
    #[inline(always)]
    pub(in crate::sampler) fn add(
        &mut self,
        TailPosition { key, group, cells }: TailPosition,
        edges: f64,
        dither: u32,
    ) -> f32 {
        let (at, [a, b]) = (group as usize, [cells[0] as usize, cells[1] as usize]);
        let fingerprint = self.fingerprints[at];
        if let Some(way) = self.way(key, at, fingerprint) {
            let degree = &mut self.groups[at][way].degree;
            let before = std::mem::replace(degree, round_stochastically(f64::from(*degree) + edges, dither));
            return f32::from_bits(
                degree.to_bits() * u32::from((before.to_bits() ^ degree.to_bits()) >> 19 != 0),
            );
        }
        let level = self.counters[a].min(self.counters[b]);
        // A tie wins no place, but a level of 0 may be that of an empty one.
        if (u64::from(level.saturating_sub(self.least_noise)) > fingerprint >> 56 || fingerprint >> 56 == 0)
            && let Some(degree) = self.promote(key, level, edges)
        {
            return degree;
        }
        let step = match self.scale {
            0 if edges == 1.0 => 1,
            scale => {
                let step = ((edges * 65_536.0) as i64 as u64 >> scale.min(63)).min(u32::MAX.into());
                (step + u64::from(dither >> 16)) >> 16
            }
        };
        self.raise([a, b], u64::from(level) + step);
        0.0
    }

    /// The degree of a node whose counters are at `level`, if that wins it a place in the table.
    #[inline(never)]
    fn promote(&mut self, key: u32, level: u8, edges: f64) -> Option<f32> {
        let degree = ((f64::from(level) * self.unit() - self.noise()).max(0.0) + edges) as f32;
        // One edge is no reason to swap two nodes, least of all one that the gate has magnified.
        self.try_replace_least(key, degree, (2.0 * edges) as f32 - 1.0).then_some(degree)
    }

    /// Enters a node whose degree so far is known.
    pub(in crate::sampler) fn start(&mut self, id: NodeId, degree: f32) {
        let least = (self.fingerprints[self.group(key(id))] >> 56) as f64 * self.unit();
        if (least > 0.0 && f64::from(degree) <= least) || !self.try_replace_least(key(id), degree, 0.0) {
            self.raise(self.cells(key(id)), (f64::from(degree) / self.unit()) as u64);
        }
    }

    /// Gives the node the place of its group's least, if its degree is higher by `margin` or the place is empty.
    fn try_replace_least(&mut self, key: u32, degree: f32, margin: f32) -> bool {
        let at = self.group(key);
        let least = least(&self.groups[at]);
        let least_degree = self.groups[at][least].degree;
        let wins = degree > if least_degree > 0.0 { least_degree + margin } else { 0.0 };
        if wins {
            let demoted = std::mem::replace(&mut self.groups[at][least], HeavyHitter { key, degree });
            if demoted.degree > 0.0 {
                let level = (f64::from(demoted.degree) + self.noise()) / self.unit();
                self.raise(self.cells(demoted.key), level as u64);
            }
        }
        self.fingerprints[at] = self.fingerprint(&self.groups[at]);
        self.least_noise = (self.noise() / self.unit()) as u8;
        wins
    }

    #[inline(always)]
    fn raise(&mut self, [a, b]: [usize; 2], level: u64) {
        let level = u8::try_from(level).unwrap_or_else(|_| self.rescale(level));
        let counters = &mut self.counters[..];
        let mut raise = |cell: usize| {
            let raised = counters[cell].max(level);
            u64::from(raised) - u64::from(std::mem::replace(&mut counters[cell], raised))
        };
        self.counter_sum += raise(a) + raise(b);
    }

    /// Widens the unit until a counter can hold `level`, and returns that in the new unit.
    #[cold]
    #[inline(never)]
    fn rescale(&mut self, mut level: u64) -> u8 {
        while level > 255 && self.scale < MAX_SCALE {
            self.halve_counters();
            level /= 2;
        }
        level as u8
    }

    fn halve_counters(&mut self) {
        // Odd levels round up and down in turn.
        self.counters
            .iter_mut()
            .enumerate()
            .for_each(|(at, level)| *level = *level / 2 + (*level & at as u8 & 1));
        self.scale += 1;
        self.rebuild();
    }

    /// Works out all that is not stored.
    pub(in crate::sampler) fn rebuild(&mut self) {
        self.groups.shrink_to_fit();
        self.counter_sum = self.counters.iter().map(|&level| u64::from(level)).sum();
        self.fingerprints = self.groups.iter().map(|group| self.fingerprint(group)).collect();
        self.least_noise = 0;
    }

    fn fingerprint(&self, group: &[HeavyHitter; WAYS]) -> u64 {
        let level = (f64::from(group[least(group)].degree) / self.unit()) as u8;
        group.iter().rev().fold(level.into(), |fingerprint, entry| fingerprint << 8 | tag(entry.key))
    }

    #[inline]
    fn unit(&self) -> f64 {
        power_of_two(self.scale.into())
    }

    /// About how much of a node's counters is due to other nodes.
    pub(in crate::sampler) fn noise(&self) -> f64 {
        NOISE_SHARE * self.unit() * self.counter_sum as f64 / self.counters.len() as f64
    }

    /// 0 for a node outside the table.
    pub(in crate::sampler) fn degree(&self, id: NodeId) -> f32 {
        let at = self.group(key(id));
        self.way(key(id), at, self.fingerprints[at]).map_or(0.0, |way| self.groups[at][way].degree)
    }

    /// All that was added for a node, and what others have added to its counters. Also returns their unit.
    pub(super) fn most(&self, id: NodeId) -> (f64, f64) {
        let level = self.cells(key(id)).map(|cell| self.counters[cell]).into_iter().min().unwrap_or(0);
        let own = Some(self.degree(id))
            .filter(|&degree| degree > 0.0)
            .map_or(0.0, |it| f64::from(it) + self.noise());
        (own.max(f64::from(level) * self.unit()), self.unit())
    }

    /// The table's degrees, each with the top half of its node's id.
    pub(super) fn degrees(&self) -> impl Iterator<Item = (u32, f32)> + Clone {
        self.groups.iter().flatten().map(|entry| (entry.key, entry.degree))
    }

    /// About the most that any node of the table has from counters that others raised. That takes two high ones.
    pub(super) fn most_inherited(&self) -> f64 {
        let mut levels = [0; 256];
        self.counters.iter().for_each(|&level| levels[usize::from(level)] += 1);
        let (rare, mut above) = (self.counters.len() / (4 * WAYS * self.groups.len()).isqrt().max(1), 0);
        let level = levels.iter().rposition(|count| {
            above += count;
            above > rare
        });
        (level.unwrap_or(0) as f64 * self.unit() - self.noise()).max(0.0)
    }

    /// A degree above this stands clear of the noise.
    pub(in crate::sampler) fn noise_floor(&self) -> f32 {
        (CLEARANCE * self.noise()) as f32
    }

    #[inline(always)]
    fn way(&self, key: u32, at: usize, fingerprint: u64) -> Option<usize> {
        let mut matches = matching_bytes(fingerprint, tag(key), TAG_LOW_BITS);
        while matches != 0 {
            let way = matches.trailing_zeros() as usize / 8;
            if self.groups[at][way].key == key {
                return Some(way);
            }
            matches &= matches - 1;
        }
        None
    }

    #[inline]
    fn group(&self, key: u32) -> usize {
        bucket_of(u64::from(key) << 32, self.fingerprints.len())
    }

    #[inline]
    fn cells(&self, key: u32) -> [usize; 2] {
        let hash = u64::from(key).wrapping_mul(GOLDEN);
        [bucket_of(hash, self.counters.len()), bucket_of(hash << 32, self.counters.len())]
    }

    pub(in crate::sampler) fn resize(&mut self, bytes: usize) {
        let mut resized = Self { scale: self.scale, ..Self::new(bytes) };
        let (old, new) = (self.counters.len(), resized.counters.len());
        for (at, level) in resized.counters.iter_mut().enumerate() {
            let covered = &self.counters[at * old / new..((at + 1) * old).div_ceil(new)];
            *level = covered.iter().copied().max().unwrap_or(0);
        }
        resized.rebuild();
        self.groups
            .iter()
            .flatten()
            .for_each(|entry| resized.start(u64::from(entry.key) << 32, entry.degree));
        *self = resized;
    }

    pub(in crate::sampler) fn is_valid(&self) -> bool {
        !self.groups.is_empty()
            && !self.counters.is_empty()
            && self.scale <= MAX_SCALE
            && self.degrees().all(|(_, degree)| (0.0..1e30).contains(&degree))
    }
}

fn least(group: &[HeavyHitter; WAYS]) -> usize {
    (0..WAYS).min_by_key(|&way| group[way].degree.to_bits()).unwrap_or(0)
}

#[inline]
pub(super) fn key(id: NodeId) -> u32 {
    (id >> 32) as u32
}

#[inline]
fn tag(key: u32) -> u64 {
    u64::from(key as u8)
}

#[inline]
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}
