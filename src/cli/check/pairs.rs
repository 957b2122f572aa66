//! Whether one pair's records lie in several partitions, where a deletion could overtake its edge.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::{
    reading::{Read, Reader, Reading},
    report::Report,
    sample::Sampled,
};
use crate::{
    input::{Operation, readings::is_nearly_all},
    printable::quoted,
    sampler::Deletions,
};

/// A record, and the first edge that it adds or removes.
type Pair<'a> = (&'a Read<'a>, (&'a str, &'a str));

/// The records of each pair, by its graph and its ends.
type ByPair<'a> = BTreeMap<(Option<&'a str>, &'a str, &'a str), Vec<&'a Sampled>>;

pub(super) fn check(report: &mut Report, reader: &Reader, reading: &Reading, partitions: usize) {
    if reader.mapping.deletions != Deletions::Edge || !reader.settings.input.repartitions() || partitions < 2
    {
        return;
    }
    let by_key = reader.names_graphs_by_key();
    // An edge and its reverse then never undo each other.
    let is_ordered = reader.mapping.directed || reader.mapping.bipartite;
    let by_pair = by_pair(reading, by_key, is_ordered);
    let from_keys = || risky_keys(reading, is_ordered).or_else(|| several_keys(&by_pair)).filter(|_| !by_key);
    if let Some(finding) = several_partitions(&by_pair).or_else(from_keys) {
        let key = if is_ordered {
            "its source, its target or both"
        } else {
            "its unordered pair, such as the two ids in sorted order"
        };
        let text = format!(
            "{finding}\npartitions have no common order, so an edge and its deletion may be applied the wrong way \
             round\nremedy: key each record by {key}"
        );
        report.warn("pairs", &text);
    }
}

/// The ends of each edge that a record adds or removes, and the graph that a field names.
fn edges<'a>(read: &'a Read) -> impl Iterator<Item = ((&'a str, &'a str), Option<&'a str>)> {
    read.changes.iter().filter_map(|change| match change.operation {
        Operation::Add(ends) | Operation::Remove(Some(ends)) if ends.0 != ends.1 => {
            Some((ends, change.graph))
        }
        _ => None,
    })
}

fn by_pair<'a>(reading: &'a Reading, by_key: bool, is_ordered: bool) -> ByPair<'a> {
    let mut by_pair = ByPair::new();
    for read in &reading.records {
        for ((source, target), graph) in edges(read) {
            let graph = if by_key { Some(read.key.as_str()) } else { graph };
            let (a, b) = if is_ordered || source < target { (source, target) } else { (target, source) };
            by_pair.entry((graph, a, b)).or_default().push(read.sampled);
        }
    }
    by_pair
}

fn several_partitions(by_pair: &ByPair) -> Option<String> {
    by_pair.iter().find_map(|((_, a, b), records)| {
        let partitions: BTreeSet<_> = records.iter().map(|record| record.partition).collect();
        (partitions.len() > 1).then(|| {
            let (a, b, partitions) = (quoted(a), quoted(b), Vec::from_iter(partitions));
            format!("the records of the pair {a} and {b} are in the partitions {partitions:?}")
        })
    })
}

fn several_keys(by_pair: &ByPair) -> Option<String> {
    let ((_, a, b), _) =
        by_pair.iter().find(|(_, records)| records.iter().any(|it| it.key() != records[0].key()))?;
    Some(format!(
        "the pair {} and {} has several keys, which may go to different partitions",
        quoted(a),
        quoted(b)
    ))
}

/// A sample of a large graph seldom has one pair twice, but its keys tell where the other record would go.
fn risky_keys(reading: &Reading, is_ordered: bool) -> Option<String> {
    let pairs: Vec<Pair> =
        reading.records.iter().filter_map(|read| Some((read, edges(read).next()?.0))).collect();
    let keyless = pairs.iter().filter(|(read, _)| read.sampled.key().is_none()).count();
    if keyless > 0 {
        return Some(format!(
            "{} have no key, so a pair's records may go to any partition",
            reading.sample.part(keyless)
        ));
    }
    if is_ordered {
        return None;
    }
    let places: Vec<_> = pairs.iter().map(places_in_key).collect();
    let mostly = |holds: fn(&[Option<usize>; 2]) -> bool| {
        is_nearly_all(places.iter().filter(|places| holds(places)).count(), pairs.len())
    };
    let keyed_by = if mostly(|places| matches!(places, [Some(_), None])) {
        "the source"
    } else if mostly(|places| matches!(places, [None, Some(_)])) {
        "the target"
    } else if mostly(|places| matches!(places, [Some(source), Some(target)] if source < target))
        && !are_sorted(&pairs)
    {
        "the source and then the target"
    } else {
        return None;
    };
    Some(format!(
        "the records are keyed by {keyed_by}, so a pair's two directions may go to different partitions"
    ))
}

/// Where the key names the source, and the target.
fn places_in_key(&(read, (source, target)): &Pair) -> [Option<usize>; 2] {
    let key = read.key_as_node();
    [source, target].map(|node| {
        let is_whole = |&at: &usize| {
            !key[..at].ends_with(char::is_alphanumeric)
                && !key[at + node.len()..].starts_with(char::is_alphanumeric)
        };
        key.match_indices(node).map(|(at, _)| at).find(is_whole)
    })
}

/// Whether every pair is written in one order, as text or as numbers.
fn are_sorted(pairs: &[Pair]) -> bool {
    let as_text: HashSet<_> = pairs.iter().map(|(_, (a, b))| a < b).collect();
    let as_numbers: HashSet<_> = pairs.iter().map(|(_, (a, b))| (a.len(), a) < (b.len(), b)).collect();
    as_text.len() == 1 || as_numbers.len() == 1
}
