//! The method itself: where a change goes, and how a window is read.

use super::{
    entry::Layout,
    list::Removal,
    node::WindowView,
    orientation,
    room::{Held, OWN_BYTES},
    sample::TemporalSample,
};
use crate::{
    graph::{Edge, Estimate, Interval, Node, NodeCounts, NodeEstimate, NodeId},
    sampler::{
        arguments::Arguments,
        budget::{Budget, PinnedSizes},
        cycles::count_squares,
        error::Error,
        exact_graph::ExactGraph,
        lifetime::Lifetime,
        method::{Capabilities, Method, Retained},
        options::{Deletions, Options},
        profile::filter::Floors,
        stored_form::stored_form,
        tally::Tally,
    },
};

/// The method that it stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::sampler) enum Plain {
    Exact,
    Profile(PinnedSizes),
}

pub(in crate::sampler) struct Temporal {
    pub deletions: Deletions,
    pub window_steps: Option<u32>,
    /// Of the changes that come next.
    pub lifetime: Lifetime,
    /// Records and self-loops.
    records: Tally,
    held: Held,
}

impl Method for Temporal {
    type Params = Plain;

    const CAPABILITIES: Capabilities = Capabilities {
        holds_edges: false,
        gives_subgraph: false,
        tolerates_repeats: true,
        keeps_any_budget: false,
        removes: true,
        merges: true,
    };

    fn params(_: &mut Arguments) -> Result<Plain, Error> {
        Err(Error::Spec("the options choose this method, and no SPEC does".into()))
    }

    fn new(plain: &Plain, options: &Options) -> Result<Self, Error> {
        let budget = match *plain {
            Plain::Exact => None,
            Plain::Profile(pins) => Some(Budget::new(pins, options)?),
        };
        let layout = Layout { has_rows: options.deletions == Deletions::Row, is_directed: options.directed };
        let mut held = Held::new(budget, layout, options.seed);
        options.memory.map_or(Ok(()), |memory| held.resize(memory, 0))?;
        let Options { deletions, window_steps, .. } = *options;
        let lifetime = Lifetime { from: 0, until: window_steps.map_or(i64::MAX, i64::from) };
        Ok(Self { deletions, window_steps, lifetime, records: Tally::default(), held })
    }

    fn add(&mut self, edge: Edge) -> Result<(), Error> {
        self.add_to_row(0, &[edge])
    }

    fn add_batch(&mut self, edges: &[Edge]) -> Result<(), Error> {
        self.add_to_row(0, edges)
    }

    fn note_self_loop(&mut self) {
        self.records.add(self.lifetime, [1, 1], self.held.first_open);
    }

    fn remove(&mut self, edge: Edge) {
        self.remove_from_now(Removal::Edge(
            [edge.source.id, edge.target.id],
            edge.source.id < edge.target.id,
        ));
    }

    fn clear(&mut self) {
        self.held.truncate(self.lifetime.from);
    }

    /// Neither has rows or steps.
    fn merge(&mut self, other: &Self) -> Result<(), Error> {
        if self.held.budget.is_some() != other.held.budget.is_some() {
            return Err(Error::Mismatch("exact and profile can't merge".into()));
        }
        self.records.add(Lifetime::ALWAYS, other.records.of(0), 0);
        self.held.merge(&other.held, self.records.bytes())
    }

    fn estimate(&self) -> Estimate {
        self.estimate_window(self.window(None), false)
    }

    fn estimate_with_squares(&self) -> Estimate {
        self.estimate_window(self.window(None), true)
    }

    #[inline]
    fn bytes(&self) -> usize {
        OWN_BYTES + self.records.bytes() + self.held.bytes()
    }

    fn resize(&mut self, memory: usize) -> Result<(), Error> {
        self.held.resize(memory, self.records.bytes())
    }

    fn retained(&self) -> Option<Retained> {
        None
    }

    fn validate(&self) -> Result<(), String> {
        let is_valid =
            self.held.is_valid() && self.held.exact.layout().has_rows == (self.deletions == Deletions::Row);
        is_valid.then_some(()).ok_or_else(|| "the edges of its rows or windows are damaged".into())
    }
}

impl Temporal {
    pub(in crate::sampler) fn is_directed(&self) -> bool {
        self.held.exact.layout().is_directed
    }

    /// `row` is 0 where there are no rows.
    #[inline]
    pub(in crate::sampler) fn add_to_row(&mut self, row: u64, edges: &[Edge]) -> Result<(), Error> {
        let Some(lifetime) = self.lifetime.left_at(self.held.first_open).filter(|_| !edges.is_empty()) else {
            return Ok(());
        };
        self.records.add(lifetime, [edges.len() as u64, 0], self.held.first_open);
        self.held.add(edges, row, lifetime, self.records.bytes())
    }

    pub(in crate::sampler) fn may_sample(&self) -> bool {
        self.held.budget.is_some()
    }

    /// The floors for a filter, and the last end of a lifetime that they are for.
    pub(in crate::sampler) fn floors(&self) -> Option<(Floors, i64)> {
        self.held.floors(self.window_steps.map_or(1, i64::from), self.records.bytes())
    }

    /// Counts edges that these floors have dropped.
    pub(in crate::sampler) fn count_dropped(&mut self, floors: &Floors, edges: u64) {
        if let Some(lifetime) = self.lifetime.left_at(self.held.first_open) {
            self.records.add(lifetime, [edges, 0], self.held.first_open);
            self.held.raise(floors, lifetime.until, self.records.bytes());
        }
    }

    pub(in crate::sampler) fn remove_row(&mut self, row: u64) {
        self.remove_from_now(Removal::Row(row));
    }

    #[inline]
    fn remove_from_now(&mut self, removal: Removal<[NodeId; 2]>) {
        if let Some(lifetime) = self.lifetime.left_at(self.held.first_open) {
            self.held.remove(removal, lifetime.from, self.records.bytes());
        }
    }

    /// For one that is still empty.
    pub(in crate::sampler) fn start_at(&mut self, first_open: i64) {
        self.held.first_open = first_open;
    }

    pub(in crate::sampler) fn close_before(&mut self, first_open: i64) {
        if first_open > self.held.first_open {
            self.records.close_before(first_open);
            self.held.close_before(first_open);
        }
    }

    /// The window must be open. This also fills in its records and self-loops.
    pub(in crate::sampler) fn estimate_window(&self, window: i64, is_bipartite: bool) -> Estimate {
        let Held { exact, first_open, .. } = &self.held;
        let estimate = match self.sample_of(window) {
            Some((sample, budget)) => {
                let sketch = sample.snapshot(exact, *first_open, window, budget);
                let orientation = sample.orientation(&sketch, exact, [*first_open, window], budget);
                sketch.estimate(|_| self.bytes(), is_bipartite, orientation.as_ref()).0
            }
            None => self.exact_estimate(window, is_bipartite),
        };
        let [records, self_loops] = self.records.of(window);
        Estimate { records, self_loops, ..estimate }
    }

    pub(in crate::sampler) fn node(
        &self,
        node: Node,
        window: Option<i64>,
        is_bipartite: bool,
    ) -> NodeEstimate {
        let window = self.window(window);
        let view = WindowView { exact: &self.held.exact, first_open: self.held.first_open, window };
        match self.sample_of(window) {
            Some((sample, budget)) => view.evidence(node.id, sample, budget).estimate(node, is_bipartite),
            None => NodeEstimate::exactly(node.name, view.exact_counts(node.id)),
        }
    }

    /// Returns whether the window is exact, and visits no node unless it is.
    pub(in crate::sampler) fn for_each_exact_node(
        &self,
        window: Option<i64>,
        visit: &mut dyn FnMut(Node, NodeCounts),
    ) -> bool {
        let (Held { exact, first_open, .. }, window) = (&self.held, self.window(window));
        if self.sample_of(window).is_some() {
            return false;
        }
        let degrees = self
            .is_directed()
            .then(|| exact.directed_degrees(*first_open, |lifetime| lifetime.contains(window)));
        self.exact_graph(window).for_each_node(&mut |node, counts| {
            let directed = degrees.as_ref().and_then(|[sent, received]| {
                exact.find(node.id).map(|number| [received[number as usize], sent[number as usize]])
            });
            visit(node, NodeCounts { directed, ..counts });
        });
        true
    }

    /// The one that is asked for if windows slide, or else the present one.
    fn window(&self, asked: Option<i64>) -> i64 {
        asked.filter(|_| self.window_steps.is_some()).unwrap_or(self.lifetime.from.max(self.held.first_open))
    }

    /// `None` if the window is exact.
    fn sample_of(&self, window: i64) -> Option<(&TemporalSample, &Budget)> {
        self.held.sample.as_deref().filter(|sample| window < sample.end()).zip(self.held.budget.as_ref())
    }

    fn exact_graph(&self, window: i64) -> ExactGraph {
        let (Held { exact, first_open, .. }, counts) =
            (&self.held, |lifetime: Lifetime| lifetime.contains(window));
        ExactGraph::of(|add| exact.list().for_each_edge(*first_open, counts, |entry| add(exact.edge(entry))))
    }

    fn exact_estimate(&self, window: i64, is_bipartite: bool) -> Estimate {
        let (Held { exact, first_open, .. }, counts) =
            (&self.held, |lifetime: Lifetime| lifetime.contains(window));
        let estimate = self.exact_graph(window).estimate(self.bytes());
        let squares = is_bipartite.then(|| {
            let mut edges = Vec::new();
            exact.list().for_each_edge(*first_open, counts, |entry| {
                edges.push(entry.keys.map(|end| end as u32).into())
            });
            Interval::exactly(count_squares(exact.nodes().count(), edges))
        });
        let directed = self.is_directed().then(|| orientation::exact_figures(exact, *first_open, window));
        Estimate { squares, directed, ..estimate }
    }
}

stored_form! {
    struct Temporal {
        deletions: Deletions,
        window_steps: Option<u32>,
        lifetime: Lifetime,
        records: Tally,
        held: Held,
    }
}
