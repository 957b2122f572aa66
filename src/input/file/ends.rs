//! Which two columns of a table are an edge's ends.

use super::{
    Report,
    columns::{is_attribute, is_row_id, named_pair},
    sample::{Row, usual_width},
};
use crate::{
    input::readings::{Finding, MOST_COLUMNS, SHOWN_READINGS, Sign, Values},
    printable::quoted,
};

/// The first rows of a table.
pub(super) struct Table<'a> {
    pub header: Option<&'a Row>,
    /// How many unnamed columns stand before the header's.
    pub shift: usize,
    pub body: &'a [Row],
}

/// What the flags and the file say of its columns.
pub(super) struct Said<'a> {
    pub ends: [Option<usize>; 2],
    /// Those of the time, of the graph and of the marks of deletions.
    pub taken: &'a [usize],
    /// It alone names the row, so it is hardly an end.
    pub key: Option<usize>,
    /// The format has its ends in the first two columns.
    pub is_fixed: bool,
}

/// The ends by names and places alone.
pub(super) struct Choice {
    pub ends: [usize; 2],
    /// The columns whose values may overrule that, with the ends among them.
    rivals: Vec<usize>,
    /// No flag, header or format names both ends.
    is_guess: bool,
    /// The user has chosen an end.
    is_given: bool,
    /// Other columns have as good a name or place.
    is_doubtful: bool,
}

/// R's `write.table` puts the rows' names in a first column that the header leaves out.
pub(super) fn shift(header: Option<&Row>, body: &[Row]) -> usize {
    let Some(width) = header.map(|header| header.cells.len() + 1) else { return 0 };
    if body.len() < 3 || body.iter().any(|row| row.cells.len() != width) {
        return 0;
    }
    let is_numbered = body.iter().enumerate().all(|(index, row)| row.cell(0).parse() == Ok(index + 1));
    let is_unfit = || {
        let finding = values(body, &Vec::from_iter(0..width.min(MOST_COLUMNS))).judge([0, 1]);
        matches!(
            finding,
            Finding::Unfit { column: 0, sign: Sign::CountsRows | Sign::Sorted | Sign::NeverRepeats, .. }
        )
    };
    usize::from(is_numbered || is_unfit())
}

fn values<'a>(rows: &'a [Row], columns: &[usize]) -> Values<'a> {
    Values::new(columns.iter().map(|&column| rows.iter().map(|row| row.cell(column)).collect()), &[])
}

impl<'a> Table<'a> {
    /// The ends that the user gave, or that the header names, or else the first columns that could hold ids.
    pub(super) fn choose(&self, said: &Said) -> Choice {
        let is_free = |column: &usize| !said.ends.contains(&Some(*column)) && !said.taken.contains(column);
        let is_filled = |column: &usize| self.body.iter().any(|row| !row.cell(*column).is_empty());
        let filled: Vec<_> =
            (0..usual_width(self.body)).filter(is_free).filter(is_filled).take(MOST_COLUMNS).collect();
        let named =
            self.header.and_then(named_pair).map(|pair| pair.columns.map(|column| column + self.shift));
        // `valid_from` and `valid_to` are no ends.
        let named = named.filter(|pair| filled.len() < 4 || !self.is_period(*pair));
        let is_likely = |column: &usize| Some(*column) != said.key && self.may_hold_ids(*column);
        let likely: Vec<_> = filled.iter().copied().filter(is_likely).collect();
        let wanted = said.ends.iter().filter(|end| end.is_none()).count();
        let pool = if likely.len() >= wanted { &likely } else { &filled };
        let mut free =
            pool.iter().copied().chain((0..).filter(|column| is_free(column) && !pool.contains(column)));
        let ends = [0, 1].map(|end| {
            let named = named.map(|columns| columns[end]).filter(is_free);
            said.ends[end].or(named).or_else(|| free.next()).unwrap_or(end)
        });
        let is_open = wanted > 0 && named.is_none() && !self.body.is_empty();
        let is_doubtful = is_open
            && match self.header {
                Some(_) => likely.len() != wanted,
                None => filled.len() > wanted && !ends.contains(&filled[0]),
            };
        let mut rivals = ends.to_vec();
        let is_guess = is_open && !said.is_fixed;
        if is_guess {
            // In `id,parent_id,name`, the row's own id is a node.
            let is_node = |&&column: &&usize| Some(column) != said.key && is_row_id(self.name(column));
            rivals.extend(pool.iter().chain(filled.iter().filter(is_node)));
        }
        let is_reference = |end: usize| self.name(end).to_lowercase().ends_with("id");
        let may_be_tree = rivals.iter().any(|&column| is_row_id(self.name(column)))
            && is_reference(ends[0])
            && !is_reference(ends[1]);
        let is_doubtful = is_doubtful || (is_open && may_be_tree);
        rivals.sort_unstable();
        rivals.dedup();
        Choice { ends, rivals, is_guess, is_given: wanted < 2, is_doubtful }
    }

    /// Whether it takes more rows than these to confirm the choice.
    pub(super) fn wants_more(&self, choice: &Choice) -> bool {
        choice.rivals.len() > 2 && values(self.body, &choice.rivals).wants_more(choice.places())
    }

    /// Checks the choice against the values of `rows`. Fails if they leave several readings.
    pub(super) fn confirm(
        &self,
        choice: &Choice,
        rows: &[Row],
        report: &mut Report,
    ) -> Result<[usize; 2], String> {
        let finding = match choice.is_guess {
            true => values(rows, &choice.rivals).judge(choice.places()),
            false => Finding::Fit,
        };
        let columns = |reading: &[usize; 2]| reading.map(|place| choice.rivals[place]);
        let flags = |readings: &[[usize; 2]]| {
            let flags = readings.iter().take(SHOWN_READINGS).map(|reading| self.flags(columns(reading)));
            flags.collect::<Vec<_>>().join(", or ")
        };
        let cause = |place: usize, sign| format!("column {} {sign}", self.shown(choice.rivals[place]));
        let mut note = |cause: String, ends: [usize; 2], others: &[[usize; 2]]| {
            let [source, target] = ends.map(|end| self.shown(end));
            let remedy = match others {
                [] => "--source and --target choose others".to_owned(),
                _ => format!("if that is wrong, give {}", flags(others)),
            };
            let text = format!("{cause}columns {source} and {target} are taken for the two ends; {remedy}");
            report.note("columns", None, || text);
        };
        match finding {
            Finding::Fit if !choice.is_doubtful => {}
            Finding::Fit => note(String::new(), choice.ends, &[]),
            Finding::Doubtful(readings) => note(String::new(), choice.ends, &readings),
            Finding::Suspect { column, sign } => {
                note(format!("{}, but ", cause(column, sign)), choice.ends, &[])
            }
            Finding::Unfit { column, sign, readings } => {
                let cause = cause(column, sign);
                match &readings[..] {
                    _ if choice.is_given => note(format!("{cause}, but "), choice.ends, &readings),
                    [only] => {
                        note(format!("{cause}, so "), columns(only), &[choice.places()]);
                        return Ok(columns(only));
                    }
                    _ => {
                        let flags = flags(&readings);
                        return Err(format!(
                            "{cause}, and the edges can be read in several ways; give {flags}"
                        ));
                    }
                }
            }
        }
        Ok(choice.ends)
    }

    pub(super) fn name(&self, column: usize) -> &'a str {
        self.header.zip(column.checked_sub(self.shift)).map_or("", |(header, column)| header.cell(column))
    }

    pub(super) fn share_ids(&self, ends: [usize; 2]) -> bool {
        values(self.body, &ends).share_ids([0, 1])
    }

    fn shown(&self, column: usize) -> String {
        Some(self.name(column)).filter(|name| !name.is_empty()).map_or((column + 1).to_string(), quoted)
    }

    /// By name where a shell takes that as it is.
    fn flags(&self, ends: [usize; 2]) -> String {
        let [source, target] = ends.map(|end| {
            let name = self.name(end);
            let is_plain = name.len() <= 60
                && name.starts_with(|c: char| c.is_alphabetic() || c == '_')
                && name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
                && (0..end).all(|column| self.name(column) != name);
            if is_plain { name.to_owned() } else { (end + 1).to_string() }
        });
        format!("--source {source} --target {target}")
    }

    pub(super) fn is_period(&self, pair: [usize; 2]) -> bool {
        let is_ordered = |row: &Row| row.cell(pair[0]) <= row.cell(pair[1]) || row.cell(pair[1]).is_empty();
        let values = values(self.body, &pair);
        values.holds_dates(0)
            || (values.holds_times(0) && values.holds_times(1) && self.body.iter().all(is_ordered))
    }

    fn may_hold_ids(&self, column: usize) -> bool {
        let is_arrow = |row: &Row| matches!(row.cell(column), "->" | "--" | "-" | "=>" | "<->" | "→");
        let is_about_edge = self.header.is_some() && is_attribute(self.name(column));
        !(is_about_edge || self.body.iter().all(is_arrow) || values(self.body, &[column]).holds_dates(0))
    }
}

impl Choice {
    /// Where among the rivals the ends are.
    fn places(&self) -> [usize; 2] {
        self.ends.map(|end| self.rivals.partition_point(|&column| column < end))
    }
}
