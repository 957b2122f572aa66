//! One partition's state machine: records and ticks in; estimates, dead letters and state writes out.
//!
//! Nothing here does I/O or reads a clock. The state depends only on the settings and on the records in
//! order, and what the clock changes is logged with its offset. So a new owner can load an old
//! checkpoint and replay to exactly the state that the last estimates came from.
//!
//! A partition's life: [`CheckpointLoader`] gathers its state records, [`Engine::open`] checks them against the
//! cluster, [`Engine::take`] replays and then counts, and [`Engine::next_commit`] says what to write.
//! The engine assumes that each commit lands. If one may not have, drop the engine and start again.

mod assignment;
mod commit;
mod committer;
mod config;
mod dead_letters;
mod error;
mod feedback;
mod finder;
mod floors;
mod graphs;
mod nodes;
mod output_buffer;
mod partition;
mod peers;
mod pending_output;
mod processor;
mod reader;
mod repartition;
mod replay;
mod role;
mod schemas;
mod startup;
mod state;
mod stored_settings;
// The fuzzer runs on the tests' model of Kafka.
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(test), allow(dead_code))]
mod tests;
mod timers;
mod transaction_size;

#[cfg(any(test, fuzzing))]
pub(crate) use self::tests::fuzz::{fuzz_checkpoint, fuzz_seeds};
pub(crate) use self::{
    assignment::{Assignment, Compaction, TaskKind, TopicMetadata, TopicPartition},
    commit::{BEGAN_HEADER, Commit, CommitCounts, Destination, Header, ProducerRecord},
    config::EngineConfig,
    error::{FatalError, RecordError, START_OVER, UPGRADE},
    finder::{CheckpointedGraph, GraphFinder},
    floors::graph_hash,
    nodes::NodeError,
    partition::Engine,
    peers::{ClusterView, OffsetMetadata, Peer},
    reader::{ConsumerRecord, write_key_as_node},
    repartition::PauseReason,
    startup::{StartingPoint, added_partitions, own_topic_grew, truncated},
    state::{CheckpointLoader, RestoredState},
    transaction_size::TransactionSize,
};
