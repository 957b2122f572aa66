//! A batch's way through the sketch.
//!
//! No part reads one that comes after it, so each takes the whole batch in a tight loop of its own,
//! and the result is the same as edge by edge.

use super::{GraphSketch, edge_hash};
use crate::{
    graph::{Edge, NodeId},
    sampler::{
        hash::mix,
        method::BATCH,
        profile::{sample::ArrivingEdge, tail::TailPosition},
        store::{BatchLookup, Query},
    },
};

/// How many edges ahead the tail is fetched.
const LEAD: usize = 8;

#[derive(Clone, Copy, Default)]
struct BatchEdge {
    ids: [NodeId; 2],
    /// Its place in the batch.
    at: u16,
    /// How many edges it stands for: 0 if the gate stopped it.
    weight: f64,
    dither: u32,
    /// News of its ends' degrees.
    degrees: [f32; 2],
}

impl BatchEdge {
    /// A constant where there is no gate, which spares the loops most of their arithmetic.
    #[inline(always)]
    fn weight<const GATED: bool>(&self) -> f64 {
        if GATED { self.weight } else { 1.0 }
    }
}

impl GraphSketch {
    /// Returns how many of the edges were held already, which only a broken promise allows.
    pub(in crate::sampler::profile) fn add(&mut self, edges: &[Edge]) -> u64 {
        match edges.len() {
            1 => self.add_up_to::<1>(edges),
            ..=32 => self.add_up_to::<32>(edges),
            _ => edges.chunks(BATCH).map(|edges| self.add_up_to::<BATCH>(edges)).sum(),
        }
    }

    fn add_up_to<const MOST: usize>(&mut self, edges: &[Edge]) -> u64 {
        let mut batch = [BatchEdge::default(); MOST];
        let mut batch = &mut batch[..edges.len()];
        for ((at, edge), arriving) in (0..).zip(edges).zip(batch.iter_mut()) {
            (arriving.ids, arriving.at, arriving.weight) = ([edge.source.id, edge.target.id], at, 1.0);
        }
        self.weigh(batch);
        // The head sees all edges, since one that the gate stops may still be new.
        self.count_head(batch, [[0; 2]; MOST].as_flattened_mut());
        if self.gate.is_some() {
            let passed = (0..batch.len()).fold(0, |passed, at| {
                batch[passed] = batch[at];
                passed + usize::from(batch[at].weight > 0.0)
            });
            batch = &mut batch[..passed];
        }
        if self.gate.is_some() {
            self.count_tail::<true>(batch);
            self.offer_to_sample::<MOST, true>(batch, edges)
        } else {
            self.count_tail::<false>(batch);
            self.offer_to_sample::<MOST, false>(batch, edges)
        }
    }

    #[inline(never)]
    fn weigh(&mut self, batch: &mut [BatchEdge]) {
        if let Some(gate) = &mut self.gate {
            batch.iter().for_each(|edge| gate.prefetch(edge_hash(edge.ids)));
            batch.iter_mut().for_each(|edge| edge.weight = gate.offer(edge_hash(edge.ids)).unwrap_or(0.0));
        }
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
    fn count_tail<const GATED: bool>(&mut self, batch: &mut [BatchEdge]) {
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
            let (weight, dither) = (edge.weight::<GATED>(), self.rng.next_u64() as u32);
            edge.degrees = [self.tail.add(a, weight, dither), self.tail.add(b, weight, dither)];
            edge.dither = dither;
            self.edges.count(weight);
        }
    }

    #[inline(never)]
    fn offer_to_sample<const MOST: usize, const GATED: bool>(
        &mut self,
        batch: &[BatchEdge],
        edges: &[Edge],
    ) -> u64 {
        let keys = batch.iter().map(|edge| edge.ids);
        let (mut lookup, mut repeats) =
            (BatchLookup::<MOST>::new(self.sample.store(), keys, Query::CommonNeighbours), 0);
        for (at, arriving @ &BatchEdge { ids, dither, degrees, .. }) in batch.iter().enumerate() {
            let (edge, weight) = (&edges[usize::from(arriving.at)], arriving.weight::<GATED>());
            let closed = self.sample.add(ArrivingEdge { edge, ids, at, weight, dither }, &mut lookup);
            repeats += u64::from(closed.is_none());
            // Positive floats are in the order of their bits, which are quicker to compare.
            let higher = f32::from_bits(degrees[0].to_bits().max(degrees[1].to_bits()));
            if closed == Some(true) || self.candidates.wants([higher, 0.0]) {
                self.nominate(edge, degrees);
            }
        }
        repeats
    }

    #[inline(never)]
    fn nominate(&mut self, edge: &Edge, degrees: [f32; 2]) {
        let triangles = |id| self.sample.triangles_at(id);
        for (end, degree) in [edge.source, edge.target].into_iter().zip(degrees) {
            if self.candidates.wants([degree, triangles(end.id)]) {
                self.candidates.insert(end, degree, triangles);
            }
        }
    }
}
