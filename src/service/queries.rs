//! Questions about nodes, on their way from the HTTP server to the partitions' threads.

use std::{
    collections::BTreeMap,
    sync::{
        Mutex,
        mpsc::{self, Receiver, SyncSender, TrySendError},
    },
};

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

use crate::{engine::TopicPartition, graph::NodeRecord, limits::MAX_NODE_QUERIES, lock::lock};

/// A queue for each partition that has been loaded here. One whose engine has gone is cut off.
#[derive(Debug, Default)]
pub(crate) struct NodeQueries(Mutex<BTreeMap<TopicPartition, SyncSender<NodeQuery>>>);

pub(super) struct NodeQuery {
    pub graph: String,
    pub node: String,
    pub reply: oneshot::Sender<NodeAnswer>,
}

/// What one partition says. Instances send these to each other, so the names must stay.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum NodeAnswer {
    Found(Box<NodeRecord>),
    UnknownGraph,
    Unsupported(String),
    /// Why it can't say just now.
    Unavailable(String),
}

impl NodeQueries {
    pub(super) fn open(&self, topic_partition: &TopicPartition) -> Receiver<NodeQuery> {
        let (sender, receiver) = mpsc::sync_channel(MAX_NODE_QUERIES);
        lock(&self.0).insert(topic_partition.clone(), sender);
        receiver
    }

    /// Never waits. The receiver is cut off if the partition is not loaded, and is `None` if its queue is full.
    pub(crate) fn send(
        &self,
        topic_partition: &TopicPartition,
        graph: &str,
        node: &str,
    ) -> Option<oneshot::Receiver<NodeAnswer>> {
        let (reply, answer) = oneshot::channel();
        let query = NodeQuery { graph: graph.to_owned(), node: node.to_owned(), reply };
        match lock(&self.0).get(topic_partition).map(|queue| queue.try_send(query)) {
            Some(Err(TrySendError::Full(_))) => None,
            _ => Some(answer),
        }
    }
}
