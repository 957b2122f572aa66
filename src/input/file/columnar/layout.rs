//! Which of a frame's columns the settings read, and under what names.

use anyhow::{anyhow, ensure};
use arrow_array::RecordBatch;

use super::{
    frame::{Frame, Selection, whole},
    guess::LastGuess,
    values::{self, Values},
};
use crate::input::{
    Mapping,
    document::Kind,
    file::{Report, columns, ends::Said, sample::Row},
    mapping::{FieldPath, FieldPaths},
    rules::{Rules, numbered_column},
};

/// The columns by which a table of change events is known: Debezium's, MongoDB's, and Maxwell's or Canal's.
const ENVELOPES: [&[&str]; 3] =
    [&["op", "before", "after"], &["operationType", "documentKey"], &["database", "type", "data"]];

/// Debezium's marks on a flattened row.
const MARKS: [&str; 2] = ["__op", "__deleted"];

/// The field that stands for the columns of `--members 2-`.
const MEMBERS: &str = "\0members";

pub(super) struct Layout {
    /// Each begins with a column's own name.
    pub paths: FieldPaths,
    pub rules: Rules,
    pub selection: Selection,
    /// Every row is one edge.
    pub plain: Option<Plain>,
    header: Row,
    /// The columns that each hold a member.
    members: std::ops::Range<usize>,
}

/// Places among the selected columns.
#[derive(Clone, Copy)]
pub(super) struct Plain {
    pub ends: [usize; 2],
    pub time: Option<usize>,
    pub graph: Option<usize>,
}

/// The columns that the settings name, as [`Said`] has them.
struct Named {
    ends: [Option<usize>; 2],
    taken: Vec<usize>,
    key: Option<usize>,
}

impl Layout {
    /// `None` if the frame turns out to have no rows.
    pub(super) fn new(
        frame: &mut dyn Frame,
        (mapping, rules): (&Mapping, Rules),
        last: &mut LastGuess,
        report: &mut Report,
    ) -> anyhow::Result<Option<Self>> {
        let paths = FieldPaths::new(mapping, false).map_err(|cause| anyhow!(cause))?;
        let header = Row::of(distinct(frame.names()));
        let mut layout =
            Self { paths, rules, selection: Selection::new(), plain: None, header, members: 0..0 };
        let has = |name: &&str| layout.header.cells.iter().any(|it| it == name);
        if ENVELOPES.iter().any(|names| names.iter().all(has)) {
            layout.selection = whole(0..layout.header.cells.len());
            return Ok(Some(layout));
        }
        if layout.header.cells.is_empty() {
            return Ok(None);
        }
        let Named { mut ends, taken, key } = layout.resolve().map_err(|cause| anyhow!(cause))?;
        if layout.paths.ends.iter().any(Option::is_none) && mapping.edges.is_none() {
            let said = Said { ends, taken: &taken, key, is_fixed: false };
            let Some(guessed) = last.ends(frame, &layout.header, &said, report)? else { return Ok(None) };
            for (path, column) in layout.paths.ends.iter_mut().zip(guessed).filter(|it| it.0.is_none()) {
                let name = layout.header.cell(column);
                *path = Some(FieldPath {
                    text: name.to_owned(),
                    path: vec![name.to_owned()],
                    ..FieldPath::default()
                });
                layout.selection.append(&mut whole([column]));
            }
            ends = guessed.map(Some);
        }
        if let [Some(source), Some(target)] = &layout.paths.ends {
            ensure!(
                layout.paths.has_members || source.path != target.path,
                "the source and the target are both column {}",
                ends[0].unwrap_or(0) + 1
            );
        }
        layout.plain = layout.plain();
        Ok(Some(layout))
    }

    /// Selects what the settings name.
    fn resolve(&mut self) -> Result<Named, String> {
        let Self { paths, rules, selection, header, members, .. } = self;
        // What is no column may be a field of the list's items.
        let has_items = paths.edges.is_some();
        let mut select = |found: Result<(usize, Vec<String>), String>, path: &mut Vec<String>, is_needed| {
            let (column, inner) = match found {
                Err(cause) if is_needed => return Err(cause),
                Err(_) => return Ok(None),
                Ok(found) => found,
            };
            *path = [vec![header.cell(column).to_owned()], inner.clone()].concat();
            selection.entry(column).or_default().push(inner);
            Ok(Some(column))
        };
        let mut setting = |what: &str, field: Option<&mut FieldPath>| {
            let Some(field) = field.filter(|field| field.columns.is_none()) else { return Ok(None) };
            let found =
                find(header, field.column, &field.path, &|name| columns::chosen(what, name, Some(header), 0));
            select(found, &mut field.path, !has_items || what == "list of edges")
        };
        let [source, target] = paths.ends.each_mut().map(Option::as_mut);
        let what = if paths.has_members { ["members"; 2] } else { ["source", "target"] };
        let ends = [setting(what[0], source)?, setting(what[1], target)?];
        let mut taken = vec![setting("time", paths.time.as_mut())?, setting("graph", paths.graph.as_mut())?];
        setting("list of edges", paths.edges.as_mut())?;
        let keys =
            paths.row_key.iter_mut().map(|key| setting("key", Some(key))).collect::<Result<Vec<_>, _>>()?;
        let marks = rules.marks();
        for (at, path) in rules.fields.iter_mut().enumerate() {
            let flag = if at < marks { "--delete-when" } else { "--where" };
            let found = find(header, numbered_column(path), path, &|name| {
                columns::in_condition(flag, name, Some(header), 0)
            });
            let column = select(found, path, !has_items)?;
            taken.extend((at < marks).then_some(column));
        }
        let flattened = MARKS.map(|mark| header.cells.iter().position(|name| name == mark));
        selection.append(&mut whole(flattened.into_iter().flatten()));
        if let Some((list, field)) = rules.members.as_mut().map(|it| &mut it.list).zip(paths.ends[0].as_mut())
        {
            if let Some(columns) = field.columns.take() {
                *members = columns.start..columns.end.min(header.cells.len());
                if members.len() < 2 {
                    return Err(format!(
                        "--members is {}, but there are {} columns",
                        field.text,
                        header.cells.len()
                    ));
                }
                selection.append(&mut whole(members.clone()));
                field.path = vec![MEMBERS.to_owned()];
            }
            *list = field.clone();
            paths.ends[1] = Some(list.clone());
        }
        let key = if let [key] = keys[..] { key } else { None };
        Ok(Named { ends, taken: taken.into_iter().chain(flattened).flatten().collect(), key })
    }

    fn plain(&self) -> Option<Plain> {
        let (paths, rules) = (&self.paths, &self.rules);
        let is_marked = self.names().any(|name| MARKS.contains(&name));
        if is_marked
            || rules.has_conditions()
            || rules.has_rows()
            || paths.has_members
            || paths.edges.is_some()
        {
            return None;
        }
        let optional =
            |field: &Option<FieldPath>| field.as_ref().map_or(Some(None), |it| self.place(it).map(Some));
        Some(Plain {
            ends: [optional(&paths.ends[0])??, optional(&paths.ends[1])??],
            time: optional(&paths.time)?,
            graph: optional(&paths.graph)?,
        })
    }

    /// Among the selected columns, if the field is a whole one.
    pub(super) fn place(&self, field: &FieldPath) -> Option<usize> {
        self.names().position(|name| field.path == [name])
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.selection.keys().map(|&column| self.header.cell(column))
    }

    /// Writes a row as an object.
    pub(super) fn rows<'a>(&'a self, batch: &'a RecordBatch) -> Values<'a> {
        let columns = || {
            let arrays = batch.schema_ref().fields().iter().zip(batch.columns());
            arrays.map(|(field, array)| values::of_field(field, array))
        };
        let mut fields: Vec<_> = self.names().zip(columns()).collect();
        if !self.members.is_empty() {
            let items =
                self.selection.keys().zip(columns()).filter(|(column, _)| self.members.contains(column));
            let items: Vec<_> = items.map(|(_, values)| values).collect();
            let list: Values = Box::new(move |row, out| {
                out.container(Kind::Array, |out| items.iter().try_for_each(|item| item(row, out)))
            });
            fields.push((MEMBERS, list));
        }
        values::object(fields)
    }
}

/// The column that a number or a path leads to, and the path from there. `named` finds a column, or says why not.
fn find(
    header: &Row,
    number: Option<usize>,
    path: &[String],
    named: &dyn Fn(&str) -> Result<usize, String>,
) -> Result<(usize, Vec<String>), String> {
    let (name, width) = (path.join("."), header.cells.len());
    let exactly = |name: &str| header.cells.iter().position(|cell| cell == name);
    match (number, path) {
        (Some(column), _) if column < width => Ok((column, Vec::new())),
        (Some(column), _) => Err(format!("there is no column {}, as there are only {width}", column + 1)),
        (None, [first, inner @ ..]) if let Some(column) = exactly(first) => Ok((column, inner.to_vec())),
        (None, [first, inner @ ..]) if !inner.is_empty() && columns::position(header, &name).is_none() => {
            named(first).map(|column| (column, inner.to_vec()))
        }
        _ => columns::pointer(header, &name)
            .map_or_else(|| named(&name).map(|column| (column, Vec::new())), Ok),
    }
}

/// A join may give two columns one name.
fn distinct(mut names: Vec<String>) -> Vec<String> {
    let mut seen = hashbrown::HashSet::new();
    for (number, name) in (1..).zip(&mut names) {
        while !seen.insert(name.clone()) {
            *name = format!("{name} ({number})");
        }
    }
    names
}
