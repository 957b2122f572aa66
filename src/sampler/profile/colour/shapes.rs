//! Counts the triangles on each edge of one subgraph (Chiba and Nishizeki, 1985).

use super::subgraph::Subgraph;
use crate::{prefetch::prefetch, sampler::bit_matrix::BitMatrix};

/// Between nodes of no more than this degree, an edge stays in the row of its higher number. Rows are then mostly
/// written in order, which spares the cache.
const LOW_DEGREE: u32 = 16;

/// How many edges ahead memory is fetched.
const LEAD: usize = 16;

/// Each edge once, in the row of its end of lower degree. No row is then much longer than the root of twice the edges.
pub(super) struct OrientedGraph {
    pub degrees: Vec<u32>,
    /// Where each node's row starts, and where the last one ends.
    starts: Vec<u32>,
    heads: Vec<u32>,
    /// A node that has a row here has one for each of its heads too.
    dense: BitMatrix,
}

impl OrientedGraph {
    /// The edges of `left_out`, which are in order, count for the degrees but are in no row.
    pub(super) fn new(graph: Subgraph, left_out: &[[u32; 2]]) -> Self {
        let degrees = graph.degrees();
        let (mut starts, mut dense) =
            (vec![0; degrees.len() + 1], BitMatrix::new(degrees.iter().map(|&d| d as usize)));
        for_each_arc(graph, &degrees, left_out, |[tail, _]| starts[tail as usize] += 1);
        starts.iter_mut().fold(0, |sum, start| {
            *start += sum;
            *start
        });
        // Each row is filled from its end, which leaves its start behind.
        let mut heads = vec![0; graph.edge_count() - left_out.len()];
        for_each_arc(graph, &degrees, left_out, |[tail, head]| {
            if dense.has(tail) {
                dense.add_arc(tail, head);
                dense.add_arc(head, tail);
            }
            starts[tail as usize] -= 1;
            heads[starts[tail as usize] as usize] = head;
        });
        Self { degrees, starts, heads, dense }
    }

    #[inline]
    fn row(&self, node: u32) -> std::ops::Range<usize> {
        self.starts[node as usize] as usize..self.starts[node as usize + 1] as usize
    }

    /// How many steps [`supports`](Self::supports) will take.
    pub(super) fn work(&self) -> u64 {
        let len = |node: u32| self.row(node).len() as u64;
        let nodes = 0..self.degrees.len() as u32;
        // Each edge into a node walks that node's row, unless it comes from a row of bits.
        let by_rows: u64 =
            nodes.clone().map(|v| (u64::from(self.degrees[v as usize]) - len(v)) * len(v)).sum();
        let dense = nodes.filter(|&u| self.dense.has(u)).flat_map(|u| &self.heads[self.row(u)]);
        dense.fold(by_rows, |work, &v| work - len(v) + self.dense.words() as u64 / 2)
    }

    /// The number of triangles on each edge, in the order of [`edges`](Self::edges).
    pub(super) fn supports(&self) -> Vec<u32> {
        let mut supports = vec![0; self.heads.len()];
        // For the row at hand: each head's place in it, from 1, and the triangles at each place.
        let (mut places, mut closed) = (vec![0u32; self.degrees.len()], Vec::new());
        for (u, row) in (0..self.degrees.len() as u32).map(|u| (u, self.row(u))) {
            row.clone().for_each(|at| self.prefetch_rows(at));
            let heads = &self.heads[row.clone()];
            if self.dense.has(u) {
                let common = heads.iter().filter_map(|&v| self.dense.common(u, v));
                supports[row].iter_mut().zip(common).for_each(|(support, common)| *support += common);
                continue;
            } else if heads.len() < 2 {
                continue;
            }
            (1..).zip(heads).for_each(|(place, &head)| places[head as usize] = place);
            closed.clear();
            closed.resize(heads.len() + 1, 0u32);
            for (place, &v) in (1..).zip(heads) {
                let mut found = 0;
                for (&w, support) in self.heads[self.row(v)].iter().zip(&mut supports[self.row(v)]) {
                    let third = places[w as usize];
                    if third != 0 {
                        closed[third as usize] += 1;
                        *support += 1;
                        found += 1;
                    }
                }
                closed[place] += found;
            }
            supports[row].iter_mut().zip(&closed[1..]).for_each(|(support, closed)| *support += closed);
            heads.iter().for_each(|&head| places[head as usize] = 0);
        }
        supports
    }

    /// Fetches the rows of the heads that come some way behind `at`.
    #[inline(always)]
    fn prefetch_rows(&self, at: usize) {
        if let Some(&[_, .., far]) = self.heads.get(at..at + 2 * LEAD) {
            prefetch(&self.starts, far as usize);
            prefetch(&self.heads, self.starts[self.heads[at + LEAD] as usize] as usize);
        }
    }

    /// Their ends' degrees are on the way to the cache.
    pub(super) fn edges(&self) -> impl Iterator<Item = [u32; 2]> {
        let mut tail = 0;
        self.heads.iter().enumerate().map(move |(at, &head)| {
            prefetch(&self.degrees, self.heads.get(at + LEAD).map_or(0, |&coming| coming as usize));
            while self.starts[tail + 1] as usize <= at {
                tail += 1;
            }
            [tail as u32, head]
        })
    }
}

/// Visits each edge but those of `left_out`, from its end of lower degree.
#[inline]
fn for_each_arc(
    graph: Subgraph,
    degrees: &[u32],
    mut left_out: &[[u32; 2]],
    mut visit: impl FnMut([u32; 2]),
) {
    graph.for_each_pair(|[high, low]| match left_out.split_first() {
        Some((&first, rest)) if first == [high, low] => left_out = rest,
        _ if degrees[high as usize] <= LOW_DEGREE => visit([high, low]),
        _ => {
            let is_tail = degrees[high as usize] < degrees[low as usize];
            visit(std::hint::select_unpredictable(is_tail, [high, low], [low, high]));
        }
    });
}
