//! A file of text: a table, or JSON.

use std::io::Read;

use super::{
    FULL_BATCH_BYTES, FileOptions, Report,
    chunks::Chunks,
    json_lines::JsonLines,
    rows::Rows,
    sample::{self, Sample},
    table_format::TableFormat,
};
use crate::input::{Changes, Mapping, rules::Rules, symmetry::Symmetry};

enum Parser {
    Rows(Box<Rows>),
    Json(Box<JsonLines>),
}

pub(super) struct TextFile<'a> {
    chunks: Chunks<'a>,
    parser: Parser,
    /// How much of the chunk at hand has been read.
    used: usize,
    /// The parser has read all that it can of that chunk.
    wants_text: bool,
    /// Each line stands for both directions.
    pub is_symmetric: bool,
}

impl<'a> TextFile<'a> {
    /// Reads as far as it takes to know the layout.
    pub(super) fn open(
        text: Box<dyn Read + 'a>,
        options: &FileOptions,
        report: &mut Report,
    ) -> anyhow::Result<Self> {
        let rules = options.rules().map_err(anyhow::Error::msg)?;
        let mut chunks = Chunks::new(text);
        chunks.skip_lines(options.skip_lines, report)?;
        let mut sample = Sample::new(&mut chunks, options, report)?;
        let (head, line) = (sample.text(), 1 + options.skip_lines.min(1 << 60) as u64);
        let symmetry = Symmetry::of(head, &options.mapping);
        symmetry.inspect(|it| report.note("symmetry", None, || it.note().to_owned()));
        // An empty part of an export has no header in which to find the named columns, and needs none.
        let unmapped = FileOptions { mapping: Mapping::default(), ..options.clone() };
        let (options, rules) =
            if sample::is_empty(head, options) { (&unmapped, Rules::default()) } else { (options, rules) };
        let (parser, used) = if sample::is_json(head, options) {
            (Parser::Json(JsonLines::new(options, rules, line).map_err(anyhow::Error::msg)?.into()), 0)
        } else {
            let layout = TableFormat::guess(&mut sample, line, options, &rules, report)?;
            let start = layout.start;
            (Parser::Rows(Rows::new(layout, rules).into()), start)
        };
        Ok(Self {
            chunks,
            parser,
            used,
            wants_text: false,
            is_symmetric: symmetry == Some(Symmetry::Implied),
        })
    }

    #[cfg(any(test, fuzzing))]
    pub(super) fn drop_shortcuts(&mut self) {
        match &mut self.parser {
            Parser::Rows(rows) => rows.shortcut = None,
            Parser::Json(lines) => lines.flat = None,
        }
    }

    /// Returns false once the file has ended.
    pub(super) fn read(&mut self, out: &mut Changes, report: &mut Report) -> anyhow::Result<bool> {
        if self.wants_text {
            if self.chunks.is_done() {
                return Ok(false);
            }
            self.chunks.advance(std::mem::take(&mut self.used), report)?;
        }
        let (text, is_last) = (&self.chunks.text()[self.used..], self.chunks.is_done());
        self.used += match &mut self.parser {
            Parser::Rows(rows) => rows.read(text, is_last, out, report),
            Parser::Json(lines) => lines.read(text, is_last, out, report),
        }?;
        self.wants_text = out.bytes() < FULL_BATCH_BYTES;
        Ok(true)
    }
}
