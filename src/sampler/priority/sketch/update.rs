//! A batch's way through the sketch. The degrees don't depend on the sample, so they take the whole batch first.

use super::GraphSketch;
use crate::{
    graph::Edge,
    sampler::{
        degree_sketch::BatchEdge,
        method::BATCH,
        priority::sample::ArrivingEdge,
        store::{BatchLookup, Query},
    },
};

impl GraphSketch {
    /// Returns how many of the edges were held already, which only a broken promise allows.
    pub(in crate::sampler::priority) fn add(&mut self, edges: &[Edge]) -> u64 {
        match edges.len() {
            1 => self.add_up_to::<1>(edges),
            ..=32 => self.add_up_to::<32>(edges),
            _ => edges.chunks(BATCH).map(|edges| self.add_up_to::<BATCH>(edges)).sum(),
        }
    }

    fn add_up_to<const MOST: usize>(&mut self, edges: &[Edge]) -> u64 {
        let mut batch = [BatchEdge::default(); MOST];
        let passed = self.degrees.add(edges, &mut batch, &mut self.rng);
        if self.degrees.has_gate() {
            self.offer_to_sample::<MOST, true>(passed, edges)
        } else {
            self.offer_to_sample::<MOST, false>(passed, edges)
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
