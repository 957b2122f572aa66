//! The edges of a sample that is read only at its end, in a plain list that is packed once.
//!
//! The sample is a set, so only its last floor matters. When the list is full, the floor passes those that are sure to be
//! too low, which takes no sorting. It may lag behind that of a packed sample, but is never ahead.
//!
//! The figures are those that packing on the way gives, with one exception: under `distinct`, a repeat goes
//! unnoticed if the floor passes its edge before the list is sorted.
//!
//! It serves a file without windows, where the colour sample has from 512 KiB to 16 MiB. There is none with
//! names, deletions, several samplers or a loaded sampler, nor in the service or the library. The list takes
//! three to seven times the sample's bytes, but at most 26 MiB more.

use std::{iter::successors, ops::RangeInclusive};

use super::{
    ColourSample,
    floor::{Floor, TOP_LEVEL},
    near_edges, pack,
    pair::{self, Pair},
    undercount::Undercount,
};
use crate::graph::Edge;

/// The passes over a smaller sample take little time.
const LEAST_SCALE: usize = 512 << 10;

/// The list takes so many times the sample's bytes: the first, unless the graph is dense and packs well.
const GROWTH: RangeInclusive<usize> = 3..=7;
/// It never takes more than so many bytes beyond the sample's.
const MOST_EXTRA_BYTES: usize = 26 << 20;

/// For the first guess at a floor.
const USUAL_EDGE_BYTES: usize = 5;

/// A floor is tried only if it is expected to be too low by this factor.
const MARGIN: f64 = 1.015;

pub(super) struct Backlog {
    /// It has the limit, the floor and the count of repeats, but no edges.
    sample: ColourSample,
    /// The floor holds them all. They may repeat.
    pairs: Vec<Pair>,
    /// How many it takes now, and how many it could.
    room: usize,
    most_room: usize,
    /// About how many of them a full sample has.
    fitting: f64,
}

impl Backlog {
    /// A sample with longer fingerprints is also too large for the scratch memory.
    pub(super) fn suits(sample: &ColourSample) -> bool {
        !sample.keeps_names && sample.bits <= Pair::BITS && sample.limit.scale() >= LEAST_SCALE
    }

    /// For an empty sample that it [`suits`](Self::suits).
    pub(super) fn new(sample: ColourSample) -> Self {
        let scale = sample.limit.scale();
        let [room, most_room] = [GROWTH.start(), GROWTH.end()]
            .map(|growth| (growth * scale).min(scale + MOST_EXTRA_BYTES) / size_of::<Pair>());
        let fitting = sample.limit.edges.min(sample.limit.bytes / USUAL_EDGE_BYTES) as f64;
        // Growing could make a copy, while memory that is never written is never resident.
        Self { sample, pairs: Vec::with_capacity(most_room), room, most_room, fitting }
    }

    /// Takes up to `MOST` edges. If it has no more room, and had best be packed, it returns those that are left.
    #[inline]
    pub(super) fn add<'a, 'b, const MOST: usize>(
        &mut self,
        mut rest: &'a [Edge<'b>],
    ) -> Option<&'a [Edge<'b>]> {
        while !rest.is_empty() {
            // So it is full at the same edge, however they are batched.
            let edges;
            (edges, rest) = rest.split_at(rest.len().min(self.room - self.pairs.len()));
            let (floor, mut places, start) = (self.sample.floor, [0; MOST], self.pairs.len());
            let near = near_edges(floor, edges, &mut places);
            self.pairs.resize(start + near.len(), Pair::default());
            let len = near.fold(start, |len, Edge { source, target }| {
                let [u, v] = [source.id, target.id].map(|id| self.sample.fingerprint(id));
                self.pairs[len] = Pair::new([u.max(v), u.min(v)]);
                len + usize::from(floor.holds_unpredictably(u, v) & (u != v))
            });
            self.pairs.truncate(len);
            if len == self.room && !self.make_room() {
                return Some(rest);
            }
        }
        None
    }

    /// Returns whether enough is free to pay for the next time.
    #[inline(never)]
    fn make_room(&mut self) -> bool {
        self.thin();
        self.room = (self.pairs.len() / 5 * 7).clamp(self.room, self.most_room);
        self.pairs.len() <= self.room - self.room / 8
    }

    /// Passes nearly all the floors that are sure to be too low, and drops the repeats if they are many.
    fn thin(&mut self) {
        let (before, mut too_high, mut has_many_repeats) = (self.sample.floor, TOP_LEVEL, false);
        let highest = |lowest: Option<Floor>, too_high: u16, weight: f64| {
            let floors = successors(lowest, |floor| floor.raised(1));
            floors.take_while(|floor| floor.level < too_high && floor.edge_weight() * MARGIN < weight).last()
        };
        let weight = before.edge_weight() * self.pairs.len() as f64 / self.fitting;
        let mut next = highest(Some(before), too_high, weight).or(Some(before));
        while let Some(tried) = next {
            let count = Undercount::new(&self.sample, tried, &self.pairs);
            (self.fitting, has_many_repeats) = (count.edges / count.fullness, count.has_many_repeats);
            let lowest = if let Some(floor) = tried.raised(1).filter(|_| count.fullness > 1.0) {
                self.sample.floor = floor;
                // A level or two more are not worth another count.
                floor.raised(2)
            } else {
                too_high = tried.level;
                Some(self.sample.floor)
            };
            next = highest(lowest, too_high, tried.edge_weight() * count.fullness);
        }
        if self.sample.floor != before {
            pair::keep_held(&mut self.pairs, self.sample.floor);
        }
        if has_many_repeats {
            self.sample.repeats += pair::deduplicate(&mut self.pairs, self.sample.limit.block_depth()) as u64;
        }
    }

    /// The sample that the same edges would have given one by one, with no changes pending.
    pub(super) fn pack(mut self) -> ColourSample {
        self.thin();
        let mut sample = self.sample;
        sample.repeats += pack::fill(&mut sample.blocks, sample.floor, self.pairs) as u64;
        sample.flush();
        sample
    }
}

#[cfg(test)]
mod tests {
    use super::{super::Limit, *};
    use crate::{graph::Node, sampler::hash::mix, stored};

    #[test]
    fn a_list_that_runs_out_of_room_hands_over_every_edge() {
        let limit =
            Limit { bytes: LEAST_SCALE, edges: usize::MAX, scratch: usize::MAX, expects_removals: false };
        let node = |number: u64| Node { id: mix(number), name: "" };
        let edges: Vec<_> =
            (0..800).flat_map(|u| (0..u).map(move |v| Edge { source: node(u), target: node(v) })).collect();
        let mut plain = ColourSample::new(limit, false);
        let mut backlog = Backlog::new(plain.clone());
        backlog.most_room = backlog.room;
        let mut batches = edges.chunks(100);
        let rest =
            batches.find_map(|batch| backlog.add::<100>(batch)).expect("a dense sample has more edges");
        let mut bulk = backlog.pack();
        rest.iter().chain(batches.flatten()).for_each(|edge| _ = bulk.add(edge));
        edges.iter().for_each(|edge| _ = plain.add(edge));
        bulk.flush();
        plain.flush();
        assert!(plain.floor.level > 0 && stored::encode(&bulk) == stored::encode(&plain));
    }
}
