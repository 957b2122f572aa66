//! Records of text: an edge on each line.

use super::{
    Changes, Format,
    cells::{Cells, Separator, trim},
    document::Value,
    lines::lines,
    looks::{check_plain, is_integer, is_quantity, looks_like_json},
    mapping::{FieldPath, FieldPaths, USUAL_PAIRS},
    time,
};
use crate::{
    limits::MAX_EXPANDED_BYTES,
    printable::{excerpt, quoted},
};

/// Where a line's part of an edge is.
#[derive(Clone, Debug)]
enum Column {
    Cell(usize),
    Line,
    Key(Vec<String>),
}

pub(super) struct TextRecords {
    ends: [Column; 2],
    time: Option<Column>,
    graph: Option<Column>,
    /// Nothing says that the topic is text, so a sentence must not pass for an edge with extra columns.
    is_guess: bool,
    /// The settings are the defaults, under which `1 2` needs no cutting into cells.
    pub is_plain: bool,
    cells: Cells,
}

impl TextRecords {
    /// Fails with the setting that text can't follow.
    pub(super) fn new(paths: &FieldPaths, format: Format) -> Result<Self, String> {
        let column = |field: &Option<FieldPath>| match field {
            None => Ok(None),
            Some(FieldPath { in_key: true, path, .. }) => Ok(Some(Column::Key(path.clone()))),
            Some(FieldPath { column: Some(index), .. }) => Ok(Some(Column::Cell(*index))),
            Some(field) if field.path.is_empty() => Ok(Some(Column::Line)),
            Some(field) => Err(excerpt(&field.text, 80)),
        };
        if let Some(field) = &paths.edges {
            return Err(excerpt(&field.text, 80));
        }
        let other = |end: &Column| match end {
            Column::Cell(index) => Column::Cell(usize::from(*index == 0)),
            _ => Column::Line,
        };
        let ends = match (column(&paths.ends[0])?, column(&paths.ends[1])?) {
            (Some(source), Some(target)) => [source, target],
            (Some(source), None) => [source.clone(), other(&source)],
            (None, Some(target)) => [other(&target), target],
            (None, None) => [Column::Cell(0), Column::Cell(1)],
        };
        let is_guess = format == Format::Auto
            && paths.ends.iter().all(Option::is_none)
            && paths.iter().all(|field| field.column.is_none());
        Ok(Self {
            ends,
            time: column(&paths.time)?,
            graph: column(&paths.graph)?,
            is_guess,
            is_plain: paths.iter().next().is_none(),
            cells: Cells::default(),
        })
    }

    #[inline]
    pub(super) fn read(&mut self, record: &str, key: Option<Value>, out: &mut Changes) -> Result<(), String> {
        if self.is_plain
            && let Some(ends) = two_words(record)
        {
            return out.push(ends, None, None);
        }
        let (before, mut bytes) = (out.edges.len(), 0);
        for (index, (start, line)) in lines(record).enumerate() {
            bytes += self.line(line, key, out).map_err(|cause| {
                if start == 0 && line.len() + 2 >= record.len() {
                    cause
                } else {
                    format!("line {}: {cause}", index + 1)
                }
            })?;
            if bytes > MAX_EXPANDED_BYTES {
                return Err(super::document::too_large());
            }
        }
        if out.edges.len() == before { Err("the record holds no edge".to_owned()) } else { Ok(()) }
    }

    /// Returns the bytes that the line's edge takes up.
    fn line(&mut self, line: &str, key: Option<Value>, out: &mut Changes) -> Result<usize, String> {
        if trim(line).is_empty() || line.starts_with("# ") || line.starts_with("% ") {
            return Ok(0);
        }
        if looks_like_json(line) {
            return Err(format!("{} is JSON, not a line of text; check input.format", quoted(line)));
        }
        let mut columns = self.ends.iter().chain(&self.time).chain(&self.graph);
        if columns.any(|column| matches!(column, Column::Cell(_))) {
            self.cells.split(line, separator(line)).map_err(|error| error.to_string())?;
        }
        let read = |what: &str, column: &Column| match column {
            Column::Line => Ok(trim(line)),
            Column::Cell(index) => self.cells.get(*index).ok_or_else(|| {
                format!("{} is not an edge: it has no column {} for the {what}", quoted(line), index + 1)
            }),
            Column::Key(path) => (key.and_then(|key| key.follow(path)).map(Value::text))
                .ok_or_else(|| format!("the key has no {what}")),
        };
        let ends = (read("source", &self.ends[0])?, read("target", &self.ends[1])?);
        if is_header(ends) {
            return Ok(0);
        }
        check_plain(ends)?;
        let is_numeric = is_integer(ends.0) && is_integer(ends.1);
        if self.is_guess && !is_numeric && !self.is_bare_edge(ends) {
            return Err(format!(
                "{} is neither JSON nor an edge; if it is an edge, set input.format to \"text\"",
                quoted(line)
            ));
        }
        let time = self.time.as_ref().map(|column| time::parse(read("time", column)?)).transpose()?;
        let graph = self.graph.as_ref().map(|column| read("graph name", column)).transpose()?;
        out.push(ends, time, graph)?;
        Ok(ends.0.len() + ends.1.len() + graph.map_or(0, str::len))
    }

    /// Not a sentence, markup, `src=1 dst=2` or a piece of JSON.
    fn is_bare_edge(&self, (source, target): (&str, &str)) -> bool {
        let is_name = |id: &str| !id.trim_end_matches('=').contains(['"', '<', '>', '{', '}', '=']);
        is_name(source) && is_name(target) && self.cells.iter().skip(2).all(is_quantity)
    }
}

/// `u v`, where nothing in either could be a quote, a separator, a comment or a header.
#[inline]
fn two_words(record: &str) -> Option<(&str, &str)> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'-' | b'.' | b':' | b'_');
    let gap = record.bytes().position(|byte| !is_plain(byte))?;
    let ends = (record.get(..gap)?, record.get(gap + 1..)?);
    let is_edge = matches!(record.as_bytes()[gap], b' ' | b'\t' | b',')
        && !ends.0.is_empty()
        && !ends.1.is_empty()
        && ends.1.bytes().all(is_plain)
        && !is_header(ends);
    is_edge.then_some(ends)
}

/// A file's header that was piped into the topic with its rows. `u v` is too likely to be an edge.
#[inline]
fn is_header((source, target): (&str, &str)) -> bool {
    USUAL_PAIRS[..3]
        .iter()
        .any(|pair| source.eq_ignore_ascii_case(pair[0]) && target.eq_ignore_ascii_case(pair[1]))
}

/// Each line speaks for itself, since a record's meaning must not depend on the records before it.
fn separator(line: &str) -> Separator {
    let mut words = line.split(' ');
    if words.next().is_some_and(is_integer) && words.next().is_some_and(is_integer) {
        return Separator::Blanks;
    }
    let outside_quotes = |byte: &u8| line.split('"').step_by(2).any(|part| part.as_bytes().contains(byte));
    let first = || line.split('"').step_by(2).flat_map(str::bytes).find(|byte| b",;".contains(byte));
    Some(b'\t').filter(outside_quotes).or_else(first).map_or(Separator::Blanks, Separator::Byte)
}
