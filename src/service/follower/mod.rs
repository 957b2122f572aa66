//! The thread that keeps the board fresh and watches for split keys.

mod backfill;
mod stale;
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
    stale::Sieve,
    throttle::{Pace, thread_time},
};
use crate::{
    config::Settings,
    kafka::subscriber::{Begin, Published, Reader, Unreadable},
    limits::RECENT_ESTIMATES,
    service::{cache::Board, split::SplitDetector},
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
    /// Without a board, it only watches for split keys. It waits for the topic by itself.
    pub(crate) fn start(settings: &Settings, board: Option<Arc<Board>>) -> anyhow::Result<Self> {
        let ((stop, stopping), (done, stopped)) = (mpsc::channel(), mpsc::channel());
        let (reader, work) = (Reader::unassigned(settings)?, Work::new(settings.clone(), board));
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

pub(super) struct Work {
    settings: Settings,
    board: Option<Arc<Board>>,
    splits: SplitDetector,
    sieve: Sieve,
    backfill: Backfill,
    pace: Pace,
    /// The partitions' offsets at the last check. By the next, all of them should have been read.
    extents: Vec<Range<i64>>,
    checked: Instant,
    must_check: bool,
    has_skipped: bool,
    trouble: Option<Trouble>,
}

struct Trouble {
    since: Instant,
    last: Instant,
    is_logged: bool,
}

impl Work {
    pub(super) fn new(settings: Settings, board: Option<Arc<Board>>) -> Self {
        let now = Instant::now();
        Self {
            splits: SplitDetector::new(settings.expire_after()),
            sieve: Sieve::new(settings.expire_after()),
            settings,
            board,
            backfill: Backfill::default(),
            pace: Pace::new(now),
            extents: Vec::new(),
            checked: now,
            must_check: true,
            has_skipped: false,
            trouble: None,
        }
    }

    fn run(mut self, mut reader: Reader, stopping: &mpsc::Receiver<()>) {
        loop {
            let rest = self.step(&mut reader).unwrap_or_else(|error| self.fail(&error));
            if stopping.recv_timeout(rest) != Err(RecvTimeoutError::Timeout) {
                return;
            }
        }
    }

    /// Does a little work, and says how long to rest.
    pub(super) fn step(&mut self, reader: &mut Reader) -> anyhow::Result<Duration> {
        if self.must_check || self.checked.elapsed() >= CHECK_EVERY {
            self.check(reader)?;
        }
        let before = thread_time();
        let mut published = reader.poll(if self.backfill.is_done() { POLL } else { POLL / 10 })?;
        let start = Instant::now();
        if let (None, Some(board), false) = (&published, &self.board, self.backfill.is_done()) {
            self.backfill.step(&self.settings, board, |old| self.sieve.is_stale(old, &reader.topic))?;
            self.report();
        }
        while let Some(next) = published {
            if !self.sieve.is_stale(&next, &reader.topic) {
                self.take(&next);
            }
            published = if start.elapsed() < POLL { reader.poll(Duration::ZERO)? } else { None };
        }
        Ok(self.pace.charge(thread_time().saturating_sub(before), Instant::now()))
    }

    fn take(&mut self, Published { record, at, .. }: &Published) {
        // Repartitioning is the remedy, so a split in the topic's past is no longer one to report.
        let split = self.splits.observe(record, *at).filter(|_| !self.settings.input.repartitions());
        if let Some(split) = split.as_ref().filter(|split| split.is_new) {
            tracing::warn!(code = "split_key", "{split}");
        }
        if let Some(board) = &self.board {
            board.post(record, *at, split.as_ref());
        }
    }

    /// Skips ahead if the estimates come faster than they are read: the newest matter most.
    pub(super) fn check(&mut self, reader: &mut Reader) -> anyhow::Result<()> {
        let unread = self.extents.iter().zip(&reader.next).map(|(extent, next)| (extent.end - next).max(0));
        self.has_skipped = unread.sum::<i64>() > RECENT_ESTIMATES;
        self.extents = reader.topic.extents()?;
        self.sieve.start_at(&self.extents);
        if self.has_skipped || reader.next.is_empty() {
            let skipped = reader.skip_to(Begin::Recent(RECENT_ESTIMATES), &self.extents)?;
            if self.board.is_some() {
                self.backfill.add(skipped);
            }
        }
        if let (Some(board), Some(horizon)) = (&self.board, self.sieve.horizon()) {
            board.expire(horizon);
        }
        (self.checked, self.must_check) = (Instant::now(), false);
        self.trouble.take_if(|trouble| trouble.last.elapsed() >= CHECK_EVERY);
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
        if let Some(board) = &self.board {
            board.set_behind(reason.map(str::to_owned));
        }
    }

    /// Says how long to rest.
    fn fail(&mut self, error: &anyhow::Error) -> Duration {
        if error.is::<Unreadable>() {
            tracing::warn!("{error}");
            return Duration::ZERO;
        }
        let now = Instant::now();
        let trouble = self.trouble.get_or_insert(Trouble { since: now, last: now, is_logged: false });
        trouble.last = now;
        self.must_check = true;
        if !trouble.is_logged && trouble.since.elapsed() >= WARN_AFTER {
            trouble.is_logged = true;
            tracing::warn!("{error:#}; the page and the check for split keys wait for it");
        }
        if let Some(board) = &self.board {
            board.set_behind(Some(format!("{error:#}")));
        }
        RETRY
    }
}
