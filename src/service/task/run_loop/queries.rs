//! Answers questions about nodes, between batches and while waiting for one.
//!
//! While there are records to count, they take at most half of the thread's time.

use std::{
    sync::mpsc::Receiver,
    time::{Duration, Instant},
};

use super::RunLoop;
use crate::{
    engine::{FatalError, NodeError},
    kafka::fetch::Stream,
    service::queries::{NodeAnswer, NodeQuery},
};

/// A wait for records can't be woken, so it is broken off this often; more so for a while after a question.
const LOOK_EVERY: Duration = Duration::from_millis(20);
const LOOK_EVERY_WHEN_ASKED: Duration = Duration::from_millis(2);
const ASKED_FOR: Duration = Duration::from_secs(10);

/// How long questions are answered at a stretch.
const TURN: Duration = Duration::from_millis(5);

pub(super) struct Inbox {
    queries: Receiver<NodeQuery>,
    /// Counting gets as long after a turn of answers as that took. `None` before the first.
    next_turn: Option<Instant>,
}

impl Inbox {
    pub(super) fn new(queries: Receiver<NodeQuery>) -> Self {
        Self { queries, next_turn: None }
    }
}

impl RunLoop<'_, '_> {
    /// Waits for records, for up to `timeout`.
    pub(super) fn fill(&mut self, stream: &mut Stream, timeout: Duration) -> Result<(), FatalError> {
        let started = Instant::now();
        loop {
            let is_asked = self.inbox.next_turn.is_some_and(|turn| started < turn + ASKED_FOR);
            stream.fill(if is_asked { LOOK_EVERY_WHEN_ASKED } else { LOOK_EVERY });
            if stream.peek().is_some() || started.elapsed() >= timeout {
                return Ok(());
            }
            // With nothing to count, a question needn't wait for its turn.
            self.inbox.next_turn = self.inbox.next_turn.min(Some(started));
            self.answer_queries()?;
        }
    }

    pub(super) fn answer_queries(&mut self) -> Result<(), FatalError> {
        let started = Instant::now();
        if self.inbox.next_turn > Some(started) {
            return Ok(());
        }
        while let Ok(NodeQuery { graph, node, reply }) = self.inbox.queries.try_recv() {
            // The asker may have given up. One that gets no answer looks at the partition's phase for the reason.
            if !reply.is_closed() && !self.engine.is_replaying() {
                _ = reply.send(match self.engine.node(&graph, &node) {
                    Ok(record) => NodeAnswer::Found(Box::new(record)),
                    Err(NodeError::UnknownGraph) => NodeAnswer::UnknownGraph,
                    Err(NodeError::Unsupported(reason)) => NodeAnswer::Unsupported(reason),
                    Err(NodeError::Fatal(error)) => return Err(error),
                });
            }
            let spent = started.elapsed();
            self.inbox.next_turn = Some(started + 2 * spent);
            if spent >= TURN {
                break;
            }
        }
        Ok(())
    }
}
