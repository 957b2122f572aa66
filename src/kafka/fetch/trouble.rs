//! An error that comes in place of a partition's records.

use anyhow::anyhow;
use rdkafka::error::RDKafkaErrorCode as Code;

use super::unpack;
use crate::{config::BadSettings, engine::Place, kafka::cluster::lacks};

pub(crate) struct Trouble {
    pub code: Code,
    pub reason: String,
}

impl Trouble {
    /// What to fail with, where the client would skip a batch's records, or try for ever.
    pub(crate) fn lasting_error(&self, place: &Place) -> Option<anyhow::Error> {
        use Code::*;
        let (reason, limit, property) = (&self.reason, unpack::limit(), unpack::LIMIT_PROPERTY);
        Some(match self.code {
            TopicAuthorizationFailed => lacks("Read", &format!("the topic {}", place.topic)).into(),
            BadCompression if unpack::was_too_large(reason) => BadSettings(format!(
                "{place} holds a batch that unpacks to more than {limit} bytes ({reason}). Nothing is lost: raise \
                 kafka.properties.{property}, allow for that much more memory, and start graphtap again"
            ))
            .into(),
            BadCompression => anyhow!(
                "{place} holds a batch that can't be read: {reason}. It is corrupt, unless it unpacks to more than \
                 kafka.properties.{property} allows"
            ),
            BadMessage | NotImplemented | InvalidMessage | CriticalSystemResource => {
                anyhow!("{place} holds a batch that can't be read: {reason}")
            }
            _ => return None,
        })
    }
}
