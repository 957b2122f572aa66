//! Takes the edges out of a structured record.

use super::{
    Changes,
    document::{Kind, Value, too_large},
    envelope::{self, Content},
    mapping::{FieldPath, FieldPaths, USUAL_PAIRS, usual_end},
    time,
};
use crate::{
    limits::MAX_EXPANDED_BYTES,
    printable::{excerpt, listed},
};

const ENDS: [&str; 2] = ["source", "target"];

/// What has been found of an edge so far.
#[derive(Clone, Copy, Default)]
struct Found<'a> {
    ends: [Option<Value<'a>>; 2],
    time: Option<Value<'a>>,
    graph: Option<Value<'a>>,
}

impl Found<'_> {
    fn or(self, outer: Self) -> Self {
        Self {
            ends: [self.ends[0].or(outer.ends[0]), self.ends[1].or(outer.ends[1])],
            time: self.time.or(outer.time),
            graph: self.graph.or(outer.graph),
        }
    }

    fn has_ends(&self) -> bool {
        self.ends.iter().all(Option::is_some)
    }
}

/// The reading of one record.
pub(super) struct Extraction<'a> {
    paths: &'a FieldPaths,
    /// What the key gives, which is the same for all the record's edges.
    from_key: Found<'a>,
    out: &'a mut Changes,
    bytes: usize,
    removed_bytes: usize,
}

impl<'a> Extraction<'a> {
    pub(super) fn new(paths: &'a FieldPaths, key: Option<Value<'a>>, out: &'a mut Changes) -> Self {
        let from_key = key.map_or_else(Found::default, |key| placed(paths, key, true));
        Self { paths, from_key, out, bytes: 0, removed_bytes: 0 }
    }

    pub(super) fn read(&mut self, root: Value<'a>) -> Result<(), String> {
        let is_list = root.kind() == Kind::Array
            && root.children().next().is_none_or(Value::is_container)
            && !self.find(root).ends.iter().all(|end| end.is_some_and(|end| !end.is_container()));
        if is_list { each_item(root, |item| self.record(item)) } else { self.record(root) }
    }

    fn record(&mut self, record: Value<'a>) -> Result<(), String> {
        let (layers, before) = match envelope::open(record, |value| self.holds_edge(value)) {
            Content::Row { layers, before } => (layers.into_iter().flatten(), before),
            Content::Nothing => return Ok(()),
            Content::Deletion(layers) => {
                self.removal(self.find_in(layers.into_iter().flatten()));
                return Ok(());
            }
        };
        let row = layers.clone().next().unwrap_or(record);
        let outer = self.find_in(layers.clone());
        let list = match &self.paths.edges {
            Some(field) => {
                let list = layers.clone().find_map(|layer| layer.follow(&field.path));
                Some(list.ok_or_else(|| missing("list of edges", field, row))?)
            }
            None if outer.has_ends() => None,
            None => usual_list(row),
        };
        match list {
            Some(list) if list.kind() == Kind::Array => each_item(list, |item| {
                if envelope::is_deleted(item) {
                    self.removal(self.find(item).or(outer));
                    return Ok(());
                }
                self.edge(self.find(item).or(outer), item)
            }),
            Some(list) => Err(format!("the list of edges is {}, not an array", list.kind().described())),
            None => {
                if let Some(old) = before.filter(|&old| self.has_moved(old, outer)) {
                    self.removal(Found { time: outer.time, ..self.find(old).or(outer) });
                }
                self.edge(outer, row)
            }
        }
    }

    fn holds_edge(&self, value: Value<'a>) -> bool {
        let paths = self.paths;
        let has_list = match &paths.edges {
            Some(field) => value.follow(&field.path).is_some(),
            None => usual_list(value).is_some(),
        };
        has_list || self.find(value).ends.iter().all(|end| end.is_some_and(|end| end.kind() != Kind::Object))
    }

    /// An update that changes an endpoint deletes the old edge.
    fn has_moved(&self, old: Value<'a>, new: Found) -> bool {
        let differs = |(old, new): (Option<Value>, Option<Value>)| {
            old.zip(new).is_some_and(|(old, new)| !old.text().is_empty() && old.text() != new.text())
        };
        self.find(old).ends.into_iter().zip(new.ends).any(differs)
    }

    fn find_in(&self, layers: impl Iterator<Item = Value<'a>>) -> Found<'a> {
        layers.fold(Found::default(), |found, layer| found.or(self.find(layer)))
    }

    /// A deletion counts however little of its edge it gives. Past the record's limit, no more names are kept.
    fn removal(&mut self, found: Found<'a>) {
        let has_room = self.removed_bytes <= MAX_EXPANDED_BYTES;
        let [source, target, graph] = [found.ends[0], found.ends[1], found.graph].map(|value| {
            value
                .filter(|value| has_room && matches!(value.kind(), Kind::Text | Kind::Integer))
                .map(Value::text)
        });
        self.removed_bytes += [source, target, graph].into_iter().flatten().map(str::len).sum::<usize>();
        self.out.push_removal(source.zip(target), found.time.and_then(|time| instant(time).ok()), graph);
    }

    fn find(&self, value: Value<'a>) -> Found<'a> {
        let mut found = self.from_key.or(placed(self.paths, value, false));
        match &self.paths.ends {
            [None, None] => found.ends = usual_pair(value).map_or([None; 2], |pair| pair.map(Some)),
            [None, Some(_)] => found.ends[0] = usual_alone(value, 0),
            [Some(_), None] => found.ends[1] = usual_alone(value, 1),
            [Some(_), Some(_)] => {}
        }
        found
    }

    /// An end that is an array gives an edge for each of its items, where the user has named an end.
    fn edge(&mut self, found: Found<'a>, row: Value) -> Result<(), String> {
        let paths = self.paths;
        let [Some(source), Some(target)] = found.ends else {
            let end = usize::from(found.ends[0].is_some());
            return Err(paths.ends[end]
                .as_ref()
                .map_or_else(|| no_pair(row, paths), |at| missing(ENDS[end], at, row)));
        };
        let required = |what, field: &Option<FieldPath>, value: Option<Value<'a>>| {
            field.as_ref().map(|field| value.ok_or_else(|| missing(what, field, row))).transpose()
        };
        let time = required("time", &paths.time, found.time)?.map(instant).transpose()?;
        let graph = required("graph name", &paths.graph, found.graph)?;
        let graph = graph.map(|graph| name("graph name", graph)).transpose()?;
        let mut push = |source, target| {
            let ends = (name("source", source)?, name("target", target)?);
            self.bytes += ends.0.len() + ends.1.len() + graph.map_or(0, str::len);
            if self.bytes > MAX_EXPANDED_BYTES {
                return Err(too_large());
            }
            self.out.push(ends, time, graph)
        };
        let fans_out = |end: Value| end.kind() == Kind::Array && paths.ends.iter().any(Option::is_some);
        if fans_out(target) {
            each_item(target, |target| push(source, target))
        } else if fans_out(source) {
            each_item(source, |source| push(source, target))
        } else {
            push(source, target)
        }
    }
}

/// What the settings point at in a key or in a value.
fn placed<'a>(paths: &FieldPaths, value: Value<'a>, in_key: bool) -> Found<'a> {
    let follow =
        |field: &Option<FieldPath>| value.follow(&field.as_ref().filter(|at| at.in_key == in_key)?.path);
    Found { ends: paths.ends.each_ref().map(follow), time: follow(&paths.time), graph: follow(&paths.graph) }
}

fn usual_pair(value: Value) -> Option<[Value; 2]> {
    if value.kind() == Kind::Array {
        // NetworkX adds the edge's attributes as a third item.
        let mut items = value.children();
        let pair = [items.next()?, items.next()?];
        let is_pair = items.next().is_none_or(|third| third.kind() == Kind::Object) && items.next().is_none();
        return is_pair.then_some(pair);
    }
    usual_fields(value).into_iter().find_map(|[source, target]| Some([source?, target?]))
}

/// The end that no setting names: a field with a usual name, or else the value itself.
fn usual_alone(value: Value, end: usize) -> Option<Value> {
    match value.kind() {
        Kind::Object => usual_fields(value).into_iter().find_map(|pair| pair[end]),
        _ => Some(value),
    }
}

fn usual_fields(value: Value) -> [[Option<Value>; 2]; USUAL_PAIRS.len()] {
    let mut pairs = [[None; 2]; USUAL_PAIRS.len()];
    for field in value.children() {
        if let Some((pair, end)) = usual_end(field.name()) {
            pairs[pair][end] = Some(field);
        }
    }
    pairs
}

fn usual_list(row: Value) -> Option<Value> {
    ["edges", "links"].into_iter().find_map(|name| row.get(name).filter(|list| list.kind() == Kind::Array))
}

fn each_item<'a>(
    list: Value<'a>,
    mut read: impl FnMut(Value<'a>) -> Result<(), String>,
) -> Result<(), String> {
    let mut items = list.children().enumerate();
    items.try_for_each(|(index, item)| read(item).map_err(|cause| format!("item {index}: {cause}")))
}

fn name<'a>(what: &str, value: Value<'a>) -> Result<&'a str, String> {
    match value.kind() {
        Kind::Text | Kind::Integer => Ok(value.text()),
        Kind::Float => {
            Err(format!("the {what} is {}, not a string or an exact integer", excerpt(value.text(), 40)))
        }
        kind => Err(format!("the {what} is {}, not a string or an integer", kind.described())),
    }
}

fn instant(value: Value) -> Result<i64, String> {
    match value.kind() {
        Kind::Instant => time::checked(value.text().parse().unwrap_or(i64::MAX)),
        Kind::Text | Kind::Integer | Kind::Float => time::parse(value.text()),
        kind => Err(format!("the time is {}, not a number or a date", kind.described())),
    }
}

fn missing(what: &str, field: &FieldPath, row: Value) -> String {
    let at = excerpt(&field.text, 80);
    if field.in_key {
        format!("the key has no {what} at {at}")
    } else {
        format!("there is no {what} at {at}; {}", contents(row))
    }
}

fn no_pair(row: Value, paths: &FieldPaths) -> String {
    let settings = if paths.has_keys { "input.source and input.target" } else { "--source and --target" };
    format!(
        "there is no src/dst, source/target, from/to, u/v or two-item array, and {}; name the two ends with \
         {settings}",
        contents(row)
    )
}

fn contents(row: Value) -> String {
    match row.kind() {
        Kind::Object => format!("the fields are {}", listed(row.children().map(Value::name))),
        Kind::Array => format!("the value is an array of {}", row.children().count()),
        kind => format!("the value is {}", kind.described()),
    }
}
