//! Figures over time, for the largest graphs and for those that somebody looks at.
//!
//! Estimates are added as they come. Once a graph is looked at, the follower also reads its earlier ones back.

use std::{cmp::Reverse, ops::Range};

use hashbrown::HashMap;
use serde::Serialize;

use super::{series::Series, window::CachedWindow};
use crate::{
    graph::EstimateRecord,
    kafka::subscriber::EstimateHeading,
    limits::{MAX_HISTORIES, MAX_OPENED_WINDOWS, MAX_SHOWN_SAMPLERS},
};

/// A page asks again within so many milliseconds, for as long as it is open.
const STILL_OPEN: i64 = 10_000;

#[derive(Default)]
pub(crate) struct Histories {
    by_graph: HashMap<String, History>,
    /// Those around a window that somebody has opened, the last opened first.
    by_window: Vec<(HistoryKey, History)>,
    /// The records that a graph needs to be given a history unasked.
    bar: u64,
    /// Counts the slices that have been read back, so that histories take turns.
    turn: u64,
}

#[derive(Clone, PartialEq)]
pub(crate) struct HistoryKey {
    pub graph: String,
    /// The end of the window that was opened, if one was.
    pub window: Option<i64>,
}

#[derive(Default)]
struct History {
    series: Vec<Series>,
    /// The end of the window that was opened, or else of the current one.
    anchor: Option<i64>,
    /// Each sampler's last estimate of the window that was opened.
    opened: Option<Vec<EstimateRecord>>,
    records: u64,
    viewed: Option<i64>,
    /// The offsets that are still to be read back, once that has begun.
    unread: Option<Range<i64>>,
    turn: u64,
}

#[derive(Serialize)]
pub(crate) struct HistoryView {
    pub history: Vec<Series>,
    pub opened: Option<Vec<EstimateRecord>>,
    pub is_reading: bool,
    /// The topic once had estimates before those that were read back, though perhaps of other graphs.
    pub is_partial: bool,
}

impl Histories {
    /// `current` is the end of the graph's current window.
    pub(super) fn add(&mut self, record: &EstimateRecord, at: i64, current: Option<i64>) {
        if record.estimate.records >= self.bar || self.by_graph.contains_key(&record.graph) {
            let history = self.open(&record.graph);
            (history.records, history.anchor) = (record.estimate.records, current);
            history.add(record, at);
        }
        for (_, history) in self.by_window.iter_mut().filter(|(key, _)| key.graph == record.graph) {
            history.add(record, at);
        }
    }

    /// Starts a history where there is none.
    pub(super) fn view(&mut self, key: &HistoryKey, current: Option<i64>, now: i64) -> HistoryView {
        let history = match key.window {
            None => self.open(&key.graph),
            Some(_) => self.open_window(key),
        };
        (history.viewed, history.anchor) = (Some(now), key.window.or(current));
        HistoryView {
            history: history.series.clone(),
            opened: history.opened.clone(),
            is_reading: history.is_reading(),
            is_partial: history.unread.as_ref().is_some_and(|unread| unread.start > 0),
        }
    }

    /// One that somebody is waiting for, and what is left of it if reading has begun.
    pub(crate) fn next_to_read(&self, now: i64) -> Option<(HistoryKey, Option<Range<i64>>)> {
        let graphs = self.by_graph.iter().map(|(graph, history)| (graph, None, history));
        let windows = self.by_window.iter().map(|(key, history)| (&key.graph, key.window, history));
        let is_awaited = |history: &History| history.is_reading() && history.viewed > Some(now - STILL_OPEN);
        let (graph, window, history) =
            graphs.chain(windows).filter(|it| is_awaited(it.2)).min_by_key(|it| it.2.turn)?;
        Some((HistoryKey { graph: graph.clone(), window }, history.unread.clone()))
    }

    pub(crate) fn lacks(&mut self, key: &HistoryKey, heading: &EstimateHeading, at: i64) -> bool {
        self.get(key).is_some_and(|history| {
            match history.series.iter().find(|it| it.sampler == heading.sampler) {
                Some(series) => {
                    series.windowed == heading.window.is_some() && series.lacks(heading, at, history.anchor)
                }
                None => history.series.len() < MAX_SHOWN_SAMPLERS,
            }
        })
    }

    /// Takes an estimate that it [`lacks`](Self::lacks).
    pub(crate) fn add_earlier(&mut self, key: &HistoryKey, record: &EstimateRecord, at: i64) {
        self.get(key).into_iter().for_each(|history| history.add(record, at));
    }

    pub(crate) fn set_unread(&mut self, key: &HistoryKey, unread: Range<i64>) {
        self.turn += 1;
        let turn = self.turn;
        if let Some(history) = self.get(key) {
            (history.unread, history.turn) = (Some(unread), turn);
        }
    }

    /// For when estimates have been skipped. One that is being read goes on, or it might never end.
    pub(crate) fn read_again(&mut self) {
        for history in self.by_graph.values_mut().chain(self.by_window.iter_mut().map(|(_, history)| history))
        {
            history.unread.take_if(|unread| unread.is_empty());
        }
    }

    pub(super) fn remove(&mut self, graph: &str) {
        self.by_graph.remove(graph);
        self.by_window.retain(|(key, _)| key.graph != graph);
    }

    fn get(&mut self, key: &HistoryKey) -> Option<&mut History> {
        match key.window {
            None => self.by_graph.get_mut(&key.graph),
            Some(_) => self.by_window.iter_mut().find(|(known, _)| known == key).map(|(_, history)| history),
        }
    }

    fn open(&mut self, graph: &str) -> &mut History {
        if self.by_graph.len() >= MAX_HISTORIES && !self.by_graph.contains_key(graph) {
            self.drop_half();
        }
        self.by_graph.entry_ref(graph).or_default()
    }

    fn open_window(&mut self, key: &HistoryKey) -> &mut History {
        let known = self.by_window.iter().position(|(known, _)| known == key);
        let new = || (key.clone(), History { opened: Some(Vec::new()), ..History::default() });
        let opened = known.map_or_else(new, |index| self.by_window.remove(index));
        self.by_window.insert(0, opened);
        self.by_window.truncate(MAX_OPENED_WINDOWS);
        &mut self.by_window[0].1
    }

    /// Keeps a quarter for having been viewed last, and a quarter for size.
    fn drop_half(&mut self) {
        let mut all: Vec<_> = self.by_graph.drain().collect();
        all.sort_unstable_by_key(|(_, history)| Reverse((history.viewed, history.records)));
        all[MAX_HISTORIES / 4..].sort_unstable_by_key(|(_, history)| Reverse(history.records));
        self.bar = all[MAX_HISTORIES / 2].1.records.saturating_add(1);
        all.truncate(MAX_HISTORIES / 2);
        self.by_graph.extend(all);
    }
}

impl History {
    fn is_reading(&self) -> bool {
        self.unread.as_ref().is_none_or(|unread| !unread.is_empty())
    }

    fn add(&mut self, record: &EstimateRecord, at: i64) {
        let (sampler, windowed) = (&record.estimate.sampler, record.window.is_some());
        self.series.retain(|series| series.sampler != *sampler || series.windowed == windowed);
        let index = self.series.iter().position(|series| series.sampler == *sampler).unwrap_or_else(|| {
            if self.series.len() >= MAX_SHOWN_SAMPLERS {
                self.series.remove(0);
            }
            self.series.push(Series::new(sampler, windowed));
            self.series.len() - 1
        });
        self.series[index].add(record, at, self.anchor);
        if let Some(opened) = &mut self.opened
            && record.window.as_ref().and_then(CachedWindow::end_of) == self.anchor
        {
            opened.retain(|old| old.estimate.sampler != *sampler);
            opened.truncate(MAX_SHOWN_SAMPLERS - 1);
            opened.insert(opened.partition_point(|old| old.estimate.sampler < *sampler), record.clone());
        }
    }
}
