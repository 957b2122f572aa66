//! The graph of the edges in the span, with the names of its nodes.
//!
//! Edges and nodes lie in flat columns. Those that have left stay there until they are half of all.

use hashbrown::HashTable;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{known_pairs::fingerprint, settings::STEPS};
use crate::graph::{Node, NodeId};

/// With their places in the indexes.
const EDGE_BYTES: usize = 28;
const NODE_BYTES: usize = 26;

/// The age of an edge that has left.
const GONE: u8 = u8::MAX;

#[derive(Default)]
pub(super) struct RecentGraph {
    /// By node.
    ids: Vec<NodeId>,
    degrees: Vec<u32>,
    name_ends: Vec<u32>,
    names: String,
    by_id: HashTable<u32>,
    /// By edge: its source and target, when it came into the span, and the steps since it last came.
    ends: Vec<[u32; 2]>,
    times: Vec<i64>,
    ages: Vec<u8>,
    by_ends: HashTable<u32>,
    edges: usize,
}

#[inline]
fn pair_hash([u, v]: [u32; 2]) -> u64 {
    let product = u128::from(u64::from(u.min(v)) << 32 | u64::from(u.max(v))) * 0x9e37_79b9_7f4a_7c15;
    (product >> 64) as u64 ^ product as u64
}

impl RecentGraph {
    /// `age` is at most [`STEPS`].
    #[inline]
    pub(super) fn add(&mut self, source: &str, target: &str, time: i64, age: u8) {
        let ends = [self.number(source), self.number(target)];
        match self.find_edge(ends) {
            Some(edge) if self.ages[edge] != GONE => {
                if time < self.times[edge] {
                    (self.ends[edge], self.times[edge]) = (ends, time);
                }
                return self.ages[edge] = self.ages[edge].min(age);
            }
            Some(edge) => (self.ends[edge], self.times[edge], self.ages[edge]) = (ends, time, age),
            None => {
                let rehash = |&edge: &u32| pair_hash(self.ends[edge as usize]);
                self.by_ends.insert_unique(pair_hash(ends), self.ends.len() as u32, rehash);
                self.ends.push(ends);
                self.times.push(time);
                self.ages.push(age);
            }
        }
        ends.into_iter().for_each(|end| self.degrees[end as usize] += 1);
        self.edges += 1;
    }

    #[inline]
    fn number(&mut self, name: &str) -> u32 {
        let id = Node::new(name, 0).id;
        if let Some(&node) = self.by_id.find(id, |&node| self.ids[node as usize] == id) {
            return node;
        }
        let node = self.ids.len() as u32;
        self.by_id.insert_unique(id, node, |&node| self.ids[node as usize]);
        self.ids.push(id);
        self.degrees.push(0);
        self.names.push_str(name);
        self.name_ends.push(self.names.len() as u32);
        node
    }

    /// It may have left.
    #[inline]
    pub(super) fn find_edge(&self, [u, v]: [u32; 2]) -> Option<usize> {
        let is_it = |&edge: &u32| [[u, v], [v, u]].contains(&self.ends[edge as usize]);
        self.by_ends.find(pair_hash([u, v]), is_it).map(|&edge| edge as usize)
    }

    /// Moves on by so many steps. Returns the fingerprints of the pairs that leave.
    pub(super) fn slide(&mut self, steps: i64) -> Vec<u32> {
        let (steps, mut left) = (steps.min(STEPS + 1) as u8, Vec::new());
        let leaving = STEPS as u8 + 1 - steps..GONE;
        for edge in 0..self.ages.len() {
            if leaving.contains(&self.ages[edge]) {
                left.push(self.fingerprint(edge));
                self.remove(edge);
            }
        }
        self.ages.iter_mut().for_each(|age| *age = age.saturating_add(steps));
        if self.ends.len() > 2 * self.edges {
            self.compact();
        }
        left
    }

    pub(super) fn remove(&mut self, edge: usize) {
        self.ages[edge] = GONE;
        self.ends[edge].into_iter().for_each(|end| self.degrees[end as usize] -= 1);
        self.edges -= 1;
    }

    /// Frees what has left, and numbers the rest anew.
    pub(super) fn compact(&mut self) {
        let (mut numbers, mut names, mut nodes) = (vec![0; self.ids.len()], String::new(), 0);
        let mut start = 0;
        for (node, number) in numbers.iter_mut().enumerate() {
            let name = std::mem::replace(&mut start, self.name_ends[node]) as usize..start as usize;
            if self.degrees[node] > 0 {
                names.push_str(&self.names[name]);
                (self.ids[nodes], self.degrees[nodes]) = (self.ids[node], self.degrees[node]);
                (self.name_ends[nodes], *number) = (names.len() as u32, nodes as u32);
                nodes += 1;
            }
        }
        let mut edges = 0;
        for edge in 0..self.ends.len() {
            if self.ages[edge] != GONE {
                self.ends[edges] = self.ends[edge].map(|end| numbers[end as usize]);
                (self.times[edges], self.ages[edges]) = (self.times[edge], self.ages[edge]);
                edges += 1;
            }
        }
        self.names = names;
        cut(&mut self.ids, nodes);
        cut(&mut self.degrees, nodes);
        cut(&mut self.name_ends, nodes);
        cut(&mut self.ends, edges);
        cut(&mut self.times, edges);
        cut(&mut self.ages, edges);
        reindex(&mut self.by_id, nodes, |node| self.ids[node]);
        reindex(&mut self.by_ends, edges, |edge| pair_hash(self.ends[edge]));
    }

    /// Each edge's number, ends and age.
    #[inline]
    pub(super) fn edges(&self) -> impl Iterator<Item = (usize, [u32; 2], u8)> {
        let all = self.ends.iter().zip(&self.ages).enumerate();
        all.map(|(edge, (&ends, &age))| (edge, ends, age)).filter(|edge| edge.2 != GONE)
    }

    /// The nodes with at least `least` neighbours that have an edge of at most this age.
    pub(super) fn active_nodes(&self, age: u8, least: u32) -> Vec<u32> {
        let young =
            self.ages.iter().zip(&self.ends).filter(|(own, _)| **own <= age).flat_map(|(_, ends)| *ends);
        let mut nodes: Vec<_> = young.filter(|&node| self.degrees[node as usize] >= least).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// For each of some nodes, which are in order, its edges.
    pub(super) fn edges_of(&self, nodes: &[u32]) -> Vec<Vec<usize>> {
        let mut found = vec![Vec::new(); nodes.len()];
        for (edge, ends, _) in self.edges().take_while(|_| !nodes.is_empty()) {
            ends.iter().filter_map(|end| nodes.binary_search(end).ok()).for_each(|at| found[at].push(edge));
        }
        found
    }

    pub(super) fn edge_count(&self) -> usize {
        self.edges
    }

    #[inline]
    pub(super) fn ends(&self, edge: usize) -> [u32; 2] {
        self.ends[edge]
    }

    #[inline]
    pub(super) fn time(&self, edge: usize) -> i64 {
        self.times[edge]
    }

    #[inline]
    pub(super) fn fingerprint(&self, edge: usize) -> u32 {
        fingerprint(self.ends[edge].map(|end| self.id(end)))
    }

    /// By node; 0 for one that has left.
    #[inline]
    pub(super) fn degrees(&self) -> &[u32] {
        &self.degrees
    }

    #[inline]
    pub(super) fn id(&self, node: u32) -> NodeId {
        self.ids[node as usize]
    }

    pub(super) fn name(&self, node: u32) -> &str {
        let start = node.checked_sub(1).map_or(0, |before| self.name_ends[before as usize]);
        &self.names[start as usize..self.name_ends[node as usize] as usize]
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        EDGE_BYTES * self.ends.len() + NODE_BYTES * self.ids.len() + self.names.len()
    }
}

/// Keeps room to grow back, but not that of a burst long past.
fn cut<T>(column: &mut Vec<T>, len: usize) {
    column.truncate(len);
    column.shrink_to(3 * len);
}

fn reindex(index: &mut HashTable<u32>, len: usize, hash: impl Fn(usize) -> u64) {
    let rehash = |&at: &u32| hash(at as usize);
    index.clear();
    index.shrink_to(3 * len, rehash);
    (0..len).for_each(|at| _ = index.insert_unique(hash(at), at as u32, rehash));
}

/// What has left is stored too, since it decides when the graph is full.
impl Serialize for RecentGraph {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        (&self.names, &self.name_ends, &self.ends, &self.times, &self.ages).serialize(to)
    }
}

impl<'de> Deserialize<'de> for RecentGraph {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (names, name_ends, ends, times, ages) =
            <(&str, Vec<u32>, Vec<_>, Vec<_>, Vec<u8>)>::deserialize(from)?;
        let (mut graph, mut start) = (Self::default(), 0);
        for end in name_ends {
            let name = names.get(std::mem::replace(&mut start, end) as usize..end as usize);
            graph.number(name.ok_or_else(|| D::Error::custom("an impossible name"))?);
        }
        let is_edge = |&[u, v]: &[u32; 2]| u != v && (u.max(v) as usize) < graph.ids.len();
        let is_age = |&age: &u8| age == GONE || i64::from(age) <= STEPS;
        if [times.len(), ages.len()] != [ends.len(); 2]
            || !ends.iter().all(is_edge)
            || !ages.iter().all(is_age)
        {
            return Err(D::Error::custom("an impossible edge"));
        }
        for (pair, _) in ends.iter().zip(&ages).filter(|(_, age)| **age != GONE) {
            pair.iter().for_each(|&end| graph.degrees[end as usize] += 1);
            graph.edges += 1;
        }
        reindex(&mut graph.by_ends, ends.len(), |edge| pair_hash(ends[edge]));
        Ok(Self { ends, times, ages, ..graph })
    }
}
