//! graphtap's own topics, and what each must be like.

use std::collections::BTreeMap;

use super::{AclOperation, Cluster, Topic, USUAL_MESSAGE_BYTES, replication::Replication};
use crate::{
    config::{BadSettings, Settings},
    output::OutputKind,
};

/// Room for the headers that a dead letter gains.
const DEAD_LETTER_HEADROOM: usize = 64 << 10;
/// Room for a chunk of a checkpoint, or a record of repartitioned edges.
const LEAST_MESSAGE_BYTES: usize = 600_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    Estimates,
    Nodes,
    Alerts,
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
    pub(super) tuning: Vec<(&'static str, String)>,
    pub(super) replication: Replication,
    shares_key: Option<SharedKey>,
}

/// What the estimates under one key differ in. The key is only the graph's name, so compaction keeps just one.
#[derive(Clone, Copy, Debug)]
enum SharedKey {
    Windows,
    Samplers,
}

impl Purpose {
    /// The settings that a topic must have, and what would happen without them.
    fn requirements(self) -> &'static [(&'static str, &'static str, &'static str)] {
        const EXPIRES: &str = "the broker could delete edges that no checkpoint holds yet";
        match self {
            Self::Estimates => &[],
            Self::Nodes => {
                &[("cleanup.policy", "compact", "the broker would delete the nodes that don't change")]
            }
            Self::Alerts => &[("cleanup.policy", "delete", "each of a graph's alerts would erase the last")],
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
    fn rights(self) -> &'static [AclOperation] {
        match self {
            Self::Estimates | Self::Nodes | Self::Alerts | Self::DeadLetters => {
                &[AclOperation::Write, AclOperation::DescribeConfigs]
            }
            Self::State => &[AclOperation::Read, AclOperation::Write, AclOperation::DescribeConfigs],
            Self::Repartition => &[
                AclOperation::Read,
                AclOperation::Write,
                AclOperation::Delete,
                AclOperation::DescribeConfigs,
            ],
        }
    }

    fn unmet(self, topic: &str, config: &BTreeMap<String, String>) -> Option<BadSettings> {
        let alter = alter(topic);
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
    pub(super) fn required(&self) -> Vec<(&'static str, String)> {
        self.purpose.requirements().iter().map(|(key, value, _)| (*key, (*value).to_owned())).collect()
    }

    /// A warning, if the topic would be created with too few replicas.
    pub(crate) fn shortfall(&self, replicas: i32) -> Option<String> {
        self.replication.shortfall(&self.name, "would have", replicas)
    }

    /// A window's final estimate is published once, so losing it is an error. A sampler publishes again.
    fn compaction_risk(&self, config: &BTreeMap<String, String>) -> Result<Option<String>, BadSettings> {
        let policy = config.get("cleanup.policy").filter(|policy| policy.contains("compact"));
        let Some((policy, shared)) = policy.zip(self.shares_key) else { return Ok(None) };
        let say = |harm: &str| {
            format!(
                "the topic {} has cleanup.policy={policy}, and an estimate's key is only its graph's name, so {harm}\n\
                 remedy: {} cleanup.policy=delete",
                self.name,
                alter(&self.name)
            )
        };
        match shared {
            SharedKey::Windows => {
                Err(BadSettings(say("each window's estimates would erase those of the last")))
            }
            SharedKey::Samplers => {
                Ok(Some(say("compaction keeps only one sampler's estimate of each graph")))
            }
        }
    }
}

impl Cluster {
    /// The topics that these settings call for. Fails if an input topic is missing or may not be read.
    pub(crate) fn own_topics(&self, settings: &Settings) -> anyhow::Result<Vec<OwnTopic>> {
        let (mut widest, mut largest) = (1, USUAL_MESSAGE_BYTES);
        for name in &settings.input.topics {
            let input = self.existing(name)?;
            input.rights.require(&[AclOperation::Read], &format!("the topic {name}"))?;
            widest = widest.max(input.partitions);
            // Reading the input's settings is a right that graphtap can do without.
            if input.rights.require(&[AclOperation::DescribeConfigs], name).is_ok() {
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
        let replication = self.replication(settings);
        let own = |purpose, name, partitions, tuning| OwnTopic {
            purpose,
            name,
            partitions,
            tuning,
            replication,
            shares_key: None,
        };
        let shares_key = match settings.window {
            Some(_) => Some(SharedKey::Windows),
            None => (settings.samplers.len() > 1).then_some(SharedKey::Samplers),
        };
        let uncompacted = vec![("cleanup.policy", "delete".into())];
        let mut topics = vec![
            OwnTopic {
                shares_key,
                ..own(Purpose::Estimates, settings.estimates_topic(), widest, uncompacted)
            },
            own(Purpose::State, settings.state_topic(), widest, internal.clone()),
            own(Purpose::DeadLetters, settings.dead_letter_topic(), 1, vec![("max.message.bytes", roomy)]),
        ];
        for (purpose, kind) in [(Purpose::Nodes, OutputKind::Node), (Purpose::Alerts, OutputKind::Alert)] {
            topics.extend(settings.output_topic(kind).map(|name| own(purpose, name, widest, Vec::new())));
        }
        if settings.input.repartitions() {
            topics.push(own(Purpose::Repartition, settings.repartition_topic(), widest, internal));
        }
        Ok(topics)
    }

    /// Fails if a topic that exists would lose data, or may not be used. Returns warnings of lesser risks.
    pub(crate) fn verify(&self, own: &OwnTopic, found: &Topic) -> anyhow::Result<Vec<String>> {
        found.rights.require(own.purpose.rights(), &format!("the topic {}", own.name))?;
        let config = self.topic_config(&own.name)?;
        if let Some(unmet) = own.purpose.unmet(&own.name, &config) {
            return Err(unmet.into());
        }
        let thin = own.replication.shortfall(&own.name, "has", found.replicas);
        Ok(own.compaction_risk(&config)?.into_iter().chain(thin).collect())
    }
}

fn alter(topic: &str) -> String {
    format!("kafka-configs.sh --bootstrap-server HOST:PORT --alter --topic {topic} --add-config")
}
