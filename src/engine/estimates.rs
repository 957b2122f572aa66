//! The estimate records of one commit.
//!
//! A commit must publish every graph that has changed, however many. Their records are much alike, so all
//! but the last few wait compressed.

use std::{collections::VecDeque, fmt, mem};

use crate::{limits::ESTIMATE_BLOCK_BYTES, stored};

/// What a record costs on the wire besides its key and value, or a little more.
const OVERHEAD: usize = 100;

/// Compressed records, and their length before that.
type Block = (Box<[u8]>, usize);

/// A record that takes long to make, and its place among the blocks.
struct Later {
    place: usize,
    key: String,
    value: Box<dyn FnOnce() -> Vec<u8> + Send>,
}

impl fmt::Debug for Later {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_tuple("Later").field(&self.key).finish()
    }
}

#[derive(Debug, Default)]
pub(crate) struct EstimateBuffer {
    blocks: VecDeque<Block>,
    later: Vec<Later>,
    /// Keys and values, each behind its length.
    recent: Vec<u8>,
    count: u64,
    bytes: usize,
}

impl EstimateBuffer {
    pub(super) fn push(&mut self, key: &str, value: &[u8]) {
        self.push_bytes(key.as_bytes(), value);
    }

    /// Keeps a place for a record that [`finish`](Self::finish) makes.
    pub(super) fn push_later(&mut self, key: &str, value: impl FnOnce() -> Vec<u8> + Send + 'static) {
        self.blocks.push_back(pack(&mem::take(&mut self.recent)));
        self.later.push(Later { place: self.blocks.len(), key: key.to_owned(), value: Box::new(value) });
        self.count += 1;
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.later.is_empty()
    }

    /// Makes the records that were left for later. Call it before any is read.
    pub(crate) fn finish(&mut self) {
        while let Some(Later { place, key, value }) = self.later.pop() {
            let value = value();
            self.bytes += key.len() + value.len() + OVERHEAD;
            let mut record = Vec::new();
            append(&mut record, key.as_bytes(), &value);
            self.blocks.insert(place, pack(&record));
        }
    }

    fn push_bytes(&mut self, key: &[u8], value: &[u8]) {
        append(&mut self.recent, key, value);
        self.count += 1;
        self.bytes += key.len() + value.len() + OVERHEAD;
        if self.recent.len() >= ESTIMATE_BLOCK_BYTES {
            self.blocks.push_back(pack(&self.recent));
            self.recent.clear();
        }
    }

    /// Takes out the first records, for as long as `wants_more` says so of those taken.
    pub(super) fn take_front(&mut self, wants_more: impl Fn(&Self) -> bool) -> Self {
        self.finish();
        let mut front = Self::default();
        while self.count > 0 && wants_more(&front) {
            let block = self.blocks.pop_front();
            let records = block.as_ref().map_or_else(|| mem::take(&mut self.recent), unpack);
            let mut rest = &records[..];
            while wants_more(&front)
                && let Ok((key, value)) = stored::decode_next::<(&[u8], &[u8])>(&mut rest)
            {
                front.push_bytes(key, value);
                self.count -= 1;
                self.bytes -= key.len() + value.len() + OVERHEAD;
            }
            match block {
                Some(_) if rest.is_empty() => {}
                Some(_) => self.blocks.push_front(pack(rest)),
                None => self.recent = rest.to_vec(),
            }
        }
        front
    }

    /// Hands over each record's key and value, in order.
    pub(crate) fn try_for_each<E>(
        &self,
        mut take: impl FnMut(&[u8], &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        debug_assert!(self.is_finished());
        let mut read = |mut rest: &[u8]| {
            while let Ok((key, value)) = stored::decode_next(&mut rest) {
                take(key, value)?;
            }
            Ok(())
        };
        self.blocks.iter().try_for_each(|block| read(&unpack(block)))?;
        read(&self.recent)
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    /// Their size on the wire.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}

fn append(records: &mut Vec<u8>, key: &[u8], value: &[u8]) {
    for part in [key, value] {
        stored::encode_into(&part.len(), records);
        records.extend_from_slice(part);
    }
}

fn pack(records: &[u8]) -> Block {
    (zstd::bulk::compress(records, -1).expect("any bytes can be compressed").as_slice().into(), records.len())
}

fn unpack((packed, len): &Block) -> Vec<u8> {
    zstd::bulk::decompress(packed, *len).expect("`pack` made the block")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn very_many_records_take_little_memory_and_come_back_in_order() {
        let record = |index: u64| (format!("g{index}"), format!("{index:x>700}"));
        let mut estimates = EstimateBuffer::default();
        (0..10_000).map(record).for_each(|(key, value)| estimates.push(&key, value.as_bytes()));
        let held: usize = estimates.blocks.iter().map(|(block, _)| block.len()).sum();
        assert!(held + estimates.recent.len() < estimates.bytes() / 10);

        let mut found = Vec::new();
        let parts = [1, 5000, 4998].map(|count| estimates.take_front(|front| front.count() < count));
        let read = parts.iter().chain([&estimates]).try_for_each(|part| {
            part.try_for_each(|key, value| {
                found.push((String::from_utf8(key.into())?, String::from_utf8(value.into())?));
                anyhow::Ok(())
            })
        });
        assert_eq!((estimates.count(), estimates.bytes()), (1, 5 + 700 + OVERHEAD));
        assert!(read.is_ok() && found.into_iter().eq((0..10_000).map(record)));
    }
}
