//! Every 16th and every 256th of the arcs, to search a hub's row in few cache misses.

use std::ops::Range;

use super::{allocation::set_capacity, prefetch};

const STRIDES: [usize; 2] = [256, 16];

/// Shorter rows are searched directly, and a store with fewer arcs has no fence pointers.
pub(super) const FENCED_ROW: usize = 192;
const FENCED_ARCS: usize = 4096;

/// How many searches are warmed at once.
const LANES: usize = 16;

#[derive(Default)]
pub(super) struct FencePointers(Vec<u32>);

impl FencePointers {
    pub(super) fn bytes(arcs: usize) -> usize {
        if arcs < FENCED_ARCS { 0 } else { 4 * (arcs.div_ceil(STRIDES[0]) + arcs.div_ceil(STRIDES[1])) }
    }

    pub(super) fn rebuild(&mut self, arcs: &[u32]) {
        self.0.clear();
        set_capacity(&mut self.0, Self::bytes(arcs.len()) / 4);
        if arcs.len() >= FENCED_ARCS {
            STRIDES.into_iter().for_each(|stride| self.0.extend(arcs.iter().step_by(stride)));
        }
    }

    /// The place of `node` among the arcs of `row`.
    #[inline]
    pub(super) fn search(&self, arcs: &[u32], mut row: Range<usize>, node: u32) -> Option<usize> {
        if row.len() >= FENCED_ROW && !self.0.is_empty() {
            let (coarse, fine) = self.levels(arcs);
            row = narrow(fine, STRIDES[1], narrow(coarse, STRIDES[0], row, node), node);
        }
        arcs[row.clone()].binary_search(&node).ok().map(|at| row.start + at)
    }

    /// Fetches what searches for the first few of `nodes` will read, level by level, so that their misses overlap.
    #[inline(never)]
    pub(super) fn warm(&self, arcs: &[u32], row: Range<usize>, nodes: impl Iterator<Item = u32>) {
        if self.0.is_empty() {
            return;
        }
        let ((coarse, fine), mut lanes, mut len) = (self.levels(arcs), [const { (0, 0..0) }; LANES], 0);
        for (lane, node) in lanes.iter_mut().zip(nodes) {
            *lane = (node, narrow(coarse, STRIDES[0], row.clone(), node));
            [lane.1.start, lane.1.end].into_iter().for_each(|at| prefetch(fine, at / STRIDES[1]));
            len += 1;
        }
        for (node, span) in &lanes[..len] {
            let span = narrow(fine, STRIDES[1], span.clone(), *node);
            [span.start, span.end.saturating_sub(1)].into_iter().for_each(|at| prefetch(arcs, at));
        }
    }

    #[inline]
    fn levels(&self, arcs: &[u32]) -> (&[u32], &[u32]) {
        self.0.split_at(arcs.len().div_ceil(STRIDES[0]))
    }
}

/// The part of `span`, between two fence pointers, where `node` must be if it is anywhere.
#[inline(always)]
fn narrow(fences: &[u32], stride: usize, span: Range<usize>, node: u32) -> Range<usize> {
    let first = span.start.div_ceil(stride);
    let end =
        stride * (first + fences[first..span.end.div_ceil(stride)].partition_point(|&fence| fence <= node));
    end.saturating_sub(stride).max(span.start)..end.min(span.end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_stays_within_its_row_and_finds_all_of_it() {
        let rows = [0..7, 7..1500, 1500..1792, 1792..6000];
        let arcs: Vec<_> = rows.iter().flat_map(|row| (0..row.len() as u32).map(|at| 2 * at + 1)).collect();
        let mut fences = FencePointers::default();
        fences.rebuild(&arcs);
        for row in rows {
            for node in 0..10_000 {
                let place =
                    (node % 2 == 1).then_some(row.start + node as usize / 2).filter(|at| row.contains(at));
                assert_eq!(fences.search(&arcs, row.clone(), node), place);
            }
        }
    }
}
