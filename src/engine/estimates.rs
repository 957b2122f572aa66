//! The estimate records of one commit.
//!
//! A commit must publish every graph that has changed, however many. Their records are much alike, so all
//! but the last few wait compressed.

use crate::{limits::ESTIMATE_BLOCK_BYTES, stored};

/// What a record costs on the wire besides its key and value, or a little more.
const OVERHEAD: usize = 100;

#[derive(Debug, Default)]
pub(crate) struct Estimates {
    /// Each with its length before it was compressed.
    blocks: Vec<(Box<[u8]>, usize)>,
    /// Keys and values, each behind its length.
    recent: Vec<u8>,
    count: u64,
    bytes: usize,
}

impl Estimates {
    pub(super) fn push(&mut self, key: &str, value: &[u8]) {
        for part in [key.as_bytes(), value] {
            stored::encode_into(&part.len(), &mut self.recent);
            self.recent.extend_from_slice(part);
        }
        self.count += 1;
        self.bytes += key.len() + value.len() + OVERHEAD;
        if self.recent.len() >= ESTIMATE_BLOCK_BYTES {
            let block = zstd::bulk::compress(&self.recent, -1).expect("any bytes can be compressed");
            self.blocks.push((block.as_slice().into(), self.recent.len()));
            self.recent.clear();
        }
    }

    /// Hands over each record's key and value, in order.
    pub(crate) fn try_for_each<E>(
        &self,
        mut take: impl FnMut(&[u8], &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut read = |mut rest: &[u8]| {
            while let Ok((key, value)) = stored::decode_next(&mut rest) {
                take(key, value)?;
            }
            Ok(())
        };
        for (block, len) in &self.blocks {
            read(&zstd::bulk::decompress(block, *len).expect("the block was compressed above"))?;
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn very_many_records_take_little_memory_and_come_back_in_order() {
        let record = |index: u64| (format!("g{index}"), format!("{index:x>700}"));
        let mut estimates = Estimates::default();
        (0..10_000).map(record).for_each(|(key, value)| estimates.push(&key, value.as_bytes()));
        let held: usize = estimates.blocks.iter().map(|(block, _)| block.len()).sum();
        assert!(held + estimates.recent.len() < estimates.bytes() / 10);

        let mut found = Vec::new();
        let read = estimates.try_for_each(|key, value| {
            found.push((String::from_utf8(key.into())?, String::from_utf8(value.into())?));
            anyhow::Ok(())
        });
        assert!(read.is_ok() && found.into_iter().eq((0..10_000).map(record)));
    }
}
