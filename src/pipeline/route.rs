//! Hands each graph's edges on: straight to its samplers, or to the repartition topic and from there to them.

use std::ops::Range;

use super::window::{Assigned, WindowEvent};
use crate::{graph::Edges, input::Changes};

pub(crate) trait Sink {
    type Error;

    /// `window` is `None` where there are no windows.
    fn edge(
        &mut self,
        graph: &str,
        window: Option<i64>,
        source: &str,
        target: &str,
    ) -> Result<(), Self::Error>;

    /// The same for each edge of `run` in turn.
    #[inline]
    fn edges(
        &mut self,
        graph: &str,
        window: Option<i64>,
        edges: &Edges,
        run: Range<usize>,
    ) -> Result<(), Self::Error> {
        edges.range(run).try_for_each(|(source, target)| self.edge(graph, window, source, target))
    }

    /// An edge whose window had closed.
    fn late(&mut self, graph: &str) -> Result<(), Self::Error>;

    /// Deletions that the filter took out. `graph` is `None` where the record doesn't say.
    fn deletions(&mut self, graph: Option<&str>, count: u64) -> Result<(), Self::Error>;

    /// A record for this graph was a dead letter.
    fn refused(&mut self, graph: &str);

    /// So many of the last edges had their record's key at one end.
    fn keyed_by_node(&mut self, _edges: u64) {}

    /// This stream will bring no more edges for windows before `start`.
    fn close_before(&mut self, start: i64) -> Result<(), Self::Error>;

    /// Input is missing from windows up to and including `until`.
    fn gap(&mut self, until: i64) -> Result<(), Self::Error>;
}

/// What holds for a whole batch.
#[derive(Default)]
pub(crate) struct Route<'a> {
    /// `None` where each change names its own.
    pub graph: Option<&'a str>,
    /// How a node would be spelt, if the record's key were its id. Empty without a key.
    pub key_as_node: &'a str,
    /// How many the filter took out, if the graph's estimates are to warn of them.
    pub deletions: u64,
}

impl Route<'_> {
    #[inline]
    pub(crate) fn send<S: Sink>(
        &self,
        changes: &Changes,
        windows: &Assigned,
        sink: &mut S,
    ) -> Result<(), S::Error> {
        let graph = |index| self.graph.unwrap_or_else(|| changes.graphs.get(index));
        for event in &windows.events {
            match *event {
                WindowEvent::Edges { window, start, end } if self.graph.is_some() => {
                    sink.edges(graph(start), window, &changes.edges, start..end)?;
                    if !self.key_as_node.is_empty() {
                        let is_at_key =
                            |ends: &(&str, &str)| ends.0 == self.key_as_node || ends.1 == self.key_as_node;
                        sink.keyed_by_node(changes.edges.range(start..end).filter(is_at_key).count() as u64);
                    }
                }
                WindowEvent::Edges { window, start, end } => {
                    for (index, (source, target)) in (start..).zip(changes.edges.range(start..end)) {
                        sink.edge(graph(index), window, source, target)?;
                    }
                }
                WindowEvent::Late(index) => sink.late(graph(index))?,
                WindowEvent::GapUntil(start) => sink.gap(start)?,
                WindowEvent::CloseBefore(start) => sink.close_before(start)?,
            }
        }
        if self.deletions > 0 {
            sink.deletions(self.graph, self.deletions)?;
        }
        windows.then_close_before.map_or(Ok(()), |start| sink.close_before(start))
    }
}
