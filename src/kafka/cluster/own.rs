//! graphtap's own topics: what each must be like, and making the missing ones.

use std::{
    collections::BTreeMap,
    thread,
    time::{Duration, Instant},
};

use anyhow::bail;
use rdkafka::error::RDKafkaErrorCode as Code;

use super::{Cluster, Mark, PAUSE, Right, TIMEOUT, Topic, request::Refusal};
use crate::config::{BadSettings, Settings};

/// Kafka's default `max.message.bytes`.
const USUAL_MESSAGE_BYTES: usize = 1_048_588;
/// Room for the headers that a dead letter gains.
const DEAD_LETTER_HEADROOM: usize = 64 << 10;
/// Room for a chunk of a checkpoint, or a packet of repartitioned edges.
const LEAST_MESSAGE_BYTES: usize = 600_000;
const BROKERS_CHOICE: i32 = -1;
const LEADER_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Estimates,
    State,
    DeadLetters,
    Repartition,
}

/// A topic that the service writes to, as it would be created.
#[derive(Clone, Debug)]
pub(crate) struct OwnTopic {
    pub purpose: Purpose,
    pub name: String,
    pub partitions: i32,
    /// Settings that help, but that a managed service may forbid.
    tuning: Vec<(&'static str, String)>,
}

impl Purpose {
    /// The settings that a topic must have, and what would happen without them.
    fn requirements(self) -> &'static [(&'static str, &'static str, &'static str)] {
        const EXPIRES: &str = "the broker could delete edges that no checkpoint holds yet";
        match self {
            Self::Estimates => &[],
            Self::State => {
                &[("cleanup.policy", "compact", "the broker would delete checkpoints as they age")]
            }
            Self::DeadLetters => {
                &[("cleanup.policy", "delete", "the broker would refuse records that have no key")]
            }
            Self::Repartition => &[
                ("cleanup.policy", "delete", "compaction would drop edges"),
                ("retention.ms", "-1", EXPIRES),
                ("retention.bytes", "-1", EXPIRES),
            ],
        }
    }

    /// What `run` does with such a topic.
    fn rights(self) -> &'static [Right] {
        match self {
            Self::Estimates | Self::DeadLetters => &[Right::Write, Right::DescribeConfigs],
            Self::State => &[Right::Read, Right::Write, Right::DescribeConfigs],
            Self::Repartition => &[Right::Read, Right::Write, Right::Delete, Right::DescribeConfigs],
        }
    }

    fn unmet(self, topic: &str, config: &BTreeMap<String, String>) -> Option<BadSettings> {
        let alter =
            format!("kafka-configs.sh --bootstrap-server HOST:PORT --alter --topic {topic} --add-config");
        if matches!(self, Self::State | Self::Repartition)
            && let Some(limit) = config.get("max.message.bytes").and_then(|text| text.parse::<usize>().ok())
            && limit < LEAST_MESSAGE_BYTES
        {
            return Some(BadSettings(format!(
                "the topic {topic} has max.message.bytes={limit} and needs at least {LEAST_MESSAGE_BYTES}\n\
                 remedy: {alter} max.message.bytes={USUAL_MESSAGE_BYTES}"
            )));
        }
        let (key, wanted, harm, found) = self.requirements().iter().find_map(|(key, wanted, harm)| {
            let found = config.get(*key)?;
            (found.trim() != *wanted).then_some((key, wanted, harm, found))
        })?;
        let all: Vec<_> =
            self.requirements().iter().map(|(key, value, _)| format!("{key}={value}")).collect();
        Some(BadSettings(format!(
            "the topic {topic} has {key}={found} and needs {wanted}, or {harm}\n\
             remedy: {alter} {}",
            all.join(",")
        )))
    }
}

impl OwnTopic {
    fn required(&self) -> Vec<(&'static str, String)> {
        self.purpose.requirements().iter().map(|(key, value, _)| (*key, (*value).to_owned())).collect()
    }
}

impl Cluster {
    /// Creates the service's missing topics, verifies them all, and waits until new ones can be used.
    pub(crate) fn ensure_topics(&self, settings: &Settings) -> anyhow::Result<()> {
        let mut missing = Vec::new();
        // Nothing is created until all that exists is known to be fit.
        for own in self.own_topics(settings)? {
            match self.inspect(&own.name)? {
                Some(found) if found.has_leaders => self.verify(&own, &found)?,
                _ => missing.push(own),
            }
        }
        for own in &missing {
            if self.inspect(&own.name)?.is_none() && self.create(own, false)? {
                tracing::info!(topic = own.name, partitions = own.partitions, "created a topic");
            }
        }
        // Another instance, or the operator, may have been first.
        missing.iter().try_for_each(|own| self.verify(own, &self.await_leaders(&own.name)?))
    }

    /// The topics that these settings call for. Fails if an input topic is missing or may not be read.
    pub(crate) fn own_topics(&self, settings: &Settings) -> anyhow::Result<Vec<OwnTopic>> {
        let (mut widest, mut largest) = (1, USUAL_MESSAGE_BYTES);
        for name in &settings.input.topics {
            let input = self.existing(name)?;
            input.rights.require(&[Right::Read], &format!("the topic {name}"))?;
            widest = widest.max(input.partitions);
            // Reading the input's settings is a right that graphtap can do without.
            if input.rights.require(&[Right::DescribeConfigs], name).is_ok() {
                largest = largest.max(self.max_message_bytes(name).unwrap_or(0));
            }
        }
        // Only closed segments are compacted or freed.
        let internal = vec![
            ("segment.bytes", (64 << 20).to_string()),
            ("segment.ms", "600000".into()),
            ("max.message.bytes", USUAL_MESSAGE_BYTES.to_string()),
        ];
        let roomy = (largest + DEAD_LETTER_HEADROOM).min(i32::MAX as usize).to_string();
        let own = |purpose, name, partitions, tuning| OwnTopic { purpose, name, partitions, tuning };
        let mut topics = vec![
            own(
                Purpose::Estimates,
                settings.estimates_topic(),
                widest,
                vec![("cleanup.policy", "delete".into())],
            ),
            own(Purpose::State, settings.state_topic(), widest, internal.clone()),
            own(Purpose::DeadLetters, settings.dead_letter_topic(), 1, vec![("max.message.bytes", roomy)]),
        ];
        if settings.input.repartitions() {
            topics.push(own(Purpose::Repartition, settings.repartition_topic(), widest, internal));
        }
        Ok(topics)
    }

    /// Fails if a topic that exists would lose data, or may not be used.
    pub(crate) fn verify(&self, own: &OwnTopic, found: &Topic) -> anyhow::Result<()> {
        found.rights.require(own.purpose.rights(), &format!("the topic {}", own.name))?;
        own.purpose.unmet(&own.name, &self.topic_config(&own.name)?).map_or(Ok(()), |unmet| Err(unmet.into()))
    }

    /// Returns whether this call made the topic or, in a rehearsal, would have.
    pub(crate) fn create(&self, own: &OwnTopic, rehearsal: bool) -> anyhow::Result<bool> {
        let attempt = |config: &[_]| {
            self.connection.ask(|request| request.create_topic(&own.name, own.partitions, config, rehearsal))
        };
        let outcome = match attempt(&[own.required(), own.tuning.clone()].concat()) {
            Err(Refusal { code: Code::PolicyViolation | Code::InvalidConfig, .. }) => {
                attempt(&own.required())
            }
            outcome => outcome,
        };
        self.created(&own.name, own.partitions, &own.required(), outcome)
    }

    /// Creates a topic with the broker's defaults, and waits until it can be used.
    pub(crate) fn create_plain(&self, name: &str, partitions: Option<i32>) -> anyhow::Result<Topic> {
        let partitions = partitions.unwrap_or(BROKERS_CHOICE);
        let outcome = self.connection.ask(|request| request.create_topic(name, partitions, &[], false));
        self.created(name, partitions, &[], outcome)?;
        self.await_leaders(name)
    }

    fn created(
        &self,
        name: &str,
        partitions: i32,
        config: &[(&str, String)],
        outcome: Result<(), Refusal>,
    ) -> anyhow::Result<bool> {
        let Err(refusal) = outcome else { return Ok(true) };
        let reason = match refusal.code {
            Code::TopicAlreadyExists => return Ok(false),
            Code::TopicAuthorizationFailed | Code::ClusterAuthorizationFailed => {
                "this principal lacks Create on it".into()
            }
            Code::PolicyViolation
            | Code::InvalidConfig
            | Code::InvalidTopic
            | Code::InvalidPartitions
            | Code::InvalidRequest
            | Code::UnsupportedFeature => refusal.reason,
            _ => return Err(self.explain(refusal, "Create", &format!("the topic {name}"))),
        };
        let count = (partitions != BROKERS_CHOICE).then(|| format!(" --partitions {partitions}"));
        let config = config.iter().map(|(key, value)| format!(" --config {key}={value}"));
        let flags: String = count.into_iter().chain(config).collect();
        bail!(BadSettings(format!(
            "the topic {name} is missing and can't be created: {reason}\n\
             remedy: kafka-topics.sh --bootstrap-server HOST:PORT --create --topic {name}{flags}"
        )))
    }

    /// Waits until the leaders answer and every broker that is up knows the topic, so that none will call it missing.
    pub(crate) fn await_leaders(&self, name: &str) -> anyhow::Result<Topic> {
        let started = Instant::now();
        let is_known_everywhere = || {
            let Some(metadata) = self.connection.metadata(Some(name), TIMEOUT / 5) else { return false };
            metadata.brokers().iter().all(|broker| {
                let answers =
                    self.connection.request(TIMEOUT / 5).of_broker(broker.id()).describe_topics(&[name]);
                !answers.is_ok_and(|answers| answers.iter().any(Result::is_err))
            })
        };
        while started.elapsed() < LEADER_WAIT {
            if let Some(topic) = self.inspect(name)?
                && topic.has_leaders
                && is_known_everywhere()
                && self.offsets(name, 0..topic.partitions, Mark::End).is_ok()
            {
                return Ok(topic);
            }
            thread::sleep(PAUSE);
        }
        bail!(
            "a partition of {name} has had no leader for {} s; check that all brokers are up",
            LEADER_WAIT.as_secs()
        )
    }
}
