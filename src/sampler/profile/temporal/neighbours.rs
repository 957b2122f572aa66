//! The node sample of a temporal graph.
//!
//! An entry's keys are a sampled node and the hash of a neighbour. A node with too many neighbours has floors of its
//! own, which are entries too, so that they expire with their windows.

use super::{
    entry::Entry,
    floors::Floors,
    levelled::{LevelledList, Sampling},
};
use crate::{
    graph::NodeId,
    sampler::{
        hash::KEY_BITS,
        lifetime::Lifetime,
        profile::node_sample::{
            self, MOST_NEIGHBOURS, NEIGHBOUR_BITS, NodeSample, TOP_NEIGHBOUR_LEVEL, neighbour_hash,
            neighbour_threshold, node_threshold, sample_key,
        },
    },
};

/// A second key below this is a level.
const FIRST_NEIGHBOUR: u64 = TOP_NEIGHBOUR_LEVEL as u64 + 1;

pub(super) struct Neighbours;

/// `None` unless the node is below the threshold.
#[inline]
pub(super) fn keys([node, neighbour]: [NodeId; 2], threshold: u64) -> Option<[u64; 2]> {
    let key = Some(sample_key(node)).filter(|key| key >> 32 < threshold)?;
    Some([key >> (64 - KEY_BITS), FIRST_NEIGHBOUR + u64::from(neighbour_hash(key, neighbour))])
}

pub(super) fn are_keys([node, neighbour]: [u64; 2]) -> bool {
    node >> KEY_BITS == 0 && neighbour < FIRST_NEIGHBOUR + (1 << NEIGHBOUR_BITS)
}

impl Sampling for Neighbours {
    const TOP_LEVEL: u16 = node_sample::TOP_LEVEL + 1;
    const OCTAVE: u16 = node_sample::NODE_OCTAVE;

    type Admission = u64;

    fn admission(level: u16) -> u64 {
        node_threshold(level)
    }

    fn share(level: u16) -> f64 {
        node_threshold(level).max(1) as f64 / (1u64 << 32) as f64
    }

    #[inline]
    fn admits(&self, &threshold: &u64, entry: &Entry) -> bool {
        entry.keys[0] >> (KEY_BITS - 32) < threshold
    }

    /// Keeps a node to its cap.
    fn revise(&self, group: &mut Vec<Entry>, end: i64) {
        let Some(&Entry { keys: [node, first], .. }) = group.first() else { return };
        if first >= FIRST_NEIGHBOUR && group.len() <= MOST_NEIGHBOURS {
            return;
        }
        let mut floors = take_floors(group);
        floors.extend(end, 0);
        loop {
            let thresholds: Vec<_> =
                floors.0.iter().map(|floor| neighbour_threshold(floor.1 as u8)).collect();
            group.retain(|entry| {
                entry.keys[1] - FIRST_NEIGHBOUR < thresholds[floors.place(entry.lifetime.until)]
            });
            let neighbours = group.chunk_by(|a, b| a.keys == b.keys).count();
            if neighbours <= MOST_NEIGHBOURS || !floors.raise_lowest(TOP_NEIGHBOUR_LEVEL.into()) {
                break;
            }
        }
        let raised = floors.0.iter().rev().filter(|floor| floor.1 > 0).map(|&(until, level)| Entry {
            keys: [node, level.into()],
            row: 0,
            lifetime: Lifetime { until, ..Lifetime::ALWAYS },
        });
        group.splice(..0, raised);
    }
}

fn take_floors(group: &mut Vec<Entry>) -> Floors {
    let mut floors = Floors::default();
    let levels = group.drain(..group.partition_point(|entry| entry.keys[1] < FIRST_NEIGHBOUR));
    levels.rev().for_each(|entry| floors.extend(entry.lifetime.until, entry.keys[1] as u16));
    floors
}

/// The part of the node sample that is about one node.
pub(super) fn only(nodes: &LevelledList, id: NodeId) -> LevelledList {
    let own = sample_key(id) >> (64 - KEY_BITS);
    let list = nodes.list.part(|firsts| firsts.contains(&own), |[node, _]| node == own);
    LevelledList { list, floors: nodes.floors.clone(), steady_until: nodes.steady_until }
}

/// The node sample of one window, with only the entries that `counts` takes.
pub(super) fn snapshot(
    nodes: &LevelledList,
    first_open: i64,
    window: i64,
    counts: impl Fn(&Entry) -> bool,
) -> NodeSample {
    let until = window.saturating_add(1);
    let mut sample = NodeSample::unbounded(nodes.floors.level(until));
    let mut hashes = Vec::new();
    nodes.list.for_each_group(first_open, |group| {
        let key = group[0].keys[0] << (64 - KEY_BITS);
        let level = take_floors(group).level(until) as u8;
        let held = group.iter().filter(|entry| entry.lifetime.contains(window) && counts(entry));
        hashes.clear();
        hashes.extend(held.map(|entry| (entry.keys[1] - FIRST_NEIGHBOUR) as u32));
        hashes.dedup();
        if sample.admits(key) {
            sample.append_capped(key, level, &hashes);
        }
    });
    sample
}
