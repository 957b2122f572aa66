//! The edges that are held exactly, with their nodes' names.
//!
//! An edge takes about 15 bytes, and 9 more with a row. A node takes 32 and its name.

use hashbrown::HashTable;
use serde::{Deserialize, Deserializer, Serializer};

use super::{
    entry::{Entry, Layout},
    list::{EdgeList, Removal},
};
use crate::{
    graph::{Edge, Names, Node, NodeId},
    limits::MAX_ID_BYTES,
    sampler::{lifetime::Lifetime, stored_form::stored_form},
};

/// A node without its name.
const NODE_BYTES: usize = 32;

/// What an entry counts for besides its bytes, since an estimate takes time and scratch memory for each.
const ENTRY_BYTES: usize = 8;

/// An edge's keys are the higher of its ends' numbers, and the lower one.
pub(super) struct NamedEdges {
    edges: EdgeList,
    seed: u64,
    names: Names,
    ids: Vec<NodeId>,
    numbers: HashTable<u32>,
}

impl NamedEdges {
    pub(super) fn new(layout: Layout, seed: u64) -> Self {
        let (names, ids, numbers) = Default::default();
        Self { edges: EdgeList::new(layout), seed, names, ids, numbers }
    }

    pub(super) fn layout(&self) -> Layout {
        self.edges.layout()
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.edges.len()
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.edges.bytes() + ENTRY_BYTES * self.len() + NODE_BYTES * self.ids.len() + self.names.bytes()
    }

    /// Whether enough has changed to pay for a pass, however much memory is free.
    #[inline]
    pub(super) fn is_due(&self) -> bool {
        self.edges.logged() > 16 + self.len() / 2
    }

    pub(super) fn add(&mut self, edge: &Edge, row: u64, lifetime: Lifetime) {
        let ends =
            [edge.source, edge.target].map(|end| self.find(end.id).unwrap_or_else(|| self.number(end)));
        self.edges.add(Entry { keys: keys(ends), row, lifetime }, edge.source.id < edge.target.id);
    }

    #[inline]
    pub(super) fn remove(&mut self, removal: Removal<[NodeId; 2]>, from: i64) {
        let removal = removal.keyed(|[u, v]| Some(keys([self.find(u)?, self.find(v)?])));
        self.edges.remove(removal, from);
    }

    #[inline]
    pub(super) fn find(&self, id: NodeId) -> Option<u32> {
        self.numbers.find(id, |&number| self.ids[number as usize] == id).copied()
    }

    fn number(&mut self, node: Node) -> u32 {
        let number = self.ids.len() as u32;
        self.names.push(node.name);
        self.ids.push(node.id);
        self.numbers.insert_unique(node.id, number, |&number| self.ids[number as usize]);
        number
    }

    /// By their numbers.
    pub(super) fn ids(&self) -> &[NodeId] {
        &self.ids
    }

    pub(super) fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        (0..self.ids.len() as u64).map(|number| self.node(number))
    }

    #[inline]
    pub(super) fn node(&self, number: u64) -> Node<'_> {
        Node { id: self.ids[number as usize], name: self.names.get(number as usize) }
    }

    /// The numbers of its source and its target.
    #[inline]
    pub(super) fn ends(&self, entry: &Entry) -> [u64; 2] {
        let [high, low] = entry.keys;
        let is_rising = || self.ids[low as usize] < self.ids[high as usize];
        if self.layout().is_directed && is_rising() != entry.is_reversed() {
            [high, low]
        } else {
            [low, high]
        }
    }

    #[inline]
    pub(super) fn edge(&self, entry: &Entry) -> Edge<'_> {
        let [source, target] = self.ends(entry).map(|end| self.node(end));
        Edge { source, target }
    }

    /// Makes the changes, keeps the entries that `stays` leaves, and frees the nodes that are then alone.
    pub(super) fn settle(&mut self, first_open: i64, stays: impl Fn(&mut Entry) -> bool) {
        let mut is_used = vec![false; self.ids.len()];
        self.edges.settle(first_open, |group| {
            group.retain_mut(&stays);
            group.iter().flat_map(|entry| entry.keys).for_each(|end| is_used[end as usize] = true);
        });
        if is_used.iter().filter(|&&is_used| !is_used).count() > self.ids.len() / 32 {
            let mut kept = Self::new(self.layout(), self.seed);
            let renumber = |(node, &is_used): (Node, &bool)| if is_used { kept.number(node) } else { 0 };
            let numbers: Vec<_> = self.nodes().zip(&is_used).map(renumber).collect();
            self.edges.settle(first_open, |group| {
                group
                    .iter_mut()
                    .for_each(|entry| entry.keys = entry.keys.map(|end| numbers[end as usize].into()));
            });
            (self.names, self.ids, self.numbers) = (kept.names, kept.ids, kept.numbers);
        }
    }

    /// As of the last pass.
    pub(super) fn settled_entries(&self) -> impl Iterator<Item = Entry> {
        self.edges.settled_entries()
    }

    /// By the numbers of their ends.
    pub(super) fn list(&self) -> &EdgeList {
        &self.edges
    }

    /// The out-degrees of [`nodes`](Self::nodes), and their in-degrees.
    pub(super) fn directed_degrees(
        &self,
        first_open: i64,
        counts: impl Fn(Lifetime) -> bool,
    ) -> [Vec<u32>; 2] {
        let mut degrees = [(); 2].map(|()| vec![0; self.ids.len()]);
        self.edges.for_each_arc(first_open, counts, |entry| {
            degrees.iter_mut().zip(self.ends(entry)).for_each(|(degrees, end)| degrees[end as usize] += 1);
        });
        degrees
    }

    /// For each of [`nodes`](Self::nodes), how many of those edges it has.
    pub(super) fn degrees(&self, first_open: i64, counts: impl Fn(Lifetime) -> bool) -> Vec<u32> {
        let mut degrees = vec![0; self.ids.len()];
        self.edges.for_each_edge(first_open, counts, |entry| {
            entry.keys.into_iter().for_each(|end| degrees[end as usize] += 1);
        });
        degrees
    }

    pub(super) fn is_valid(&self) -> bool {
        self.nodes().all(|node| node.name.len() <= MAX_ID_BYTES)
            && self.nodes().zip(0..).all(|(node, number)| self.find(node.id) == Some(number))
            && self.edges.is_valid(self.layout(), |[high, low]| low < high && high < self.ids.len() as u64)
    }

    fn reindex(&mut self) {
        let names = std::mem::take(&mut self.names);
        (0..names.len()).for_each(|at| _ = self.number(Node::new(names.get(at), self.seed)));
    }
}

#[inline]
fn keys([u, v]: [u32; 2]) -> [u64; 2] {
    [u.max(v), u.min(v)].map(u64::from)
}

fn write_names<S: Serializer>(names: &Names, to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq((0..names.len()).map(|at| names.get(at)))
}

fn read_names<'de, D: Deserializer<'de>>(from: D) -> Result<Names, D::Error> {
    let mut names = Names::default();
    Vec::<&str>::deserialize(from)?.into_iter().for_each(|name| names.push(name));
    Ok(names)
}

stored_form! {
    struct NamedEdges {
        edges: EdgeList,
        seed: u64,
        #[serde(serialize_with = "write_names", deserialize_with = "read_names")]
        names: Names,
        #[serde(skip)]
        ids: Vec<NodeId>,
        #[serde(skip)]
        numbers: HashTable<u32>,
    } then reindex
}
