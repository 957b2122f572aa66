//! Turns a slot into estimate records, with what the engine knows and a sampler can't.

use super::{
    count::{
        GraphState, Totals,
        state::{Counters, SamplerHistory, SamplerState},
    },
    window::watermark::late_warning,
};
use crate::{
    engine::{TopicPartition, estimates::EstimateBuffer, stored_settings::StoredSettings},
    graph::{DegreeCount, EstimateRecord, Source, Warning},
    input::deletions_warning,
    limits::MAX_PUBLISHED_DEGREES,
    output::Encode,
    units::show_bytes,
};

pub(crate) const KEY_IS_UNIQUE: &str = "So far nearly every graph has one edge, so the keys may be ids of \
    events. To count the topic as one graph, set input.graph=topic, and reset.";

pub(crate) const KEY_IS_NODE: &str = "Nearly every edge has its record's key at one end, so the keys \
    look like node ids and each \"graph\" is one node's edges. To count the topic as one graph, set \
    input.graph=topic, and reset.";

pub(crate) struct Reporter {
    topic_partition: TopicPartition,
    encode: Encode,
    pub estimates: EstimateBuffer,
    /// The last record, kept for its memory.
    value: Vec<u8>,
    /// A replay publishes nothing, since all that it comes to is published already.
    pub is_silent: bool,
    /// The size of the last record, as a guess at the next.
    pub record_bytes: usize,
}

impl Reporter {
    pub(crate) fn new(topic_partition: &TopicPartition, encode: &Encode) -> Self {
        let (topic_partition, encode) = (topic_partition.clone(), encode.clone());
        Self {
            topic_partition,
            encode,
            estimates: EstimateBuffer::default(),
            value: Vec::new(),
            is_silent: true,
            record_bytes: 1024,
        }
    }

    /// The name that users know a slot's graph by.
    pub(crate) fn name(&self, slot: &GraphState, settings: &StoredSettings) -> String {
        let graph = &slot.key.graph;
        if settings.omits_topic() {
            format!("{}/{graph}", self.topic_partition.topic)
        } else {
            graph.to_string()
        }
    }

    pub(crate) fn report(
        &mut self,
        slot: &GraphState,
        is_final: bool,
        settings: &StoredSettings,
        totals: &Totals,
    ) {
        if self.is_silent {
            return;
        }
        let has_gap =
            totals.gap_until.is_some_and(|until| slot.key.window.is_none_or(|start| start <= until));
        for SamplerState { sampler, history } in slot.samplers.iter().flatten() {
            let mut estimate = sampler.estimate();
            estimate.degrees = estimate.degrees.map(thin);
            if let Some(subgraph) = &mut estimate.subgraph {
                subgraph.degrees = thin(std::mem::take(&mut subgraph.degrees));
            }
            estimate.exact &= !has_gap;
            estimate.warnings.extend(warnings(&slot.counters, history, totals, has_gap));
            let TopicPartition { topic, partition } = self.topic_partition.clone();
            let record = EstimateRecord {
                window: settings.window.zip(slot.key.window).map(|(windowing, start)| windowing.span(start)),
                is_final,
                source: Some(Source { topic, partition, since: history.since, offset: slot.counters.offset }),
                ..EstimateRecord::new(&self.name(slot, settings), estimate)
            };
            self.value.clear();
            (self.encode)(&record, &mut self.value);
            self.record_bytes = (7 * self.record_bytes + self.value.len()) / 8;
            self.estimates.push(&record.graph, &self.value);
        }
    }
}

/// A few edges could all touch the key by chance.
pub(crate) fn mostly_at_key(at_key: u64, edges: u64) -> bool {
    edges >= 10 && at_key >= edges - edges / 10
}

fn warnings(counters: &Counters, history: &SamplerHistory, totals: &Totals, has_gap: bool) -> Vec<Warning> {
    let mut warnings = Vec::from_iter(late_warning(counters.late));
    let deletions = counters.deletions.saturating_add(totals.stray_deletions);
    if deletions > 0 {
        warnings.push(deletions_warning(deletions));
    }
    let mut warn = |code, message: &str| warnings.push(Warning::new(code, message));
    if has_gap {
        warn(
            "input_gap",
            "Some input was deleted or replaced before it was counted, so edges may be missing.",
        );
    }
    if mostly_at_key(counters.at_key, counters.edges)
        || (counters.at_key == counters.edges && totals.keys_are_nodes())
    {
        warn("key_is_node", KEY_IS_NODE);
    }
    if counters.lacks_much() {
        let message = format!(
            "{} of this graph's records could not be read, and went to the dead letters.",
            counters.refused
        );
        warn("dead_letters", &message);
    }
    if history.joined_late {
        let message = format!(
            "This sampler was added after the graph began, and counts from offset {}.",
            history.since
        );
        warn("sampler_added_late", &message);
    }
    if let Some(budget) = history.shrunk_to {
        let message = format!(
            "The budget was cut to {} to stay within state.memory_per_partition, so the intervals are wider.",
            show_bytes(budget)
        );
        warn("budget_shrunk", &message);
    }
    warnings
}

/// Keeps points that are evenly spread on a log scale, as the histogram is plotted, and both ends.
fn thin(points: Vec<DegreeCount>) -> Vec<DegreeCount> {
    let Some(spare) = points.len().checked_sub(MAX_PUBLISHED_DEGREES) else { return points };
    let top = points[points.len() - 1].degree as f64;
    let mut kept = vec![points[0]];
    let mut index = 0;
    for left in (1..MAX_PUBLISHED_DEGREES).rev() {
        let from = (points[index].degree as f64).max(1.0);
        let wanted = from * libm::pow(top / from, 1.0 / left as f64);
        let last_allowed = kept.len() + spare;
        let nearest = points.partition_point(|point| (point.degree as f64) < wanted.round());
        index = if left == 1 { last_allowed } else { nearest.clamp(index + 1, last_allowed) };
        kept.push(points[index]);
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_histogram_is_thinned_with_both_ends_kept() {
        for top in [128, 129, 5000] {
            let points = (1..=top).map(|degree| DegreeCount { degree, at_least: 1.0 }).collect();
            let degrees: Vec<u64> = thin(points).iter().map(|point| point.degree).collect();
            assert_eq!((degrees.len(), degrees[0], degrees[127]), (128, 1, top));
            assert!(degrees.is_sorted_by(|a, b| a < b));
            assert!(degrees.windows(2).all(|pair| pair[1] <= pair[0] + 1 + pair[0] / 10));
        }
    }
}
