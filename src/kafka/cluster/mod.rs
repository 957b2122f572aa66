//! The cluster as an administrator sees it: topics, their offsets, and the consumer group.

mod calls;
mod connection;
mod creation;
#[cfg(target_os = "linux")]
mod late_coordinator;
mod member;
mod own;
mod replication;
mod request;

use std::{
    collections::BTreeMap,
    ops::Range,
    sync::{Arc, Once},
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context as _, anyhow};
use rdkafka::error::RDKafkaErrorCode as Code;

use self::{
    connection::Connection,
    request::{AdminError, Request},
};
pub(crate) use self::{
    creation::Creation,
    member::{Member, client_id_with},
    own::{OwnTopic, Purpose},
};
use crate::{
    config::{BadSettings, Settings},
    engine::{Compaction, TopicPartition},
};

/// How long one question may take, retries included.
const TIMEOUT: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_millis(100);
/// Kafka's default `max.message.bytes`.
const USUAL_MESSAGE_BYTES: usize = 1_048_588;
/// For a new topic's partitions or replicas.
const BROKERS_CHOICE: i32 = -1;

/// A connection to the cluster. Its calls block, and any thread may make them.
#[derive(Clone)]
pub(crate) struct Cluster {
    connection: Arc<Connection>,
}

#[derive(Clone, Debug)]
pub(crate) struct Topic {
    /// Differs once the topic has been deleted and made again. Brokers older than 2.8 give 0.
    pub id: u128,
    pub partitions: i32,
    /// Of the partition that has fewest, whether they are in sync or not.
    pub replicas: i32,
    pub has_leaders: bool,
    /// Filled in only by [`Cluster::inspect`].
    pub rights: AuthorizedOperations,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Group {
    pub members: Vec<Member>,
    pub rights: AuthorizedOperations,
}

/// A group's offset in one partition.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Committed {
    pub topic_partition: TopicPartition,
    pub offset: i64,
    pub metadata_text: String,
}

/// An ACL's operation, by its name and number in Kafka.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AclOperation {
    Read = 3,
    Write = 4,
    Delete = 6,
    DescribeConfigs = 10,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct AuthorizedOperations {
    denied: Vec<AclOperation>,
}

impl AuthorizedOperations {
    /// Fails if the broker said that any of `needed` is denied on `resource`, such as "the topic edges".
    pub(crate) fn require(&self, needed: &[AclOperation], resource: &str) -> Result<(), BadSettings> {
        let denied = needed.iter().filter(|right| self.denied.contains(right));
        let names: Vec<_> = denied.map(|right| format!("{right:?}")).collect();
        if names.is_empty() { Ok(()) } else { Err(missing_acl(&names.join(" and "), resource)) }
    }
}

/// A place in a partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OffsetSpec {
    /// The first offset that has not been deleted.
    Start,
    /// The first offset of the oldest open transaction, or else the end.
    Stable,
    /// The next offset to be written.
    End,
    /// The first offset whose timestamp is this or later, in milliseconds since the Unix epoch. Negative if there is none.
    Time(i64),
}

impl Cluster {
    /// Ends within 15 seconds, if need be with the cause and the remedy.
    pub(crate) fn connect(settings: &Settings) -> anyhow::Result<Self> {
        Ok(Self { connection: Arc::new(Connection::open(settings)?) })
    }

    /// Why a connection last failed, if one has since then.
    pub(crate) fn error_since(&self, since: Instant) -> Option<String> {
        self.connection.context().error_since(since)
    }

    /// Each of these distinct topics in order, in one round trip. `None` is the broker's word that it has no such topic.
    pub(crate) fn describe(&self, topics: &[&str]) -> anyhow::Result<Vec<Option<Topic>>> {
        let answers = self.connection.ask_any(|request| request.describe_topics(topics));
        let answers = answers.map_err(|refusal| self.explain(refusal, "Describe", "the topics"))?;
        topics.iter().zip(answers).map(|(name, answer)| self.found(name, answer)).collect()
    }

    /// A topic, and what this principal may do with it.
    pub(crate) fn inspect(&self, topic: &str) -> anyhow::Result<Option<Topic>> {
        self.found(
            topic,
            self.connection.ask_any(|request| request.with_rights().describe_topics(&[topic])?.remove(0)),
        )
    }

    /// A topic that the user has named, with a suggestion if it is missing.
    pub(crate) fn existing(&self, topic: &str) -> anyhow::Result<Topic> {
        // One broker may hear of a new topic a moment after another.
        for _ in 0..5 {
            match self.inspect(topic)? {
                Some(found) => return Ok(found),
                None => thread::sleep(PAUSE),
            }
        }
        let names = self.topic_names();
        let hint = crate::config::nearest(topic, names.iter().map(String::as_str))
            .map(|near| format!("; did you mean {near}?"));
        let hint = hint.unwrap_or_default();
        Err(BadSettings(format!("there is no topic {topic}{hint}\nremedy: check its name, or create it"))
            .into())
    }

    /// For suggestions: it is empty if the broker is slow.
    pub(crate) fn topic_names(&self) -> Vec<String> {
        let all = self.connection.metadata(None, TIMEOUT / 5);
        all.iter().flat_map(|all| all.topics()).map(|topic| topic.name().to_owned()).collect()
    }

    /// The largest batch that a topic takes, or Kafka's usual limit if the broker doesn't say.
    pub(crate) fn max_message_bytes(&self, topic: &str) -> anyhow::Result<usize> {
        static WARNING: Once = Once::new();
        let limit = self.topic_config(topic)?.get("max.message.bytes").and_then(|text| text.parse().ok());
        if limit.is_none() {
            WARNING.call_once(|| {
                tracing::warn!(
                    "the broker does not report the max.message.bytes of {topic}; taking it, and any other that is \
                     missing, to be Kafka's usual {USUAL_MESSAGE_BYTES}"
                );
            });
        }
        Ok(limit.unwrap_or(USUAL_MESSAGE_BYTES))
    }

    /// Reading an input's settings is a right that graphtap can do without.
    pub(crate) fn compaction(&self, topic: &str) -> anyhow::Result<Compaction> {
        static WARNING: Once = Once::new();
        let config = match self.topic_config(topic) {
            Err(error) if error.is::<BadSettings>() => BTreeMap::new(),
            config => config?,
        };
        if config.get("cleanup.policy").is_some_and(|policy| !policy.contains("compact")) {
            return Ok(Compaction::Off);
        }
        let retention = config.get("delete.retention.ms").and_then(|text| text.parse().ok());
        if retention.is_none() {
            WARNING.call_once(|| {
                tracing::warn!(
                    "can't read the settings of {topic}, which takes DescribeConfigs; assuming that it is compacted, \
                     and keeps tombstones for Kafka's default of a day"
                );
            });
        }
        Ok(retention.map_or(Compaction::Unknown, Compaction::KeepsTombstones))
    }

    /// The mark's offset in each of these partitions, in order.
    pub(crate) fn offsets(
        &self,
        topic: &str,
        partitions: Range<i32>,
        mark: OffsetSpec,
    ) -> anyhow::Result<Vec<i64>> {
        let partitions: Vec<i32> = partitions.collect();
        if partitions.is_empty() {
            return Ok(Vec::new());
        }
        let found = self.connection.ask(|request| request.offsets(topic, &partitions, mark));
        let found =
            found.map_err(|refusal| self.explain(refusal, "Describe", &format!("the topic {topic}")))?;
        let offset = |at| found.get(at).copied().with_context(|| format!("{topic} has no partition {at}"));
        partitions.iter().map(offset).collect()
    }

    /// The offsets that each of these partitions holds, up to `end`.
    pub(crate) fn offset_ranges(
        &self,
        topic: &str,
        partitions: Range<i32>,
        end: OffsetSpec,
    ) -> anyhow::Result<Vec<Range<i64>>> {
        let starts = self.offsets(topic, partitions.clone(), OffsetSpec::Start)?;
        let ends = self.offsets(topic, partitions, end)?;
        Ok(starts.into_iter().zip(ends).map(|(start, end)| start..end).collect())
    }

    pub(crate) fn offset_range(
        &self,
        topic_partition: &TopicPartition,
        end: OffsetSpec,
    ) -> anyhow::Result<Range<i64>> {
        Ok(self
            .offset_ranges(
                &topic_partition.topic,
                topic_partition.partition..topic_partition.partition + 1,
                end,
            )?
            .remove(0))
    }

    /// Where a partition's records reach `time`, or else its end.
    pub(crate) fn offset_at(&self, topic_partition: &TopicPartition, time: i64) -> anyhow::Result<i64> {
        let TopicPartition { topic, partition } = topic_partition;
        let ask = |mark| self.offsets(topic, *partition..partition + 1, mark).map(|offsets| offsets[0]);
        // The end comes first, so that a record which is written between the two is not skipped.
        let end = ask(OffsetSpec::End)?;
        ask(OffsetSpec::Time(time)).map(|found| if found < 0 { end } else { found })
    }

    /// Deletes a partition's records below the offset `before`. Kafka refuses this for a compacted topic.
    pub(crate) fn delete_records(&self, topic: &str, partition: i32, before: i64) -> anyhow::Result<()> {
        self.connection
            .ask(|request| request.delete_records(topic, partition, before))
            .map_err(|refusal| self.explain(refusal, "Delete", &format!("the topic {topic}")))
    }

    /// A group that does not exist has no members.
    pub(crate) fn group(&self, group: &str) -> anyhow::Result<Group> {
        self.ask_of_group(group, "Describe", |request| request.with_rights().describe_group(group))
    }

    /// Each of a group's offsets. Those of a transaction that is still open are left out.
    pub(crate) fn committed(&self, group: &str) -> anyhow::Result<Vec<Committed>> {
        self.ask_of_group(group, "Describe", |request| request.committed(group))
    }

    /// Deletes a group with all its offsets. The broker refuses while it has members.
    pub(crate) fn delete_group(&self, group: &str) -> anyhow::Result<()> {
        self.ask_of_group(group, "Delete", |request| request.delete_group(group))
    }

    fn ask_of_group<T: Default>(
        &self,
        group: &str,
        right: &str,
        call: impl Fn(Request) -> Result<T, AdminError>,
    ) -> anyhow::Result<T> {
        match self.connection.ask(call) {
            Err(AdminError { code: Code::GroupIdNotFound, .. }) => Ok(T::default()),
            answer => answer.map_err(|refusal| self.explain(refusal, right, &format!("the group {group}"))),
        }
    }

    /// All of a topic's settings, the brokers' defaults included.
    pub(crate) fn topic_config(&self, topic: &str) -> anyhow::Result<BTreeMap<String, String>> {
        self.connection
            .ask_any(|request| request.topic_config(topic))
            .map_err(|refusal| self.explain(refusal, "DescribeConfigs", &format!("the topic {topic}")))
    }

    fn found(&self, topic: &str, answer: Result<Topic, AdminError>) -> anyhow::Result<Option<Topic>> {
        match answer {
            Ok(found) => Ok(Some(found)),
            Err(AdminError { code: Code::UnknownTopicOrPartition, .. }) => Ok(None),
            Err(refusal) => Err(self.explain(refusal, "Describe", &format!("the topic {topic}"))),
        }
    }

    fn explain(&self, refusal: AdminError, right: &str, resource: &str) -> anyhow::Error {
        match refusal.code {
            Code::TopicAuthorizationFailed
            | Code::GroupAuthorizationFailed
            | Code::ClusterAuthorizationFailed => missing_acl(right, resource).into(),
            Code::OperationTimedOut | Code::TimedOutQueue | Code::BrokerTransportFailure => {
                let cause = self.connection.context().last_error().unwrap_or(refusal.reason);
                anyhow!("Kafka did not answer about {resource}: {cause}")
            }
            _ => anyhow!("Kafka refused {right} on {resource}: {refusal}"),
        }
    }
}

pub(crate) fn missing_acl(right: &str, resource: &str) -> BadSettings {
    BadSettings(format!(
        "this principal lacks {right} on {resource}\nremedy: grant it; docs/reference/security.md lists the ACLs that graphtap needs"
    ))
}
