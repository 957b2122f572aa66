//! An edge's time, however it is written.
//!
//! It is a [`count`] from the Unix epoch, or a date in RFC 3339 or any other [`spelling`] that has one meaning. For the
//! rest the user gives a unit or a [`pattern`].

mod count;
mod pattern;
mod spelling;
#[cfg(test)]
mod tests;
mod tokens;

use std::{borrow::Cow, cell::OnceCell, str::FromStr};

use jiff::{Timestamp, civil::DateTime, tz::Offset};

use self::{
    count::Scale,
    pattern::Pattern,
    spelling::{Meaning, Order},
};
pub(crate) use self::{
    count::{Unit, doubt},
    tokens::MONTHS,
};
use super::{
    Mapping,
    document::{Kind, Value},
};
use crate::{graph::TIMES, printable::quoted};

/// What `input.time_format` says.
#[derive(Clone, Debug)]
pub(crate) struct TimeFormat(Written);

#[derive(Clone, Debug)]
enum Written {
    Count(Scale),
    Pattern(Pattern),
}

impl FromStr for TimeFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match Scale::named(text) {
            Some(scale) => Ok(Self(Written::Count(scale))),
            None if text.contains('%') => Pattern::new(text).map(Written::Pattern).map(Self),
            None => Err(format!(
                "{} is neither a strftime pattern, such as '%d/%m/%Y %H:%M', nor one of the units {}",
                quoted(text),
                Scale::names()
            )),
        }
    }
}

impl TimeFormat {
    pub(super) fn read(&self, text: &str) -> Result<i64, String> {
        match &self.0 {
            Written::Count(scale) => scale.read(text),
            Written::Pattern(pattern) => pattern.read(text),
        }
        .and_then(checked)
    }
}

/// Reads the times of one file or topic, as milliseconds since the Unix epoch.
#[derive(Default)]
pub(super) struct TimeReader {
    pub format: Option<TimeFormat>,
    is_v1: bool,
    is_topic: bool,
    /// What the first date such as `24/03/2023` showed, and its pattern. A file's other dates follow it. A topic's
    /// don't, since a record's meaning must not depend on the records before it.
    order: OnceCell<(Order, String)>,
}

impl TimeReader {
    pub(super) fn new(mapping: &Mapping, is_topic: bool) -> Result<Self, String> {
        let format = mapping.time_format.as_deref().map(str::parse).transpose()?;
        Ok(Self { format, is_v1: mapping.reads_as_v1, is_topic, order: OnceCell::new() })
    }

    #[inline]
    pub(super) fn read(&self, text: &str) -> Result<i64, String> {
        match &self.format {
            None if self.is_v1 => parse(text),
            None => standard(text).map_or_else(|| self.spelled(text), Ok).and_then(checked),
            Some(format) => format.read(text).map_err(|why| format!("{why} ({})", self.setting())),
        }
    }

    /// For the shortcuts, which must teach it nothing.
    #[inline]
    pub(super) fn read_quickly(&self, text: &str) -> Option<i64> {
        match &self.format {
            None => standard(text).filter(|millis| TIMES.contains(millis)),
            // The full parser spells a fraction anew.
            Some(TimeFormat(Written::Pattern(_))) if text.contains('.') && text.parse::<f64>().is_ok() => {
                None
            }
            Some(format) => format.read(text).ok(),
        }
    }

    pub(super) fn read_value(&self, value: Value) -> Result<i64, String> {
        let unfit = || format!("the time is {}, not a number or a date", value.kind().described());
        match value.kind() {
            Kind::Instant => checked(value.text().parse().unwrap_or(i64::MAX)),
            Kind::Text | Kind::Integer | Kind::Float => self.read(value.text()),
            Kind::Array if !self.is_v1 => from_parts(value).ok_or_else(unfit).and_then(checked),
            Kind::Object if !self.is_v1 => from_seconds(value).ok_or_else(unfit).and_then(checked),
            _ => Err(unfit()),
        }
    }

    /// The pattern of a date that had one meaning only because its day is past the twelfth.
    #[cfg(feature = "service")]
    pub(super) fn lucky_pattern(&self) -> Option<&str> {
        self.order.get().map(|(_, pattern)| pattern.as_str())
    }

    fn spelled(&self, text: &str) -> Result<i64, String> {
        let known = self.order.get().filter(|_| !self.is_topic).map(|(order, _)| *order);
        let why = match (spelling::read(text), known) {
            (Meaning::One(millis), _) => return Ok(millis),
            (Meaning::Only(order, _), Some(known)) if order != known => {
                format!("has the {} first, but an earlier one has the {}", order.first(), known.first())
            }
            (Meaning::Only(order, millis), _) => {
                self.order.get_or_init(|| (order, spelling::patterns(text).pop().unwrap_or_default()));
                return Ok(millis);
            }
            (Meaning::Either(millis), Some(order)) => return Ok(millis[order as usize]),
            (Meaning::Either(_), None) => "may have the day or the month first".to_owned(),
            (Meaning::ShortYear, _) => "has no year of four digits".to_owned(),
            (Meaning::UnknownZone(zone), _) => {
                return Err(format!(
                    "the time {} is in the zone {zone}, whose offset graphtap can't be sure of; write the offset, or \
                     have {} spell the name out, which reads the time as UTC",
                    quoted(text),
                    self.setting()
                ));
            }
            (Meaning::None, _) => "is neither a Unix time nor a date like 2026-01-31T12:00:00Z".to_owned(),
        };
        let patterns: Vec<_> = spelling::patterns(text).iter().map(|it| format!("'{it}'")).collect();
        let choices =
            if patterns.is_empty() { "a strftime pattern".to_owned() } else { patterns.join(" or ") };
        Err(format!("the time {} {why}; give {} {choices}", quoted(text), self.setting()))
    }

    fn setting(&self) -> &'static str {
        if self.is_topic { "input.time_format" } else { "--time-format" }
    }
}

/// The time that begins in the first of these words. Where blanks part the columns, they also cut `2024-03-04 10:00`.
#[inline]
pub(super) fn joined<'a>(first: &'a str, later: impl Iterator<Item = &'a str>) -> Cow<'a, str> {
    if first.len() > 4
        && first.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
        && first.parse::<f64>().is_ok()
    {
        return first.into();
    }
    let (mut text, mut len, mut has_more) = (first.to_owned(), first.len(), false);
    // A short number with a sign is likelier a weight than an offset.
    for word in later.take(6).take_while(|word| word.len() > 4 || !word.starts_with(['+', '-'])) {
        text.extend([" ", word]);
        has_more = has_more || word.contains(':') || text.contains(|c: char| c.is_ascii_alphabetic());
        // A word such as `USD` is no zone.
        let is_part = word.bytes().any(|byte| byte.is_ascii_digit()) || tokens::is_end_of_clock(word);
        if has_more && is_part && !matches!(spelling::read(&text), Meaning::None | Meaning::UnknownZone(_)) {
            len = text.len();
        }
    }
    text.truncate(len);
    text.into()
}

/// A time in any spelling that has one meaning by itself.
pub(crate) fn read(text: &str) -> Option<i64> {
    let spelled = || match spelling::read(text) {
        Meaning::One(millis) | Meaning::Only(_, millis) => Some(millis),
        _ => None,
    };
    standard(text).or_else(spelled).filter(|millis| TIMES.contains(millis))
}

/// All that release 0.1 read: RFC 3339, or a count whose size tells its unit.
pub(super) fn parse(text: &str) -> Result<i64, String> {
    let millis = count::by_size(text).or_else(|| from_date(text)).ok_or_else(|| {
        format!("the time {} is neither a Unix time nor a date like 2026-01-31T12:00:00Z", quoted(text))
    })?;
    checked(millis)
}

/// The same, but that release passed over a zone's name in brackets, even with no offset before it.
#[inline]
fn standard(text: &str) -> Option<i64> {
    let is_placed = || !text.ends_with(']') || text.parse::<Timestamp>().is_ok();
    count::by_size(text).or_else(|| from_date(text).filter(|_| is_placed()))
}

fn checked(millis: i64) -> Result<i64, String> {
    if TIMES.contains(&millis) {
        Ok(millis)
    } else {
        Err("the time is outside the years 1 to 9998".to_owned())
    }
}

/// A time with no offset is in UTC, so that it means the same on every machine.
fn from_date(text: &str) -> Option<i64> {
    let text = text.strip_suffix(" UTC").unwrap_or(text);
    // With the year first, slashes leave no doubt about the order.
    if let [_, _, _, _, b'/', _, _, b'/', ..] = text.as_bytes() {
        return from_iso_date(&text.replacen('/', "-", 2));
    }
    from_iso_date(text)
}

fn from_iso_date(text: &str) -> Option<i64> {
    let civil = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    text.parse::<Timestamp>().ok().or_else(civil).map(count::millis)
}

/// Jackson writes a local time as its year, month and day, and as many as it needs of hour, minute, second and nanosecond.
fn from_parts(array: Value) -> Option<i64> {
    let mut parts = [0_i32; 7];
    for (index, item) in array.children().enumerate() {
        *parts.get_mut(index)? = item.text().parse().ok().filter(|_| item.kind() == Kind::Integer)?;
    }
    let year = i16::try_from(parts[0]).ok().filter(|year| *year >= 1000)?;
    let part = |index: usize| i8::try_from(parts[index]).ok();
    let time = DateTime::new(year, part(1)?, part(2)?, part(3)?, part(4)?, part(5)?, parts[6]).ok()?;
    Offset::UTC.to_timestamp(time).ok().map(count::millis)
}

/// The fields of Protobuf's, Firestore's or Java's instant, as a serializer that doesn't know the type writes them.
fn from_seconds(object: Value) -> Option<i64> {
    let field = |names: &[&str]| names.iter().find_map(|name| object.get(name)).map(Value::text);
    let seconds: i64 = field(&["seconds", "_seconds", "epochSecond"])?.parse().ok()?;
    let nanos =
        field(&["nanos", "nano", "nanoseconds", "_nanoseconds"]).map_or(Some(0), |it| it.parse().ok());
    // Java's old Date has a field `seconds` too, beside its minutes and hours.
    object.children().nth(2).is_none().then_some(())?;
    Timestamp::new(seconds, nanos.filter(|nanos| (0..1_000_000_000).contains(nanos))?).ok().map(count::millis)
}
