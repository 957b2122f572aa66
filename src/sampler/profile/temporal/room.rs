//! How the exact edges and the samples share one budget.
//!
//! `taken` is always what the owner needs of the budget for its counts of records.

use std::mem;

use super::{
    entry::Layout,
    list::{EdgeList, Removal},
    named::NamedEdges,
    sample::{LOG_SHARE, TemporalSample, less_log},
};
use crate::{
    graph::{Edge, NodeId},
    sampler::{
        budget::Budget, error::Error, lifetime::Lifetime, profile::filter::Floors, stored_form::stored_form,
    },
};

/// What the method's struct counts for, and what its samples' structs do.
pub(super) const OWN_BYTES: usize = 400;
const SAMPLE_BYTES: usize = 768;

/// The exact edges may keep this part of the memory, however high the floors of earlier windows are.
const EXACT_SHARE: usize = 32;

pub(super) struct Held {
    /// `None` for `exact`, which may not sample.
    pub budget: Option<Budget>,
    memory: usize,
    seed: u64,
    pub first_open: i64,
    /// The edges that outlast the sample's end, and some that have been removed since.
    pub exact: NamedEdges,
    pub sample: Option<Box<TemporalSample>>,
}

impl Held {
    pub(super) fn new(budget: Option<Budget>, layout: Layout, seed: u64) -> Self {
        let memory = budget.and_then(|budget| budget.memory).unwrap_or(usize::MAX);
        Self { budget, memory, seed, first_open: 0, exact: NamedEdges::new(layout, seed), sample: None }
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        let sample = |sample: &TemporalSample| SAMPLE_BYTES + sample.reserved() + sample.edges.list.bytes();
        self.exact.bytes() + self.sample.as_deref().map_or(0, sample)
    }

    /// The bytes and the entries that the exact edges and the colour sample have, together.
    #[inline]
    fn used(&self) -> [usize; 2] {
        let list = self.sample.as_ref().map_or([0; 2], |sample| size(&sample.edges.list));
        [self.exact.bytes() + list[0], self.exact.len() + list[1]]
    }

    /// The most that they may have, with their logs.
    #[inline]
    fn room(&self, taken: usize) -> [usize; 2] {
        let memory = self.memory.saturating_sub(OWN_BYTES + taken.min(self.memory / 2));
        let bytes = match (&self.sample, self.budget) {
            (Some(sample), _) => {
                memory.saturating_sub(SAMPLE_BYTES + sample.reserved()).min(sample.most_bytes())
            }
            // The samples are made beside the exact edges.
            (None, Some(_)) => memory - memory / 6,
            (None, None) => memory,
        };
        let pinned = self.budget.and_then(|budget| budget.pins.edges);
        [bytes, pinned.map_or(usize::MAX, |edges| edges.saturating_add(edges / (LOG_SHARE - 1)))]
    }

    #[inline]
    fn is_over(&self, most: [usize; 2]) -> bool {
        let used = self.used();
        used[0] > most[0] || used[1] > most[1]
    }

    #[inline]
    pub(super) fn add(
        &mut self,
        edges: &[Edge],
        row: u64,
        lifetime: Lifetime,
        taken: usize,
    ) -> Result<(), Error> {
        let (room, first_open) = (self.room(taken), self.first_open);
        let mut rest = edges.iter();
        while let Some(edge) = rest.next() {
            if let Some(sample) = &mut self.sample
                && (lifetime.until <= sample.end() || sample.extend_steadily(lifetime, first_open, room))
            {
                sample.add(edge, row, lifetime, true, first_open);
            } else {
                self.exact.add(edge, row, lifetime);
            }
            if self.is_over(room) || self.exact.is_due() {
                return self
                    .keep_budget(taken)
                    .and_then(|()| self.add(rest.as_slice(), row, lifetime, taken));
            }
        }
        Ok(())
    }

    #[inline]
    pub(super) fn remove(&mut self, removal: Removal<[NodeId; 2]>, from: i64, taken: usize) {
        self.exact.remove(removal, from);
        if let Some(sample) = &mut self.sample {
            sample.remove(removal, from, self.first_open);
        }
        // What is left of it fitted before, and the next edge reports it if not.
        _ = self.keep_budget(taken);
    }

    #[inline]
    fn keep_budget(&mut self, taken: usize) -> Result<(), Error> {
        if self.is_over(self.room(taken)) {
            return self.make_room(taken);
        }
        if self.exact.is_due() {
            self.exact.settle(self.first_open, |_| true);
        }
        Ok(())
    }

    #[cold]
    fn make_room(&mut self, taken: usize) -> Result<(), Error> {
        self.exact.settle(self.first_open, |_| true);
        let Some(budget) = self.budget else {
            let needed = self.exact.bytes() + self.exact.bytes() / EXACT_SHARE;
            let error = Error::Memory { needed: OWN_BYTES + taken + needed, budget: self.memory };
            return if needed > self.room(taken)[0] { Err(error) } else { Ok(()) };
        };
        let is_large = |this: &Self| {
            let room = this.room(taken);
            this.exact.bytes() > room[0] / EXACT_SHARE || this.exact.len() > room[1] / EXACT_SHARE
        };
        self.fit_sample(taken, !is_large(self));
        while self.is_over(self.room(taken).map(less_log)) && is_large(self) {
            self.start_sampling(&budget, taken);
        }
        if self.is_over(self.room(taken).map(less_log)) {
            self.fit_sample(taken, true);
        }
        Ok(())
    }

    /// Makes the colour sample's changes. If it `may_thin`, it then leaves room for the exact edges and the logs.
    fn fit_sample(&mut self, taken: usize, may_thin: bool) {
        let (room, exact) = (self.room(taken).map(less_log), [self.exact.bytes(), self.exact.len()]);
        let Some(sample) = &mut self.sample else { return };
        if may_thin {
            let pass = sample.settle(self.first_open);
            let most = [0, 1].map(|at| room[at].saturating_sub(exact[at]).max(1) as f64);
            let fullness = |list: &EdgeList| (list.bytes() as f64 / most[0]).max(list.len() as f64 / most[1]);
            sample.thin(self.first_open, pass, fullness);
        } else if !sample.edges.list.is_settled(self.first_open) {
            sample.settle(self.first_open);
        }
    }

    /// Moves most of the exact edges to the samples. The few that last longest stay, since they may come from a wrong
    /// clock, and would keep the floors high until then.
    fn start_sampling(&mut self, budget: &Budget, taken: usize) {
        let mut ends: Vec<_> = self.exact.settled_entries().map(|entry| entry.lifetime.until).collect();
        let most = ends.len() - ends.len() / 16;
        let until = most.checked_sub(1).map_or(i64::MIN, |at| *ends.select_nth_unstable(at).1);
        drop(ends);
        self.sample_until(until, budget, taken);
    }

    /// Moves the exact edges that last until `until` at most to the samples.
    fn sample_until(&mut self, until: i64, budget: &Budget, taken: usize) {
        let (first_open, layout, is_first) = (self.first_open, self.exact.layout(), self.sample.is_none());
        let mut exact = mem::replace(&mut self.exact, NamedEdges::new(layout, self.seed));
        let new = || Box::new(TemporalSample::new(&exact, first_open, budget, self.seed));
        let sample = self.sample.get_or_insert_with(new);
        sample.extend(until);
        let until = sample.end();
        for entry in exact.settled_entries().filter(|entry| entry.lifetime.until <= until) {
            if let Some(sample) = &mut self.sample {
                sample.add(&exact.edge(&entry), entry.row, entry.lifetime, !is_first, first_open);
            }
            if self.is_over(self.room(taken)) {
                self.fit_sample(taken, true);
            }
        }
        exact.settle(first_open, |entry| entry.lifetime.until > until);
        self.exact = exact;
        if let Some(sample) = self.sample.as_mut().filter(|_| is_first) {
            sample.settle(first_open);
            sample.rescore();
        }
    }

    /// The floors for a filter, and the last end of a lifetime that they are for. `steps` is the length of one.
    pub(super) fn floors(&self, steps: i64, taken: usize) -> Option<(Floors, i64)> {
        self.sample.as_ref()?.floors(steps, self.room(taken))
    }

    /// Samples the windows before `until` at these floors or higher ones.
    pub(super) fn raise(&mut self, floors: &Floors, until: i64, taken: usize) {
        let Some(budget) = self.budget else { return };
        if self.sample.as_ref().is_none_or(|sample| sample.end() < until) {
            self.exact.settle(self.first_open, |_| true);
            self.sample_until(until, &budget, taken);
        }
        self.sample.iter_mut().for_each(|sample| sample.raise(floors, until));
        // Only `exact` can fail.
        _ = self.keep_budget(taken);
    }

    /// Takes in another's edges, where all lifetimes are endless. It has a budget if the other has.
    pub(super) fn merge(&mut self, other: &Self, taken: usize) -> Result<(), Error> {
        if let Some((theirs, budget)) = other.sample.as_ref().zip(self.budget) {
            self.exact.settle(self.first_open, |_| true);
            self.start_sampling(&budget, taken);
            self.sample.iter_mut().for_each(|sample| sample.merge(theirs));
            self.fit_sample(taken, true);
        }
        let mut outcome = Ok(());
        other.exact.list().for_each_arc(
            other.first_open,
            |_| true,
            |entry| {
                if outcome.is_ok() {
                    outcome = self.add(&[other.exact.edge(entry)], 0, Lifetime::ALWAYS, taken);
                }
            },
        );
        outcome
    }

    pub(super) fn truncate(&mut self, from: i64) {
        self.exact.settle(self.first_open, |entry| {
            entry.lifetime.until = entry.lifetime.until.min(from);
            entry.lifetime.left_at(self.first_open).is_some()
        });
        self.sample.take_if(|_| from <= self.first_open);
        self.sample.iter_mut().for_each(|sample| sample.truncate(from, self.first_open));
    }

    /// The samples keep what has expired until they need the room, which spares each step a pass.
    pub(super) fn close_before(&mut self, first_open: i64) {
        self.first_open = first_open;
        self.exact.settle(first_open, |_| true);
        self.sample.take_if(|sample| sample.end() <= first_open);
        self.sample.iter_mut().for_each(|sample| sample.close_before(first_open));
    }

    pub(super) fn resize(&mut self, memory: usize, taken: usize) -> Result<(), Error> {
        if let Some(budget) = &mut self.budget {
            budget.set_memory(memory)?;
            self.sample.iter_mut().for_each(|sample| sample.resize(budget, self.first_open));
        } else if memory < OWN_BYTES + taken + self.bytes() {
            return Err(Error::Memory { needed: OWN_BYTES + taken + self.bytes(), budget: memory });
        }
        self.memory = memory;
        self.keep_budget(taken)
    }

    pub(super) fn is_valid(&self) -> bool {
        let layout = self.exact.layout();
        self.budget
            .is_none_or(|budget| budget.is_valid() && budget.memory.unwrap_or(usize::MAX) == self.memory)
            && self.exact.is_valid()
            && self.sample.as_ref().is_none_or(|sample| self.budget.is_some() && sample.is_valid(layout))
    }
}

#[inline]
fn size(list: &EdgeList) -> [usize; 2] {
    [list.bytes(), list.len()]
}

stored_form! {
    struct Held {
        budget: Option<Budget>,
        memory: usize,
        seed: u64,
        first_open: i64,
        exact: NamedEdges,
        sample: Option<Box<TemporalSample>>,
    }
}
