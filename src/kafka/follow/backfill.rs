//! Finds the graphs whose last estimate is in a part of the topic that was skipped.
//!
//! It reads slices from the newest back, and decodes only the last records of a key that the board needs.

use std::{collections::VecDeque, mem, ops::Range};

use anyhow::bail;
use hashbrown::HashMap;
use rdkafka::Message;

use super::{
    published::Raw,
    topic::{Polled, REQUEST_TIMEOUT, Topic},
};
use crate::{
    config::Settings,
    http::Board,
    limits::{MAX_BACKFILL_BYTES, MAX_BACKFILL_OFFSETS},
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
    topic: Option<Topic>,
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
    pub(super) fn step(&mut self, settings: &Settings, board: &Board) -> anyhow::Result<()> {
        let count = self.unread.len();
        let mut turns = (1..=count).map(|step| (self.turn + step) % count);
        let Some(partition) = turns.find(|partition| !self.unread[*partition].is_empty()) else {
            return Ok(());
        };
        self.turn = partition;
        let unread = &mut self.unread[partition];
        let slice = unread.start.max(unread.end - SLICE_OFFSETS)..unread.end;

        // After a failure the client is dropped, and with it whatever it had fetched.
        let topic = self.topic.take().map_or_else(|| Topic::new(settings), Ok)?;
        topic.assign([(partition as i32, slice.start)])?;
        // Each sampler may have an open window and a closed one.
        read(&topic, slice.end, 2 * settings.samplers.len(), board)?;

        unread.end = slice.start;
        self.allowance -= slice.end - slice.start;
        if self.allowance <= 0 {
            self.unread.clear();
        }
        self.topic = (!self.is_done()).then_some(topic);
        Ok(())
    }
}

type Latest = HashMap<String, VecDeque<Raw<'static>>>;

fn read(topic: &Topic, end: i64, per_graph: usize, board: &Board) -> anyhow::Result<()> {
    let (mut latest, mut bytes) = (Latest::new(), 0);
    loop {
        let message = match topic.poll(REQUEST_TIMEOUT)? {
            Polled::Record(message) if message.offset() < end => message,
            Polled::Record(_) | Polled::End => break,
            Polled::Nothing => bail!("the broker sent no estimates for {} s", REQUEST_TIMEOUT.as_secs()),
        };
        let (Some(Ok(graph)), Some(raw)) = (message.key_view::<str>(), Raw::of(&message)) else { continue };
        if board.is_news(graph, raw.at) {
            bytes += raw.value.len();
            let records = latest.entry_ref(graph).or_default();
            records.push_back(raw.into_owned());
            if records.len() > per_graph {
                bytes -= records.pop_front().map_or(0, |old| old.value.len());
            }
        }
        if bytes > MAX_BACKFILL_BYTES {
            post(mem::take(&mut latest), board);
            bytes = 0;
        }
    }
    post(latest, board);
    Ok(())
}

fn post(latest: Latest, board: &Board) {
    for published in latest.into_values().flatten().filter_map(|raw| raw.decode().ok()) {
        board.post(&published.record, published.at, None);
    }
}
