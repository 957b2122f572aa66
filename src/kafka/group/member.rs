//! Membership of the consumer group. This client only owns partitions; others read them.

use std::{
    collections::VecDeque,
    ffi::CStr,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::Context as _;
use rdkafka::{
    ClientContext, Offset, TopicPartitionList, bindings as native,
    config::RDKafkaLogLevel,
    consumer::{BaseConsumer, Consumer, ConsumerContext, ConsumerGroupMetadata},
    error::{KafkaError, RDKafkaErrorCode as Code},
    types::RDKafkaRespErr,
};

use crate::{
    config::{BadSettings, ClientKind, Settings},
    engine::TopicPartition,
    kafka::{
        client::{self, Context},
        cluster::{client_id_with, missing_acl},
    },
    lock::lock,
};

pub(crate) struct GroupMember {
    group: String,
    client: Arc<BaseConsumer<Rebalances>>,
}

/// The group waits until each is answered by [`GroupMember::assign`] or [`GroupMember::unassign`].
pub(crate) enum Rebalance {
    Assign(Vec<TopicPartition>),
    Revoke(Vec<TopicPartition>),
}

/// The right to commit for one partition. The broker checks a writer's membership, but not what it owns.
pub(crate) struct Lease {
    /// The member that the partition was given to. If the group has dropped that one, others may have had it.
    member: String,
    is_held: AtomicBool,
}

impl Lease {
    pub(crate) fn is_held(&self) -> bool {
        self.is_held.load(Ordering::SeqCst)
    }

    pub(crate) fn end(&self) {
        self.is_held.store(false, Ordering::SeqCst);
    }

    /// Ends the lease if it was given to another member than this.
    pub(crate) fn is_held_by(&self, membership: &Membership) -> bool {
        if self.member != membership.member || self.member.is_empty() {
            self.end();
        }
        self.is_held()
    }
}

/// Who this process is in the group, at one moment.
#[derive(PartialEq)]
pub(crate) struct Membership {
    member: String,
    generation: i32,
}

impl Membership {
    pub(crate) fn member_id(&self) -> &str {
        &self.member
    }

    pub(crate) fn lease(&self) -> Lease {
        Lease { member: self.member.clone(), is_held: AtomicBool::new(true) }
    }

    /// The broker takes an empty identity from anyone, so one would fence nothing.
    pub(crate) fn is_in_group(&self) -> bool {
        !self.member.is_empty() && self.generation >= 0
    }
}

impl GroupMember {
    /// `address` is where the other members can reach this one's HTTP server.
    pub(crate) fn join(settings: &Settings, topics: &[&str], address: Option<&str>) -> anyhow::Result<Self> {
        let mut config = client::config(settings, ClientKind::Consumer);
        if let Some(address) = address {
            config.set("client.id", client_id_with(config.get("client.id").unwrap_or_default(), address));
        }
        config.set("group.id", &settings.app).set("partition.assignment.strategy", "cooperative-sticky");
        // The group hears of new partitions by this refresh.
        client::prefer(&mut config, settings, &[("topic.metadata.refresh.interval.ms", "10000")]);
        let context = Rebalances { inner: Context::new(settings), events: Mutex::default() };
        let client = client::consumer(settings, &config, context)?;
        client.subscribe(topics).context("can't subscribe to the input")?;
        Ok(Self { group: settings.app.clone(), client })
    }

    /// Must be called often, or the group drops this member.
    pub(crate) fn poll(&self, timeout: Duration) -> anyhow::Result<Option<Rebalance>> {
        let group = &self.group;
        match self.client.poll(timeout) {
            Some(Err(KafkaError::MessageConsumptionFatal(code))) => {
                let reason =
                    self.client.client().fatal_error().map_or(code.to_string(), |(_, reason)| reason);
                anyhow::bail!("the group {group} has shut this instance out: {reason}");
            }
            Some(Err(KafkaError::MessageConsumption(code))) => match code {
                Code::GroupAuthorizationFailed => {
                    return Err(missing_acl("Read", &format!("the group {group}")).into());
                }
                Code::InconsistentGroupProtocol => anyhow::bail!(BadSettings(format!(
                    "another program is using the consumer group {group}; choose another name with --app"
                ))),
                Code::InvalidSessionTimeout => anyhow::bail!(BadSettings(
                    "the brokers refuse this session.timeout.ms; set it in kafka.properties, within their \
                     group.min.session.timeout.ms and group.max.session.timeout.ms"
                        .into()
                )),
                _ => {}
            },
            _ => {}
        }
        Ok(lock(&self.client.context().events).pop_front())
    }

    pub(crate) fn assign(&self, topic_partitions: &[TopicPartition]) -> anyhow::Result<()> {
        let list = list(topic_partitions, Offset::End);
        self.client.incremental_assign(&list).context("can't take the partitions that the group assigned")?;
        if !topic_partitions.is_empty() {
            // If this fails, records arrive that `poll` throws away.
            let _ = self.client.pause(&list);
        }
        Ok(())
    }

    pub(crate) fn unassign(&self, topic_partitions: &[TopicPartition]) -> anyhow::Result<()> {
        self.client
            .incremental_unassign(&list(topic_partitions, Offset::Invalid))
            .context("can't give partitions back")
    }

    /// Whether the partitions being revoked may have other owners already.
    pub(crate) fn has_lost_all(&self) -> bool {
        self.client.assignment_lost()
    }

    pub(crate) fn membership(&self) -> Membership {
        // SAFETY: the metadata is a copy that only this function uses, and it is freed after its last use.
        unsafe {
            let metadata = native::rd_kafka_consumer_group_metadata(self.client.client().native_ptr());
            if metadata.is_null() {
                return Membership { member: String::new(), generation: -1 };
            }
            let member = CStr::from_ptr(native::rd_kafka_consumer_group_metadata_member_id(metadata));
            let generation = native::rd_kafka_consumer_group_metadata_generation_id(metadata);
            let membership = Membership { member: member.to_string_lossy().into_owned(), generation };
            native::rd_kafka_consumer_group_metadata_destroy(metadata);
            membership
        }
    }

    /// What a transaction shows to the broker, and the identity inside it. `None` while that is changing.
    pub(crate) fn credentials(&self) -> Option<(Membership, ConsumerGroupMetadata)> {
        // The crate's copy can't be looked into, so it is taken between two that can.
        let (before, metadata) = (self.membership(), self.client.group_metadata()?);
        (before == self.membership()).then_some((before, metadata))
    }

    /// The group's offset, once no transaction that includes it is open.
    pub(crate) fn stable_offset(
        &self,
        topic_partition: &TopicPartition,
        timeout: Duration,
    ) -> Result<Option<i64>, KafkaError> {
        let found = self.client.committed_offsets(list([topic_partition], Offset::Invalid), timeout)?;
        let elements = found.elements();
        let element = elements.first().ok_or(KafkaError::OffsetFetch(Code::UnknownPartition))?;
        element.error()?;
        Ok(element.offset().to_raw().filter(|&offset| offset >= 0))
    }

    /// Tells the group, so that it needn't wait for the session to time out.
    pub(crate) fn leave(&self, within: Duration) {
        let started = Instant::now();
        if self.client.close_queue().is_err() {
            return;
        }
        while !self.client.closed() && started.elapsed() < within {
            let _ = match self.poll(Duration::from_millis(10)) {
                Ok(Some(Rebalance::Assign(topic_partitions))) => self.assign(&topic_partitions),
                Ok(Some(Rebalance::Revoke(topic_partitions))) => self.unassign(&topic_partitions),
                _ => Ok(()),
            };
        }
    }
}

pub(super) fn list<'a>(
    topic_partitions: impl IntoIterator<Item = &'a TopicPartition>,
    offset: Offset,
) -> TopicPartitionList {
    let mut list = TopicPartitionList::new();
    for topic_partition in topic_partitions {
        // Only a negative absolute offset is refused.
        let _ = list.add_partition_offset(&topic_partition.topic, topic_partition.partition, offset);
    }
    list
}

/// Queues rebalances in place of answering them, so that a hand-over can checkpoint while polling goes on.
struct Rebalances {
    inner: Context,
    events: Mutex<VecDeque<Rebalance>>,
}

impl ClientContext for Rebalances {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, message: &str) {
        self.inner.log(level, facility, message);
    }

    fn error(&self, error: KafkaError, reason: &str) {
        self.inner.error(error, reason);
    }
}

impl ConsumerContext for Rebalances {
    fn rebalance(&self, _: &BaseConsumer<Self>, kind: RDKafkaRespErr, partitions: &mut TopicPartitionList) {
        let elements = partitions.elements();
        let topic_partitions = elements
            .iter()
            .map(|at| TopicPartition { topic: at.topic().to_owned(), partition: at.partition() });
        let is_assign = kind == RDKafkaRespErr::RD_KAFKA_RESP_ERR__ASSIGN_PARTITIONS;
        let event = if is_assign { Rebalance::Assign } else { Rebalance::Revoke };
        lock(&self.events).push_back(event(topic_partitions.collect()));
    }
}
