//! Pauses an input partition by what its edges make the graphs' owners hold open.
//!
//! A window stays open in the repartition topic until a marker closes it there. So each source counts what it has
//! sent to the windows that it has passed and no marker has. The source that is furthest behind waits only for
//! the marker that its own commit brings about, so one of them can always go on.
//!
//! A source pauses at 512 such windows, at its share of 16,384 graphs in them, or at about its share of a
//! quarter of `state.memory_per_partition`.

use std::{collections::VecDeque, iter, mem};

use hashbrown::HashSet;

use crate::{
    engine::{
        Peer, TopicPartition,
        peers::{CAUGHT_UP, announced, frontier},
        stored_settings::StoredSettings,
    },
    limits::{MAX_LEAD_GRAPHS, MAX_LEAD_WINDOWS},
};

/// A source may be this many windows ahead however many graphs they have, if they fit in memory.
const FREE_LEAD: usize = 4;

/// About what a sampler takes for a small graph, and for each edge of a graph that it holds whole.
const GRAPH_BYTES: usize = 1024;
const EDGE_BYTES: usize = 64;

/// Past this many graphs in one window, the count makes no difference.
const MOST_COUNTED: usize = 1 << 20;

/// What a paused source waits for.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum PauseReason {
    /// An input partition that is behind in event time.
    Peer(TopicPartition),
    /// The marker for windows that all sources have passed.
    Marker,
    /// A partition of the repartition topic that has much of its changes to read.
    Owner(TopicPartition),
}

/// What was sent between two steps of event time.
#[derive(Clone, Copy, Default)]
struct Load {
    graphs: usize,
    bytes: usize,
}

pub(in crate::engine) struct WatermarkAligner {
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
    /// An end that it had, and when; and whether it was slow to commit the one before.
    probe: Option<(TopicPartition, i64, i64)>,
    has_backlog: bool,
    is_marker_due: bool,
    pause_reason: Option<PauseReason>,
}

impl WatermarkAligner {
    /// `closed` is how far an earlier owner had come. What that sent is unknown, and so taken to be much.
    pub(in crate::engine) fn new(
        settings: &StoredSettings,
        own: &TopicPartition,
        peers: &[Peer],
        closed: Option<i64>,
    ) -> Self {
        let was_stuck = peers.iter().any(|peer| peer.topic_partition == *own && peer.metadata.waits);
        let count = if was_stuck { MAX_LEAD_WINDOWS } else { FREE_LEAD };
        let unknown = Load { graphs: MAX_LEAD_GRAPHS, bytes: 0 };
        let steps: VecDeque<_> =
            closed.into_iter().flat_map(|start| iter::repeat_n((start, unknown), count)).collect();
        let mut aligner = Self {
            samplers: settings.samplers.len(),
            memory_per_graph: settings.memory_per_graph,
            memory_per_partition: settings.memory_per_partition,
            sources: 1,
            edges: 0,
            graphs: HashSet::new(),
            held: Load { graphs: steps.len() * unknown.graphs, bytes: 0 },
            steps,
            slowest: None,
            probe: None,
            has_backlog: true,
            is_marker_due: false,
            pause_reason: None,
        };
        aligner.observe(own, peers, None, None);
        aligner
    }

    #[inline]
    pub(in crate::engine) fn count_edge(&mut self) {
        self.edges += 1;
    }

    pub(in crate::engine) fn count_graph(&mut self, hash: u64) {
        if self.graphs.len() < MOST_COUNTED {
            self.graphs.insert(hash);
        }
    }

    /// Notes that this source will send no more edges for windows before `start`.
    pub(in crate::engine) fn pass(&mut self, start: i64) {
        let graphs = mem::take(&mut self.graphs).len();
        // The other sources send to the same graphs, which take no more than their budgets.
        let most = graphs.saturating_mul(self.memory_per_graph) / self.sources;
        let sampled = (mem::take(&mut self.edges) * EDGE_BYTES).min(most);
        let load = Load { graphs: graphs.max(1), bytes: self.samplers * (graphs * GRAPH_BYTES + sampled) };
        self.held = Load { graphs: self.held.graphs + load.graphs, bytes: self.held.bytes + load.bytes };
        self.steps.push_back((start, load));
        self.decide();
    }

    /// `marker` is the last that this source has itself written, of which its peers may not know yet. `at` is
    /// when their ends were asked for, if they were.
    pub(in crate::engine) fn observe(
        &mut self,
        own: &TopicPartition,
        peers: &[Peer],
        marker: Option<i64>,
        at: Option<i64>,
    ) {
        let marker = marker.max(announced(peers));
        while let Some((_, load)) = self.steps.pop_front_if(|(start, _)| Some(*start) <= marker) {
            self.held = Load { graphs: self.held.graphs - load.graphs, bytes: self.held.bytes - load.bytes };
        }
        let others = peers.iter().filter(|peer| peer.topic_partition != *own && peer.holds_windows_open());
        self.slowest = others.min_by_key(|peer| (peer.metadata.closed, !peer.lags())).cloned();
        (self.sources, self.is_marker_due) = (peers.len().max(1), frontier(peers) > marker);
        if let Some(at) = at {
            self.probe_slowest(peers, at);
        }
        self.decide();
    }

    /// A busy partition always has records that it hasn't committed. It has a backlog if they stay so.
    fn probe_slowest(&mut self, peers: &[Peer], at: i64) {
        if let Some((topic_partition, end, since)) = &self.probe {
            let is_done =
                peers.iter().any(|peer| peer.topic_partition == *topic_partition && peer.has_committed(*end));
            self.has_backlog = at - since > CAUGHT_UP || (self.has_backlog && !is_done);
            self.probe.take_if(|_| is_done);
        }
        let slowest = self.slowest.as_ref();
        if self.probe.as_ref().map(|probe| &probe.0) != slowest.map(|peer| &peer.topic_partition) {
            self.probe = slowest.map(|peer| (peer.topic_partition.clone(), peer.end, at));
        }
    }

    fn decide(&mut self) {
        let ahead_of = |peer: &Peer| {
            self.steps.len() - self.steps.partition_point(|&(start, _)| Some(start) <= peer.metadata.closed)
        };
        let laggard = self.slowest.as_ref().filter(|peer| ahead_of(peer) > 0);
        let is_full = self.held.bytes >= (self.memory_per_partition / 4 / self.sources).max(1)
            || laggard.is_some_and(|peer| ahead_of(peer) >= MAX_LEAD_WINDOWS);
        // A live stream must not wait for a sparse or delayed partition, so the count of graphs holds up only a backfill.
        let is_brief = self.is_marker_due || laggard.is_none_or(|peer| peer.lags() && self.has_backlog);
        let is_many = self.steps.len() >= FREE_LEAD && self.held.graphs >= MAX_LEAD_GRAPHS / self.sources;
        self.pause_reason = (is_full || (is_many && is_brief)).then(|| {
            laggard.map_or(PauseReason::Marker, |peer| PauseReason::Peer(peer.topic_partition.clone()))
        });
    }

    #[inline]
    pub(in crate::engine) fn pause_reason(&self) -> Option<&PauseReason> {
        self.pause_reason.as_ref()
    }

    /// Whether it waits for another source's event time, whether or not that has a backlog.
    pub(in crate::engine) fn is_stuck(&self) -> bool {
        matches!(self.pause_reason, Some(PauseReason::Peer(_)))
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
        let mut aligner = WatermarkAligner::new(
            &StoredSettings::new(&Settings::default()),
            &own.topic_partition,
            &peers(0),
            None,
        );
        (1..MAX_LEAD_WINDOWS as i64).for_each(|start| aligner.pass(start));
        assert_eq!(aligner.pause_reason(), None);
        aligner.pass(MAX_LEAD_WINDOWS as i64);
        assert_eq!(aligner.pause_reason(), Some(&PauseReason::Peer(peers(0)[1].topic_partition.clone())));
        aligner.observe(&own.topic_partition, &peers(10), None, Some(0));
        assert_eq!(aligner.pause_reason(), None);
    }
}
