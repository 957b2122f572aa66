//! A batch of edges, with what was read beside each.

use crate::{
    graph::{Edges, Names, Warning},
    limits::MAX_ID_BYTES,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Changes {
    pub edges: Edges,
    /// Milliseconds since the Unix epoch: one for each edge if `time` is mapped, and otherwise none.
    pub times: Vec<i64>,
    /// One for each edge if `graph` is mapped, and otherwise none.
    pub graphs: Names,
    /// Tombstones and change events that remove an edge.
    pub deletions: u64,
}

impl Changes {
    pub(crate) fn clear(&mut self) {
        self.edges.clear();
        self.times.clear();
        self.graphs.truncate(0);
        self.deletions = 0;
    }

    /// Adds an edge, or nothing if a name is empty or too long.
    #[inline]
    pub(super) fn push(
        &mut self,
        (source, target): (&str, &str),
        time: Option<i64>,
        graph: Option<&str>,
    ) -> Result<(), String> {
        check_name("source", source)?;
        check_name("target", target)?;
        if let Some(graph) = graph {
            check_name("graph name", graph)?;
            self.graphs.push(graph);
        }
        if let Some(time) = time {
            self.times.push(time);
        }
        self.edges.push(source, target);
        Ok(())
    }

    /// Keeps what `read` adds only if all of it succeeds.
    #[inline]
    pub(super) fn whole<E>(&mut self, read: impl FnOnce(&mut Self) -> Result<(), E>) -> Result<(), E> {
        let before = (self.edges.len(), self.times.len(), self.graphs.len(), self.deletions);
        read(self).inspect_err(|_| {
            self.edges.truncate(before.0);
            self.times.truncate(before.1);
            self.graphs.truncate(before.2);
            self.deletions = before.3;
        })
    }
}

#[inline]
pub(super) fn check_name(what: &str, name: &str) -> Result<(), String> {
    match name.len() {
        1..=MAX_ID_BYTES => Ok(()),
        len => Err(name_error(what, len)),
    }
}

#[cold]
fn name_error(what: &str, len: usize) -> String {
    match len {
        0 => format!("the {what} is empty"),
        _ => format!("the {what} has {len} bytes, and the limit is {MAX_ID_BYTES}"),
    }
}

/// What an estimate says once its input has held deletions.
pub(crate) fn deletions_warning(count: u64) -> Warning {
    let what = if count == 1 { "deletion was" } else { "deletions were" };
    Warning::new(
        "deletions_ignored",
        format!("{count} {what} ignored: the figures still include deleted edges"),
    )
}
