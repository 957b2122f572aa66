//! The passes that rewrite a store in place. After any of them, only another pass, a read by
//! number or [`GraphStore::reallocate`] may follow: the indexes are stale.

use super::{
    GraphStore, NodeRecord, PREFETCH_DISTANCE, Payload, RecentList,
    arc_block::{ArcBlock, BLOCK_ARCS},
    prefetch, prefetch_whole,
};

/// A merge walks the lists of this many nodes side by side, so that their cache misses overlap.
const BLOCK: usize = 256;

#[cfg(test)]
thread_local! {
    /// How many merges this thread has made. Every rewrite of a store starts with one.
    pub(in crate::sampler) static MERGES: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

impl<P: Payload> GraphStore<P> {
    /// Moves the recent edges into the rows. Returns how many new nodes each of them brought.
    #[inline(never)]
    pub(in crate::sampler) fn merge(&mut self, label: impl Fn(P::Label, P::Arrival) -> P::Label) -> f64 {
        #[cfg(test)]
        MERGES.set(MERGES.get() + 1);
        let old_len = self.arcs.len();
        let new_nodes =
            self.records.len() - self.records.partition_point(|record| (record.start as usize) < old_len);
        let nodes_per_edge = (new_nodes + 1) as f64 / (self.recent.len() + 1) as f64;

        // From the back, each arc moves up by the number of new arcs that belong below it.
        let mut shift = 2 * self.recent.len();
        self.arcs.resize(old_len + shift, 0);
        self.labels.resize(old_len + shift, P::Label::default());
        let (mut unmoved, mut row_end, mut walks, mut newcomers) = (old_len, old_len, Vec::new(), Vec::new());
        for block in self.records.rchunks_mut(BLOCK) {
            let lists = block.iter_mut().map(|record| std::mem::take(&mut record.recent));
            walks.extend((0u64..).zip(lists).filter(|(_, list)| !list.is_empty()));
            while !walks.is_empty() {
                walks.iter().for_each(|(_, list)| prefetch_whole(&self.recent, list.newest()));
                walks.retain_mut(|(owner, list)| {
                    let (edge, side) = (&self.recent[list.newest()], list.side());
                    newcomers.push((
                        *owner << 32 | u64::from(edge.ends[1 - side]),
                        label(edge.label, edge.arrival),
                    ));
                    *list = edge.older[side];
                    !list.is_empty()
                });
            }
            newcomers.sort_unstable_by_key(|newcomer| newcomer.0);
            for (owner, record) in block.iter_mut().enumerate().rev() {
                let start = record.start as usize;
                while let Some((arc, label)) = newcomers.pop_if(|newcomer| newcomer.0 >> 32 == owner as u64) {
                    row_end -= self.arcs[start..row_end]
                        .iter()
                        .rev()
                        .take_while(|&&other| other > arc as u32)
                        .count();
                    self.arcs.copy_within(row_end..unmoved, row_end + shift);
                    self.labels.copy_within(row_end..unmoved, row_end + shift);
                    (unmoved, shift) = (row_end, shift - 1);
                    (self.arcs[row_end + shift], self.labels[row_end + shift]) = (arc as u32, label);
                }
                (record.start, row_end) = ((start + shift) as u32, start);
            }
        }
        self.recent.clear();
        nodes_per_edge
    }

    /// Changes the label of every merged edge.
    pub(in crate::sampler) fn relabel(&mut self, change: impl Fn(P::Label) -> P::Label) {
        self.labels.iter_mut().for_each(|label| *label = change(*label));
    }

    /// Drops edges of a merged store, and then the nodes that have none left. The rest are renumbered.
    ///
    /// `decide` gets an edge's ends, their summaries and its label, and gives a new label and whether
    /// to keep it. It is asked at both ends, and must answer the same.
    #[inline(never)]
    pub(in crate::sampler) fn retain(
        &mut self,
        summarise: impl Fn(&P::Node, usize) -> u32,
        decide: impl Fn([u32; 2], [u32; 2], P::Label) -> (P::Label, bool),
    ) {
        let mut index = std::mem::take(&mut self.by_key);
        let scratch = &mut index.scratch()[..self.records.len()];
        for (u, summary) in (0..).zip(scratch.iter_mut()) {
            *summary = summarise(self.node(u), self.row(u).len());
        }
        let (mut block, mut kept_before, mut kept) = (ArcBlock::new(), [0; BLOCK_ARCS], 0);
        while block.advance(&self.records, self.arcs.len()) {
            let (arcs, labels) = (&mut self.arcs[..], &mut self.labels[..]);
            for ((at, &u), kept_before) in block.arcs.clone().zip(&block.owners).zip(&mut kept_before) {
                prefetch(scratch, arcs.get(at + PREFETCH_DISTANCE).map_or(0, |&coming| coming as usize));
                let v = arcs[at];
                let (label, keep) = decide([u, v], [scratch[u as usize], scratch[v as usize]], labels[at]);
                (arcs[kept], labels[kept], *kept_before) = (v, label, kept as u32);
                kept += usize::from(keep);
            }
            for record in &mut self.records[block.starting.clone()] {
                record.start = kept_before[(record.start as usize - block.arcs.start) % BLOCK_ARCS];
            }
        }
        self.records[block.starting.end..].iter_mut().for_each(|record| record.start = kept as u32);
        self.arcs.truncate(kept);
        self.labels.truncate(kept);

        let mut nodes = 0;
        for (u, number) in (0..).zip(scratch.iter_mut()) {
            let stays = !self.row(u).is_empty();
            *number = if stays { nodes } else { u32::MAX };
            self.records[nodes as usize] = self.records[u as usize];
            nodes += u32::from(stays);
        }
        self.records.truncate(nodes as usize);
        self.arcs.iter_mut().for_each(|arc| *arc = scratch[*arc as usize]);
        if let Some(names) = &mut self.names {
            names.retain(|node| scratch[node] != u32::MAX);
        }
        self.by_key = index;
    }

    /// Hands a merged store to another owner, reusing its memory.
    pub(in crate::sampler) fn convert<To: Payload>(
        self,
        node: impl Fn(&P::Node, usize) -> To::Node,
        label: To::Label,
    ) -> GraphStore<To> {
        let mut by_key = self.by_key;
        let ends = by_key.scratch();
        self.records.iter().skip(1).zip(ends.iter_mut()).for_each(|(next, end)| *end = next.start);
        ends[self.records.len().saturating_sub(1)] = self.arcs.len() as u32;
        let convert = |(record, &end): (NodeRecord<P::Node>, &u32)| NodeRecord {
            node: node(&record.node, (end - record.start) as usize),
            start: record.start,
            recent: RecentList::default(),
        };
        let records = self.records.into_iter().zip(ends.iter()).map(convert).collect();
        let labels = vec![label; self.arcs.len()];
        GraphStore { records, by_key, names: self.names, arcs: self.arcs, labels, ..GraphStore::new() }
    }
}
