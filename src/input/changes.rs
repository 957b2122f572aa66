//! An ordered batch of changes to graphs: edges to add, and edges to remove.

use crate::{
    graph::{Edges, Names},
    limits::MAX_ID_BYTES,
};

/// Nearly all changes add an edge, so those lie together in columns, which samplers read in place. Each removal
/// says where among them it came.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Changes {
    /// Those that are added.
    pub edges: Edges,
    /// Milliseconds since the Unix epoch: one for each of `edges` if `time` is mapped, and otherwise none.
    pub times: Vec<i64>,
    /// One for each of `edges` if `graph` is mapped, and otherwise none.
    pub graphs: Names,
    removals: Vec<Removal>,
    /// For each removal its source, target and graph, empty where they are unknown.
    removed: Names,
}

#[derive(Clone, Debug, PartialEq)]
struct Removal {
    /// How many edges were added before it.
    position: usize,
    time: Option<i64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change<'a> {
    pub operation: Operation<'a>,
    pub time: Option<i64>,
    pub graph: Option<&'a str>,
}

/// With the edge's source and target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operation<'a> {
    Add((&'a str, &'a str)),
    /// A tombstone doesn't say which edge goes.
    Remove(Option<(&'a str, &'a str)>),
}

impl Changes {
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.edges.clear();
        self.times.clear();
        self.graphs.truncate(0);
        self.drop_removals();
    }

    /// In the order of the input.
    pub(crate) fn iter(&self) -> impl Iterator<Item = Change<'_>> {
        let (mut added, mut removed) = (0, 0);
        std::iter::from_fn(move || {
            if let Some(removal) = self.removals.get(removed).filter(|removal| removal.position == added) {
                let [source, target, graph] = [0, 1, 2]
                    .map(|part| Some(self.removed.get(3 * removed + part)).filter(|name| !name.is_empty()));
                removed += 1;
                return Some(Change {
                    operation: Operation::Remove(source.zip(target)),
                    time: removal.time,
                    graph,
                });
            }
            let index = (added < self.edges.len()).then_some(added)?;
            added += 1;
            let graph = (index < self.graphs.len()).then(|| self.graphs.get(index));
            Some(Change {
                operation: Operation::Add(self.edges.get(index)),
                time: self.times.get(index).copied(),
                graph,
            })
        })
    }

    /// Returns how many there were.
    #[inline]
    pub(crate) fn drop_removals(&mut self) -> usize {
        let count = self.removals.len();
        if count > 0 {
            self.removals.clear();
            self.removed.truncate(0);
        }
        count
    }

    /// The length of the ids in it.
    pub(super) fn bytes(&self) -> usize {
        self.edges.bytes() + self.removed.bytes()
    }

    /// Adds a removal, with as much as is known of it. A name that no edge can have counts as unknown.
    pub(super) fn push_removal(
        &mut self,
        ends: Option<(&str, &str)>,
        time: Option<i64>,
        graph: Option<&str>,
    ) {
        let (source, target) = ends.unwrap_or_default();
        for name in [source, target, graph.unwrap_or_default()] {
            self.removed.push(if name.len() <= MAX_ID_BYTES { name } else { "" });
        }
        self.removals.push(Removal { position: self.edges.len(), time });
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
        let before = (self.edges.len(), self.times.len(), self.graphs.len(), self.removals.len());
        read(self).inspect_err(|_| {
            self.edges.truncate(before.0);
            self.times.truncate(before.1);
            self.graphs.truncate(before.2);
            self.removals.truncate(before.3);
            self.removed.truncate(3 * before.3);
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
