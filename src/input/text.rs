//! Records of text: an edge on each line.
//!
//! Where the format is only a guess, a line of three or more words, or one with markup or `name=value` pairs,
//! is refused as a likely log line. Extra columns pass if they are numbers or dates, or if both ids are
//! integers.

use super::{
    Changes, Format,
    cells::{Cells, Separator, trim},
    condition::Field,
    document::Value,
    extract::Key,
    lines::lines,
    looks::{check_plain, is_integer, is_json_in_string, is_quantity, looks_like_json},
    mapping::{FieldPath, FieldPaths, USUAL_PAIRS},
    row_key::NO_KEY,
    rules::{Rules, Verdict, Verdicts, key_field, numbered_column, reads_key},
    time,
    words::{Words, is_plain},
    writer::{Stamp, Writer, write_line},
};
use crate::printable::{excerpt, quoted};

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
    /// For each of the rules' fields its column, or `None` if it is in the key.
    fields: Vec<Option<usize>>,
    shortcut: Shortcut,
    cells: Cells,
}

enum Shortcut {
    None,
    /// The settings are the defaults, under which `1 2` needs no cutting into cells.
    TwoWords,
    Words {
        ends: [usize; 2],
        fields: Vec<usize>,
        known: Verdicts,
    },
}

impl TextRecords {
    /// Fails with the setting that text can't follow.
    pub(super) fn new(paths: &FieldPaths, rules: &Rules, format: Format) -> Result<Self, String> {
        let column = |field: &Option<FieldPath>| match field {
            None => Ok(None),
            Some(FieldPath { in_key: true, path, .. }) => Ok(Some(Column::Key(path.clone()))),
            Some(FieldPath { column: Some(index), .. }) => Ok(Some(Column::Cell(*index))),
            Some(field) if field.path.is_empty() && field.item.is_empty() => Ok(Some(Column::Line)),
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
        let field = |path: &Vec<String>| match numbered_column(path) {
            None if !reads_key(path) => Err(excerpt(&path.join("."), 80)),
            column => Ok(column),
        };
        let fields: Vec<_> = rules.fields.iter().map(field).collect::<Result<_, _>>()?;
        let is_guess = format == Format::Auto
            && paths.ends.iter().all(Option::is_none)
            && paths.iter().all(|field| field.column.is_none())
            && fields.iter().all(Option::is_none);
        let (time, graph) = (column(&paths.time)?, column(&paths.graph)?);
        let shortcut = match (&ends, fields.iter().copied().collect()) {
            _ if paths.has_members => Shortcut::None,
            _ if !matches!(format, Format::Auto | Format::Text) || time.is_some() || graph.is_some() => {
                Shortcut::None
            }
            _ if paths.iter().next().is_none() && !rules.has_conditions() && !rules.has_rows() => {
                Shortcut::TwoWords
            }
            ([Column::Cell(source), Column::Cell(target)], Some(fields)) => {
                Shortcut::Words { ends: [*source, *target], fields, known: Verdicts::default() }
            }
            _ => Shortcut::None,
        };
        Ok(Self { ends, time, graph, is_guess, fields, shortcut, cells: Cells::default() })
    }

    #[inline]
    pub(super) fn has_shortcut(&self) -> bool {
        !matches!(self.shortcut, Shortcut::None)
    }

    #[cfg(any(test, fuzzing))]
    pub(super) fn drop_shortcuts(&mut self) {
        self.shortcut = Shortcut::None;
    }

    /// Adds the record's changes, or returns `None` and adds nothing.
    #[inline]
    pub(super) fn read_quickly(
        &mut self,
        record: &str,
        rules: &Rules,
        row: Option<u64>,
        out: &mut Changes,
    ) -> Option<()> {
        let Shortcut::Words { ends, fields, known } = &mut self.shortcut else {
            return out.push(two_words(record)?, None, None).ok();
        };
        let separator = record.bytes().find(|&byte| !is_plain(byte)).filter(|byte| b" \t,".contains(byte))?;
        let words = Words::of(record, Separator::Byte(separator))?;
        let ends = (words.get(ends[0])?, words.get(ends[1])?);
        let may_be_sentence = self.is_guess && words.count > 2 && !(is_integer(ends.0) && is_integer(ends.1));
        if words.len < record.len() || may_be_sentence || is_header(ends) {
            return None;
        }
        write_line(words.judge(rules, fields, known)?, row, ends, Stamp::default(), out)
    }

    pub(super) fn read(
        &mut self,
        record: &str,
        rules: &Rules,
        key: Key,
        out: &mut Changes,
    ) -> Result<(), String> {
        if let Some(fault) = key.fault {
            return Err(fault.to_owned());
        }
        let (mut out, mut has_edge) = (Writer::new(out), false);
        if rules.has_rows() {
            out.start_row(key.row.ok_or(NO_KEY)?);
        }
        let in_key: Vec<_> = rules.fields.iter().map(|path| key_field(key.whole?, path)).collect();
        for (index, (start, line)) in lines(record).enumerate() {
            has_edge |= self.line(line, rules, (key.mapped, &in_key), &mut out).map_err(|cause| {
                if start == 0 && line.len() + 2 >= record.len() {
                    cause
                } else {
                    format!("line {}: {cause}", index + 1)
                }
            })?;
        }
        if !has_edge && rules.has_rows() && trim(record).is_empty() {
            out.keep(self.stamp("", key.mapped, rules));
        } else if !has_edge {
            return Err("the record holds no edge".to_owned());
        }
        out.finish();
        Ok(())
    }

    /// Returns whether the line is about an edge. `in_key` is what the key has of the rules' fields.
    fn line(
        &mut self,
        line: &str,
        rules: &Rules,
        (key, in_key): (Option<Value>, &[Option<Value>]),
        out: &mut Writer,
    ) -> Result<bool, String> {
        if trim(line).is_empty() || line.starts_with("# ") || line.starts_with("% ") {
            return Ok(false);
        }
        if looks_like_json(line) || (!rules.is_v1 && is_json_in_string(trim(line))) {
            return Err(format!("{} is JSON, not a line of text; check input.format", quoted(line)));
        }
        let mut columns = self.ends.iter().chain(&self.time).chain(&self.graph);
        if columns.any(|column| matches!(column, Column::Cell(_)))
            || rules.members.is_some()
            || self.fields.iter().any(Option::is_some)
        {
            self.cells.split(line, separator(line)).map_err(|error| error.to_string())?;
        }
        let known = self.part(line, key, &self.ends[0]).zip(self.part(line, key, &self.ends[1]));
        if known.is_some_and(is_header) {
            return Ok(false);
        }
        let verdict = rules.judge(false, |at| match self.fields[at] {
            Some(column) => Field::Cell(self.cells.get(column).unwrap_or_default()),
            None => in_key[at].map_or(Field::Missing, Field::Value),
        })?;
        // Empty cells at the end are not kept, but their separator shows them.
        let has_empty_end =
            || known.map_or(line.ends_with([',', ';', '\t']), |ends| ends.0.is_empty() || ends.1.is_empty());
        if rules.members.is_none() && (verdict != Verdict::Keep || (rules.has_rows() && has_empty_end())) {
            return out
                .put(verdict, known.filter(|_| !has_empty_end()), self.stamp(line, key, rules))
                .map(|()| true);
        }
        let read = |what: &str, column: &Column| {
            self.part(line, key, column).ok_or_else(|| match column {
                Column::Cell(index) => {
                    format!("{} is not an edge: it has no column {} for the {what}", quoted(line), index + 1)
                }
                _ => format!("the key has no {what}"),
            })
        };
        let whole_stamp = || {
            let time =
                self.time.as_ref().map(|column| self.time(read("time", column)?, line, rules)).transpose()?;
            self.graph
                .as_ref()
                .map(|column| read("graph name", column))
                .transpose()
                .map(|graph| Stamp { time, graph })
        };
        if let Some(members) = &rules.members {
            let names = match &self.ends[0] {
                Column::Line => members.of_cells(self.cells.iter()),
                Column::Cell(index) => members.of_text(self.cells.get(*index).unwrap_or_default(), None),
                Column::Key(path) => key
                    .and_then(|key| key.follow(path))
                    .map_or_else(|| Err("the key has no members".to_owned()), |list| members.of_value(list)),
            };
            let names = if verdict == Verdict::Keep { names? } else { names.unwrap_or_default() };
            let is_added = verdict == Verdict::Keep && names.len() > 1;
            let stamp = if is_added { whole_stamp()? } else { self.stamp(line, key, rules) };
            return out.put_members((verdict, rules.mode), &names, stamp).map(|()| true);
        }
        let ends = (read("source", &self.ends[0])?, read("target", &self.ends[1])?);
        check_plain(ends)?;
        let is_numeric = is_integer(ends.0) && is_integer(ends.1);
        if self.is_guess && !is_numeric && !self.is_bare_edge(ends) {
            return Err(format!(
                "{} is neither JSON nor an edge; if it is an edge, set input.format to \"text\"",
                quoted(line)
            ));
        }
        out.add(ends, whole_stamp()?).map(|()| true)
    }

    fn part<'a>(&'a self, line: &'a str, key: Option<Value<'a>>, column: &Column) -> Option<&'a str> {
        match column {
            Column::Line => Some(trim(line)),
            // An empty record has no cells of its own.
            Column::Cell(index) => self.cells.get(*index).filter(|_| !line.is_empty()),
            Column::Key(path) => key?.follow(path).map(Value::text),
        }
    }

    /// `first` is what the time's column holds.
    fn time(&self, first: &str, line: &str, rules: &Rules) -> Result<i64, String> {
        match self.time {
            Some(Column::Cell(column))
                if column + 1 < self.cells.len() && !rules.is_v1 && separator(line) == Separator::Blanks =>
            {
                let is_end =
                    |at: &usize| self.ends.iter().any(|end| matches!(end, Column::Cell(it) if it == at));
                let later = (column + 1..).take_while(|at| !is_end(at)).map_while(|at| self.cells.get(at));
                rules.times.read(&time::joined(first, later))
            }
            _ => rules.times.read(first),
        }
    }

    /// As much of the time and the graph as can be read.
    fn stamp<'a>(&'a self, line: &'a str, key: Option<Value<'a>>, rules: &Rules) -> Stamp<'a> {
        let part = |column: &Option<Column>| self.part(line, key, column.as_ref()?);
        Stamp {
            time: part(&self.time).and_then(|time| self.time(time, line, rules).ok()),
            graph: part(&self.graph),
        }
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
