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
    /// How many edges it stands for.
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

#[inline(always)]
fn ids(edge: &Edge) -> [NodeId; 2] {
    [edge.source.id, edge.target.id]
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
        let mut weights = [0.0; MOST];
        let passed = self.weigh(edges, batch, &mut weights);
        let batch = &mut batch[..passed];
        // The head sees all edges, since one that the gate stops may still be new.
        self.count_head(edges, &weights, [[0; 2]; MOST].as_flattened_mut());
        if self.gate.is_some() {
            self.count_tail::<true>(batch, rng);
        } else {
            self.count_tail::<false>(batch, rng);
        }
        batch
    }

    /// Lists the edges that pass in `batch`, and returns how many they are. Their `weights` go by their places in `edges`.
    #[inline(never)]
    fn weigh<const MOST: usize>(
        &mut self,
        edges: &[Edge],
        batch: &mut [BatchEdge; MOST],
        weights: &mut [f64; MOST],
    ) -> usize {
        let mut passed = 0;
        let mut pass = |at: u16, weight: f64| {
            let entry = &mut batch[passed];
            (entry.ids, entry.at, entry.weight) = (ids(&edges[usize::from(at)]), at, weight);
            (weights[usize::from(at)], passed) = (weight, passed + 1);
        };
        let Some(gate) = &mut self.gate else {
            (0..edges.len() as u16).for_each(|at| pass(at, 1.0));
            return passed;
        };
        let (mut hashes, mut open, mut len) = ([0; MOST], [0; MOST], 0);
        for (edge, hash) in edges.iter().zip(&mut hashes) {
            *hash = edge_hash(ids(edge));
            gate.prefetch(*hash);
        }
        // No branch waits on whether an edge passes.
        for (at, &hash) in (0..).zip(&hashes[..edges.len()]) {
            open[len % MOST] = at;
            len += usize::from(gate.would_pass(hash));
        }
        for &at in &open[..len] {
            if let Some(weight) = gate.offer(hashes[usize::from(at)]) {
                pass(at, weight);
            }
        }
        passed
    }

    /// `admitted` has room for every end.
    #[inline(never)]
    fn count_head(&mut self, edges: &[Edge], weights: &[f64], admitted: &mut [u16]) {
        let mut len = 0;
        for (at, edge) in (0..).zip(edges) {
            for side in 0..2 {
                admitted[len] = 2 * at + side;
                len += usize::from(self.head.admits(ids(edge)[usize::from(side)]));
            }
        }
        let ends = admitted[..len].iter().map(|&end| (usize::from(end / 2), usize::from(end % 2)));
        ends.clone().for_each(|(at, side)| self.head.prefetch(ids(&edges[at])[side]));
        for (at, side) in ends {
            let hash = edge_hash(ids(&edges[at]));
            match self.head.degree(ids(&edges[at])[side]) {
                Some(degree) if self.gate.is_some() => degree.observe(hash, weights[at], mix(hash) as u32),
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
