//! Reads one node of a window, from its own edges and those among its neighbours.

use std::{borrow::Cow, ops::RangeInclusive};

use hashbrown::HashMap;

use super::{
    colours::Colours, entry::Entry, list::EdgeList, named::NamedEdges, neighbours, sample::TemporalSample,
};
use crate::{
    graph::{NodeCounts, NodeId},
    sampler::{
        budget::Budget,
        profile::{
            colour::{ColourSample, Floor, Neighbourhood},
            node::{Evidence, Membership},
            node_sample::{NodeSample, sample_key},
            shares,
        },
    },
};

pub(super) struct WindowView<'a> {
    pub exact: &'a NamedEdges,
    pub first_open: i64,
    pub window: i64,
}

/// One direction of one of a node's edges.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Spoke {
    other: u64,
    is_sent: bool,
}

/// The other ends of spokes that are in order, and how many of those spokes are received and sent.
fn neighbours_and_degrees(spokes: &[Spoke]) -> (Vec<u64>, [usize; 2]) {
    let (mut neighbours, sent) =
        (Vec::from_iter(spokes.iter().map(|it| it.other)), spokes.iter().filter(|it| it.is_sent).count());
    neighbours.dedup();
    (neighbours, [spokes.len() - sent, sent])
}

/// Whether one of the rising `keys` lies in the range.
fn meets(keys: &[u64], range: &RangeInclusive<u64>) -> bool {
    keys.get(keys.partition_point(|key| key < range.start())).is_some_and(|key| range.contains(key))
}

impl WindowView<'_> {
    /// Its true figures, where all the window's edges are exact.
    pub(super) fn exact_counts(&self, id: NodeId) -> NodeCounts {
        let ((neighbours, degrees), mut triangles) = (neighbours_and_degrees(&self.exact_spokes(id)), 0);
        self.for_each_edge(&self.exact_among(&neighbours), |_| triangles += 1);
        let directed = self.exact.layout().is_directed.then_some(degrees.map(|degree| degree as u32));
        NodeCounts { degree: neighbours.len() as u32, triangles, directed }
    }

    /// What a snapshot of the window would know of it.
    pub(super) fn evidence(&self, id: NodeId, sample: &TemporalSample, budget: &Budget) -> Evidence<'static> {
        let &Self { exact, first_open, window } = self;
        let floor = Floor::from(sample.edges.floors.level(window.saturating_add(1)));
        let empty = ColourSample::from_sorted(sample.bits, shares::colour_limit(budget, 0), floor, |_| ());
        let recent =
            self.exact_spokes(id).into_iter().map(|it| Spoke { other: exact.node(it.other).id, ..it });
        let recent: Vec<_> = recent.collect();
        let (held, degrees) = self.neighbourhood(id, sample, &empty, &recent);

        let own = neighbours::only(&sample.nodes, id);
        let sampled = |is_sent: Option<bool>| {
            let counts = |sent: bool| is_sent.is_none_or(|is_sent| is_sent == sent);
            let mut nodes =
                neighbours::snapshot(&own, first_open, window, |entry| counts(!entry.is_reversed()));
            recent
                .iter()
                .filter(|it| counts(it.is_sent))
                .for_each(|it| nodes.change_one_end(id, it.other, false));
            nodes.flush();
            nodes
        };
        let mut core = sample.hubs.core_of(first_open, window);
        if core.find(id).is_some() {
            let members = core.members.iter().map(|member| empty.fingerprint(member.key)).zip(0..).collect();
            self.for_each_exact_pair(&members, &empty, |[u, v]| core.change(u, v, false));
        }
        let nodes = || Cow::Owned(self.node_sample(sample));
        Evidence {
            held,
            sampled: sampled(None),
            growth: None,
            membership: Membership::of(id, &core, &sample.hubs.leaders.names, true, &empty, nodes),
            directed: exact
                .layout()
                .is_directed
                .then(|| [0, 1].map(|way| (degrees[way], sampled(Some(way == 1))))),
        }
    }

    /// Also returns how many of its held edges are received and sent. `empty` has the window's floor, and `recent` are
    /// its exact edges, by their ends' ids.
    fn neighbourhood(
        &self,
        id: NodeId,
        sample: &TemporalSample,
        empty: &ColourSample,
        recent: &[Spoke],
    ) -> (Neighbourhood, [usize; 2]) {
        let (colours, node, colour) = (Colours(sample.bits), empty.fingerprint(id), empty.floor().colour(id));
        let key = |id: NodeId| id >> (64 - sample.bits);
        let last = key(node | u64::MAX >> colour.depth);
        let star = sample.edges.list.part(
            |firsts| *firsts.start() <= last && key(node) <= *firsts.end(),
            |keys| colours.ends(keys).contains(&node),
        );
        let mut spokes: Vec<_> =
            recent.iter().map(|it| Spoke { other: empty.fingerprint(it.other), ..*it }).collect();
        self.for_each_arc(&star, |entry| {
            let [high, low] = colours.ends(entry.keys);
            spokes.push(Spoke { other: high ^ low ^ node, is_sent: (high == node) != entry.is_reversed() });
        });
        spokes.retain(|spoke| empty.admits(node, spoke.other));
        spokes.sort_unstable();
        spokes.dedup();
        let (neighbours, degrees) = neighbours_and_degrees(&spokes);

        let places: HashMap<_, _> = neighbours.iter().copied().zip(0u32..).collect();
        let place = |id: NodeId| places.get(&empty.fingerprint(id)).copied();
        let (firsts, mut edges) = (Vec::from_iter(neighbours.iter().copied().map(key)), Vec::new());
        let mut add = |[u, v]: [NodeId; 2]| {
            let ends = place(u).zip(place(v)).filter(|_| empty.admits(u, v));
            edges.extend(ends.map(|(u, v)| [u.max(v), u.min(v)]));
        };
        let is_among = |keys| colours.ends(keys).iter().all(|end| places.contains_key(end));
        let among = sample.edges.list.part(|range| meets(&firsts, &range), is_among);
        self.for_each_edge(&among, |entry| add(colours.ends(entry.keys)));
        self.for_each_exact_pair(&places, empty, add);
        // An edge that has come again for later windows is in both lists.
        edges.sort_unstable();
        edges.dedup();
        (Neighbourhood { fingerprint: node, colour, neighbours, edges }, degrees)
    }

    /// Of the whole window.
    fn node_sample(&self, sample: &TemporalSample) -> NodeSample {
        let mut nodes = neighbours::snapshot(&sample.nodes, self.first_open, self.window, |_| true);
        let is_sampled = self.exact.ids().iter().map(|&id| nodes.admits(sample_key(id))).collect::<Vec<_>>();
        let list = self
            .exact
            .list()
            .part(|_| true, |ends| ends.iter().any(|&end| is_sampled.get(end as usize) == Some(&true)));
        self.for_each_edge(&list, |entry| nodes.change(&self.exact.edge(entry), false));
        nodes.flush();
        nodes
    }

    /// By the rising numbers of their other ends.
    fn exact_spokes(&self, id: NodeId) -> Vec<Spoke> {
        let (Some(own), mut spokes) = (self.exact.find(id).map(u64::from), Vec::new()) else {
            return Vec::new();
        };
        let star =
            self.exact.list().part(|firsts| own <= *firsts.end(), |[high, low]| (high == own) | (low == own));
        self.for_each_arc(&star, |entry| {
            let [source, target] = self.exact.ends(entry);
            spokes.push(Spoke { other: source ^ target ^ own, is_sent: source == own });
        });
        spokes
    }

    /// The exact edges among the nodes of these rising numbers.
    fn exact_among(&self, numbers: &[u64]) -> EdgeList {
        if numbers.len() < 2 {
            return EdgeList::new(self.exact.layout());
        }
        let mut marks = vec![0u64; numbers.last().map_or(0, |&last| last as usize / 64 + 1)];
        numbers.iter().for_each(|&number| marks[number as usize / 64] |= 1 << (number % 64));
        let is_marked =
            |end: u64| marks.get(end as usize / 64).is_some_and(|word| word >> (end % 64) & 1 == 1);
        self.exact
            .list()
            .part(|firsts| meets(numbers, &firsts), |[high, low]| is_marked(high) && is_marked(low))
    }

    /// Visits the ids of the exact edges among the nodes that have these fingerprints in `sample`.
    fn for_each_exact_pair(
        &self,
        nodes: &HashMap<u64, u32>,
        sample: &ColourSample,
        mut visit: impl FnMut([NodeId; 2]),
    ) {
        let wanted =
            (0..).zip(self.exact.ids()).filter(|&(_, &id)| nodes.contains_key(&sample.fingerprint(id)));
        let among = self.exact_among(&Vec::from_iter(wanted.map(|(number, _)| number)));
        self.for_each_edge(&among, |entry| visit(entry.keys.map(|end| self.exact.node(end).id)));
    }

    fn for_each_edge(&self, list: &EdgeList, visit: impl FnMut(&Entry)) {
        list.for_each_edge(self.first_open, |lifetime| lifetime.contains(self.window), visit);
    }

    fn for_each_arc(&self, list: &EdgeList, visit: impl FnMut(&Entry)) {
        list.for_each_arc(self.first_open, |lifetime| lifetime.contains(self.window), visit);
    }
}
