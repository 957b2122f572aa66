//! The repartition record: many edges, for the graphs of one partition.

use serde::{Deserialize, Serialize};

use crate::{
    alerts::Frontier,
    engine::{FatalError, state::envelope},
    limits::{MAX_ID_BYTES, MAX_TOPIC_NAME_BYTES},
    pipeline::{
        Edit, Sink,
        count::{Dropped, GraphOwner, Graphs},
    },
    stored::{self, Unreadable},
};

/// A record is a run of these. Their places in this list are stored, so add only at the end.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum RepartitionEntry<'a> {
    /// The graph of the entries that follow.
    Graph(&'a str),
    /// The window of the edges that follow.
    Window(i64),
    Edge(&'a str, &'a str),
    Late,
    Deletions(u64),
    DeletionsOfNoKnownGraph(u64),
    /// Every source has passed the windows before this one.
    CloseBefore(i64),
    Gap(i64),
    Refused,
    // Release 0.1 refuses the rest, which only later settings and state format 2 bring about.
    Edit(#[serde(borrow)] Edit<'a>),
    /// One that has no window, whatever came before it.
    UntimedEdit(#[serde(borrow)] Edit<'a>),
    /// Of every graph, in this window.
    Truncate(Option<i64>),
    /// A hash of the input partition that this record is from.
    Source(u16),
    Dropped(Dropped),
    /// For the alerts, the time of the edges that follow: how much later than the last one in this record.
    Time(i64),
    /// For the alerts: every source has come so far.
    Frontier(Frontier),
}

impl RepartitionEntry<'_> {
    #[inline]
    pub(super) fn adds_edge(&self) -> bool {
        match self {
            Self::Edit(edit) | Self::UntimedEdit(edit) => {
                matches!(edit, Edit::AddToRow(..) | Edit::AddLate(..))
            }
            _ => matches!(self, Self::Edge(..)),
        }
    }
}

pub(super) struct RepartitionRecord {
    entries: Vec<u8>,
    graph: Option<String>,
    window: Option<i64>,
    time: Option<i64>,
    /// It goes before the first graph.
    source: Option<u16>,
}

impl RepartitionRecord {
    pub(super) fn new(source: Option<u16>) -> Self {
        Self { entries: Vec::new(), graph: None, window: None, time: None, source }
    }

    #[inline]
    pub(super) fn push(&mut self, entry: &RepartitionEntry) {
        stored::encode_into(entry, &mut self.entries);
    }

    #[inline]
    pub(super) fn select(&mut self, graph: &str, window: Option<i64>) {
        if self.graph.as_deref() != Some(graph) {
            if let Some(source) = self.source.take() {
                self.push(&RepartitionEntry::Source(source));
            }
            self.push(&RepartitionEntry::Graph(graph));
            graph.clone_into(self.graph.get_or_insert_default());
        }
        if let Some(start) = window.filter(|_| window != self.window) {
            self.push(&RepartitionEntry::Window(start));
            self.window = window;
        }
    }

    #[inline]
    pub(super) fn set_time(&mut self, time: i64) {
        if self.time != Some(time) {
            let before = self.time.replace(time).unwrap_or(0);
            self.push(&RepartitionEntry::Time(time.wrapping_sub(before)));
        }
    }

    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn seal(self) -> Vec<u8> {
        envelope::seal(&[], &[&self.entries])
    }
}

/// Passes a record's entries on. The inner error says what is wrong with it.
pub(in crate::engine) fn unpack(
    record: &[u8],
    sink: &mut Graphs<impl GraphOwner<Error = FatalError>>,
) -> Result<Result<(), Unreadable>, FatalError> {
    let mut rest = match envelope::open(&[], record) {
        Ok(entries) => entries,
        Err(problem) => return Ok(Err(problem)),
    };
    let (mut graph, mut window, mut time) = ("", None, 0i64);
    sink.set_time(None);
    while !rest.is_empty() {
        match stored::decode_next(&mut rest) {
            Ok(RepartitionEntry::Graph(name)) if name.len() > MAX_TOPIC_NAME_BYTES + 1 + MAX_ID_BYTES => {
                return Ok(Err(Unreadable("a graph's name is too long".into())));
            }
            Ok(RepartitionEntry::Graph(name)) => graph = name,
            Ok(RepartitionEntry::Window(start)) => window = Some(start),
            Ok(RepartitionEntry::Edge(source, target)) => sink.edge(graph, window, source, target)?,
            Ok(RepartitionEntry::Late) => sink.late(graph)?,
            Ok(RepartitionEntry::Deletions(count)) => sink.deletions(Some(graph), count)?,
            Ok(RepartitionEntry::DeletionsOfNoKnownGraph(count)) => sink.deletions(None, count)?,
            Ok(RepartitionEntry::CloseBefore(start)) => sink.close_before(start)?,
            Ok(RepartitionEntry::Refused) => sink.refused(graph),
            Ok(RepartitionEntry::Edit(edit)) => sink.edit(Some(graph), window, edit)?,
            Ok(RepartitionEntry::UntimedEdit(edit)) => sink.edit(Some(graph), None, edit)?,
            Ok(RepartitionEntry::Truncate(window)) => sink.edit(None, window, Edit::Truncate)?,
            Ok(RepartitionEntry::Source(source)) => sink.read_from(source),
            Ok(RepartitionEntry::Dropped(dropped)) => sink.count_dropped(graph, window, &dropped)?,
            Ok(RepartitionEntry::Time(later)) => {
                time = time.wrapping_add(later);
                sink.set_time(Some(time));
            }
            Ok(RepartitionEntry::Frontier(frontier)) => sink.pass_step(frontier),
            Ok(RepartitionEntry::Gap(until)) => sink.gap(until)?,
            Err(problem) => return Ok(Err(envelope::perhaps_newer(problem))),
        }
    }
    Ok(Ok(()))
}

#[cfg(test)]
mod tests {
    use super::{RepartitionEntry::*, *};
    use crate::sampler::Floors;

    #[test]
    fn every_entry_is_stored_as_release_0_2_stored_it() {
        use super::Edit as E;
        let edits = [
            E::Remove("a", "b"),
            E::RemoveUnknown,
            E::BlindUpdate,
            E::ClearRow(1),
            E::RemoveRow(2),
            E::AddToRow(3, "c", "d"),
            E::AddLate(-4, "e", "f"),
            E::Truncate,
            E::Filtered,
        ];
        let others = [
            UntimedEdit(E::RemoveRow(5)),
            Truncate(Some(6)),
            Source(7),
            RepartitionEntry::Dropped(super::Dropped { floors: Floors::at(8, 9), edges: 10, deletions: 11 }),
            Time(-12),
            RepartitionEntry::Frontier(super::Frontier { step: 13, is_idle: true }),
        ];
        let mut record = RepartitionRecord::new(None);
        edits.map(RepartitionEntry::Edit).iter().chain(&others).for_each(|entry| record.push(entry));
        let bytes = record.seal();
        assert_eq!(stored::fixture("entries.bin", || bytes.clone()), bytes);
    }
}
