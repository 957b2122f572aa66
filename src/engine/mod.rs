//! One partition's state machine: records and ticks in; estimates, dead letters and state writes out.
//!
//! Nothing here does I/O or reads a clock. The state depends only on the rules and on the records in
//! order, and what the clock changes is logged with its offset. So a new owner can load an old
//! checkpoint and replay to exactly the state that the last estimates came from.
//!
//! A partition's life: [`CheckpointLoader`] gathers its state records, [`Engine::open`] checks them against the
//! cluster, [`Engine::take`] replays and then counts, and [`Engine::next_commit`] says what to write.
//! The engine assumes that each commit lands. If one may not have, drop the engine and start again.

mod commit;
mod committer;
mod config;
pub(crate) mod estimates;
mod finder;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod partition;
mod peers;
mod pending_output;
mod reader;
mod repartition;
mod replay;
mod role;
mod schemas;
mod startup;
pub(crate) mod state;
pub(crate) mod stored_settings;
// The fuzzer takes its seeds from the tests' model of Kafka.
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(test), allow(dead_code, unused_imports))]
mod tests;
mod timers;
mod transaction_size;

pub(crate) use self::{
    commit::{BEGAN_HEADER, Commit, CommitCounts, Destination, Header, ProducerRecord},
    config::{Assignment, EngineConfig, TaskKind, TopicMetadata, TopicPartition},
    finder::{CheckpointedGraph, GraphFinder},
    partition::Engine,
    peers::{ClusterView, OffsetMetadata, Peer},
    reader::{ConsumerRecord, write_key_as_node},
    repartition::aligner::PauseReason,
    startup::{StartingPoint, added_partitions, own_topic_grew, truncated},
    state::{CheckpointLoader, RestoredState},
    transaction_size::TransactionSize,
};
#[cfg(any(test, fuzzing))]
pub(crate) use self::{fuzz::fuzz_checkpoint, tests::damage::fuzz_seeds};

/// Why the service must stop, with the remedy. A restart would only come to the same.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct FatalError(pub String);

/// Why a record was not taken.
#[derive(Debug)]
pub(crate) enum RecordError {
    /// Its schema can't be had now. Offer it again later.
    Retriable(String),
    Fatal(FatalError),
}

impl From<FatalError> for RecordError {
    fn from(stop: FatalError) -> Self {
        Self::Fatal(stop)
    }
}

/// For an app that release 0.1 began.
pub(crate) const UPGRADE: &str = "this app's state has format 1, which instances of release 0.1 can share. Once \
    none is left, set state.format=2, which keeps the state topic smaller";

/// The remedy of last resort.
pub(crate) const START_OVER: &str = "start over with `graphtap reset --execute`, or under another app name";
