//! Reads a table's rows, once its layout is known.

use super::{
    Report,
    comments::{Line, SHEET_ERRORS},
    plain,
    table_format::TableFormat,
};
use crate::{
    input::{
        Changes,
        cells::{Cells, Separator, SplitError},
        lines::first_line,
        looks::{check_plain, is_integer, is_missing, is_quantity},
        time,
    },
    limits::MAX_RECORD_BYTES,
    printable::quoted,
};

/// What `--bipartite` puts before a source and a target.
const SIDES: [&str; 2] = ["left:", "right:"];

pub(super) struct Rows {
    layout: TableFormat,
    /// The layout allows the shortcut.
    pub is_plain: bool,
    edges: u64,
    cells: Cells,
    sided: [String; 2],
}

impl Rows {
    pub(super) fn new(layout: TableFormat) -> Self {
        let is_plain = layout.ends == [0, 1]
            && layout.is_numeric
            && layout.time.or(layout.graph).is_none()
            && layout.comments.spares_numbers()
            && !layout.is_bipartite;
        Self { layout, is_plain, edges: 0, cells: Cells::default(), sided: Default::default() }
    }

    /// Returns how much of `text` it has read: all, but for a row that the next chunk must finish.
    pub(super) fn read(
        &mut self,
        text: &str,
        is_last: bool,
        out: &mut Changes,
        report: &mut Report,
    ) -> anyhow::Result<usize> {
        let mut at = 0;
        while at < text.len() {
            if self.is_plain {
                let (len, lines) = plain::read(&text[at..], self.layout.separator, &mut out.edges);
                at += len;
                self.layout.line += lines;
            }
            if at == text.len() {
                break;
            }
            let Some(len) = self.row(&text[at..], is_last, out, report)? else { break };
            at += len;
        }
        self.edges += out.edges.len() as u64;
        if let Some(entries) = self.layout.entries.filter(|entries| is_last && *entries != self.edges) {
            let edges = self.edges;
            report.note("entries", None, || {
                format!("the size line promises {entries} entries, but there are {edges}")
            });
        }
        if let Some((line, _)) = self
            .layout
            .counts
            .filter(|&(_, count)| is_last && count > 4 && self.edges - count.min(self.edges) == 1)
        {
            report.note("header", Some(line), || "the line is taken for an edge, but may count the nodes and edges; --header passes over it".to_owned());
        }
        Ok(at)
    }

    fn row(
        &mut self,
        text: &str,
        is_last: bool,
        out: &mut Changes,
        report: &mut Report,
    ) -> anyhow::Result<Option<usize>> {
        let (line, mut len) = first_line(text);
        let mut breaks = 0;
        let outcome = match self.layout.comments.classify(line) {
            _ if line.len() > MAX_RECORD_BYTES => Err(too_long()),
            Line::Empty => Ok(()),
            Line::Tagged if !self.is_tagged_edge(line, report) => Ok(()),
            _ => match self.cells.split(text, self.separator_of(line)) {
                Err(SplitError::Open) if !is_last && text.len() <= MAX_RECORD_BYTES => return Ok(None),
                Err(SplitError::Runaway) if self.layout.separator == Separator::Blanks => {
                    Err(SplitError::Open.to_string())
                }
                Err(error) => Err(error.to_string()),
                Ok(end) => {
                    (len, breaks) = (end, self.cells.breaks as u64);
                    self.edge(line, out, report)
                }
            },
        };
        if let Err(cause) = outcome {
            report.bad_line(self.layout.line, &cause)?;
        }
        self.layout.line += 1 + breaks;
        Ok(Some(len))
    }

    /// Among numbers, people mix spaces with tabs.
    fn separator_of(&self, line: &str) -> Separator {
        let is_mixed = self.layout.separator == Separator::Byte(b'\t') && self.layout.is_numeric && {
            let mut words = line.split('\t').next().unwrap_or_default().split_ascii_whitespace();
            words.by_ref().take(2).filter(|word| is_integer(word)).count() == 2
        };
        if is_mixed { Separator::Blanks } else { self.layout.separator }
    }

    /// A line like `#rust,#go` is an edge or a comment, and whichever is assumed is said.
    fn is_tagged_edge(&mut self, line: &str, report: &mut Report) -> bool {
        let layout = &self.layout;
        let could_be_edge = !layout.is_numeric
            && self.cells.split(line, layout.separator).is_ok()
            && (layout.ends[0].max(layout.ends[1]) + 1..=layout.width.max(2)).contains(&self.cells.len());
        if could_be_edge {
            report.note("tags", Some(layout.line), || match layout.comments.tags_are_ids {
                true => {
                    format!("lines like {} are taken for edges; --comments '#%' skips them", quoted(line))
                }
                false => {
                    format!("lines like {} are taken for comments; --comments none reads them", quoted(line))
                }
            });
        }
        could_be_edge && layout.comments.tags_are_ids
    }

    fn edge(&mut self, line: &str, out: &mut Changes, report: &mut Report) -> Result<(), String> {
        let (layout, cells) = (&self.layout, &self.cells);
        if cells.len() == 0 {
            return Ok(());
        }
        let cell = |what: &str, column: usize| {
            let cell = cells.get(column).filter(|cell| !cell.is_empty());
            cell.ok_or_else(|| format!("{} has no {what} in column {}", quoted(line), column + 1))
        };
        let mut ends = [cell("source", layout.ends[0])?, cell("target", layout.ends[1])?];
        if let Some(end) = layout.float_end {
            ends[end] = ends[end].strip_suffix(".0").filter(|whole| is_integer(whole)).unwrap_or(ends[end]);
        }
        if !ends.iter().all(|id| is_integer(id)) {
            if layout
                .names
                .as_ref()
                .is_some_and(|names| (0..2).all(|end| names[end].eq_ignore_ascii_case(ends[end])))
            {
                return Ok(());
            }
            check_plain(ends.into())?;
            self.check_names(line, ends, report)?;
        }
        let time = layout.time.map(|column| time::parse(cell("time", column)?)).transpose()?;
        let graph = layout.graph.map(|column| cell("graph name", column)).transpose()?;
        if !layout.is_bipartite {
            return out.push(ends.into(), time, graph);
        }
        for ((sided, side), id) in self.sided.iter_mut().zip(SIDES).zip(ends) {
            sided.clear();
            sided.extend([side, id]);
        }
        out.push((&self.sided[0], &self.sided[1]), time, graph)
    }

    /// Looks for signs that a row whose ids are not integers is something else than it seems.
    fn check_names(&self, line: &str, ends: [&str; 2], report: &mut Report) -> Result<(), String> {
        let (layout, width) = (&self.layout, self.cells.len());
        let is_shifted =
            || !self.cells.iter().skip(layout.width.max(2)).all(is_quantity) || self.has_lost_quantity();
        if width > layout.width.max(2) && is_shifted() {
            return Err(format!(
                "{} has {width} columns where the first rows have {}; put a name that holds the separator in quotes",
                quoted(line),
                layout.width
            ));
        }
        if let Some(id) =
            ends.into_iter().find(|id| is_missing(id) || (id.starts_with('#') && SHEET_ERRORS.contains(id)))
        {
            if layout.is_numeric || id.starts_with('#') {
                return Err(format!("{} has {} in place of an id", quoted(line), quoted(id)));
            }
            report.note("missing", Some(layout.line), || {
                format!("{} is taken for a node; if it marks a missing value, remove such lines", quoted(id))
            });
        }
        if layout.entries.is_some() {
            return Err(format!(
                "{} is no entry of a matrix: its row and column are not integers",
                quoted(line)
            ));
        }
        if let Some(id) = ends.into_iter().find(|id| id.contains("E+") && id.parse::<f64>().is_ok()) {
            report.note("rounded", Some(layout.line), || {
                format!(
                    "the id {} looks rounded by a spreadsheet, which merges nodes; export ids as text",
                    quoted(id)
                )
            });
        } else if layout.is_numeric {
            report.note("names", Some(layout.line), || {
                format!(
                    "{} is taken for an edge, though the first ids are integers; if it is none, remove it",
                    quoted(line)
                )
            });
        }
        Ok(())
    }

    /// A word where the row should end in a number has been pushed there by a name that fell apart.
    fn has_lost_quantity(&self) -> bool {
        self.layout.width > 2 && self.cells.get(self.layout.width - 1).is_some_and(|cell| !is_quantity(cell))
    }
}

pub(super) fn too_long() -> String {
    format!("the line is longer than {} MiB, which is the limit", MAX_RECORD_BYTES >> 20)
}
