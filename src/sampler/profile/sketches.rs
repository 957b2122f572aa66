//! The parts that a profile consists of once its graph no longer fits, and an edge's way through them.

use serde::{Deserialize, Serialize};

use super::{
    budget::Budget,
    gate::Gate,
    head::Head,
    roster::{Roster, Scores},
    sample::EdgeSample,
    tail::Tail,
};
use crate::{
    graph::{
        DegreeCount, Edge, Estimate, Histogram, Hub, Interval, NodeId, SampleSize, Total, TriangleHub,
        Warning,
    },
    sampler::{
        BATCH, Retained,
        chance::{Coins, mix},
        store::Ahead,
        whole::Whole,
    },
};

/// How many edges ahead a gate's register is fetched.
const GATE_LEAD: usize = 32;

#[derive(Serialize, Deserialize)]
pub(super) struct Sketches {
    /// `None` where edges are promised to be distinct.
    edge_gate: Option<Gate>,
    node_gate: Gate,
    edges: Total,
    nodes: Total,
    head: Head,
    tail: Tail,
    sample: EdgeSample,
    roster: Roster,
    coins: Coins,
}

impl Sketches {
    /// Sketches of `graph`, whose counts start from its true ones.
    pub(super) fn new(graph: Whole, budget: &Budget, seed: u64) -> Self {
        let (shares, counts) = (budget.shares(), [graph.triangles(), graph.wedges()]);
        let store = graph.into_store();
        let mut edge_gate = (!budget.distinct).then(|| Gate::new(shares.edge_gate));
        let (mut node_gate, mut head, mut tail) =
            (Gate::new(shares.node_gate), Head::new(shares.head), Tail::new(shares.tail));
        for u in store.numbers() {
            let (id, others) = (store.node(u).id, store.merged(u).0);
            let hash = |&v: &u32| edge_hash(id, store.node(v).id);
            if let Some(gate) = &mut edge_gate {
                others.iter().take_while(|&&v| v < u).for_each(|v| _ = gate.offer(hash(v)));
            }
            node_gate.offer(id);
            if let Some(degree) = head.degree(id) {
                degree.start(others.iter().map(hash), budget.distinct);
            }
            tail.start(id, others.len() as f32);
        }
        let [nodes, edges] =
            [store.nodes(), store.edges()].map(|count| Total { value: count as f64, variance: 0.0 });
        let (sample, roster, coins) =
            (EdgeSample::new(store, counts, seed), Roster::default(), Coins::new(!seed));
        let mut sketches = Self { edge_gate, node_gate, edges, nodes, head, tail, sample, roster, coins };
        sketches.enrol_held_nodes(budget);
        sketches.resize_sample(budget);
        sketches
    }

    /// Saves the names that may matter, and lets the rest go unless they are to be kept.
    fn enrol_held_nodes(&mut self, budget: &Budget) {
        let (store, scores) = (self.sample.store(), |id| scores(&self.tail, &self.sample, id));
        self.roster.resize(&budget.shares(), scores);
        for u in store.numbers() {
            let id = store.node(u).key();
            if let Some(names) =
                store.names().filter(|_| self.roster.wants([self.tail.degree(id), store.node(u).triangles()]))
            {
                self.roster.enrol(id, names.get(u), scores);
            }
        }
        if !budget.keep_names {
            self.sample.take_names();
        }
    }

    /// Returns how many of the edges were held already, which only a broken promise allows.
    pub(super) fn add(&mut self, edges: &[Edge]) -> u64 {
        match edges {
            [_] => self.add_up_to::<1>(edges),
            _ => edges.chunks(BATCH).map(|edges| self.add_up_to::<BATCH>(edges)).sum(),
        }
    }

    /// The two halves of an edge's way share no state, so each takes the whole batch in turn.
    fn add_up_to<const MOST: usize>(&mut self, edges: &[Edge]) -> u64 {
        let (mut passed, mut len, mut repeats) = ([(0, 0.0); MOST], 0, 0);
        edges.iter().take(GATE_LEAD).for_each(|edge| self.prefetch_gate(edge));
        for (at, edge) in edges.iter().enumerate() {
            edges.get(at + GATE_LEAD).inspect(|edge| self.prefetch_gate(edge));
            let weight = self.screen(edge);
            passed[len] = (at, weight);
            len += usize::from(weight > 0.0);
        }
        let ids = |at: usize| [edges[passed[at].0].source.id, edges[passed[at].0].target.id];
        let mut ahead = Ahead::new(self.sample.store(), len);
        for step in ahead.steps() {
            ahead.coming(step).into_iter().flat_map(ids).for_each(|id| self.tail.prefetch(id));
            if let Some(at) = ahead.step(self.sample.store(), step, ids) {
                repeats += u64::from(!self.take(&edges[passed[at].0], passed[at].1));
            }
        }
        repeats
    }

    #[inline]
    fn prefetch_gate(&self, edge: &Edge) {
        self.edge_gate.iter().for_each(|gate| gate.prefetch(edge_hash(edge.source.id, edge.target.id)));
    }

    /// What every edge goes through. Returns how many edges it stands for: 0 if the gate stops it.
    #[inline(always)]
    fn screen(&mut self, edge: &Edge) -> f64 {
        let hash = edge_hash(edge.source.id, edge.target.id);
        let weight = self.edge_gate.as_mut().map_or(1.0, |gate| gate.offer(hash).unwrap_or(0.0));
        // An edge that the gate stops may still be new, and so may its ends.
        for id in [edge.source.id, edge.target.id] {
            if let Some(weight) = self.node_gate.offer(id) {
                self.nodes.count(weight);
            }
            match self.head.degree(id) {
                Some(degree) if self.edge_gate.is_none() => degree.add(1.0, hash as u32),
                Some(degree) => degree.observe(hash, weight, mix(hash) as u32),
                None => {}
            }
        }
        weight
    }

    /// What an edge that passed the gate goes through. Returns false if it is held already.
    #[inline(always)]
    fn take(&mut self, edge: &Edge, weight: f64) -> bool {
        let dither = self.coins.toss();
        let Some(triangles) = self.sample.add(edge, weight, (dither >> 32) as u32) else { return false };
        self.edges.count(weight);
        for (end, triangles) in [(&edge.source, triangles[0]), (&edge.target, triangles[1])] {
            if self.roster.wants([self.tail.add(end.id, weight, dither as u32), triangles]) {
                self.roster.enrol(end.id, end.name, |id| scores(&self.tail, &self.sample, id));
            }
        }
        true
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        self.fixed_bytes() + self.roster.bytes() + self.sample.bytes()
    }

    #[inline]
    fn fixed_bytes(&self) -> usize {
        let gates = self.edge_gate.as_ref().map_or(0, Gate::bytes) + self.node_gate.bytes();
        size_of::<Self>() + gates + self.head.bytes() + self.tail.bytes()
    }

    pub(super) fn resize(&mut self, budget: &Budget) {
        let shares = budget.shares();
        self.edge_gate.iter_mut().for_each(|gate| gate.resize(shares.edge_gate));
        self.node_gate.resize(shares.node_gate);
        self.head.resize(shares.head);
        self.tail.resize(shares.tail);
        self.roster.resize(&shares, |id| scores(&self.tail, &self.sample, id));
        self.resize_sample(budget);
    }

    fn resize_sample(&mut self, budget: &Budget) {
        let limit = budget.limit(self.fixed_bytes() + self.roster.most_bytes());
        self.sample.resize(limit, budget.shares().covariances);
    }

    pub(super) fn retained(&self) -> Option<Retained> {
        self.sample.store().retained()
    }

    /// `bytes` is the owner's whole size.
    pub(super) fn estimate(&self, bytes: usize) -> Estimate {
        let (store, wedges) = (self.sample.store(), self.sample.wedges());
        let covariance = self.sample.triangles().covariance(&wedges);
        let (triangles, wedges) = (self.sample.triangles().total(), wedges.total());
        // About what one sighting counts for: a wedge needs one edge held, and a triangle two.
        let (held, passed) = (
            self.edges.value / store.edges().max(1) as f64,
            self.edge_gate.as_ref().map_or(1.0, Gate::weight),
        );
        let (per_wedge, per_triangle) = (held * passed, held * held * passed);
        let hubs = self.roster.leaders(|id| self.tail.degree(id));
        let triangle_hubs = self.roster.leaders(|id| self.sample.triangles_at(id));
        Estimate {
            sample: SampleSize {
                nodes: store.nodes() as u64,
                edges: store.edges() as u64,
                bytes: bytes as u64,
            },
            nodes: Some(self.nodes.interval(1.0)),
            edges: Some(self.edges.interval(1.0)),
            triangles: Some(triangles.interval(per_triangle)),
            wedges: Some(wedges.interval(per_wedge)),
            transitivity: Interval::transitivity(triangles, wedges, covariance, per_triangle),
            degrees: Some(self.degrees()),
            hubs: Some(hubs.map(|(node, degree)| Hub { node, degree }).collect()),
            triangle_hubs: Some(
                triangle_hubs.map(|(node, triangles)| TriangleHub { node, triangles }).collect(),
            ),
            warnings: thin_sample(triangles, wedges).into_iter().collect(),
            ..Estimate::default()
        }
    }

    /// The tail's nodes count once each, and the rest of the head stands for all other nodes.
    fn degrees(&self) -> Vec<DegreeCount> {
        let bar =
            if self.head.nodes().all(|node| node.2 == 1.0) { f32::INFINITY } else { self.tail.clear_from() };
        let heavy = || {
            self.tail.clear_degrees().filter(|&degree| degree > bar).map(|degree| (f64::from(degree), 1.0))
        };
        let light: Vec<_> = self.head.nodes().filter(|node| self.tail.degree(node.0) <= bar).collect();
        let scale =
            (self.nodes.value - heavy().count() as f64) / light.iter().map(|node| node.2).sum::<f64>();
        let nodes = heavy().chain(light.iter().map(|&(_, degree, nodes)| (degree, scale * nodes)));
        nodes.map(|(degree, nodes)| ((degree.round() as u64).max(1), nodes)).collect::<Histogram>().at_least()
    }

    /// Names the damaged part.
    pub(super) fn validate(&self) -> Result<(), &'static str> {
        let totals = [self.nodes, self.edges].map(|total| [total.value, total.variance]);
        let parts = [
            ("gate", self.edge_gate.iter().chain([&self.node_gate]).all(Gate::is_sound)),
            ("count", totals.as_flattened().iter().all(|figure| (0.0..f64::INFINITY).contains(figure))),
            ("degree sketch", self.head.is_sound() && self.tail.is_sound()),
            ("edge sample", self.sample.is_sound()),
            ("list of hubs", self.roster.is_sound()),
        ];
        parts.into_iter().find(|part| !part.1).map_or(Ok(()), |part| Err(part.0))
    }
}

/// The same for both directions.
#[inline]
fn edge_hash(a: NodeId, b: NodeId) -> u64 {
    mix(a.wrapping_add(b))
}

fn scores(tail: &Tail, sample: &EdgeSample, id: NodeId) -> Scores {
    [tail.degree(id), sample.triangles_at(id)]
}

fn thin_sample(triangles: Total, wedges: Total) -> Option<Warning> {
    let what = match (triangles.is_thin(), wedges.is_thin()) {
        (false, false) => return None,
        (true, false) => "triangles",
        (false, true) => "wedges",
        (true, true) => "triangles and wedges",
    };
    let message = format!(
        "the sample saw too few {what} to trust their count or the transitivity; unless the graph has almost none, \
         give it more memory"
    );
    Some(Warning::new("thin_sample", message))
}
