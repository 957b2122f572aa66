//! The graphs, by number, by name and by window.

use std::{
    collections::BTreeMap,
    hash::BuildHasher,
    mem,
    ops::{Index, IndexMut},
};

use hashbrown::{DefaultHashBuilder, HashTable};

use super::state::GraphState;

/// Reused once its graph is removed, and different after a restore, so it must never decide a result.
pub(crate) type GraphId = u32;

#[derive(Default)]
pub(crate) struct GraphTable {
    graphs: Vec<Option<GraphState>>,
    free: Vec<GraphId>,
    hasher: DefaultHashBuilder,
    by_name: HashTable<(u64, GraphId)>,
    by_window: BTreeMap<i64, Vec<GraphId>>,
    detectors: usize,
}

impl GraphTable {
    #[inline]
    pub(crate) fn find(&self, graph: &str, window: Option<i64>) -> Option<GraphId> {
        let hash = self.hasher.hash_one((graph, window));
        let is_it = |&(known, id): &(u64, GraphId)| {
            known == hash && *self[id].key.graph == *graph && self[id].key.window == window
        };
        self.by_name.find(hash, is_it).map(|entry| entry.1)
    }

    pub(crate) fn insert(&mut self, state: GraphState) -> GraphId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.graphs.push(None);
            (self.graphs.len() - 1) as GraphId
        });
        let hash = self.hasher.hash_one((&*state.key.graph, state.key.window));
        self.by_name.insert_unique(hash, (hash, id), |entry| entry.0);
        if state.key.is_detector() {
            self.detectors += 1;
        } else if let Some(start) = state.key.window {
            self.by_window.entry(start).or_default().push(id);
        }
        self.graphs[id as usize] = Some(state);
        id
    }

    /// A graph with a window may go only after its window has been taken.
    pub(crate) fn remove(&mut self, id: GraphId) -> GraphState {
        let state = self.graphs[id as usize].take().expect("only a live graph is removed");
        let hash = self.hasher.hash_one((&*state.key.graph, state.key.window));
        if let Ok(entry) = self.by_name.find_entry(hash, |entry| entry.1 == id) {
            entry.remove();
        }
        self.detectors -= usize::from(state.key.is_detector());
        self.free.push(id);
        state
    }

    /// The graphs of the windows before `start`, in the order of their keys.
    pub(crate) fn take_windows_before(&mut self, start: i64) -> Vec<GraphId> {
        let later = self.by_window.split_off(&start);
        let ids = mem::replace(&mut self.by_window, later).into_values().flatten().collect();
        self.in_order(ids)
    }

    pub(crate) fn take_windows_from(&mut self, start: i64) -> Vec<GraphId> {
        self.by_window.split_off(&start).into_values().flatten().collect()
    }

    /// By window and name, which is the same after a restore.
    pub(crate) fn in_order(&self, mut ids: Vec<GraphId>) -> Vec<GraphId> {
        ids.sort_unstable_by_key(|&id| &self[id].key);
        ids
    }

    pub(crate) fn windows(&self) -> impl DoubleEndedIterator<Item = i64> {
        self.by_window.keys().copied()
    }

    pub(crate) fn most_in_one_window(&self) -> usize {
        self.by_window.values().map(Vec::len).max().unwrap_or(self.len())
    }

    /// For a number that was noted earlier, and may have been freed since.
    pub(crate) fn get_mut(&mut self, id: GraphId) -> Option<&mut GraphState> {
        self.graphs[id as usize].as_mut()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (GraphId, &GraphState)> {
        (0..).zip(&self.graphs).filter_map(|(id, state)| Some((id, state.as_ref()?)))
    }

    /// Of all but the detectors.
    pub(crate) fn ids(&self) -> Vec<GraphId> {
        self.iter().filter(|(_, state)| !state.key.is_detector()).map(|(id, _)| id).collect()
    }

    /// By name.
    pub(crate) fn detectors(&self) -> Vec<GraphId> {
        self.in_order(self.iter().filter(|(_, state)| state.key.is_detector()).map(|(id, _)| id).collect())
    }

    /// Without the detectors.
    pub(crate) fn len(&self) -> usize {
        self.by_name.len() - self.detectors
    }
}

impl Index<GraphId> for GraphTable {
    type Output = GraphState;

    #[inline]
    fn index(&self, id: GraphId) -> &GraphState {
        self.graphs[id as usize].as_ref().expect("only a live graph is indexed")
    }
}

impl IndexMut<GraphId> for GraphTable {
    #[inline]
    fn index_mut(&mut self, id: GraphId) -> &mut GraphState {
        self.get_mut(id).expect("only a live graph is indexed")
    }
}
