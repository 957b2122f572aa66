//! Looks up the nodes of a whole batch, and fetches what its edges will need.
//!
//! An edge reads the index, then its nodes, then their rows. In a large store each of these is a
//! cache miss that takes longer than all of the edge's work, but many misses can be under way at once.

use std::hint::select_unpredictable;

use super::{
    Layout, Store,
    fence_pointers::FENCED_ROW,
    hash_index::Index,
    pair_hash,
    prefetch::{prefetch, prefetch_whole},
};

const ARCS_PER_LINE: usize = 16;

/// A store of fewer edges stays in the cache by itself.
const CACHED_EDGES: usize = 10_000;
/// So do this many recent edges, of a larger one.
const CACHED_RECENT: usize = 30_000;

/// How many edges ahead the index is fetched. A whole batch at once is slower.
const LEAD: usize = 12;

/// In place of a guess, where none was made.
const UNSURE: u32 = Index::ABSENT - 1;

/// What the edges of a batch will do where both their ends are held.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sampler) enum Reach {
    /// Ask whether they are joined.
    Join,
    /// Find the neighbours that they share.
    Close,
}

/// A node's number, or [`Found::ABSENT`]. Unlike an `Option`, it is made and tested without a branch.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sampler) struct Found(pub u32);

impl Found {
    const ABSENT: Self = Self(Index::ABSENT);

    #[inline]
    pub(in crate::sampler) fn number(self) -> Option<u32> {
        (self != Self::ABSENT).then_some(self.0)
    }
}

/// The likely numbers of the ends of up to `EDGES` edges.
pub(in crate::sampler) struct Ahead<const EDGES: usize> {
    guesses: [[u32; 2]; EDGES],
    /// A bit for each key that has been added since, and for a few others.
    added: [u64; 32],
}

impl<const EDGES: usize> Ahead<EDGES> {
    #[inline(always)]
    pub(in crate::sampler) fn new<L: Layout>(
        store: &Store<L>,
        keys: impl ExactSizeIterator<Item = [u64; 2]> + Clone,
        reach: Reach,
    ) -> Self {
        let mut ahead = Self { guesses: [[UNSURE; 2]; EDGES], added: [0; 32] };
        if keys.len() == 1 || store.edges() < CACHED_EDGES {
            return ahead;
        }
        let fetch = |keys: [u64; 2]| keys.into_iter().for_each(|key| store.by_key.prefetch(key));
        let mut coming = keys.clone();
        coming.by_ref().take(LEAD).for_each(fetch);
        let (mut pairs, mut len, count) = ([[0; 2]; EDGES], 0, keys.len());
        for ([a, b], guess) in keys.zip(&mut ahead.guesses) {
            if let Some(keys) = coming.next() {
                fetch(keys);
            }
            let [u, v] = [store.by_key.guess(a), store.by_key.guess(b)];
            store.prefetch_slot(u);
            store.prefetch_slot(v);
            (*guess, pairs[len % EDGES]) = ([u, v], [u, v]);
            len += usize::from(u.max(v) < UNSURE);
        }
        store.prefetch_edges(&mut pairs[..len], reach);
        // An edge with one end held is chained to it, if it is kept.
        if store.recent.len() > CACHED_RECENT {
            for &[u, v] in &ahead.guesses[..count] {
                let lone = (u.min(v) as usize).min(store.nodes() - 1);
                prefetch_whole(&store.recent, store.slots[lone].recent.newest());
            }
        }
        ahead
    }

    /// The ends of the batch's edge `at`, whose keys these are.
    #[inline(always)]
    pub(in crate::sampler) fn find<L: Layout>(
        &self,
        store: &Store<L>,
        at: usize,
        keys: [u64; 2],
    ) -> [Found; 2] {
        let [u, v] = self.guesses[at % EDGES];
        // Most edges of a long stream touch no held node.
        if u & v == Index::ABSENT && self.is_added(keys[0]) | self.is_added(keys[1]) == 0 {
            return [Found::ABSENT; 2];
        }
        [self.confirm(store, u, keys[0]), self.confirm(store, v, keys[1])]
    }

    #[inline(always)]
    fn confirm<L: Layout>(&self, store: &Store<L>, guess: u32, key: u64) -> Found {
        let number = guess.min((store.nodes() as u32).wrapping_sub(1));
        if let Some(slot) = store.slots.get(number as usize) {
            let is_it = L::key(&slot.node) == key;
            let doubt = u64::from(guess ^ Index::ABSENT) | self.is_added(key);
            if select_unpredictable(is_it, 0, doubt) == 0 {
                return select_unpredictable(is_it, Found(number), Found::ABSENT);
            }
        }
        store.find(key).map_or(Found::ABSENT, Found)
    }

    #[inline(always)]
    fn is_added(&self, key: u64) -> u64 {
        let (word, bit) = place(key);
        self.added[word] & bit
    }

    /// Must be told of each node that is added during the batch. No other change makes it wrong.
    #[inline]
    pub(in crate::sampler) fn note_added(&mut self, key: u64) {
        let (word, bit) = place(key);
        self.added[word] |= bit;
    }
}

#[inline]
fn place(key: u64) -> (usize, u64) {
    ((key >> 59) as usize, 1 << (key >> 32 & 63))
}

impl<L: Layout> Store<L> {
    /// The next node's start ends this one's row. Anything but a node fetches the last one.
    #[inline(always)]
    pub(super) fn prefetch_slot(&self, number: u32) {
        let at = (number as usize).min(self.slots.len());
        prefetch(&self.slots, at);
        prefetch(&self.slots, at + 1);
    }

    #[inline(never)]
    fn prefetch_edges(&self, pairs: &mut [[u32; 2]], reach: Reach) {
        for pair in pairs.iter_mut() {
            let [u, v] = *pair;
            if reach == Reach::Join {
                self.by_ends.prefetch(pair_hash(u, v));
            }
            *pair = select_unpredictable(self.row(u).len() <= self.row(v).len(), [u, v], [v, u]);
            for (side, number) in pair.iter().copied().enumerate() {
                prefetch_whole(&self.recent, self.slots[number as usize].recent.newest());
                if side == 0 || reach == Reach::Close {
                    self.prefetch_row(number);
                }
            }
        }
        for &[few, _] in pairs.iter().filter(|_| reach == Reach::Close) {
            let chain = self.slots[few as usize].recent;
            if let Some(edge) = self.recent.get(chain.newest()) {
                prefetch_whole(&self.recent, edge.older[chain.side()].newest());
            }
        }
    }

    #[inline(always)]
    fn prefetch_row(&self, number: u32) {
        let row = self.row(number);
        prefetch(&self.arcs, row.start);
        prefetch(&self.arcs, row.end.wrapping_sub(1));
        if (ARCS_PER_LINE..FENCED_ROW).contains(&row.len()) {
            row.step_by(ARCS_PER_LINE).skip(1).for_each(|at| prefetch(&self.arcs, at));
        }
    }
}
