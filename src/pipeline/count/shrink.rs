//! Keeps a partition within its memory limit by shrinking the largest samplers.

use std::collections::BinaryHeap;

use super::Graphs;
use crate::{engine::FatalError, units::show_bytes};

impl Graphs {
    /// Shrinks well below the limit, so that the search for the largest is rare.
    #[cold]
    pub(crate) fn shrink(&mut self) -> Result<(), FatalError> {
        let limit = self.settings.memory_per_partition;
        // Ties go by name, since a slot's number differs after a restore.
        let mut largest: BinaryHeap<_> = (self.table.iter())
            .flat_map(|(id, slot)| {
                let (name, entries) = (slot.key.fingerprint(0), slot.samplers.iter().enumerate());
                entries.filter_map(move |(index, entry)| {
                    Some((entry.as_ref()?.sampler.bytes(), name, index, id))
                })
            })
            .collect();
        while self.bytes > limit - limit / 10 {
            let Some((before, name, index, id)) = largest.pop() else { break };
            self.writer.before_change(id, &mut self.table[id]);
            let Some(running) = &mut self.table[id].samplers[index] else { continue };
            let budget = before - before / 4;
            if running.sampler.resize(budget).is_ok() {
                running.history.shrunk_to = Some(budget);
                let after = running.sampler.bytes();
                self.bytes = self.bytes - before + after;
                if after < before {
                    largest.push((after, name, index, id));
                }
                self.touch(id);
            }
        }
        if self.bytes > limit - limit / 20 {
            return Err(FatalError(format!(
                "the {} graphs of {} fill state.memory_per_partition ({}), and none can shrink further. Raise \
                 that limit, or free idle graphs with state.expire_after. If the keys are node ids and the \
                 topic is one graph, set input.graph=topic, and reset",
                self.table.len(),
                self.topic_partition,
                show_bytes(limit)
            )));
        }
        Ok(())
    }
}
