//! What removals, rows and the other edits do to a graph.

use std::hash::Hash;

use super::{
    Graphs,
    owner::GraphOwner,
    state::{Position, SamplerFailure},
    table::GraphId,
};
use crate::{
    pipeline::route::{Edit, Sink},
    sampler::{Error, Lifetime, Sampler},
};

impl<O: GraphOwner> Graphs<O> {
    #[inline]
    pub(super) fn apply(
        &mut self,
        graph: Option<&str>,
        window: Option<i64>,
        edit: Edit,
    ) -> Result<(), O::Error> {
        let Some(graph) = graph else { return self.apply_to_unknown_graph(window, edit) };
        // A source that was idle can bring changes for a step that the others have closed.
        let window = window.map(|pane| pane.max(self.totals.closed_before));
        let is_counted =
            matches!(edit, Edit::AddToRow(..) | Edit::AddLate(..) | Edit::Filtered | Edit::BlindUpdate);
        let id = match self.graph_for(graph, window, is_counted)? {
            Some(id) => id,
            // It has no edge to lose, but a count to keep.
            None if matches!(edit, Edit::ClearRow(_)) => return Ok(()),
            None => match self.find_or_make_to_warn(graph)? {
                Some(id) => id,
                None => return Ok(()),
            },
        };
        self.flush()?;
        self.watch(id, edit);
        let before = self.table[id].bytes();
        let applied = self.apply_to(id, window, edit);
        self.account(id, before, applied)
    }

    #[inline]
    fn apply_to(&mut self, id: GraphId, window: Option<i64>, edit: Edit) -> Result<(), SamplerFailure> {
        let mut position = self.position(window, self.offset..=self.offset);
        let Self { table, settings, totals, .. } = self;
        let graph = &mut table[id];
        graph.counters.offset = self.offset;
        let more = &mut graph.counters.more;
        match edit {
            Edit::RemoveUnknown => more.unknown_deletions = more.unknown_deletions.saturating_add(1),
            Edit::BlindUpdate => more.blind_updates = more.blind_updates.saturating_add(1),
            _ => {}
        }
        graph.count([edit.is_deletion().into(), (edit == Edit::Filtered).into()], &position);
        let mut add = |position: &Position, add: &dyn Fn(&mut Sampler) -> Result<(), Error>| {
            totals.edges = totals.edges.saturating_add(1);
            graph.add(1, position, settings, add)
        };
        match edit {
            Edit::AddToRow(row, source, target) => {
                add(&position, &|sampler| sampler.add_to_row(row, source, target))
            }
            Edit::AddLate(pane, source, target) => {
                let Some((windowing, lifetime)) = &mut position.steps else { return Ok(()) };
                *lifetime = Lifetime { until: windowing.lifetime(pane).until, ..*lifetime };
                if lifetime.from >= lifetime.until {
                    return Ok(());
                }
                add(&position, &|sampler| sampler.add(source, target))
            }
            Edit::Remove(source, target) => graph.change(&position, |sampler| sampler.remove(source, target)),
            Edit::ClearRow(row) | Edit::RemoveRow(row) => {
                graph.change(&position, |sampler| sampler.clear_row(row))
            }
            Edit::Truncate => graph.change(&position, Sampler::clear),
            Edit::RemoveUnknown | Edit::BlindUpdate | Edit::Filtered => Ok(()),
        }
    }

    #[cold]
    fn apply_to_unknown_graph(&mut self, window: Option<i64>, edit: Edit) -> Result<(), O::Error> {
        self.settle()?;
        match edit {
            Edit::Truncate => {
                for id in self.table.in_order(self.table.ids()) {
                    let graph = self.table[id].key.graph.clone();
                    self.apply(Some(&graph), window, edit)?;
                }
                Ok(())
            }
            _ => self.deletions(None, edit.is_deletion().into()),
        }
    }

    /// Looks out for the changes to one pair or row coming from several partitions.
    #[inline]
    fn watch(&mut self, id: GraphId, edit: Edit) {
        match edit {
            Edit::Remove(source, target) | Edit::AddLate(_, source, target) => {
                self.watch_pair(id, source, target)
            }
            Edit::ClearRow(row) | Edit::RemoveRow(row) => self.watch_key(id, row),
            _ => {}
        }
    }

    #[inline]
    pub(super) fn watch_pair(&mut self, id: GraphId, source: &str, target: &str) {
        if self.sources.is_watching() {
            let is_ordered = self.settings.options.directed || source <= target;
            self.watch_key(id, if is_ordered { (source, target) } else { (target, source) });
        }
    }

    #[inline]
    fn watch_key(&mut self, id: GraphId, key: impl Hash) {
        let graph = &self.table[id];
        if !graph.counters.more.is_split {
            self.sources.note(&graph.key.graph, key);
        }
    }

    /// Takes what [`sources`](Self::sources) has found.
    pub(crate) fn mark_split(&mut self, graph: &str) -> Result<(), O::Error> {
        self.settle()?;
        if let Some(id) = self.table.find(graph, None) {
            self.touch(id);
            self.table[id].counters.more.is_split = true;
        }
        Ok(())
    }
}
