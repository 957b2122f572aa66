//! Gathers one partition's records from the state topic, and picks out the last whole checkpoint.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    Address, Inventory, Progress, SlotKey, envelope,
    keys::{self, Key},
    page, progress_key, schema_log,
};
use crate::{
    engine::{Place, START_OVER, Stop, schemas},
    printable::printable,
    stored::{self, Unreadable},
};

/// The records that compaction would leave.
pub(crate) struct Shelf {
    place: Place,
    progress: Option<Vec<u8>>,
    chunks: BTreeMap<SlotKey, Generations>,
    pages: BTreeMap<u32, Vec<u8>>,
    schema_prefix: String,
    schemas: BTreeMap<u32, Vec<u8>>,
    /// Keys that this version can't have written.
    strange: BTreeSet<String>,
}

/// By generation and chunk: the record, and for a page its number and where its chunk begins.
type Generations = BTreeMap<(u64, u32), (Vec<u8>, Option<(u32, usize)>)>;

/// Where a slot's chunks are.
#[derive(Clone, Debug)]
pub(in crate::engine) struct Saved {
    pub generation: u64,
    pub chunks: u32,
    /// Empty in format 1.
    pub pages: Box<[u32]>,
    pub bytes: usize,
}

impl Saved {
    pub(in crate::engine) fn address(&self, place: &Place, slot: &SlotKey, chunk: u32) -> Address {
        let named = || Address::of_chunk(place, slot, self.generation, chunk);
        self.pages.get(chunk as usize).map_or_else(named, |&page| Address::Page(page))
    }
}

/// A partition's last whole checkpoint.
pub(crate) struct Stored {
    pub(in crate::engine) progress: Progress,
    pub(in crate::engine) slots: Vec<(SlotKey, Saved, Vec<u8>)>,
    /// Records that a crash left behind, in a safe order to delete them.
    pub(in crate::engine) litter: Vec<Address>,
    /// The highest in the topic, whole or not.
    pub(in crate::engine) last_generation: u64,
    /// The log of schemas, and how many records it takes.
    pub(in crate::engine) schemas: Vec<(i64, schemas::Entry)>,
    pub(in crate::engine) schema_chunks: u32,
}

impl Shelf {
    pub(crate) fn new(place: &Place) -> Self {
        Self {
            place: place.clone(),
            progress: None,
            chunks: BTreeMap::new(),
            pages: BTreeMap::new(),
            schema_prefix: schema_log::prefix(place),
            schemas: BTreeMap::new(),
            strange: BTreeSet::new(),
        }
    }

    /// Takes the next record of the state partition. Other partitions' records are passed over.
    pub(crate) fn put(&mut self, key: &[u8], value: Option<&[u8]>) {
        let keep = |records: &mut BTreeMap<u32, Vec<u8>>, number| match value {
            Some(value) => _ = records.insert(number, value.to_vec()),
            None => _ = records.remove(&number),
        };
        let rest = key.strip_prefix(self.schema_prefix.as_bytes());
        if let Some(chunk) = rest.and_then(|rest| str::from_utf8(rest).ok()?.parse().ok()) {
            return keep(&mut self.schemas, chunk);
        }
        let Some((topic, partition, rest)) = keys::owner(key) else { return };
        if (topic, partition) != (&self.place.topic, self.place.partition) {
            return;
        }
        match (keys::parse(rest), value) {
            (Some(Key::Progress), _) => self.progress = value.map(<[u8]>::to_vec),
            (Some(Key::Chunk { slot, generation, chunk }), Some(value)) => {
                self.chunks.entry(slot).or_default().insert((generation, chunk), (value.to_vec(), None));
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
            (Some(Key::Page(page)), _) => keep(&mut self.pages, page),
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
    pub(in crate::engine) fn unpack_some(mut self) -> Result<Option<Stored>, Unreadable> {
        let progress = match &self.progress {
            Some(record) => {
                let key = progress_key(&self.place);
                envelope::open(&key, record)
                    .and_then(|payload| stored::decode::<Progress>(payload).map_err(envelope::perhaps_newer))
                    .map_err(at(&key))?
            }
            None if self.chunks.is_empty()
                && self.pages.is_empty()
                && self.schemas.is_empty()
                && self.strange.is_empty() =>
            {
                return Ok(None);
            }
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
        let (schemas, schema_chunks) =
            (schema_log::read(&self.place, &self.schemas)?, self.schemas.len() as u32);
        let mut stored = Stored { schemas, schema_chunks, ..Stored::new(progress) };
        for (number, record) in self.pages {
            let key = Address::Page(number).key(&self.place);
            let page::Page { slot, generation, chunk, payload } =
                page::open(&key, &record).map_err(at(&key))?;
            let page = Some((number, record.len() - payload.len()));
            if self.chunks.entry(slot).or_default().insert((generation, chunk), (record, page)).is_some() {
                return Err(at(&key)(Unreadable("another record holds the same chunk".into())));
            }
        }
        for (slot, chunks) in self.chunks {
            stored.take_slot(&self.place, slot, chunks)?;
        }
        Ok(Some(stored))
    }
}

impl Stored {
    /// With no graphs.
    pub(in crate::engine) fn new(progress: Progress) -> Self {
        let (last_generation, (slots, litter, schemas)) =
            (progress.checkpoint.generation, Default::default());
        Self { progress, slots, litter, last_generation, schemas, schema_chunks: 0 }
    }

    /// The offset that has been counted up to.
    pub(crate) fn offset(&self) -> i64 {
        self.progress.offset
    }

    /// Of a slot's generations, the newest that the manifest covers counts.
    fn take_slot(&mut self, place: &Place, slot: SlotKey, chunks: Generations) -> Result<(), Unreadable> {
        let whole = self.progress.checkpoint.generation;
        let wanted = chunks.keys().map(|key| key.0).filter(|&generation| generation <= whole).max();
        let size =
            chunks.iter().filter(|(key, _)| Some(key.0) == wanted).map(|(_, (record, _))| record.len()).sum();
        let (mut state, mut pages, mut seen, mut expected) = (Vec::with_capacity(size), Vec::new(), 0, 0);
        for ((generation, chunk), (record, page)) in chunks {
            self.last_generation = self.last_generation.max(generation);
            let named = || Address::of_chunk(place, &slot, generation, chunk);
            let address = page.map_or_else(named, |(number, _)| Address::Page(number));
            if Some(generation) != wanted {
                self.litter.push(address);
                continue;
            }
            let payload = match page {
                Some((_, start)) => &record[start..],
                None => {
                    let key = address.key(place);
                    envelope::open(&key, &record).map_err(at(&key))?
                }
            };
            let Some((count, part)) = payload.split_first_chunk() else {
                // An empty record says that the slot is gone. It must outlast the older chunks.
                self.litter.push(address);
                continue;
            };
            if chunk != seen {
                break;
            }
            (seen, expected) = (seen + 1, u32::from_le_bytes(*count));
            state.extend_from_slice(part);
            pages.extend(address.page());
        }
        if seen != expected {
            let graph = printable(&slot.graph);
            return Err(Unreadable(format!(
                "graph {graph} should have {expected} chunks; chunk {seen} is missing"
            )));
        }
        if let Some(generation) = wanted.filter(|_| seen > 0) {
            self.slots.push((
                slot,
                Saved { generation, chunks: seen, pages: pages.into(), bytes: state.len() },
                state,
            ));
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
