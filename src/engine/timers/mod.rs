//! What the clock and news of the cluster do to an engine. All that changes its state is logged as an event.

pub(super) mod catch_up;
pub(super) mod clock;
pub(super) mod idleness;

use std::mem;

use self::{clock::ReadThrough, idleness::Tick};
use super::{ClusterView, Engine, FatalError, TaskKind, peers, role::Role, state::Event};
use crate::{
    graph::rfc_3339,
    pipeline::window::{event_time::horizon, watermark::Windowing},
};

impl Engine {
    /// Takes news of the cluster. The first input partition closes the repartitioned windows.
    pub(crate) fn observe(&mut self, view: &ClusterView) {
        let (topic_partition, peers) = (&self.assignment.topic_partition, view.peers);
        self.catch_up.observe(view, self.assignment.kind == TaskKind::Aggregate, self.offset);
        self.schemas.observe_end(view.end);
        let (Role::Route(_, router), Some(_)) = (&mut self.role, self.graphs.settings().window) else {
            return;
        };
        router.aligner.observe(topic_partition, peers, self.announced, Some(view.at));
        self.idleness.observe(topic_partition, peers, view.at);
        if peers.iter().map(|peer| &peer.topic_partition).min() == Some(topic_partition) {
            let frontier = peers::frontier(peers).filter(|&start| Some(start) > self.announced);
            router.marker = router.marker.max(frontier);
        }
    }

    /// Says what time it is for the next records. Unlike that of the ticks, it may leap, as after a suspension.
    pub(crate) fn set_present(&mut self, present: i64) {
        self.present = present;
    }

    /// Lets the clock close quiet windows and expire idle graphs. `now` is in milliseconds since the Unix epoch.
    pub(crate) fn tick(&mut self, now: i64) -> Result<(), FatalError> {
        self.present = self.present.max(now);
        self.schemas.tick(now);
        if self.replay.is_some() {
            return Ok(());
        }
        if self.schemas.is_full() {
            self.begin_reading()?;
        }
        let vote_time = self.role.reader_mut().and_then(|reader| reader.vote_time.take());
        if let Some(time) = vote_time {
            self.idleness.arrive(time, now);
        }
        self.clock.tick(now, vote_time.is_some());
        let read = self.catch_up.reach(self.offset);
        if let Some(windowing) = self.graphs.settings().window {
            self.forget_wild_windows(windowing)?;
            read.map_or(Ok(()), |read| self.close_idle_windows(windowing, read, now))?;
        }
        self.expire(read, now)
    }

    fn close_idle_windows(
        &mut self,
        windowing: Windowing,
        read: ReadThrough,
        now: i64,
    ) -> Result<(), FatalError> {
        let Some(reader) = self.role.reader() else { return Ok(()) };
        let tick = Tick {
            windowing,
            watermark: &reader.time.watermark,
            now,
            read,
            idle: self.config.idle,
            quiet: self.clock.quiet(read, self.config.idle),
            had_record: mem::take(&mut self.had_record),
        };
        let (due, overruled) = (self.idleness.due(&tick), self.idleness.overruled(&tick));
        if let Some(start) = overruled {
            self.notices.push(format!(
                "{} is far behind other records in event time and is not catching up, so a producer's clock \
                 may be slow. Its edges before {} are now late",
                self.assignment.topic_partition,
                rfc_3339(start)
            ));
        }
        due.max(overruled).map_or(Ok(()), |start| self.apply_and_log(Event::CloseBefore(start)))
    }

    /// Release 0.1 opened a window however far in the future it lay.
    fn forget_wild_windows(&mut self, windowing: Windowing) -> Result<(), FatalError> {
        let watermark = self.role.reader().map(|reader| &reader.time.watermark);
        let last = watermark.map_or_else(|| self.graphs.last_window(), |watermark| watermark.last_window());
        // Whatever has been the present before is a witness, in case this machine's clock is slow.
        let witnesses =
            [watermark.and_then(|it| it.time()), Some(self.graphs.totals.closed_before), self.progress.began];
        let present = witnesses.into_iter().flatten().fold(self.present, i64::max);
        let start = present.saturating_add(horizon(windowing).saturating_mul(2));
        if last < Some(start) {
            return Ok(());
        }
        self.notices.push(format!(
            "{} has windows after {}, which only a wrong clock can have opened. They would never close, so they are \
             dropped without a final record",
            self.assignment.topic_partition,
            rfc_3339(start)
        ));
        self.schedule.needs_checkpoint = true;
        self.apply_and_log(Event::Forget(start))
    }

    fn expire(&mut self, read: Option<ReadThrough>, now: i64) -> Result<(), FatalError> {
        let Some(expire_after) = self.config.expire_after.filter(|_| self.graphs.len() > 0) else {
            return Ok(());
        };
        self.schedule.has_news |= self.clock.mark(now, self.offset, expire_after);
        let idle = read.and_then(|read| self.clock.expired(read, expire_after));
        let is_pressed =
            self.graphs.is_nearly_full() && self.catch_up.has_flowed_since(now.saturating_sub(expire_after));
        let pressed = self.clock.expired_in_backlog().filter(|_| is_pressed);
        if let Some(offset) = idle.max(pressed)
            && self.graphs.expire(offset)?
        {
            self.events.push((self.offset, Event::Expire(offset)));
        }
        Ok(())
    }
}
