//! Finds the graphs whose last estimate is in a part of the topic that was skipped.
//!
//! It reads slices from the newest back, and decodes only the last records of a key that the cache needs.

use std::{collections::VecDeque, mem, ops::Range};

use hashbrown::HashMap;

use crate::{
    config::Settings,
    kafka::{
        fetch::Scanner,
        subscriber::{PublishedEstimate, RawEstimate, SMALL_FETCHES},
    },
    limits::{MAX_BACKFILL_BYTES, MAX_BACKFILL_OFFSETS},
    service::cache::EstimateCache,
};

const SLICE_OFFSETS: i64 = 10_000;

#[derive(Default)]
pub(super) struct Backfill {
    /// For each partition, the offsets left to read.
    unread: Vec<Range<i64>>,
    /// How many more offsets are worth reading.
    allowance: i64,
    turn: usize,
    /// Held only while there is work.
    scanner: Option<Scanner>,
}

impl Backfill {
    pub(super) fn add(&mut self, skipped: Vec<Range<i64>>) {
        self.unread.resize(skipped.len(), 0..0);
        for (unread, skipped) in self.unread.iter_mut().zip(skipped).filter(|(_, range)| !range.is_empty()) {
            *unread = if unread.is_empty() { skipped } else { unread.start.min(skipped.start)..skipped.end };
        }
        self.allowance = MAX_BACKFILL_OFFSETS;
    }

    pub(super) fn is_done(&self) -> bool {
        self.unread.iter().all(Range::is_empty)
    }

    /// Reads one slice. The partitions take turns.
    pub(super) fn step(
        &mut self,
        settings: &Settings,
        cache: &EstimateCache,
        mut is_stale: impl FnMut(&PublishedEstimate) -> bool,
    ) -> anyhow::Result<()> {
        let count = self.unread.len();
        let mut turns = (1..=count).map(|step| (self.turn + step) % count);
        let Some(partition) = turns.find(|partition| !self.unread[*partition].is_empty()) else {
            return Ok(());
        };
        self.turn = partition;
        let unread = &mut self.unread[partition];
        let slice = unread.start.max(unread.end - SLICE_OFFSETS)..unread.end;

        // After a failure the client is dropped, and with it whatever it had fetched.
        let connect = || Scanner::with(settings, &[SMALL_FETCHES, ("queued.min.messages", "2000")]);
        let mut scanner = self.scanner.take().map_or_else(connect, Ok)?;
        let mut post = |latest: Latest| {
            let decoded = latest.records.into_values().flatten().filter_map(|raw| raw.decode().ok());
            for PublishedEstimate { record, at, .. } in decoded.filter(|published| !is_stale(published)) {
                cache.post(&record, at, None);
            }
        };
        let mut latest = Latest::default();
        scanner.scan(&settings.estimates_topic(), [(partition as i32, slice.clone())], |message| {
            if let (Some(Ok(graph)), Some(raw)) =
                (message.key().map(str::from_utf8), RawEstimate::of(message))
                && cache.is_news(graph, raw.at)
            {
                // Each sampler may have an open window and a closed one.
                latest.add(graph, raw, 2 * settings.samplers.len());
            }
            if latest.bytes > MAX_BACKFILL_BYTES {
                post(mem::take(&mut latest));
            }
            Ok(())
        })?;
        post(latest);

        unread.end = slice.start;
        self.allowance -= slice.end - slice.start;
        if self.allowance <= 0 {
            self.unread.clear();
        }
        self.scanner = (!self.is_done()).then_some(scanner);
        Ok(())
    }
}

/// The last few records of each graph, undecoded.
#[derive(Default)]
struct Latest {
    records: HashMap<String, VecDeque<RawEstimate<'static>>>,
    bytes: usize,
}

impl Latest {
    fn add(&mut self, graph: &str, raw: RawEstimate, most: usize) {
        self.bytes += raw.value.len();
        let records = self.records.entry_ref(graph).or_default();
        records.push_back(raw.into_owned());
        if records.len() > most {
            self.bytes -= records.pop_front().map_or(0, |old| old.value.len());
        }
    }
}
