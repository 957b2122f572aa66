//! The thread that keeps the cache fresh and watches for split keys.

mod backfill;
mod look_back;
mod stale_filter;
#[cfg(test)]
mod tests;
mod throttle;

use std::{
    ops::Range,
    sync::Arc,
    time::{Duration, Instant},
};

use self::{
    backfill::Backfill,
    look_back::{LookBack, last_slice},
    stale_filter::StaleFilter,
    throttle::{Throttle, thread_time},
};
use crate::{
    config::Settings,
    kafka::subscriber::{PublishedEstimate, StartAt, Subscriber, Unreadable, partition_of},
    limits::{MAX_BACKFILL_OFFSETS, RECENT_ESTIMATES},
    service::{
        background::Background,
        cache::EstimateCache,
        split::{Split, SplitDetector, SplitKeys},
    },
};

const POLL: Duration = Duration::from_millis(100);
const RETRY: Duration = Duration::from_secs(1);
const CHECK_EVERY: Duration = Duration::from_secs(15);
/// The service may still be creating the topic, and a broker may be restarting.
const WARN_AFTER: Duration = Duration::from_secs(30);

/// Without a cache, it only watches for split keys. It waits for the topic by itself.
pub(crate) fn follow_estimates(
    settings: &Settings,
    splits: Arc<SplitKeys>,
    cache: Option<Arc<EstimateCache>>,
) -> anyhow::Result<Background> {
    let (mut reader, mut work) =
        (Subscriber::unassigned(settings)?, FollowerLoop::new(settings.clone(), splits, cache));
    Background::start("follow", move || work.step(&mut reader).unwrap_or_else(|error| work.fail(&error)))
}

pub(super) struct FollowerLoop {
    settings: Settings,
    cache: Option<Arc<EstimateCache>>,
    detector: SplitDetector,
    splits: Arc<SplitKeys>,
    stale_filter: StaleFilter,
    backfill: Backfill,
    look_back: LookBack,
    /// Whether the last step looked back for a page that is open.
    is_recalling: bool,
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
    pub(super) fn new(settings: Settings, splits: Arc<SplitKeys>, cache: Option<Arc<EstimateCache>>) -> Self {
        let now = Instant::now();
        Self {
            detector: SplitDetector::new(settings.expire_after()),
            splits,
            look_back: LookBack::new(&settings),
            is_recalling: false,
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

    /// Does a little work, and says how long to rest.
    pub(super) fn step(&mut self, reader: &mut Subscriber) -> anyhow::Result<Duration> {
        if self.must_check || self.checked.elapsed() >= CHECK_EVERY {
            self.check(reader)?;
        }
        let before = thread_time();
        let is_idle = self.backfill.is_done() && !self.is_recalling;
        let mut published = reader.poll(if is_idle { POLL } else { POLL / 10 })?;
        let (start, is_caught_up) = (Instant::now(), published.is_none());
        while let Some(PublishedEstimate { record, at, label }) = published {
            if !self.stale_filter.is_stale(record.source.as_ref(), at, label, &reader.topic) {
                note_split(self.detector.observe(&record, at), &self.splits, &self.settings);
                self.cache.iter().for_each(|cache| cache.post(&record, at));
            }
            published = if start.elapsed() < POLL { reader.poll(Duration::ZERO)? } else { None };
        }
        self.recall(reader)?;
        if is_caught_up && !self.is_recalling {
            self.fill_in(reader)?;
        }
        Ok(self.throttle.charge(thread_time().saturating_sub(before), Instant::now()))
    }

    /// Reads a slice of what was skipped, for the quiet graphs and the parts of split keys that are there.
    fn fill_in(&mut self, reader: &Subscriber) -> anyhow::Result<()> {
        let Some((partition, slice)) = self.backfill.next_slice() else {
            self.look_back.rest();
            return Ok(());
        };
        self.look_back.read(partition, slice.clone(), None, |heading, raw| {
            if self.stale_filter.is_stale(heading.source.as_ref(), raw.at, raw.label, &reader.topic) {
                return;
            }
            note_split(self.detector.observe_earlier(heading, raw.at), &self.splits, &self.settings);
            if let Some(cache) = self.cache.as_ref().filter(|cache| cache.lacks(heading, raw.at, false))
                && let Ok(PublishedEstimate { record, at, .. }) = raw.decode()
            {
                cache.post_earlier(&record, at);
            }
        })?;
        self.backfill.note_read(partition, slice);
        self.report();
        Ok(())
    }

    /// Reads a slice of the past of a graph that is open on the page.
    fn recall(&mut self, reader: &Subscriber) -> anyhow::Result<()> {
        let Some(cache) = &self.cache else { return Ok(()) };
        let wanted = cache.histories().next_to_read(jiff::Timestamp::now().as_millisecond());
        self.is_recalling = wanted.is_some();
        let Some((key, unread)) = wanted else { return Ok(()) };
        let partition = partition_of(&key.graph, self.offset_ranges.len());
        let (Some(held), Some(&next)) = (self.offset_ranges.get(partition), reader.next.get(partition))
        else {
            return Ok(());
        };
        // All from `next` on comes in its turn.
        let unread = unread.unwrap_or(held.start.max(next - MAX_BACKFILL_OFFSETS)..next);
        let slice = last_slice(&unread);
        self.look_back.read(partition, slice.clone(), Some(&key.graph), |heading, raw| {
            let is_latest = cache.lacks(heading, raw.at, true);
            if (is_latest || cache.histories().lacks(&key, heading, raw.at))
                && !self.stale_filter.is_stale(heading.source.as_ref(), raw.at, raw.label, &reader.topic)
                && let Ok(PublishedEstimate { record, at, .. }) = raw.decode()
            {
                if is_latest {
                    cache.post_earlier(&record, at);
                }
                cache.histories().add_earlier(&key, &record, at);
            }
        })?;
        cache.histories().set_unread(&key, unread.start..slice.start);
        Ok(())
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
            if self.cache.is_some() || !self.settings.input.repartitions() {
                self.backfill.add(skipped);
            }
            self.cache.iter().for_each(|cache| cache.histories().read_again());
        }
        if let (Some(cache), Some(horizon)) = (&self.cache, self.stale_filter.horizon()) {
            cache.expire(horizon);
        }
        self.splits.expire(jiff::Timestamp::now().as_millisecond());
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

fn note_split(split: Option<Split>, known: &SplitKeys, settings: &Settings) {
    // Repartitioning is the remedy, so a split in the topic's past is no longer one to report.
    let Some(split) = split.filter(|_| !settings.input.repartitions()) else { return };
    known.note(&split);
    if split.is_new {
        tracing::warn!(code = "split_key", "{split}");
    }
}
