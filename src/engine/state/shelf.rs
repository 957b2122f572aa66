//! Gathers one partition's records from the state topic, and picks out the last whole checkpoint.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Inventory, Progress, SlotKey, chunk_key, envelope,
    keys::{self, Key},
    progress_key,
};
use crate::{
    engine::{Place, START_OVER, Stop},
    input::printable,
    stored::{self, Unreadable},
};

/// The records that compaction would leave.
pub(crate) struct Shelf {
    place: Place,
    progress: Option<Vec<u8>>,
    chunks: BTreeMap<SlotKey, Generations>,
    /// Keys that this version can't have written.
    strange: BTreeSet<String>,
}

type Generations = BTreeMap<(u64, u32), Vec<u8>>;

/// Where a slot's chunks are.
#[derive(Clone, Copy, Debug)]
pub(in crate::engine) struct Saved {
    pub generation: u64,
    pub chunks: u32,
    pub bytes: usize,
}

/// A partition's last whole checkpoint.
pub(crate) struct Stored {
    pub(in crate::engine) progress: Progress,
    pub(in crate::engine) slots: Vec<(SlotKey, Saved, Vec<u8>)>,
    /// Keys that a crash left behind, in a safe order to delete them.
    pub(in crate::engine) litter: Vec<Vec<u8>>,
    /// The highest in the topic, whole or not.
    pub(in crate::engine) last_generation: u64,
}

impl Shelf {
    pub(crate) fn new(place: &Place) -> Self {
        Self { place: place.clone(), progress: None, chunks: BTreeMap::new(), strange: BTreeSet::new() }
    }

    /// Takes the next record of the state partition. Other partitions' records are passed over.
    pub(crate) fn put(&mut self, key: &[u8], value: Option<&[u8]>) {
        let Some((topic, partition, rest)) = keys::owner(key) else { return };
        if (topic, partition) != (&self.place.topic, self.place.partition) {
            return;
        }
        match (keys::parse(rest), value) {
            (Some(Key::Progress), _) => self.progress = value.map(<[u8]>::to_vec),
            (Some(Key::Chunk { slot, generation, chunk }), Some(value)) => {
                self.chunks.entry(slot).or_default().insert((generation, chunk), value.to_vec());
            }
            (Some(Key::Chunk { slot, generation, chunk }), None) => {
                let emptied = self.chunks.get_mut(&slot).map(|chunks| {
                    chunks.remove(&(generation, chunk));
                    chunks.is_empty()
                });
                if emptied == Some(true) {
                    self.chunks.remove(&slot);
                }
            }
            (None, Some(_)) => _ = self.strange.insert(rest.to_owned()),
            (None, None) => _ = self.strange.remove(rest),
        }
    }

    /// `None` if the partition has no state.
    pub(crate) fn unpack(self) -> Result<Option<Stored>, Stop> {
        let place = self.place.clone();
        let stored = self.unpack_some().and_then(|stored| {
            let Some(stored) = stored else { return Ok(None) };
            let mut found = Inventory::default();
            stored.slots.iter().for_each(|(slot, saved, _)| found.add(slot, saved.generation));
            let expected = stored.progress.checkpoint.inventory;
            if found != expected {
                return Err(Unreadable(format!(
                    "part of the checkpoint is missing: it should have {} graphs, and the {} found are not those",
                    expected.slots, found.slots
                )));
            }
            Ok(Some(stored))
        });
        stored.map_err(|problem| Stored::unreadable(&place, &problem))
    }

    /// The slots that are here, without asking whether they are all.
    pub(in crate::engine) fn unpack_some(self) -> Result<Option<Stored>, Unreadable> {
        let progress = match &self.progress {
            Some(record) => {
                let key = progress_key(&self.place);
                envelope::open(&key, record)
                    .and_then(|payload| stored::decode::<Progress>(payload).map_err(envelope::perhaps_newer))
                    .map_err(at(&key))?
            }
            None if self.chunks.is_empty() && self.strange.is_empty() => return Ok(None),
            None => return Err(Unreadable("its progress record is missing".into())),
        };
        if let Some(key) = self.strange.first() {
            let problem = format!("it has a record of an unknown kind, {}", printable(key));
            return Err(envelope::perhaps_newer(Unreadable(problem)));
        }
        let whole = progress.checkpoint.generation;
        if whole >= u64::MAX / 2 || !(0..=progress.offset).contains(&progress.checkpoint.offset) {
            return Err(Unreadable("its progress record contradicts itself".into()));
        }
        let mut stored = Stored { progress, slots: Vec::new(), litter: Vec::new(), last_generation: whole };
        for (slot, chunks) in self.chunks {
            stored.take_slot(&self.place, slot, chunks)?;
        }
        Ok(Some(stored))
    }
}

impl Stored {
    /// The offset that has been counted up to.
    pub(crate) fn offset(&self) -> i64 {
        self.progress.offset
    }

    /// Of a slot's generations, the newest that the manifest covers counts.
    fn take_slot(&mut self, place: &Place, slot: SlotKey, chunks: Generations) -> Result<(), Unreadable> {
        let whole = self.progress.checkpoint.generation;
        let wanted = chunks.keys().map(|key| key.0).filter(|&generation| generation <= whole).max();
        let size =
            chunks.iter().filter(|(key, _)| Some(key.0) == wanted).map(|(_, record)| record.len()).sum();
        let (mut state, mut seen, mut expected) = (Vec::with_capacity(size), 0, 0);
        for ((generation, chunk), record) in chunks {
            self.last_generation = self.last_generation.max(generation);
            let key = chunk_key(place, &slot, generation, chunk);
            if Some(generation) != wanted {
                self.litter.push(key);
                continue;
            }
            let payload = envelope::open(&key, &record).map_err(at(&key))?;
            let Some((count, part)) = payload.split_first_chunk() else {
                // An empty record says that the slot is gone. It must outlast the older chunks.
                self.litter.push(key);
                continue;
            };
            if chunk != seen {
                break;
            }
            (seen, expected) = (seen + 1, u32::from_le_bytes(*count));
            state.extend_from_slice(part);
        }
        if seen != expected {
            let graph = printable(&slot.graph);
            return Err(Unreadable(format!(
                "graph {graph} should have {expected} chunks; chunk {seen} is missing"
            )));
        }
        if let Some(generation) = wanted.filter(|_| seen > 0) {
            self.slots.push((slot, Saved { generation, chunks: seen, bytes: state.len() }, state));
        }
        Ok(())
    }

    pub(in crate::engine) fn unreadable(place: &Place, problem: &Unreadable) -> Stop {
        Stop(format!(
            "the stored state of {place} can't be read: {problem}. Nothing has been overwritten. \
             If the state topic can't be put back as it was, {START_OVER}"
        ))
    }
}

fn at(key: &[u8]) -> impl Fn(Unreadable) -> Unreadable {
    move |problem| Unreadable(format!("record {}: {problem}", printable(&String::from_utf8_lossy(key))))
}
