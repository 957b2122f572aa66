//! Finds the triangles that a new edge closes, in time set by its end of lower degree.

use std::hint::select_unpredictable;

use super::{Held, Index, Layout, Recent, Store, fence_pointers::FENCED_ROW, pair_hash, recent::bit};

/// A row this many times longer than the other is searched, not walked.
const SEARCH_RATIO: usize = 6;

impl<L: Layout> Store<L> {
    /// Calls `visit` with each neighbour that `u` and `v` share, and its edges to `u` and to `v`.
    #[inline]
    pub(in crate::sampler) fn close(
        &mut self,
        [u, v]: [u32; 2],
        mut visit: impl FnMut(u32, &mut L::Node, [Held<L>; 2]),
    ) {
        let swapped = self.degree(u) > self.degree(v);
        let (few, many) = if swapped { (v, u) } else { (u, v) };

        let (short, long) = (self.row(few), self.row(many));
        let (few_chain, many_chain) = (self.slots[few as usize].recent, self.slots[many as usize].recent);
        if long.len() >= FENCED_ROW && long.len() > SEARCH_RATIO * short.len() {
            let newest = few_chain.edges(&self.recent).map(|(other, _)| other).take(2);
            self.fences.warm(
                &self.arcs,
                long.clone(),
                newest.chain(self.arcs[short.clone()].iter().copied()),
            );
        }
        let Self { slots, arcs, marks, fences, recent, by_ends, .. } = self;
        let mut found = |shared: u32, to_few, to_many| {
            visit(
                shared,
                &mut slots[shared as usize].node,
                if swapped { [to_many, to_few] } else { [to_few, to_many] },
            );
        };
        let merged = |at: usize| Held { mark: marks[at], arrival: None };
        let (short_row, long_row) = (&arcs[short.clone()], &arcs[long.clone()]);

        if long.len() > SEARCH_RATIO * short.len() {
            for (i, &shared) in short.clone().zip(short_row) {
                if let Some(j) = fences.search(arcs, long.clone(), shared) {
                    found(shared, merged(i), merged(j));
                }
            }
        } else {
            walk(short_row, long_row, |i, j| {
                found(short_row[i], merged(short.start + i), merged(long.start + j))
            });
        }
        let filter = many_chain.filter(recent);
        let recent_edge =
            |shared| if filter & bit(shared) == 0 { None } else { lookup(recent, by_ends, many, shared) };
        for (shared, edge) in few_chain.edges(recent) {
            if let Some(j) = fences.search(arcs, long.clone(), shared) {
                found(shared, edge.held(), merged(j));
            } else if let Some(other) = recent_edge(shared) {
                found(shared, edge.held(), other.held());
            }
        }
        if 4 * many_chain.len(recent) <= short.len() {
            for (shared, other) in many_chain.edges(recent) {
                if let Ok(i) = short_row.binary_search(&shared) {
                    found(shared, merged(short.start + i), other.held());
                }
            }
        } else {
            for (i, &shared) in short_row.iter().enumerate() {
                if let Some(other) = recent_edge(shared) {
                    found(shared, merged(short.start + i), other.held());
                }
            }
        }
    }

    #[inline(always)]
    pub(in crate::sampler) fn joins(&self, u: u32, v: u32) -> bool {
        let [u, v] = select_unpredictable(self.row(u).len() <= self.row(v).len(), [u, v], [v, u]);
        let may_chain = |from: u32, to| self.slots[from as usize].recent.filter(&self.recent) & bit(to) != 0;
        self.arcs[self.row(u)].binary_search(&v).is_ok()
            || may_chain(u, v) & may_chain(v, u) && lookup(&self.recent, &self.by_ends, u, v).is_some()
    }
}

#[inline]
fn lookup<'a, L: Layout>(recent: &'a [Recent<L>], by_ends: &Index, u: u32, v: u32) -> Option<&'a Recent<L>> {
    let is_it = |edge: u32| [[u, v], [v, u]].contains(&recent[edge as usize].ends);
    let last = (recent.len() as u32).checked_sub(1).filter(|&last| is_it(last));
    last.or_else(|| by_ends.find(pair_hash(u, v), is_it)).map(|edge| &recent[edge as usize])
}

/// Visits the places of each number that two sorted rows share.
#[inline]
fn walk(short: &[u32], long: &[u32], mut visit: impl FnMut(usize, usize)) {
    let (mut i, mut j) = (0, 0);
    while let (Some(a), Some(b)) = (short.get(i), long.get(j)) {
        if a == b {
            visit(i, j);
        }
        i += usize::from(a <= b);
        j += usize::from(b <= a);
    }
}
