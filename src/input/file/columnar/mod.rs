//! Edges in columns: Parquet and Arrow files, and data frames.
//!
//! Each is a [`Frame`]. The [`layout`] selects the columns that the settings need, with a [`guess`] at the ends. A row's
//! [`values`] are then read as a record of JSON is, unless the [`shortcut`] can take it.

mod arrow_file;
mod arrow_stream;
mod damage;
mod digits;
mod frame;
mod guess;
mod layout;
mod parquet_file;
mod partitions;
mod scalars;
mod shortcut;
mod stream;
mod values;

use std::{
    fs::File,
    io::{Read, Seek},
    path::Path,
};

use anyhow::{Context, bail, ensure};
use arrow_array::RecordBatch;

pub(crate) use self::guess::LastGuess;
use self::{
    arrow_file::ArrowFile, damage::Guarded, layout::Layout, parquet_file::ParquetFile, partitions::Partition,
    shortcut::Shortcut,
};
pub use self::{
    frame::{Frame, Selection},
    stream::Stream,
};
use super::{FULL_BATCH_BYTES, FileOptions, Report, sample::SAMPLE_LINES};
use crate::input::{
    Changes,
    document::Document,
    extract::{Extraction, Key},
    refine::Refiner,
};

/// Few enough that a batch's edges stay in a core's own cache, and as many as a guess looks at.
const BATCH_ROWS: usize = 5000;

/// With the first byte of a page's header, or of the footer.
pub(super) const PARQUET: &[u8] = b"PAR1\x15";
pub(super) const ARROW: &[u8] = b"ARROW1\0\0";
pub(super) const ARROW_STREAM: &[u8] = b"\xff\xff\xff\xff";

/// Whether these first bytes are those of a file that [`open`] takes.
pub(crate) fn is_columnar(start: &[u8]) -> bool {
    [PARQUET, ARROW, ARROW_STREAM].iter().any(|signature| start.starts_with(signature))
}

/// The folders in the file's `path` may stand for columns.
pub(crate) fn open(mut file: File, path: &Path) -> anyhow::Result<Box<dyn Frame>> {
    let mut start = Vec::new();
    file.by_ref().take(8).read_to_end(&mut start)?;
    file.rewind()?;
    let frame: Box<dyn Frame> = if start.starts_with(&PARQUET[..4]) {
        Box::new(Guarded::open("Parquet", || ParquetFile::open(file))?)
    } else if start.starts_with(ARROW) {
        Box::new(Guarded::open("Arrow", || ArrowFile::open(file))?)
    } else if start.starts_with(ARROW_STREAM) {
        open_stream(file)?
    } else {
        bail!(
            "the file is neither Parquet nor Arrow, as its name says; it may be damaged, encrypted or not yet written"
        );
    };
    Ok(Box::new(Partition::new(frame, path)))
}

pub(super) fn open_stream<'a>(reader: impl Read + 'a) -> anyhow::Result<Box<dyn Frame + 'a>> {
    let open = || Ok(Stream::new(arrow_stream::ArrowStream::open(reader)?, None));
    Ok(Box::new(Guarded::open("Arrow", open)?))
}

/// Reads a frame's rows.
pub(super) struct Columns<'a> {
    frame: Box<dyn Frame + 'a>,
    /// `None` for a frame with no rows.
    layout: Option<(Layout, Refiner)>,
    /// What is left of the batch at hand.
    batch: Option<RecordBatch>,
    rows: u64,
    document: Document,
}

impl<'a> Columns<'a> {
    pub(super) fn new(
        mut frame: Box<dyn Frame + 'a>,
        options: &FileOptions,
        last: &mut LastGuess,
        report: &mut Report,
    ) -> anyhow::Result<Self> {
        if options.describes_text() {
            report.note("text", None, || {
                "it is not text, so what is said of its format, lines, header or encoding is passed over"
                    .to_owned()
            });
        }
        let rules = options.rules().map_err(anyhow::Error::msg)?;
        let layout = Layout::new(&mut *frame, (&options.mapping, rules), last, report)?;
        layout.iter().try_for_each(|layout| frame.select(&layout.selection))?;
        let layout = layout.map(|layout| {
            let refiner = Refiner::new(&layout.paths, &layout.rules.fields);
            (layout, refiner)
        });
        Ok(Self { frame, layout, batch: None, rows: 0, document: Document::default() })
    }

    #[cfg(any(test, fuzzing))]
    pub(super) fn drop_shortcut(&mut self) {
        self.layout.iter_mut().for_each(|(layout, _)| layout.plain = None);
    }

    pub(super) fn share_read(&self) -> Option<f64> {
        self.frame.rows().map(|rows| (self.rows as f64 / rows.max(1) as f64).min(1.0))
    }

    /// Returns false once the frame has ended.
    pub(super) fn read(&mut self, out: &mut Changes, report: &mut Report) -> anyhow::Result<bool> {
        let Some((layout, refiner)) = &mut self.layout else { return Ok(false) };
        let batch = match self.batch.take() {
            Some(rest) => Some(rest),
            None => frame::next_filled(&mut *self.frame).with_context(|| report.name.clone())?,
        };
        let Some(batch) = batch else { return Ok(false) };
        ensure!(batch.num_columns() == layout.selection.len(), "{}: a column has no values", report.name);
        let (rows, document) = (layout.rows(&batch), &mut self.document);
        if let Some(time) = layout.paths.time.as_ref().filter(|_| self.rows == 0) {
            // A later row may show whether the first ones have the day or the month first.
            for row in 0..batch.num_rows().min(SAMPLE_LINES) {
                document.clear();
                let value =
                    rows(row, document).ok().and_then(|()| document.roots().next()?.follow(&time.path));
                _ = value.map(|value| layout.rules.times.read_value(value));
            }
        }
        let shortcut = layout.plain.and_then(|plain| Shortcut::new(&batch, plain, &layout.rules.times));
        let most = batch.num_rows().min(BATCH_ROWS);
        let mut row = shortcut.as_ref().map_or(0, |shortcut| shortcut.read_integers(most, out));
        while row < most && out.bytes() < FULL_BATCH_BYTES {
            if shortcut.as_ref().and_then(|shortcut| shortcut.read(row, out)).is_none() {
                document.clear();
                let outcome = rows(row, document).and_then(|()| refiner.refine(document)).and_then(|()| {
                    out.whole(|out| {
                        Extraction::new(&layout.paths, &layout.rules, Key::default()).read(document, out)
                    })
                });
                if let Err(cause) = outcome {
                    report.bad_line(self.rows + row as u64 + 1, &cause)?;
                }
            }
            row += 1;
        }
        self.rows += row as u64;
        self.batch = (row < batch.num_rows()).then(|| batch.slice(row, batch.num_rows() - row));
        Ok(true)
    }
}
