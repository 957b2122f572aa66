//! The tail of the degree distribution: a table of the nodes of highest degree.
//!
//! Nodes outside the table share small counters, under conservative update (Estan and Varghese,
//! 2002). One whose counters pass the least degree in its group of the table takes that place, and
//! has a count of its own from then on.

use serde::{Deserialize, Serialize};

use crate::{
    graph::NodeId,
    sampler::{
        chance::{GOLDEN, narrow, place},
        store::prefetch,
    },
    stored,
};

const WAYS: usize = 8;

/// The table's part of the memory. The counters have the rest.
const TABLE_SHARE: f64 = 0.45;
/// The part of the mean counter that is taken for noise.
const NOISE_SHARE: f64 = 0.8;
/// A degree is believed if it is this many times the noise.
const CLEARANCE: f64 = 1.5;

#[derive(Serialize, Deserialize)]
pub(super) struct Tail {
    groups: Vec<Group>,
    #[serde(with = "stored::bytes")]
    counters: Vec<u8>,
    counter_sum: u64,
    /// A counter counts in units of 2^scale.
    scale: u8,
}

/// One cache line. An empty way has degree 0.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[repr(align(64))]
struct Group {
    keys: [u32; WAYS],
    degrees: [f32; WAYS],
}

impl Group {
    #[inline]
    fn way(&self, key: u32) -> Option<usize> {
        let matches = (0..WAYS).fold(0u32, |matches, way| matches | u32::from(self.keys[way] == key) << way);
        (matches != 0).then(|| matches.trailing_zeros() as usize % WAYS)
    }

    #[inline]
    fn least(&self) -> f32 {
        let lesser = |a: f32, b: f32| if a < b { a } else { b };
        let [a, b, c, d] = std::array::from_fn(|way| lesser(self.degrees[way], self.degrees[way + WAYS / 2]));
        lesser(lesser(a, c), lesser(b, d))
    }
}

impl Tail {
    pub(super) fn new(bytes: usize) -> Self {
        let groups = ((bytes as f64 * TABLE_SHARE) as usize / size_of::<Group>()).max(1);
        let counters = bytes.saturating_sub(groups * size_of::<Group>()).max(WAYS);
        Self { groups: vec![Group::default(); groups], counters: vec![0; counters], counter_sum: 0, scale: 0 }
    }

    pub(super) fn bytes(&self) -> usize {
        self.groups.len() * size_of::<Group>() + self.counters.len()
    }

    /// Adds to a node's degree. Returns the degree if the node is in the table, or else 0.
    #[inline]
    pub(super) fn add(&mut self, id: NodeId, edges: f64, dither: u32) -> f32 {
        let (key, at) = (key(id), self.group(key(id)));
        let group = &mut self.groups[at];
        if let Some(way) = group.way(key) {
            group.degrees[way] = narrow(f64::from(group.degrees[way]) + edges, dither);
            return group.degrees[way];
        }
        let (least, unit) = (group.least(), self.unit());
        let [a, b] = self.cells(key);
        let level = self.counters[a].min(self.counters[b]);
        let degree = (f64::from(level) * unit - self.noise()).max(0.0) + edges;
        if degree as f32 > least {
            self.promote(key, degree as f32);
            return degree as f32;
        }
        self.raise(key, f64::from(level) + edges / unit + f64::from(dither) / (1u64 << 32) as f64);
        0.0
    }

    /// Enters a node whose degree so far is known exactly.
    pub(super) fn start(&mut self, id: NodeId, degree: f32) {
        self.settle(key(id), degree);
    }

    fn settle(&mut self, key: u32, degree: f32) {
        if degree > self.groups[self.group(key)].least() {
            self.promote(key, degree);
        } else {
            self.raise(key, f64::from(degree) / self.unit());
        }
    }

    #[inline(never)]
    fn promote(&mut self, key: u32, degree: f32) {
        let at = self.group(key);
        let group = &mut self.groups[at];
        let way = group.degrees.iter().position(|&degree| degree == group.least()).unwrap_or(0);
        let demoted = std::mem::replace(&mut group.keys[way], key);
        let its_degree = std::mem::replace(&mut group.degrees[way], degree);
        if its_degree > 0.0 {
            self.raise(demoted, (f64::from(its_degree) + self.noise()) / self.unit());
        }
    }

    #[inline]
    fn raise(&mut self, key: u32, mut level: f64) {
        while level >= 256.0 && self.scale < 64 {
            self.halve_counters();
            level /= 2.0;
        }
        for cell in self.cells(key) {
            let raised = self.counters[cell].max(level as u8);
            self.counter_sum += u64::from(raised - self.counters[cell]);
            self.counters[cell] = raised;
        }
    }

    #[cold]
    fn halve_counters(&mut self) {
        self.counters
            .iter_mut()
            .enumerate()
            .for_each(|(at, level)| *level = *level / 2 + (*level & at as u8 & 1));
        self.counter_sum = self.sum_counters();
        self.scale += 1;
    }

    fn sum_counters(&self) -> u64 {
        self.counters.iter().map(|&level| u64::from(level)).sum()
    }

    #[inline]
    fn unit(&self) -> f64 {
        f64::from_bits(1f64.to_bits() + (u64::from(self.scale) << 52))
    }

    /// About how much of a node's counters is due to other nodes.
    #[inline]
    fn noise(&self) -> f64 {
        NOISE_SHARE * self.unit() * self.counter_sum as i64 as f64 / self.counters.len() as i64 as f64
    }

    /// 0 for a node outside the table.
    pub(super) fn degree(&self, id: NodeId) -> f32 {
        let group = &self.groups[self.group(key(id))];
        group.way(key(id)).map_or(0.0, |way| group.degrees[way])
    }

    /// The degrees in the table that stand clear of the noise.
    pub(super) fn clear_degrees(&self) -> impl Iterator<Item = f32> {
        let bar = self.clear_from();
        self.groups.iter().flat_map(|group| group.degrees).filter(move |&degree| degree > bar)
    }

    pub(super) fn clear_from(&self) -> f32 {
        (CLEARANCE * self.noise()) as f32
    }

    #[inline]
    pub(super) fn prefetch(&self, id: NodeId) {
        prefetch(&self.groups, self.group(key(id)));
        self.cells(key(id)).into_iter().for_each(|cell| prefetch(&self.counters, cell));
    }

    #[inline]
    fn group(&self, key: u32) -> usize {
        place(u64::from(key) << 32, self.groups.len())
    }

    #[inline]
    fn cells(&self, key: u32) -> [usize; 2] {
        let hash = u64::from(key).wrapping_mul(GOLDEN);
        [hash, hash << 32].map(|hash| place(hash, self.counters.len()))
    }

    pub(super) fn resize(&mut self, bytes: usize) {
        let mut resized = Self { scale: self.scale, ..Self::new(bytes) };
        let (old, new) = (self.counters.len(), resized.counters.len());
        for (at, level) in resized.counters.iter_mut().enumerate() {
            let covered = &self.counters[at * old / new..((at + 1) * old).div_ceil(new)];
            *level = covered.iter().copied().max().unwrap_or(0);
        }
        resized.counter_sum = resized.sum_counters();
        for group in &self.groups {
            group.keys.iter().zip(group.degrees).for_each(|(&key, degree)| resized.settle(key, degree));
        }
        *self = resized;
    }

    pub(super) fn is_sound(&self) -> bool {
        !self.groups.is_empty()
            && !self.counters.is_empty()
            && self.scale <= 64
            && self.counter_sum == self.sum_counters()
            && self.groups.iter().flat_map(|group| group.degrees).all(|degree| (0.0..1e30).contains(&degree))
    }
}

#[inline]
fn key(id: NodeId) -> u32 {
    (id >> 32) as u32
}
