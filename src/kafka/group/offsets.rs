//! Reads the group's offsets, without joining it and without waiting for open transactions.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use anyhow::Context as _;
use rdkafka::{
    Offset,
    consumer::{BaseConsumer, Consumer},
    topic_partition_list::TopicPartitionListElem,
};

use super::member::list;
use crate::{
    config::{ClientKind, Settings},
    engine::{Peer, TopicPartition},
    kafka::client::{self, Context},
};

pub(crate) struct GroupOffsets(Arc<BaseConsumer<Context>>);

impl GroupOffsets {
    pub(crate) fn new(settings: &Settings) -> anyhow::Result<Self> {
        let mut config = client::config(settings, ClientKind::Consumer);
        config
            .set("group.id", &settings.app)
            .set("isolation.level", "read_uncommitted")
            .remove("group.instance.id");
        let context = Context::new(settings);
        context.set_quiet(true);
        Ok(Self(client::consumer(settings, &config, context)?))
    }

    /// Each partition's last commit.
    pub(crate) fn read(&self, partitions: &[TopicPartition]) -> anyhow::Result<Vec<Peer>> {
        let found = self.0.committed_offsets(list(partitions, Offset::Invalid), Duration::from_secs(5));
        let found = found.context("can't read the group's offsets")?;
        let peer = |element: &TopicPartitionListElem| {
            element.error().context("can't read the group's offsets")?;
            let topic_partition =
                TopicPartition { topic: element.topic().to_owned(), partition: element.partition() };
            Ok(Peer::new(topic_partition, element.offset().to_raw().unwrap_or(0).max(0), element.metadata()))
        };
        found.elements().iter().map(peer).collect()
    }

    /// Empties the client's queue of events, for at most `timeout`.
    pub(crate) fn serve(&self, timeout: Duration) {
        let started = Instant::now();
        while self.0.poll(Duration::ZERO).is_some() && started.elapsed() < timeout {}
    }
}
