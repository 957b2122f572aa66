//! Node records on standard output, as CSV or as JSON Lines.

use std::io::{self, BufWriter, Stdout, Write};

use super::{escape::csv_cell, progress::say};
use crate::{
    graph::{Interval, NodeEstimate, NodeRecord, WindowSpan},
    job::NodeSink,
};

/// The last two are only for a directed graph.
const FIGURES: [&str; 5] = ["degree", "triangles", "clustering", "in_degree", "out_degree"];

/// Which of the optional ones a table has.
#[derive(Clone, Copy)]
pub(super) struct Columns {
    pub graph: bool,
    pub window: bool,
    pub directed: bool,
}

pub(super) struct NodeRows {
    out: BufWriter<Stdout>,
    /// `None` for JSON.
    columns: Option<Columns>,
    has_header: bool,
    /// Without a byte order mark, Excel doesn't take a file for UTF-8.
    is_encoding_known: bool,
}

impl NodeRows {
    pub(super) fn new(columns: Option<Columns>) -> Self {
        let out = BufWriter::with_capacity(1 << 16, io::stdout());
        Self { out, columns, has_header: false, is_encoding_known: false }
    }

    /// A table of no window still has its header.
    pub(super) fn finish(mut self) -> io::Result<()> {
        self.start(false, true)?;
        self.out.flush()
    }
}

impl NodeSink for NodeRows {
    fn start(&mut self, is_directed: bool, is_ascii: bool) -> io::Result<()> {
        let Some(columns) = &mut self.columns else { return Ok(()) };
        if !is_ascii && !std::mem::replace(&mut self.is_encoding_known, true) {
            if self.has_header {
                say(
                    "note: some names in later windows are not ASCII, so tell a spreadsheet that this is UTF-8",
                );
            } else {
                write!(self.out, "\u{feff}")?;
            }
        }
        if !std::mem::replace(&mut self.has_header, true) {
            columns.directed |= is_directed;
            columns.write_header(&mut self.out)?;
        }
        Ok(())
    }

    fn write(
        &mut self,
        graph: &str,
        window: Option<WindowSpan>,
        nodes: impl Iterator<Item = NodeEstimate>,
    ) -> anyhow::Result<()> {
        let mut record = NodeRecord::new(graph, window, NodeEstimate::default());
        for figures in nodes {
            record.figures = figures;
            match self.columns {
                Some(columns) => columns.write_row(&record, &mut self.out)?,
                None => writeln!(self.out, "{}", serde_json::to_string(&record)?)?,
            }
        }
        Ok(self.out.flush()?)
    }
}

impl Columns {
    fn figures(self) -> usize {
        if self.directed { FIGURES.len() } else { FIGURES.len() - 2 }
    }

    fn write_header(self, out: &mut impl Write) -> io::Result<()> {
        let figures = &FIGURES[..self.figures()];
        let graph = if self.graph { ",graph" } else { "" };
        let window = if self.window { ",window_start,window_end" } else { "" };
        write!(out, "node{graph}{window},{},exact", figures.join(","))?;
        figures.iter().try_for_each(|figure| write!(out, ",{figure}_low,{figure}_high"))?;
        writeln!(out)
    }

    /// The name comes first, where its quotes hold even for a spreadsheet that splits at semicolons.
    fn write_row(self, record: &NodeRecord, out: &mut impl Write) -> io::Result<()> {
        let NodeEstimate { ref node, exact, degree, triangles, clustering, in_degree, out_degree } =
            record.figures;
        out.write_all(csv_cell(node).as_bytes())?;
        if self.graph {
            write!(out, ",{}", csv_cell(&record.graph))?;
        }
        if let Some(WindowSpan { start, end }) = &record.window {
            write!(out, ",{start},{end}")?;
        }
        let figures = &[Some(degree), Some(triangles), clustering, in_degree, out_degree][..self.figures()];
        for figure in figures {
            match figure {
                Some(Interval { value, .. }) => write!(out, ",{value}")?,
                None => write!(out, ",")?,
            }
        }
        write!(out, ",{exact}")?;
        for figure in figures {
            match figure {
                Some(Interval { low, high, .. }) => write!(out, ",{low},{high}")?,
                None => write!(out, ",,")?,
            }
        }
        writeln!(out)
    }
}
