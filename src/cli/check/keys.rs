//! Whether a sample's keys are fit to name graphs.

use std::collections::{BTreeMap, BTreeSet};

use super::{
    reading::{Read, Reader, Reading, is_nearly_all},
    report::Report,
};
use crate::config::Settings;

const WHOLE_TOPIC: &str =
    "set input.graph = \"topic\" for one graph, or a field such as \"/tenant\" that names it";

pub(super) fn check(report: &mut Report, reader: &Reader, reading: &Reading) {
    if !reader.names_graphs_by_key() {
        return;
    }
    let (settings, sample) = (reader.settings, reading.sample);
    let mut partitions_by_key = BTreeMap::<_, BTreeSet<_>>::new();
    for read in reading.with_edges().filter(|read| !read.key.is_empty()) {
        partitions_by_key.entry(&read.key).or_default().insert(read.sampled.partition);
    }
    let keyless = reading.count(|read| read.has_edges() && read.key.is_empty());
    if keyless > 0 {
        let text = format!(
            "{} have no key to name their graph, and would go to {}\nremedy: {WHOLE_TOPIC}",
            sample.part(keyless),
            settings.dead_letter_topic()
        );
        report.fail_if(partitions_by_key.is_empty(), "keys", &text);
    }
    let by_node = reading.count(Read::is_keyed_by_node);
    if partitions_by_key.len() > 1 && is_nearly_all(by_node, reading.with_edges().count()) {
        let cause = "are keyed by one of their own nodes, so each node would be a graph of its own";
        report.warn("keys", &format!("{} {cause}\nremedy: {WHOLE_TOPIC}", sample.part(by_node)));
    }
    if let Some((key, partitions)) = partitions_by_key.iter().find(|(_, partitions)| partitions.len() > 1)
        && !settings.input.repartition_keys
    {
        let text = format!(
            "the key {key:?} is in the partitions {:?}, so each would count only a part of its graph\n\
             remedy: give all producers one partitioner, or set input.repartition_keys = true",
            Vec::from_iter(partitions)
        );
        report.warn("keys", &text);
    }
}

/// Whoever owns the input may add partitions at any time, and that moves its keys.
pub(super) fn advise_on_growth(report: &mut Report, settings: &Settings, is_new: bool) {
    if settings.input.repartitions() || report.has_failed() {
        return;
    }
    let when =
        if is_new { "before the first run" } else { "and reset the app, or start a new one beside it" };
    let text = format!(
        "if the input gains partitions, this app will stop, since keys then move between them\n\
         remedy: to survive that, set input.repartition_keys = true {when}"
    );
    report.note("partitions", &text);
}
