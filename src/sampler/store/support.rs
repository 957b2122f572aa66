//! Counts the triangles on every edge at once, several times faster than as the edges arrive.
//!
//! Each node marks its neighbours in a bitmap, and the rows of those of lower degree are read against
//! it (Chiba and Nishizeki, 1985).

use std::ops::Range;

use super::{GraphStore, PREFETCH_DISTANCE, Payload, prefetch};
use crate::sampler::bit_matrix::BitMatrix;

/// This many edges are fetched together, so that their cache misses overlap.
const BLOCK: usize = 128;

/// The recent edges as rows of their own, which are quicker to read than lists.
struct RecentRows {
    starts: Vec<u32>,
    arcs: Vec<u32>,
}

impl RecentRows {
    fn of<P: Payload>(store: &GraphStore<P>) -> Self {
        let mut end = 0;
        let ends = store.records.iter().map(|record| record.recent.len(&store.recent) as u32).chain([0]).map(
            |len| {
                end += len;
                end
            },
        );
        let mut rows = Self { starts: ends.collect(), arcs: vec![0; 2 * store.recent.len()] };
        for [u, v] in store.recent.iter().flat_map(|edge| [edge.ends, [edge.ends[1], edge.ends[0]]]) {
            rows.starts[u as usize] -= 1;
            rows.arcs[rows.starts[u as usize] as usize] = v;
        }
        rows
    }

    #[inline]
    fn row(&self, number: u32) -> Range<usize> {
        self.starts[number as usize] as usize..self.starts[number as usize + 1] as usize
    }
}

struct SupportPass {
    recent: RecentRows,
    /// A bit for each neighbour of `marked`.
    bits: Vec<u64>,
    marked: Option<u32>,
    dense: BitMatrix,
    steps: usize,
}

impl<P: Payload> GraphStore<P> {
    /// Calls `credit` on each node with numbers that add up to twice its triangles. Returns how many neighbours it looked at.
    pub(in crate::sampler) fn credit_supports(&mut self, credit: impl Fn(&mut P::Node, u64)) -> usize {
        // Degrees to within an eighth, which is close enough to order the nodes and stays in the cache.
        let class = |u| ((((self.degree(u) + 1) as f32).to_bits() - 1f32.to_bits()) >> 20).min(255) as u8;
        let classes: Vec<_> = self.numbers().map(class).collect();
        let rank = |u: u32| u64::from(classes[u as usize]) << 32 | u64::from(u);
        let mut pass = SupportPass {
            recent: RecentRows::of(self),
            bits: vec![0; self.nodes().div_ceil(64)],
            marked: None,
            dense: BitMatrix::new(self.numbers().map(|u| self.degree(u))),
            steps: 0,
        };
        for u in self.numbers() {
            if pass.dense.has(u) {
                let row = self.arcs[self.row(u)].iter().chain(&pass.recent.arcs[pass.recent.row(u)]);
                row.for_each(|&v| pass.dense.add_arc(u, v));
            }
        }

        let (mut block, mut len) = ([[0; 2]; BLOCK], 0);
        for u in self.numbers() {
            let (merged, recent, own) = (self.row(u), pass.recent.row(u), rank(u));
            for at in 0..merged.len() + recent.len() {
                let (arcs, at) = match at.checked_sub(merged.len()) {
                    None => (&self.arcs, merged.start + at),
                    Some(at) => (&pass.recent.arcs, recent.start + at),
                };
                prefetch(&classes, arcs.get(at + PREFETCH_DISTANCE).map_or(0, |&coming| coming as usize));
                let v = arcs[at];
                block[len] = [u, v];
                len += usize::from(rank(v) < own);
                if len == BLOCK {
                    self.credit_block(&block[..std::mem::take(&mut len)], &mut pass, &credit);
                }
            }
        }
        self.credit_block(&block[..len], &mut pass, &credit);
        pass.steps
    }

    /// Each edge has its end of higher degree first.
    #[inline(never)]
    fn credit_block(
        &mut self,
        edges: &[[u32; 2]],
        pass: &mut SupportPass,
        credit: &impl Fn(&mut P::Node, u64),
    ) {
        let SupportPass { recent, bits, marked, dense, steps } = pass;
        for &[_, v] in edges {
            self.prefetch_record(v);
            prefetch(&recent.starts, v as usize);
        }
        for &[_, v] in edges {
            prefetch(&self.arcs, self.row(v).start);
            prefetch(&self.arcs, self.row(v).end.wrapping_sub(1));
            prefetch(&recent.arcs, recent.row(v).start);
        }
        for &[u, v] in edges {
            if let Some(shared) = dense.common(u, v) {
                [u, v].into_iter().for_each(|end| credit(self.node_mut(end), shared.into()));
                *steps += dense.words();
                continue;
            }
            let rows = |of: u32| [&self.arcs[self.row(of)], &recent.arcs[recent.row(of)]];
            if *marked != Some(u) {
                for row in marked.replace(u).map(rows).into_iter().flatten().chain(rows(u)) {
                    row.iter().for_each(|&w| bits[w as usize / 64] ^= 1 << (w % 64));
                }
            }
            let count_marked =
                |row: &[u32]| row.iter().map(|&w| bits[w as usize / 64] >> (w % 64) & 1).sum::<u64>();
            let [merged, unmerged] = rows(v);
            *steps += merged.len() + unmerged.len();
            let shared = count_marked(merged) + count_marked(unmerged);
            // The matrix has missed a triangle of this edge on its side between two rows.
            let missed = [u, v].into_iter().find(|&end| shared > 0 && dense.has(end)).map(|end| {
                let is_missed = |&&w: &&u32| bits[w as usize / 64] >> (w % 64) & 1 == 1 && dense.has(w);
                (end, merged.iter().chain(unmerged).filter(is_missed).count() as u64)
            });
            for (end, triangles) in [(u, shared), (v, shared)].into_iter().chain(missed) {
                credit(self.node_mut(end), triangles);
            }
        }
    }
}
