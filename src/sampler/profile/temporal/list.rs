//! The edges of a temporal graph in order, and a log of the changes that wait for the next pass over them.
//!
//! A removal ends the lifetimes of the entries before it. Once that is done, what is left of the additions can be
//! merged in any order.

use std::{iter, mem, ops::RangeInclusive};

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::entry::{Code, Entry, Layout, MOST_KEY};
use crate::{
    sampler::{hash::bucket_of, lifetime::Lifetime, stored_form::stored_form},
    stored,
};

/// A pass frees each chunk as it goes, so it needs no second copy of the list.
const CHUNK_BYTES: usize = 1 << 15;
const CHUNK_OVERHEAD: usize = 16;

const ROWS_PER_WORD: usize = 8;

pub(super) struct EdgeList {
    layout: Layout,
    origin: i64,
    chunks: Vec<Chunk>,
    chunk_bytes: usize,
    entries: usize,
    /// Each is an entry behind a byte that says whether it is a removal.
    log: Vec<u8>,
    logged: usize,
    /// A Bloom filter of its rows. Every record of a table removes one, and few of those are in a sample.
    rows: Vec<u64>,
}

#[derive(Serialize, Deserialize)]
struct Chunk(#[serde(with = "stored::bytes")] Box<[u8]>);

/// What a removal takes out.
#[derive(Clone, Copy)]
pub(super) enum Removal<E> {
    /// With whether it is reversed.
    Edge(E, bool),
    Row(u64),
}

impl<E> Removal<E> {
    /// For a list in which the edge has these keys, if it can have the edge at all.
    #[inline]
    pub(super) fn keyed(self, keys: impl FnOnce(E) -> Option<[u64; 2]>) -> Option<Removal<[u64; 2]>> {
        match self {
            Self::Edge(edge, is_reversed) => keys(edge).map(|keys| Removal::Edge(keys, is_reversed)),
            Self::Row(row) => Some(Removal::Row(row)),
        }
    }
}

impl EdgeList {
    pub(super) fn new(layout: Layout) -> Self {
        let (chunks, log, rows) = Default::default();
        Self { layout, origin: 0, chunks, chunk_bytes: 0, entries: 0, log, logged: 0, rows }
    }

    pub(super) fn layout(&self) -> Layout {
        self.layout
    }

    /// Its entries, and the changes that wait.
    #[inline]
    pub(super) fn len(&self) -> usize {
        self.entries + self.logged
    }

    #[inline]
    pub(super) fn logged(&self) -> usize {
        self.logged
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.chunk_bytes + self.log.len() + 8 * self.rows.len()
    }

    /// Whether a pass would change nothing.
    pub(super) fn is_settled(&self, first_open: i64) -> bool {
        self.logged == 0 && (self.entries == 0 || self.origin == first_open)
    }

    /// `is_reversed` takes the place of the entry's own direction.
    #[inline]
    pub(super) fn add(&mut self, entry: Entry, is_reversed: bool) {
        let entry = &Entry { row: entry.row & !1 | self.direction(is_reversed), ..entry };
        if self.len() == 0 {
            let Lifetime { from, until } = entry.lifetime;
            self.origin =
                [from, until].into_iter().find(|&end| end > i64::MIN && end < i64::MAX).unwrap_or(0);
            self.rows = vec![0; usize::from(self.layout.has_rows)];
        }
        self.note_row(entry.row);
        self.push(entry, false);
    }

    /// From the window `from` on.
    #[inline]
    pub(super) fn remove(&mut self, removal: Option<Removal<[u64; 2]>>, from: i64) {
        let (keys, row) = match removal {
            Some(Removal::Edge(keys, is_reversed)) if self.len() > 0 => (keys, self.direction(is_reversed)),
            Some(Removal::Row(row)) if self.may_have(row) => ([0; 2], row),
            _ => return,
        };
        self.push(&Entry { keys, row, lifetime: Lifetime { from, until: i64::MAX } }, true);
    }

    #[inline]
    fn direction(&self, is_reversed: bool) -> u64 {
        u64::from(is_reversed & self.layout.is_directed)
    }

    fn push(&mut self, entry: &Entry, is_removal: bool) {
        if self.log.capacity() - self.log.len() < 64 {
            self.log.reserve_exact(self.log.len() / 4 + 128);
        }
        self.log.push(is_removal.into());
        self.code().write(entry, [0; 2], &mut self.log);
        self.logged += 1;
    }

    #[inline]
    fn may_have(&self, row: u64) -> bool {
        self.rows.get(bucket_of(row, self.rows.len())).is_some_and(|word| word & mask(row) == mask(row))
    }

    #[inline]
    fn note_row(&mut self, row: u64) {
        let at = bucket_of(row, self.rows.len());
        if let Some(word) = self.rows.get_mut(at) {
            *word |= mask(row);
        }
    }

    fn code(&self) -> Code {
        Code { origin: self.origin, layout: self.layout }
    }

    /// Makes the changes and drops what has expired. `revise` may then alter the entries that share a first key, as
    /// long as all stay in order. Returns how many entries had ended or were repeats.
    pub(super) fn settle(&mut self, first_open: i64, mut revise: impl FnMut(&mut Vec<Entry>)) -> usize {
        let (code, changes, before) = (self.code(), self.changes(), self.len());
        let old = mem::take(&mut self.chunks);
        let origin = if first_open > i64::MIN { first_open } else { self.origin };
        let words =
            if self.layout.has_rows { (self.entries + changes.added.len()) / ROWS_PER_WORD + 1 } else { 0 };
        *self = Self { origin, rows: vec![0; words], ..Self::new(self.layout) };

        let (mut chunk, mut last, mut merged) = (Vec::new(), [0; 2], changes.removals);
        changes.merge(old.into_iter().map(|chunk| chunk.0), code, first_open, |group| {
            merged += group.len();
            revise(group);
            for entry in &*group {
                if chunk.len() >= CHUNK_BYTES {
                    self.seal(&mut chunk);
                    last = [0; 2];
                }
                self.code().write(entry, mem::replace(&mut last, entry.keys), &mut chunk);
                self.note_row(entry.row);
            }
            self.entries += group.len();
        });
        self.seal(&mut chunk);
        if words > 2 * (self.entries / ROWS_PER_WORD) + 1 {
            self.shrink_filter();
        }
        before - merged
    }

    fn seal(&mut self, chunk: &mut Vec<u8>) {
        if !chunk.is_empty() {
            self.chunk_bytes += CHUNK_OVERHEAD + chunk.len();
            self.chunks.reserve_exact(1);
            self.chunks.push(Chunk(chunk[..].into()));
            chunk.clear();
        }
    }

    fn shrink_filter(&mut self) {
        let mut words = vec![0; self.entries.div_ceil(ROWS_PER_WORD)];
        let len = words.len();
        self.settled_entries().for_each(|entry| words[bucket_of(entry.row, len)] |= mask(entry.row));
        self.rows = words;
    }

    /// Visits the entries that share a first key, as a pass would leave them. The list stays as it is.
    pub(super) fn for_each_group(&self, first_open: i64, visit: impl FnMut(&mut Vec<Entry>)) {
        self.changes().merge(self.chunks.iter().map(|chunk| &chunk.0), self.code(), first_open, visit);
    }

    /// A list that is only to be read, of the edges whose keys `is_wanted` takes. `has_wanted` says whether a range may
    /// have the first key of one, which spares the chunks that don't.
    pub(super) fn part(
        &self,
        has_wanted: impl Fn(RangeInclusive<u64>) -> bool,
        is_wanted: impl Fn([u64; 2]) -> bool,
    ) -> Self {
        let (mut part, code) = (Self { origin: self.origin, ..Self::new(self.layout) }, self.code());
        let (mut bytes, mut last) = (Vec::new(), [0; 2]);
        let first_key = |at: usize| Some(entries(&self.chunks.get(at)?.0, code).next()?.keys[0]);
        for (at, chunk) in self.chunks.iter().enumerate() {
            if has_wanted(first_key(at).unwrap_or(0)..=first_key(at + 1).unwrap_or(u64::MAX)) {
                for entry in entries(&chunk.0, code).filter(|entry| is_wanted(entry.keys)) {
                    code.write(&entry, mem::replace(&mut last, entry.keys), &mut bytes);
                }
            }
        }
        part.seal(&mut bytes);
        // The removal of a row names no edge.
        for (is_removal, entry) in self.log_entries() {
            if (is_removal && self.layout.has_rows) || is_wanted(entry.keys) {
                part.push(&entry, is_removal);
            }
        }
        part
    }

    /// Visits one entry of each edge that has any for which `counts` holds.
    pub(super) fn for_each_edge(
        &self,
        first_open: i64,
        counts: impl Fn(Lifetime) -> bool,
        mut visit: impl FnMut(&Entry),
    ) {
        self.for_each_group(first_open, |group| {
            group.retain(|entry| counts(entry.lifetime));
            group.dedup_by_key(|entry| entry.keys);
            group.iter().for_each(&mut visit);
        });
    }

    /// The same for each direction of an edge. Those of one edge come together.
    pub(super) fn for_each_arc(
        &self,
        first_open: i64,
        counts: impl Fn(Lifetime) -> bool,
        mut visit: impl FnMut(&Entry),
    ) {
        self.for_each_group(first_open, |group| {
            group.retain(|entry| counts(entry.lifetime));
            for entries in group.chunk_by(|a, b| a.keys == b.keys) {
                let other = entries.iter().find(|entry| entry.is_reversed() != entries[0].is_reversed());
                entries.iter().take(1).chain(other).for_each(&mut visit);
            }
        });
    }

    /// As of the last pass.
    pub(super) fn settled_entries(&self) -> impl Iterator<Item = Entry> {
        self.chunks.iter().flat_map(|chunk| entries(&chunk.0, self.code()))
    }

    fn log_entries(&self) -> impl Iterator<Item = (bool, Entry)> {
        let mut rest = &self.log[..];
        iter::from_fn(move || Some((*rest.split_off_first()? != 0, self.code().read([0; 2], &mut rest)?)))
    }

    fn changes(&self) -> Changes {
        let (mut added, mut removals) = (Vec::with_capacity(self.logged), Vec::new());
        for (is_removal, entry) in self.log_entries() {
            if is_removal { removals.push((added.len(), entry)) } else { added.push(entry) }
        }
        let ends = HashMap::with_capacity(removals.len());
        let mut changes =
            Changes { added: Vec::new(), ends, removals: removals.len(), has_rows: self.layout.has_rows };
        // Backwards, so that each addition meets only the removals that came after it.
        for at in (0..=added.len()).rev() {
            while let Some((_, removal)) = removals.pop_if(|removal| removal.0 == at) {
                let end = changes.ends.entry(changes.key(&removal)).or_insert(i64::MAX);
                *end = removal.lifetime.from.min(*end);
            }
            if let Some(entry) = at.checked_sub(1).map(|at| &mut added[at]) {
                changes.end(entry);
            }
        }
        added.sort_unstable();
        Changes { added, ..changes }
    }

    /// Checks a restored list. `is_sound` gets the keys of every edge.
    pub(super) fn is_valid(&self, layout: Layout, is_sound: impl Fn([u64; 2]) -> bool) -> bool {
        let is_sound = |keys: [u64; 2]| keys[0].max(keys[1]) <= MOST_KEY && is_sound(keys);
        let logged = self.log_entries().filter(|&(is_removal, entry)| is_removal || is_sound(entry.keys));
        // A last entry that is cut short would take in the next one's bytes.
        let mut rest = &self.log[..];
        while rest.split_off_first().is_some() {
            if self.code().read([0; 2], &mut rest).is_none() {
                return false;
            }
        }
        self.layout == layout
            && (layout.has_rows || self.rows.is_empty())
            && self.settled_entries().map(|entry| entry.keys).is_sorted()
            && self.settled_entries().all(|entry| is_sound(entry.keys))
            && logged.count() == self.logged
    }

    fn recount(&mut self) {
        self.chunk_bytes = self.chunks.iter().map(|chunk| CHUNK_OVERHEAD + chunk.0.len()).sum();
        (self.entries, self.logged) = (self.settled_entries().count(), self.log_entries().count());
    }
}

/// Three bits of a word, none of which has chosen the word.
#[inline]
fn mask(row: u64) -> u64 {
    1 << (row >> 2 & 63) | 1 << (row >> 8 & 63) | 1 << (row >> 14 & 63)
}

#[inline]
fn entries(mut chunk: &[u8], code: Code) -> impl Iterator<Item = Entry> {
    let mut last = [0; 2];
    iter::from_fn(move || code.read(last, &mut chunk).inspect(|entry| last = entry.keys))
}

/// What a log comes to.
struct Changes {
    /// In order.
    added: Vec<Entry>,
    /// The first window that each removed row or edge is not in.
    ends: HashMap<[u64; 2], i64>,
    removals: usize,
    has_rows: bool,
}

impl Changes {
    #[inline]
    fn key(&self, entry: &Entry) -> [u64; 2] {
        if self.has_rows { [entry.row >> 1, 0] } else { [entry.keys[0], entry.keys[1] << 1 | entry.row] }
    }

    #[inline]
    fn end(&self, entry: &mut Entry) {
        if let Some(&end) = self.ends.get(&self.key(entry)) {
            entry.lifetime.until = entry.lifetime.until.min(end);
        }
    }

    fn merge(
        &self,
        chunks: impl Iterator<Item = impl AsRef<[u8]>>,
        code: Code,
        first_open: i64,
        mut visit: impl FnMut(&mut Vec<Entry>),
    ) {
        let mut group: Vec<Entry> = Vec::new();
        let mut take = |entry: Entry| {
            let Some(lifetime) = entry.lifetime.left_at(first_open) else { return };
            match group.last_mut() {
                Some(last) if last.keys[0] != entry.keys[0] => {
                    visit(&mut group);
                    group.clear();
                }
                Some(last)
                    if (last.keys, last.row) == (entry.keys, entry.row)
                        && lifetime.from <= last.lifetime.until =>
                {
                    last.lifetime.from = last.lifetime.from.min(lifetime.from);
                    return last.lifetime.until = last.lifetime.until.max(lifetime.until);
                }
                _ => {}
            }
            group.push(Entry { lifetime, ..entry });
        };
        let mut added = &self.added[..];
        for chunk in chunks {
            for mut entry in entries(chunk.as_ref(), code) {
                while let Some(earlier) =
                    added.first().filter(|it| it.keys[0] <= entry.keys[0] && **it < entry)
                {
                    take(*earlier);
                    added = &added[1..];
                }
                self.end(&mut entry);
                take(entry);
            }
        }
        added.iter().copied().for_each(take);
        if !group.is_empty() {
            visit(&mut group);
        }
    }
}

stored_form! {
    struct EdgeList {
        layout: Layout,
        origin: i64,
        chunks: Vec<Chunk>,
        #[serde(skip)]
        chunk_bytes: usize,
        #[serde(skip)]
        entries: usize,
        #[serde(with = "stored::bytes")]
        log: Vec<u8>,
        #[serde(skip)]
        logged: usize,
        rows: Vec<u64>,
    } then recount
}
