//! A partition's life, from its stored state through a replay to counting.

use std::mem;

use super::{
    Assignment, ClusterView, Commit, ConsumerRecord, EngineConfig, FatalError, NodeError, PauseReason,
    RecordError, RestoredState, START_OVER, StartingPoint,
    committer::{self, Committer},
    peers,
    pending_output::PendingOutput,
    processor::Processor,
    reader::RecordReader,
    repartition::Router,
    replay::{Replay, Replayed},
    startup::{self, Checked},
    state::Event,
    timers::Timers,
};
use crate::{
    config::{OnGap, StateFormat},
    graph::NodeRecord,
    pipeline::count::Graphs,
};

pub(crate) struct Engine {
    config: EngineConfig,
    phase: Phase,
    processor: Processor,
    timers: Timers,
    committer: Committer,
    /// For the operator.
    notices: Vec<String>,
}

enum Phase {
    /// It reads again what an earlier owner committed, and commits nothing.
    Replaying(Replay),
    Running,
    /// It writes output that was too much for one transaction, and commits nothing else until it has.
    Draining(PendingOutput),
}

/// How a partition stands, for operators.
pub(crate) struct Summary {
    pub graphs: usize,
    pub memory_bytes: usize,
    pub checkpoint_bytes: usize,
    /// The last checkpoint lacks nothing.
    pub is_saved: bool,
    /// From 0 to 1 during a replay.
    pub replayed: Option<f64>,
    pub advice: Option<&'static str>,
    /// The state has the first format, and no setting asks for that.
    pub could_upgrade: bool,
}

impl Engine {
    /// Fails unless the stored state, the settings and the cluster still agree.
    pub(crate) fn open(
        config: &EngineConfig,
        assignment: &Assignment,
        stored: Option<RestoredState>,
        start: &StartingPoint,
    ) -> Result<Self, FatalError> {
        let Checked { config, mut state, is_new, lacks_schemas, notice } =
            startup::check(config, assignment, stored, start)?;
        let mut processor = Processor::restore(&config, assignment, &mut state, start.peers);
        // Deleting stale keys repeats the last offset's metadata, so this owner must have made some.
        let has_news =
            is_new || start.committed.is_none() || processor.graphs.owner.checkpoints.has_stale_keys();
        processor.schemas.tick(start.now);
        if lacks_schemas && processor.offset < state.progress.offset {
            processor.begin_reading(&config)?;
        }
        let tombstones = startup::watch_tombstones(&config, assignment, &state.progress, start);
        let mut engine = Self {
            phase: Phase::Replaying(Replay::new(lacks_schemas)),
            processor,
            timers: Timers::new(&config, state.progress.times.clone(), tombstones, start.now),
            committer: Committer::new(&config, assignment, state, has_news),
            notices: notice.into_iter().collect(),
            config,
        };
        engine.reach(engine.offset())?;
        engine.skip_deleted(start.offsets.start)?;
        engine.processor.role.reader_mut().map_or(Ok(()), RecordReader::prepare)?;
        Ok(engine)
    }

    /// Takes the next record. After [`RecordError::Retriable`] nothing has changed.
    #[inline]
    pub(crate) fn take(&mut self, incoming: &ConsumerRecord) -> Result<(), RecordError> {
        if incoming.offset < self.processor.offset {
            return Ok(());
        }
        self.reach(incoming.offset)?;
        self.processor.take(incoming, (!self.is_replaying()).then_some(self.timers.present))?;
        self.processor.offset = incoming.offset + 1;
        Ok(self.reach(incoming.offset + 1)?)
    }

    /// Says that no record before `offset` is still to come. Transaction markers take up offsets too.
    #[inline]
    pub(crate) fn reach(&mut self, offset: i64) -> Result<(), FatalError> {
        if self.is_replaying() {
            self.replay_to(offset)?;
        }
        if offset > self.processor.offset {
            self.pass_over(offset)?;
        }
        Ok(())
    }

    /// The offsets up to `next` hold no record. In a replay, the hash shows whether they ever did.
    fn pass_over(&mut self, next: i64) -> Result<(), FatalError> {
        let may_lose = !self.is_replaying() && !self.has_read_nothing();
        let (missing, now) = (self.offset()..next, self.timers.present);
        if let Some(tombstones) = self.timers.tombstones.as_mut().filter(|_| may_lose)
            && let Some(problem) = tombstones.judge(self.processor.topic_partition(), missing, now)
        {
            self.cross_gap(&problem)?;
        }
        self.processor.offset = next;
        Ok(())
    }

    /// Ends the replay, if `next` is as far as the last owner came.
    fn replay_to(&mut self, next: i64) -> Result<(), FatalError> {
        let (Phase::Replaying(replay), progress) = (&mut self.phase, &mut self.committer.progress) else {
            return Ok(());
        };
        replay.advance(next, progress, &mut self.processor)?;
        if next < progress.offset {
            return Ok(());
        }
        match replay.finish(progress, &mut self.processor)? {
            Replayed::Faithfully(unsent) => self.phase = unsent.map_or(Phase::Running, Phase::Draining),
            Replayed::Differently(problem) => {
                self.phase = Phase::Running;
                self.cross_gap(&problem)?;
            }
        }
        if *self.processor.settings() != self.config.settings {
            self.processor.apply_and_log(Event::Settings(self.config.settings.clone()))?;
        }
        self.timers.resume(&self.processor);
        self.processor.begin_reading(&self.config)
    }

    /// Says that the broker no longer has the offsets from the next one up to `first`.
    pub(crate) fn skip_deleted(&mut self, first: i64) -> Result<(), FatalError> {
        let (start, committed) = (self.offset(), self.committer.progress.offset);
        if first <= start {
            return Ok(());
        }
        if let Phase::Replaying(replay) = &mut self.phase {
            replay.note_deleted(start..first);
        }
        // Past the progress record, no hash can say that nothing was there.
        if first > committed {
            let when = if self.is_replaying() { "too soon" } else { "before they were read" };
            let topic_partition = self.processor.topic_partition();
            let problem =
                format!("offsets {start} to {} of {topic_partition} were deleted {when}", first - 1);
            self.allow_gap(&problem)?;
            self.reach(committed)?;
            self.cross_gap(&problem)?;
        }
        self.reach(first)
    }

    fn allow_gap(&self, problem: &str) -> Result<(), FatalError> {
        match self.config.on_gap {
            OnGap::Continue => Ok(()),
            OnGap::Stop => Err(FatalError(format!(
                "{problem}. To go on without them, with a warning in the estimates, set input.on_gap=continue; \
                 or {START_OVER}"
            ))),
        }
    }

    fn cross_gap(&mut self, problem: &str) -> Result<(), FatalError> {
        self.allow_gap(problem)?;
        self.notices.push(format!("{problem}; going on without them, as input.on_gap says"));
        // One gap stands for all that is missing from this backlog.
        if let Some(tombstones) = &mut self.timers.tombstones {
            tombstones.read_through = self.timers.present;
        }
        self.processor.apply_and_log(Event::Gap)
    }

    /// Takes news of the cluster. The first input partition closes the repartitioned windows.
    pub(crate) fn observe(&mut self, view: &ClusterView) {
        let Processor { role, graphs, schemas, .. } = &mut self.processor;
        schemas.observe_end(view.end);
        if let Some(router) = role.router_mut().filter(|_| graphs.owner.settings.window.is_some()) {
            let (own, announced) = (&graphs.owner.topic_partition, self.committer.announced);
            router.aligner.observe(own, view.peers, announced, Some(view.at));
            if view.peers.iter().map(|peer| &peer.topic_partition).min() == Some(own) {
                let frontier = peers::frontier(view.peers).filter(|&start| Some(start) > announced);
                router.marker = router.marker.max(frontier);
            }
        }
        if let Some((router, alerts)) = role.router_mut().zip(graphs.owner.settings.alerts.as_ref()) {
            router.span_aligner.observe(&graphs.owner.topic_partition, view.peers, view.at, alerts);
        }
        self.observe_owners(view);
        self.timers.observe(view, &self.processor);
    }

    fn observe_owners(&mut self, view: &ClusterView) {
        let settings = &self.config.settings;
        self.committer.feedback.is_awaited = view.peers.iter().any(|peer| peer.metadata.awaits_owners);
        // A table in one partition can be truncated, and old floors would keep it from being exact again.
        let may_truncate =
            !settings.mapping.deletions.is_ignored() && self.committer.progress.topics.partitions == 1;
        if let Some(router) =
            self.processor.role.router_mut().filter(|_| settings.is_filtered() && !may_truncate)
        {
            let [from_all, least] = self.config.unread_changes;
            router.backpressure.observe(view, least.max(from_all / view.peers.len().max(1) as u64));
            router.told_floors =
                view.owners.iter().flat_map(|owner| &owner.metadata.floors).cloned().collect();
        }
    }

    /// Says what time it is for the next records. Unlike that of the ticks, it may leap, as after a suspension.
    pub(crate) fn set_present(&mut self, present: i64) {
        self.timers.present = present;
    }

    /// Lets the clock close quiet windows and expire idle graphs. `now` is in milliseconds since the Unix epoch.
    pub(crate) fn tick(&mut self, now: i64) -> Result<(), FatalError> {
        self.timers.present = self.timers.present.max(now);
        self.processor.schemas.tick(now);
        if self.is_replaying() {
            return Ok(());
        }
        if self.processor.schemas.is_full() {
            self.processor.begin_reading(&self.config)?;
        }
        let began = self.committer.progress.began;
        self.committer.has_news |= self.timers.tick(now, began, &mut self.processor, &mut self.notices)?;
        Ok(())
    }

    /// What to commit now, if anything. Call it only when the last commit has landed.
    ///
    /// `budget` is about how many bytes a transaction can take. When `is_leaving`, it returns `None` only
    /// once everything is published and checkpointed.
    pub(crate) fn next_commit(
        &mut self,
        now: i64,
        budget: usize,
        is_leaving: bool,
    ) -> Result<Option<Commit>, FatalError> {
        let Self { phase, processor, timers, committer, .. } = self;
        match phase {
            Phase::Replaying(_) => Ok(None),
            Phase::Running => {
                processor
                    .role
                    .router_mut()
                    .into_iter()
                    .for_each(|router| router.backpressure.note_landed(now));
                let next = committer.next(processor, timers, now, budget, is_leaving)?;
                committer.renew_floors(processor);
                let Some((commit, rest)) = next else { return Ok(None) };
                *phase = rest.map_or(Phase::Running, Phase::Draining);
                Ok(Some(commit))
            }
            Phase::Draining(output) => {
                let commit = committer.next_part(output, processor, timers, budget);
                if output.is_empty() {
                    *phase = Phase::Running;
                }
                Ok(Some(commit))
            }
        }
    }

    /// Whether [`stream_checkpoint`](Self::stream_checkpoint) must come before the next record.
    #[inline]
    pub(crate) fn must_stream(&self) -> bool {
        self.processor.graphs.owner.checkpoints.must_stream()
    }

    /// Writes the graphs that are too large to copy, in commits of about `budget` bytes. Call it only when the last commit
    /// has landed. `land` returns false if one may not have, and the engine must then be dropped.
    pub(crate) fn stream_checkpoint(&mut self, budget: usize, land: &mut dyn FnMut(Commit) -> bool) {
        let (Graphs { owner, table, .. }, committer) = (&mut self.processor.graphs, &self.committer);
        owner
            .checkpoints
            .stream(table, budget / 2, &mut |writes| land(Commit { writes, ..committer.empty_commit() }));
    }

    /// Has a commit come even if nothing is read, for the sake of its metadata.
    pub(crate) fn request_commit(&mut self) {
        self.committer.has_news = true;
    }

    /// Has the next estimates wait until `time`, unless output is piling up or the partition is handed over.
    pub(crate) fn postpone_estimates(&mut self, time: i64) {
        self.committer.postpone(time);
    }

    /// Whether so much is waiting that no more should be read before the next commit.
    pub(crate) fn is_full(&self, budget: usize) -> bool {
        match self.phase {
            Phase::Replaying(_) => false,
            Phase::Running => committer::is_full(&self.processor, budget) || self.must_stream(),
            Phase::Draining(_) => true,
        }
    }

    /// The bytes that wait to be sent to the repartition topic.
    pub(crate) fn routed_bytes(&self) -> usize {
        self.processor.role.router().map_or(0, Router::pending_bytes)
    }

    /// One node's figures, with every record so far. `graph` is the name in the estimates. Don't call it in a replay.
    pub(crate) fn node(&mut self, graph: &str, node: &str) -> Result<NodeRecord, NodeError> {
        self.processor.graphs.node(graph, node)
    }

    /// The offset to read next.
    pub(crate) fn offset(&self) -> i64 {
        self.processor.offset
    }

    #[inline]
    pub(crate) fn is_replaying(&self) -> bool {
        matches!(self.phase, Phase::Replaying(_))
    }

    /// What must happen before this partition reads on.
    #[inline]
    pub(crate) fn pause_reason(&self) -> Option<PauseReason> {
        self.processor.pause_reason().filter(|_| !self.is_replaying())
    }

    /// Whether the last [`RecordError::Retriable`] will end by itself, with `registry.schema_wait`.
    pub(crate) fn awaits_missing_schema(&self) -> bool {
        self.processor.schemas.is_waiting(self.offset())
    }

    /// Whether a record's headers may name its schemas. They cost time to read.
    #[inline]
    pub(crate) fn reads_headers(&self) -> bool {
        self.config.schemas.is_some() || self.is_replaying()
    }

    pub(crate) fn has_read_edge(&self) -> bool {
        self.processor.has_read_edge()
    }

    pub(crate) fn has_read_nothing(&self) -> bool {
        self.processor.hash == 0
    }

    /// How many records this engine has refused, and an account of the first.
    #[inline]
    pub(crate) fn refusals(&self) -> (u64, Option<&str>) {
        (self.processor.dead_letters.count, self.processor.dead_letters.first.as_deref())
    }

    #[cfg(test)]
    pub(super) fn settle(&mut self) {
        self.processor.graphs.settle().unwrap();
    }

    /// What the operator should be told, once.
    pub(crate) fn take_notices(&mut self) -> Vec<String> {
        self.notices.append(&mut self.processor.graphs.owner.notices);
        mem::take(&mut self.notices)
    }

    pub(crate) fn summary(&self) -> Summary {
        let (progress, graphs) = (&self.committer.progress, &self.processor.graphs);
        let from = progress.checkpoint.offset;
        let replayed = (self.offset() - from) as f64 / (progress.offset - from).max(1) as f64;
        Summary {
            graphs: graphs.table.len(),
            memory_bytes: graphs.bytes() + graphs.owner.nodes.bytes,
            checkpoint_bytes: graphs.owner.checkpoints.stored_bytes,
            is_saved: from == self.offset(),
            replayed: self.is_replaying().then_some(replayed),
            advice: graphs.advice(self.timers.has_caught_up()),
            could_upgrade: self.config.format.is_none() && self.config.settings.format == StateFormat::One,
        }
    }
}
