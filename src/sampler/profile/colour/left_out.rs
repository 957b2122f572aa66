//! The triangles that the colour count leaves to another.

use std::collections::BTreeMap;

use super::subgraph::Subgraph;

/// Those on one of `edges`, unless their third node is one of `kept_thirds`.
#[derive(Default)]
pub(in crate::sampler::profile) struct LeftOut {
    /// By their fingerprints, the higher first, in order, and each once.
    pub edges: Vec<[u64; 2]>,
    /// Rising fingerprints, of which none is an end of those.
    pub kept_thirds: Vec<u64>,
}

/// The same in one subgraph, by its numbers.
#[derive(Default)]
pub(super) struct HeldLeftOut {
    pub edges: Vec<[u32; 2]>,
    /// The triangles with a kept third node, on each of their three edges.
    supports: BTreeMap<[u32; 2], u32>,
    /// For each node, whether it is in one of those. Empty if none is.
    is_corner: Vec<bool>,
}

impl LeftOut {
    /// Whether it has the triangle of these fingerprints.
    #[inline]
    pub(super) fn has(&self, [u, v, w]: [u64; 3]) -> bool {
        [[u, v, w], [u, w, v], [v, w, u]].into_iter().any(|[u, v, third]| {
            self.edges.binary_search(&[u.max(v), u.min(v)]).is_ok()
                && self.kept_thirds.binary_search(&third).is_err()
        })
    }

    /// `nodes` are the subgraph's fingerprints.
    pub(super) fn within(&self, nodes: &[u64], graph: Subgraph) -> HeldLeftOut {
        let number = |node: &u64| nodes.binary_search(node).ok().map(|number| number as u32);
        let mut own: Vec<_> = self.edges.iter().filter_map(|[u, v]| Some([number(u)?, number(v)?])).collect();
        if own.is_empty() {
            return HeldLeftOut::default();
        }
        let thirds: Vec<_> = self.kept_thirds.iter().filter_map(number).collect();
        let edges = edges_at(own.as_flattened(), &thirds, graph);
        let is_held = |&[u, v]: &[u32; 2]| edges.binary_search(&higher_first([u, v])).is_ok();
        own.retain(is_held);
        let mut held = HeldLeftOut { edges: own, ..HeldLeftOut::default() };
        let mut ends = held.edges.concat();
        ends.sort_unstable();
        ends.dedup();
        let places: Vec<_> = held
            .edges
            .iter()
            .map(|edge| edge.map(|end| ends.partition_point(|&other| other < end)))
            .collect();
        let mut on_edges = vec![0; places.len()];
        for third in thirds {
            let is_joined: Vec<_> = ends.iter().map(|&end| is_held(&[end, third])).collect();
            let mut at_ends = vec![0; ends.len()];
            for (&[a, b], triangles) in places.iter().zip(&mut on_edges) {
                let closed = u32::from(is_joined[a] & is_joined[b]);
                (*triangles, at_ends[a], at_ends[b]) =
                    (*triangles + closed, at_ends[a] + closed, at_ends[b] + closed);
            }
            let sides = ends.iter().map(|&end| higher_first([end, third])).zip(at_ends);
            held.supports.extend(sides.filter(|side| side.1 > 0));
        }
        held.supports.extend(held.edges.iter().copied().zip(on_edges));
        held.is_corner.resize(nodes.len(), false);
        held.supports.keys().flatten().for_each(|&node| held.is_corner[node as usize] = true);
        held
    }
}

impl HeldLeftOut {
    /// The triangles on this edge that are counted although they have one of the edges that are left out.
    #[inline]
    pub(super) fn kept(&self, ends: [u32; 2]) -> u32 {
        if ends.iter().all(|&end| self.is_corner.get(end as usize) == Some(&true)) {
            self.supports.get(&higher_first(ends)).copied().unwrap_or(0)
        } else {
            0
        }
    }
}

/// The edges from one of `ends` to another, or to one of `thirds`, in order.
fn edges_at(ends: &[u32], thirds: &[u32], graph: Subgraph) -> Vec<[u32; 2]> {
    let (mut scores, mut edges) = (vec![0u8; graph.node_count()], Vec::new());
    thirds.iter().for_each(|&third| scores[third as usize] = 1);
    ends.iter().for_each(|&end| scores[end as usize] = 2);
    graph.for_each_pair(|[u, v]| {
        edges.extend((scores[u as usize] + scores[v as usize] > 2).then_some([u, v]))
    });
    edges
}

fn higher_first([u, v]: [u32; 2]) -> [u32; 2] {
    [u.max(v), u.min(v)]
}
