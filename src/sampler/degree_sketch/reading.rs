//! What the sketch says of degrees, and how sure it is.

use super::{
    DegreeSketch,
    head::{BITMAP_BITS, HeadNode},
    tail,
};
use crate::{
    graph::{DegreeCount, Interval, NodeId, Total},
    sampler::degree_curve::{RoughDegree, degree_curve},
};

/// A degree of this many times the weight of an edge at the gate is known to about a quarter.
const GATE_CLEARANCE: f32 = 12.0;

/// Shared counters make degrees up to this one out of lower ones.
const LEAST_HEAVY: f32 = 8.0;

#[derive(Clone, Copy)]
pub(in crate::sampler) struct DegreeReading<'a> {
    pub sketch: &'a DegreeSketch,
    most_inherited: f64,
}

impl DegreeSketch {
    pub(in crate::sampler) fn read(&self) -> DegreeReading<'_> {
        DegreeReading { sketch: self, most_inherited: self.tail.most_inherited() }
    }
}

impl DegreeReading<'_> {
    /// Any node's degree could seem this high, by two lucky edges or by the counters that it shares.
    pub(in crate::sampler) fn least_known(&self) -> f64 {
        f64::max(2.0 * self.sketch.gate_weight(), self.sketch.tail.noise_floor().into())
    }

    /// `None` unless it stands clear of the noise.
    pub(in crate::sampler) fn clear_degree(&self, id: NodeId) -> Option<f64> {
        Some(self.sketch.tail.degree(id)).filter(|&degree| degree > self.noise_floor()).map(f64::from)
    }

    fn noise_floor(&self) -> f32 {
        self.sketch.tail.noise_floor().max(LEAST_HEAVY)
    }

    /// The tail's figure for a node, with the variance that it has if the node's true degree is `degree`.
    pub(in crate::sampler) fn degree(&self, id: NodeId, degree: f64) -> Total {
        let floor = f64::from(self.noise_floor());
        let noise = if self.clear_degree(id).is_some() {
            self.entry_variance()
        } else {
            (floor + 1.0) * (floor + 1.0)
        };
        Total {
            value: self.sketch.tail.degree(id).into(),
            variance: degree * self.variance_per_edge() + noise,
        }
    }

    /// The same, if the node inherited no other's count.
    pub(in crate::sampler) fn usual_degree(&self, id: NodeId, degree: f64) -> Total {
        let inherited = self.entry_variance() - (self.sketch.tail.noise() / 4.0).powi(2);
        let Total { value, variance } = self.degree(id, degree);
        Total { value, variance: variance - self.clear_degree(id).map_or(0.0, |_| inherited) }
    }

    /// `None` unless the head has counted the node with no help from the gate.
    pub(in crate::sampler) fn head_degree(&self, id: NodeId) -> Option<Total> {
        let node = self.sketch.head.nodes().find(|node| node.id >> 16 == id >> 16)?;
        (node.bits.is_some() || !self.sketch.has_gate()).then(|| self.counted(&node))
    }

    fn counted(&self, node: &HeadNode) -> Total {
        let value = node.degree;
        let variance = node
            .bits
            .map_or(value * self.variance_per_edge(), |_| value * value / f64::from(2 * BITMAP_BITS));
        Total { value, variance }
    }

    /// A bound on any node's degree, which errs only as the gate and the rounding of the counters do.
    pub(in crate::sampler) fn most_degree(&self, id: NodeId) -> Interval {
        let (value, unit) = self.sketch.tail.most(id);
        let step = self.sketch.gate_weight() + unit - 1.0;
        Total { value, variance: value * step }.roomy_interval(step)
    }

    /// A node enters the tail with a degree from counters that it shared with others. At worst they are those of a node
    /// that left the table, and it is such nodes that rise to the top.
    fn entry_variance(&self) -> f64 {
        let error = f64::max(self.sketch.tail.noise() / 4.0, self.most_inherited / 2.0);
        error * error
    }

    /// Between what the gate has added for the average edge, and what it adds for one that comes now.
    fn variance_per_edge(&self) -> f64 {
        (3.0 * self.sketch.edges.variance / self.sketch.edges.value.max(1.0) + self.sketch.gate_weight()
            - 1.0)
            / 4.0
    }

    /// The tail's nodes count once each, and the rest of the head stands for all other nodes. `known` has better degrees
    /// than the tail's for some of its nodes, by rising id.
    pub(in crate::sampler) fn curve(&self, known: &[(NodeId, Total)]) -> Vec<DegreeCount> {
        // The tail counts only what passes the gate, so for low degrees the head's bitmaps know better.
        let gate_noise = (GATE_CLEARANCE * (self.sketch.gate_weight() as f32 - 1.0)).max(LEAST_HEAVY);
        let threshold = if self.sketch.head.has_every_node() {
            f32::INFINITY
        } else {
            self.sketch.tail.noise_floor().max(gate_noise)
        };
        let per_edge = self.variance_per_edge();
        let heavy =
            self.sketch.tail.degrees().filter(|&(_, degree)| degree > threshold).map(|(key, value)| {
                let degree = match known.binary_search_by_key(&key, |known| tail::key(known.0)) {
                    Ok(at) => known[at].1,
                    Err(_) => Total {
                        value: value.into(),
                        variance: f64::from(value) * per_edge + self.entry_variance(),
                    },
                };
                RoughDegree { degree, least: 1.0, seen: 1.0, nodes: 1.0 }
            });
        // A node that is known better may have come this high only by the count that it inherited.
        let heavy = heavy.filter(|it| it.degree.value > threshold.into());
        // However doubtful each degree in the table is, most of them are right.
        let typical = heavy.clone().map(|it| libm::log(it.degree.value)).sum::<f64>()
            / heavy.clone().count().max(1) as f64;
        let heavy = heavy.map(|it| RoughDegree { least: libm::exp(typical).round(), ..it });
        let light = self.sketch.head.nodes().filter(|node| self.sketch.tail.degree(node.id) <= threshold);
        let light_nodes = self.sketch.head.count.value - heavy.clone().count() as f64;
        let scale = light_nodes / light.clone().map(|node| node.inverse_probability).sum::<f64>();
        let light = light.map(|node| {
            let least = node.bits.unwrap_or(1).into();
            RoughDegree {
                degree: self.counted(&node),
                least,
                seen: 1.0,
                nodes: scale * node.inverse_probability,
            }
        });
        degree_curve(heavy.chain(light))
    }
}
