//! The topics as they were at the start, and the check that they still are.

use std::{collections::BTreeMap, sync::Mutex, thread, time::Duration};

use anyhow::anyhow;

use super::error::TaskError;
use crate::{
    config::Settings,
    engine::{
        Assignment, Compaction, FatalError, START_OVER, TaskKind, TopicMetadata, TopicPartition,
        added_partitions, own_topic_grew,
    },
    kafka::cluster::{Cluster, Topic},
    lock::lock,
    output::OutputKind,
};

pub(super) struct Topology {
    /// `None` on the embedded cluster, which has no admin calls.
    pub cluster: Option<Cluster>,
    inputs: Vec<String>,
    pub state: String,
    pub repartition: Option<String>,
    /// By kind, those that are published.
    pub outputs: [Option<String>; OutputKind::ALL.len()],
    pub dead_letters: String,
    shapes: Mutex<BTreeMap<String, TopicShape>>,
}

#[derive(Clone, Copy, Default)]
struct TopicShape {
    id: u128,
    partitions: i32,
}

impl TopicShape {
    fn of(topic: &Topic) -> Self {
        Self { id: topic.id, partitions: topic.partitions }
    }
}

impl Topology {
    pub(super) fn discover(settings: &Settings, cluster: Cluster) -> anyhow::Result<Self> {
        Self::new(settings, Some(cluster.clone()))
            .with_shapes(|name| Ok(TopicShape::of(&cluster.existing(name)?)))
    }

    /// Before `run` has made its topics. One that is missing has no partitions.
    pub(super) fn so_far(settings: &Settings, cluster: &Cluster) -> anyhow::Result<Self> {
        let shape = |name: &str| Ok(cluster.inspect(name)?.as_ref().map(TopicShape::of).unwrap_or_default());
        Self::new(settings, Some(cluster.clone())).with_shapes(shape)
    }

    /// For a cluster whose topics have one partition each.
    pub(super) fn embedded(settings: &Settings) -> Self {
        let topology = Self::new(settings, None);
        let shape = TopicShape { id: 0, partitions: 1 };
        lock(&topology.shapes).extend(topology.names().into_iter().map(|name| (name.to_owned(), shape)));
        topology
    }

    fn with_shapes(self, shape: impl Fn(&str) -> anyhow::Result<TopicShape>) -> anyhow::Result<Self> {
        let shapes = self.names().into_iter().map(|name| Ok((name.to_owned(), shape(name)?)));
        Ok(Self { shapes: Mutex::new(shapes.collect::<anyhow::Result<_>>()?), ..self })
    }

    fn new(settings: &Settings, cluster: Option<Cluster>) -> Self {
        Self {
            cluster,
            inputs: settings.input.topics.clone(),
            state: settings.state_topic(),
            repartition: settings.input.repartitions().then(|| settings.repartition_topic()),
            outputs: OutputKind::ALL.map(|kind| settings.output_topic(kind)),
            dead_letters: settings.dead_letter_topic(),
            shapes: Mutex::default(),
        }
    }

    /// The topics that the group reads.
    pub(super) fn consumed(&self) -> Vec<&str> {
        self.inputs.iter().chain(&self.repartition).map(String::as_str).collect()
    }

    /// The topics that transactions write to.
    pub(super) fn written(&self) -> Vec<&str> {
        [&self.state, &self.dead_letters]
            .into_iter()
            .chain(self.outputs.iter().flatten())
            .chain(&self.repartition)
            .map(String::as_str)
            .collect()
    }

    fn names(&self) -> Vec<&str> {
        self.inputs.iter().map(String::as_str).chain(self.written()).collect()
    }

    pub(super) fn partitions(&self, topic: &str) -> i32 {
        self.shape(topic).partitions
    }

    fn shape(&self, topic: &str) -> TopicShape {
        lock(&self.shapes).get(topic).copied().unwrap_or_default()
    }

    pub(super) fn topic_partitions<'a>(
        &self,
        topic: &'a str,
    ) -> impl Iterator<Item = TopicPartition> + use<'a> {
        (0..self.partitions(topic)).map(|partition| TopicPartition { topic: topic.to_owned(), partition })
    }

    pub(super) fn input_partitions(&self) -> Vec<TopicPartition> {
        self.inputs.iter().flat_map(|topic| self.topic_partitions(topic)).collect()
    }

    pub(super) fn assignment(&self, topic_partition: &TopicPartition) -> Assignment {
        let kind = match &self.repartition {
            None => TaskKind::Count,
            Some(topic) if *topic == topic_partition.topic => TaskKind::Aggregate,
            Some(_) => TaskKind::Route,
        };
        let TopicShape { id, partitions } = self.shape(&topic_partition.topic);
        let topics = TopicMetadata {
            topic_id: if id == 0 { String::new() } else { format!("{id:032x}") },
            partitions,
            state_partitions: self.partitions(&self.state).max(1),
            repartitions: self.repartition.as_ref().map_or(0, |topic| self.partitions(topic)),
        };
        Assignment { topic_partition: topic_partition.clone(), kind, topics }
    }

    /// How a topic is compacted, as far as that can lose deletions.
    pub(super) fn compaction(&self, settings: &Settings, topic: &str) -> anyhow::Result<Compaction> {
        let matters =
            !settings.input.fields.deletions.is_ignored() && self.inputs.iter().any(|it| it == topic);
        self.cluster.as_ref().filter(|_| matters).map_or(Ok(Compaction::Off), |it| it.compaction(topic))
    }

    /// Clients carry on into a topic that has been replaced, or has grown, so this runs before every commit.
    pub(super) fn verify(&self) -> Result<(), TaskError> {
        let Some(cluster) = &self.cluster else { return Ok(()) };
        let names = self.names();
        let mut found = cluster.describe(&names)?;
        // A broker that has just started may not know every topic yet.
        for _ in 0..10 {
            if found.iter().any(Option::is_none) {
                thread::sleep(Duration::from_millis(300));
                found = cluster.describe(&names)?;
            }
        }
        for (name, topic) in names.into_iter().zip(found) {
            let known = self.shape(name);
            let Some(topic) = topic.filter(|topic| topic.id == known.id) else {
                let problem = format!("topic {name} has been deleted or replaced");
                // Only the nodes that change would come back to their topic.
                let is_spare = [OutputKind::Estimate, OutputKind::Alert]
                    .iter()
                    .any(|&kind| self.outputs[kind as usize].as_deref() == Some(name));
                return Err(if is_spare || name == self.dead_letters {
                    TaskError::Fatal(anyhow!("{problem}; start graphtap again to go on with a new one"))
                } else {
                    FatalError(format!("{problem}; {START_OVER}")).into()
                });
            };
            if topic.partitions > known.partitions {
                self.allow_growth(name, known.partitions, topic.partitions)?;
                lock(&self.shapes)
                    .insert(name.to_owned(), TopicShape { partitions: topic.partitions, ..known });
            }
        }
        Ok(())
    }

    fn allow_growth(&self, name: &str, before: i32, now: i32) -> Result<(), FatalError> {
        if Some(name) == self.repartition.as_deref() {
            Err(own_topic_grew("repartition", before, now))
        } else if name == self.state
            && self.consumed().into_iter().any(|topic| self.partitions(topic) > before)
        {
            Err(own_topic_grew("state", before, now))
        } else if self.repartition.is_none() && self.inputs.iter().any(|input| input == name) {
            Err(added_partitions(name, before, now))
        } else {
            Ok(())
        }
    }
}
