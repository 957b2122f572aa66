//! When to commit, and what goes into each commit.

use std::mem;

use super::{
    Assignment, Commit, CommitCounts, Destination, EngineConfig, FatalError, OffsetMetadata, ProducerRecord,
    RestoredState, TaskKind,
    feedback::Feedback,
    output_buffer::OutputBuffer,
    pending_output::PendingOutput,
    processor::Processor,
    repartition::Router,
    state::{Event, GraphDigest, Manifest, PartitionState, Progress, envelope, progress_key, schema_log},
    timers::Timers,
};
use crate::limits::MAX_EVENTS;

/// Edges can't be counted until their router commits, so it doesn't wait for `output.every`.
const ROUTE_EVERY: i64 = 1000;

/// However many alerts come, they bring about no more than one commit in so many milliseconds.
const ALERT_EVERY: i64 = 1000;

/// How often the graphs are searched for one that needs an early checkpoint.
const SIZE_EVERY: i64 = 250;

/// Repartition records, dead letters and checkpoints compress badly, and cost nothing more for being written in small parts.
/// So they take only this part of a commit's budget, which keeps transactions short.
const DIVISIBLE_SHARE: usize = 8;

pub(super) struct Committer {
    /// As of the last commit.
    pub progress: Progress,
    metadata: OffsetMetadata,
    /// The last frontier that this partition sent to the repartition topic.
    pub announced: Option<i64>,
    /// Something other than records or events should be committed.
    pub has_news: bool,
    pub feedback: Feedback,
    publishing: Cadence,
    checkpointing: Cadence,
    sizing: Cadence,
    alerting: Cadence,
    /// The manifest of the checkpoint that is being written, and how many logged events it covers.
    under_way: Option<(Manifest, usize)>,
    /// How many records the log of schemas takes in the state topic.
    schema_chunks: u32,
}

struct Cadence {
    every: i64,
    last: Option<i64>,
}

impl Cadence {
    fn is_due(&self, now: i64) -> bool {
        self.last.is_none_or(|at| now - at >= self.every)
    }
}

/// Whether so much is waiting that no more should be read before the next commit.
pub(super) fn is_full(processor: &Processor, budget: usize) -> bool {
    processor.graphs.pending_bytes() + DIVISIBLE_SHARE * processor.pending_write_bytes() >= budget
        || processor.events.len() >= MAX_EVENTS
}

impl Committer {
    pub(super) fn new(
        config: &EngineConfig,
        assignment: &Assignment,
        stored: RestoredState,
        has_news: bool,
    ) -> Self {
        let every =
            if assignment.kind == TaskKind::Route { config.every.min(ROUTE_EVERY) } else { config.every };
        Self {
            metadata: OffsetMetadata::default(),
            announced: stored.progress.checkpoint.partition_state.announced,
            has_news: has_news || stored.progress.topics != assignment.topics,
            progress: Progress { topics: assignment.topics.clone(), ..stored.progress },
            feedback: Feedback::default(),
            publishing: Cadence { every, last: None },
            checkpointing: Cadence { every: config.checkpoint_every, last: None },
            sizing: Cadence { every: SIZE_EVERY, last: None },
            alerting: Cadence { every: ALERT_EVERY, last: None },
            under_way: None,
            schema_chunks: stored.schema_chunks,
        }
    }

    /// The commit that is due, if one is, and any output that it has no room for.
    pub(super) fn next(
        &mut self,
        processor: &mut Processor,
        timers: &Timers,
        now: i64,
        budget: usize,
        is_leaving: bool,
    ) -> Result<Option<(Commit, Option<PendingOutput>)>, FatalError> {
        let router = processor.role.router();
        let has_changed = processor.offset != self.progress.offset || !processor.events.is_empty();
        let has_marker =
            router.is_some_and(|router| router.marker.is_some() || router.span_aligner.marker.is_some());
        // An alert doesn't wait for the next estimates.
        let has_marker = has_marker || (processor.graphs.owner.has_alerts() && self.alerting.is_due(now));
        let has_news = has_changed
            || has_marker
            || self.has_news
            || timers.tombstones.as_ref().is_some_and(|watch| watch.has_outrun(self.metadata.read_through))
            || (router.is_some() && self.describe(processor, timers) != self.metadata);
        let is_awaited = has_marker
            || processor.pause_reason().is_some()
            || router
                .is_some_and(|router| router.backpressure.awaits_owners() && !self.metadata.awaits_owners);
        let should_publish = has_news
            && (self.publishing.is_due(now) || is_leaving || is_awaited || is_full(processor, budget));

        self.checkpointing.last.get_or_insert(now);
        let is_unsaved = has_changed
            || self.progress.offset != self.progress.checkpoint.offset
            || !self.progress.events.is_empty();
        if self.under_way.is_none() && self.sizing.is_due(now) {
            self.sizing.last = Some(now);
            processor.needs_checkpoint |= processor.graphs.needs_early_checkpoint();
        }
        let is_checkpoint_due = self.checkpointing.is_due(now)
            || processor.needs_checkpoint
            || self.progress.events.len() >= MAX_EVENTS;
        // A router's whole state fits in its progress record, so it need not replay.
        let should_checkpoint = self.under_way.is_none()
            && ((is_unsaved && (is_checkpoint_due || is_leaving)) || (should_publish && router.is_some()));

        if should_checkpoint && processor.role.windows().is_some_and(|windows| windows.clock.is_some()) {
            processor.apply_and_log(Event::Clock(None))?;
        }
        self.feedback.is_stale |=
            has_changed && processor.role.router().is_none() && processor.settings().repartition;
        let offsets = [self.progress.offset, processor.offset];
        let has_feedback = self.feedback.update(&mut self.metadata, &processor.graphs, offsets, now);
        let mut commit = if should_publish || should_checkpoint {
            processor.graphs.publish_changes()?;
            // Reading stops at the budget, so only one record or one closing window brings so much more.
            if processor.graphs.pending_bytes() + processor.pending_write_bytes() > 2 * budget {
                return self.first_part(processor, timers, now, budget).map(Some);
            }
            self.publish(processor, timers, now)?
        } else if has_feedback
            || self.under_way.is_some()
            || processor.graphs.owner.checkpoints.has_stale_keys()
        {
            self.empty_commit()
        } else {
            return Ok(None);
        };
        if should_checkpoint {
            self.begin_checkpoint(processor, now, budget)?;
        }
        self.save(processor, budget / DIVISIBLE_SHARE, &mut commit);
        Ok(Some((commit, None)))
    }

    pub(super) fn postpone(&mut self, time: i64) {
        self.publishing.last = self.publishing.last.max(Some(time - self.publishing.every));
    }

    /// Has a router take the latest floors, if all that it has read is in a commit.
    pub(super) fn renew_floors(&self, processor: &mut Processor) {
        let (seed, is_clear) = (
            processor.settings().seed,
            processor.offset == self.progress.offset && processor.events.is_empty(),
        );
        if let Some(router) =
            processor.role.router_mut().filter(|it| is_clear && it.floors() != it.told_floors)
        {
            router.adopt_floors(router.told_floors.clone(), seed);
        }
    }

    /// Repeats the last offset, which is what fences a writer that has lost the partition.
    pub(super) fn empty_commit(&self) -> Commit {
        Commit {
            offset: self.progress.offset,
            metadata: self.metadata.clone(),
            output: OutputBuffer::default(),
            writes: Vec::new(),
            counts: CommitCounts::default(),
            checkpoint: None,
        }
    }

    fn first_part(
        &mut self,
        processor: &mut Processor,
        timers: &Timers,
        now: i64,
        budget: usize,
    ) -> Result<(Commit, Option<PendingOutput>), FatalError> {
        let (records, writes) = processor.take_output()?;
        let mut output = PendingOutput::new(records, writes);
        let Progress { events, offset, .. } = &mut self.progress;
        events.retain(|(_, event)| !matches!(event, Event::Floors(_)));
        events.push((*offset, Event::Unsent(0)));
        let floors = processor.role.router().map(Router::floors).filter(|floors| !floors.is_empty());
        events.extend(floors.map(|floors| (*offset, Event::Floors(floors.to_vec()))));
        let counts = self.advance(processor, timers, now, true);
        let mut commit = self.next_part(&mut output, processor, timers, budget);
        commit.counts = counts;
        Ok((commit, Some(output).filter(|rest| !rest.is_empty())))
    }

    pub(super) fn next_part(
        &mut self,
        output: &mut PendingOutput,
        processor: &Processor,
        timers: &Timers,
        budget: usize,
    ) -> Commit {
        let (records, writes) = output.take_part(budget);
        self.progress.events.retain_mut(|(_, event)| {
            let Event::Unsent(count) = event else { return true };
            *count = output.sent;
            !output.is_empty()
        });
        // Other partitions must not take this one to have passed what it has yet to write.
        self.metadata = OffsetMetadata {
            closed: None,
            idle: false,
            jumped: false,
            waits: false,
            span: None,
            unsent: !output.is_empty(),
            ..self.describe(processor, timers)
        };
        self.has_news = true;
        let mut commit = Commit { output: records, writes, ..self.empty_commit() };
        self.save_progress(processor, &mut commit);
        commit
    }

    /// Moves the progress record up to the present, with all the output that this implies.
    fn publish(
        &mut self,
        processor: &mut Processor,
        timers: &Timers,
        now: i64,
    ) -> Result<Commit, FatalError> {
        self.announced = processor.role.router_mut().and_then(Router::announce).or(self.announced);
        let (output, writes) = processor.take_output()?;
        let counts = self.advance(processor, timers, now, output.count() > 0 || !writes.is_empty());
        Ok(Commit { output, writes, counts, ..self.empty_commit() })
    }

    /// Returns what has been read since the progress record last moved.
    fn advance(
        &mut self,
        processor: &mut Processor,
        timers: &Timers,
        now: i64,
        has_output: bool,
    ) -> CommitCounts {
        // A commit with nothing for subscribers shouldn't make the first estimate wait.
        if has_output || self.publishing.last.is_some() || processor.hash != self.progress.hash {
            self.publishing.last = Some(now);
        }
        (self.has_news, self.alerting.last) = (false, Some(now));
        self.progress.began.get_or_insert(now);
        let read_through = timers.tombstones.as_ref().map(|watch| watch.read_through);
        self.metadata = OffsetMetadata { read_through, ..self.describe(processor, timers) };
        self.metadata.span.iter_mut().for_each(|span| span.read_through = timers.halt.read_through);
        let progress = &mut self.progress;
        (progress.offset, progress.hash) = (processor.offset, processor.hash);
        progress.events.append(&mut processor.events);
        progress.closed_before = processor.graphs.totals.closed_before;
        progress.times.clone_from(timers.times());
        CommitCounts {
            late_edges: mem::take(&mut processor.graphs.late_edges),
            ..mem::take(&mut processor.counts)
        }
    }

    /// What other partitions should know of this one.
    fn describe(&self, processor: &Processor, timers: &Timers) -> OffsetMetadata {
        let router = processor.role.router();
        OffsetMetadata {
            edges: processor.has_read_edge(),
            partitions: self.progress.topics.partitions,
            settings_digest: processor.settings().digest(),
            closed: processor.role.windows().and_then(|windows| windows.time.watermark.closed()),
            announced: self.announced,
            idle: timers.idleness.is_idle && router.is_some(),
            began: self.progress.began,
            format: Some(processor.settings().format.number()),
            unsent: false,
            jumped: timers.idleness.has_jumped && router.is_some(),
            waits: router.is_some_and(|router| router.aligner.is_stuck()),
            // It moves with the clock, which alone is no reason to commit.
            read_through: self.metadata.read_through,
            awaits_owners: router.is_some_and(|router| router.backpressure.awaits_owners()),
            span: (processor
                .role
                .reader()
                .filter(|_| router.is_some() && processor.settings().alerts.is_some()))
            .map(|reader| {
                timers.halt.progress(&reader.clock, self.metadata.span.and_then(|span| span.read_through))
            }),
            read_to: None,
            floors: self.metadata.floors.clone(),
            split: serde_json::Value::Null,
        }
    }

    fn begin_checkpoint(
        &mut self,
        processor: &mut Processor,
        now: i64,
        budget: usize,
    ) -> Result<(), FatalError> {
        let event_time = processor.role.windows().map(|windows| windows.time.clone()).unwrap_or_default();
        let manifest = Manifest {
            generation: processor.graphs.begin_checkpoint(budget / 4)?,
            offset: processor.offset,
            hash: processor.hash,
            settings: processor.settings().clone(),
            partition_state: PartitionState {
                event_time,
                totals: processor.graphs.totals.clone(),
                announced: self.announced,
                deleted_key: processor.role.reader().and_then(|reader| reader.deleted_key),
                clock: processor.role.reader().map(|reader| reader.clock.clone()).unwrap_or_default(),
            },
            graph_digest: GraphDigest::default(),
        };
        self.under_way = Some((manifest, self.progress.events.len()));
        (self.checkpointing.last, processor.needs_checkpoint) = (Some(now), false);
        Ok(())
    }

    /// Adds chunks, then the progress record, then deletions of what that record has superseded.
    fn save(&mut self, processor: &mut Processor, budget: usize, commit: &mut Commit) {
        if let Some(graph_digest) = processor.graphs.save_some(budget, &mut commit.writes)
            && let Some((manifest, covered)) = self.under_way.take()
        {
            commit.checkpoint = Some(manifest.offset);
            processor.schemas.forget_before(manifest.offset);
            self.progress.checkpoint = Manifest { graph_digest, ..manifest };
            self.progress.events.drain(..covered);
        }
        self.save_progress(processor, commit);
        if commit.checkpoint.is_some() {
            processor.graphs.owner.checkpoints.finish();
            processor.graphs.save_some(budget, &mut commit.writes);
        }
    }

    fn save_progress(&mut self, processor: &Processor, commit: &mut Commit) {
        let topic_partition = processor.topic_partition();
        if let Some(entries) = processor.schemas.take_unsaved() {
            self.schema_chunks =
                schema_log::write(topic_partition, &entries, self.schema_chunks, &mut commit.writes);
        }
        let key = progress_key(topic_partition);
        let value = envelope::seal(&key, &[&self.progress.encode()]);
        commit.writes.push(ProducerRecord::new(Destination::State, Some(key), Some(value)));
    }
}
