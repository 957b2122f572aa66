//! Edges that wait, so that each graph's samplers get many at once and can look ahead, however the graphs are interleaved.

use std::{iter, ops::RangeInclusive};

use super::table::GraphId;
use crate::graph::Edges;

/// It is full with so many edges for each graph, or so many in all, or so many bytes of names.
const EDGES_PER_GRAPH: usize = 256;
const MOST_EDGES: usize = 1 << 15;
const MOST_BYTES: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Batch {
    edges: Edges,
    arrivals: Vec<Arrival>,
    runs: Vec<Run>,
    /// By graph, where its run is if it has one.
    places: Vec<u32>,
}

/// What is known of an edge besides its ends.
struct Arrival {
    offset: i64,
    run: u32,
    /// The next edge of the same run.
    next: u32,
}

/// One graph's edges, which are all of one pane.
pub(super) struct Run {
    pub graph: GraphId,
    pub pane: Option<i64>,
    pub edges: usize,
    /// Of their names.
    pub bytes: usize,
    first: u32,
    last: u32,
}

impl Batch {
    #[inline]
    fn place(&self, graph: GraphId) -> Option<usize> {
        let place = *self.places.get(graph as usize)? as usize;
        (self.runs.get(place)?.graph == graph).then_some(place)
    }

    /// Whether the graph has no edges of another pane waiting.
    #[inline]
    pub(super) fn takes(&self, graph: GraphId, pane: Option<i64>) -> bool {
        pane.is_none() || self.place(graph).is_none_or(|place| self.runs[place].pane == pane)
    }

    /// Returns whether it is full.
    #[inline]
    pub(super) fn push(
        &mut self,
        graph: GraphId,
        pane: Option<i64>,
        offset: i64,
        (source, target): (&str, &str),
    ) -> bool {
        let at = self.arrivals.len() as u32;
        let place = self.place(graph).unwrap_or_else(|| {
            self.places.resize(self.places.len().max(graph as usize + 1), 0);
            self.places[graph as usize] = self.runs.len() as u32;
            self.runs.push(Run { graph, pane, edges: 0, bytes: 0, first: at, last: at });
            self.runs.len() - 1
        });
        let run = &mut self.runs[place];
        self.edges.push(source, target);
        self.arrivals.push(Arrival { offset, run: place as u32, next: at });
        self.arrivals[run.last as usize].next = at;
        (run.last, run.edges, run.bytes) = (at, run.edges + 1, run.bytes + source.len() + target.len());
        self.arrivals.len() >= MOST_EDGES.min(EDGES_PER_GRAPH * self.runs.len())
            || self.edges.bytes() >= MOST_BYTES
    }

    #[inline]
    pub(super) fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Of its first and its last edge.
    #[inline]
    pub(super) fn offsets(&self, run: &Run) -> RangeInclusive<i64> {
        self.arrivals[run.first as usize].offset..=self.arrivals[run.last as usize].offset
    }

    #[inline]
    pub(super) fn edges(&self, run: &Run) -> impl Iterator<Item = (&str, &str)> {
        let places = iter::successors(Some(run.first as usize), |&at| Some(self.arrivals[at].next as usize));
        places.take(run.edges).map(|at| self.edges.get(at))
    }

    /// Every edge in the order of arrival, with its run and its offset.
    pub(super) fn in_order(&self) -> impl Iterator<Item = (&Run, i64, (&str, &str))> {
        iter::zip(&self.arrivals, self.edges.iter())
            .map(|(it, ends)| (&self.runs[it.run as usize], it.offset, ends))
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        self.edges.clear();
        self.arrivals.clear();
        self.runs.clear();
    }
}
