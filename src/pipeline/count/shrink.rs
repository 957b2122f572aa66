//! Keeps all the graphs within the memory limit by shrinking the largest samplers.
//!
//! The limit is a partition's. Shrinking for the whole process would make the figures depend on which
//! partitions it happens to own, so `state.memory_total` stops it instead.

use std::collections::BinaryHeap;

use super::{
    Graphs,
    owner::{CountError, GraphOwner},
};

impl<O: GraphOwner> Graphs<O> {
    #[inline]
    pub(super) fn keep_limit(&mut self) -> Result<(), O::Error> {
        if self.bytes > self.settings.memory_limit { self.shrink() } else { Ok(()) }
    }

    /// Shrinks well below the limit, so that the search for the largest is rare.
    #[cold]
    fn shrink(&mut self) -> Result<(), O::Error> {
        let limit = self.settings.memory_limit;
        // Ties go by name, since a graph's number differs after a restore.
        let mut largest: BinaryHeap<_> = (self.table.iter())
            .flat_map(|(id, graph)| {
                let (name, entries) = (graph.key.fingerprint(0), graph.samplers.iter().enumerate());
                entries.filter_map(move |(index, entry)| {
                    Some((entry.as_ref()?.sampler.bytes(), name, index, id))
                })
            })
            .collect();
        while self.bytes > limit - limit / 10 {
            let Some((before, name, index, id)) = largest.pop() else { break };
            self.owner.before_change(id, &mut self.table[id]);
            let Some(state) = &mut self.table[id].samplers[index] else { continue };
            let budget = before - before / 4;
            if state.sampler.resize(budget).is_ok() {
                state.history.shrunk_to = Some(budget);
                let after = state.sampler.bytes();
                self.bytes = self.bytes - before + after;
                if after < before {
                    largest.push((after, name, index, id));
                }
                self.touch(id);
            }
        }
        if self.bytes > limit - limit / 20 {
            return Err(self.owner.explain(CountError::Full { graphs: self.table.len() }));
        }
        Ok(())
    }
}
