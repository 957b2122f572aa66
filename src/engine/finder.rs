//! Finds one graph's checkpoint anywhere in the state topic, holding no other graph in memory.

use std::collections::BTreeMap;

use super::{
    Place, Stop,
    graphs::Slot,
    state::{
        Shelf, Stored,
        keys::{self, Key},
        page,
    },
};
use crate::{
    graph::WindowSpan,
    sampler::{Sampler, Spec},
};

pub(crate) struct GraphFinder {
    graph: String,
    shelves: BTreeMap<Place, Shelf>,
}

/// The graph in one partition and window, as the last checkpoint has it.
pub(crate) struct Checkpointed {
    pub place: Place,
    pub window: Option<WindowSpan>,
    /// The last offset that it reflects.
    pub offset: i64,
    pub samplers: Vec<(Spec, Sampler)>,
}

impl GraphFinder {
    /// `graph` is the name in the estimates.
    pub(crate) fn new(graph: &str) -> Self {
        Self { graph: graph.to_owned(), shelves: BTreeMap::new() }
    }

    pub(crate) fn put(&mut self, key: &[u8], value: Option<&[u8]>) {
        let Some((topic, partition, rest)) = keys::owner(key) else { return };
        let is_it = |graph: &str| graph == self.graph || Some(graph) == key_of(&self.graph, topic);
        let value = match keys::parse(rest) {
            Some(Key::Progress) => value,
            Some(Key::Chunk { slot, .. }) if is_it(&slot.graph) => value,
            // Another graph's chunk may replace one of this graph's.
            Some(Key::Page(_)) => {
                value.filter(|record| page::open(key, record).ok().is_none_or(|page| is_it(&page.slot.graph)))
            }
            _ => return,
        };
        let place = Place { topic: topic.to_owned(), partition };
        self.shelves.entry(place).or_insert_with_key(Shelf::new).put(key, value);
    }

    /// By partition, then by window.
    pub(crate) fn finish(self) -> Result<Vec<Checkpointed>, Stop> {
        let mut found = Vec::new();
        for (place, shelf) in self.shelves {
            let unreadable = |problem| Stored::unreadable(&place, &problem);
            let Some(stored) = shelf.unpack_some().map_err(unreadable)? else { continue };
            let rules = stored.progress.checkpoint.rules;
            let name = if rules.omits_topic() {
                key_of(&self.graph, &place.topic)
            } else {
                Some(self.graph.as_str())
            };
            for (key, _, state) in stored.slots.into_iter().filter(|slot| Some(&*slot.0.graph) == name) {
                let window = rules.window.zip(key.window).map(|(windowing, start)| windowing.span(start));
                let slot = Slot::restore(key, &rules, &state).map_err(unreadable)?;
                let offset = slot.offset();
                found.push(Checkpointed {
                    place: place.clone(),
                    window,
                    offset,
                    samplers: slot.into_samplers(&rules),
                });
            }
        }
        found.retain(|it| !it.samplers.is_empty());
        Ok(found)
    }
}

fn key_of<'a>(graph: &'a str, topic: &str) -> Option<&'a str> {
    graph.strip_prefix(topic)?.strip_prefix('/')
}
