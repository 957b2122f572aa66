//! One partition's thread, from its assignment to its hand-over.

mod restore;
mod run_loop;
mod state;

use std::{sync::mpsc::Sender, thread, time::Duration};

pub(super) use self::state::TaskControl;
use self::{run_loop::RunLoop, state::Task};
use super::{context::ServiceContext, error::TaskError, request::CommitRequest, status::PartitionStatus};
use crate::engine::TopicPartition;

/// Restores, replays and counts. Whenever a commit is in doubt, it starts again from what Kafka holds.
pub(super) fn run(
    context: &ServiceContext,
    control: &TaskControl,
    topic_partition: TopicPartition,
    writer: Sender<CommitRequest>,
) {
    let blank = PartitionStatus::new(&topic_partition.topic, topic_partition.partition);
    let mut task = Task {
        context,
        control,
        topic_partition,
        writer,
        status: blank.clone(),
        restored_to: 0,
        unconfirmed: 0,
    };
    while task.is_wanted() {
        task.status = blank.clone();
        task.show();
        let outcome = task.restore().and_then(|restored| match restored {
            Some((engine, assignment)) => RunLoop::new(&mut task, engine, assignment).run(),
            None => Ok(()),
        });
        match outcome {
            Ok(()) => return,
            Err(TaskError::Fatal(error)) => return context.failure.raise(error),
            Err(TaskError::Retriable(reason)) if task.is_wanted() => {
                tracing::warn!("loading {} again: {reason}", task.topic_partition);
                thread::sleep(Duration::from_millis(200));
            }
            Err(TaskError::Retriable(_)) => {}
        }
    }
}
