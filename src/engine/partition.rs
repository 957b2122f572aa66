//! The engine, and what records and ticks do to it.

use std::mem;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{
    Counts, Destination, Halt, Incoming, Peer, Place, START_OVER, Setup, Site, Stop, Write,
    clock::Clock,
    commit::{ERROR_HEADERS, Outbox},
    duty::Duty,
    graphs::Graphs,
    intake::Intake,
    packet::{self, Entry},
    peers,
    publish::Schedule,
    replay::Replay,
    sink::Sink,
    state::{Event, Progress},
};

pub(crate) struct Engine {
    pub(super) setup: Setup,
    pub(super) site: Site,
    pub(super) duty: Duty,
    pub(super) graphs: Graphs,
    pub(super) announced: Option<i64>,
    pub(super) clock: Clock,
    pub(super) is_idle: bool,
    pub(super) had_edge: bool,

    /// The next offset, and a hash of the records before it.
    pub(super) offset: i64,
    pub(super) hash: u64,
    pub(super) replay: Option<Replay>,

    /// As of the last commit.
    pub(super) progress: Progress,
    /// Since the last commit.
    pub(super) events: Vec<(i64, Event)>,
    pub(super) dead_letters: Outbox,
    pub(super) counts: Counts,
    pub(super) schedule: Schedule,

    /// Since the engine was opened.
    pub(super) refused: u64,
    pub(super) first_refusal: Option<String>,
    pub(super) notices: Vec<String>,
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
}

impl Engine {
    /// Takes the next record. After [`Halt::Wait`] nothing has changed.
    #[inline]
    pub(crate) fn take(&mut self, incoming: &Incoming) -> Result<(), Halt> {
        if incoming.offset < self.offset {
            return Ok(());
        }
        if self.replay.is_some() {
            self.replay_to(incoming.offset)?;
        }
        self.graphs.offset = incoming.offset;
        let delivered = match &mut self.duty {
            Duty::Count(intake) => intake.take(incoming, &mut self.graphs, &mut self.counts)?,
            Duty::Route(intake, router) => intake.take(incoming, router, &mut self.counts)?,
            Duty::Gather => self.take_packet(incoming).map(|()| Ok(0))?,
        };
        self.had_edge |= matches!(delivered, Ok(1..));
        let outcome = delivered.unwrap_or_else(|reason| {
            self.refuse(incoming, reason);
            u64::MAX
        });

        // The outcome is in the hash, so a replay also notices a record that now reads differently.
        let record = &incoming.record;
        let seed = self.hash ^ (incoming.offset as u64).rotate_left(24) ^ outcome;
        let seed = xxh3_64_with_seed(record.key.unwrap_or_default(), seed);
        self.hash = xxh3_64_with_seed(record.value.unwrap_or_default(), seed) | 1;
        self.reach(incoming.offset + 1).map_err(Halt::Stop)
    }

    fn take_packet(&mut self, incoming: &Incoming) -> Result<(), Stop> {
        let unpacked = packet::unpack(incoming.record.value.unwrap_or_default(), &mut self.graphs)?;
        unpacked.map_err(|problem| {
            Stop(format!(
                "offset {} in {} can't be read: {problem}. Only graphtap may write to that topic. \
                 If the record can't be mended, {START_OVER}",
                incoming.offset, self.site.place
            ))
        })
    }

    #[cold]
    fn refuse(&mut self, incoming: &Incoming, reason: String) {
        let Some((intake, sink)) = self.duty.path(&mut self.graphs) else { return };
        intake.refuse(&incoming.record, sink);
        if self.replay.is_some() {
            return;
        }
        let Place { topic, partition } = &self.site.place;
        if self.first_refusal.is_none() {
            let (offset, record) = (incoming.offset, intake.describe(&incoming.record));
            self.first_refusal = Some(format!("offset {offset} in {}: {reason}\n{record}", self.site.place));
        }
        let mut headers = (incoming.headers)();
        let values = [topic.clone(), partition.to_string(), incoming.offset.to_string(), reason];
        headers.extend(
            ERROR_HEADERS.iter().zip(values).map(|(name, value)| ((*name).to_owned(), Some(value.into()))),
        );
        let (key, value) =
            (incoming.record.key.map(<[u8]>::to_vec), incoming.record.value.map(<[u8]>::to_vec));
        self.dead_letters.push(Write { to: Destination::DeadLetters, key, value, headers });
        self.counts.dead_letters += 1;
        self.refused += 1;
    }

    /// Says that no record before `offset` is still to come. Transaction markers take up offsets too.
    #[inline]
    pub(crate) fn reach(&mut self, offset: i64) -> Result<(), Stop> {
        if self.replay.is_some() {
            self.replay_to(offset)?;
        }
        self.offset = self.offset.max(offset);
        Ok(())
    }

    /// Lets the clock close quiet windows and expire idle graphs. `now` is in milliseconds since the
    /// Unix epoch, and `is_caught_up` says that the broker has just confirmed there is nothing to read.
    pub(crate) fn tick(&mut self, now: i64, is_caught_up: bool) -> Result<(), Stop> {
        if self.replay.is_some() {
            return Ok(());
        }
        self.clock.tick(now, mem::take(&mut self.had_edge), is_caught_up);
        if let (Some(intake), Some(windowing)) = (self.duty.intake(), self.graphs.rules().window) {
            let quiet = self.clock.quiet(now, self.setup.idle);
            self.is_idle = quiet.is_some() && self.duty.router().is_some();
            if let Some(start) =
                quiet.and_then(|quiet| intake.memory.watermark.due_after(windowing, quiet, now))
            {
                self.happen(Event::CloseBefore(start))?;
            }
        }
        if let Some(expire_after) = self.setup.expire_after.filter(|_| self.graphs.len() > 0) {
            self.schedule.has_news |= self.clock.mark(now, self.offset, expire_after);
            if let Some(offset) = self.clock.expired(now, expire_after, is_caught_up)
                && self.graphs.expire(offset)?
            {
                self.events.push((self.offset, Event::Expire(offset)));
            }
        }
        Ok(())
    }

    /// Takes news of all input partitions, this one included. The first of them closes the windows.
    pub(crate) fn observe(&mut self, peers: &[Peer]) {
        let (Duty::Route(_, router), Some(_)) = (&mut self.duty, self.graphs.rules().window) else { return };
        router.pacer.observe(&self.site.place, peers);
        let is_first = peers.iter().map(|peer| &peer.place).min() == Some(&self.site.place);
        if let Some(start) = peers::frontier(peers).filter(|&start| is_first && Some(start) > self.announced)
        {
            router.broadcast(&Entry::CloseBefore(start));
            self.announced = Some(start);
        }
    }

    /// Applies an event, and logs it for a later replay.
    pub(super) fn happen(&mut self, event: Event) -> Result<(), Stop> {
        self.apply(&event)?;
        self.events.push((self.offset, event));
        Ok(())
    }

    pub(super) fn apply(&mut self, event: &Event) -> Result<(), Stop> {
        match event {
            Event::CloseBefore(start) => {
                if let Some(intake) = self.duty.intake_mut() {
                    intake.memory.watermark.close_before(*start);
                }
                self.graphs.close_before(*start)
            }
            Event::Expire(offset) => self.graphs.expire(*offset).map(drop),
            Event::Rules(rules) => {
                if let Some(intake) = self.duty.intake_mut() {
                    *intake = Intake::new(&self.setup, rules, &self.site.place, intake.memory.clone())?;
                }
                self.graphs.adopt(rules)
            }
            Event::Gap => match self.duty.path(&mut self.graphs) {
                Some((intake, sink)) => intake.gap(sink),
                None => self.graphs.gap(i64::MAX),
            },
        }
    }

    /// The offset to read next.
    pub(crate) fn offset(&self) -> i64 {
        self.offset
    }

    /// The input partition that must catch up before this one reads on.
    #[inline]
    pub(crate) fn waits_for(&self) -> Option<&Place> {
        self.duty.router()?.pacer.waits_for()
    }

    pub(crate) fn has_read_edge(&self) -> bool {
        self.duty.intake().map_or(self.graphs.totals.edges > 0, |intake| intake.memory.has_read_edge)
    }

    pub(crate) fn has_read_nothing(&self) -> bool {
        self.hash == 0
    }

    /// How many records this engine has refused, and an account of the first.
    #[inline]
    pub(crate) fn refusals(&self) -> (u64, Option<&str>) {
        (self.refused, self.first_refusal.as_deref())
    }

    /// What the operator should be told, once.
    pub(crate) fn take_notices(&mut self) -> Vec<String> {
        mem::take(&mut self.notices)
    }

    pub(crate) fn summary(&self) -> Summary {
        let from = self.progress.checkpoint.offset;
        let replayed = (self.offset - from) as f64 / (self.progress.offset - from).max(1) as f64;
        Summary {
            graphs: self.graphs.len(),
            memory_bytes: self.graphs.bytes(),
            checkpoint_bytes: self.graphs.stored_bytes(),
            is_saved: from == self.offset,
            replayed: self.replay.is_some().then_some(replayed),
            advice: self.graphs.advice(),
        }
    }
}
