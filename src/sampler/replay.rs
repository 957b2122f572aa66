//! Stores a sampler as what it was, and the changes since.

use super::{
    Error, Sampler,
    changelog::{Change, Changelog},
    method::BATCH,
};
use crate::stored::{self, Unreadable};

impl Sampler {
    /// Logs the changes from now on, for as long as they take at most `most` bytes.
    pub(crate) fn start_changelog(&mut self, most: usize) {
        self.changelog = Changelog::new(most);
    }

    pub(crate) fn stop_changelog(&mut self) {
        self.changelog = Changelog::default();
    }

    /// `None` unless it has every change since it was started.
    pub(crate) fn changelog(&self) -> Option<&[u8]> {
        self.changelog.bytes()
    }

    /// Makes the changes of a changelog that began with the sampler as it is now.
    pub(crate) fn replay(&mut self, mut changes: &[u8]) -> Result<(), Unreadable> {
        let refused = |error: Error| Unreadable(format!("a stored change can't be made: {error}"));
        let mut edges = Vec::with_capacity(BATCH);
        while !changes.is_empty() {
            let change = stored::decode_next(&mut changes)?;
            if let Change::Add(source, target) = change {
                edges.push((source, target));
                if edges.len() < BATCH && !changes.is_empty() {
                    continue;
                }
            }
            if !edges.is_empty() {
                self.add_all(edges.drain(..)).map_err(refused)?;
            }
            match change {
                Change::Add(..) => {}
                Change::Remove(source, target) => self.remove(source, target).map_err(refused)?,
                Change::AddToRow(row, source, target) => {
                    self.add_to_row(row, source, target).map_err(refused)?
                }
                Change::ClearRow(row) => self.clear_row(row).map_err(refused)?,
                Change::Clear => self.clear().map_err(refused)?,
                Change::SetLifetime(lifetime) => self.set_lifetime(lifetime),
                Change::CloseBefore(first_open) => self.close_before(first_open),
                Change::CountDropped(floors, edges) => self.count_dropped(&floors, edges),
            }
        }
        Ok(())
    }
}
