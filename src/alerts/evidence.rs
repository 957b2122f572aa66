//! Writes an alert: its names, its edges and its message.

use std::cmp::Reverse;

use hashbrown::{HashMap, HashSet};

use super::{groups::Group, hubs::least_remembered, recent::RecentGraph, settings::AlertSettings};
use crate::{
    graph::{AlertRecord, rfc_3339},
    limits::{MAX_ALERT_EDGES, MAX_ALERT_NODES, MAX_ALERT_TEXT_BYTES},
    printable::printable,
};

pub(super) struct Evidence<'a> {
    pub name: &'a str,
    pub graph: &'a RecentGraph,
    pub settings: &'a AlertSettings,
}

impl Evidence<'_> {
    pub(super) fn dense_group(&self, Group { members, edges, few, known }: Group) -> AlertRecord {
        let (nodes, joined, span) = (members.len(), edges.len(), self.settings.show_span());
        let what = match few.map(|few| (few, nodes - few)) {
            Some((few, many)) => format!(
                "{many} nodes were newly joined to the same {few} in {joined} of {} pairs",
                few * many
            ),
            None => format!(
                "{nodes} nodes were newly joined in {joined} of their {} pairs",
                nodes * (nodes - 1) / 2
            ),
        };
        let mut links = HashMap::<u32, usize>::new();
        edges
            .iter()
            .flat_map(|&edge| self.graph.ends(edge))
            .for_each(|end| *links.entry(end).or_default() += 1);
        let mut members = members;
        members.sort_by_key(|node| (Reverse(links.get(node)), self.graph.name(*node)));
        let before = known.map_or(String::new(), |pairs| format!(", against {pairs} joined before"));
        self.record("dense_group", members, edges, format!("{what} within {span}{before}"))
    }

    /// `edges` are all of the hub's.
    pub(super) fn rising_hub(&self, hub: u32, mut edges: Vec<usize>, usual: f32) -> AlertRecord {
        let least = least_remembered(self.settings);
        let usual = match usual.round() as u32 {
            usual if usual >= least => format!("at most {usual}"),
            _ => format!("fewer than {least}"),
        };
        let (name, span) = (printable(self.graph.name(hub)), self.settings.show_span());
        let message = format!("{name} has {} neighbours within {span}, and usually has {usual}", edges.len());
        self.sort(&mut edges);
        let others = edges.iter().flat_map(|&edge| self.graph.ends(edge)).filter(|&end| end != hub);
        self.record("rising_hub", [hub].into_iter().chain(others).collect(), edges, message)
    }

    fn record(
        &self,
        kind: &str,
        mut nodes: Vec<u32>,
        mut edges: Vec<usize>,
        mut message: String,
    ) -> AlertRecord {
        let name = |node| self.graph.name(node);
        self.sort(&mut edges);
        let (time, whole) =
            (edges.last().map_or(0, |&edge| self.graph.time(edge)), (nodes.len(), edges.len()));
        nodes.truncate(fitting(nodes.iter().map(|&node| name(node).len()), MAX_ALERT_NODES));
        let named: HashSet<_> = nodes.iter().collect();
        edges.retain(|&edge| self.graph.ends(edge).iter().all(|end| named.contains(end)));
        let pairs = || edges.iter().map(|&edge| self.graph.ends(edge).map(name));
        let count = fitting(pairs().map(|[source, target]| source.len() + target.len()), MAX_ALERT_EDGES);
        if (nodes.len(), count) != whole {
            message += &format!("; {} of the nodes and {count} of the edges are listed", nodes.len());
        }
        AlertRecord {
            version: 1,
            graph: self.name.to_owned(),
            kind: kind.to_owned(),
            time: rfc_3339(time),
            nodes: nodes.iter().map(|&node| name(node).to_owned()).collect(),
            edges: pairs().take(count).map(|ends| ends.map(str::to_owned)).collect(),
            message,
        }
    }

    /// By time, and not by the order in which they came.
    fn sort(&self, edges: &mut [usize]) {
        let graph = self.graph;
        edges.sort_unstable_by_key(|&edge| (graph.time(edge), graph.ends(edge).map(|end| graph.name(end))));
    }
}

/// How many of the first items, which have so many bytes each, fit in a list.
fn fitting(lengths: impl Iterator<Item = usize>, most: usize) -> usize {
    let sums = lengths.take(most).scan(0, |sum, bytes| {
        *sum += bytes;
        Some(*sum)
    });
    sums.take_while(|&sum| sum <= MAX_ALERT_TEXT_BYTES).count()
}
