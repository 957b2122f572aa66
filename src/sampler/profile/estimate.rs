//! What a profile's parts say about the graph, together.
//!
//! Without the degree sketch, low degrees come from the node sample and high ones from the held edges. The
//! same holds once a held edge has come again under `distinct`, since repeats don't harm the two samples.
//! With a share τ of the edges held, that takes about `1/τ` repeats to notice.

use super::{
    colour::{Census, ColourSample, NodeFigures},
    core::Core,
    core_triangles::CoreTriangles,
    directed::Orientation,
    node_sample::{MOST_NEIGHBOURS, NodeSample, sample_key},
    sketch::{Degrees, Sketch},
    squares::Squares,
    thirds::Thirds,
};
use crate::{
    graph::{DegreeCount, Estimate, Interval, Node, NodeId, SampleSize, Total, Warning},
    sampler::{
        bounds::thin_shapes,
        degree_curve::{RoughDegree, degree_curve},
        degree_sketch::DegreeReading,
        hub_candidates::HubCandidates,
        hubs::{self, Contender, Listed, Population, ValueCounts},
    },
};

/// With so many held edges, the colour sample knows a degree as well as the node sample does.
const KNOWN_DEGREE: f64 = 16.0;

/// The settled samples, and what has been counted in them.
pub(super) struct Reading<'a> {
    edges: &'a ColourSample,
    nodes: &'a NodeSample,
    /// `None` after a removal, a merge, or a repeat under `distinct`.
    growth: Option<DegreeReading<'a>>,
    thirds: Thirds,
    core: CoreTriangles,
    census: Census,
}

/// The wedges, and how many of them are closed.
struct Closure {
    triangles: Interval,
    wedges: Interval,
    transitivity: Option<Interval>,
    has_few_triangles: bool,
    has_few_wedges: bool,
    /// Most of the triangles' interval is for edges between hubs that may have been missed.
    has_unknown_edges: bool,
}

impl Sketch {
    /// `bytes` gives the owner's whole size, from the settled colour sample. Also returns how many repeats were seen while the graph only grew.
    pub(super) fn estimate(
        &self,
        bytes: impl FnOnce(&ColourSample) -> usize,
        is_bipartite: bool,
        orientation: Option<&Orientation>,
    ) -> (Estimate, u64) {
        let (edges, nodes) = (&*self.edges.settled(), &*self.nodes.settled());
        let (growth, by_colours) = (self.growth(edges.repeats > 0), matches!(self.degrees, Degrees::Held(_)));
        let repeats = if by_colours { 0 } else { edges.repeats };
        let (thirds, core) = count_core(&self.core, &self.names, by_colours, edges, nodes);
        let named: Vec<_> = self.names.nodes().collect();
        let watched: Vec<_> = named.iter().map(|node| edges.fingerprint(node.id)).collect();
        let census = edges.census(&watched, &core.left_out);
        let reading = Reading { edges, nodes, growth, thirds, core, census };
        (reading.estimate(&named, bytes(edges), is_bipartite, orientation), repeats)
    }

    /// `None` unless the degree sketch has followed the graph, which without a gate it can't through repeats.
    pub(super) fn growth(&self, has_repeats: bool) -> Option<DegreeReading<'_>> {
        let Degrees::Growing(degrees) = &self.degrees else { return None };
        (degrees.has_gate() || !has_repeats).then(|| degrees.read())
    }
}

/// `by_colours` says that the named nodes' degrees come from held edges.
pub(super) fn count_core(
    core: &Core,
    names: &HubCandidates,
    by_colours: bool,
    edges: &ColourSample,
    nodes: &NodeSample,
) -> (Thirds, CoreTriangles) {
    // A held degree owes something to the node's colour, unless it rests on many edges.
    let least_degree =
        (MOST_NEIGHBOURS as f64).max(f64::from(by_colours) * KNOWN_DEGREE * edges.floor().edge_weight());
    let heavy: Vec<_> = names.above(least_degree as f32).collect();
    let has_more = heavy.len() == names.nodes().count();
    let thirds = Thirds::new(core, nodes, heavy);
    let triangles = CoreTriangles::count(&thirds, edges, has_more);
    (thirds, triangles)
}

/// From a node's held edges, and from the tail of the degree sketch if there is one.
pub(super) fn hub_degree(id: NodeId, held: &NodeFigures, growth: Option<DegreeReading>) -> Total {
    let by_colour = |degree: f64| Total { value: held.degree, variance: degree * (held.edge_weight - 1.0) };
    let Some(growth) = growth else { return by_colour(held.degree) };
    // Both variances are taken at one degree, or the lower estimate would seem the better.
    let combined = |degree| by_colour(degree).combined(growth.degree(id, degree));
    let wary = combined(combined(held.degree.max(1.0)).value.max(1.0));
    // Few nodes inherit a count, so the sketch has its full say unless the held edges speak against it.
    let (colour, usual) = (by_colour(wary.value), growth.usual_degree(id, wary.value));
    let is_doubted = usual.value - colour.value > (colour.variance + usual.variance).sqrt();
    if is_doubted { wary } else { Total { value: colour.combined(usual).value, ..wary } }
}

impl Reading<'_> {
    fn estimate(
        &self,
        named: &[Node],
        bytes: usize,
        is_bipartite: bool,
        orientation: Option<&Orientation>,
    ) -> Estimate {
        let (mut closure, nodes) = (self.closure(), self.node_count());
        let squares =
            is_bipartite.then(|| Squares::count(&self.thirds, self.edges, self.census.collision_margin));
        let core = (&self.thirds, self.core.size);
        let mut directed = orientation.map(|it| it.read(self.edges, &self.census, core, nodes.value));
        // Between two sides there are no triangles, unless the sample shows that the promise was false.
        let has_no_triangles = is_bipartite && closure.triangles.low == 0.0;
        if has_no_triangles {
            let none = Interval::default();
            (closure.triangles, closure.transitivity) = (none, closure.transitivity.map(|_| none));
            (closure.has_few_triangles, closure.has_unknown_edges) = (false, false);
            directed.iter_mut().for_each(|it| (it.figures.cycles, it.has_few_cycles) = (none, false));
        }

        let mut warnings = Vec::from_iter(thin_shapes(&[
            ("triangles", closure.has_few_triangles),
            ("wedges", closure.has_few_wedges),
            ("squares", squares.as_ref().is_some_and(|squares| squares.is_thin)),
            ("directed cycles", directed.as_ref().is_some_and(|directed| directed.has_few_cycles)),
        ]));
        if closure.has_unknown_edges {
            let message = "some hubs share many neighbours, and the sample doesn't know whether those hubs are joined; if \
                           they are, the triangles are near the upper end of their interval; more memory may settle it";
            warnings.push(Warning::new("unknown_hub_edges", message));
        }
        let known: Vec<_> = named
            .iter()
            .zip(&self.census.watched)
            .map(|(&node, held)| (node.id, hub_degree(node.id, held, self.growth)))
            .collect();
        if (self.growth.is_none()
            && hubs::lacks_names(&self.census.degrees, known.iter().map(|it| it.1.value)))
            || directed.as_ref().is_some_and(|directed| directed.lacks_names)
        {
            let message = "some nodes of high degree are missing from the hubs, since they were not among the highest \
                           when their edges came, and their names were not kept; each returns with its next edges";
            warnings.push(Warning::new("unnamed_hubs", message));
        }
        let degrees = self.degree_curve(&known);
        let (hubs, triangle_hubs) = self.hubs(named, &known, &degrees, nodes.value);
        Estimate {
            sample: SampleSize {
                nodes: self.edges.held_nodes() as u64,
                edges: self.edges.held_edges() as u64,
                bytes: bytes as u64,
            },
            nodes: Some(nodes),
            edges: Some(self.edge_count()),
            triangles: Some(closure.triangles),
            wedges: Some(closure.wedges),
            transitivity: closure.transitivity,
            squares: squares.map(|squares| squares.interval),
            directed: directed.map(|directed| directed.figures),
            degrees: Some(degrees),
            warnings,
            ..Estimate::default()
        }
        .with_hubs(hubs, if has_no_triangles { Vec::new() } else { triangle_hubs })
    }

    fn closure(&self) -> Closure {
        let (&Census { wedges, covariance, edge_weight, collision_error, .. }, core) =
            (&self.census, &self.core);
        let triangles = self.census.triangles + core.total;
        // What one shape that was not seen would have added.
        let unseen = edge_weight * edge_weight - 1.0;
        let wedge_interval = wedges.roomy_interval(unseen).loosened(collision_error[1]);
        let seen = triangles.roomy_interval(unseen).loosened(collision_error[2]);
        let most = (wedge_interval.high / 3.0).max(seen.value);
        let high = seen.extended(core.unseen).high.min(most);
        let transitivity = Interval::transitivity(triangles, wedges, covariance, unseen).map(|share| {
            let [per_wedge, per_triangle] = [share.value, 3.0].map(|factor| factor / wedges.value);
            let share = share
                .with_room(per_triangle * unseen, 1.0)
                .loosened(per_wedge * collision_error[1] + per_triangle * collision_error[2]);
            Interval { high: share.extended(per_triangle * core.unseen).high.min(1.0), ..share }
        });
        let is_thin = |total: Total, interval: Interval| {
            unseen > 0.0 && (total.is_thin() || interval.high > 2.0 * interval.value)
        };
        Closure {
            triangles: Interval { high, ..seen },
            wedges: wedge_interval,
            transitivity,
            has_few_triangles: is_thin(triangles, seen),
            has_few_wedges: is_thin(wedges, wedge_interval),
            has_unknown_edges: high > 2.0 * seen.high,
        }
    }

    fn holds_all(&self) -> bool {
        self.edges.floor().level == 0
    }

    fn edge_count(&self) -> Interval {
        let Census { edges, edge_weight, collision_error, .. } = self.census;
        let held = if self.holds_all() {
            Total { value: self.edges.held_edges() as f64, variance: 0.0 }
        } else {
            edges
        };
        match self.growth.map(|growth| growth.sketch.edges()) {
            Some(counted) if counted.variance == 0.0 => Interval::exactly(counted.value),
            counted => {
                let unseen = if self.holds_all() { 0.0 } else { edge_weight - 1.0 };
                let count = counted.map_or(held, |counted| held.combined(counted));
                count.roomy_interval(unseen).loosened(collision_error[0])
            }
        }
    }

    /// The nodes with a held edge are counted, and the node sample stands for the others.
    fn node_count(&self) -> Interval {
        let (bits, held) = (self.edges.fingerprint(u64::MAX).count_ones(), self.edges.held_nodes() as f64);
        let in_both = self.edges.fingerprints().map(sample_key).filter(|&key| self.nodes.admits(key));
        let in_both = in_both.filter(|&key| self.nodes.count_matches(key, bits) > 0).count();
        let (weight, sampled) =
            (1.0 / self.nodes.chance(), self.nodes.iter().filter(|node| node.held() > 0).count());
        // Nodes that share a fingerprint are held as one.
        let collisions = held * held / 2.0 / (1u64 << bits) as f64;
        if self.holds_all() {
            let high =
                held + (collisions + 3.0 * collisions.sqrt() + 0.9).floor() * f64::from(collisions > 0.01);
            return Interval { high, ..Interval::exactly(held) };
        }
        let others = sampled.saturating_sub(in_both) as f64;
        let count =
            Total { value: held + others * weight, variance: (others + 1.0) * weight * (weight - 1.0) };
        match self.growth {
            Some(growth) => {
                let count = count.combined(growth.sketch.nodes()).interval(1.0);
                Interval { low: count.low.max(held.min(count.value)), ..count }
            }
            None => {
                let unheld = Total { value: others * weight, variance: others * weight * (weight - 1.0) }
                    .interval(weight - 1.0);
                // A node whose sampled neighbours have all been removed may have others.
                let doubtful = self.nodes.iter().filter(|node| node.held() == 0).count() as f64 * weight;
                Interval {
                    value: count.value,
                    low: held + unheld.low,
                    high: held + unheld.high + doubtful,
                    ..unheld
                }
            }
        }
    }

    /// `known` are the named nodes' degrees.
    fn degree_curve(&self, known: &[(NodeId, Total)]) -> Vec<DegreeCount> {
        let crossover = match self.growth {
            _ if self.census.edge_weight == 1.0 => 0.0,
            Some(growth) => return growth.curve(known),
            None => (KNOWN_DEGREE * self.census.edge_weight).max(MOST_NEIGHBOURS as f64) + 0.5,
        };
        let weight = 1.0 / self.nodes.chance();
        let low = self.nodes.iter().filter(|node| node.held() > 0 && node.degree().value < crossover);
        let low = low.map(|node| RoughDegree {
            degree: node.degree(),
            least: node.held() as f64,
            seen: 1.0,
            nodes: weight,
        });
        let high = self.census.degrees.iter().filter(|(degree, _)| degree.value >= crossover);
        let high = high.map(|&(degree, nodes)| RoughDegree { degree, least: 1.0, seen: nodes, nodes });
        degree_curve(low.chain(high))
    }

    fn hubs(
        &self,
        named: &[Node],
        known: &[(NodeId, Total)],
        curve: &[DegreeCount],
        nodes: f64,
    ) -> (Listed, Listed) {
        let (mut by_degree, mut by_triangles) = (Vec::new(), Vec::new());
        for ((node, held), &(_, degree)) in named.iter().zip(&self.census.watched).zip(known) {
            by_degree.push(Contender::by_degree(node.name, degree));
            let (core, unseen) = self.core.of(node.id);
            by_triangles.push(Contender::by_triangles(node.name, held.triangles + core, unseen, degree));
        }
        let least_known = self.census.edge_weight * self.census.edge_weight - 1.0;
        let population = Population { counts: &self.census.node_triangles, least_known, nodes };
        let triangle_hubs = hubs::held_hubs(&by_triangles, &population);
        if let Some(growth) = self.growth.filter(|_| !self.holds_all()) {
            return (hubs::degree_hubs(&by_degree, curve, nodes, growth.least_known()), triangle_hubs);
        }
        let mut counts = ValueCounts::default();
        self.census.degrees.iter().for_each(|(degree, nodes)| counts.add(degree.value, *nodes));
        let population = Population { counts: &counts, least_known: self.census.edge_weight - 1.0, nodes };
        (hubs::held_hubs(&by_degree, &population), triangle_hubs)
    }
}
