//! What reading came to, and what in that makes the figures doubtful.

use super::console::Console;
use crate::{
    graph::Warning,
    pipeline::{deletions_warning, updates_warning},
};

#[derive(Debug, Default)]
pub(crate) struct Summary {
    pub edges: u64,
    pub skipped_lines: u64,
    /// Those that were ignored.
    pub deletions: u64,
    pub(super) blind_updates: u64,
    pub(super) is_merged_bipartite: bool,
    /// Some line was read, though it may have had no edge.
    pub(super) has_read: bool,
}

impl Summary {
    pub(super) fn say_warnings(&self, console: &dyn Console) {
        self.warnings().iter().for_each(|warning| console.say(&format!("warning: {}", warning.message)));
    }

    pub(crate) fn warnings(&self) -> Vec<Warning> {
        let what = if self.skipped_lines == 1 { "line was" } else { "lines were" };
        let skipped = Warning::new("skipped_lines", format!("{} bad {what} skipped", self.skipped_lines));
        let bipartite = Warning::new(
            "bipartite_merged",
            "the file says that it is bipartite, but a source and a target with one id are read as one node; \
             --bipartite keeps them apart",
        );
        let warnings = [
            (self.skipped_lines > 0).then_some(skipped),
            (self.deletions > 0).then(|| deletions_warning(self.deletions)),
            (self.blind_updates > 0).then(|| updates_warning(self.blind_updates)),
            self.is_merged_bipartite.then_some(bipartite),
        ];
        warnings.into_iter().flatten().collect()
    }
}
