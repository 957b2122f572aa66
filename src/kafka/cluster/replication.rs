//! How many replicas graphtap's own topics should have.

use super::{BROKERS_CHOICE, Cluster};
use crate::config::Settings;

/// Kafka's advice: a topic then outlives one broker's disk while another is down.
const USUAL_REPLICAS: i32 = 3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Replication {
    /// `kafka.replication_factor`
    setting: Option<i32>,
    /// Those that are up.
    brokers: i32,
}

impl Replication {
    /// Fewer than this are worth a warning.
    pub(super) fn expected(self) -> i32 {
        if self.brokers == 1 { 1 } else { self.setting.unwrap_or(USUAL_REPLICAS.min(self.brokers)) }
    }

    /// A warning, if `replicas` are too few. `has` is the verb, for a topic that may not exist yet.
    pub(super) fn shortfall(self, topic: &str, has: &str, replicas: i32) -> Option<String> {
        let (expected, noun) = (self.expected(), if replicas == 1 { "replica" } else { "replicas" });
        (replicas < expected).then(|| {
            format!(
                "the topic {topic} {has} {replicas} {noun}, and should have {expected} to outlast the loss of brokers\n\
                 remedy: add replicas with kafka-reassign-partitions.sh, or accept this with \
                 kafka.replication_factor = {replicas}"
            )
        })
    }
}

impl Cluster {
    pub(super) fn replication(&self, settings: &Settings) -> Replication {
        Replication {
            setting: settings.kafka.replication_factor,
            brokers: self.connection.broker_count() as i32,
        }
    }

    /// The replication factors to ask for, until the cluster takes one.
    pub(super) fn factors(&self, replication: Replication) -> impl Iterator<Item = i32> + use<> {
        let best =
            replication.setting.unwrap_or_else(|| USUAL_REPLICAS.max(self.default_factor().unwrap_or(0)));
        // The best is tried however few brokers are up, since one that is down can still be given a replica.
        [best].into_iter().chain((1..best.min(replication.brokers + 1)).rev()).chain([BROKERS_CHOICE])
    }

    /// It takes DescribeConfigs on the cluster, which graphtap can do without.
    fn default_factor(&self) -> Option<i32> {
        let config = self.connection.ask_any(|request| request.broker_config()).ok()?;
        config.get("default.replication.factor")?.parse().ok()
    }
}
