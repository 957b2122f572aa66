//! The edges, nodes and degrees of a graph that only grows.
//!
//! A novelty gate stops repeats, the head samples nodes, and the tail finds those of highest degree. This is headtail
//! (Simpson, Seshadhri and McGregor, 2015), made to handle repeats and a budget. None of them can forget an edge.

mod gate;
mod head;
mod stored;
mod tail;
mod update;

use self::{
    gate::NoveltyGate,
    head::{BITMAP_BITS, Head},
};
pub(super) use self::{tail::Tail, update::BatchEdge};
use super::{
    degree_curve::{RoughDegree, degree_curve},
    exact_graph::TriangleCounter,
    hash::mix,
    store::GraphStore,
};
use crate::graph::{DegreeCount, NodeId, Total};

/// A degree of this many times the weight of an edge at the gate is known to about a quarter.
const GATE_CLEARANCE: f32 = 12.0;

/// Shared counters make degrees up to this one out of lower ones.
const LEAST_HEAVY: f32 = 8.0;

pub(super) struct DegreeSketch {
    /// `None` where edges are promised to be distinct.
    gate: Option<NoveltyGate>,
    edges: Total,
    head: Head,
    tail: Tail,
}

/// The bytes of each part.
#[derive(Clone, Copy)]
pub(super) struct DegreeSizes {
    pub gate: usize,
    pub head: usize,
    pub tail: usize,
}

impl DegreeSizes {
    /// `degrees` is for the head and the tail together.
    pub(super) fn new(gate: usize, degrees: usize) -> Self {
        let head = (degrees / 5 * 2).min(Head::MAX_BYTES);
        Self { gate, head, tail: degrees - head }
    }
}

impl DegreeSketch {
    /// Its counts start from the true ones of `store`, which has no recent edges.
    pub(super) fn new(store: &GraphStore<TriangleCounter>, sizes: DegreeSizes, distinct: bool) -> Self {
        let mut gate = (!distinct).then(|| NoveltyGate::new(sizes.gate));
        let (mut head, mut tail) = (Head::new(sizes.head), Tail::new(sizes.tail));
        for u in store.numbers() {
            let (id, others) = (store.node(u).id, store.merged(u).0);
            let hash = |&v: &u32| edge_hash([id, store.node(v).id]);
            if let Some(gate) = &mut gate {
                others.iter().take_while(|&&v| v < u).for_each(|v| _ = gate.offer(hash(v)));
            }
            if let Some(degree) = head.degree(id) {
                degree.start(others.iter().map(hash), distinct);
            }
            tail.start(id, others.len() as f32);
        }
        head.count = Total { value: store.nodes() as f64, variance: 0.0 };
        let edges = Total { value: store.edges() as f64, variance: 0.0 };
        Self { gate, edges, head, tail }
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.gate.as_ref().map_or(0, NoveltyGate::bytes) + self.head.bytes() + self.tail.bytes()
    }

    pub(super) fn resize(&mut self, sizes: DegreeSizes) {
        self.gate.iter_mut().for_each(|gate| gate.resize(sizes.gate));
        self.head.resize(sizes.head);
        self.tail.resize(sizes.tail);
    }

    #[inline]
    pub(super) fn has_gate(&self) -> bool {
        self.gate.is_some()
    }

    /// How many edges the next one that passes stands for.
    pub(super) fn gate_weight(&self) -> f64 {
        self.gate.as_ref().map_or(1.0, NoveltyGate::weight)
    }

    /// Any node's degree could seem this high, by two lucky edges.
    pub(super) fn least_known(&self) -> f64 {
        2.0 * self.gate_weight()
    }

    pub(super) fn edges(&self) -> Total {
        self.edges
    }

    pub(super) fn nodes(&self) -> Total {
        self.head.count
    }

    /// `None` unless it stands clear of the noise.
    pub(super) fn clear_degree(&self, id: NodeId) -> Option<f64> {
        Some(self.tail.degree(id)).filter(|&degree| degree > self.noise_floor()).map(f64::from)
    }

    fn noise_floor(&self) -> f32 {
        self.tail.noise_floor().max(LEAST_HEAVY)
    }

    /// The tail's figure for a node, with the variance that it has if the node's true degree is `degree`.
    pub(super) fn degree(&self, id: NodeId, degree: f64) -> Total {
        let floor = f64::from(self.noise_floor());
        let noise = if self.clear_degree(id).is_some() {
            self.entry_variance(self.tail.bar(id))
        } else {
            (floor + 1.0) * (floor + 1.0)
        };
        Total { value: self.tail.degree(id).into(), variance: degree * self.variance_per_edge() + noise }
    }

    /// The same, if the node inherited no other's count.
    pub(super) fn usual_degree(&self, id: NodeId, degree: f64) -> Total {
        let inherited = self.entry_variance(self.tail.bar(id)) - self.entry_variance(0.0);
        let Total { value, variance } = self.degree(id, degree);
        Total { value, variance: variance - self.clear_degree(id).map_or(0.0, |_| inherited) }
    }

    /// A node enters the tail with a degree from counters that it shared with others. At worst they are those of a node
    /// that just missed the `bar`, and it is such nodes that rise to the top.
    fn entry_variance(&self, bar: f32) -> f64 {
        let error = f64::max(self.tail.noise() / 4.0, f64::from(bar) / 2.0);
        error * error
    }

    /// Between what the gate has added for the average edge, and what it adds for one that comes now.
    fn variance_per_edge(&self) -> f64 {
        (3.0 * self.edges.variance / self.edges.value.max(1.0) + self.gate_weight() - 1.0) / 4.0
    }

    /// The tail's nodes count once each, and the rest of the head stands for all other nodes.
    pub(super) fn curve(&self, hubs: &[Total]) -> Vec<DegreeCount> {
        // The tail counts only what passes the gate, so for low degrees the head's bitmaps know better.
        let gate_noise = (GATE_CLEARANCE * (self.gate_weight() as f32 - 1.0)).max(LEAST_HEAVY);
        let threshold =
            if self.head.has_every_node() { f32::INFINITY } else { self.tail.noise_floor().max(gate_noise) };
        let per_edge = self.variance_per_edge();
        let heavy = self.tail.degrees().filter(|&[degree, _]| degree > threshold).map(|[value, bar]| {
            let degree = Total {
                value: value.into(),
                variance: f64::from(value) * per_edge + self.entry_variance(bar),
            };
            RoughDegree { degree, least: 1.0, seen: 1.0, nodes: 1.0 }
        });
        // However doubtful each degree in the table is, most of them are right.
        let typical = heavy.clone().map(|it| libm::log(it.degree.value)).sum::<f64>()
            / heavy.clone().count().max(1) as f64;
        let heavy = heavy.map(|it| RoughDegree { least: libm::exp(typical).round(), ..it });
        let light = self.head.nodes().filter(|node| self.tail.degree(node.id) <= threshold);
        let light_nodes = self.head.count.value - heavy.clone().count() as f64;
        let scale = light_nodes / light.clone().map(|node| node.inverse_probability).sum::<f64>();
        let light = light.map(|node| {
            let value = node.degree;
            let variance = node.bits.map_or(value * per_edge, |_| value * value / f64::from(2 * BITMAP_BITS));
            let least = node.bits.unwrap_or(1).into();
            RoughDegree {
                degree: Total { value, variance },
                least,
                seen: 1.0,
                nodes: scale * node.inverse_probability,
            }
        });
        degree_curve(heavy.chain(light), hubs)
    }

    pub(super) fn is_valid(&self) -> bool {
        let totals = [self.head.count, self.edges].map(|total| [total.value, total.variance]);
        totals.as_flattened().iter().all(|figure| (0.0..f64::INFINITY).contains(figure))
            && self.gate.iter().all(NoveltyGate::is_valid)
            && self.head.is_valid()
            && self.tail.is_valid()
    }
}

/// The same for both directions.
#[inline]
fn edge_hash([a, b]: [NodeId; 2]) -> u64 {
    mix(a.wrapping_add(b))
}
