//! Where the figures of a graph's nodes are read.

use super::{Graphs, owner::GraphOwner, table::GraphId};
use crate::{
    graph::{NodeCounts, NodeEstimate, WindowSpan},
    pipeline::report::is_doubtful,
    sampler::{Error, Sampler},
};

/// One graph in its present window: the first open one that has it.
pub(crate) struct PresentGraph<'a> {
    pub window: Option<WindowSpan>,
    /// The window's number, where windows overlap.
    number: Option<i64>,
    /// Those that have counted it from its beginning.
    samplers: Vec<&'a Sampler>,
    /// The input is known to lack something, so no figure is exact.
    pub is_doubtful: bool,
}

impl PresentGraph<'_> {
    /// From an exact sampler if there is one, and otherwise from the first that can tell.
    pub(crate) fn node(&self, name: &str) -> Result<NodeEstimate, Error> {
        let mut best = Err(Error::Unsupported(
            "every sampler was added after this graph began; reset to count it whole".into(),
        ));
        for sampler in &self.samplers {
            let found = sampler.node_in_window(name, self.number);
            if best.is_err() || found.as_ref().is_ok_and(|figures| figures.exact) {
                best = found;
            }
            if best.as_ref().is_ok_and(|figures| figures.exact) {
                break;
            }
        }
        best.map(|figures| NodeEstimate { exact: figures.exact && !self.is_doubtful, ..figures })
    }

    /// Visits every node and returns true, if some sampler holds the whole graph.
    pub(crate) fn for_each_exact_node(&self, visit: &mut dyn FnMut(&str, NodeCounts)) -> bool {
        self.samplers.iter().any(|sampler| sampler.for_each_exact_node(self.number, visit))
    }
}

impl<O: GraphOwner> Graphs<O> {
    /// Call [`settle`](Self::settle) first.
    pub(crate) fn present(&self, graph: &str) -> Option<PresentGraph<'_>> {
        let find =
            |window| self.table.find(graph, window).filter(|&id: &GraphId| self.table[id].has_samplers());
        let state = &self.table[find(None).or_else(|| self.table.windows().map(Some).find_map(find))?];
        let start = match self.settings.overlapping() {
            Some(windowing) => {
                let number = state.steps.as_ref()?.present(windowing, self.totals.closed_before)?;
                Some(number.saturating_mul(windowing.step))
            }
            None => state.key.window,
        };
        let window = self.settings.windowing.zip(start);
        let number = window.map(|(windowing, start)| windowing.number(start));
        Some(PresentGraph {
            window: window.map(|(windowing, start)| windowing.span(start)),
            number,
            samplers: state
                .samplers
                .iter()
                .flatten()
                .filter(|it| !it.history.joined_late)
                .map(|it| &it.sampler)
                .collect(),
            is_doubtful: is_doubtful(&state.counters_of(number), &self.totals, &self.settings, start),
        })
    }
}
