//! Finds where a table's edges begin: a header is never an edge, and an edge never a header.
//!
//! A header is known by its names, in any order and case, or by words above numbers. It may stand in a
//! comment, as Zeek's `#fields` does, have titles above it, and come again further down.

use super::{
    FileOptions, Report,
    columns::{self, named_pair},
    sample::{Row, SAMPLE_LINES, mostly, usual_width},
};
use crate::{
    input::{
        cells::{Cells, Separator, trim},
        lines::{first_line, lines},
        looks::{is_integer, is_missing, is_quantity},
    },
    printable::quoted,
};

/// How many lines of title may stand above a header.
const MAX_TITLE_ROWS: usize = 20;

#[derive(Debug, Default)]
pub(super) struct Top {
    /// Which row is the header.
    pub header: Option<usize>,
    /// The first row of edges.
    pub body: usize,
}

impl Top {
    fn under(header: usize) -> Self {
        Self { header: Some(header), body: header + 1 }
    }
}

/// The first row that has the columns the user named, or else a usual pair of names.
pub(super) fn known(rows: &[Row], names: &[String]) -> Option<usize> {
    let above_edges = || rows.iter().take(MAX_TITLE_ROWS + 1).take_while(|row| !row.is_numeric());
    let has_names = |row: &Row| {
        let has = |name: &String| row.cells.len() > 1 && columns::position(row, name).is_some();
        names.iter().all(|name| has(name) || columns::pointer(row, name).is_some())
    };
    let by_name = if names.is_empty() { None } else { above_edges().position(has_names) };
    by_name.or_else(|| {
        let is_title = |row: &Row| columns::is_sentence(row) && row.cells.len() != usual_width(rows);
        let at = above_edges().position(|row| named_pair(row).is_some() && !is_title(row))?;
        // Below rows that look like edges, it is one more edge, or the header of a second file.
        let like_edges = rows[..at].iter().filter(|row| row.filled().count() == rows[at].filled().count());
        (like_edges.count() <= usize::from(mostly(&rows[at + 1..], Row::is_numeric))).then_some(at)
    })
}

pub(super) fn find(rows: &[Row], options: &FileOptions, names: &[String], report: &mut Report) -> Top {
    let first_wide =
        rows.iter().take(MAX_TITLE_ROWS + 1).position(|row| row.filled().count() > 1).unwrap_or(0);
    match (options.has_header, known(rows, names)) {
        _ if rows.is_empty() => Top::default(),
        (Some(false), _) => Top::default(),
        (Some(true), known) => Top::under(known.unwrap_or(first_wide)),
        (None, Some(at)) => judge_known(rows, at, report),
        (None, None) if numbers_columns(rows) => {
            assume_header(&rows[0], report);
            Top::under(0)
        }
        (None, None) => {
            let at = first_wide + usize::from(is_over_header(&rows[first_wide..]));
            let top = above_numbers(rows, report).unwrap_or_else(|| above_names(rows, at, report));
            if let (None, 1..) = (top.header, top.body) {
                report.note("title", Some(rows[0].line), || {
                    format!(
                        "{} is taken for a title; with --no-header, every line is an edge",
                        shown(&rows[0])
                    )
                });
            }
            top
        }
    }
}

/// The comment above the edges that names their columns, as `# FromNodeId ToNodeId` or Zeek's `#fields` does.
pub(super) fn commented(
    head: &str,
    line: u64,
    rows: &[Row],
    separator: Separator,
    options: &FileOptions,
    wanted: &[String],
) -> Option<Row> {
    let above = &head[..rows.first().filter(|_| options.has_header != Some(false))?.start];
    let width = usual_width(rows);
    let header = |(start, text): (usize, &str), line: u64, is_last: bool| {
        let end = start + first_line(&head[start..]).1;
        let text = trim(trim(text).strip_prefix(['#', '%'])?.trim_start_matches(['#', '%']));
        let (label, rest) = text.split_once([':', ' ', '\t']).unwrap_or_default();
        let is_label =
            ["fields", "columns", "header", "format"].iter().any(|it| label.eq_ignore_ascii_case(it));
        let text = if is_label { trim(rest) } else { text };
        [separator, Separator::Blanks, Separator::Byte(b',')].into_iter().find_map(|between| {
            let mut cells = Cells::of_file();
            cells.split(text, between).ok()?;
            let row = Row { line, start, end, cells: cells.iter().map(str::to_owned).collect() };
            // Prose has no tabs between its words, and seldom just as many commas as the rows.
            let is_drawn_up = is_last && between == separator && separator != Separator::Blanks;
            let is_names = (is_label || is_drawn_up)
                && row.filled().any(columns::is_attribute)
                && !row.filled().any(is_quantity);
            let fits = row.cells.len() == width && !columns::is_sentence(&row);
            (fits && (is_names || known(std::slice::from_ref(&row), wanted).is_some())).then_some(row)
        })
    };
    let comments: Vec<_> = lines(above).zip(line..).filter(|((_, text), _)| !trim(text).is_empty()).collect();
    let mut nearest = comments.into_iter().rev().take(SAMPLE_LINES).enumerate();
    nearest.find_map(|(distance, (comment, line))| header(comment, line, distance == 0))
}

/// A spreadsheet may have a row of captions, each for several columns, above the columns' own names.
fn is_over_header(rows: &[Row]) -> bool {
    let [captions, names, body @ ..] = rows else { return false };
    captions.filled().count() < names.filled().count()
        && !captions.filled().chain(names.filled()).any(is_quantity)
        && has_label_over_quantities(names, body)
        && !recurs(names, first_two(names), body)
}

/// pandas numbers the columns that have no names: `,0,1` above its index, or `0,1` above names.
fn numbers_columns(rows: &[Row]) -> bool {
    let (top, body) = (&rows[0], &rows[1..]);
    let is_named = |row: &Row| !is_quantity(row.cell(0)) && !is_quantity(row.cell(1));
    top.filled().count() > 1
        && top.filled().enumerate().all(|(column, cell)| cell.parse() == Ok(column))
        && mostly(body, |row| !row.cell(0).is_empty() && (top.cell(0).is_empty() || is_named(row)))
        && (top.cell(0).is_empty() || !recurs(top, [0, 1], body))
}

/// Even `source target` is an edge in a graph that goes on to use those nodes.
fn judge_known(rows: &[Row], at: usize, report: &mut Report) -> Top {
    let (row, body) = (&rows[at], &rows[at + 1..]);
    let Some(pair) = named_pair(row) else { return Top::under(at) };
    if has_label_over_quantities(row, body) {
        return Top::under(at);
    }
    let is_used = recurs(row, pair.columns, body);
    let is_like_body =
        mostly(body, |other| shape(other.cell(pair.columns[0])) == shape(row.cell(pair.columns[0])));
    if at == 0 && pair.is_doubtful && (is_used || (is_like_body && shape(row.cell(0)).has_digit)) {
        if !is_used {
            assume_edge(row, report);
        }
        return Top::default();
    }
    if pair.is_doubtful || is_used {
        assume_header(row, report);
    }
    Top::under(at)
}

/// Words above rows of integers are a header and its titles.
fn above_numbers(rows: &[Row], report: &mut Report) -> Option<Top> {
    let body = rows.iter().take(MAX_TITLE_ROWS + 2).position(Row::is_numeric)?;
    let Some(last) = rows[..body].last() else { return Some(Top::default()) };
    let numbers = &rows[body..];
    let is_edge = |row: &Row| {
        let ends = first_two(row);
        is_integer(row.cell(ends[0])) || recurs(row, ends, numbers)
    };
    if !mostly(numbers, Row::is_numeric) || body > numbers.len().max(2) || rows[..body].iter().any(is_edge) {
        return None;
    }
    let is_header = last.filled().count() > 1 && last.cells.len().abs_diff(usual_width(numbers)) <= 1;
    if !is_header {
        return Some(Top { header: None, body });
    }
    if is_integer(last.cell(first_two(last)[1])) && body == 1 {
        assume_edge(last, report);
        return Some(Top::default());
    }
    if !last.filled().any(columns::is_attribute) {
        assume_header(last, report);
    }
    Some(Top::under(body - 1))
}

/// Where the ids are names, only a difference from the rows below can give a header away.
fn above_names(rows: &[Row], at: usize, report: &mut Report) -> Top {
    let (row, body) = (&rows[at], &rows[at + 1..]);
    let as_edge =
        Top { header: None, body: if rows[..at].iter().any(|row| is_integer(row.cell(0))) { 0 } else { at } };
    let ends = first_two(row);
    let is_worded = row.filled().all(|cell| !is_quantity(cell));
    if !is_worded || recurs(row, ends, body) {
        return as_edge;
    }
    if has_label_over_quantities(row, body) || row.filled().skip(2).any(columns::is_attribute) {
        return Top::under(at);
    }
    let differs =
        |end: usize| body.len() > 1 && body.iter().all(|other| shape(other.cell(end)) > shape(row.cell(end)));
    // In a wider table, one column of serial numbers or of one word is enough, if no name comes again below.
    let is_constant = |column: usize| body.iter().all(|other| other.cell(column) == body[0].cell(column));
    let is_label = |column: usize| body.iter().all(|other| other.cell(column) != row.cell(column));
    let columns = || 0..row.cells.len().min(256);
    let stands_out = row.cells.len() > 2
        && body.len() > 4
        && columns().all(|column| is_label(column) && shape(row.cell(column)) == Shape::default())
        && columns().any(|column| differs(column) || (column < 2 && is_constant(column)));
    if stands_out || ends.into_iter().all(differs) {
        assume_header(row, report);
        return Top::under(at);
    }
    if !body.is_empty() && ends.into_iter().any(|end| shape(row.cell(end)) == Shape::default()) {
        assume_edge(row, report);
    }
    as_edge
}

fn first_two(row: &Row) -> [usize; 2] {
    let margin = row.cells.iter().take_while(|cell| cell.is_empty()).count();
    [margin, margin + 1]
}

/// Whether a row's ends are nodes of the rows below. A header that merely comes again doesn't count.
fn recurs(row: &Row, ends: [usize; 2], body: &[Row]) -> bool {
    let is_end = |cell: &str| !cell.is_empty() && ends.iter().any(|&end| row.cell(end) == cell);
    body.iter().any(|other| other.cells != row.cells && ends.iter().any(|&end| is_end(other.cell(end))))
}

fn has_label_over_quantities(row: &Row, body: &[Row]) -> bool {
    row.cells.iter().enumerate().take(256).any(|(column, cell)| {
        !is_quantity(cell)
            && !is_missing(cell)
            && !matches!(cell.as_str(), "" | "-" | "inf")
            && mostly(body, |other| is_quantity(other.cell(column)))
    })
}

/// What sets an address or a serial number apart from a word.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Shape {
    has_sign: bool,
    has_digit: bool,
}

fn shape(cell: &str) -> Shape {
    Shape { has_sign: cell.contains(['@', '/', ':']), has_digit: cell.contains(|c: char| c.is_ascii_digit()) }
}

fn shown(row: &Row) -> String {
    quoted(&row.filled().take(4).collect::<Vec<_>>().join(" "))
}

fn assume_header(row: &Row, report: &mut Report) {
    report.note("header", Some(row.line), || {
        format!("{} is taken for a header; --no-header makes it an edge", shown(row))
    });
}

fn assume_edge(row: &Row, report: &mut Report) {
    report.note("header", Some(row.line), || {
        format!("{} is taken for an edge; --header makes it a header", shown(row))
    });
}
