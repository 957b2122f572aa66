//! The edges, nodes and degrees of a graph that only grows.
//!
//! A novelty gate stops repeats, the head samples nodes, and the tail finds those of highest degree. This is headtail
//! (Simpson, Seshadhri and McGregor, 2015), made to handle repeats and a budget. None of them can forget an edge.

mod gate;
mod head;
mod reading;
mod stored;
mod tail;
mod update;

use self::{gate::NoveltyGate, head::Head};
pub(super) use self::{reading::DegreeReading, tail::Tail, update::BatchEdge};
use super::{exact_graph::TriangleCounter, hash::mix, store::GraphStore};
use crate::graph::{NodeId, Total};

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
        if let Some(gate) = &mut gate {
            store.for_each_block_of_edges(|pairs| {
                let hashes = pairs.iter().map(|ends| edge_hash(ends.map(|end| store.node(end).id)));
                hashes.clone().for_each(|hash| gate.prefetch(hash));
                hashes.for_each(|hash| _ = gate.offer(hash));
            });
        }
        for u in store.numbers() {
            let (id, others) = (store.node(u).id, store.merged(u).0);
            let hash = |&v: &u32| edge_hash([id, store.node(v).id]);
            if let Some(degree) = head.degree(id) {
                degree.start(others.iter().map(hash), distinct);
            }
            tail.start(id, others.len() as f32);
        }
        head.count = Total { value: store.nodes() as f64, variance: 0.0 };
        let edges = Total { value: store.edges() as f64, variance: 0.0 };
        Self { gate, edges, head, tail }
    }

    /// A copy that is only to be read.
    pub(super) fn snapshot(&self) -> Self {
        let gate = self.gate.as_ref().map(NoveltyGate::snapshot);
        Self { gate, edges: self.edges, head: self.head.clone(), tail: self.tail.clone() }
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

    pub(super) fn edges(&self) -> Total {
        allowing_for_unseen(self.edges, self.gate_weight())
    }

    pub(super) fn nodes(&self) -> Total {
        allowing_for_unseen(self.head.count, self.head.weight())
    }

    pub(super) fn is_valid(&self) -> bool {
        let totals = [self.head.count, self.edges].map(|total| [total.value, total.variance]);
        totals.as_flattened().iter().all(|figure| (0.0..f64::INFINITY).contains(figure))
            && self.gate.iter().all(NoveltyGate::is_valid)
            && self.head.is_valid()
            && self.tail.is_valid()
    }
}

/// A count that went on from the exact graph's may have seen nothing since, and still have missed a few.
fn allowing_for_unseen(count: Total, weight: f64) -> Total {
    Total { variance: count.variance + 2.0 * weight * (weight - 1.0), ..count }
}

/// The same for both directions.
#[inline]
fn edge_hash([a, b]: [NodeId; 2]) -> u64 {
    mix(a.wrapping_add(b))
}
