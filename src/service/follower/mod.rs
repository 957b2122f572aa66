//! The thread that keeps the cache fresh and watches for split keys.

mod backfill;
mod stale_filter;
#[cfg(test)]
mod tests;
mod throttle;

use std::{
    ops::Range,
    sync::{
        Arc,
        mpsc::{self, RecvTimeoutError},
    },
    thread,
    time::{Duration, Instant},
};

use self::{
    backfill::Backfill,
    stale_filter::StaleFilter,
    throttle::{Throttle, thread_time},
};
use crate::{
    config::Settings,
    kafka::subscriber::{PublishedEstimate, StartAt, Subscriber, Unreadable},
    limits::RECENT_ESTIMATES,
    service::{cache::EstimateCache, split::SplitDetector},
};

const POLL: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
const CHECK_EVERY: Duration = Duration::from_secs(15);
/// The service may still be creating the topic, and a broker may be restarting.
const WARN_AFTER: Duration = Duration::from_secs(30);
const STOP_TIMEOUT: Duration = Duration::from_secs(2);

/// Follows until it is dropped.
pub(crate) struct Follower {
    stop: mpsc::Sender<()>,
    stopped: mpsc::Receiver<()>,
}

impl Follower {
    /// Without a cache, it only watches for split keys. It waits for the topic by itself.
    pub(crate) fn start(settings: &Settings, cache: Option<Arc<EstimateCache>>) -> anyhow::Result<Self> {
        let ((stop, stopping), (done, stopped)) = (mpsc::channel(), mpsc::channel());
        let (reader, work) = (Subscriber::unassigned(settings)?, FollowerLoop::new(settings.clone(), cache));
        thread::Builder::new().name("follow".to_owned()).spawn(move || {
            work.run(reader, &stopping);
            let _ = done.send(());
        })?;
        Ok(Self { stop, stopped })
    }
}

impl Drop for Follower {
    fn drop(&mut self) {
        // A call to a broker that is down must not hold up the exit.
        let _ = self.stop.send(());
        let _ = self.stopped.recv_timeout(STOP_TIMEOUT);
    }
}

pub(super) struct FollowerLoop {
    settings: Settings,
    cache: Option<Arc<EstimateCache>>,
    splits: SplitDetector,
    stale_filter: StaleFilter,
    backfill: Backfill,
    throttle: Throttle,
    /// The partitions' offsets at the last check. By the next, all of them should have been read.
    offset_ranges: Vec<Range<i64>>,
    checked: Instant,
    must_check: bool,
    has_skipped: bool,
    outage: Option<Outage>,
}

struct Outage {
    since: Instant,
    last: Instant,
    is_logged: bool,
}

impl FollowerLoop {
    pub(super) fn new(settings: Settings, cache: Option<Arc<EstimateCache>>) -> Self {
        let now = Instant::now();
        Self {
            splits: SplitDetector::new(settings.expire_after()),
            stale_filter: StaleFilter::new(settings.expire_after()),
            settings,
            cache,
            backfill: Backfill::default(),
            throttle: Throttle::new(now),
            offset_ranges: Vec::new(),
            checked: now,
            must_check: true,
            has_skipped: false,
            outage: None,
        }
    }

    fn run(mut self, mut reader: Subscriber, stopping: &mpsc::Receiver<()>) {
        loop {
            let rest = self.step(&mut reader).unwrap_or_else(|error| self.fail(&error));
            if stopping.recv_timeout(rest) != Err(RecvTimeoutError::Timeout) {
                return;
            }
        }
    }

    /// Does a little work, and says how long to rest.
    pub(super) fn step(&mut self, reader: &mut Subscriber) -> anyhow::Result<Duration> {
        if self.must_check || self.checked.elapsed() >= CHECK_EVERY {
            self.check(reader)?;
        }
        let before = thread_time();
        let mut published = reader.poll(if self.backfill.is_done() { POLL } else { POLL / 10 })?;
        let start = Instant::now();
        if let (None, Some(cache), false) = (&published, &self.cache, self.backfill.is_done()) {
            self.backfill
                .step(&self.settings, cache, |old| self.stale_filter.is_stale(old, &reader.topic))?;
            self.report();
        }
        while let Some(next) = published {
            if !self.stale_filter.is_stale(&next, &reader.topic) {
                self.take(&next);
            }
            published = if start.elapsed() < POLL { reader.poll(Duration::ZERO)? } else { None };
        }
        Ok(self.throttle.charge(thread_time().saturating_sub(before), Instant::now()))
    }

    fn take(&mut self, PublishedEstimate { record, at, .. }: &PublishedEstimate) {
        // Repartitioning is the remedy, so a split in the topic's past is no longer one to report.
        let split = self.splits.observe(record, *at).filter(|_| !self.settings.input.repartitions());
        if let Some(split) = split.as_ref().filter(|split| split.is_new) {
            tracing::warn!(code = "split_key", "{split}");
        }
        if let Some(cache) = &self.cache {
            cache.post(record, *at, split.as_ref());
        }
    }

    /// Skips ahead if the estimates come faster than they are read: the newest matter most.
    pub(super) fn check(&mut self, reader: &mut Subscriber) -> anyhow::Result<()> {
        let unread = self
            .offset_ranges
            .iter()
            .zip(&reader.next)
            .map(|(offset_range, next)| (offset_range.end - next).max(0));
        self.has_skipped = unread.sum::<i64>() > RECENT_ESTIMATES;
        self.offset_ranges = reader.topic.offset_ranges()?;
        self.stale_filter.start_at(&self.offset_ranges);
        if self.has_skipped || reader.next.is_empty() {
            let skipped = reader.skip_to(StartAt::Recent(RECENT_ESTIMATES), &self.offset_ranges)?;
            if self.cache.is_some() {
                self.backfill.add(skipped);
            }
        }
        if let (Some(cache), Some(horizon)) = (&self.cache, self.stale_filter.horizon()) {
            cache.expire(horizon);
        }
        (self.checked, self.must_check) = (Instant::now(), false);
        self.outage.take_if(|outage| outage.last.elapsed() >= CHECK_EVERY);
        self.report();
        Ok(())
    }

    fn report(&self) {
        let reason = if self.has_skipped {
            Some("estimates are published faster than it reads them; a longer output.every publishes fewer")
        } else {
            (!self.backfill.is_done())
                .then_some("it is still reading older estimates, so quiet graphs may be missing")
        };
        if let Some(cache) = &self.cache {
            cache.set_behind(reason.map(str::to_owned));
        }
    }

    /// Says how long to rest.
    fn fail(&mut self, error: &anyhow::Error) -> Duration {
        if error.is::<Unreadable>() {
            tracing::warn!("{error}");
            return Duration::ZERO;
        }
        let now = Instant::now();
        let outage = self.outage.get_or_insert(Outage { since: now, last: now, is_logged: false });
        outage.last = now;
        self.must_check = true;
        if !outage.is_logged && outage.since.elapsed() >= WARN_AFTER {
            outage.is_logged = true;
            tracing::warn!("{error:#}; the page and the check for split keys wait for it");
        }
        if let Some(cache) = &self.cache {
            cache.set_behind(Some(format!("{error:#}")));
        }
        RETRY
    }
}
