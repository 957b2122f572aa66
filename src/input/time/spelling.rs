//! What a date means that is written as people, logs and mail write them: its parts may come in any order.
//!
//! A spelling with two meanings, such as `01/04/2023` or a year of two digits, is an error and never a guess.
//! In a file, a day past the twelfth settles the order for the dates after it, and for all if it is in a
//! table's first 100 rows. A zone's name is read only if it stands for one offset, as `CET` does and `IST`
//! does not.

use jiff::{civil::DateTime, tz::Offset};

use super::{
    count::millis,
    pattern::Pattern,
    tokens::{Token, Tokens},
};

/// No date is longer, even with its zone's name in full.
const MAX_BYTES: usize = 120;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Order {
    DayFirst,
    MonthFirst,
}

impl Order {
    pub(super) fn first(self) -> &'static str {
        if self == Self::DayFirst { "day" } else { "month" }
    }
}

/// Times are in milliseconds since the Unix epoch.
#[derive(Debug, PartialEq)]
pub(super) enum Meaning<'a> {
    One(i64),
    /// It is a date only in this order.
    Only(Order, i64),
    /// One for each [`Order`].
    Either([i64; 2]),
    ShortYear,
    UnknownZone(&'a str),
    None,
}

#[derive(Default)]
struct Parts<'a> {
    numbers: [&'a str; 3],
    month: Option<i8>,
    clock: Option<([i8; 3], i32)>,
    is_pm: Option<bool>,
    offset: Option<Offset>,
    zone: Option<(&'a str, Option<Offset>)>,
}

impl<'a> Parts<'a> {
    /// `None` if a part is unknown, or comes twice.
    fn of(text: &'a str) -> Option<Self> {
        let mut parts = Self::default();
        for (token, text) in Tokens::new(Some(text).filter(|text| text.len() <= MAX_BYTES)?) {
            let is_new = match token {
                Token::Number => {
                    parts.numbers.iter_mut().find(|it| it.is_empty()).map(|it| *it = text).is_some()
                }
                Token::Month(month) => parts.month.replace(month).is_none(),
                Token::Clock(clock, nanos) => parts.clock.replace((clock, nanos)).is_none(),
                Token::Meridiem { is_pm } => parts.is_pm.replace(is_pm).is_none(),
                Token::Offset(offset) => parts.offset.replace(offset).is_none(),
                Token::Zone(offset) => parts.zone.replace((text, offset)).is_none(),
                Token::Weekday | Token::Filler => true,
                Token::Unknown => false,
            };
            is_new.then_some(())?;
        }
        Some(parts)
    }

    fn at(&self, year: &str, month: i8, day: &str) -> Option<i64> {
        let ([hour, minute, second], nanos) = self.clock.unwrap_or_default();
        let hour = match self.is_pm {
            Some(true) if hour < 12 => hour + 12,
            Some(false) if hour == 12 => 0,
            Some(false) if hour > 12 => return None,
            _ => hour,
        };
        let second = if second == 60 { 59 } else { second };
        let time =
            DateTime::new(year.parse().ok()?, month, day.parse().ok()?, hour, minute, second, nanos).ok()?;
        let offset = self.offset.or(self.zone.and_then(|zone| zone.1)).unwrap_or(Offset::UTC);
        offset.to_timestamp(time).ok().map(millis)
    }

    fn meaning(&self) -> Meaning<'a> {
        let numbered = |year, month: &str, day| self.at(year, month.parse().ok()?, day);
        let [a, b, c] = self.numbers;
        let time = match (self.month, self.numbers.map(str::len)) {
            (Some(month), [1 | 2, 4, 0]) => self.at(b, month, a),
            (Some(month), [4, 1 | 2, 0]) => self.at(a, month, b),
            (Some(month), [4, 0, 0]) if self.clock.is_none() => self.at(a, month, "1"),
            (None, [4, 1 | 2, 1 | 2]) => numbered(a, b, c),
            (None, [4, 2, 0]) if self.clock.is_none() => numbered(a, b, "1"),
            (None, [8, 0, 0]) if self.clock.is_some() => numbered(&a[..4], &a[4..6], &a[6..]),
            (None, [1 | 2, 1 | 2, 4]) => match [numbered(c, b, a), numbered(c, a, b)] {
                [Some(one), Some(other)] if one != other => return Meaning::Either([one, other]),
                [Some(time), None] => return Meaning::Only(Order::DayFirst, time),
                [None, Some(time)] => return Meaning::Only(Order::MonthFirst, time),
                [time, _] => time,
            },
            (Some(_), [1 | 2, 0..=2, 0]) | (None, [1 | 2, 1 | 2, 1 | 2]) => return Meaning::ShortYear,
            _ => None,
        };
        time.map_or(Meaning::None, Meaning::One)
    }
}

pub(super) fn read(text: &str) -> Meaning<'_> {
    if let Some(millis) = from_dot_net(text) {
        return Meaning::One(millis);
    }
    let Some(mut parts) = Parts::of(text) else { return Meaning::None };
    match parts.zone {
        // RFC 2822, whose dates begin as `Wed, 1 Mar`, says which of its meanings this name has.
        Some(("CST", None)) if text.get(3..5) == Some(", ") && parts.month.is_some() => {
            parts.offset = parts.offset.or(Offset::from_hours(-6).ok());
        }
        Some((name, None)) if parts.offset.is_none() => return Meaning::UnknownZone(name),
        _ => {}
    }
    parts.meaning()
}

/// `/Date(1700000000000)/`. An offset behind the count says only where it was written.
fn from_dot_net(text: &str) -> Option<i64> {
    let count = text.strip_prefix("/Date(")?.strip_suffix(")/")?;
    let end = count.rfind(['+', '-']).filter(|at| *at > 0).unwrap_or(count.len());
    count[..end].parse().ok()
}

/// The patterns that read `text`, for the user to choose from.
pub(super) fn patterns(text: &str) -> Vec<String> {
    let Some(parts) = Parts::of(text) else { return Vec::new() };
    let year = if parts.numbers.iter().any(|number| number.len() == 4) { "%Y" } else { "%y" };
    let orders: &[[&str; 3]] = match parts.month {
        Some(_) => &[["%d", year, ""], [year, "%d", ""]],
        None => &[["%d", "%m", year], ["%m", "%d", year], [year, "%m", "%d"]],
    };
    let pattern = |order: &[&'static str; 3]| {
        let (mut numbers, mut pattern) = (order.iter(), String::new());
        for (token, text) in Tokens::new(text) {
            match token {
                Token::Clock(..) => {
                    let units = [if parts.is_pm.is_some() { "%I" } else { "%H" }, ":%M", ":%S"];
                    pattern.extend(units.into_iter().take(text.split(':').count()));
                    pattern.extend(
                        [(".", "%.f"), (",", ",%f")].iter().filter(|it| text.contains(it.0)).map(|it| it.1),
                    );
                }
                Token::Number => pattern.extend(numbers.next().copied()),
                Token::Month(_) => pattern.push_str(if text.len() == 3 { "%b" } else { "%B" }),
                Token::Weekday => pattern.push_str(if text.len() == 3 { "%a" } else { "%A" }),
                Token::Meridiem { .. } => pattern.push_str("%p"),
                Token::Offset(_) | Token::Zone(_) if pattern.trim_end().ends_with("%z") => {
                    pattern.truncate(pattern.trim_end().len());
                }
                Token::Offset(_) | Token::Zone(_) => pattern.push_str("%z"),
                Token::Filler | Token::Unknown => pattern.push_str(text),
            }
        }
        pattern
    };
    let fits = |pattern: &String| {
        !pattern.contains(char::is_control) && Pattern::new(pattern).is_ok_and(|it| it.read(text).is_ok())
    };
    orders.iter().map(pattern).filter(fits).map(|it| crate::printable::printable(&it).to_string()).collect()
}
