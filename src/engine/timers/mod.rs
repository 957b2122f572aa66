//! What the clock and news of the cluster do to a partition. All that changes its state is logged as an event.

mod catch_up;
mod clock;
mod halt;
mod idleness;
mod slow_clock;
mod tick;
mod tombstones;

use std::mem;

pub(super) use self::tombstones::TombstoneWatch;
use self::{
    catch_up::CatchUp,
    clock::{IdleClock, ReadThrough},
    halt::HaltWatch,
    idleness::Idleness,
    slow_clock::SlowClock,
    tick::{OtherInputs, Tick},
};
use super::{
    ClusterView, EngineConfig, FatalError,
    processor::Processor,
    role::Role,
    state::{Event, IdleTimes},
};
use crate::{
    graph::rfc_3339,
    pipeline::window::{Windowing, horizon},
};

pub(super) struct Timers {
    /// The time that records are judged by.
    pub present: i64,
    /// `window.idle` and `state.expire_after`
    idle: i64,
    expire_after: Option<i64>,
    clock: IdleClock,
    catch_up: CatchUp,
    others: OtherInputs,
    pub idleness: Idleness,
    pub halt: HaltWatch,
    slow_clock: SlowClock,
    /// For an input partition whose deletions are applied.
    pub tombstones: Option<TombstoneWatch>,
}

impl Timers {
    pub(super) fn new(
        config: &EngineConfig,
        times: IdleTimes,
        tombstones: Option<TombstoneWatch>,
        now: i64,
    ) -> Self {
        Self {
            present: now,
            idle: config.idle,
            expire_after: config.expire_after,
            clock: IdleClock::new(times),
            catch_up: CatchUp::default(),
            others: OtherInputs::default(),
            idleness: Idleness::default(),
            halt: HaltWatch::default(),
            slow_clock: SlowClock::default(),
            tombstones,
        }
    }

    /// Call at the end of a replay.
    pub(super) fn resume(&mut self, processor: &Processor) {
        let time = processor.role.windows().and_then(|windows| windows.time.watermark.time());
        if let Some((time, at)) = time.zip(self.clock.times.last_edge_at) {
            self.idleness.arrive(time, at);
        }
    }

    pub(super) fn observe(&mut self, view: &ClusterView, processor: &Processor) {
        self.catch_up.observe(view, matches!(processor.role, Role::Aggregate), processor.offset);
        if let Some(tombstones) = &mut self.tombstones {
            tombstones.observe(view, processor.offset);
        }
        if processor.role.router().is_some() && processor.settings().window.is_some() {
            self.others.observe(processor.topic_partition(), view.peers, view.at);
        }
    }

    /// `began` is when the partition first committed. Returns whether [`times`](Self::times) should be committed.
    pub(super) fn tick(
        &mut self,
        now: i64,
        began: Option<i64>,
        processor: &mut Processor,
        notices: &mut Vec<String>,
    ) -> Result<bool, FatalError> {
        let vote = processor.role.windows_mut().and_then(|windows| windows.last_vote.take());
        if let Some(time) = vote {
            self.idleness.arrive(time, now);
        }
        self.clock.tick(now, vote.is_some());
        if let Some(tombstones) = &mut self.tombstones {
            tombstones.reach(processor.offset);
        }
        let read = self.catch_up.reach(processor.offset);
        if let Some(windowing) = processor.settings().window {
            self.forget_wild_windows(windowing, began, processor, notices)?;
            if let Some(read) = read {
                self.close_idle_windows(windowing, read, now, processor, notices)?;
            }
        }
        if let Some((reader, alerts)) = processor.role.reader().zip(processor.settings().alerts)
            && self.halt.tick(&reader.clock, read, now, &alerts)
            && let Some(frontier) =
                reader.clock.halted().filter(|&frontier| processor.graphs.awaits(frontier))
        {
            processor.apply_and_log(Event::Halt(frontier))?;
        }
        self.expire(read, now, processor)
    }

    fn close_idle_windows(
        &mut self,
        windowing: Windowing,
        read: ReadThrough,
        now: i64,
        processor: &mut Processor,
        notices: &mut Vec<String>,
    ) -> Result<(), FatalError> {
        let Some(windows) = processor.role.windows() else { return Ok(()) };
        let tick = Tick {
            windowing,
            watermark: &windows.time.watermark,
            others: &self.others,
            now,
            read,
            idle: self.idle,
            quiet: self.clock.quiet(read, self.idle),
            had_record: mem::take(&mut processor.had_record),
        };
        let (due, overruled) = (self.idleness.due(&tick), self.slow_clock.overruled(&tick));
        if let Some(start) = overruled {
            notices.push(format!(
                "{} is far behind other records in event time and is not catching up, so a producer's clock \
                 may be slow. Its edges before {} are now late",
                processor.topic_partition(),
                rfc_3339(start)
            ));
        }
        due.max(overruled).map_or(Ok(()), |start| processor.apply_and_log(Event::CloseBefore(start)))
    }

    /// Release 0.1 opened a window however far in the future it lay.
    fn forget_wild_windows(
        &self,
        windowing: Windowing,
        began: Option<i64>,
        processor: &mut Processor,
        notices: &mut Vec<String>,
    ) -> Result<(), FatalError> {
        let (watermark, graphs) =
            (processor.role.windows().map(|windows| &windows.time.watermark), &processor.graphs);
        let last =
            watermark.map_or_else(|| graphs.table.windows().next_back(), |watermark| watermark.last_window());
        // Whatever has been the present before counts too, in case this machine's clock is slow.
        let earlier = [watermark.and_then(|it| it.time()), Some(graphs.totals.closed_before), began];
        let present = earlier.into_iter().flatten().fold(self.present, i64::max);
        let start = present.saturating_add(horizon(windowing).saturating_mul(2));
        if last < Some(start) {
            return Ok(());
        }
        notices.push(format!(
            "{} has windows after {}, which only a wrong clock can have opened. They would never close, so they are \
             dropped without a final record",
            processor.topic_partition(),
            rfc_3339(start)
        ));
        processor.apply_and_log(Event::Forget(start))
    }

    fn expire(
        &mut self,
        read: Option<ReadThrough>,
        now: i64,
        processor: &mut Processor,
    ) -> Result<bool, FatalError> {
        let Some(expire_after) = self.expire_after.filter(|_| processor.graphs.table.len() > 0) else {
            return Ok(false);
        };
        let has_marked = self.clock.mark(now, processor.offset, expire_after);
        let idle = read.and_then(|read| self.clock.expired(read, expire_after));
        let is_pressed = processor.graphs.is_nearly_full()
            && self.catch_up.has_flowed_since(now.saturating_sub(expire_after));
        let pressed = self.clock.expired_in_backlog().filter(|_| is_pressed);
        if let Some(offset) = idle.max(pressed)
            && processor.graphs.expire(offset)?
        {
            processor.events.push((processor.offset, Event::Expire(offset)));
        }
        Ok(has_marked)
    }

    pub(super) fn times(&self) -> &IdleTimes {
        &self.clock.times
    }

    pub(super) fn has_caught_up(&self) -> bool {
        self.catch_up.has_caught_up()
    }
}
