//! A partition's log of schemas in the state topic: compressed JSON, in chunks.
//!
//! Its keys begin with a character that no topic's name has, so release 0.1 passes them over.
//!
//! In format 1 the log therefore counts only if a later release wrote the offset's metadata. A key is
//! `#TOPIC/PARTITION/schemas/CHUNK`, and the compression is zstd. There is no log without a registry or a
//! descriptor.

use std::{collections::BTreeMap, io::Read};

use super::envelope;
use crate::{
    engine::{Destination, ProducerRecord, TopicPartition, schemas::Entry},
    limits::{CHUNK_BYTES, MAX_SCHEMA_LOG_BYTES},
    stored::Unreadable,
};

pub(in crate::engine) fn prefix(topic_partition: &TopicPartition) -> String {
    format!("#{}/{}/schemas/", topic_partition.topic, topic_partition.partition)
}

fn key(topic_partition: &TopicPartition, chunk: u32) -> Vec<u8> {
    format!("{}{chunk}", prefix(topic_partition)).into_bytes()
}

/// Replaces a log of `chunks` records, and returns the new count.
pub(in crate::engine) fn write(
    topic_partition: &TopicPartition,
    entries: &[(i64, Entry)],
    chunks: u32,
    writes: &mut Vec<ProducerRecord>,
) -> u32 {
    let mut packed = Vec::new();
    if !entries.is_empty() {
        let json = serde_json::to_vec(entries).expect("the entries have only string keys");
        packed = zstd::bulk::compress(&json, 1).expect("any bytes can be compressed");
    }
    let (mut parts, count) = (packed.chunks(CHUNK_BYTES), packed.len().div_ceil(CHUNK_BYTES) as u32);
    for chunk in 0..count.max(chunks) {
        let key = key(topic_partition, chunk);
        let value = parts.next().map(|part| envelope::seal(&key, &[part]));
        writes.push(ProducerRecord::new(Destination::State, Some(key), value));
    }
    count
}

pub(in crate::engine) fn read(
    topic_partition: &TopicPartition,
    records: &BTreeMap<u32, Vec<u8>>,
) -> Result<Vec<(i64, Entry)>, Unreadable> {
    let unreadable = |problem: &dyn std::fmt::Display| Unreadable(format!("its log of schemas: {problem}"));
    let (mut packed, mut json) = (Vec::new(), Vec::new());
    for (expected, (&chunk, record)) in (0..).zip(records) {
        if chunk != expected {
            return Err(unreadable(&format!("chunk {expected} is missing")));
        }
        packed.extend_from_slice(
            envelope::open(&key(topic_partition, chunk), record).map_err(|problem| unreadable(&problem))?,
        );
    }
    if packed.is_empty() {
        return Ok(Vec::new());
    }
    let unpacker = zstd::Decoder::new(&packed[..]);
    let unpacked =
        unpacker.and_then(|unpacker| unpacker.take(MAX_SCHEMA_LOG_BYTES as u64).read_to_end(&mut json));
    unpacked.map_err(|problem| unreadable(&problem))?;
    serde_json::from_slice(&json).map_err(|problem| envelope::perhaps_newer(unreadable(&problem)))
}
