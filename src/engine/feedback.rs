//! What a partition of the repartition topic tells the input partitions between its estimates.

use super::{OffsetMetadata, floors, graphs::PartitionGraphs};

/// The least milliseconds between two looks at the graphs, and for how many graphs one more is added.
const LOOK_EVERY: i64 = 100;
const GRAPHS_PER_MILLISECOND: usize = 100;

#[derive(Default)]
pub(super) struct Feedback {
    /// Some input partition will soon have to wait for an owner.
    pub is_awaited: bool,
    /// The graphs may have changed since the last look.
    pub is_stale: bool,
    looked_at: Option<i64>,
}

impl Feedback {
    /// Brings the metadata up to date, if there is news for the input partitions. Returns whether there was.
    ///
    /// The news may be of records that are not committed. That is safe, as any floors are.
    pub(super) fn update(
        &mut self,
        metadata: &mut OffsetMetadata,
        graphs: &PartitionGraphs,
        [committed, offset]: [i64; 2],
        now: i64,
    ) -> bool {
        if !metadata.is_written() {
            // A new owner's first commit must not take back what the last one has told.
            if self.looked_at.is_none() {
                (metadata.floors, self.looked_at) = (floors::of(graphs), Some(now));
            }
            return false;
        }
        let pause = LOOK_EVERY + (graphs.table.len() / GRAPHS_PER_MILLISECOND) as i64;
        if !self.is_stale || self.looked_at.is_some_and(|at| now - at < pause) {
            return false;
        }
        (self.is_stale, self.looked_at) = (false, Some(now));
        let floors = floors::of(graphs);
        let has_read_on = offset > metadata.read_to.unwrap_or(0).max(committed);
        let has_news = floors != metadata.floors || (self.is_awaited && has_read_on);
        if has_news {
            (metadata.floors, metadata.read_to) =
                (floors, has_read_on.then_some(offset).or(metadata.read_to));
        }
        has_news
    }
}
