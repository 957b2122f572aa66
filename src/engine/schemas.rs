//! The schemas that a partition's records were read with, kept so that a replay needs no registry and no file.
//!
//! The log has an entry for each owner's settings, and for each schema at the offset where the registry first gave
//! it. A schema that is not in the log by some offset was missing there, so missing ones take no room.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicI64, Ordering},
};

use base64::{Engine as _, prelude::BASE64_STANDARD};
use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use crate::{
    input::{DecodeError, Decoder, Mapping, RegisteredSchema, SchemaId, SchemaSource},
    limits::{MAX_CACHED_SCHEMAS, MAX_MISSING_SCHEMAS},
    lock::lock,
};

/// Once so many keys have named missing schemas, the keys are taken for binary ones, and no longer wait.
const BINARY_KEYS: usize = 3;

type Answer = Result<Arc<RegisteredSchema>, DecodeError>;

/// Stored as JSON, each with the offset from which it holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Entry {
    /// All earlier entries are void from here.
    Begin(SchemaSources),
    Schema(SchemaId, RegisteredSchema),
}

/// Where schemas come from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct SchemaSources {
    has_registry: bool,
    /// The content of `input.descriptor`, in Base64.
    descriptor: String,
}

pub(super) struct SchemaLog {
    registry: Option<Arc<dyn SchemaSource>>,
    /// `registry.schema_wait`
    timeout: i64,
    /// Of the record that is being read.
    offset: AtomicI64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    entries: Vec<(i64, Entry)>,
    is_unsaved: bool,
    /// During a replay, how many entries have been applied.
    replayed: Option<usize>,
    sources: SchemaSources,
    known: HashMap<SchemaId, Arc<RegisteredSchema>>,
    missing: Missing,
}

/// Schemas that the registry says it doesn't have. A replica may only be lagging.
#[derive(Default)]
struct Missing {
    now: i64,
    /// The partition's end, as last seen.
    end: i64,
    wait: Option<SchemaWait>,
    /// The records before this offset were written before a whole wait, so their schemas need no other.
    waited_through: i64,
    /// What one record was told, since it must be told nothing else.
    told: (i64, Vec<(SchemaId, DecodeError)>),
    keys: HashSet<SchemaId>,
}

struct SchemaWait {
    offset: i64,
    since: i64,
    end: i64,
}

impl SchemaLog {
    /// It answers from `entries`, until [`begin`](Self::begin).
    pub(super) fn new(
        registry: Option<Arc<dyn SchemaSource>>,
        timeout: i64,
        entries: Vec<(i64, Entry)>,
    ) -> Arc<Self> {
        let state = Mutex::new(State { entries, replayed: Some(0), ..State::default() });
        Arc::new(Self { registry, timeout, offset: AtomicI64::new(0), state })
    }

    /// From `offset` on, schemas come from the registry and from `descriptor`.
    pub(super) fn begin(&self, offset: i64, descriptor: &[u8]) {
        let sources = SchemaSources {
            has_registry: self.registry.is_some(),
            descriptor: BASE64_STANDARD.encode(descriptor),
        };
        let mut state = lock(&self.state);
        let before = state.entries.clone();
        state.entries.retain(|(at, _)| *at < offset);
        let last =
            state.entries.iter().rev().find_map(|(_, entry)| entry.sources()).cloned().unwrap_or_default();
        if sources.has_registry || sources != last {
            state.entries.push((offset, Entry::Begin(sources.clone())));
        }
        state.is_unsaved |= state.entries != before;
        (state.replayed, state.sources, state.known) = (None, sources, HashMap::new());
    }

    /// Applies the entries up to offset `next`. Returns whether decoders must be made anew.
    pub(super) fn replay_to(&self, next: i64) -> bool {
        let State { entries, replayed: Some(applied), sources, known, .. } = &mut *lock(&self.state) else {
            return false;
        };
        let mut has_begun = false;
        while let Some((_, entry)) = entries.get(*applied).filter(|(at, _)| *at <= next) {
            *applied += 1;
            match entry {
                Entry::Begin(new) => (*sources, *known, has_begun) = (new.clone(), HashMap::new(), true),
                Entry::Schema(id, schema) => _ = known.insert(*id, Arc::new(schema.clone())),
            }
        }
        has_begun
    }

    /// A decoder that gets its schemas here, and whether there is a registry.
    pub(super) fn decoder(self: &Arc<Self>, mapping: &Mapping) -> Result<(Decoder, bool), String> {
        let SchemaSources { has_registry, descriptor } = lock(&self.state).sources.clone();
        let descriptor =
            BASE64_STANDARD.decode(descriptor).map_err(|error| format!("a stored descriptor: {error}"))?;
        let registry = has_registry.then(|| self.clone() as Arc<dyn SchemaSource>);
        Ok((Decoder::with_descriptor(mapping, registry, &descriptor)?, has_registry))
    }

    #[inline]
    pub(super) fn set_offset(&self, offset: i64) {
        self.offset.store(offset, Ordering::Relaxed);
    }

    pub(super) fn tick(&self, now: i64) {
        lock(&self.state).missing.now = now;
    }

    pub(super) fn observe_end(&self, end: i64) {
        lock(&self.state).missing.end = end;
    }

    /// Whether the record at `offset` is waiting out `registry.schema_wait`, and not an outage.
    pub(super) fn is_waiting(&self, offset: i64) -> bool {
        lock(&self.state).missing.wait.as_ref().is_some_and(|wait| wait.offset >= offset)
    }

    /// Whether it is time to begin again, so that a checkpoint can drop the schemas that are no longer used.
    pub(super) fn is_full(&self) -> bool {
        lock(&self.state).known.len() >= MAX_CACHED_SCHEMAS
    }

    /// Drops what no replay from `offset` needs.
    pub(super) fn forget_before(&self, offset: i64) {
        let mut state = lock(&self.state);
        let begun = state.entries.iter().rposition(|(at, entry)| *at <= offset && entry.sources().is_some());
        let Some(begun) = begun else { return };
        let void = begun + usize::from(state.entries[begun].1.sources() == Some(&SchemaSources::default()));
        state.entries.drain(..void);
        state.is_unsaved |= void > 0;
    }

    /// Says that the state topic holds another log than this.
    pub(super) fn mark_unsaved(&self) {
        lock(&self.state).is_unsaved = true;
    }

    /// The log, if it has changed since the last call.
    pub(super) fn take_unsaved(&self) -> Option<Vec<(i64, Entry)>> {
        let mut state = lock(&self.state);
        std::mem::take(&mut state.is_unsaved).then(|| state.entries.clone())
    }

    fn find(&self, id: SchemaId, is_guess: bool) -> Answer {
        let (offset, mut state) = (self.offset.load(Ordering::Relaxed), lock(&self.state));
        if let Some(schema) = state.known.get(&id) {
            return Ok(schema.clone());
        }
        let Some(registry) = self.registry.as_ref().filter(|_| state.replayed.is_none()) else {
            return Err(DecodeError::Bad(format!("the registry has no schema {id}")));
        };
        let (told_at, told) = &state.missing.told;
        if let Some((_, error)) = told.iter().find(|(missing, _)| *told_at == offset && *missing == id) {
            return Err(error.clone());
        }
        match registry.schema(id) {
            Ok(schema) => {
                state.entries.push((offset, Entry::Schema(id, (*schema).clone())));
                state.known.insert(id, schema.clone());
                (state.is_unsaved, state.missing.wait) = (true, None);
                Ok(schema)
            }
            Err(DecodeError::Bad(reason)) => {
                Err(state.missing.judge(id, is_guess, offset, reason, self.timeout))
            }
            // A key that was taken for binary before doesn't wait out an outage.
            Err(DecodeError::Unavailable(reason)) if is_guess && state.missing.keys.contains(&id) => {
                Err(state.missing.judge(id, is_guess, offset, reason, self.timeout))
            }
            Err(unavailable) => {
                state.missing.wait = None;
                Err(unavailable)
            }
        }
    }
}

impl SchemaSource for SchemaLog {
    fn schema(&self, id: SchemaId) -> Answer {
        self.find(id, false)
    }

    fn key_schema(&self, id: SchemaId) -> Answer {
        self.find(id, true)
    }
}

impl Entry {
    fn sources(&self) -> Option<&SchemaSources> {
        if let Self::Begin(sources) = self { Some(sources) } else { None }
    }
}

impl Missing {
    /// Whether the record at `offset` waits for the schema, or does without.
    fn judge(
        &mut self,
        id: SchemaId,
        is_guess: bool,
        offset: i64,
        reason: String,
        timeout: i64,
    ) -> DecodeError {
        if offset >= self.waited_through
            && !(is_guess && (self.keys.contains(&id) || self.keys.len() >= BINARY_KEYS))
        {
            self.wait.take_if(|wait| wait.offset != offset);
            let wait = self.wait.get_or_insert(SchemaWait {
                offset,
                since: self.now,
                end: self.end.max(offset + 1),
            });
            let left = timeout.saturating_sub(self.now - wait.since);
            if left > 0 {
                let seconds = left.unsigned_abs().div_ceil(1000);
                return DecodeError::Unavailable(format!(
                    "{reason}; asking again for {seconds} s more, as registry.schema_wait says"
                ));
            }
            (self.waited_through, self.wait) = (wait.end, None);
        }
        if is_guess && self.keys.len() < MAX_MISSING_SCHEMAS {
            self.keys.insert(id);
        }
        if self.told.0 != offset {
            self.told = (offset, Vec::new());
        }
        self.told.1.push((id, DecodeError::Bad(reason.clone())));
        DecodeError::Bad(reason)
    }
}
