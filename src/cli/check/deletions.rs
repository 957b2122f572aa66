//! Deletions and updates in a sample that the settings would not apply.

use std::collections::HashSet;

use super::{
    reading::{Read, Reader, Reading},
    report::Report,
};
use crate::{input::Operation, sampler::Deletions, show::table::counted};

const ROWS: &str = "if each key names a row, set input.deletions = \"row\"";

pub(super) fn check(report: &mut Report, reader: &Reader, reading: &Reading, partitions: usize) {
    let (deletions, sample) = (deletions(reading), reading.sample);
    let blind = reading.count(Read::is_blind_update);
    let remedy = match reader.mapping.deletions {
        _ if reader.has_finite_windows() => {
            "windows of a finite size take no deletions; for the graph as it is at each step, set \
             window.size = \"all\", window.step and input.deletions"
                .to_owned()
        }
        Deletions::Ignore if blind == 0 && !deletions.iter().any(|read| lacks_ends(read)) => {
            format!("set input.deletions = \"edge\", or {ROWS}")
        }
        _ => ROWS.to_owned(),
    };
    let mut harms = Vec::new();
    match (reader.mapping.deletions, deletions.iter().filter(|read| lacks_ends(read)).count()) {
        (Deletions::Ignore, _) if !deletions.is_empty() => harms.push(format!(
            "{} in {} will be ignored, so the figures would include deleted edges",
            counted(deletions.len() as u64, "deletion"),
            sample.named()
        )),
        (Deletions::Edge, unnamed @ 1..) => harms.push(format!(
            "{} are deletions that don't name both ends, so their edges would stay",
            sample.part(unnamed)
        )),
        _ => {}
    }
    if blind > 0 {
        let updates = sample.part(blind);
        harms.push(format!(
            "{updates} are updates that don't say what the row was, so its old edge would stay"
        ));
    }
    if !harms.is_empty() {
        report.warn("deletions", &format!("{}\nremedy: {remedy}", harms.join("\n")));
    }
    if let Some(read) = deletions.iter().find(|read| read.has(|it| it == Operation::Truncate))
        && partitions > 1
    {
        let text = format!(
            "there is a TRUNCATE at {}, which has no order against the rows of the other partitions, so an app that \
             applies deletions stops there\n\
             remedy: use a topic of one partition, or empty the table with DELETE; to get past this one, count a new \
             snapshot of the table, from a new topic or with input.start=latest",
            read.sampled.place()
        );
        report.warn("deletions", &text);
    }
}

/// The records that delete, without the tombstone that follows a delete of its key.
fn deletions<'r, 'a>(reading: &'r Reading<'a>) -> Vec<&'r Read<'a>> {
    let mut deleted = HashSet::new();
    let is_new = |read: &&'r Read<'a>| {
        let key = read.sampled.key();
        let is_repeat = deleted.remove(&key) || read.sampled.follows_unseen;
        if read.deletes() && !read.has_edges() && key.is_some() {
            deleted.insert(key);
        }
        read.deletes() && !(read.sampled.is_tombstone() && is_repeat)
    };
    reading.records.iter().filter(is_new).collect()
}

/// PostgreSQL gives zeros for the columns that it leaves out of a delete, and those make a self-loop.
fn lacks_ends(read: &Read) -> bool {
    read.has(|operation| {
        matches!(operation, Operation::Remove(None | Some(("0", "0") | ("left:0", "right:0"))))
    })
}
