//! What reading a file has to tell, besides its edges.

use anyhow::bail;

use crate::printable::printable;

#[derive(Debug)]
pub(crate) struct Report {
    /// The file's name, printable.
    pub name: String,
    /// What was assumed and how to change it. The caller shows and removes them.
    pub notes: Vec<String>,
    pub skipped_lines: u64,
    /// The file says that its two columns number different nodes, but they are read as one set.
    pub is_merged_bipartite: bool,
    counting: Counting,
    may_skip: bool,
    noted: Vec<&'static str>,
}

/// How a message names a place.
#[derive(Clone, Copy, Debug)]
pub(super) enum Counting {
    Lines,
    Rows,
    /// Rows as a data frame indexes them.
    Positions,
}

/// How many skipped lines get a note of their own.
const NOTED_SKIPS: u64 = 3;

impl Report {
    pub(super) fn new(name: &str, counting: Counting, may_skip: bool) -> Self {
        let (name, notes, noted) = (printable(name).into_owned(), Vec::new(), Vec::new());
        Self { name, notes, skipped_lines: 0, is_merged_bipartite: false, counting, may_skip, noted }
    }

    /// Adds a note, unless one on the same `subject` has been made.
    pub(super) fn note(&mut self, subject: &'static str, line: Option<u64>, text: impl FnOnce() -> String) {
        if !self.noted.contains(&subject) {
            self.noted.push(subject);
            let place = line.map_or(String::new(), |line| format!(", line {line}"));
            self.notes.push(format!("{}{place}: {}", self.name, text()));
        }
    }

    /// Fails, unless the user has asked to skip bad lines.
    pub(super) fn bad_line(&mut self, line: u64, cause: &str) -> anyhow::Result<()> {
        let (place, such) = match self.counting {
            Counting::Lines => (format!("line {line}"), "lines"),
            Counting::Rows => (format!("row {line}"), "rows"),
            Counting::Positions => (format!("row {} (counted from 0)", line - 1), "rows"),
        };
        if !self.may_skip {
            bail!("{}, {place}: {cause} (--skip-bad-lines counts such {such} and goes on)", self.name);
        }
        self.skipped_lines += 1;
        if self.skipped_lines <= NOTED_SKIPS {
            self.notes.push(format!("{}, {place} is skipped: {cause}", self.name));
        }
        Ok(())
    }
}
