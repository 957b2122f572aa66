//! A file's first rows, on which every guess is made.

use super::{
    FileFormat, FileOptions, Report,
    chunks::Chunks,
    comments::{Comments, Line},
};
use crate::{
    input::{
        cells::{Cells, Separator},
        lines::{first_line, lines},
        looks::{is_integer, is_json_in_string, looks_like_json, whole_number},
    },
    limits::MAX_RECORD_BYTES,
};

pub(super) const SAMPLE_LINES: usize = 100;

/// A sample of very wide rows ends early.
const SAMPLE_BYTES: usize = 256 << 10;

/// How far the sample grows where it leaves the ends in doubt. A sorted list may begin with one node's edges.
pub(super) const DEEP_LINES: usize = 5000;
const DEEP_BYTES: usize = 2 << 20;

pub(super) struct Sample<'a, 'b> {
    chunks: &'a mut Chunks<'b>,
    comments: Comments,
    len: usize,
    lines: usize,
    tagged: usize,
    bytes: usize,
    /// The file has ended, or a live pipe has paused.
    has_paused: bool,
}

impl<'a, 'b> Sample<'a, 'b> {
    pub(super) fn new(
        chunks: &'a mut Chunks<'b>,
        options: &FileOptions,
        report: &mut Report,
    ) -> anyhow::Result<Self> {
        let comments = Comments::new(options.comments.as_deref());
        let mut sample = Self { chunks, comments, len: 0, lines: 0, tagged: 0, bytes: 0, has_paused: false };
        sample.grow(SAMPLE_LINES, SAMPLE_BYTES, report)?;
        Ok(sample)
    }

    pub(super) fn text(&self) -> &str {
        &self.chunks.text()[..self.len]
    }

    /// Reads on, and returns the rows from `start`.
    pub(super) fn deep_rows(
        &mut self,
        (start, line): (usize, u64),
        separator: Separator,
        comments: &Comments,
        report: &mut Report,
    ) -> anyhow::Result<Vec<Row>> {
        self.grow(DEEP_LINES, DEEP_BYTES, report)?;
        Ok(rows(&self.text()[start..], line, separator, comments).take(DEEP_LINES).collect())
    }

    fn grow(&mut self, lines: usize, bytes: usize, report: &mut Report) -> anyhow::Result<()> {
        while self.lines < lines
            && self.len < MAX_RECORD_BYTES
            && (self.bytes < bytes || self.lines + self.tagged < 3)
            && !self.has_paused
        {
            if self.len == self.chunks.text().len() && !self.chunks.advance(0, report)? {
                self.has_paused = self.lines + self.tagged > 0 || self.chunks.is_done();
                continue;
            }
            let (line, next) = first_line(&self.chunks.text()[self.len..]);
            self.len += next;
            let kind = self.comments.classify(line);
            if kind != Line::Empty {
                // Tagged lines don't fill the sample, since a long preamble may consist of them.
                self.lines += usize::from(kind == Line::Content);
                self.tagged += usize::from(kind == Line::Tagged);
                self.bytes += next;
                if self.lines == 1 && kind == Line::Content && is_json_line(line) {
                    break;
                }
            }
        }
        Ok(())
    }
}

/// Whether the file has ended with nothing but blank lines and comments.
pub(super) fn is_empty(head: &str, options: &FileOptions) -> bool {
    let comments = Comments::new(options.comments.as_deref());
    head.len() < MAX_RECORD_BYTES && lines(head).all(|(_, line)| comments.classify(line) == Line::Empty)
}

pub(super) fn is_json(head: &str, options: &FileOptions) -> bool {
    let comments = Comments::new(options.comments.as_deref());
    let mut first = lines(head).filter(|(_, line)| comments.is_data(line)).take(1);
    match options.format {
        FileFormat::Auto => options.delimiter.is_none() && first.any(|(_, line)| is_json_line(line)),
        format => format == FileFormat::Json,
    }
}

fn is_json_line(line: &str) -> bool {
    looks_like_json(line) || is_json_in_string(line.trim())
}

#[derive(Clone, Debug, Default)]
pub(super) struct Row {
    pub line: u64,
    /// Where in the file's text it begins.
    pub start: usize,
    /// Where the next line begins.
    pub end: usize,
    pub cells: Vec<String>,
}

impl Row {
    /// One that is no part of a text.
    pub(super) fn of(cells: Vec<String>) -> Self {
        Self { line: 0, start: 0, end: 0, cells }
    }

    pub(super) fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    pub(super) fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    /// Whether its first two cells, after any empty margin, are integers.
    pub(super) fn is_numeric(&self) -> bool {
        let cells = self.cells.iter().skip_while(|cell| cell.is_empty());
        cells.take(2).filter(|cell| is_integer(cell)).count() == 2
    }
}

/// The rows of `head` that hold something. `line` is the number of its first line.
pub(super) fn rows(
    head: &str,
    mut line: u64,
    separator: Separator,
    comments: &Comments,
) -> impl Iterator<Item = Row> {
    let (mut cells, mut start) = (Cells::of_file(), 0);
    let whole = |cell: &str| whole_number(cell).unwrap_or_else(|| cell.to_owned());
    let each_line = std::iter::from_fn(move || {
        let (text, len) = first_line(head.get(start..).filter(|rest| !rest.is_empty())?);
        let mut row = Row { line, start, end: start + len, cells: Vec::new() };
        // A row that can't be cut says nothing. Unless it stands above a header, reading it will fail.
        if text.len() <= MAX_RECORD_BYTES
            && comments.is_data(text)
            && let Ok(end) = cells.split(&head[start..], separator)
        {
            (row.end, row.cells) = (start + end, cells.iter().map(whole).collect());
            line += cells.breaks as u64;
        }
        (start, line) = (row.end, line + 1);
        Some(row)
    });
    each_line.filter(|row| !row.cells.is_empty())
}

/// The commonest number of cells; of two as common, the larger.
pub(super) fn usual_width(rows: &[Row]) -> usize {
    let count = |width| rows.iter().filter(|row| row.cells.len() == width).count();
    rows.iter().map(|row| row.cells.len()).max_by_key(|&width| (width > 1, count(width), width)).unwrap_or(0)
}

/// Whether `test` holds for at least four rows in five.
pub(super) fn mostly(rows: &[Row], test: impl Fn(&Row) -> bool) -> bool {
    !rows.is_empty() && rows.iter().filter(|row| test(row)).count() * 5 >= rows.len() * 4
}
