//! The triangles that the colour count leaves to another.

use std::collections::BTreeMap;

/// Those on one of `edges`, unless their third node is one of `kept_thirds`.
#[derive(Default)]
pub(in crate::sampler::profile) struct LeftOut {
    /// By their fingerprints, the higher first, in order.
    pub edges: Vec<[u64; 2]>,
    /// Rising fingerprints, of which none is an end of those.
    pub kept_thirds: Vec<u64>,
}

/// The same in one block, by its numbers.
#[derive(Default)]
pub(super) struct HeldLeftOut {
    pub edges: Vec<[u32; 2]>,
    /// The triangles with a kept third node, on each of their three edges.
    supports: BTreeMap<[u32; 2], u32>,
    /// For each node, whether it is in one of those. Empty if none is.
    is_corner: Vec<bool>,
}

impl LeftOut {
    /// `nodes` and `edges` are a block's.
    pub(super) fn within(&self, nodes: &[u64], edges: &[[u32; 2]]) -> HeldLeftOut {
        let number = |node: &u64| nodes.binary_search(node).ok().map(|number| number as u32);
        let is_held = |&[u, v]: &[u32; 2]| edges.binary_search(&higher_first([u, v])).is_ok();
        let own = self.edges.iter().filter_map(|[u, v]| Some([number(u)?, number(v)?]));
        let mut held = HeldLeftOut { edges: own.filter(is_held).collect(), ..HeldLeftOut::default() };
        if held.edges.is_empty() {
            return held;
        }
        let mut ends = held.edges.concat();
        ends.sort_unstable();
        ends.dedup();
        let places: Vec<_> = held
            .edges
            .iter()
            .map(|edge| edge.map(|end| ends.partition_point(|&other| other < end)))
            .collect();
        let mut on_edges = vec![0; places.len()];
        for third in self.kept_thirds.iter().filter_map(number) {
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

fn higher_first([u, v]: [u32; 2]) -> [u32; 2] {
    [u.max(v), u.min(v)]
}
