//! Hands each graph's edges on: straight to its samplers, or to the repartition topic and from there to them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::window::{Assigned, WindowEvent};
use crate::{
    alerts::Frontier,
    graph::Edges,
    input::{Changes, Operation, written_ids},
};

/// What can happen to a graph besides an edge being added. Repartition records hold these, so add only at the end.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Edit<'a> {
    Remove(&'a str, &'a str),
    /// A deletion that doesn't say which edge goes.
    RemoveUnknown,
    BlindUpdate,
    /// The row loses its edges, as it is replaced.
    ClearRow(u64),
    RemoveRow(u64),
    AddToRow(u64, &'a str, &'a str),
    /// An edge of this pane, for those of its windows that are still open.
    AddLate(i64, &'a str, &'a str),
    Truncate,
    Filtered,
}

impl Edit<'_> {
    #[inline]
    pub(crate) fn is_deletion(self) -> bool {
        matches!(self, Self::Remove(..) | Self::RemoveUnknown | Self::RemoveRow(_) | Self::Truncate)
    }
}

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

    /// `graph` is `None` where the record doesn't say. A truncation is then for all graphs.
    fn edit(&mut self, graph: Option<&str>, window: Option<i64>, edit: Edit) -> Result<(), Self::Error>;

    /// For the alerts: the time of the next edges. One outside the years that have a date is not to be believed.
    fn set_time(&mut self, time: Option<i64>);

    /// For the alerts: this stream has come so far in event time.
    fn pass_step(&mut self, frontier: Frontier);

    /// The next changes were read from the input partition with this hash.
    fn read_from(&mut self, _source: u16) {}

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
    pub is_bipartite: bool,
    /// How many the filter took out, if the graph's estimates are to warn of them.
    pub deletions: u64,
    /// Tells one topic's rows from another's.
    pub table: u64,
    /// With alerts, the latest time that is believed.
    pub latest_time: Option<i64>,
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
        let set_time = |sink: &mut S, index: usize| {
            if let Some(latest) = self.latest_time {
                sink.set_time(
                    changes.times.get(index).map(|&time| if time <= latest { time } else { i64::MAX }),
                );
            }
        };
        let mut row = None;
        for event in &windows.events {
            match *event {
                WindowEvent::Other { window, index } => {
                    let (_, change) = changes.other(index);
                    let edit = self.edit(change.operation);
                    row = if let Edit::ClearRow(row) = edit { Some(row) } else { None };
                    sink.edit(self.graph.or(change.graph), window, edit)?;
                }
                WindowEvent::Edges { window, start, end } if let Some(row) = row => {
                    for (index, (source, target)) in (start..).zip(changes.edges.range(start..end)) {
                        set_time(sink, index);
                        sink.edit(Some(graph(index)), window, Edit::AddToRow(row, source, target))?;
                    }
                }
                WindowEvent::PartlyLate { index, pane, first_open } => {
                    let (source, target) = changes.edges.get(index);
                    let edit = row.map_or(Edit::AddLate(pane, source, target), |row| {
                        Edit::AddToRow(row, source, target)
                    });
                    set_time(sink, index);
                    sink.edit(Some(graph(index)), Some(first_open), edit)?;
                }
                WindowEvent::Edges { window, start, end } => {
                    if self.graph.is_some() && self.latest_time.is_none() {
                        sink.edges(graph(start), window, &changes.edges, start..end)?;
                    } else {
                        for (index, (source, target)) in (start..).zip(changes.edges.range(start..end)) {
                            set_time(sink, index);
                            sink.edge(graph(index), window, source, target)?;
                        }
                    }
                    if self.graph.is_some() && !self.key_as_node.is_empty() {
                        let is_at_key =
                            |ends: &(&str, &str)| ends.0 == self.key_as_node || ends.1 == self.key_as_node;
                        let ids =
                            changes.edges.range(start..end).map(|ends| written_ids(ends, self.is_bipartite));
                        sink.keyed_by_node(ids.filter(is_at_key).count() as u64);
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

    #[inline]
    fn edit<'a>(&self, operation: Operation<'a>) -> Edit<'a> {
        match operation {
            Operation::Add(_) => unreachable!("added edges come in runs"),
            Operation::Remove(Some((source, target))) => Edit::Remove(source, target),
            Operation::Remove(None) => Edit::RemoveUnknown,
            Operation::BlindUpdate => Edit::BlindUpdate,
            Operation::ReplaceRow(row) => Edit::ClearRow(row ^ self.table),
            Operation::RemoveRow(row) => Edit::RemoveRow(row ^ self.table),
            Operation::Truncate => Edit::Truncate,
            Operation::Filtered => Edit::Filtered,
        }
    }
}
