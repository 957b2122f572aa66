//! A graph in memory, and the draws that begin from one.

use rand::RngExt;

use super::{
    Draws, Error, Lookup, LookupError, Method, Options, Scope, Weight, chain::Chain, context::DrawContext,
    direct::Direct, neighbour_list::Mass, population::Population,
};
use crate::graph::{Adjacency, NumberedEdges, Numbering, TooManyNodes};

/// A weighted walk starts at one of this many uniform draws, picked by weight.
const START_CANDIDATES: usize = 32;

/// A simple undirected graph in memory. Its nodes are numbered from 0, in the order that they first appear.
#[derive(Clone, Debug)]
pub struct Graph {
    adjacency: Adjacency,
    names: Numbering,
}

impl Graph {
    /// Leaves out self-loops and repeated edges. It fails only with [`Error::TooManyNodes`].
    pub fn from_edges<S: AsRef<str>>(edges: impl IntoIterator<Item = (S, S)>) -> Result<Self, Error> {
        let mut numbered = NumberedEdges::default();
        numbered.extend(edges).map_err(|TooManyNodes| Error::TooManyNodes)?;
        Ok(Self::new(numbered))
    }

    pub(crate) fn new(NumberedEdges { names, records }: NumberedEdges) -> Self {
        Self { adjacency: Adjacency::new(names.len(), &records), names }
    }

    /// The name of a node that was drawn from this graph.
    ///
    /// # Panics
    /// If the graph has no such node.
    pub fn name(&self, node: u32) -> &str {
        self.names.name(node)
    }

    pub(crate) fn wedges(&self) -> u64 {
        self.adjacency.wedges()
    }

    fn wedges_at(&self, node: u32) -> u64 {
        let degree = self.adjacency.degree(node) as u64;
        degree * degree.saturating_sub(1) / 2
    }

    /// The nodes of the component of `start`, or else of the one with most triples.
    fn component(&self, start: Option<u32>) -> Vec<u32> {
        let (labels, sizes) = self.adjacency.components();
        let mut wedges = vec![0; sizes.len()];
        (0..).zip(&labels).for_each(|(node, &label)| wedges[label as usize] += self.wedges_at(node));
        let largest = || (0..sizes.len() as u32).rev().max_by_key(|&label| wedges[label as usize]);
        let chosen = start.map(|node| labels[node as usize]).or_else(largest);
        (0..).zip(&labels).filter(|&(_, &label)| Some(label) == chosen).map(|(node, _)| node).collect()
    }
}

impl Lookup for &Graph {
    type Node = u32;

    fn neighbours(&mut self, node: &u32) -> Result<Vec<u32>, LookupError> {
        if *node as usize >= self.adjacency.nodes() {
            return Err("the graph has no such node".into());
        }
        Ok(self.adjacency.neighbours(*node).to_vec())
    }
}

impl<'w, 'g> Draws<'w, &'g Graph> {
    /// Draws from a graph in memory.
    ///
    /// With a `start`, the draws come from that node's component, and the first chain begins there. Without one,
    /// direct sampling covers the whole graph, and a walk covers the component with most triples. Chains begin
    /// at random triples all over their component, so that one which gets stuck shows in the summary.
    pub fn from_graph(
        graph: &'g Graph,
        start: Option<&str>,
        weight: Weight<'w, u32>,
        options: &Options,
    ) -> Result<Self, Error> {
        // A few chains can all miss a small dense region, and then agree on an interval that leaves it out.
        let (chains, burn_in) = options.schedule((options.count / 50).clamp(10, 64) as usize)?;
        let all_wedges = Some(graph.wedges()).filter(|&wedges| wedges > 0).ok_or(Error::NoTriple)?;
        let find = |name| graph.names.find(name).ok_or_else(|| Error::UnknownStart(format!("{name:?}")));
        let first = start.map(find).transpose()?;
        let nodes = match (options.method, first) {
            (Method::Direct, None) => (0..graph.adjacency.nodes() as u32).collect(),
            _ => graph.component(first),
        };
        let wedges: u64 = nodes.iter().map(|&node| graph.wedges_at(node)).sum();
        if wedges == 0 {
            return Err(Error::NoTripleFrom(format!("{:?}", start.unwrap_or_default())));
        }
        let scope = match start {
            _ if wedges == all_wedges => Scope::WholeGraph,
            Some(_) => Scope::StartComponent,
            None => Scope::LargestComponent,
        };

        let mut context = DrawContext::new(graph, weight, options);
        let by_wedges = |&node: &u32| Ok((node, Mass { total: graph.wedges_at(node) as f64, heaviest: 1.0 }));
        let chains = if options.method != Method::Direct {
            let uniform = Direct::new(nodes.iter().map(by_wedges))?;
            let spread = std::iter::repeat_with(|| random_start(&uniform, &mut context));
            let starts = first.map(Ok).into_iter().chain(spread).take(chains);
            starts.map(|start| Ok(Chain::Unstarted(options.method, start?))).collect::<Result<_, Error>>()?
        } else if context.weight.is_uniform() {
            vec![Chain::Direct(Direct::new(nodes.iter().map(by_wedges))?)]
        } else {
            let by_weight = nodes.iter().map(|&node| {
                let centre = context.cache.get(&node)?;
                Ok((node, context.mass(&centre)?))
            });
            vec![Chain::Direct(Direct::new(by_weight)?)]
        };
        let mut draws = Self::new(context, chains, burn_in, options);
        draws.population = Population { scope, wedges: Some(wedges), all_wedges: Some(all_wedges) };
        Ok(draws)
    }
}

/// A centre from the walk's own stationary distribution: exactly for uniform draws, and roughly for weighted ones.
fn random_start(uniform: &Direct<u32>, context: &mut DrawContext<&Graph>) -> Result<u32, Error> {
    let (mut start, mut total) = (0, 0.0);
    for _ in 0..if context.weight.is_uniform() { 1 } else { START_CANDIDATES } {
        let centre = context.cache.get(&uniform.centre(&mut context.rng).0)?;
        let weight = context.draw_any(&centre)?.map_or(0.0, |draw| draw.weight);
        total += weight;
        if context.rng.random::<f64>() * total <= weight {
            start = centre.node;
        }
    }
    Ok(start)
}
