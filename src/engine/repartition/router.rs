//! Sends each graph's edges to one partition of the repartition topic.

use std::mem;

use super::{
    aligner::WatermarkAligner,
    backpressure::Backpressure,
    filter::ReaderFilter,
    record::{RepartitionEntry, RepartitionRecord},
    span_aligner::SpanAligner,
};
use crate::{
    alerts::Frontier,
    engine::{
        Destination, FatalError, ProducerRecord,
        commit::RecordBuffer,
        floors::{GraphFloors, graph_hash},
    },
    limits::REPARTITION_RECORD_BYTES,
    pipeline::{Edit, Sink},
};

pub(in crate::engine) struct Router {
    /// One of each for each partition.
    records: Vec<RepartitionRecord>,
    filters: Vec<ReaderFilter>,
    /// Those in the filters.
    floors: Vec<GraphFloors>,
    /// The latest that the owners have told. They apply from the next commit, so that a replay can be given them.
    pub told_floors: Vec<GraphFloors>,
    pub backpressure: Backpressure,
    /// Where the order of changes matters and there are several sources, what tells this one from the others.
    source: Option<u16>,
    unsealed_bytes: usize,
    sealed: RecordBuffer,
    /// These concern every partition, so they are sent once for each commit.
    stray_deletions: u64,
    /// Since the count was last taken.
    pub sent_edges: u64,
    pub aligner: WatermarkAligner,
    /// The frontier to announce with the next commit.
    pub marker: Option<i64>,
    /// With alerts, the time of the next edges.
    time: Option<i64>,
    pub span_aligner: SpanAligner,
}

impl Router {
    pub(in crate::engine) fn new(
        partitions: i32,
        source: Option<u16>,
        aligner: WatermarkAligner,
        span_aligner: SpanAligner,
    ) -> Self {
        let partitions = partitions.max(1) as usize;
        Self {
            records: (0..partitions).map(|_| RepartitionRecord::new(source)).collect(),
            filters: (0..partitions).map(|_| ReaderFilter::default()).collect(),
            floors: Vec::new(),
            told_floors: Vec::new(),
            backpressure: Backpressure::new(partitions),
            source,
            unsealed_bytes: 0,
            sealed: RecordBuffer::default(),
            stray_deletions: 0,
            sent_edges: 0,
            aligner,
            marker: None,
            time: None,
            span_aligner,
        }
    }

    #[inline]
    fn send(&mut self, graph: &str, window: Option<i64>, entry: &RepartitionEntry) {
        let hash = graph_hash(graph);
        let partition = self.partition_of(hash);
        if self.filters[partition].drops(graph, hash, window, entry) {
            if self.filters[partition].is_full() {
                self.seal(partition);
            }
            return;
        }
        self.backpressure.count_change(partition);
        if entry.adds_edge() {
            self.aligner.count_edge();
            self.sent_edges += 1;
        }
        let record = &mut self.records[partition];
        let before = record.len();
        record.select(graph, window);
        if let Some(start) = window.filter(|_| record.len() > before) {
            self.aligner.count_graph(hash ^ start as u64);
        }
        self.time.filter(|_| entry.adds_edge()).into_iter().for_each(|time| record.set_time(time));
        record.push(entry);
        self.span_aligner.count(record.len() - before);
        self.unsealed_bytes += record.len() - before;
        if record.len() >= REPARTITION_RECORD_BYTES {
            self.seal(partition);
        }
    }

    #[inline]
    fn partition_of(&self, hash: u64) -> usize {
        (hash % self.records.len() as u64) as usize
    }

    pub(in crate::engine) fn floors(&self) -> &[GraphFloors] {
        &self.floors
    }

    /// Call only when nothing has been routed since the writes were last taken.
    pub(in crate::engine) fn adopt_floors(&mut self, floors: Vec<GraphFloors>, seed: u64) {
        for partition in 0..self.filters.len() {
            let own: Vec<_> = floors.iter().filter(|it| self.partition_of(it.graph) == partition).collect();
            self.filters[partition].adopt(own.into_iter(), seed);
        }
        self.floors = floors;
    }

    /// Sends the markers that are due, and returns where one closes windows.
    pub(in crate::engine) fn announce(&mut self) -> Option<i64> {
        if let Some(frontier) = self.span_aligner.marker.take() {
            self.broadcast(&RepartitionEntry::Frontier(frontier));
        }
        let start = self.marker.take()?;
        self.broadcast(&RepartitionEntry::CloseBefore(start));
        Some(start)
    }

    fn broadcast(&mut self, entry: &RepartitionEntry) {
        for (record, filter) in self.records.iter_mut().zip(&mut self.filters) {
            let before = record.len();
            filter.write_counts(record);
            record.push(entry);
            self.unsealed_bytes += record.len() - before;
        }
    }

    fn seal(&mut self, partition: usize) {
        let mut record = mem::replace(&mut self.records[partition], RepartitionRecord::new(self.source));
        self.unsealed_bytes -= record.len();
        self.filters[partition].write_counts(&mut record);
        if record.len() > 0 {
            self.sealed.push(ProducerRecord::new(
                Destination::Repartition(partition as i32),
                None,
                Some(record.seal()),
            ));
        }
    }

    pub(in crate::engine) fn pending_bytes(&self) -> usize {
        self.unsealed_bytes + self.sealed.bytes()
    }

    pub(in crate::engine) fn take_writes(&mut self) -> Vec<ProducerRecord> {
        if self.stray_deletions > 0 {
            let count = mem::take(&mut self.stray_deletions);
            self.broadcast(&RepartitionEntry::DeletionsOfNoKnownGraph(count));
        }
        (0..self.records.len()).for_each(|partition| self.seal(partition));
        self.backpressure.note_commit();
        self.sealed.take()
    }
}

impl Sink for Router {
    type Error = FatalError;

    #[inline]
    fn edge(
        &mut self,
        graph: &str,
        window: Option<i64>,
        source: &str,
        target: &str,
    ) -> Result<(), FatalError> {
        self.send(graph, window, &RepartitionEntry::Edge(source, target));
        Ok(())
    }

    #[inline]
    fn edit(&mut self, graph: Option<&str>, window: Option<i64>, edit: Edit) -> Result<(), FatalError> {
        match (graph, edit) {
            (Some(graph), _) if window.is_some() => self.send(graph, window, &RepartitionEntry::Edit(edit)),
            (Some(graph), _) => self.send(graph, None, &RepartitionEntry::UntimedEdit(edit)),
            (None, Edit::Truncate) => self.broadcast(&RepartitionEntry::Truncate(window)),
            (None, _) => self.stray_deletions += u64::from(edit.is_deletion()),
        }
        Ok(())
    }

    #[inline]
    fn set_time(&mut self, time: Option<i64>) {
        self.time = time;
    }

    /// Other sources may be behind, so nothing is judged yet.
    fn pass_step(&mut self, frontier: Frontier) {
        self.span_aligner.pass(frontier.step);
    }

    fn late(&mut self, graph: &str) -> Result<(), FatalError> {
        self.send(graph, None, &RepartitionEntry::Late);
        Ok(())
    }

    fn deletions(&mut self, graph: Option<&str>, count: u64) -> Result<(), FatalError> {
        match graph {
            Some(graph) => self.send(graph, None, &RepartitionEntry::Deletions(count)),
            None => self.stray_deletions += count,
        }
        Ok(())
    }

    fn refused(&mut self, graph: &str) {
        self.send(graph, None, &RepartitionEntry::Refused);
    }

    /// Other sources may still be in these windows, so nothing closes yet.
    fn close_before(&mut self, start: i64) -> Result<(), FatalError> {
        self.aligner.pass(start);
        Ok(())
    }

    fn gap(&mut self, until: i64) -> Result<(), FatalError> {
        self.broadcast(&RepartitionEntry::Gap(until));
        Ok(())
    }
}
