//! Counts every node's triangles at once, several times faster than as the edges arrive.
//!
//! Each edge is put in the row of its end of lower degree. A node then marks its row in a bitmap, and the rows of the
//! nodes in it are read against that (Chiba and Nishizeki, 1985).

use std::ops::Range;

use super::{GraphStore, PREFETCH_DISTANCE, Payload, prefetch};
use crate::sampler::bit_matrix::BitMatrix;

/// This many nodes are credited together, so that their cache misses overlap.
const CREDITS: usize = 256;

/// Each edge once.
struct Rows {
    starts: Vec<u32>,
    heads: Vec<u32>,
    /// A node that has a row here has one for each of its heads too.
    dense: BitMatrix,
}

impl Rows {
    fn of<P: Payload>(store: &GraphStore<P>) -> Self {
        let degrees = store.numbers().map(|u| store.degree(u) as u32).collect::<Vec<_>>();
        let mut dense = BitMatrix::new(degrees.iter().map(|&degree| degree as usize));
        // Degrees to within a quarter, which is close enough to order the nodes and stays in the cache.
        let class = |(u, &degree): (u32, &u32)| {
            u8::from(dense.has(u)) << 7
                | ((((degree as f32 + 1.0).to_bits() - 1f32.to_bits()) >> 21).min(127) as u8)
        };
        let classes: Vec<_> = (0..).zip(&degrees).map(class).collect();
        let rank = |u: u32| u64::from(classes[u as usize]) << 32 | u64::from(u);
        let orient = |[u, v]: [u32; 2]| std::hint::select_unpredictable(rank(u) < rank(v), [u, v], [v, u]);

        // First each node's number of recent heads, and then where its row starts once they are in it.
        let mut starts = degrees;
        starts.fill(0);
        store.recent.iter().for_each(|edge| starts[orient(edge.ends)[0] as usize] += 1);
        let (mut heads, mut len) = (vec![0; store.edges() + 1], 0);
        for u in store.numbers() {
            len += starts[u as usize] as usize;
            starts[u as usize] = len as u32;
            let own = rank(u);
            for at in store.row(u) {
                prefetch(
                    &classes,
                    store.arcs.get(at + PREFETCH_DISTANCE).map_or(0, |&coming| coming as usize),
                );
                heads[len] = store.arcs[at];
                len += usize::from(own < rank(store.arcs[at]));
            }
        }
        starts.push(len as u32);
        for [tail, head] in store.recent.iter().map(|edge| orient(edge.ends)) {
            starts[tail as usize] -= 1;
            heads[starts[tail as usize] as usize] = head;
        }
        for u in store.numbers().filter(|&u| classes[u as usize] >> 7 == 1) {
            for &v in &heads[starts[u as usize] as usize..starts[u as usize + 1] as usize] {
                dense.add_arc(u, v);
                dense.add_arc(v, u);
            }
        }
        Self { starts, heads, dense }
    }

    #[inline]
    fn row(&self, node: u32) -> Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    /// Fetches the rows of the heads that come some way behind `at`.
    #[inline(always)]
    fn prefetch(&self, at: usize) {
        if let Some(coming) = self.heads.get(at..at + PREFETCH_DISTANCE / 2) {
            prefetch(&self.starts, coming[PREFETCH_DISTANCE / 2 - 1] as usize);
            prefetch(&self.heads, self.starts[coming[PREFETCH_DISTANCE / 4] as usize] as usize);
        }
    }
}

impl<P: Payload> GraphStore<P> {
    /// Calls `credit` on each node with numbers that add up to twice its triangles. Returns how many neighbours it looked at.
    pub(in crate::sampler) fn credit_triangles(&mut self, credit: impl Fn(&mut P::Node, u64)) -> usize {
        let (rows, mut marks) = (Rows::of(self), vec![0u64; self.nodes().div_ceil(64)]);
        let (mut credits, mut steps) = (Vec::<(u32, u32)>::new(), 0);
        let mut pay = |credits: &mut Vec<(u32, u32)>| {
            credits.iter().for_each(|&(node, _)| self.prefetch_record(node));
            credits.drain(..).for_each(|(node, count)| credit(self.node_mut(node), count.into()));
        };
        for u in 0..rows.starts.len() as u32 - 1 {
            let heads = &rows.heads[rows.row(u)];
            if rows.dense.has(u) {
                // Each triangle among such nodes lies on two of its corners' edges.
                for (&v, common) in heads.iter().filter_map(|v| Some((v, rows.dense.common(u, *v)?))) {
                    credits.extend([(u, common), (v, common)]);
                }
                steps += heads.len() * rows.dense.words();
            } else if heads.len() > 1 {
                heads.iter().for_each(|&v| marks[v as usize / 64] |= 1 << (v % 64));
                for (at, &v) in rows.row(u).zip(heads) {
                    rows.prefetch(at);
                    let (thirds, before) = (&rows.heads[rows.row(v)], credits.len());
                    credits.extend(
                        thirds
                            .iter()
                            .filter(|&&w| marks[w as usize / 64] >> (w % 64) & 1 == 1)
                            .map(|&w| (w, 2)),
                    );
                    let twice = 2 * (credits.len() - before) as u32;
                    if twice > 0 {
                        credits.extend([(u, twice), (v, twice)]);
                    }
                    steps += thirds.len();
                }
                heads.iter().for_each(|&v| marks[v as usize / 64] = 0);
            }
            if credits.len() >= CREDITS {
                pay(&mut credits);
            }
        }
        pay(&mut credits);
        steps
    }
}
