//! Finds a frame's two ends as they would be found in a CSV file of it.

use anyhow::{anyhow, ensure};

use super::{
    frame::{Frame, next_filled, whole},
    values,
};
use crate::{
    graph::{TIMES, rfc_3339},
    input::{
        document::{Document, Kind},
        file::{
            Report, adjacency,
            columns::named_pair,
            ends::{Said, Table},
            sample::{DEEP_LINES, Row, SAMPLE_LINES},
        },
    },
    printable::{listed, quoted},
};

/// Later columns are not looked at, unless their names say that they are the ends.
const MOST_COLUMNS: usize = 64;

/// The names of the ends that were guessed for the last file. A later one that has them keeps them, in any order.
#[derive(Default)]
pub(crate) struct LastGuess {
    ends: Option<[String; 2]>,
    /// The file at hand is a part of the same table, and so must have them.
    pub is_binding: bool,
}

impl LastGuess {
    /// `None` for a frame without rows.
    pub(super) fn ends(
        &mut self,
        frame: &mut dyn Frame,
        header: &Row,
        said: &Said,
        report: &mut Report,
    ) -> anyhow::Result<Option<[usize; 2]>> {
        if let Some(names @ [source, target]) = &self.ends {
            if let [Some(source), Some(target)] =
                names.each_ref().map(|name| header.cells.iter().position(|it| it == name))
            {
                return Ok(Some([source, target]));
            }
            ensure!(
                !self.is_binding,
                "the folder's other files have their edges in {} and {}, but this one has {}",
                quoted(source),
                quoted(target),
                listed(header.filled())
            );
        }
        let ends = guess(frame, header, said, report)?;
        self.ends = ends.map(|ends| ends.map(|end| header.cell(end).to_owned())).or(self.ends.take());
        Ok(ends)
    }
}

fn guess(
    frame: &mut dyn Frame,
    header: &Row,
    said: &Said,
    report: &mut Report,
) -> anyhow::Result<Option<[usize; 2]>> {
    let width = header.cells.len();
    let named = named_pair(header).map(|pair| pair.columns);
    let mut rows = named.map_or(Ok(Vec::new()), |pair| first_rows(frame, &pair))?;
    if named.is_none_or(|pair| width > 2 && table(header, &rows).is_period(pair)) {
        // pandas writes a frame's index under such a name, if it has none.
        let is_own = |column: &usize| !header.cell(*column).starts_with("__index_level_");
        rows = first_rows(frame, &Vec::from_iter((0..width).filter(is_own).take(MOST_COLUMNS)))?;
    }
    if rows.is_empty() {
        return Ok(None);
    }
    ensure!(
        named.is_some()
            || said.ends != [None; 2]
            || !adjacency::is_matrix(&rows[..rows.len().min(MOST_COLUMNS - 1)]),
        "it looks like an adjacency matrix; give a row for each edge, or name the ends with --source and --target"
    );
    let table = table(header, &rows);
    let choice = table.choose(said);
    ensure!(
        choice.ends.iter().all(|&end| end < width),
        "there are not two columns for the source and the target; it has {}",
        listed(header.filled())
    );
    let rows = if table.wants_more(&choice) { &rows } else { table.body };
    table.confirm(&choice, rows, report).map(Some).map_err(|cause| anyhow!(cause))
}

fn table<'a>(header: &'a Row, rows: &'a [Row]) -> Table<'a> {
    Table { header: Some(header), shift: 0, body: &rows[..rows.len().min(SAMPLE_LINES)] }
}

/// The other columns are left empty, and so is a value that could be no id.
fn first_rows(frame: &mut dyn Frame, columns: &[usize]) -> anyhow::Result<Vec<Row>> {
    let selection = whole(columns.iter().copied());
    let Some(width) = selection.keys().last().map(|last| last + 1) else { return Ok(Vec::new()) };
    frame.select(&selection)?;
    let Some(batch) = next_filled(frame)? else { return Ok(Vec::new()) };
    let mut rows =
        Vec::from_iter((0..batch.num_rows().min(DEEP_LINES)).map(|_| Row::of(vec![String::new(); width])));
    let mut document = Document::default();
    for ((&column, field), array) in selection.keys().zip(batch.schema_ref().fields()).zip(batch.columns()) {
        let values = values::of_field(field, array);
        for (index, row) in rows.iter_mut().enumerate() {
            document.clear();
            let value = values(index, &mut document).ok().and_then(|()| document.roots().next());
            row.cells[column] = match value.map(|value| (value.kind(), value.text())) {
                Some((Kind::Text | Kind::Integer | Kind::Float, text)) => text.chars().take(200).collect(),
                Some((Kind::Instant, millis)) => {
                    rfc_3339(millis.parse().ok().filter(|millis| TIMES.contains(millis)).unwrap_or(0))
                }
                _ => String::new(),
            };
        }
    }
    Ok(rows)
}
