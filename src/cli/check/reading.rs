//! What a sample comes to under the app's settings, or under others that might suit it better.

use std::sync::Arc;

use anyhow::anyhow;

use super::sample::{Sample, Sampled};
use crate::{
    config::{BadSettings, GraphBy, Settings, Window},
    engine::write_key_as_node,
    input::{Changes, DecodeError, Decoder, Mapping, Operation, Outline, SchemaSource, written_ids},
    sampler::Deletions,
};

/// Reads records as the app will.
pub(super) struct Reader<'a> {
    pub settings: &'a Settings,
    pub mapping: Mapping,
    schemas: Option<Arc<dyn SchemaSource>>,
}

pub(super) struct Reading<'a> {
    pub sample: &'a Sample,
    pub records: Vec<Read<'a>>,
    /// That of a date which could be read only because its day is past the twelfth.
    pub lucky_time_pattern: Option<String>,
}

pub(super) struct Read<'a> {
    pub sampled: &'a Sampled,
    /// Empty if it is refused.
    pub changes: Changes,
    /// Why it would be a dead letter.
    pub refusal: Option<String>,
    /// The graph that its key would name. Empty without a key.
    pub key: String,
    is_bipartite: bool,
}

impl<'a> Reader<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        schemas: Option<Arc<dyn SchemaSource>>,
        reads_as_v1: bool,
    ) -> Self {
        let mut mapping = Mapping { reads_as_v1, ..settings.input.mapping() };
        mapping.time.take_if(|_| !settings.reads_times());
        Self { settings, mapping, schemas }
    }

    /// The same, but for what `change` does to the mapping.
    pub(super) fn with(&self, change: impl FnOnce(&mut Mapping)) -> Self {
        let mut mapping = self.mapping.clone();
        change(&mut mapping);
        Self { settings: self.settings, mapping, schemas: self.schemas.clone() }
    }

    /// Reads only the edges, and what the records themselves say of deletions.
    pub(super) fn bare(&self) -> Self {
        self.with(|mapping| {
            (mapping.time, mapping.graph, mapping.only_where, mapping.delete_when) = Default::default();
            mapping.deletions = Deletions::Ignore;
        })
    }

    pub(super) fn names_graphs_by_key(&self) -> bool {
        self.settings.input.graph == GraphBy::Key && self.settings.input.name.is_none()
    }

    /// Such windows count the edges that came in them, and take no deletions.
    pub(super) fn has_finite_windows(&self) -> bool {
        self.settings.window.is_some_and(|window| window.size != Window::ALL)
    }

    pub(super) fn read<'s>(&self, sample: &'s Sample) -> anyhow::Result<Reading<'s>> {
        let mut decoder = self.decoder()?;
        let read = |sampled: &'s Sampled| {
            let (record, mut changes, mut key) = (sampled.record(), Changes::default(), String::new());
            let decoded = decoder.decode(&record, &mut changes);
            let named = decoder.key_name(&record, &mut key).inspect_err(|_| key.clear());
            let refusal = match if self.names_graphs_by_key() { decoded.and(named) } else { decoded } {
                Ok(()) => None,
                Err(DecodeError::Unavailable(cause)) => return Err(anyhow!(cause)),
                Err(DecodeError::Bad(cause)) => {
                    changes.clear();
                    Some(cause)
                }
            };
            Ok(Read { sampled, changes, refusal, key, is_bipartite: self.mapping.bipartite })
        };
        let records = sample.records.iter().map(read).collect::<anyhow::Result<_>>()?;
        Ok(Reading { sample, records, lucky_time_pattern: decoder.lucky_time_pattern().map(str::to_owned) })
    }

    /// One for each record.
    pub(super) fn outlines(&self, sample: &Sample) -> anyhow::Result<Vec<Outline>> {
        let mut decoder = self.decoder()?;
        Ok(sample.records.iter().map(|sampled| decoder.outline(&sampled.record())).collect())
    }

    pub(super) fn describe(&self, sampled: &Sampled) -> anyhow::Result<String> {
        Ok(self.decoder()?.describe(&sampled.record()))
    }

    pub(super) fn decoder(&self) -> Result<Decoder, BadSettings> {
        Decoder::new(&self.mapping, self.schemas.clone()).map_err(BadSettings)
    }
}

impl<'a> Reading<'a> {
    pub(super) fn count(&self, holds: impl Fn(&Read<'a>) -> bool) -> usize {
        self.records.iter().filter(|read| holds(read)).count()
    }

    pub(super) fn with_edges(&self) -> impl Iterator<Item = &Read<'a>> + Clone {
        self.records.iter().filter(|read| read.has_edges())
    }
}

impl Read<'_> {
    pub(super) fn has_edges(&self) -> bool {
        !self.changes.edges.is_empty()
    }

    /// Whether any change of it, other than an added edge, is such.
    pub(super) fn has(&self, is_such: impl Fn(Operation) -> bool) -> bool {
        (0..self.changes.other_count()).any(|index| is_such(self.changes.other(index).1.operation))
    }

    pub(super) fn deletes(&self) -> bool {
        self.has(|operation| operation.is_deletion())
    }

    pub(super) fn is_filtered(&self) -> bool {
        self.has(|operation| operation == Operation::Filtered)
    }

    pub(super) fn is_blind_update(&self) -> bool {
        self.has(|operation| operation == Operation::BlindUpdate)
    }

    /// How a node would be spelt, if the key were its id.
    pub(super) fn key_as_node(&self) -> String {
        let mut node = String::new();
        write_key_as_node(self.sampled.key().unwrap_or_default(), &self.key, &mut node);
        node
    }

    /// Whether its key is an end of its first edge.
    pub(super) fn is_keyed_by_node(&self) -> bool {
        self.has_edges()
            && <[&str; 2]>::from(written_ids(self.changes.edges.get(0), self.is_bipartite))
                .contains(&&*self.key_as_node())
    }
}
