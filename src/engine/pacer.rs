//! Pauses an input partition by what its edges make the graphs' owners hold open.
//!
//! A window stays open in the repartition topic until a marker closes it there. So each source counts what it has
//! sent to the windows that it has passed and no marker has. The source that is furthest behind waits only for
//! the marker that its own commit brings about, so one of them can always go on.

use std::{collections::VecDeque, mem};

use hashbrown::HashSet;

use super::{
    Peer, Place,
    peers::{announced, frontier},
    rules::Rules,
};
use crate::limits::{MAX_LEAD_GRAPHS, MAX_LEAD_WINDOWS};

/// A source may be this many windows ahead however many graphs they have, if they fit in memory.
const FREE_LEAD: usize = 4;

/// About what a sampler takes for a small graph, and for each edge of a graph that it holds whole.
const GRAPH_BYTES: usize = 1024;
const EDGE_BYTES: usize = 64;

/// Past this many graphs in one window, the count makes no difference.
const MOST_COUNTED: usize = 1 << 20;

/// What a paused source waits for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Wait {
    /// An input partition that is behind in event time.
    Peer(Place),
    /// The marker for windows that all sources have passed.
    Marker,
}

/// What was sent between two steps of event time.
#[derive(Clone, Copy, Default)]
struct Load {
    graphs: usize,
    bytes: usize,
}

pub(super) struct Pacer {
    samplers: usize,
    memory_per_graph: usize,
    memory_per_partition: usize,
    sources: usize,
    /// Since the last step: the edges, and a hash of each graph and window.
    edges: usize,
    graphs: HashSet<u64>,
    /// Each step past the last marker, by the first window that it left open, and their sum.
    steps: VecDeque<(i64, Load)>,
    held: Load,
    /// The other source that is furthest behind.
    slowest: Option<Peer>,
    is_marker_due: bool,
    wait: Option<Wait>,
    is_stuck: bool,
}

impl Pacer {
    /// `closed` is how far an earlier owner had come. What that sent is unknown, and so taken to be much.
    pub(super) fn new(rules: &Rules, own: &Place, peers: &[Peer], closed: Option<i64>) -> Self {
        let unknown = Load { graphs: MAX_LEAD_GRAPHS, bytes: 0 };
        let steps: VecDeque<_> = closed.into_iter().flat_map(|start| [(start, unknown); FREE_LEAD]).collect();
        let mut pacer = Self {
            samplers: rules.samplers.len(),
            memory_per_graph: rules.memory_per_graph,
            memory_per_partition: rules.memory_per_partition,
            sources: 1,
            edges: 0,
            graphs: HashSet::new(),
            held: Load { graphs: steps.len() * unknown.graphs, bytes: 0 },
            steps,
            slowest: None,
            is_marker_due: false,
            wait: None,
            is_stuck: false,
        };
        pacer.observe(own, peers, None);
        pacer
    }

    #[inline]
    pub(super) fn count_edge(&mut self) {
        self.edges += 1;
    }

    pub(super) fn count_graph(&mut self, hash: u64) {
        if self.graphs.len() < MOST_COUNTED {
            self.graphs.insert(hash);
        }
    }

    /// Notes that this source will send no more edges for windows before `start`.
    pub(super) fn pass(&mut self, start: i64) {
        let graphs = mem::take(&mut self.graphs).len();
        let sampled =
            (mem::take(&mut self.edges) * EDGE_BYTES).min(graphs.saturating_mul(self.memory_per_graph));
        let load = Load { graphs: graphs.max(1), bytes: self.samplers * (graphs * GRAPH_BYTES + sampled) };
        self.held = Load { graphs: self.held.graphs + load.graphs, bytes: self.held.bytes + load.bytes };
        self.steps.push_back((start, load));
        self.decide();
    }

    /// `marker` is the last that this source has itself written, of which its peers may not know yet.
    pub(super) fn observe(&mut self, own: &Place, peers: &[Peer], marker: Option<i64>) {
        let marker = marker.max(announced(peers));
        while let Some((_, load)) = self.steps.pop_front_if(|(start, _)| Some(*start) <= marker) {
            self.held = Load { graphs: self.held.graphs - load.graphs, bytes: self.held.bytes - load.bytes };
        }
        let others = peers.iter().filter(|peer| peer.place != *own && peer.holds_windows_open());
        self.slowest = others.min_by_key(|peer| (peer.standing.closed, !peer.lags())).cloned();
        (self.sources, self.is_marker_due) = (peers.len().max(1), frontier(peers) > marker);
        self.decide();
    }

    fn decide(&mut self) {
        let ahead_of = |peer: &Peer| {
            self.steps.len() - self.steps.partition_point(|&(start, _)| Some(start) <= peer.standing.closed)
        };
        let laggard = self.slowest.as_ref().filter(|peer| ahead_of(peer) > 0);
        let is_full = self.held.bytes >= (self.memory_per_partition / 4 / self.sources).max(1)
            || laggard.is_some_and(|peer| ahead_of(peer) >= MAX_LEAD_WINDOWS);
        // A live stream must not wait for a sparse partition, so the count of graphs holds up only a backfill.
        let is_brief = self.is_marker_due || laggard.is_none_or(Peer::lags);
        let is_many = self.steps.len() >= FREE_LEAD && self.held.graphs >= MAX_LEAD_GRAPHS / self.sources;
        self.wait = (is_full || (is_many && is_brief))
            .then(|| laggard.map_or(Wait::Marker, |peer| Wait::Peer(peer.place.clone())));
        self.is_stuck = is_full && laggard.is_some();
    }

    #[inline]
    pub(super) fn wait(&self) -> Option<&Wait> {
        self.wait.as_ref()
    }

    /// Whether it waits for another source's event time, whether or not that has a backlog.
    pub(super) fn is_stuck(&self) -> bool {
        self.is_stuck
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{config::Settings, engine::peers::tests::peer};

    #[test]
    fn a_source_far_ahead_waits_until_the_other_catches_up() {
        let own = peer(0, Some(0), false, true);
        let peers = |closed| [own.clone(), peer(1, Some(closed), false, true)];
        let mut pacer = Pacer::new(&Rules::new(&Settings::default()), &own.place, &peers(0), None);
        (1..MAX_LEAD_WINDOWS as i64).for_each(|start| pacer.pass(start));
        assert_eq!(pacer.wait(), None);
        pacer.pass(MAX_LEAD_WINDOWS as i64);
        assert_eq!(pacer.wait(), Some(&Wait::Peer(peers(0)[1].place.clone())));
        pacer.observe(&own.place, &peers(10), None);
        assert_eq!(pacer.wait(), None);
    }
}
