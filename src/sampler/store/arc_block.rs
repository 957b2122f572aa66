//! A pass over all arcs, some hundreds at a time.
//!
//! Most rows of a sample are one or two arcs long, so a loop for each row would spend its time on
//! mispredicted branches. A block says whose each arc is, and the loop over it has none.

use std::ops::Range;

use super::{GraphStore, NodeRecord, Payload};

pub(super) const BLOCK_ARCS: usize = 256;

pub(super) struct ArcBlock {
    pub arcs: Range<usize>,
    /// The nodes whose rows start among those arcs.
    pub starting: Range<usize>,
    pub owners: [u32; BLOCK_ARCS],
}

impl ArcBlock {
    pub(super) fn new() -> Self {
        Self { arcs: 0..0, starting: 0..0, owners: [0; BLOCK_ARCS] }
    }

    /// Moves on, and returns false past the last of `arcs`. It reads no start that it has passed.
    #[inline]
    pub(super) fn advance<N>(&mut self, records: &[NodeRecord<N>], arcs: usize) -> bool {
        self.arcs = self.arcs.end..arcs.min(self.arcs.end + BLOCK_ARCS);
        self.starting.start = self.starting.end;
        self.owners.fill(0);
        let (first, end, mut rows) = (self.arcs.start, self.arcs.end, 0);
        for record in records[self.starting.start..].iter().take_while(|record| (record.start as usize) < end)
        {
            self.owners[(record.start as usize - first) % BLOCK_ARCS] += 1;
            rows += 1;
        }
        self.starting.end += rows;
        let mut latest = (self.starting.start as u32).wrapping_sub(1);
        for owner in &mut self.owners {
            latest = latest.wrapping_add(*owner);
            *owner = latest;
        }
        !self.arcs.is_empty()
    }
}

impl<P: Payload> GraphStore<P> {
    /// Visits each merged edge at both its ends, with the node there. One arc in `stride`, from
    /// `first` on, is also visited with the far node, which costs a cache miss.
    #[inline]
    pub(in crate::sampler) fn for_each_arc(
        &self,
        mut near: impl FnMut(&P::Node, P::Label),
        (mut first, stride): (usize, usize),
        mut far: impl FnMut([&P::Node; 2], P::Label),
    ) {
        let mut block = ArcBlock::new();
        while block.advance(&self.records, self.arcs.len()) {
            let picked = (first..block.arcs.end).step_by(stride);
            picked.clone().for_each(|at| self.prefetch_record(self.arcs[at]));
            for (&label, &owner) in self.labels[block.arcs.clone()].iter().zip(&block.owners) {
                near(self.node(owner), label);
            }
            for at in picked {
                far([self.node(block.owners[at % BLOCK_ARCS]), self.node(self.arcs[at])], self.labels[at]);
                first = at + stride;
            }
        }
    }

    /// Visits the ends of the merged edges, the lower first, some at a time and with their nodes on the way to the cache.
    #[inline]
    pub(in crate::sampler) fn for_each_block_of_edges(&self, mut visit: impl FnMut(&[[u32; 2]])) {
        let (mut block, mut pairs) = (ArcBlock::new(), [[0; 2]; BLOCK_ARCS]);
        while block.advance(&self.records, self.arcs.len()) {
            let len = block.owners.iter().zip(&self.arcs[block.arcs.clone()]).fold(0, |len, (&u, &v)| {
                pairs[len] = [u, v];
                len + usize::from(u < v)
            });
            pairs[..len].iter().for_each(|&[_, v]| self.prefetch_record(v));
            visit(&pairs[..len]);
        }
    }

    /// Every `stride`th of the merged edges, each of which is in line once for each end.
    pub(in crate::sampler) fn every_nth_arc(
        &self,
        stride: usize,
    ) -> impl Iterator<Item = ([u32; 2], P::Label)> {
        let mut owner = 0;
        (0..self.arcs.len()).step_by(stride).map(move |at| {
            let later = &self.records[owner + 1..self.records.len().min(owner + 1 + stride)];
            owner += later.partition_point(|next| next.start as usize <= at);
            ([owner as u32, self.arcs[at]], self.labels[at])
        })
    }
}
