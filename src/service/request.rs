//! A partition's commit on its way to the writer, and where each of its records goes.

use std::sync::{
    Arc,
    mpsc::{self, Receiver, Sender},
};

use super::topology::Topology;
use crate::{
    engine::{Assignment, BEGAN_HEADER, Commit, Destination, ProducerRecord},
    kafka::{
        group::Lease,
        transaction::{RecordToSend, Transaction, TransactionError},
    },
};

pub(super) struct CommitRequest {
    pub assignment: Assignment,
    pub lease: Arc<Lease>,
    pub commit: Commit,
    pub landed: Sender<()>,
    pub tries: u32,
}

impl CommitRequest {
    /// The receiver gets an answer if the commit lands, and is cut off if it may not have.
    pub(super) fn new(assignment: &Assignment, lease: &Arc<Lease>, commit: Commit) -> (Self, Receiver<()>) {
        let (landed, answer) = mpsc::channel();
        (Self { assignment: assignment.clone(), lease: lease.clone(), commit, landed, tries: 0 }, answer)
    }

    pub(super) fn send(
        &self,
        transaction: &Transaction,
        topology: &Topology,
    ) -> Result<(), TransactionError> {
        let began = self.commit.metadata.began.map(|time| time.to_string().into_bytes());
        let headers = &[(BEGAN_HEADER.to_string_lossy().into_owned(), began)];
        self.commit.output.try_for_each(|(kind, key, value)| {
            // A replay may leave records for a topic that the settings no longer have.
            let Some(topic) = &topology.outputs[kind as usize] else { return Ok(()) };
            transaction.send(&RecordToSend {
                topic,
                partition: None,
                key: Some(key.as_bytes()),
                value,
                headers,
            })
        })?;
        self.commit.writes.iter().try_for_each(|ProducerRecord { to, key, value, headers }| {
            let (topic, partition) = match *to {
                Destination::DeadLetters => (topology.dead_letters.as_str(), None),
                Destination::State => (topology.state.as_str(), Some(self.assignment.state_partition())),
                Destination::Repartition(to) => {
                    (topology.repartition.as_deref().unwrap_or_default(), Some(to))
                }
            };
            transaction.send(&RecordToSend {
                topic,
                partition,
                key: key.as_deref(),
                value: value.as_deref(),
                headers,
            })
        })
    }
}
