//! Puts very many edges into a store at once, with no look for each at whether it is there already.

use super::{Capacity, GraphStore, PREFETCH_DISTANCE, Payload, prefetch};

impl<P: Payload<Label = ()>> GraphStore<P> {
    /// Makes room in a merged store for so many more nodes, with so many bytes of names. Returns false if it could then
    /// not address them, or `edges` more edges.
    pub(in crate::sampler) fn reserve_nodes(&mut self, nodes: usize, text: usize, edges: usize) -> bool {
        let (tight, has) = (self.tight_capacity(), self.capacity);
        let grown = |needed: usize, has: usize| if needed > has { needed + needed / 2 } else { has };
        let capacity = Capacity {
            nodes: grown(tight.nodes + nodes, has.nodes),
            recent: 0,
            text: grown(tight.text + text, has.text),
        };
        let can_address = self.can_address(Capacity { recent: edges, ..capacity });
        if can_address && (capacity.nodes, capacity.text) != (has.nodes, has.text) {
            self.reallocate(capacity);
        }
        can_address
    }

    /// Adds edges to a merged store. They may repeat, but each has two different ends.
    pub(in crate::sampler) fn absorb(&mut self, edges: &[[u32; 2]]) {
        // First each node's number of new arcs, and then where the next of them goes.
        let (mut cursors, ends) = (vec![0u32; self.nodes()], edges.as_flattened());
        ends.iter().for_each(|&end| cursors[end as usize] += 1);
        let (mut old_end, mut end) = (self.arcs.len(), self.arcs.len() + ends.len());
        self.arcs.reserve_exact(ends.len());
        self.arcs.resize(end, 0);
        for (record, cursor) in self.records.iter_mut().zip(&mut cursors).rev() {
            let (old, first_new) = (record.start as usize..old_end, end - *cursor as usize);
            (old_end, end) = (old.start, first_new - old.len());
            self.arcs.copy_within(old, end);
            (record.start, *cursor) = (end as u32, first_new as u32);
        }
        for (at, &end) in ends.iter().enumerate() {
            if let Some(&[near, .., far]) = ends.get(at + PREFETCH_DISTANCE / 2..at + PREFETCH_DISTANCE) {
                prefetch(&cursors, far as usize);
                prefetch(&self.arcs, cursors[near as usize] as usize);
            }
            self.arcs[cursors[end as usize] as usize] = ends[at ^ 1];
            cursors[end as usize] += 1;
        }

        let mut kept = 0;
        for (record, &end) in self.records.iter_mut().zip(&cursors) {
            let (row, mut last) = (record.start as usize..end as usize, u32::MAX);
            self.arcs[row.clone()].sort_unstable();
            record.start = kept as u32;
            for at in row {
                let other = self.arcs[at];
                self.arcs[kept] = other;
                kept += usize::from(std::mem::replace(&mut last, other) != other);
            }
        }
        self.arcs.truncate(kept);
        self.labels.resize(kept, ());
        self.reallocate(self.capacity);
    }
}
