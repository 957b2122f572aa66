//! An edge's arrival: it is counted against the sample, and then offered a place.
//!
//! The edge has passed the gate with chance `g`, and each held edge has its chance `q`. Each two held edges
//! that it closes add `1 / (g · q_a · q_b)` triangles, and each that it touches adds `1 / (g · q_a)` wedges.
//! It is then held with probability `min(1, λw / g)`, for its weight `w` and the present threshold `λ`.

use super::EdgeSample;
use crate::{
    graph::{Edge, Node, NodeId},
    sampler::{
        hash::node_key,
        priority::{
            payload::{Age, Arrival, EdgeLabel, Level, SampledNode, edge_key},
            weights::EndWeight,
        },
        rounding::round_stochastically,
        store::{BatchLookup, MaybeNode},
    },
};

/// An edge that is taken to be new.
pub(in crate::sampler::priority) struct ArrivingEdge<'a> {
    pub edge: &'a Edge<'a>,
    /// Its ends' ids again, since most offers need nothing else of it.
    pub ids: [NodeId; 2],
    /// Its place in the [`BatchLookup`].
    pub at: usize,
    /// How many edges it stands for.
    pub weight: f64,
    pub dither: u32,
}

impl EdgeSample {
    /// Returns whether the edge was seen to close a triangle, or `None` if it is held already.
    #[inline(always)]
    pub(in crate::sampler::priority) fn add<const EDGES: usize>(
        &mut self,
        ArrivingEdge { edge, ids, at, weight, dither }: ArrivingEdge,
        lookup: &mut BatchLookup<EDGES>,
    ) -> Option<bool> {
        if !self.store.has_capacity(edge) || self.time == u32::MAX {
            self.end_round(edge.source.name.len() + edge.target.name.len());
        }
        let coin = self.rng.next_u64() >> 1;
        let coin = if weight == 1.0 { coin } else { (coin as i64 as f64 / weight) as i64 as u64 };
        let keys = [node_key(ids[0]), node_key(ids[1])];
        let known @ [MaybeNode(u), MaybeNode(v)] = lookup.find(&self.store, at, keys);
        let held_ends = u8::from(known[0].number().is_some()) + u8::from(known[1].number().is_some());
        let (closed, level, seen) = match held_ends {
            _ if keys[0] == keys[1] => return Some(false),
            0 => (0.0, self.weights.admission([EndWeight::NEW; 2]), 0.0),
            1 => {
                // An absent node's number is above all others.
                let (end, seen) = self.touch(u.min(v), weight, dither);
                (0.0, self.weights.admission([end, EndWeight::NEW]), seen)
            }
            _ => {
                let closed = self.count_closed_triangles([u, v], keys, weight)?;
                let [(a, a_seen), (b, b_seen)] =
                    [self.touch(u, weight, dither), self.touch(v, weight, dither)];
                (closed, self.weights.admission([a, b]), a_seen + b_seen)
            }
        };
        self.time += 1;
        let earlier_edges = if weight > 1.0 { self.add_gate_variance(seen, held_ends, weight) } else { 0.0 };

        if coin < level.odds() {
            // An edge can't be likelier to be held than it was to pass the gate.
            let level = if weight > 1.0 { Level(level.0.max(Level::at_most(weight).0)) } else { level };
            if coin < level.odds() {
                self.hold(edge, known, level, dither);
                keys.into_iter().for_each(|key| lookup.note_added(key));
                if weight > 1.0 {
                    self.triangles.add_to_sum(edge_key(keys[0], keys[1]), closed * (1.0 - 1.0 / weight));
                    self.wedges.add_to_sum(edge_key(keys[0], keys[1]), earlier_edges * (weight - 1.0));
                }
            }
        }
        Some(closed > 0.0)
    }

    /// Had the gate stopped an edge, its wedges with all earlier edges would have gone together. Adds
    /// that to the variance, and returns about how many those edges are.
    #[inline(always)]
    fn add_gate_variance(&mut self, seen: f32, held_ends: u8, weight: f64) -> f64 {
        // A node's `seen` leaves out the edge that first held it, and those that this one stood for.
        let first = self.weights.admission([EndWeight::NEW; 2]).weight().max(weight);
        let unseen = f64::from(held_ends) * first;
        let earlier = f64::from(seen) + unseen;
        self.wedges.own.variance += (earlier * earlier - unseen * (first - 1.0)) * weight * (weight - 1.0);
        earlier
    }

    /// Counts an edge at a held node. Returns the node's part in its weight, and the node's earlier edges.
    #[inline(always)]
    fn touch(&mut self, number: u32, weight: f64, dither: u32) -> (EndWeight, f32) {
        let held = self.store.degree(number);
        let node = self.store.node_mut(number);
        let seen = node.seen();
        node.add_edges(weight, dither);
        (self.weights.end(node, held + 1), seen)
    }

    /// Counts the triangles that an edge closes; `None` if it is held already.
    #[inline(never)]
    fn count_closed_triangles(&mut self, ends: [u32; 2], keys: [u64; 2], weight: f64) -> Option<f64> {
        let Self { store, triangles, ages, rng, time, .. } = self;
        if store.has_edge(ends[0], ends[1]) {
            return None;
        }
        let mut closed = 0.0;
        store.for_each_common_neighbour(ends, |_, shared, sides| {
            let amount = weight * sides[0].label.level().weight() * sides[1].label.level().weight();
            triangles.own.count(amount);
            triangles.own.variance += 2.0 * amount * closed * (1.0 - 1.0 / weight);
            closed += amount;
            for (side, key) in sides.iter().zip(keys) {
                triangles.add_covariance(edge_key(key, shared.key()), amount, side.label.level().miss());
                let age = match side.arrival {
                    Some(arrival) => time.saturating_sub(arrival.time) as f32,
                    None => Age::decode(side.label.age()) + *time as f32,
                };
                ages.observe(age, amount);
            }
            shared.add_triangles(amount, rng.next_u64() as u32);
        });
        if closed > 0.0 {
            ends.into_iter().for_each(|end| store.node_mut(end).add_triangles(closed, rng.next_u64() as u32));
        }
        Some(closed)
    }

    #[inline(never)]
    fn hold(&mut self, edge: &Edge, known: [MaybeNode; 2], level: Level, dither: u32) {
        let mut number = |found: MaybeNode, end: Node| {
            found
                .number()
                .unwrap_or_else(|| self.store.add_node(SampledNode::new(end.id, 0.0, 0.0), end.name))
        };
        let ends = [number(known[0], edge.source), number(known[1], edge.target)];
        let fresh =
            round_stochastically(self.store.node(ends[0]).fresh() + self.store.node(ends[1]).fresh(), dither);
        self.store.add_edge(ends, EdgeLabel::new(level, 0), Arrival { time: self.time, fresh });
    }
}
