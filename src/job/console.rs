//! How a job speaks to its user.

/// A terminal, or a notebook.
pub trait Console {
    /// A line that begins with `note:` or `warning:`.
    fn say(&self, line: &str);

    /// Called many times a second while there is work. An error stops the job.
    fn show(&self, progress: Progress) -> anyhow::Result<()>;

    /// The work that was shown has ended.
    fn clear(&self);
}

/// How far a job has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    /// From 0 to 1. A pipe has no known end.
    pub share: Option<f64>,
    /// How many things are done.
    pub count: u64,
    /// What they are, such as `edges`.
    pub noun: &'static str,
}

impl Progress {
    /// Where the number of things is known from the start.
    pub fn of(count: u64, all: u64, noun: &'static str) -> Self {
        Self { share: Some(count as f64 / all.max(1) as f64), count, noun }
    }
}

/// Arguments that make no sense. A command exits with code 2.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Usage(pub String);
