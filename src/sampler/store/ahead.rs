//! Looks ahead in a batch, and fetches what its edges will need.
//!
//! An edge reads the index, then its nodes, then their rows. In a large store each of these is a
//! cache miss that takes longer than all of the edge's work, but many misses can be under way at once.

use std::ops::Range;

use super::{Layout, Store, fences::FENCED_ROW};

/// The edges between one stage and the next: enough work to cover a miss.
const GAP: usize = 6;
const RING: usize = 32;

const ARCS_PER_LINE: usize = 16;

/// A store of fewer edges stays in the cache by itself.
const CACHED_EDGES: usize = 10_000;

const UNKNOWN: u32 = u32::MAX;

/// The likely numbers of the coming edges' ends. They only steer prefetches, so a stale one is harmless.
pub(in crate::sampler) struct Ahead {
    numbers: [[u32; 2]; RING],
    len: usize,
    /// How many steps come before the first edge is ready; 0 where nothing is fetched.
    lead: usize,
}

impl Ahead {
    /// For a batch of `len` edges.
    #[inline]
    pub(in crate::sampler) fn new<L: Layout>(store: &Store<L>, len: usize) -> Self {
        let lead = if len > 1 && store.edges() >= CACHED_EDGES { 4 * GAP } else { 0 };
        Self { numbers: [[UNKNOWN; 2]; RING], len, lead }
    }

    #[inline]
    pub(in crate::sampler) fn steps(&self) -> Range<usize> {
        0..self.len + self.lead
    }

    /// Returns the edge that is now ready.
    #[inline(always)]
    pub(in crate::sampler) fn step<L: Layout>(
        &mut self,
        store: &Store<L>,
        step: usize,
        keys: impl Fn(usize) -> [u64; 2],
    ) -> Option<usize> {
        if self.lead == 0 {
            return Some(step);
        }
        let len = self.len;
        let stage = |stage: usize| Some(step.wrapping_sub(stage * GAP)).filter(|&edge| edge < len);
        if let Some(edge) = stage(0) {
            keys(edge).into_iter().for_each(|key| store.by_key.prefetch(key));
        }
        if let Some(edge) = stage(1) {
            let [a, b] = keys(edge);
            for (number, key) in self.numbers[edge % RING].iter_mut().zip([a, b]) {
                *number = store.by_key.guess(key);
                // The next node's start ends this one's row. An unknown node wraps round to the first.
                let next = number.wrapping_add(1) as usize;
                prefetch(&store.slots, next.saturating_sub(1));
                prefetch(&store.slots, next);
            }
        }
        if let Some([u, v]) = stage(2).map(|edge| self.numbers[edge % RING]) {
            store.prefetch_rows(u, v);
        }
        if let Some([u, v]) = stage(3).map(|edge| self.numbers[edge % RING]) {
            store.prefetch_second_link(u, v);
        }
        stage(4)
    }
}

impl<L: Layout> Store<L> {
    #[inline]
    fn prefetch_rows(&self, u: u32, v: u32) {
        if u.max(v) as usize >= self.slots.len() {
            // If neither end is known, any node will do, and saves a branch.
            let lone = self.slots.get((u.min(v) as usize).min(self.slots.len().saturating_sub(1)));
            return lone.into_iter().for_each(|slot| prefetch(&self.recent, slot.recent.newest()));
        }
        for number in [u, v] {
            let row = self.row(number);
            prefetch(&self.recent, self.slots[number as usize].recent.newest());
            prefetch(&self.arcs, row.end.saturating_sub(1));
            if row.len() < FENCED_ROW {
                row.step_by(ARCS_PER_LINE).for_each(|at| prefetch(&self.arcs, at));
            }
        }
    }

    #[inline]
    fn prefetch_second_link(&self, u: u32, v: u32) {
        if u.max(v) as usize >= self.slots.len() {
            return;
        }
        let chain = self.slots[if self.row(u).len() <= self.row(v).len() { u } else { v } as usize].recent;
        if let Some(edge) = self.recent.get(chain.newest()) {
            prefetch(&self.recent, edge.older[chain.side()].newest());
        }
    }
}

/// Asks for `items[at]` to be brought into the cache. `at` may lie anywhere.
#[inline(always)]
pub(in crate::sampler) fn prefetch<T>(items: &[T], at: usize) {
    let address = items.as_ptr().wrapping_add(at);
    // SAFETY: a prefetch reads and writes nothing, and faults on no address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
