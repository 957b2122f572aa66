//! Puts one graph together from its chunks: its last whole generation, and then each generation of changes.
//!
//! The newest generation that the progress record covers counts, with those that it builds on.

use std::collections::BTreeMap;

use super::{
    ChunkKey,
    chunks::{HAS_CHANGES, StoredChunks},
    envelope, graph,
};
use crate::{
    engine::{TopicPartition, stored_settings::StoredSettings},
    pipeline::count::{GraphKey, GraphState},
    printable::printable,
    stored::{self, Unreadable},
};

/// A record, and for a page its number and where its chunk begins.
pub(super) type Chunk = (Vec<u8>, Option<(u32, usize)>);

/// All that the state topic has of a graph.
pub(super) struct Generations<'a> {
    pub topic_partition: &'a TopicPartition,
    pub graph_key: GraphKey,
    /// By generation and number.
    pub chunks: BTreeMap<(u64, u32), Chunk>,
}

impl Generations<'_> {
    /// Takes out the newest generation up to `last`, with those that it builds on. `None` if the graph is gone.
    /// `note_progress` is called after each chunk.
    pub(super) fn take_graph(
        &mut self,
        last: u64,
        settings: &StoredSettings,
        note_progress: &dyn Fn(),
    ) -> Result<Option<(GraphState, StoredChunks)>, Unreadable> {
        let name = printable(&self.graph_key.graph).to_string();
        let in_graph = |problem| Unreadable(format!("graph {name}: {problem}"));
        let mut restored: Option<(GraphState, StoredChunks)> = None;
        for generation in self.chain(last)?.into_iter().rev() {
            let (bytes, chunks) = self.take_generation(generation, note_progress)?;
            restored = Some(match restored {
                None => (graph::decode(self.graph_key.clone(), settings, &bytes).map_err(in_graph)?, chunks),
                Some((graph, before)) => {
                    let mut changes = &bytes[..];
                    stored::decode_next::<u64>(&mut changes)?;
                    (graph::replay(graph, settings, changes).map_err(in_graph)?, before.followed_by(chunks))
                }
            });
        }
        Ok(restored)
    }

    /// The keys of the chunks that are left, in a safe order to delete them.
    pub(super) fn keys(&self) -> impl Iterator<Item = ChunkKey> {
        self.chunks.iter().map(|(&place, chunk)| self.key(place, chunk))
    }

    /// The generations that count, newest first.
    fn chain(&self, last: u64) -> Result<Vec<u64>, Unreadable> {
        let (mut chain, mut next) =
            (Vec::new(), self.chunks.range(..=(last, u32::MAX)).next_back().map(|it| it.0.0));
        while let Some(generation) = next {
            let first = self.chunks.get(&(generation, 0)).ok_or_else(|| self.missing(generation, 0))?;
            let Some((count, mut bytes)) = self.open((generation, 0), first)? else {
                // An empty record says that the graph is gone.
                return if chain.is_empty() { Ok(chain) } else { Err(self.missing(generation, 0)) };
            };
            chain.push(generation);
            next = (count & HAS_CHANGES != 0).then(|| stored::decode_next(&mut bytes)).transpose()?;
            if next >= Some(generation) {
                return Err(Unreadable(format!(
                    "graph {} has changes that follow themselves",
                    printable(&self.graph_key.graph)
                )));
            }
        }
        Ok(chain)
    }

    fn take_generation(
        &mut self,
        generation: u64,
        note_progress: &dyn Fn(),
    ) -> Result<(Vec<u8>, StoredChunks), Unreadable> {
        let size =
            self.chunks.range((generation, 0)..=(generation, u32::MAX)).map(|(_, it)| it.0.len()).sum();
        let (mut bytes, mut pages, mut seen, mut least) = (Vec::with_capacity(size), Vec::new(), 0, 1);
        while seen < least {
            let chunk =
                self.chunks.remove(&(generation, seen)).ok_or_else(|| self.missing(generation, seen))?;
            let (count, part) =
                self.open((generation, seen), &chunk)?.ok_or_else(|| self.missing(generation, seen))?;
            bytes.extend_from_slice(part);
            pages.extend(chunk.1.map(|(page, _)| page));
            (seen, least) = (seen + 1, count & !HAS_CHANGES);
            note_progress();
        }
        let chunks = StoredChunks::new(generation, seen, pages, bytes.len());
        Ok((bytes, chunks))
    }

    /// Its first four bytes and the rest, unless it is empty.
    fn open<'c>(&self, place: (u64, u32), chunk: &'c Chunk) -> Result<Option<(u32, &'c [u8])>, Unreadable> {
        let payload = match chunk {
            (record, Some((_, start))) => &record[*start..],
            (record, None) => {
                let key = self.key(place, chunk).key(self.topic_partition);
                envelope::open(&key, record).map_err(envelope::at(&key))?
            }
        };
        Ok(payload.split_first_chunk().map(|(count, part)| (u32::from_le_bytes(*count), part)))
    }

    fn key(&self, (generation, number): (u64, u32), (_, page): &Chunk) -> ChunkKey {
        let named = || ChunkKey::of_chunk(self.topic_partition, &self.graph_key, generation, number);
        page.map_or_else(named, |(page, _)| ChunkKey::Page(page))
    }

    fn missing(&self, generation: u64, number: u32) -> Unreadable {
        let graph = printable(&self.graph_key.graph);
        Unreadable(format!(
            "part of the checkpoint is missing: in graph {graph}, generation {generation}, chunk {number} is missing"
        ))
    }
}
