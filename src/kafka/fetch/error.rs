//! An error that comes in place of a partition's records.

use anyhow::anyhow;
use rdkafka::error::RDKafkaErrorCode as Code;

use super::unpack;
use crate::{config::BadSettings, engine::TopicPartition, kafka::cluster::missing_acl};

pub(crate) struct FetchError {
    pub code: Code,
    pub reason: String,
}

impl FetchError {
    /// What to fail with, where the client would skip a batch's records, or try for ever.
    pub(crate) fn fatal_error(&self, topic_partition: &TopicPartition) -> Option<anyhow::Error> {
        use Code::*;
        let (reason, limit, property) = (&self.reason, unpack::limit(), unpack::LIMIT_PROPERTY);
        Some(match self.code {
            TopicAuthorizationFailed => missing_acl("Read", &format!("the topic {}", topic_partition.topic)).into(),
            BadCompression if unpack::was_too_large(reason) => BadSettings(format!(
                "{topic_partition} holds a batch that unpacks to more than {limit} bytes ({reason}). Nothing is lost: raise \
                 kafka.properties.{property}, allow for that much more memory, and start graphtap again"
            ))
            .into(),
            BadCompression => anyhow!(
                "{topic_partition} holds a batch that can't be read: {reason}. It is corrupt, unless it unpacks to more than \
                 kafka.properties.{property} allows"
            ),
            BadMessage | NotImplemented | InvalidMessage | CriticalSystemResource => {
                anyhow!("{topic_partition} holds a batch that can't be read: {reason}")
            }
            _ => return None,
        })
    }
}
