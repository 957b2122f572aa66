//! The passes that rewrite a store in place. After any of them, only another pass, a read by
//! number or [`Store::set_room`] may follow: the indexes are stale.

use super::{
    Chain, Layout, QUEUE, Slot, Store,
    arc_block::{WINDOW, Window},
    prefetch::{prefetch, prefetch_whole},
};

/// A merge walks the chains of this many nodes side by side, so that their cache misses overlap.
const BLOCK: usize = 256;

impl<L: Layout> Store<L> {
    /// Moves the recent edges into the rows. Returns how many new nodes each of them brought.
    #[inline(never)]
    pub(in crate::sampler) fn merge(&mut self, mark: impl Fn(L::Mark, L::Arrival) -> L::Mark) -> f64 {
        let old_len = self.arcs.len();
        let new_nodes = self.slots.len() - self.slots.partition_point(|slot| (slot.start as usize) < old_len);
        let nodes_per_edge = (new_nodes + 1) as f64 / (self.recent.len() + 1) as f64;

        // From the back, each arc moves up by the number of new arcs that belong below it.
        let mut shift = 2 * self.recent.len();
        self.arcs.resize(old_len + shift, 0);
        self.marks.resize(old_len + shift, L::Mark::default());
        let (mut unmoved, mut row_end, mut walks, mut newcomers) = (old_len, old_len, Vec::new(), Vec::new());
        for block in self.slots.rchunks_mut(BLOCK) {
            let chains = block.iter_mut().map(|slot| std::mem::take(&mut slot.recent));
            walks.extend((0u64..).zip(chains).filter(|(_, chain)| !chain.is_empty()));
            while !walks.is_empty() {
                walks.iter().for_each(|(_, chain)| prefetch_whole(&self.recent, chain.newest()));
                walks.retain_mut(|(owner, chain)| {
                    let (edge, side) = (&self.recent[chain.newest()], chain.side());
                    newcomers
                        .push((*owner << 32 | u64::from(edge.ends[1 - side]), mark(edge.mark, edge.arrival)));
                    *chain = edge.older[side];
                    !chain.is_empty()
                });
            }
            newcomers.sort_unstable_by_key(|newcomer| newcomer.0);
            for (owner, slot) in block.iter_mut().enumerate().rev() {
                let start = slot.start as usize;
                while let Some((arc, mark)) = newcomers.pop_if(|newcomer| newcomer.0 >> 32 == owner as u64) {
                    row_end -= self.arcs[start..row_end]
                        .iter()
                        .rev()
                        .take_while(|&&other| other > arc as u32)
                        .count();
                    self.arcs.copy_within(row_end..unmoved, row_end + shift);
                    self.marks.copy_within(row_end..unmoved, row_end + shift);
                    (unmoved, shift) = (row_end, shift - 1);
                    (self.arcs[row_end + shift], self.marks[row_end + shift]) = (arc as u32, mark);
                }
                (slot.start, row_end) = ((start + shift) as u32, start);
            }
        }
        self.recent.clear();
        nodes_per_edge
    }

    /// Changes the mark of every merged edge.
    pub(in crate::sampler) fn remark(&mut self, change: impl Fn(L::Mark) -> L::Mark) {
        self.marks.iter_mut().for_each(|mark| *mark = change(*mark));
    }

    /// Drops edges of a merged store, and then the nodes that have none left. The rest are renumbered.
    ///
    /// `decide` gets an edge's ends, their summaries and its mark, and gives a new mark and whether
    /// to keep it. It is asked at both ends, and must answer the same.
    #[inline(never)]
    pub(in crate::sampler) fn retain(
        &mut self,
        summarise: impl Fn(&L::Node, usize) -> u32,
        decide: impl Fn([u32; 2], [u32; 2], L::Mark) -> (L::Mark, bool),
    ) {
        let mut index = std::mem::take(&mut self.by_key);
        let scratch = &mut index.scratch()[..self.slots.len()];
        for (u, summary) in (0..).zip(scratch.iter_mut()) {
            *summary = summarise(self.node(u), self.row(u).len());
        }
        let (mut window, mut kept_before, mut kept) = (Window::new(), [0; WINDOW], 0);
        while window.advance(&self.slots, self.arcs.len()) {
            let (arcs, marks) = (&mut self.arcs[..], &mut self.marks[..]);
            for ((at, &u), kept_before) in window.arcs.clone().zip(&window.owners).zip(&mut kept_before) {
                prefetch(scratch, arcs.get(at + QUEUE).map_or(0, |&coming| coming as usize));
                let v = arcs[at];
                let (mark, keep) = decide([u, v], [scratch[u as usize], scratch[v as usize]], marks[at]);
                (arcs[kept], marks[kept], *kept_before) = (v, mark, kept as u32);
                kept += usize::from(keep);
            }
            for slot in &mut self.slots[window.starting.clone()] {
                slot.start = kept_before[(slot.start as usize - window.arcs.start) % WINDOW];
            }
        }
        self.slots[window.starting.end..].iter_mut().for_each(|slot| slot.start = kept as u32);
        self.arcs.truncate(kept);
        self.marks.truncate(kept);

        let mut nodes = 0;
        for (u, number) in (0..).zip(scratch.iter_mut()) {
            let stays = !self.row(u).is_empty();
            *number = if stays { nodes } else { u32::MAX };
            self.slots[nodes as usize] = self.slots[u as usize];
            nodes += u32::from(stays);
        }
        self.slots.truncate(nodes as usize);
        self.arcs.iter_mut().for_each(|arc| *arc = scratch[*arc as usize]);
        if let Some(names) = &mut self.names {
            names.retain(|node| scratch[node] != u32::MAX);
        }
        self.by_key = index;
    }

    /// Hands a merged store to another owner, reusing its memory.
    pub(in crate::sampler) fn convert<To: Layout>(
        self,
        node: impl Fn(&L::Node, usize) -> To::Node,
        mark: To::Mark,
    ) -> Store<To> {
        let mut by_key = self.by_key;
        let ends = by_key.scratch();
        self.slots.iter().skip(1).zip(ends.iter_mut()).for_each(|(next, end)| *end = next.start);
        ends[self.slots.len().saturating_sub(1)] = self.arcs.len() as u32;
        let convert = |(slot, &end): (Slot<L::Node>, &u32)| Slot {
            node: node(&slot.node, (end - slot.start) as usize),
            start: slot.start,
            recent: Chain::default(),
        };
        let slots = self.slots.into_iter().zip(ends.iter()).map(convert).collect();
        let marks = vec![mark; self.arcs.len()];
        Store { slots, by_key, names: self.names, arcs: self.arcs, marks, ..Store::new() }
    }
}
