//! Finds the triangles that a new edge closes, in time set by its end of lower degree.

use std::hint::select_unpredictable;

use super::{
    EdgeData, GraphStore, HashIndex, Payload, RecentEdge, fence_pointers::FENCED_ROW, pair_hash, recent::bit,
};

/// A row this many times longer than the other is searched, not walked.
const SEARCH_RATIO: usize = 6;

impl<P: Payload> GraphStore<P> {
    /// Calls `visit` with each neighbour that `u` and `v` share, and its edges to `u` and to `v`.
    #[inline]
    pub(in crate::sampler) fn for_each_common_neighbour(
        &mut self,
        [u, v]: [u32; 2],
        mut visit: impl FnMut(u32, &mut P::Node, [EdgeData<P>; 2]),
    ) {
        let swapped = self.degree(u) > self.degree(v);
        let (few, many) = if swapped { (v, u) } else { (u, v) };

        let (short, long) = (self.row(few), self.row(many));
        let (few_list, many_list) = (self.records[few as usize].recent, self.records[many as usize].recent);
        if long.len() >= FENCED_ROW && long.len() > SEARCH_RATIO * short.len() {
            let newest = few_list.edges(&self.recent).map(|(other, _)| other).take(2);
            self.fences.warm(
                &self.arcs,
                long.clone(),
                newest.chain(self.arcs[short.clone()].iter().copied()),
            );
        }
        let Self { records, arcs, labels, fences, recent, by_ends, .. } = self;
        let mut found = |shared: u32, to_few, to_many| {
            visit(
                shared,
                &mut records[shared as usize].node,
                if swapped { [to_many, to_few] } else { [to_few, to_many] },
            );
        };
        let merged = |at: usize| EdgeData { label: labels[at], arrival: None };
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
        let filter = many_list.filter(recent);
        let recent_edge =
            |shared| if filter & bit(shared) == 0 { None } else { lookup(recent, by_ends, many, shared) };
        for (shared, edge) in few_list.edges(recent) {
            if let Some(j) = fences.search(arcs, long.clone(), shared) {
                found(shared, edge.data(), merged(j));
            } else if let Some(other) = recent_edge(shared) {
                found(shared, edge.data(), other.data());
            }
        }
        if 4 * many_list.len(recent) <= short.len() {
            for (shared, other) in many_list.edges(recent) {
                if let Ok(i) = short_row.binary_search(&shared) {
                    found(shared, merged(short.start + i), other.data());
                }
            }
        } else {
            for (i, &shared) in short_row.iter().enumerate() {
                if let Some(other) = recent_edge(shared) {
                    found(shared, merged(short.start + i), other.data());
                }
            }
        }
    }

    #[inline(always)]
    pub(in crate::sampler) fn has_edge(&self, u: u32, v: u32) -> bool {
        let [u, v] = select_unpredictable(self.row(u).len() <= self.row(v).len(), [u, v], [v, u]);
        let may_list = |from: u32, to| self.records[from as usize].recent.filter(&self.recent) & bit(to) != 0;
        self.arcs[self.row(u)].binary_search(&v).is_ok()
            || may_list(u, v) & may_list(v, u) && lookup(&self.recent, &self.by_ends, u, v).is_some()
    }
}

#[inline]
fn lookup<'a, P: Payload>(
    recent: &'a [RecentEdge<P>],
    by_ends: &HashIndex,
    u: u32,
    v: u32,
) -> Option<&'a RecentEdge<P>> {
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
