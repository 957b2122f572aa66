//! A file of edges, read with no flags: its compression, encoding and layout are known by content.
//!
//! [`source`] makes UTF-8 of the bytes and [`chunks`] cuts it at line ends. The first lines are a [`sample`], from
//! which [`table_format`] and [`header`] tell how to read the [`rows`]. JSON goes to [`json_lines`] instead.
//! [`foreign`], [`adjacency`] and [`split_ids`] refuse what would pass for a table of edges, but is none.
//! Parquet, Arrow and data frames are [`columnar`].

mod adjacency;
mod chunks;
pub(crate) mod columnar;
mod columns;
mod comments;
mod dialect;
mod ends;
mod foreign;
mod gzip;
mod header;
mod json_cells;
mod json_lines;
mod json_shape;
mod marks;
mod member_cells;
mod options;
mod plain;
mod report;
mod rows;
mod sample;
mod similar_ids;
mod source;
mod split_ids;
mod table_format;
mod text_file;
mod unseen_fields;

use std::{borrow::Cow, io::Read};

use anyhow::Context;
use icu_normalizer::ComposingNormalizerBorrowed;

use self::{
    columnar::{Columns, Frame, LastGuess},
    report::Counting,
    similar_ids::SimilarIds,
    source::Content,
    text_file::TextFile,
};
pub(crate) use self::{
    options::{FileFormat, FileOptions},
    report::Report,
};
use super::{Change, Changes, Operation, sides::Sides, symmetry, time};
use crate::limits::MAX_ID_BYTES;

/// Where a batch ends early, since a little JSON or a list of members can stand for a great many edges.
const FULL_BATCH_BYTES: usize = 8 << 20;

enum Reader<'a> {
    Text(Box<TextFile<'a>>),
    Columns(Box<Columns<'a>>),
}

pub(crate) struct EdgeFile<'a> {
    reader: Reader<'a>,
    /// The first time has been looked at, or the user has given its format.
    has_seen_time: bool,
    sides: Option<Box<Sides>>,
    similar_ids: SimilarIds,
    pub report: Report,
}

impl<'a> EdgeFile<'a> {
    /// Reads as far as it takes to know the layout. `name` is for messages, and a hint at the format.
    pub(crate) fn open(reader: impl Read + 'a, name: &str, options: &FileOptions) -> anyhow::Result<Self> {
        let mut report = Report::new(name, Counting::Lines, options.skip_bad_lines);
        match source::open(reader, options.encoding).context(report.name.clone())? {
            Content::Text(text) => {
                let text = TextFile::open(text, options, &mut report)?;
                Ok(Self::new(Reader::Text(text.into()), options, report))
            }
            Content::ArrowStream(bytes) => {
                let frame = columnar::open_stream(bytes).context(report.name)?;
                Self::of_frame(frame, Some(name), options, &mut LastGuess::default())
            }
        }
    }

    /// `file` names the file that the frame is. A data frame has none.
    pub(crate) fn of_frame(
        frame: Box<dyn Frame + 'a>,
        file: Option<&str>,
        options: &FileOptions,
        last: &mut LastGuess,
    ) -> anyhow::Result<Self> {
        let (name, counting) = file.map_or(("the data", Counting::Positions), |name| (name, Counting::Rows));
        let mut report = Report::new(name, counting, options.skip_bad_lines);
        let columns = Columns::new(frame, options, last, &mut report).context(report.name.clone())?;
        Ok(Self::new(Reader::Columns(columns.into()), options, report))
    }

    fn new(reader: Reader<'a>, FileOptions { mapping, .. }: &FileOptions, report: Report) -> Self {
        let (has_seen_time, sides) = (mapping.time_format.is_some(), Sides::new(mapping.bipartite));
        Self { reader, has_seen_time, sides, similar_ids: SimilarIds::default(), report }
    }

    #[cfg(any(test, fuzzing))]
    pub(super) fn drop_shortcuts(&mut self) {
        match &mut self.reader {
            Reader::Text(text) => text.drop_shortcuts(),
            Reader::Columns(columns) => columns.drop_shortcut(),
        }
    }

    /// Of a frame that knows its length.
    pub(crate) fn share_read(&self) -> Option<f64> {
        if let Reader::Columns(columns) = &self.reader { columns.share_read() } else { None }
    }

    /// Replaces `out` with the next batch, which may be empty. Returns false once the file has ended.
    pub(crate) fn read(&mut self, out: &mut Changes) -> anyhow::Result<bool> {
        out.clear();
        if !out.with_sides(&mut self.sides, |out| match &mut self.reader {
            Reader::Text(text) => text.read(out, &mut self.report),
            Reader::Columns(columns) => columns.read(out, &mut self.report),
        })? {
            return Ok(false);
        }
        if matches!(&self.reader, Reader::Text(text) if text.is_symmetric) {
            symmetry::mirror(out, &mut self.sides);
        }
        if !out.is_ascii() {
            compose(out);
        }
        if let Some(&first) = out.times.first().filter(|_| !self.has_seen_time) {
            self.has_seen_time = true;
            if let Some(doubt) = time::doubt(first, "--time-format") {
                self.report.note("dates", None, || doubt);
            }
        }
        self.similar_ids.watch(&out.edges, &mut self.report);
        Ok(true)
    }
}

/// macOS writes `é` as `e` and an accent. To whoever made the file, they are one name.
pub(crate) fn composed(id: &str) -> Cow<'_, str> {
    Some(ComposingNormalizerBorrowed::new_nfc().normalize(id))
        .filter(|id| id.len() <= MAX_ID_BYTES)
        .unwrap_or(id.into())
}

fn compose(changes: &mut Changes) {
    let nfc = ComposingNormalizerBorrowed::new_nfc();
    let is_composed = |change: Change| match change.operation {
        Operation::Add(ends) | Operation::Remove(Some(ends)) => {
            nfc.is_normalized(ends.0) && nfc.is_normalized(ends.1)
        }
        _ => true,
    };
    if !changes.iter().all(is_composed) {
        changes.rename_nodes(composed);
    }
}
