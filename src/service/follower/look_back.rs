//! Reads slices of the estimates topic backwards, so that what a later record supersedes needn't be decoded.

use std::ops::Range;

use crate::{
    config::Settings,
    kafka::{
        fetch::Scanner,
        subscriber::{EstimateHeading, RawEstimate, SMALL_FETCHES},
    },
    limits::MAX_BACKFILL_BYTES,
};

const SLICE_OFFSETS: i64 = 10_000;

pub(super) fn last_slice(unread: &Range<i64>) -> Range<i64> {
    unread.start.max(unread.end - SLICE_OFFSETS)..unread.end
}

pub(super) struct LookBack {
    settings: Settings,
    /// Held only while there is work.
    scanner: Option<Scanner>,
}

impl LookBack {
    pub(super) fn new(settings: &Settings) -> Self {
        Self { settings: settings.clone(), scanner: None }
    }

    /// Hands over the estimates of one graph, or of all. Those of a slice too large to hold come in several runs.
    pub(super) fn read(
        &mut self,
        partition: usize,
        slice: Range<i64>,
        graph: Option<&str>,
        mut take: impl FnMut(&EstimateHeading, &RawEstimate),
    ) -> anyhow::Result<()> {
        // After a failure the client is dropped, and with it whatever it had fetched.
        let connect = || Scanner::with(&self.settings, &[SMALL_FETCHES, ("queued.min.messages", "2000")]);
        let mut scanner = self.scanner.take().map_or_else(connect, Ok)?;
        let mut hand_over = |run: &mut Vec<RawEstimate>| {
            for raw in run.drain(..).rev() {
                raw.heading().inspect(|heading| take(heading, &raw));
            }
        };
        let (mut run, mut bytes) = (Vec::new(), 0);
        scanner.scan(&self.settings.estimates_topic(), [(partition as i32, slice)], |message| {
            if graph.is_none_or(|graph| message.key().unwrap_or_default() == graph.as_bytes())
                && let Some(raw) = RawEstimate::of(message)
            {
                bytes += raw.value.len();
                run.push(raw.into_owned());
            }
            if bytes > MAX_BACKFILL_BYTES {
                hand_over(&mut run);
                bytes = 0;
            }
            Ok(())
        })?;
        hand_over(&mut run);
        self.scanner = Some(scanner);
        Ok(())
    }

    pub(super) fn rest(&mut self) {
        self.scanner = None;
    }
}
