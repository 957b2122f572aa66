//! A stream of edges, kept whole so that it can be played many times.

use crate::graph::Numbering;

/// Repeats and self-loops are kept, since a sampler must cope with them.
#[derive(Default)]
pub(crate) struct Stream {
    pub(super) names: Numbering,
    pub(super) records: Vec<(u32, u32)>,
}

#[derive(Debug, thiserror::Error)]
#[error("the graph has more than 2^32 nodes, too many to count exactly; evaluate a part of it")]
pub(crate) struct TooManyNodes;

impl Stream {
    pub(crate) fn extend<'a>(
        &mut self,
        edges: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<(), TooManyNodes> {
        for (source, target) in edges {
            let ends = self.names.number(source).zip(self.names.number(target));
            self.records.push(ends.ok_or(TooManyNodes)?);
        }
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.records.len()
    }

    pub(crate) fn has_edges(&self) -> bool {
        self.records.iter().any(|(source, target)| source != target)
    }
}
