//! One partition's state machine: records and ticks in; estimates, dead letters and state writes out.
//!
//! Nothing here does I/O or reads a clock. The state depends only on the rules and on the records in
//! order, and what the clock changes is logged with its offset. So a new owner can load an old
//! checkpoint and replay to exactly the state that the last estimates came from.
//!
//! A partition's life: [`Shelf`] gathers its state records, [`Engine::open`] checks them against the
//! cluster, [`Engine::take`] replays and then counts, and [`Engine::next_commit`] says what to write.
//! The engine assumes that each commit lands. If one may not have, drop the engine and start again.

mod budget;
mod catch_up;
mod clock;
mod commit;
mod duty;
mod estimates;
mod event_time;
mod finder;
#[cfg(any(test, fuzzing))]
mod fuzz;
mod graphs;
mod idle;
mod intake;
mod output;
mod pacer;
mod packet;
mod partition;
mod peers;
mod publish;
mod replay;
mod resume;
mod router;
mod rules;
mod schemas;
mod setup;
mod sink;
mod state;
// The fuzzer takes its seeds from the tests' model of Kafka.
#[cfg(any(test, fuzzing))]
#[cfg_attr(not(test), allow(dead_code, unused_imports))]
mod tests;
mod tick;

pub(crate) use self::{
    budget::Budget,
    commit::{BEGAN_HEADER, Commit, Counts, Destination, Header, Write},
    finder::{Checkpointed, GraphFinder},
    intake::{Incoming, write_key_as_node},
    pacer::Wait,
    partition::Engine,
    peers::{Peer, Standing, View},
    resume::{Found, added_partitions, own_topic_grew, truncated},
    setup::{Layout, Place, Role, Setup, Site},
    state::{Shelf, Stored},
};
#[cfg(any(test, fuzzing))]
pub(crate) use self::{fuzz::fuzz_checkpoint, tests::damage::fuzz_seeds};

/// Why the service must stop, with the remedy. A restart would only come to the same.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Stop(pub String);

/// Why a record was not taken.
#[derive(Debug)]
pub(crate) enum Halt {
    /// Its schema can't be had now. Offer it again later.
    Wait(String),
    Stop(Stop),
}

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stop(stop)
    }
}

/// For an app that release 0.1 began.
pub(crate) const UPGRADE: &str = "this app's state has format 1, which instances of release 0.1 can share. Once \
    none is left, set state.format=2, which keeps the state topic smaller";

/// The remedy of last resort.
pub(crate) const START_OVER: &str = "start over with `graphtap reset --execute`, or under another app name";
