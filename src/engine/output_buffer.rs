//! The estimates, node records and alerts of one commit.
//!
//! A commit must publish every graph that has changed, however many. Their records are much alike, so all
//! but the last few wait compressed.

use std::{collections::VecDeque, fmt, mem};

use crate::{limits::ESTIMATE_BLOCK_BYTES, output::OutputKind, stored};

/// What a record costs on the wire besides its key and value, or a little more.
const OVERHEAD: usize = 100;

/// Compressed records, and their length before that.
type Block = (Box<[u8]>, usize);

/// Its kind, its key and its value. A tombstone has none.
type Record<'a> = (OutputKind, &'a str, Option<&'a [u8]>);

/// An estimate that takes long to make, and its place among the blocks.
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
pub(crate) struct OutputBuffer {
    blocks: VecDeque<Block>,
    later: Vec<Later>,
    /// The last records, encoded.
    recent: Vec<u8>,
    /// By kind.
    counts: [u64; OutputKind::ALL.len()],
    bytes: usize,
}

impl OutputBuffer {
    /// Keeps a place for a record that [`finish`](Self::finish) makes.
    pub(super) fn push_later(&mut self, key: &str, value: impl FnOnce() -> Vec<u8> + Send + 'static) {
        self.blocks.push_back(pack(&mem::take(&mut self.recent)));
        self.later.push(Later { place: self.blocks.len(), key: key.to_owned(), value: Box::new(value) });
        self.counts[OutputKind::Estimate as usize] += 1;
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.later.is_empty()
    }

    /// Makes the records that were left for later. Call it before any is read.
    pub(crate) fn finish(&mut self) {
        while let Some(Later { place, key, value }) = self.later.pop() {
            let value = value();
            let (record, mut encoded) = ((OutputKind::Estimate, key.as_str(), Some(&value[..])), Vec::new());
            self.bytes += size(record);
            append(&mut encoded, record);
            self.blocks.insert(place, pack(&encoded));
        }
    }

    pub(super) fn push(&mut self, record: Record) {
        append(&mut self.recent, record);
        self.counts[record.0 as usize] += 1;
        self.bytes += size(record);
        if self.recent.len() >= ESTIMATE_BLOCK_BYTES {
            self.blocks.push_back(pack(&self.recent));
            self.recent.clear();
        }
    }

    /// Takes out the first records, for as long as `wants_more` says so of those taken.
    pub(super) fn take_front(&mut self, wants_more: impl Fn(&Self) -> bool) -> Self {
        self.finish();
        let mut front = Self::default();
        while self.count() > 0 && wants_more(&front) {
            let block = self.blocks.pop_front();
            let records = block.as_ref().map_or_else(|| mem::take(&mut self.recent), unpack);
            let mut rest = &records[..];
            while wants_more(&front)
                && let Some(record) = next(&mut rest)
            {
                front.push(record);
                self.counts[record.0 as usize] -= 1;
                self.bytes -= size(record);
            }
            match block {
                Some(_) if rest.is_empty() => {}
                Some(_) => self.blocks.push_front(pack(rest)),
                None => self.recent = rest.to_vec(),
            }
        }
        front
    }

    /// Hands over each record, in order.
    pub(crate) fn try_for_each<E>(&self, mut take: impl FnMut(Record) -> Result<(), E>) -> Result<(), E> {
        debug_assert!(self.is_finished());
        let mut read = |mut rest: &[u8]| {
            while let Some(record) = next(&mut rest) {
                take(record)?;
            }
            Ok(())
        };
        self.blocks.iter().try_for_each(|block| read(&unpack(block)))?;
        read(&self.recent)
    }

    pub(super) fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    pub(crate) fn count_of(&self, kind: OutputKind) -> u64 {
        self.counts[kind as usize]
    }

    /// Their size on the wire.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }
}

fn size((_, key, value): Record) -> usize {
    key.len() + value.map_or(0, <[u8]>::len) + OVERHEAD
}

fn append(records: &mut Vec<u8>, (kind, key, value): Record) {
    stored::encode_into(&(kind as usize, key, value.map(<[u8]>::len)), records);
    records.extend_from_slice(value.unwrap_or_default());
}

fn next<'a>(records: &mut &'a [u8]) -> Option<Record<'a>> {
    let (kind, key, value): (usize, _, _) = stored::decode_next(records).ok()?;
    Some((OutputKind::ALL[kind], key, value))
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
        let mut estimates = OutputBuffer::default();
        (0..10_000)
            .map(record)
            .for_each(|(key, value)| estimates.push((OutputKind::Estimate, &key, Some(value.as_bytes()))));
        let held: usize = estimates.blocks.iter().map(|(block, _)| block.len()).sum();
        assert!(held + estimates.recent.len() < estimates.bytes() / 10);

        let mut found = Vec::new();
        let parts = [1, 5000, 4998].map(|count| estimates.take_front(|front| front.count() < count));
        let read = parts.iter().chain([&estimates]).try_for_each(|part| {
            part.try_for_each(|(_, key, value)| {
                found.push((key.to_owned(), String::from_utf8(value.unwrap().into())?));
                anyhow::Ok(())
            })
        });
        assert_eq!((estimates.count(), estimates.bytes()), (1, 5 + 700 + OVERHEAD));
        assert!(read.is_ok() && found.into_iter().eq((0..10_000).map(record)));
    }
}
