//! Cuts what is stored of a graph into chunks, and knows where they are.
//!
//! Each chunk begins with four bytes: how many chunks its generation has at least, which the last one has right, and a
//! flag if that generation holds only changes. Its bytes then begin with the number of the generation before.

use std::io::{self, Write};

use super::ChunkKey;
use crate::{engine::TopicPartition, limits::CHUNK_BYTES, pipeline::count::GraphKey};

pub(super) const HAS_CHANGES: u32 = 1 << 31;

/// A generation of changes counts for at least this part of the whole graph, which bounds how many there are.
const LEAST_CHANGES: usize = 1024;

/// Where a graph's chunks are: those of its last whole generation, and of the changes since.
#[derive(Clone, Debug)]
pub(in crate::engine) struct StoredChunks {
    /// The last.
    pub generation: u64,
    pub chunks: u32,
    /// Empty in format 1.
    pub pages: Vec<u32>,
    pub bytes: usize,
    /// Of the whole generation, and what the changes count for.
    whole_bytes: usize,
    pub change_bytes: usize,
}

impl StoredChunks {
    /// Of one generation.
    pub(super) fn new(generation: u64, chunks: u32, pages: Vec<u32>, bytes: usize) -> Self {
        Self { generation, chunks, pages, bytes, whole_bytes: bytes, change_bytes: 0 }
    }

    pub(super) fn followed_by(mut self, changes: Self) -> Self {
        self.pages.extend(changes.pages);
        Self {
            generation: changes.generation,
            chunks: self.chunks + changes.chunks,
            bytes: self.bytes + changes.bytes,
            change_bytes: self.change_bytes + changes.bytes.max(self.whole_bytes / LEAST_CHANGES),
            ..self
        }
    }

    pub(super) fn chunk_key(
        &self,
        topic_partition: &TopicPartition,
        graph_key: &GraphKey,
        chunk: u32,
    ) -> ChunkKey {
        let named = || ChunkKey::of_chunk(topic_partition, graph_key, self.generation, chunk);
        self.pages.get(chunk as usize).map_or_else(named, |&page| ChunkKey::Page(page))
    }
}

/// Hands `take` each chunk's number, the least number of chunks, and its bytes.
pub(super) struct Chunker<F> {
    take: F,
    chunk: Vec<u8>,
    taken: u32,
}

impl<F: FnMut(u32, u32, &[u8]) -> io::Result<()>> Chunker<F> {
    pub(super) fn new(take: F) -> Self {
        Self { take, chunk: Vec::new(), taken: 0 }
    }

    /// Hands over the last chunk. Returns how many there were, and their bytes.
    pub(super) fn finish(mut self) -> io::Result<(u32, usize)> {
        (self.take)(self.taken, self.taken + 1, &self.chunk)?;
        Ok((self.taken + 1, self.taken as usize * CHUNK_BYTES + self.chunk.len()))
    }
}

impl<F: FnMut(u32, u32, &[u8]) -> io::Result<()>> Write for Chunker<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.chunk.len() == CHUNK_BYTES && !bytes.is_empty() {
            (self.take)(self.taken, self.taken + 2, &self.chunk)?;
            self.chunk.clear();
            self.taken += 1;
        }
        let len = bytes.len().min(CHUNK_BYTES - self.chunk.len());
        self.chunk.extend_from_slice(&bytes[..len]);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
