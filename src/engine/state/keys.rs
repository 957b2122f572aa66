//! The keys of the state topic.
//!
//! A topic's name has no slash, and a graph's name comes last, so nothing needs escaping.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::engine::TopicPartition;

/// One graph in one window.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct GraphKey {
    pub window: Option<i64>,
    pub graph: Box<str>,
}

impl GraphKey {
    /// The same on every machine.
    pub(crate) fn fingerprint(&self, generation: u64) -> u64 {
        let seed = generation.rotate_left(48) ^ self.window.unwrap_or(i64::MIN) as u64;
        xxh3_64_with_seed(self.graph.as_bytes(), seed)
    }
}

pub(crate) fn progress_key(topic_partition: &TopicPartition) -> Vec<u8> {
    format!("{}/{}/progress", topic_partition.topic, topic_partition.partition).into_bytes()
}

/// Where a chunk is.
#[derive(Clone, Debug)]
pub(crate) enum ChunkKey {
    /// In format 1, the whole key, which names the chunk.
    Named(Vec<u8>),
    /// In format 2, a number that any chunk may have next.
    Page(u32),
}

impl ChunkKey {
    pub(crate) fn of_chunk(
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

    pub(crate) fn key(&self, topic_partition: &TopicPartition) -> Vec<u8> {
        match self {
            Self::Named(key) => key.clone(),
            Self::Page(page) => {
                format!("{}/{}/page/{page}", topic_partition.topic, topic_partition.partition).into_bytes()
            }
        }
    }

    pub(crate) fn page(&self) -> Option<u32> {
        if let Self::Page(page) = self { Some(*page) } else { None }
    }
}

pub(crate) enum StateKey {
    Progress,
    Chunk { graph_key: GraphKey, generation: u64, chunk: u32 },
    Page(u32),
}

/// Splits off the partition that a key belongs to.
pub(crate) fn owner(key: &[u8]) -> Option<(&str, i32, &str)> {
    let mut parts = str::from_utf8(key).ok()?.splitn(3, '/');
    Some((parts.next()?, parts.next()?.parse().ok()?, parts.next()?))
}

/// Reads what follows the owner.
pub(crate) fn parse(rest: &str) -> Option<StateKey> {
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
