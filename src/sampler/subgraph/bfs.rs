//! Breadth-first search on a sliding window of the stream (Algorithm 3).
//!
//! Each arriving edge pays for one step: burn an edge of the current node that is in the window, or move
//! to the next node. The search ends for good when it would pass its number of nodes, or its budget.
//!
//! Guarantee: the sample is the start of one search. It is biased toward the start of the stream.
//!
//! Paper: Ahmed, Neville and Kompella, 2012, where it is a rival of PIES.
//!
//! Its search passes the number of nodes and then prunes. This one stops a step earlier.

use std::collections::VecDeque;

use super::Strategy;
use crate::{
    graph::{Edge, Node, NodeId, Warning},
    limits::MAX_BFS_WINDOW,
    sampler::{
        arguments::Arguments, error::Error, node_name::NodeName, rng::Rng, sampled_graph::SampledGraph,
        stored_form::stored_form,
    },
};

/// An entry of the queue and one of the window, each with as much again to spare.
const QUEUED_NODE_BYTES: usize = 16;
const WINDOW_EDGE_BYTES: usize = 112;
const _: () = assert!(2 * size_of::<WindowEdge>() <= WINDOW_EDGE_BYTES);

#[derive(Clone, Debug, PartialEq)]
pub(in crate::sampler) struct Params {
    nodes: usize,
    window: u64,
}

pub(in crate::sampler) struct Bfs {
    params: Params,
    /// `None` once it has ended.
    search: Option<Search>,
}

struct Search {
    /// The latest edges that are not burnt, oldest first.
    window: VecDeque<WindowEdge>,
    name_bytes: u32,
    current: Option<NodeId>,
    queue: VecDeque<NodeId>,
    rng: Rng,
}

struct WindowEdge {
    time: u64,
    ids: [NodeId; 2],
    names: [NodeName; 2],
}

impl WindowEdge {
    fn node(&self, side: usize) -> Node<'_> {
        Node { id: self.ids[side], name: self.names[side].as_str() }
    }

    fn name_bytes(&self) -> u32 {
        (self.names[0].bytes() + self.names[1].bytes()) as u32
    }
}

impl Strategy for Bfs {
    type Params = Params;

    const OWN_BYTES: usize = 296;

    fn params(arguments: &mut Arguments) -> Result<Params, Error> {
        let nodes = arguments.size("nodes")?;
        let range = format!("a whole number from 1 to {MAX_BFS_WINDOW}");
        let window = arguments.optional("window", &range, |edges| (1..=MAX_BFS_WINDOW).contains(edges))?;
        Ok(Params { nodes, window: window.unwrap_or(100) })
    }

    fn new(params: &Params, seed: u64) -> Self {
        let (window, queue) = (VecDeque::new(), VecDeque::new());
        let search = Search { window, name_bytes: 0, current: None, queue, rng: Rng::new(seed) };
        Self { params: params.clone(), search: Some(search) }
    }

    fn limit(&self) -> usize {
        self.params.nodes
    }

    fn offer(&mut self, graph: &mut SampledGraph, edge: Edge, time: u64) {
        let Some(search) = &mut self.search else { return };
        if time > self.params.window && search.step(graph, self.params.nodes).is_none() {
            self.search = None;
            return;
        }
        let ends = [edge.source, edge.target];
        let names = ends.map(|node| NodeName::new(node.name, graph.keeps_names()));
        let arriving = WindowEdge { time, ids: ends.map(|node| node.id), names };
        while search.window.front().is_some_and(|old| time.saturating_sub(old.time) >= self.params.window) {
            search.take(0);
        }
        search.name_bytes = search.name_bytes.saturating_add(arriving.name_bytes());
        search.window.push_back(arriving);
    }

    fn shrink(&mut self, graph: &mut SampledGraph, memory: usize) -> bool {
        match &mut self.search {
            // The window may have half of the memory, so that a wide one leaves room for a sample.
            Some(search) if search.window.len() > 1 && search.window_bytes() > memory / 2 => {
                search.take(0);
                search.window.shrink_to(2 * search.window.len());
                self.params.window = search.window.len() as u64;
            }
            Some(_) => self.search = None,
            None if graph.nodes() == 0 => return false,
            None => graph.remove_node(graph.nodes() as u32 - 1),
        }
        true
    }

    fn bytes(&self, _: &SampledGraph) -> usize {
        let queue = |search: &Search| QUEUED_NODE_BYTES * search.queue.len();
        self.search.as_ref().map_or(0, |search| search.window_bytes() + queue(search))
    }

    fn warning(&self, time: u64) -> Option<Warning> {
        let window = self.params.window;
        let message =
            || format!("the search starts only after {window} edges, and {time} have come; lower window");
        (self.search.is_some() && time <= window).then(|| Warning::new("search_not_started", message()))
    }
}

impl Search {
    /// `None` if the step needs a node that there is no room for.
    fn step(&mut self, graph: &mut SampledGraph, limit: usize) -> Option<()> {
        if self.current.is_none() {
            self.jump(graph, limit)?;
        }
        let Some(current) = self.current else { return Some(()) };
        let choices = self.edges_of(current).count();
        let chosen = self.rng.below(choices);
        let chosen = self.edges_of(current).nth(chosen);
        if let Some(burnt) = chosen.and_then(|at| self.take(at)) {
            let ends = [admit(graph, burnt.node(0), limit)?, admit(graph, burnt.node(1), limit)?];
            // Only damaged state has a self-loop.
            if ends[0] != ends[1] {
                graph.join(ends, ());
            }
            self.queue.push_back(burnt.ids[usize::from(burnt.ids[0] == current)]);
        } else {
            self.current = self.queue.pop_front();
            if self.queue.capacity() > 2 * self.queue.len() + 8 {
                self.queue.shrink_to(self.queue.len() * 3 / 2);
            }
            if self.current.is_none() {
                self.jump(graph, limit)?;
            }
        }
        Some(())
    }

    /// Moves to a node of the window, each being as likely as any other.
    fn jump(&mut self, graph: &mut SampledGraph, limit: usize) -> Option<()> {
        while self.current.is_none() && !self.window.is_empty() {
            let end = self.rng.below(2 * self.window.len());
            let node = self.window[end / 2].node(end % 2);
            if self.rng.below(self.edges_of(node.id).count()) == 0 {
                admit(graph, node, limit)?;
                self.current = Some(node.id);
            }
        }
        Some(())
    }

    fn edges_of(&self, node: NodeId) -> impl Iterator<Item = usize> {
        self.window.iter().enumerate().filter(move |(_, edge)| edge.ids.contains(&node)).map(|(at, _)| at)
    }

    fn take(&mut self, at: usize) -> Option<WindowEdge> {
        let taken = self.window.remove(at)?;
        self.name_bytes = self.name_bytes.saturating_sub(taken.name_bytes());
        Some(taken)
    }

    fn window_bytes(&self) -> usize {
        WINDOW_EDGE_BYTES * self.window.len() + self.name_bytes as usize
    }
}

fn admit(graph: &mut SampledGraph, node: Node, limit: usize) -> Option<u32> {
    graph.find_node(node.id).or_else(|| (graph.nodes() < limit).then(|| graph.add_node(node)))
}

stored_form! {
    struct Params {
        nodes: usize,
        window: u64,
    }

    struct Bfs {
        params: Params,
        search: Option<Search>,
    }

    struct Search {
        window: VecDeque<WindowEdge>,
        name_bytes: u32,
        current: Option<NodeId>,
        queue: VecDeque<NodeId>,
        rng: Rng,
    }

    struct WindowEdge {
        time: u64,
        ids: [NodeId; 2],
        names: [NodeName; 2],
    }
}
