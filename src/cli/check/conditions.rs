//! How many records of a sample `input.where` lets pass, and how many `input.delete_when` marks.

use super::{
    reading::{Read, Reader, Reading},
    report::Report,
};
use crate::{input::Operation, printable::quoted, show::table::counted};

const HINT: &str =
    "remedy: compare the condition with these fields. A missing field is null, and a string needs quotes";

pub(super) fn check(report: &mut Report, reader: &Reader, reading: &Reading) -> anyhow::Result<()> {
    let sample = reading.sample;
    let mut tell = |count: usize, what: &str, example: Option<&Read>| {
        let text = format!("{} {what}", sample.part(count));
        match example {
            Some(read) if count == 0 => {
                report.warn("condition", &format!("{text}\n{}\n{HINT}", reader.describe(read.sampled)?));
            }
            _ => report.ok("condition", &text),
        }
        anyhow::Ok(())
    };
    if reader.mapping.only_where.is_some()
        && reading.count(|read| read.refusal.is_none() && !read.sampled.is_tombstone()) > 0
    {
        let passes = |read: &Read| {
            read.has_edges() || !(read.is_filtered() || read.refusal.is_some() || read.sampled.is_tombstone())
        };
        // A deletion may be let through whatever it holds, so it shows nothing of the condition.
        let is_deletion = |read: &Read| passes(read) && !read.has_edges() && read.deletes();
        let deletions = reading.count(|read| is_deletion(read) || read.sampled.is_tombstone());
        let besides = if deletions > 0 {
            format!(", besides {}", counted(deletions as u64, "deletion"))
        } else {
            String::new()
        };
        let passed = reading.count(|read| passes(read) && !is_deletion(read));
        tell(
            passed,
            &format!("pass input.where{besides}"),
            reading.records.iter().find(|read| read.is_filtered()),
        )?;
    }
    if reader.mapping.delete_when.is_some() {
        // Without `where`, a deletion that is not there without this condition must be its doing.
        let with = reader.with(|mapping| mapping.only_where = None);
        let without = with.with(|mapping| mapping.delete_when = None).read(sample)?;
        let with = with.read(sample)?;
        let deletions = |read: &Read| {
            read.changes.iter().filter(|change| Operation::is_deletion(change.operation)).count()
        };
        let pairs = with.records.iter().zip(&without.records);
        let marked = pairs.filter(|(with, without)| deletions(with) > deletions(without)).count();
        if marked > 0 || with.with_edges().next().is_some() {
            tell(marked, "are marked as deletions by input.delete_when", with.with_edges().next())?;
        }
    }
    absent_field(reader, reading)?.inspect(|text| report.warn("condition", text));
    Ok(())
}

/// A misspelt field is null, so under `!=` it lets every record pass. Where none passes, that has been said.
fn absent_field(reader: &Reader, reading: &Reading) -> anyhow::Result<Option<String>> {
    let filter = reader.with(|mapping| mapping.delete_when = None);
    let Some(example) = reading.with_edges().next() else { return Ok(None) };
    let described = reader.describe(example.sampled)?;
    for path in filter.decoder()?.condition_fields() {
        let steps: String =
            path.iter().map(|step| format!("[{}]", serde_json::Value::from(&**step))).collect();
        let probe = filter.with(|mapping| mapping.only_where = Some(format!("_{steps} != null")));
        let Ok(probed) = probe.read(reading.sample) else { continue };
        // A field that is there and null is spelt rightly.
        let is_shown = described.contains(&format!("/{} (", path[0]))
            || described.contains(&format!("/{} (", path.join("/")));
        if !is_shown && probed.with_edges().next().is_none() {
            let (name, sample) = (quoted(&path.join(".")), reading.sample.named());
            return Ok(Some(format!(
                "input.where reads {name}, which none of {sample} has\n{described}\n{HINT}"
            )));
        }
    }
    Ok(None)
}
