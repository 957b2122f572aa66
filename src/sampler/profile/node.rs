//! One node's figures, from all that a profile's parts know of it.
//!
//! The values are those that it would be listed with as a hub. The intervals owe nothing to its being chosen, but must
//! hold for a node of which little or nothing was seen.
//!
//! It reads at the floor of the last pass, while an estimate first merges the pending changes into a copy.
//! Where that raises the floor, or a dense sample is read at a higher one, a hub's listed figures rest on
//! fewer edges than these, and the two differ within their errors.

use std::borrow::Cow;

use super::{
    colour::{ColourSample, LeftOut, Neighbourhood, NodeFigures},
    core::Core,
    estimate::{count_core, hub_degree},
    node_sample::NodeSample,
    sketch::{Degrees, Sketch},
};
use crate::{
    graph::{Interval, Node, NodeEstimate, NodeId, Total},
    sampler::{degree_sketch::DegreeReading, hash::node_key, hub_candidates::HubCandidates, hubs::pairs},
};

/// An interval leaves room for as many crowded edges as could all be missed with this chance.
const ALL_MISSED: f64 = 0.05;

/// Even a sample that holds every edge tells nodes apart only by their fingerprints. So it never rules out a triangle
/// at a node that it can't see.
const LEAST_UNSEEN_DEGREE: f64 = 2.0;

pub(super) struct Evidence<'a> {
    pub held: Neighbourhood,
    /// The node sample of this node alone.
    pub sampled: NodeSample,
    pub growth: Option<DegreeReading<'a>>,
    pub membership: Option<Membership>,
    /// Of the edges that reach it, and of those that leave it: how many the colours hold, and their node sample.
    pub directed: Option<[(usize, NodeSample); 2]>,
}

/// What the core knows of one of its members.
pub(super) struct Membership {
    triangles: Total,
    unseen: f64,
    left_out: LeftOut,
    /// About the highest degree outside the core.
    rival_degree: f64,
}

/// So many edges, each held with the inverse chance of `weight`.
#[derive(Clone, Copy)]
struct Sighting {
    held: f64,
    weight: f64,
}

impl Sketch {
    pub(super) fn node(&self, node: Node, is_bipartite: bool) -> NodeEstimate {
        let (held, has_repeats) = self.edges.neighbourhood(node.id);
        let by_colours = matches!(self.degrees, Degrees::Held(_));
        let membership = Membership::of(node.id, &self.core, &self.names, by_colours, &self.edges, || {
            self.nodes.settled()
        });
        let growth = self.growth(has_repeats || self.edges.repeats > 0);
        Evidence { held, sampled: self.nodes.only(node.id), growth, membership, directed: None }
            .estimate(node, is_bipartite)
    }
}

impl Membership {
    /// `None` for any other node, which is spared the reading of the whole node sample. Of `edges`, only the floor and
    /// the fingerprints matter.
    pub(super) fn of<'a>(
        id: NodeId,
        core: &Core,
        names: &HubCandidates,
        by_colours: bool,
        edges: &ColourSample,
        nodes: impl FnOnce() -> Cow<'a, NodeSample>,
    ) -> Option<Self> {
        core.find(id).filter(|_| edges.floor().level > 0)?;
        let (_, counted) = count_core(core, names, by_colours, edges, &nodes());
        let (triangles, unseen) = counted.of(id);
        let is_counted = counted.members[..counted.size].iter().any(|member| member.0 == node_key(id));
        let left_out = if is_counted { counted.left_out } else { LeftOut::default() };
        Some(Self { triangles, unseen, left_out, rival_degree: core.threshold().into() })
    }
}

impl Sighting {
    fn interval(self) -> Interval {
        let value = self.held * self.weight;
        Total { value, variance: value * (self.weight - 1.0) }.roomy_interval(self.weight - 1.0)
    }
}

impl Evidence<'_> {
    pub(super) fn estimate(&self, node: Node, is_bipartite: bool) -> NodeEstimate {
        let none = LeftOut::default();
        let held = self.held.figures(self.membership.as_ref().map_or(&none, |member| &member.left_out));
        let (neighbours, closed) = (self.held.neighbours.len() as f64, self.held.edges.len() as f64);
        let rough_degree = self.degree(node.id, &held);
        let degree = whole(rough_degree, neighbours);

        // Between two sides there are no triangles, unless the sample shows that the promise was false.
        let [triangles, clustering] = match is_bipartite && closed == 0.0 {
            true => [Interval::default(); 2],
            false => self.closure(&held, &rough_degree),
        };
        let triangles = Interval {
            value: triangles.value.min(pairs(rough_degree.value)),
            low: triangles.low.min(pairs(degree.low)),
            high: triangles.high.min(pairs(degree.high)),
            ..triangles
        };
        let one_way = |way: usize| {
            let (held, sampled) = &self.directed.as_ref()?[way];
            let count = self.best_sighting(*held, sampled).interval();
            let high = if degree.value == 0.0 { degree.high } else { count.high.min(degree.high) };
            Some(whole(Interval { high, ..count }, *held as f64))
        };
        NodeEstimate {
            node: node.name.to_owned(),
            exact: false,
            degree,
            triangles: whole(triangles, closed),
            clustering: (degree.high >= 2.0).then_some(clustering),
            in_degree: one_way(0),
            out_degree: one_way(1),
        }
    }

    /// Of some of its edges, by whichever sample holds the larger share. `sampled` is the node sample of those edges.
    fn best_sighting(&self, held: usize, sampled: &NodeSample) -> Sighting {
        let by_colour = Sighting { held: held as f64, weight: 1.0 / self.held.colour.edge() };
        let weight = self.sampled.iter().next().map(|node| 1.0 / node.chance());
        let held = sampled.iter().next().map_or(0.0, |node| node.held() as f64);
        weight
            .filter(|&weight| weight < by_colour.weight)
            .map_or(by_colour, |weight| Sighting { held, weight })
    }

    fn degree(&self, id: NodeId, held: &NodeFigures) -> Interval {
        let best = self.best_sighting(self.held.neighbours.len(), &self.sampled);
        let seen = best.interval();
        let degree = match self.growth.filter(|_| best.weight > 1.0) {
            None => seen,
            Some(growth) if growth.clear_degree(id).is_some() => {
                hub_degree(id, held, Some(growth)).interval(0.0)
            }
            Some(growth) => {
                match growth.head_degree(id).filter(|it| it.variance < it.value * (best.weight - 1.0)) {
                    Some(degree) => degree.interval(0.0),
                    None => {
                        let most = growth.most_degree(id);
                        let low = if seen.low < most.value { seen.low } else { 0.0 };
                        Interval {
                            value: seen.value.min(most.value),
                            low,
                            high: seen.high.min(most.high),
                            ..seen
                        }
                    }
                }
            }
        };
        let least = if degree.value == 0.0 { LEAST_UNSEEN_DEGREE } else { best.held };
        Interval { low: degree.low.max(best.held), high: degree.high.max(least), ..degree }
    }

    /// Its triangles, whatever its degree allows, and their share of its wedges.
    fn closure(&self, held: &NodeFigures, degree: &Interval) -> [Interval; 2] {
        let (core, unseen, rival_degree) = match &self.membership {
            Some(member) => (member.triangles, member.unseen, member.rival_degree),
            None => (Total::default(), 0.0, f64::INFINITY),
        };
        // A neighbour may share all its other neighbours, and the colours hold all or none of the triangles on that edge.
        let dropped = 1.0 - self.held.colour.edge();
        let missed = (libm::log(ALL_MISSED) / libm::log(dropped)).floor();
        let crowded = missed * degree.value.min(rival_degree);
        let interval = |count: Total| {
            count.roomy_interval(1.0 / self.held.colour.triangle() - 1.0).extended(unseen.hypot(crowded))
        };
        let triangles = held.triangles + core;
        let room = if degree.value == 0.0 { pairs(LEAST_UNSEEN_DEGREE) } else { 0.0 };
        let count = interval(triangles);
        let count = Interval { high: count.high.max(room), ..count };

        // The held wedges have had the same luck as the held triangles, but not as those that the core counts.
        let neighbours = self.held.neighbours.len() as f64;
        let wedges = pairs(neighbours) * held.edge_weight * held.edge_weight;
        if wedges == 0.0 {
            return [count, Interval { high: 1.0, ..Interval::default() }];
        }
        let luck = Total { value: 0.0, variance: core.value * core.value * 4.0 * dropped / neighbours };
        let Interval { value, low, high, std_error } = interval(triangles + luck);
        let [value, low, high] = [value, low, high].map(|figure| (figure / wedges).min(1.0));
        [count, Interval { value, low, high, std_error: std_error / wedges }]
    }
}

/// In whole numbers, and no lower than what was seen.
fn whole(count: Interval, seen: f64) -> Interval {
    let value = count.value.round().max(seen);
    Interval { value, low: count.low.floor().clamp(seen, value), high: count.high.ceil().max(value), ..count }
}
