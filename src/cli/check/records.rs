//! The edges in a sample, and the records that can't be read.

use super::{
    ends::Ends,
    reading::{Read, Reader, Reading},
    report::{Report, pasteable},
};
use crate::{
    config::GraphBy,
    input::{Format, Operation, readings::is_nearly_all},
    show::table::{columns, counted},
};

/// How many edges are shown.
const SHOWN: usize = 5;
const SHOWN_CHARS: usize = 40;

const NEW_READING: &str = "remedy: once no instance of release 0.1 is left, set state.format = 2";

pub(super) fn check(
    report: &mut Report,
    reader: &Reader,
    topic: &str,
    reading: &Reading,
    ends: Option<&Ends>,
) -> anyhow::Result<()> {
    let sample = reading.sample;
    let edges: usize = reading.records.iter().map(|read| read.changes.edges.len()).sum();
    if edges > 0 {
        report.ok("records", &format!("{} hold {}, such as", sample.named(), counted(edges as u64, "edge")));
        report.detail(&examples(reader, topic, reading)?);
    } else if reading.count(|read| read.refusal.is_some() || read.is_filtered()) == 0 {
        // A row may have no edge, but if none has one, the settings may be looking in the wrong place.
        match reading.records.iter().find(|read| !read.sampled.is_tombstone() && !read.deletes()) {
            Some(read) => {
                let text = format!("{} hold no edge\n{}", sample.named(), reader.describe(read.sampled)?);
                report.warn("records", &text);
            }
            None => report.ok("records", &format!("{} are all deletions", sample.named())),
        }
    }
    if json_as_text(report, reader, reading)? {
        return Ok(());
    }
    let latest = reader.with(|mapping| mapping.reads_as_v1 = false).read(sample)?;
    unreadable(report, reader, reading, &latest, ends)?;
    old_reading(report, reading, &latest);
    Ok(())
}

fn examples(reader: &Reader, topic: &str, reading: &Reading) -> anyhow::Result<String> {
    let input = &reader.settings.input;
    // `input.time` is worth showing even before there are windows to use it.
    let timed = reader.with(|mapping| mapping.time.clone_from(&input.fields.time)).read(reading.sample)?;
    let mut rows = vec![["partition:offset", "graph", "source", "target", "time"].map(str::to_owned).into()];
    for (read, timed) in
        reading.records.iter().zip(&timed.records).filter(|(read, _)| read.has_edges()).take(SHOWN)
    {
        let graph = match (&input.name, &input.graph) {
            (Some(name), _) => name.clone(),
            (None, GraphBy::Field(_)) => read.changes.graphs.get(0).to_owned(),
            (None, GraphBy::Topic) => topic.to_owned(),
            (None, GraphBy::Key) if read.key.is_empty() => "(no key)".to_owned(),
            (None, GraphBy::Key) if input.topics.len() > 1 => format!("{topic}/{}", read.key),
            (None, GraphBy::Key) => read.key.clone(),
        };
        let millis = if input.fields.time.is_some() {
            timed.changes.times.first().copied()
        } else {
            read.sampled.timestamp
        };
        let time = millis.and_then(|millis| jiff::Timestamp::from_millisecond(millis).ok());
        let time = time.map_or("(none)".to_owned(), |time| time.to_string());
        let (source, target) = read.changes.edges.get(0);
        rows.push(vec![read.sampled.place(), shortened(&graph), shortened(source), shortened(target), time]);
    }
    Ok(columns(&rows, ""))
}

fn unreadable(
    report: &mut Report,
    reader: &Reader,
    reading: &Reading,
    latest: &Reading,
    ends: Option<&Ends>,
) -> anyhow::Result<()> {
    let mut refusals = reading.records.iter().enumerate();
    let Some((index, cause)) = refusals.find_map(|(index, read)| Some((index, read.refusal.as_deref()?)))
    else {
        return Ok(());
    };
    let (sample, sampled) = (reading.sample, reading.records[index].sampled);
    let is_read_by = |other: Reader| anyhow::Ok(other.read(sample)?.records[index].refusal.is_none());
    let (cause, remedy) = if latest.records[index].refusal.is_none() {
        // The old cause may advise what is no longer the best remedy.
        (
            "an app with state format 1 reads records as release 0.1 did, which can't read this",
            NEW_READING.into(),
        )
    } else if is_read_by(reader.with(|mapping| (mapping.only_where, mapping.delete_when) = (None, None)))? {
        (cause, "remedy: make the condition fit the types of these fields".into())
    } else if is_read_by(reader.with(|mapping| mapping.time = None))? {
        (
            cause,
            "remedy: point input.time at a field that every record has a time in, or set input.time_format"
                .into(),
        )
    } else if reader.mapping.members.is_some() {
        (cause, "remedy: make input.members and input.max_members fit these records".into())
    } else if let Some(ends) = ends {
        (cause, format!("remedy: if {ends} are the ends of an edge, use\n{}", pasteable(&ends.settings())))
    } else {
        let how = "input.source and input.target, as in --set input.source=/payer/id";
        (cause, format!("remedy: if these are edges, say where with {how}"))
    };
    let text = format!(
        "{} can't be read, and would go to {}\nat {}: {cause}\n{}\n{remedy}",
        sample.part(reading.count(|read| read.refusal.is_some())),
        reader.settings.dead_letter_topic(),
        sampled.place(),
        reader.describe(sampled)?
    );
    // Tombstones are read under any settings, so they show nothing.
    let is_understood = |read: &Read| {
        read.has_edges() || read.is_filtered() || read.has(|it| matches!(it, Operation::Remove(Some(_))))
    };
    report.fail_if(reading.count(is_understood) == 0, "records", &text);
    Ok(())
}

/// Of records that format 1 reads, but not as a new app would.
fn old_reading(report: &mut Report, reading: &Reading, latest: &Reading) {
    let effect = |read: &Read| match read.refusal {
        Some(_) => "a dead letter".to_owned(),
        None if read.has_edges() => {
            let (source, target) = read.changes.edges.get(0);
            format!("the edge {:?} to {:?}", shortened(source), shortened(target))
        }
        None if read.deletes() => "a deletion".to_owned(),
        None => "no edge".to_owned(),
    };
    let differs = |(old, new): &(&Read, &Read)| {
        let (was, is) = (&old.changes, &new.changes);
        old.refusal.is_none()
            && (new.refusal.is_some()
                || old.deletes() != new.deletes()
                || (&was.edges, &was.times, &was.graphs) != (&is.edges, &is.times, &is.graphs))
    };
    let changed: Vec<_> = reading.records.iter().zip(&latest.records).filter(differs).collect();
    let Some((old, new)) = changed.first() else { return };
    let (was, is) = (effect(old), effect(new));
    let change =
        if was == is { format!("{was}, with other details") } else { format!("{was}, and would be {is}") };
    let text = format!(
        "{} are read as release 0.1 read them, since the state has format 1, and a new app would read them \
         otherwise\nat {}: it is {change}\n{NEW_READING}; what has been counted stays until a reset",
        reading.sample.part(changed.len()),
        old.sampled.place()
    );
    report.warn("records", &text);
}

/// Returns whether records that have fields are read as text, which can be cut out of nearly anything.
fn json_as_text(report: &mut Report, reader: &Reader, reading: &Reading) -> anyhow::Result<bool> {
    if reader.mapping.format != Format::Text {
        return Ok(false);
    }
    let as_json = reader.with(|mapping| (mapping.format, mapping.reads_as_v1) = (Format::Auto, false));
    let objects =
        as_json.outlines(reading.sample)?.iter().filter(|outline| !outline.fields.is_empty()).count();
    let is_mistaken = is_nearly_all(objects, reading.count(|read| !read.sampled.is_tombstone()));
    if is_mistaken {
        let format = if reader.mapping.reads_as_v1 { ", and set state.format = 2" } else { "" };
        let text = format!(
            "{} have fields, so input.format = \"text\" can't find their edges\n\
             remedy: unset input.format{format}",
            reading.sample.part(objects)
        );
        report.fail("records", &text);
    }
    Ok(is_mistaken)
}

fn shortened(name: &str) -> String {
    name.char_indices().nth(SHOWN_CHARS).map_or(name.to_owned(), |(end, _)| format!("{}…", &name[..end]))
}
