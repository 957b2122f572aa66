//! The keys of the state topic.
//!
//! A topic's name has no slash, and a graph's name comes last, so nothing needs escaping.
//!
//! - `TOPIC/PARTITION/progress` is the progress record.
//! - `TOPIC/PARTITION/graph/WINDOW/GENERATION/CHUNK/GRAPH` is a chunk in format 1. The window is a tumbling
//!   window's start in epoch milliseconds, or else `all`.
//! - `TOPIC/PARTITION/page/NUMBER` is a chunk in format 2.

use crate::{engine::TopicPartition, pipeline::count::GraphKey};

pub(in crate::engine) fn progress_key(topic_partition: &TopicPartition) -> Vec<u8> {
    format!("{}/{}/progress", topic_partition.topic, topic_partition.partition).into_bytes()
}

/// Where a chunk is.
#[derive(Clone, Debug)]
pub(in crate::engine) enum ChunkKey {
    /// In format 1, the whole key, which names the chunk.
    Named(Vec<u8>),
    /// In format 2, a number that any chunk may have next.
    Page(u32),
}

impl ChunkKey {
    pub(in crate::engine) fn of_chunk(
        topic_partition: &TopicPartition,
        graph_key: &GraphKey,
        generation: u64,
        chunk: u32,
    ) -> Self {
        let window = graph_key.window.map_or("all".to_owned(), |start| start.to_string());
        let key = format!(
            "{}/{}/graph/{window}/{generation}/{chunk}/{}",
            topic_partition.topic, topic_partition.partition, graph_key.graph
        );
        Self::Named(key.into_bytes())
    }

    pub(in crate::engine) fn key(&self, topic_partition: &TopicPartition) -> Vec<u8> {
        match self {
            Self::Named(key) => key.clone(),
            Self::Page(page) => {
                format!("{}/{}/page/{page}", topic_partition.topic, topic_partition.partition).into_bytes()
            }
        }
    }

    pub(in crate::engine) fn page(&self) -> Option<u32> {
        if let Self::Page(page) = self { Some(*page) } else { None }
    }
}

pub(in crate::engine) enum StateKey {
    Progress,
    Chunk { graph_key: GraphKey, generation: u64, chunk: u32 },
    Page(u32),
}

/// Splits off the partition that a key belongs to.
pub(in crate::engine) fn owner(key: &[u8]) -> Option<(&str, i32, &str)> {
    let mut parts = str::from_utf8(key).ok()?.splitn(3, '/');
    Some((parts.next()?, parts.next()?.parse().ok()?, parts.next()?))
}

/// Reads what follows the owner.
pub(in crate::engine) fn parse(rest: &str) -> Option<StateKey> {
    if rest == "progress" {
        return Some(StateKey::Progress);
    }
    if let Some(page) = rest.strip_prefix("page/") {
        return page.parse().ok().map(StateKey::Page);
    }
    let mut parts = rest.strip_prefix("graph/")?.splitn(4, '/');
    let window = match parts.next()? {
        "all" => None,
        start => Some(start.parse().ok()?),
    };
    let generation = parts.next()?.parse().ok().filter(|&generation| generation < u64::MAX / 2)?;
    let chunk = parts.next()?.parse().ok()?;
    Some(StateKey::Chunk { graph_key: GraphKey { window, graph: parts.next()?.into() }, generation, chunk })
}
