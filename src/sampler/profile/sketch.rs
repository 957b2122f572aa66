//! The parts that a profile consists of once its graph no longer fits, and what a change does to them.

use serde::{Deserialize, Serialize};

use super::{
    colour::{ColourSample, LazySample},
    core::Core,
    filter::{self, Floors},
    node_sample::NodeSample,
    shares::{self, SKETCH_BYTES, Shares},
};
use crate::{
    graph::{Edge, Node},
    sampler::{
        budget::Budget,
        degree_sketch::{BatchEdge, DegreeSketch, Tail},
        exact_graph::TriangleCounter,
        hub_candidates::HubCandidates,
        method::{BATCH, Retained},
        parallel,
        rng::Rng,
        store::GraphStore,
        stored_form::stored_form,
        top_k::top_k,
    },
};

/// A degree that rests on fewer edges is too likely to be luck for its node to enter the core.
const CORE_EVIDENCE: f32 = 8.0;

/// The hubs are scored afresh once this part of the held edges has been removed or has come again.
pub(super) const STALE_SHARE: usize = 8;

pub(super) struct Sketch {
    pub edges: LazySample,
    pub nodes: NodeSample,
    pub core: Core,
    pub names: HubCandidates,
    pub degrees: Degrees,
    /// How many of the colour sample's changes were repeats or removals, at the last rescoring.
    rescored_at: u64,
    rng: Rng,
}

/// What finds the hubs while their names are at hand.
#[derive(Serialize, Deserialize)]
pub(super) enum Degrees {
    /// The graph has only grown, so a degree sketch has followed all its edges.
    Growing(DegreeSketch),
    /// The memory that this frees stays free, or a merged sample would differ from one that had read every edge.
    /// It has the held degrees as of the last rescoring, and the held edges that have come since.
    Held(Tail),
}

impl Degrees {
    #[inline]
    fn bytes(&self) -> usize {
        match self {
            Self::Growing(degrees) => degrees.bytes(),
            Self::Held(tail) => tail.bytes(),
        }
    }
}

/// The names of those of an exact graph's nodes that have the highest degrees.
pub(super) fn hub_names<'a>(
    shares: &Shares,
    nodes: impl Iterator<Item = (impl Fn() -> Node<'a>, f32)>,
) -> HubCandidates {
    let mut names = HubCandidates::default();
    names.resize(shares.names, shares.names_limit, |_| 0.0);
    for (node, degree) in nodes {
        if names.wants([degree, 0.0]) {
            names.insert(node(), degree, |_| 0.0);
        }
    }
    names
}

/// Takes news of a node's degree, which is 0 where there is none. Each of the edges that it rests on stood for
/// `weight`. Returns whether the node has entered the core.
#[inline]
pub(super) fn nominate(
    names: &mut HubCandidates,
    core: &mut Core,
    node: Node,
    degree: f32,
    weight: f64,
) -> bool {
    names.wants([degree, 0.0]) && {
        names.insert(node, degree, |_| 0.0);
        core.nominate(node.id, degree, CORE_EVIDENCE * weight as f32)
    }
}

/// Visits an exact graph's edges, up to [`BATCH`] at a time.
fn for_each_batch(graph: &GraphStore<TriangleCounter>, has_names: bool, mut visit: impl FnMut(&[Edge])) {
    let node = |u| if has_names { graph.named(u) } else { Node { id: graph.node(u).id, name: "" } };
    let mut batch = Vec::with_capacity(BATCH);
    graph.for_each_block_of_edges(|all| {
        for pairs in all.chunks(BATCH) {
            batch.clear();
            batch.extend(pairs.iter().map(|&[u, v]| Edge { source: node(u), target: node(v) }));
            visit(&batch);
        }
    });
}

impl Sketch {
    /// Where the budget expects removals, the colour sample gets the memory of the degree sketch. `may_wait` lets
    /// its edges wait in scratch memory until it is first read.
    pub(super) fn new(
        graph: &GraphStore<TriangleCounter>,
        budget: &Budget,
        seed: u64,
        may_wait: bool,
    ) -> Self {
        let shares = Shares::of(budget);
        let degree = |u| graph.degree(u) as f32;
        let names = hub_names(&shares, graph.numbers().map(|u| (move || graph.named(u), degree(u))));
        let leaders = top_k(shares.core_members, 0, graph.numbers().map(|u| (graph.degree(u), u)));
        let mut core =
            Core::new(shares.core_members, leaders.into_iter().map(|(_, u)| (graph.node(u).id, degree(u))));
        let mut nodes = NodeSample::new(shares.node_sample);
        let (degrees, ()) = parallel::join(
            graph.edges(),
            || match budget.expects_removals {
                true => Degrees::Held(Tail::new(shares.degrees.tail)),
                false => Degrees::Growing(DegreeSketch::new(graph, shares.degrees, budget.distinct)),
            },
            || {
                nodes.expect(graph.numbers().map(|u| (graph.node(u).id, graph.degree(u))));
                for_each_batch(graph, false, |batch| {
                    nodes.add_all::<BATCH>(batch);
                    batch.iter().for_each(|edge| core.change(edge.source.id, edge.target.id, false));
                });
            },
        );
        let taken = degrees.bytes() + nodes.bytes() + core.bytes() + names.most_bytes();
        let edges = ColourSample::new(shares::colour_limit(budget, taken), budget.keep_names);
        // With removals or a filter, other parts follow the passes.
        let may_wait = may_wait && !budget.expects_removals && !budget.is_filtered;
        let mut edges = if may_wait { LazySample::with_backlog(edges) } else { edges.into() };
        for_each_batch(graph, budget.keep_names, |batch| edges.add_all::<BATCH>(batch));
        let mut sketch = Self { edges, nodes, core, names, degrees, rescored_at: 0, rng: Rng::new(!seed) };
        if budget.expects_removals {
            sketch.edges.flush();
            sketch.rescore();
        }
        sketch
    }

    /// A sketch that is only to be read, of these parts and of the edges that `more` adds.
    pub(super) fn from_parts(
        mut edges: ColourSample,
        mut nodes: NodeSample,
        mut core: Core,
        names: HubCandidates,
        more: impl FnOnce(&mut dyn FnMut(&Edge)),
    ) -> Self {
        more(&mut |edge| {
            edges.add(edge);
            nodes.change(edge, false);
            core.change(edge.source.id, edge.target.id, false);
        });
        edges.flush();
        let mut sketch = Self {
            edges: edges.into(),
            nodes,
            core,
            names,
            degrees: Degrees::Held(Tail::new(0)),
            rescored_at: 0,
            rng: Rng::new(0),
        };
        sketch.rescore();
        sketch
    }

    /// A copy that is only to be read.
    pub(super) fn snapshot(&self) -> Self {
        Self {
            edges: self.edges.clone().into(),
            nodes: self.nodes.clone(),
            core: self.core.clone(),
            names: self.names.clone(),
            degrees: match &self.degrees {
                Degrees::Growing(degrees) => Degrees::Growing(degrees.snapshot()),
                Degrees::Held(_) => Degrees::Held(Tail::new(0)),
            },
            rescored_at: 0,
            rng: Rng::new(0),
        }
    }

    pub(super) fn add(&mut self, edges: &[Edge], budget: &Budget) {
        match edges.len() {
            1 => self.add_up_to::<1>(edges, budget),
            ..=32 => self.add_up_to::<32>(edges, budget),
            _ => edges.chunks(BATCH).for_each(|edges| self.add_up_to::<BATCH>(edges, budget)),
        }
    }

    fn add_up_to<const MOST: usize>(&mut self, edges: &[Edge], budget: &Budget) {
        let Degrees::Growing(degrees) = &mut self.degrees else {
            return edges.iter().for_each(|edge| self.change_held(edge, false));
        };
        let mut batch = [BatchEdge::default(); MOST];
        let mut passed = degrees.add(edges, &mut batch, &mut self.rng).iter();
        // Few edges bring news that matters. The stretches between them go to the samples whole.
        let mut done = 0;
        loop {
            let news = passed.find(|edge| self.names.wants([edge.degrees[0].max(edge.degrees[1]), 0.0]));
            let end = news.map_or(edges.len(), |news| news.at.into());
            if let Some(taken) = self.add_to_samples::<MOST>(&edges[done..end], budget) {
                self.drop_degree_sketch(budget);
                return self.add(&edges[done + taken..], budget);
            }
            let Some(&BatchEdge { degrees, weight, .. }) = news else { return };
            nominate(&mut self.names, &mut self.core, edges[end].source, degrees[0], weight);
            nominate(&mut self.names, &mut self.core, edges[end].target, degrees[1], weight);
            done = end;
        }
    }

    /// Stops if a filter has come to pay, and then returns how many of the edges it has taken.
    #[inline]
    fn add_to_samples<const MOST: usize>(&mut self, edges: &[Edge], budget: &Budget) -> Option<usize> {
        if !budget.is_filtered {
            edges.iter().for_each(|edge| self.core.change(edge.source.id, edge.target.id, false));
            self.nodes.add_all::<MOST>(edges);
            self.edges.add_all::<MOST>(edges);
            return None;
        }
        // The graph decides when, and not the first count to come, so that timing changes no figure.
        let last = edges.iter().position(|edge| {
            self.core.change(edge.source.id, edge.target.id, false);
            self.nodes.change(edge, false);
            self.edges.add(edge) && filter::pays(self.levels())
        });
        last.map(|at| at + 1)
    }

    pub(super) fn remove(&mut self, edge: &Edge, budget: &Budget) {
        self.drop_degree_sketch(budget);
        self.change_held(edge, true);
    }

    #[inline]
    fn drop_degree_sketch(&mut self, budget: &Budget) {
        if let Degrees::Growing(_) = self.degrees {
            self.degrees = Degrees::Held(Tail::new(Shares::of(budget).degrees.tail));
            self.edges.flush();
            self.rescore();
            // The sketch may have drawn numbers for the rest of a batch.
            self.rng = Rng::new(self.edges.held_edges() as u64);
        }
    }

    fn levels(&self) -> [u16; 2] {
        [self.edges.floor().level, self.nodes.level()]
    }

    /// A degree sketch needs every edge.
    pub(super) fn floors(&self) -> Option<Floors> {
        Floors::new(self.levels(), &self.core).filter(|_| matches!(self.degrees, Degrees::Held(_)))
    }

    pub(super) fn raise(&mut self, floors: &Floors, budget: &Budget) {
        self.drop_degree_sketch(budget);
        if self.edges.raise_to(floors.colours.into()) {
            self.rescore();
        }
        self.nodes.raise_to(floors.nodes);
        self.core.forget_links_unless(|key| floors.has_hub(key));
    }

    fn change_held(&mut self, edge: &Edge, is_removal: bool) {
        self.nodes.change(edge, is_removal);
        if self.edges.admits(edge.source.id, edge.target.id) {
            let weight = 1.0 / self.edges.floor().colour(edge.source.id).edge();
            for end in [edge.source, edge.target] {
                if let (Degrees::Held(tail), false) = (&mut self.degrees, is_removal) {
                    let degree = tail.add(tail.locate(end.id), weight, self.rng.next_u64() as u32);
                    nominate(&mut self.names, &mut self.core, end, degree, weight);
                }
            }
            if self.edges.change(edge, is_removal) && self.is_stale() {
                self.rescore();
            }
        }
        self.core.change(edge.source.id, edge.target.id, is_removal);
    }

    fn is_stale(&self) -> bool {
        self.edges.undone().saturating_sub(self.rescored_at) > (self.edges.held_edges() / STALE_SHARE) as u64
    }

    /// Puts the held degrees in place of those that repeats and removals have made wrong. Call it after a pass.
    fn rescore(&mut self) {
        self.rescored_at = self.edges.undone();
        let Self { edges, names, core, degrees: Degrees::Held(tail), .. } = self else { return };
        let mut known: Vec<_> = names
            .nodes()
            .map(|node| node.id)
            .chain(core.members.iter().map(|member| member.key))
            .map(|key| (edges.fingerprint(key), 0.0))
            .collect();
        known.sort_unstable_by_key(|known| known.0);
        known.dedup_by_key(|known| known.0);
        let (floor, mut rest) = (edges.floor(), known.iter_mut().peekable());
        let weights = floor.kinds().map(|colour| 1.0 / colour.edge() as f32);
        tail.clear();
        edges.for_each_degree(|node, held| {
            let degree = held as f32 * weights[floor.kind(node)];
            if held > 1 {
                tail.start(node, degree);
            }
            while let Some(known) = rest.next_if(|known| known.0 <= node) {
                known.1 = if known.0 == node { degree } else { 0.0 };
            }
        });
        let degree = |key| known[known.partition_point(|known| known.0 < edges.fingerprint(key))].1;
        names.rescore(degree);
        core.rescore(degree);
    }

    pub(super) fn merge(&mut self, other: &Self, budget: &Budget) {
        self.edges.merge(&other.edges);
        self.nodes.merge(&other.nodes);
        self.degrees = Degrees::Held(Tail::new(Shares::of(budget).degrees.tail));
        self.rescore();
        let Self { names, core, degrees: Degrees::Held(tail), .. } = self else { return };
        other.names.nodes().for_each(|node| names.insert(node, tail.degree(node.id), |_| 0.0));
        core.merge(&other.core, |key| tail.degree(key));
    }

    #[inline]
    pub(super) fn bytes(&self) -> usize {
        SKETCH_BYTES
            + self.degrees.bytes()
            + self.edges.bytes()
            + self.nodes.bytes()
            + self.core.bytes()
            + self.names.bytes()
    }

    /// The size that an estimate reports, with its owner's. It doesn't depend on when the edges were packed.
    pub(super) fn reported_bytes(&self, own: usize) -> impl FnOnce(&ColourSample) -> usize + use<> {
        let others = own + self.bytes() - self.edges.bytes();
        move |settled| others + settled.flushed_bytes()
    }

    pub(super) fn resize(&mut self, budget: &Budget) {
        let shares = Shares::of(budget);
        match &mut self.degrees {
            Degrees::Growing(degrees) => degrees.resize(shares.degrees),
            Degrees::Held(tail) => *tail = Tail::new(shares.degrees.tail),
        }
        self.nodes.resize(shares.node_sample);
        self.core.resize(shares.core_members);
        self.names.resize(shares.names, shares.names_limit, |_| 0.0);
        let taken = self.degrees.bytes() + self.nodes.bytes() + self.core.bytes() + self.names.most_bytes();
        self.edges.resize(shares::colour_limit(budget, taken));
        self.rescore();
    }

    pub(super) fn retained(&self) -> Retained {
        let (sample, mut retained, mut chances) = (self.edges.settled(), Retained::default(), Vec::new());
        sample.for_each_edge(|Edge { source, target }| {
            retained.edges.push(source.name, target.name);
            chances.push(sample.floor().colour(source.id).edge());
        });
        Retained { chances: Some(chances), ..retained }
    }

    /// Names the damaged part.
    pub(super) fn validate(&self, budget: &Budget) -> Result<(), &'static str> {
        let degrees_are_valid = match &self.degrees {
            Degrees::Growing(degrees) => degrees.is_valid(),
            Degrees::Held(tail) => tail.is_valid(),
        };
        let parts = [
            ("colour sample", self.edges.is_valid(shares::colour_limit(budget, 0), budget.keep_names)),
            ("node sample", self.nodes.is_valid(Shares::of(budget).node_sample)),
            ("degree sketch", degrees_are_valid),
            ("list of hubs", self.core.is_valid() && self.names.is_valid()),
        ];
        parts.into_iter().find(|part| !part.1).map_or(Ok(()), |part| Err(part.0))
    }
}

stored_form! {
    struct Sketch {
        edges: LazySample,
        nodes: NodeSample,
        core: Core,
        names: HubCandidates,
        degrees: Degrees,
        rescored_at: u64,
        rng: Rng,
    }
}
