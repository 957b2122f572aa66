//! A sampled graph, to and from which nodes and edges come and go.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

use super::{
    footprint::Footprint, hash::edge_key, index_map::IndexMap, method::Retained, node_name::NodeName,
    stored_form::stored_form,
};
use crate::graph::{Adjacency, Edge, Node, NodeId, SampleSize};

const NONE: u32 = u32::MAX;

/// Each node carries an `N` and each edge an `E`. Both are known by their places, which a removal changes.
///
/// The order of places survives a restore. The order of the edges around a node does not.
pub(super) struct SampledGraph<N = (), E = ()> {
    keeps_names: bool,
    nodes: IndexMap<NodeEntry<N>>,
    edges: IndexMap<EdgeEntry<E>>,
    name_bytes: usize,
}

struct NodeEntry<N> {
    name: NodeName,
    data: N,
    first: u32,
    degree: u32,
}

fn no_edge() -> u32 {
    NONE
}

/// A member of two doubly linked lists, one around each end.
struct EdgeEntry<E> {
    ends: [u32; 2],
    next: [u32; 2],
    previous: [u32; 2],
    data: E,
}

impl<N: Footprint> Footprint for NodeEntry<N> {
    const BYTES: usize = 24 + N::BYTES;
}

impl<E: Footprint> Footprint for EdgeEntry<E> {
    const BYTES: usize = 24 + E::BYTES;
}

impl<N: Footprint, E: Footprint> SampledGraph<N, E> {
    pub(super) fn bytes(&self) -> usize {
        self.nodes.bytes() + self.edges.bytes() + self.name_bytes
    }
}

impl<N: Default, E> SampledGraph<N, E> {
    pub(super) fn new(keeps_names: bool) -> Self {
        Self { keeps_names, nodes: IndexMap::default(), edges: IndexMap::default(), name_bytes: 0 }
    }

    pub(super) fn keeps_names(&self) -> bool {
        self.keeps_names
    }

    pub(super) fn nodes(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn edges(&self) -> usize {
        self.edges.len()
    }

    /// `bytes` is that of the whole method.
    pub(super) fn size(&self, bytes: usize) -> SampleSize {
        SampleSize { nodes: self.nodes() as u64, edges: self.edges() as u64, bytes: bytes as u64 }
    }

    pub(super) fn find_node(&self, id: NodeId) -> Option<u32> {
        self.nodes.find(id)
    }

    pub(super) fn find_edge(&self, key: u64) -> Option<u32> {
        self.edges.find(key)
    }

    pub(super) fn find_ends(&self, edge: Edge) -> [Option<u32>; 2] {
        [self.find_node(edge.source.id), self.find_node(edge.target.id)]
    }

    pub(super) fn edge_between(&self, u: u32, v: u32) -> Option<u32> {
        self.find_edge(edge_key(self.id(u), self.id(v)))
    }

    pub(super) fn id(&self, node: u32) -> NodeId {
        self.nodes.key(node)
    }

    pub(super) fn key(&self, edge: u32) -> u64 {
        self.edges.key(edge)
    }

    pub(super) fn name(&self, node: u32) -> &str {
        self.nodes[node].name.as_str()
    }

    /// Source, then target.
    pub(super) fn ends(&self, edge: u32) -> [u32; 2] {
        self.edges[edge].ends
    }

    pub(super) fn node(&self, node: u32) -> &N {
        &self.nodes[node].data
    }

    pub(super) fn node_mut(&mut self, node: u32) -> &mut N {
        &mut self.nodes[node].data
    }

    pub(super) fn edge(&self, edge: u32) -> &E {
        &self.edges[edge].data
    }

    pub(super) fn edge_mut(&mut self, edge: u32) -> &mut E {
        &mut self.edges[edge].data
    }

    /// Each edge of a node, with its other end.
    pub(super) fn around(&self, node: u32) -> impl Iterator<Item = (u32, u32)> {
        let mut next = self.nodes[node].first;
        std::iter::from_fn(move || {
            let edge = Some(next).filter(|&edge| edge != NONE)?;
            let side = self.side(edge, node);
            next = self.edges[edge].next[side];
            Some((edge, self.edges[edge].ends[1 - side]))
        })
    }

    /// The pairs of held edges with which an edge between `u` and `v` would make a triangle.
    pub(super) fn closed_by(&self, u: u32, v: u32) -> impl Iterator<Item = [u32; 2]> {
        let (few, many) = if self.nodes[u].degree <= self.nodes[v].degree { (u, v) } else { (v, u) };
        self.around(few).filter_map(move |(edge, third)| Some([edge, self.edge_between(third, many)?]))
    }

    /// Finds a node, or adds it.
    pub(super) fn add_node(&mut self, node: Node) -> u32 {
        self.find_node(node.id).unwrap_or_else(|| {
            let name = NodeName::new(node.name, self.keeps_names);
            self.name_bytes += name.bytes();
            self.nodes.push(node.id, NodeEntry { name, data: N::default(), first: NONE, degree: 0 })
        })
    }

    /// Finds an edge, or adds it and its ends.
    pub(super) fn add_edge(&mut self, edge: Edge, data: E) -> u32 {
        let ends = [self.add_node(edge.source), self.add_node(edge.target)];
        self.join(ends, data)
    }

    /// Finds the edge between two different nodes, or adds it.
    pub(super) fn join(&mut self, ends: [u32; 2], data: E) -> u32 {
        let key = edge_key(self.id(ends[0]), self.id(ends[1]));
        self.find_edge(key).unwrap_or_else(|| {
            let next = ends.map(|node| self.nodes[node].first);
            let edge = self.edges.push(key, EdgeEntry { ends, next, previous: [NONE; 2], data });
            self.point_at(edge);
            ends.iter().for_each(|&node| self.nodes[node].degree += 1);
            edge
        })
    }

    /// Removes an edge, and any end that has no other.
    pub(super) fn remove_edge(&mut self, edge: u32) {
        let [u, v] = self.ends(edge);
        self.cut(edge);
        for node in [u.max(v), u.min(v)] {
            if self.nodes[node].degree == 0 {
                self.remove_node(node);
            }
        }
    }

    /// Removes a node and its edges. Its neighbours stay.
    pub(super) fn remove_node(&mut self, node: u32) {
        let mut edges: Vec<_> = self.around(node).map(|(edge, _)| edge).collect();
        edges.sort_unstable();
        edges.into_iter().rev().for_each(|edge| self.cut(edge));
        let last = self.nodes() as u32 - 1;
        let mut edge = self.nodes[last].first;
        while edge != NONE {
            let side = self.side(edge, last);
            self.edges[edge].ends[side] = node;
            edge = self.edges[edge].next[side];
        }
        self.name_bytes -= self.nodes.swap_remove(node).name.bytes();
    }

    /// The same graph, with the same places for its nodes.
    pub(super) fn adjacency(&self) -> Adjacency {
        let edges: Vec<_> = self.edges.iter().map(|(_, edge)| edge.ends.into()).collect();
        Adjacency::new(self.nodes(), &edges)
    }

    pub(super) fn retained(&self) -> Option<Retained> {
        self.keeps_names.then(|| {
            let mut retained = Retained::default();
            for (_, EdgeEntry { ends: [u, v], .. }) in self.edges.iter() {
                retained.edges.push(self.name(*u), self.name(*v));
            }
            for (_, node) in self.nodes.iter().filter(|(_, node)| node.degree == 0) {
                retained.isolated.push(node.name.as_str());
            }
            retained
        })
    }

    #[inline]
    fn side(&self, edge: u32, node: u32) -> usize {
        usize::from(self.edges[edge].ends[1] == node)
    }

    /// Makes `second` follow `first` around `node`. `NONE` stands for the list's start or end.
    fn link(&mut self, node: u32, first: u32, second: u32) {
        if first == NONE {
            self.nodes[node].first = second;
        } else {
            let side = self.side(first, node);
            self.edges[first].next[side] = second;
        }
        if second != NONE {
            let side = self.side(second, node);
            self.edges[second].previous[side] = first;
        }
    }

    /// Tells an edge's neighbours in both lists where it now is.
    fn point_at(&mut self, edge: u32) {
        let EdgeEntry { ends, next, previous, .. } = self.edges[edge];
        for side in 0..2 {
            self.link(ends[side], previous[side], edge);
            self.link(ends[side], edge, next[side]);
        }
    }

    fn cut(&mut self, edge: u32) {
        let EdgeEntry { ends, next, previous, .. } = self.edges[edge];
        for side in 0..2 {
            self.link(ends[side], previous[side], next[side]);
            self.nodes[ends[side]].degree -= 1;
        }
        self.edges.swap_remove(edge);
        if (edge as usize) < self.edges() {
            self.point_at(edge);
        }
    }
}

stored_form! {
    struct NodeEntry<N> {
        name: NodeName,
        data: N,
        #[serde(skip, default = "no_edge")]
        first: u32,
        #[serde(skip)]
        degree: u32,
    }
}

impl<E: Serialize> Serialize for EdgeEntry<E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.ends, &self.data).serialize(serializer)
    }
}

/// Stores no link and no edge's key, since both follow from the ends.
impl<N: Serialize, E: Serialize> Serialize for SampledGraph<N, E> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let edges: Vec<_> = self.edges.iter().map(|(_, edge)| edge).collect();
        (self.keeps_names, &self.nodes, edges).serialize(serializer)
    }
}

impl<'de, N: Deserialize<'de> + Default, E: Deserialize<'de>> Deserialize<'de> for SampledGraph<N, E> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (keeps_names, nodes, edges) =
            <(bool, IndexMap<NodeEntry<N>>, Vec<([u32; 2], E)>)>::deserialize(from)?;
        let name_bytes = nodes.iter().map(|(_, node)| node.name.bytes()).sum();
        let mut held = Self { keeps_names, nodes, edges: IndexMap::default(), name_bytes };
        for ([u, v], data) in edges {
            if u == v || u.max(v) as usize >= held.nodes() || held.edge_between(u, v).is_some() {
                return Err(D::Error::custom("an impossible edge"));
            }
            held.join([u, v], data);
        }
        Ok(held)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::{super::rng::Rng, *};

    #[test]
    fn any_run_of_additions_and_removals_leaves_the_edges_that_a_plain_set_has() {
        let (mut held, mut plain, mut rng) =
            (SampledGraph::<(), ()>::new(false), BTreeSet::new(), Rng::new(3));
        for _ in 0..3000 {
            let [source, target] = [(); 2].map(|()| Node { id: rng.below(25) as u64, name: "" });
            let (u, v) = (source.id, target.id);
            match (held.find_edge(edge_key(u, v)), held.find_node(u)) {
                (Some(edge), _) => {
                    held.remove_edge(edge);
                    plain.retain(|&arc| arc != (u, v) && arc != (v, u));
                }
                (None, Some(node)) if u == v => {
                    held.remove_node(node);
                    plain.retain(|&(from, to)| from != u && to != u);
                }
                _ if u == v => {}
                _ => {
                    held.add_edge(Edge { source, target }, ());
                    plain.extend([(u, v), (v, u)]);
                }
            }
            let arcs = (0..held.nodes() as u32).flat_map(|u| held.around(u).map(move |(_, v)| (u, v)));
            assert_eq!(arcs.map(|(u, v)| (held.id(u), held.id(v))).collect::<BTreeSet<_>>(), plain);
            assert_eq!(2 * held.edges(), plain.len());
        }
    }
}
