//! A batch's way through a degree sketch.
//!
//! No part reads one that comes after it, so each takes the whole batch in a tight loop of its own,
//! and the result is the same as edge by edge.

use super::{DegreeSketch, edge_hash, tail::TailPosition};
use crate::{
    graph::{Edge, NodeId},
    sampler::{hash::mix, rng::Rng},
};

/// How many edges ahead the tail is fetched.
const LEAD: usize = 8;

#[derive(Clone, Copy, Default)]
pub(in crate::sampler) struct BatchEdge {
    pub ids: [NodeId; 2],
    /// Its place in the batch.
    pub at: u16,
    /// How many edges it stands for: 0 if the gate stopped it.
    pub weight: f64,
    pub dither: u32,
    /// News of its ends' degrees.
    pub degrees: [f32; 2],
}

impl BatchEdge {
    /// A constant where there is no gate, which spares the loops most of their arithmetic.
    #[inline(always)]
    pub(in crate::sampler) fn weight<const GATED: bool>(&self) -> f64 {
        if GATED { self.weight } else { 1.0 }
    }
}

impl DegreeSketch {
    /// Takes up to `MOST` edges, and returns those that the gate has let pass.
    #[inline]
    pub(in crate::sampler) fn add<'a, const MOST: usize>(
        &mut self,
        edges: &[Edge],
        batch: &'a mut [BatchEdge; MOST],
        rng: &mut Rng,
    ) -> &'a [BatchEdge] {
        let mut batch = &mut batch[..edges.len()];
        for ((at, edge), arriving) in (0..).zip(edges).zip(batch.iter_mut()) {
            (arriving.ids, arriving.at, arriving.weight) = ([edge.source.id, edge.target.id], at, 1.0);
        }
        self.weigh(batch, &mut [(0, 0); MOST]);
        // The head sees all edges, since one that the gate stops may still be new.
        self.count_head(batch, [[0; 2]; MOST].as_flattened_mut());
        if self.gate.is_some() {
            let passed = (0..batch.len()).fold(0, |passed, at| {
                batch[passed] = batch[at];
                passed + usize::from(batch[at].weight > 0.0)
            });
            batch = &mut batch[..passed];
            self.count_tail::<true>(batch, rng);
        } else {
            self.count_tail::<false>(batch, rng);
        }
        batch
    }

    /// `hashes` has room for every edge's, with its place.
    #[inline(never)]
    fn weigh(&mut self, batch: &mut [BatchEdge], hashes: &mut [(u64, usize)]) {
        let Some(gate) = &mut self.gate else { return };
        for ((at, edge), hash) in batch.iter_mut().enumerate().zip(hashes.iter_mut()) {
            (*hash, edge.weight) = ((edge_hash(edge.ids), at), 0.0);
            gate.prefetch(hash.0);
        }
        // No branch waits on whether an edge passes.
        let open = (0..batch.len()).fold(0, |open, at| {
            hashes[open] = hashes[at];
            open + usize::from(gate.would_pass(hashes[at].0))
        });
        hashes[..open].iter().for_each(|&(hash, at)| batch[at].weight = gate.offer(hash).unwrap_or(0.0));
    }

    /// `admitted` has room for every end.
    #[inline(never)]
    fn count_head(&mut self, batch: &[BatchEdge], admitted: &mut [u16]) {
        let mut len = 0;
        for (at, edge) in (0..).zip(batch) {
            for side in 0..2 {
                admitted[len] = 2 * at + side;
                len += usize::from(self.head.admits(edge.ids[usize::from(side)]));
            }
        }
        let ends = admitted[..len].iter().map(|&end| (&batch[usize::from(end / 2)], usize::from(end % 2)));
        ends.clone().for_each(|(edge, side)| self.head.prefetch(edge.ids[side]));
        for (edge, side) in ends {
            let hash = edge_hash(edge.ids);
            match self.head.degree(edge.ids[side]) {
                Some(degree) if self.gate.is_some() => degree.observe(hash, edge.weight, mix(hash) as u32),
                Some(degree) => degree.add(1.0, hash as u32),
                None => {}
            }
        }
    }

    #[inline(never)]
    fn count_tail<const GATED: bool>(&mut self, batch: &mut [BatchEdge], rng: &mut Rng) {
        let mut ring = [[TailPosition::default(); 2]; LEAD];
        for (edge, positions) in batch.iter().zip(&mut ring) {
            *positions = [self.tail.locate(edge.ids[0]), self.tail.locate(edge.ids[1])];
        }
        for at in 0..batch.len() {
            let [a, b] = ring[at % LEAD];
            if let Some(coming) = batch.get(at + LEAD) {
                ring[at % LEAD] = [self.tail.locate(coming.ids[0]), self.tail.locate(coming.ids[1])];
            }
            ring[(at + LEAD / 2) % LEAD].into_iter().for_each(|position| self.tail.prefetch_entry(position));
            let edge = &mut batch[at];
            let (weight, dither) = (edge.weight::<GATED>(), rng.next_u64() as u32);
            edge.degrees = [self.tail.add(a, weight, dither), self.tail.add(b, weight, dither)];
            edge.dither = dither;
            self.edges.count(weight);
        }
    }
}
