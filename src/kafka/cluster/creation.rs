//! Making a topic, as near to what is wanted as the cluster allows.

use std::{
    thread,
    time::{Duration, Instant},
};

use anyhow::bail;
use rdkafka::error::RDKafkaErrorCode as Code;

use super::{BROKERS_CHOICE, Cluster, OffsetSpec, OwnTopic, PAUSE, TIMEOUT, Topic, request::AdminError};
use crate::config::{BadSettings, Settings};

const LEADER_WAIT: Duration = Duration::from_secs(60);

/// What a creation came to, or in a dry run would have.
pub(crate) enum Creation {
    /// With so many replicas, unless that was left to the brokers.
    Made(Option<i32>),
    Existed,
}

impl Cluster {
    /// Creates the service's missing topics, verifies them all, and waits until new ones can be used.
    pub(crate) fn ensure_topics(&self, settings: &Settings) -> anyhow::Result<()> {
        let mut missing = Vec::new();
        let verify = |own: &OwnTopic, found: &Topic| {
            self.verify(own, found).map(|risks| risks.iter().for_each(|risk| tracing::warn!("{risk}")))
        };
        // Nothing is created until all that exists is known to be fit.
        for own in self.own_topics(settings)? {
            match self.inspect(&own.name)? {
                Some(found) if found.has_leaders => verify(&own, &found)?,
                _ => missing.push(own),
            }
        }
        for own in &missing {
            if self.inspect(&own.name)?.is_none()
                && let Creation::Made(replicas) = self.create(own, false)?
            {
                tracing::info!(topic = own.name, partitions = own.partitions, replicas, "created a topic");
            }
        }
        // Another instance, or the operator, may have been first.
        missing.iter().try_for_each(|own| verify(own, &self.await_leaders(&own.name)?))
    }

    /// Gives up the tuning before a replica, and replicas before the topic.
    pub(crate) fn create(&self, own: &OwnTopic, dry_run: bool) -> anyhow::Result<Creation> {
        let required = own.required();
        let attempt = |replicas, config: &[_]| {
            self.connection
                .ask(|request| request.create_topic(&own.name, own.partitions, replicas, config, dry_run))
        };
        let is_forbidden =
            |code| matches!(code, Code::PolicyViolation | Code::InvalidConfig | Code::InvalidRequest);
        let mut last = Ok(());
        for replicas in self.factors(own.replication) {
            last = match attempt(replicas, &[required.as_slice(), &own.tuning].concat()) {
                Err(refusal) if is_forbidden(refusal.code) => attempt(replicas, &required),
                outcome => outcome,
            };
            match &last {
                Ok(()) => return Ok(Creation::Made((replicas != BROKERS_CHOICE).then_some(replicas))),
                Err(refusal)
                    if is_forbidden(refusal.code) || refusal.code == Code::InvalidReplicationFactor => {}
                Err(_) => break,
            }
        }
        let config = required.iter().map(|(key, value)| format!(" --config {key}={value}"));
        let replicas = Some(own.replication.expected()).filter(|count| *count > 1);
        let flags: String =
            config.chain(replicas.map(|count| format!(" --replication-factor {count}"))).collect();
        self.exists(&own.name, own.partitions, &flags, last).map(|()| Creation::Existed)
    }

    /// Creates a topic with the broker's defaults, and waits until it can be used.
    pub(crate) fn create_plain(&self, name: &str, partitions: Option<i32>) -> anyhow::Result<Topic> {
        let partitions = partitions.unwrap_or(BROKERS_CHOICE);
        let outcome =
            self.connection.ask(|request| request.create_topic(name, partitions, BROKERS_CHOICE, &[], false));
        self.exists(name, partitions, "", outcome)?;
        self.await_leaders(name)
    }

    /// Fails unless the topic is there after `outcome`. `flags` are for the command that makes it by hand.
    fn exists(
        &self,
        name: &str,
        partitions: i32,
        flags: &str,
        outcome: Result<(), AdminError>,
    ) -> anyhow::Result<()> {
        let Err(refusal) = outcome else { return Ok(()) };
        let reason = match refusal.code {
            Code::TopicAlreadyExists => return Ok(()),
            Code::TopicAuthorizationFailed | Code::ClusterAuthorizationFailed => {
                "this principal lacks Create on it".into()
            }
            Code::PolicyViolation
            | Code::InvalidConfig
            | Code::InvalidTopic
            | Code::InvalidPartitions
            | Code::InvalidReplicationFactor
            | Code::InvalidRequest
            | Code::UnsupportedFeature => refusal.reason,
            _ => return Err(self.explain(refusal, "Create", &format!("the topic {name}"))),
        };
        let count = (partitions != BROKERS_CHOICE).then(|| format!(" --partitions {partitions}"));
        let count = count.unwrap_or_default();
        bail!(BadSettings(format!(
            "the topic {name} is missing and can't be created: {reason}\n\
             remedy: kafka-topics.sh --bootstrap-server HOST:PORT --create --topic {name}{count}{flags}"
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
                && self.offsets(name, 0..topic.partitions, OffsetSpec::End).is_ok()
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
