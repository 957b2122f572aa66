//! Recognises the topic of a table, whose keys name rows, and gives the settings for it.

use std::collections::{HashMap, HashSet};

use super::{
    ends::{Ends, is_own_id},
    reading::{Read, Reader, Reading},
    report::{Report, pasteable},
};
use crate::{
    config::GraphBy,
    input::{Outline, readings::is_nearly_all},
    sampler::Deletions,
};

/// Fewer keys than this may well all differ by chance.
const ENOUGH_KEYS: usize = 20;

pub(super) struct Table {
    /// What shows it.
    signs: Vec<&'static str>,
    /// Rows are updated or deleted. Otherwise each record may be an event with an id of its own.
    changes: bool,
    /// Otherwise the keys could be those of very many graphs.
    is_certain: bool,
    has_keys: bool,
}

/// `outlines` are those of the records of `reading`, which is read with no condition and no deletions.
pub(super) fn recognise(reading: &Reading, outlines: &[Outline], is_compacted: bool) -> Option<Table> {
    let rows: Vec<_> = reading
        .records
        .iter()
        .zip(outlines)
        .filter(|(read, _)| !read.sampled.is_tombstone() && (read.has_edges() || !read.deletes()))
        .collect();
    let values = reading.count(|read| !read.sampled.is_tombstone());
    let is_captured = is_nearly_all(outlines.iter().filter(|outline| outline.is_change).count(), values);
    let has_tombstones =
        reading.count(|read| read.sampled.is_tombstone() && read.sampled.key().is_some()) > 0;
    let has_keys = is_nearly_all(reading.count(|read| read.sampled.key().is_some()), reading.records.len());
    let keys = rows.iter().filter_map(|(read, _)| read.sampled.key()).collect::<HashSet<_>>().len();
    let all_differ = keys >= ENOUGH_KEYS && is_nearly_all(keys, rows.len());
    let is_keyed_by_id = |(read, outline): &&(&Read, &Outline)| {
        outline.fields.iter().any(|(pointer, value)| is_own_id(pointer) && *value == read.key_as_node())
    };
    let are_ids = keys > 1 && is_nearly_all(rows.iter().filter(is_keyed_by_id).count(), rows.len());

    let changes = is_captured || has_tombstones || is_compacted;
    let is_table = if !has_keys {
        is_captured
    } else if changes {
        are_ids || ((is_captured || keys > 1) && 2 * overwrites(reading) < rows.len())
    } else {
        // A record with many edges may be a whole graph, and keys that are nodes have a warning of their own.
        all_differ
            && reading.count(|read| read.changes.edges.len() > 1) == 0
            && !is_nearly_all(reading.count(Read::is_keyed_by_node), rows.len())
    };
    let signs = [
        (is_captured, "its records are change events"),
        (has_tombstones, "it has tombstones"),
        (is_compacted, "it is compacted"),
        (are_ids, "its keys are the rows' ids"),
        (all_differ && !are_ids, "nearly all its keys differ"),
    ];
    is_table.then(|| Table {
        signs: signs.into_iter().filter_map(|(holds, sign)| holds.then_some(sign)).collect(),
        changes,
        is_certain: changes || are_ids || reading.sample.is_whole,
        has_keys,
    })
}

/// How many records give a key other edges without saying that they are updates, as the records of a graph do.
fn overwrites(reading: &Reading) -> usize {
    let mut live = HashMap::new();
    let overwrites = |read: &&Read| {
        let before = live.remove(&read.key);
        if read.has_edges() {
            live.insert(read.key.clone(), read.changes.edges.clone());
        }
        let is_update = read.deletes() || read.is_blind_update();
        !is_update && before.is_some_and(|edges| edges != read.changes.edges)
    };
    reading.records.iter().filter(overwrites).count()
}

impl Table {
    /// Returns whether the settings don't suit it, and so there was something to say.
    pub(super) fn advise(
        &self,
        report: &mut Report,
        reader: &Reader,
        topic: &str,
        ends: Option<&Ends>,
    ) -> bool {
        let (input, by_key) = (&reader.settings.input, reader.names_graphs_by_key());
        let may_delete = !reader.has_finite_windows();
        let ignores = reader.mapping.deletions == Deletions::Ignore && may_delete;
        if !(by_key || (self.changes && ignores)) {
            return false;
        }
        let mode = if self.has_keys { Deletions::Row } else { Deletions::Edge };
        let mut settings = Vec::new();
        if ignores || (may_delete && self.changes && mode != reader.mapping.deletions) {
            settings.push(("input.deletions", mode.name()));
        }
        // A tombstone has no value to name its graph.
        let is_in_value = matches!(&input.graph, GraphBy::Field(field) if !field.starts_with("key:"));
        if by_key || (is_in_value && mode == Deletions::Row) {
            settings.push(("input.graph", "topic"));
        }
        settings.extend(ends.iter().flat_map(|ends| ends.settings()));

        let harm = match (by_key, self.has_keys) {
            (true, true) => "each row would be a graph of its own",
            (true, false) => "its records have no key to name their graph",
            (false, _) => "the edges of rows that are deleted or updated would stay in the figures",
        };
        let (is, unless) =
            if self.is_certain { ("is", "") } else { ("may be", "unless each key names a graph, ") };
        let text = format!(
            "{topic} {is} a table's topic: {}\nwith these settings, {harm}\nremedy: {unless}use\n{}",
            self.signs.join(", "),
            pasteable(&settings)
        );
        report.fail_if(by_key && self.is_certain, "table", &text);
        true
    }
}
