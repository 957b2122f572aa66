//! The app's partitions and their owners, as the consumer group has them.

use std::{sync::Arc, time::Instant};

use crate::{engine::TopicPartition, kafka::cluster::Member};

#[derive(Debug)]
pub(crate) struct Roster {
    pub at: Instant,
    pub members: Vec<Arc<Member>>,
    pub partitions: Vec<AppPartition>,
}

#[derive(Debug)]
pub(crate) struct AppPartition {
    pub topic_partition: TopicPartition,
    /// It holds graphs, and doesn't only send their edges on.
    pub counts: bool,
    pub owner: Option<Arc<Member>>,
    /// As last committed.
    pub offset: Option<i64>,
    pub lag: Option<i64>,
}

impl Roster {
    pub(crate) fn member(&self, id: &str) -> Option<&Arc<Member>> {
        self.members.iter().find(|member| member.id == id)
    }

    /// The broker gives no assignments during a rebalance, though most partitions stay where they were `before`.
    pub(super) fn owner(
        &self,
        topic_partition: &TopicPartition,
        before: Option<&Self>,
    ) -> Option<Arc<Member>> {
        if self.members.iter().any(|member| !member.partitions.is_empty()) {
            return self.members.iter().find(|member| member.partitions.contains(topic_partition)).cloned();
        }
        let partition = before?.partitions.iter().find(|it| it.topic_partition == *topic_partition)?;
        self.member(&partition.owner.as_ref()?.id).cloned()
    }
}

/// What people know an instance by: its address, and its host where the address doesn't tell it from others.
pub(crate) fn instance_name(member: &Member) -> String {
    let is_loopback =
        |address: &str| ["127.", "[::1]", "localhost:"].iter().any(|it| address.starts_with(it));
    match member.address() {
        Some(address) if is_loopback(&address) && member.ip().is_some_and(|host| !host.is_loopback()) => {
            format!("{address} on {}", member.host)
        }
        address => address.unwrap_or_else(|| member.to_string()),
    }
}
