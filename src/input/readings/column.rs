//! What one column's values are like.

use std::ops::RangeInclusive;

use hashbrown::HashMap;

use crate::input::{
    looks::{is_integer, is_missing, is_quantity},
    time,
};

/// With fewer rows, many a column never repeats.
pub(super) const ENOUGH_ROWS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Integer,
    /// Integers of the size of a recent Unix time, which some ids are too.
    UnixTime,
    Fraction,
    Date,
    Word,
}

pub(super) struct Column<'a> {
    /// One for each row, and empty where the row has none.
    pub cells: Vec<&'a str>,
    pub counts: HashMap<&'a str, usize>,
    pub filled: usize,
    pub kind: Kind,
    /// Of its integers, in the order of the rows.
    pub numbers: Vec<i128>,
    pub range: RangeInclusive<i128>,
    /// It is sorted, either way, and not constant.
    pub is_sorted: bool,
    /// Nearly every row has one more than the last.
    pub counts_rows: bool,
    /// The largest number that divides every difference between its integers.
    pub step: i128,
}

impl<'a> Column<'a> {
    /// The order begins again at each of `starts`.
    pub(super) fn new(mut cells: Vec<&'a str>, starts: &[usize]) -> Self {
        cells.iter_mut().filter(|cell| is_missing(cell)).for_each(|cell| *cell = "");
        // pandas writes integers as floats if one is missing.
        if cells.iter().all(|cell| cell.is_empty() || cell.strip_suffix(".0").is_some_and(is_integer)) {
            cells.iter_mut().for_each(|cell| *cell = cell.strip_suffix(".0").unwrap_or(cell));
        }
        let mut counts = HashMap::new();
        cells.iter().filter(|cell| !cell.is_empty()).for_each(|&cell| *counts.entry(cell).or_default() += 1);
        let filled = counts.values().sum();
        // Half the width leaves room for sums and differences.
        let integer = |cell: &str| cell.parse::<i128>().ok().filter(|it| it.unsigned_abs() < 1 << 100);
        let parsed: Vec<_> = cells.iter().map(|cell| integer(cell)).collect();
        let steps = (1..parsed.len()).filter(|row| !starts.contains(row));
        let steps: Vec<_> = steps.filter_map(|row| Some(parsed[row]? - parsed[row - 1]?)).collect();
        let numbers: Vec<_> = parsed.into_iter().flatten().collect();
        let range = numbers.iter().copied().min().unwrap_or(0)..=numbers.iter().copied().max().unwrap_or(0);
        let kind = match is_nearly_all(numbers.len(), filled) {
            true if is_unix_time(&range) => Kind::UnixTime,
            true => Kind::Integer,
            false => other_kind(&cells),
        };
        let steps = if matches!(kind, Kind::Integer | Kind::UnixTime) { &steps[..] } else { &[] };
        let count = |test: fn(&i128) -> bool| steps.iter().filter(|step| test(step)).count();
        let (ups, downs) = (count(|&step| step > 0), count(|&step| step < 0));
        // A log has a few rows out of order.
        let is_sorted = ups.max(downs) > 50 * ups.min(downs);
        let counts_rows = steps.len() > 1 && is_nearly_all(count(|&step| step == 1), steps.len());
        let step = steps.iter().fold(0, |common, step| common_divisor(common, step.abs()));
        Self { cells, counts, filled, kind, numbers, range, is_sorted, counts_rows, step }
    }

    pub(super) fn distinct(&self) -> usize {
        self.counts.len()
    }

    pub(super) fn never_repeats(&self) -> bool {
        // An export may have a row twice.
        self.filled > 2 && 50 * self.distinct() >= 49 * self.filled
    }

    pub(super) fn is_nearly_constant(&self) -> bool {
        self.filled > 1 && self.counts.values().any(|&count| is_nearly_all(count, self.filled))
    }

    pub(super) fn has_runs(&self) -> bool {
        self.is_sorted && 3 * self.distinct() <= 2 * self.filled
    }

    pub(super) fn is_integral(&self) -> bool {
        matches!(self.kind, Kind::Integer | Kind::UnixTime)
    }

    /// Small integers, such as ratings and counts, which meet ids by chance.
    pub(super) fn may_be_weights(&self) -> bool {
        self.kind == Kind::Integer && *self.range.start() < 10 && *self.range.end() <= 100
    }

    /// Whether the two look drawn from one stock of ids, though they may share none.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        if self.is_integral() && other.is_integral() {
            let (low, high) =
                ([self, other].map(|it| *it.range.start()), [self, other].map(|it| *it.range.end()));
            let common = high[0].min(high[1]) - low[0].max(low[1]);
            // A few rows don't reach the ends of the range.
            let tenths = if self.filled < 50 { 5 } else { 8 };
            return 10 * common >= tenths * (high[0].max(high[1]) - low[0].min(low[1]));
        }
        self.kind == other.kind && self.form() == other.form()
    }

    /// Like the other, and in more than being plain words.
    pub(super) fn is_surely_like(&self, other: &Self) -> bool {
        self.is_like(other) && (self.is_integral() || self.form() != Default::default())
    }

    /// It goes up in steps of a sensor's or a log's interval, which the other's ids don't.
    pub(super) fn ticks_beside(&self, other: &Self) -> bool {
        self.is_sorted && self.distinct() > 2 && self.step >= 10 && (!other.is_integral() || other.step == 1)
    }

    /// Whether its value follows from the other's, as a name or a class follows from an id.
    pub(super) fn follows_from(&self, other: &Self) -> bool {
        let mut known = HashMap::new();
        other.cells.iter().zip(&self.cells).all(|(key, value)| *known.entry(key).or_insert(value) == value)
    }

    /// What most ids have in common: a prefix, signs, digits, and their length if it is fixed.
    fn form(&self) -> (&'a str, [bool; 6], Option<usize>) {
        let has = |test: &dyn Fn(char) -> bool| {
            2 * self.counts.keys().filter(|id| id.contains(test)).count() > self.distinct()
        };
        let [at, colon, slash, dash, dot] = ['@', ':', '/', '-', '.'].map(|sign| has(&|c| c == sign));
        let stem = |id: &&'a str| id.trim_end_matches(|c: char| c.is_ascii_digit());
        let prefix = only(self.counts.keys().map(stem)).unwrap_or_default();
        let len = only(self.counts.keys().map(|id| id.len())).filter(|_| prefix.is_empty());
        (prefix, [at, colon, slash, dash, dot, has(&|c| c.is_ascii_digit())], len)
    }
}

fn common_divisor(one: i128, other: i128) -> i128 {
    if other == 0 { one } else { common_divisor(other, one % other) }
}

fn only<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|first| items.all(|item| item == *first))
}

/// Whether `part` is nine tenths of `whole`, and something.
pub(crate) fn is_nearly_all(part: usize, whole: usize) -> bool {
    part > 0 && 10 * part >= 9 * whole
}

/// From 1998 to 2039, in seconds, milliseconds or microseconds.
fn is_unix_time(range: &RangeInclusive<i128>) -> bool {
    let holds = |unit: i128| *range.start() >= 900_000_000 * unit && *range.end() < 2_200_000_000 * unit;
    [1, 1000, 1_000_000].into_iter().any(holds)
}

fn other_kind(cells: &[&str]) -> Kind {
    let first: Vec<_> = cells.iter().filter(|cell| !cell.is_empty()).take(100).collect();
    let are = |test: &dyn Fn(&str) -> bool| {
        is_nearly_all(first.iter().filter(|cell| test(cell)).count(), first.len())
    };
    let is_clock = |cell: &str| cell.contains(':') && cell.parse::<jiff::civil::Time>().is_ok();
    // `01/02/24` has several meanings, but each is a date.
    let is_date =
        |cell: &str| time::read(cell).is_some() || (is_quantity(cell) && cell.matches('/').count() == 2);
    let is_number = |cell: &str| cell.replacen(',', ".", 1).parse::<f64>().is_ok();
    if are(&is_number) && first.iter().any(|cell| cell.contains(['.', ','])) {
        Kind::Fraction
    } else if are(&|cell| !is_number(cell) && (is_clock(cell) || is_date(cell))) {
        Kind::Date
    } else {
        Kind::Word
    }
}
