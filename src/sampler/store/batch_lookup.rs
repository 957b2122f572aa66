//! Looks up the nodes of a whole batch, and fetches what its edges will need.
//!
//! An edge reads the index, then its nodes, then their rows. In a large store each of these is a
//! cache miss that takes longer than all of the edge's work, but many misses can be under way at once.

use std::hint::select_unpredictable;

use super::{
    GraphStore, Payload, fence_pointers::FENCED_ROW, hash_index::HashIndex, pair_hash, prefetch,
    prefetch_whole,
};

const ARCS_PER_LINE: usize = 16;

/// A store of fewer edges is soon in the cache by itself, even among many.
const CACHED_EDGES: usize = 1000;
/// This many recent edges stay there.
const CACHED_RECENT: usize = 30_000;

/// How many edges ahead the index is fetched. A whole batch at once is slower.
const LEAD: usize = 12;

/// In place of a guess, where none was made.
const UNSURE: u32 = HashIndex::ABSENT - 1;

/// What the edges of a batch will do where both their ends are held.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sampler) enum Query {
    /// Nothing but take their numbers.
    Numbers,
    /// Ask whether they are adjacent.
    Adjacency,
    /// Find the neighbours that they share.
    CommonNeighbours,
}

/// A node's number, or [`MaybeNode::ABSENT`]. Unlike an `Option`, it is made and tested without a branch.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sampler) struct MaybeNode(pub u32);

impl MaybeNode {
    const ABSENT: Self = Self(HashIndex::ABSENT);

    #[inline]
    pub(in crate::sampler) fn number(self) -> Option<u32> {
        (self != Self::ABSENT).then_some(self.0)
    }
}

/// The likely numbers of the ends of up to `EDGES` edges.
pub(in crate::sampler) struct BatchLookup<const EDGES: usize> {
    guesses: [[u32; 2]; EDGES],
    /// A bit for each key that has been added since, and for a few others.
    added: [u64; 32],
}

impl<const EDGES: usize> BatchLookup<EDGES> {
    #[inline(always)]
    pub(in crate::sampler) fn new<P: Payload>(
        store: &GraphStore<P>,
        keys: impl ExactSizeIterator<Item = [u64; 2]> + Clone,
        query: Query,
    ) -> Self {
        let mut lookup = Self { guesses: [[UNSURE; 2]; EDGES], added: [0; 32] };
        if keys.len() == 1 || store.edges() < CACHED_EDGES {
            return lookup;
        }
        let fetch = |keys: [u64; 2]| keys.into_iter().for_each(|key| store.by_key.prefetch(key));
        let mut coming = keys.clone();
        coming.by_ref().take(LEAD).for_each(fetch);
        let (mut pairs, mut len, count) = ([[0; 2]; EDGES], 0, keys.len());
        for ([a, b], guess) in keys.zip(&mut lookup.guesses) {
            if let Some(keys) = coming.next() {
                fetch(keys);
            }
            let [u, v] = [store.by_key.guess(a), store.by_key.guess(b)];
            store.prefetch_record(u);
            store.prefetch_record(v);
            (*guess, pairs[len % EDGES]) = ([u, v], [u, v]);
            len += usize::from(u.max(v) < UNSURE);
        }
        if query == Query::Numbers {
            return lookup;
        }
        store.prefetch_edges(&mut pairs[..len], query);
        // An edge with one end held is linked to it, if it is kept.
        if store.recent.len() > CACHED_RECENT {
            for &[u, v] in &lookup.guesses[..count] {
                let lone = (u.min(v) as usize).min(store.nodes() - 1);
                prefetch_whole(&store.recent, store.records[lone].recent.newest());
            }
        }
        lookup
    }

    /// The ends of the batch's edge `at`, whose keys these are.
    #[inline(always)]
    pub(in crate::sampler) fn find<P: Payload>(
        &self,
        store: &GraphStore<P>,
        at: usize,
        keys: [u64; 2],
    ) -> [MaybeNode; 2] {
        let [u, v] = self.guesses[at % EDGES];
        // Most edges of a long stream touch no held node.
        if u & v == HashIndex::ABSENT && self.is_added(keys[0]) | self.is_added(keys[1]) == 0 {
            return [MaybeNode::ABSENT; 2];
        }
        [self.confirm(store, u, keys[0]), self.confirm(store, v, keys[1])]
    }

    #[inline(always)]
    fn confirm<P: Payload>(&self, store: &GraphStore<P>, guess: u32, key: u64) -> MaybeNode {
        let number = guess.min((store.nodes() as u32).wrapping_sub(1));
        if let Some(record) = store.records.get(number as usize) {
            let is_it = P::key(&record.node) == key;
            let unsure = u64::from(guess ^ HashIndex::ABSENT) | self.is_added(key);
            if select_unpredictable(is_it, 0, unsure) == 0 {
                return select_unpredictable(is_it, MaybeNode(number), MaybeNode::ABSENT);
            }
        }
        store.find(key).map_or(MaybeNode::ABSENT, MaybeNode)
    }

    #[inline(always)]
    fn is_added(&self, key: u64) -> u64 {
        let (word, bit) = bit_of(key);
        self.added[word] & bit
    }

    /// Must be told of each node that is added during the batch. No other change makes it wrong.
    #[inline]
    pub(in crate::sampler) fn note_added(&mut self, key: u64) {
        let (word, bit) = bit_of(key);
        self.added[word] |= bit;
    }
}

#[inline]
fn bit_of(key: u64) -> (usize, u64) {
    ((key >> 59) as usize, 1 << (key >> 32 & 63))
}

impl<P: Payload> GraphStore<P> {
    /// The next node's start ends this one's row. Anything but a node fetches the last one.
    #[inline(always)]
    pub(super) fn prefetch_record(&self, number: u32) {
        let at = (number as usize).min(self.records.len());
        prefetch(&self.records, at);
        prefetch(&self.records, at + 1);
    }

    #[inline(never)]
    fn prefetch_edges(&self, pairs: &mut [[u32; 2]], query: Query) {
        for pair in pairs.iter_mut() {
            let [u, v] = *pair;
            if query == Query::Adjacency {
                self.by_ends.prefetch(pair_hash(u, v));
            }
            *pair = select_unpredictable(self.row(u).len() <= self.row(v).len(), [u, v], [v, u]);
            for (side, number) in pair.iter().copied().enumerate() {
                prefetch_whole(&self.recent, self.records[number as usize].recent.newest());
                if side == 0 || query == Query::CommonNeighbours {
                    self.prefetch_row(number);
                }
            }
        }
        for &[few, _] in pairs.iter().filter(|_| query == Query::CommonNeighbours) {
            let list = self.records[few as usize].recent;
            if let Some(edge) = self.recent.get(list.newest()) {
                prefetch_whole(&self.recent, edge.older[list.side()].newest());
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
