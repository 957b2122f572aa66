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
    may_skip: bool,
    noted: Vec<&'static str>,
}

/// How many skipped lines get a note of their own.
const NOTED_SKIPS: u64 = 3;

impl Report {
    pub(super) fn new(name: &str, may_skip: bool) -> Self {
        let (name, notes, noted) = (printable(name).into_owned(), Vec::new(), Vec::new());
        Self { name, notes, skipped_lines: 0, is_merged_bipartite: false, may_skip, noted }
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
        if !self.may_skip {
            bail!("{}, line {line}: {cause} (--skip-bad-lines counts such lines and goes on)", self.name);
        }
        self.skipped_lines += 1;
        if self.skipped_lines <= NOTED_SKIPS {
            self.notes.push(format!("{}, line {line} is skipped: {cause}", self.name));
        }
        Ok(())
    }
}
