//! Finds one graph's checkpoint anywhere in the state topic, holding no other graph in memory.

use std::collections::BTreeMap;

use super::{
    FatalError, TopicPartition,
    state::{
        CheckpointLoader, RestoredState,
        keys::{self, StateKey},
        page,
    },
};
use crate::{
    graph::WindowSpan,
    sampler::{Sampler, Spec},
};

pub(crate) struct GraphFinder {
    graph: String,
    loaders: BTreeMap<TopicPartition, CheckpointLoader>,
}

/// The graph in one partition and window, as the last checkpoint has it.
pub(crate) struct CheckpointedGraph {
    pub topic_partition: TopicPartition,
    pub window: Option<WindowSpan>,
    /// The last offset that it reflects.
    pub offset: i64,
    pub samplers: Vec<(Spec, Sampler)>,
}

impl GraphFinder {
    /// `graph` is the name in the estimates.
    pub(crate) fn new(graph: &str) -> Self {
        Self { graph: graph.to_owned(), loaders: BTreeMap::new() }
    }

    pub(crate) fn add(&mut self, key: &[u8], value: Option<&[u8]>) {
        let Some((topic, partition, rest)) = keys::owner(key) else { return };
        let is_it = |graph: &str| graph == self.graph || Some(graph) == key_of(&self.graph, topic);
        let value = match keys::parse(rest) {
            Some(StateKey::Progress) => value,
            Some(StateKey::Chunk { graph_key, .. }) if is_it(&graph_key.graph) => value,
            // Another graph's chunk may replace one of this graph's.
            Some(StateKey::Page(_)) => value.filter(|record| {
                page::open(key, record).ok().is_none_or(|page| is_it(&page.graph_key.graph))
            }),
            _ => return,
        };
        let topic_partition = TopicPartition { topic: topic.to_owned(), partition };
        self.loaders.entry(topic_partition).or_insert_with_key(CheckpointLoader::new).add(key, value);
    }

    /// By partition, then by window.
    pub(crate) fn finish(self) -> Result<Vec<CheckpointedGraph>, FatalError> {
        let mut found = Vec::new();
        for (topic_partition, loader) in self.loaders {
            let unreadable = |problem| RestoredState::unreadable(&topic_partition, &problem);
            let Some(stored) = loader.load_partial(&|| ()).map_err(unreadable)? else { continue };
            let settings = stored.progress.checkpoint.settings;
            let name = if settings.omits_topic() {
                key_of(&self.graph, &topic_partition.topic)
            } else {
                Some(self.graph.as_str())
            };
            for (state, _) in stored.graphs.into_iter().filter(|(state, _)| Some(&*state.key.graph) == name) {
                let window =
                    settings.window.zip(state.key.window).map(|(windowing, start)| windowing.span(start));
                let samplers = settings.samplers.iter().zip(state.samplers);
                found.push(CheckpointedGraph {
                    topic_partition: topic_partition.clone(),
                    window,
                    offset: state.counters.offset,
                    samplers: samplers
                        .filter_map(|(spec, entry)| Some((spec.clone(), entry?.sampler)))
                        .collect(),
                });
            }
        }
        found.retain(|it| !it.samplers.is_empty());
        Ok(found)
    }
}

fn key_of<'a>(graph: &'a str, topic: &str) -> Option<&'a str> {
    graph.strip_prefix(topic)?.strip_prefix('/')
}
