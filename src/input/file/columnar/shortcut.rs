//! Reads rows that are each one plain edge, without making a document of them.

use arrow_array::{Array, RecordBatch};

use super::{
    digits,
    layout::Plain,
    scalars::{self, Cells, Float},
    values::is_json,
};
use crate::{
    graph::TIMES,
    input::{Changes, placeholder::is_unavailable_text, time::TimeReader},
};

pub(super) struct Shortcut<'a> {
    ends: [Words<'a>; 2],
    time: Option<Cells<'a, i64>>,
    graph: Option<Words<'a>>,
}

enum Words<'a> {
    Integers(Cells<'a, i64>),
    Texts(Cells<'a, &'a str>),
}

impl<'a> Shortcut<'a> {
    /// `None` if a column's type needs the full reader.
    pub(super) fn new(batch: &'a RecordBatch, plain: Plain, times: &'a TimeReader) -> Option<Self> {
        let words = |column: usize| {
            Words::of(batch.column(column)).filter(|_| !is_json(batch.schema_ref().field(column)))
        };
        let millis = |column: usize| -> Option<Cells<'a, i64>> {
            if let Some((counts, millis)) = scalars::times(batch.column(column)) {
                return Some(Box::new(move |row| counts(row).map(millis).filter(|it| TIMES.contains(it))));
            }
            let words = words(column)?;
            Some(Box::new(move |row| times.read_quickly(words.get(row, &mut itoa::Buffer::new())?)))
        };
        Some(Self {
            ends: [words(plain.ends[0])?, words(plain.ends[1])?],
            time: plain.time.map_or(Some(None), |column| millis(column).map(Some))?,
            graph: plain.graph.map_or(Some(None), |column| words(column).map(Some))?,
        })
    }

    /// Reads as many of the first `rows` as are two integers and nothing else, and returns their number.
    pub(super) fn read_integers(&self, rows: usize, out: &mut Changes) -> usize {
        let Self { ends: [Words::Integers(sources), Words::Integers(targets)], time: None, graph: None } =
            self
        else {
            return 0;
        };
        let mut text = Vec::with_capacity(20 * rows);
        let mut ends = Vec::with_capacity(rows);
        for (source, target) in (0..rows).map_while(|row| sources(row).zip(targets(row))) {
            ends.push([digits::push(source, &mut text), digits::push(target, &mut text)]);
        }
        let text = str::from_utf8(&text).expect("digits are ASCII");
        out.extend(|edges| edges.adopt(text, ends.iter().copied()));
        ends.len()
    }

    /// `None`, with nothing written, for a row that needs the full reader.
    #[inline]
    pub(super) fn read(&self, row: usize, out: &mut Changes) -> Option<()> {
        let [source, target, graph] = &mut [itoa::Buffer::new(); 3];
        let ends = (self.ends[0].get(row, source)?, self.ends[1].get(row, target)?);
        let time = self.time.as_ref().map_or(Some(None), |times| times(row).map(Some))?;
        let graph = self.graph.as_ref().map_or(Some(None), |names| names.get(row, graph).map(Some))?;
        out.push(ends, time, graph).ok()
    }
}

impl<'a> Words<'a> {
    fn of(array: &'a dyn Array) -> Option<Self> {
        if let Some((places, values)) = scalars::encoded(array) {
            return Some(match Self::of(values)? {
                Self::Integers(values) => Self::Integers(Box::new(move |row| values(places(row)?))),
                Self::Texts(values) => Self::Texts(Box::new(move |row| values(places(row)?))),
            });
        }
        if let Some(floats) = scalars::floats(array) {
            let whole = move |row| if let Float::Whole(whole) = floats(row)? { Some(whole) } else { None };
            return Some(Self::Integers(Box::new(whole)));
        }
        scalars::integers(array).map(Self::Integers).or_else(|| scalars::texts(array).map(Self::Texts))
    }

    #[inline(always)]
    fn get<'b>(&'b self, row: usize, digits: &'b mut itoa::Buffer) -> Option<&'b str> {
        match self {
            Self::Integers(integers) => Some(digits.format(integers(row)?)),
            Self::Texts(texts) => {
                texts(row).filter(|text| !text.starts_with(['{', '[']) && !is_unavailable_text(text))
            }
        }
    }
}
